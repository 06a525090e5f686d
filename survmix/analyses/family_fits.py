"""The fits of many models to the same data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import pandas as pd

from ..errors import NoEstimateError, suggest
from ..numerics.arrays import ArrayLike
from ..results.prediction import Prediction
from ..results.printed import PrintedTable
from ..results.results import Results
from .averaging import NEGLIGIBLE, Average


class FamilyFits(Mapping[str, Results]):
    """The fits of `survmix.fit_families` by their labels, best first.

    Attributes
    ----------
    table : pandas.DataFrame
        Their ranking, as `survmix.compare` gives it. Models without an estimate come last, with
        the reason.
    """

    def __init__(self, fits: Mapping[str, Results], table: PrintedTable) -> None:
        self.table = table
        self._fits = {name: fits[name] for name in table.index if name in fits}

    def __getitem__(self, label: str) -> Results:
        if label in self._fits:
            return self._fits[label]
        if label in self.table.index:
            raise KeyError(f"{label!r} {self.table.loc[label, 'note']}")
        raise KeyError(f"No model is labelled {label!r}. {suggest(label, self._fits)}")

    def __iter__(self) -> Iterator[str]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def __repr__(self) -> str:
        return self.table.as_text()

    def _repr_html_(self) -> str:
        return self.table.as_html()

    @property
    def weights(self) -> pd.Series:
        """The Akaike weights of the models that enter an average, best first."""
        weights = self.table["weight"]
        if not (weights > 0).any():
            first = next(iter(self))
            raise NoEstimateError(
                f"No model converged, so none is best and none has any weight. {first} is "
                f"{self.table.loc[first, 'note']}"
            )
        weights = weights[weights > NEGLIGIBLE]
        return weights / weights.sum()

    @property
    def best(self) -> Results:
        """The fit with the lowest AIC among those that converged."""
        return self[self.weights.idxmax()]

    def predict(
        self,
        new: object = None,
        kind: str = "median",
        times: ArrayLike | None = None,
        **options: ArrayLike | None,
    ) -> pd.Series | pd.DataFrame:
        """Average the models' predictions with their Akaike weights.

        The arguments and the result are those of `Results.predict`.

        Examples
        --------
        >>> glass = survmix.datasets.load_glass()
        >>> fits = survmix.fit_families("strength ~ 1", glass, ["weibull", "gengamma"])
        >>> fits.predict(kind="median").round(2).tolist()
        [1.53]
        """
        average = self._average(new, kind, times, options)
        return average.query.wide(average.value)

    def get_prediction(
        self,
        new: object = None,
        kind: str = "median",
        times: ArrayLike | None = None,
        **options: ArrayLike | None,
    ) -> Prediction:
        """Average the predictions, with errors and intervals that include the models' disagreement.

        The variance is the weighted mean of each model's own and of its squared distance from the
        average. An interval leaves, on average over the models, the usual area in each tail.

        Examples
        --------
        >>> glass = survmix.datasets.load_glass()
        >>> fits = survmix.fit_families("strength ~ 1", glass, ["weibull", "gengamma"])
        >>> fits.get_prediction(kind="median").conf_int().round(1).to_numpy().tolist()
        [[1.5, 1.6]]
        """
        return self._average(new, kind, times, options).prediction()

    def _average(
        self,
        new: object,
        kind: str,
        times: ArrayLike | None,
        options: Mapping[str, ArrayLike | None],
    ) -> Average:
        weights = self.weights
        fits = {name: self[name].record for name in weights.index}
        return Average(fits, weights.to_numpy(), new, kind, times, **options)
