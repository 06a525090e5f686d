"""The fits of many models to the same data."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..errors import NoEstimateError, ParameterError, check_choice, check_count, suggest
from ..imports import keeping_filters
from ..inference.fit import Fit
from ..inference.prediction.queries import Query
from ..numerics.arrays import ArrayLike
from ..results import requests
from ..results.prediction import Prediction
from ..results.printed import PrintedTable
from ..results.results import Results
from .averaging import NEGLIGIBLE, ModelAverage
from .comparison import find_copies
from .entries import Entry

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..plots.axes import Panels, SomeAxes

#: More curves than this cannot be told apart.
_MOST_CURVES = 12


class FamilyFits(Mapping[str, Results]):
    """The fits of `survmix.fit_families` by their labels, best first.

    Attributes
    ----------
    table : pandas.DataFrame
        Their ranking, as `survmix.compare` gives it. Models without an estimate come last, with
        the reason.

    Examples
    --------
    >>> glass = survmix.datasets.load_glass()
    >>> list(survmix.fit_families("strength ~ 1", glass, ["lognormal", "weibull"]))
    ['weibull', 'lognormal']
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
        **options: Any,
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
        average = self._average(lambda fit: requests.for_rows(fit, new, kind, times, **options))
        return average.query.wide(average.value)

    def get_prediction(
        self,
        new: object = None,
        kind: str = "median",
        times: ArrayLike | None = None,
        **options: Any,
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
        average = self._average(lambda fit: requests.for_rows(fit, new, kind, times, **options))
        return average.prediction()

    def contrast(
        self,
        new: object,
        reference: object,
        kind: str = "median",
        times: ArrayLike | None = None,
        *,
        contrast: str = "ratio",
        **options: ArrayLike | None,
    ) -> Prediction:
        """Average the models' ratios or differences. The arguments are those of `Results.contrast`.

        Examples
        --------
        >>> kidney = survmix.datasets.load_kidney()
        >>> fits = survmix.fit_families("Surv(time, status) ~ sex", kidney, ["weibull", "gamma"])
        >>> fits.contrast({"sex": 2}, {"sex": 1}).predicted.round(1).tolist()
        [2.6]
        """
        return self._average(
            lambda fit: requests.for_contrast(fit, new, reference, kind, times, contrast, **options)
        ).prediction()

    def _average(self, ask: Callable[[Fit], Query]) -> ModelAverage:
        weights = self.weights
        records = {name: self[name].record for name in weights.index}
        asked = {name: (ask(fit), fit.estimate) for name, fit in records.items()}
        return ModelAverage(asked, weights)

    def extrapolate(
        self,
        until: float | None = None,
        by: str | ArrayLike | None = None,
        *,
        given: float = 0.0,
        alpha: float = 0.05,
        side: str = "two-sided",
    ) -> pd.DataFrame:
        """Tabulate what each model says of the rows' mean survival curve, out to a horizon.

        Parameters
        ----------
        until : float, optional
            The horizon. By default it is the last time observed.
        by : str or array_like, optional
            A covariate, or a Series, whose values make groups.
        given : float, default 0
            Condition on survival to this time, as on the age scale.
        alpha : float, default 0.05
            One minus the level of the intervals.
        side : {"two-sided", "lower", "upper"}
            A one-sided bound has its other limit at the end of the range.

        Returns
        -------
        pandas.DataFrame
            For each model and their ``average``: the ``weight``, the ``median``, the ``survival``
            at the horizon, and the ``restricted_mean`` with ``ci_lower`` and ``ci_upper``.

        Examples
        --------
        >>> kidney = survmix.datasets.load_kidney()
        >>> fits = survmix.fit_families("Surv(time, status) ~ 1", kidney, ["weibull", "lognormal"])
        >>> fits.extrapolate(2000)["restricted_mean"].round().to_dict()
        {'lognormal': 158.0, 'weibull': 136.0, 'average': 151.0}
        """
        with keeping_filters("survmix.analyses.extrapolation"):
            from . import extrapolation

        weights = self.weights if self.table["weight"].any() else pd.Series(dtype=float)
        return extrapolation.table(
            self._records(list(self)), weights, until, by, given, alpha, side
        )

    def plot_survival(
        self,
        by: str | ArrayLike | None = None,
        until: float | None = None,
        ax: SomeAxes = None,
        *,
        models: int | Sequence[str] | None = None,
    ) -> Axes | Panels:
        """Plot each model's survival over the nonparametric estimate, out to a horizon.

        Parameters
        ----------
        by : str or array_like, optional
            A covariate, or a Series, whose values each get a panel.
        until : float, optional
            The horizon. By default it is the last time observed.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. With `by`, one for each group.
        models : int or list of str, optional
            How many of the best distinct fits to draw, by default up to 12, or their labels.

        Returns
        -------
        matplotlib.axes.Axes, or with `by` an array of them

        Examples
        --------
        >>> kidney = survmix.datasets.load_kidney()
        >>> fits = survmix.fit_families("Surv(time, status) ~ sex", kidney, ["weibull", "gamma"])
        >>> [ax.get_title() for ax in fits.plot_survival(by="sex", until=1000)]
        ['sex = 1', 'sex = 2']
        """
        with keeping_filters("survmix.analyses.extrapolation"):
            from . import extrapolation

        return extrapolation.plot(self._records(models), extrapolation.draw_survival, by, until, ax)

    def plot_hazard(
        self,
        by: str | ArrayLike | None = None,
        until: float | None = None,
        ax: SomeAxes = None,
        *,
        models: int | Sequence[str] | None = None,
    ) -> Axes | Panels:
        """Plot each model's hazard over the kernel estimate. See `plot_survival`.

        Examples
        --------
        >>> kidney = survmix.datasets.load_kidney()
        >>> fits = survmix.fit_families("Surv(time, status) ~ 1", kidney, ["weibull", "gamma"])
        >>> fits.plot_hazard(until=1000).get_ylabel()
        'Hazard'
        """
        with keeping_filters("survmix.analyses.extrapolation"):
            from . import extrapolation

        return extrapolation.plot(self._records(models), extrapolation.draw_hazard, by, until, ax)

    def _records(self, models: int | Sequence[str] | None) -> dict[str, Fit]:
        """Return the named fits, or so many of the best that converged and are no copy."""
        if isinstance(models, Iterable):
            labels = [models] if isinstance(models, str) else list(models)
            if not labels:
                raise ParameterError("`models` is empty. Give labels from the table, or a number.")
            for label in labels:
                check_choice("model", label, self)
        else:
            check_count("models", most := _MOST_CURVES if models is None else models)
            entries = {name: Entry.of(fit.record) for name, fit in self.items()}
            copies = find_copies(entries)
            sound = [name for name, x in entries.items() if x.converged and name not in copies]
            labels = (sound or list(self))[:most]
        return {label: self[label].record for label in labels}
