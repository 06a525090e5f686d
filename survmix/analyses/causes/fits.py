"""What the fits of several causes offer."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterator, Mapping
from typing import TYPE_CHECKING

import pandas as pd

from ...errors import ParameterError
from ...formula.causes import find_label
from ...formula.values import Level
from ...imports import keeping_filters
from ...numerics.arrays import ArrayLike
from ...results.prediction import Prediction, wald_prediction
from ...results.rendering import Summary
from ...results.results import Results
from . import storage
from .record import Competing, Labels
from .summary import overview, summarise_causes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class CompetingFits(Mapping[Level, Results]):
    """The fit of each cause by its label, and of the system that fails from the first of them.

    `survmix.fit_competing` returns one. A cause's own fit predicts as if it acted alone.

    Examples
    --------
    >>> mgus2 = survmix.datasets.load_mgus2_causes()
    >>> causes = survmix.fit_competing("Surv(etime, cause) ~ 1", mgus2)
    >>> list(causes), causes["pcm"].family
    (['death', 'pcm'], 'weibull')
    """

    def __init__(self, record: Competing, fits: Mapping[Level, Results] | None = None) -> None:
        self.record = record
        self._fits = fits or {label: Results(fit) for label, fit in record.fits.items()}

    def __getitem__(self, cause: Hashable) -> Results:
        try:
            return self._fits[find_label(cause, self._fits)]
        except ParameterError as error:
            raise KeyError(str(error)) from None

    def __iter__(self) -> Iterator[Level]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def __repr__(self) -> str:
        causes = ", ".join(f"{label}: {fit.family}" for label, fit in self.items())
        return f"<survmix.CompetingFits {self.formula} ({causes}), llf={self.llf:.3f}>"

    @property
    def formula(self) -> str:
        """The formula as it was typed."""
        return self.record.formula

    @property
    def family(self) -> str:
        """The causes' family, or each one's if they differ."""
        names = [fit.family for fit in self.values()]
        return names[0] if len(set(names)) == 1 else " + ".join(names)

    @property
    def table(self) -> pd.DataFrame:
        """For each cause: its family, events, parameters, log-likelihood, AIC and kind of fit."""
        return overview(self.record)

    @property
    def params(self) -> pd.Series:
        """The estimates, by cause and name."""
        return pd.concat({label: fit.params for label, fit in self.items()}, names=["cause", None])

    @property
    def llf(self) -> float:
        """The log-likelihood of the times and their causes, which is the sum over the fits."""
        return self.record.llf

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return self.record.aic

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return self.record.bic

    @property
    def nobs(self) -> float:
        """The number of units."""
        return self.record.first.facts.nobs

    @property
    def converged(self) -> bool:
        """Whether every cause's fit is a finite maximum."""
        return self.record.converged

    def summary(self, alpha: float = 0.05, *, side: str = "two-sided") -> Summary:
        """Return a printable account, with intervals of level 1 - alpha.

        Examples
        --------
        >>> mgus2 = survmix.datasets.load_mgus2_causes()
        >>> causes = survmix.fit_competing("Surv(etime, cause) ~ 1", mgus2)
        >>> causes.summary().tables[0]["events"].to_dict()
        {'death': '860', 'pcm': '115'}
        """
        return summarise_causes(self.record, alpha, side)

    def print_summary(self, alpha: float = 0.05, *, side: str = "two-sided") -> None:
        """Print the summary.

        Examples
        --------
        >>> mgus2 = survmix.datasets.load_mgus2_causes()
        >>> causes = survmix.fit_competing("Surv(etime, cause) ~ 1", mgus2)
        >>> causes.print_summary()  # doctest: +ELLIPSIS
        Competing causes...
        """
        print(self.summary(alpha, side=side))

    def predict(
        self,
        new: object = None,
        kind: str = "median",
        times: ArrayLike | None = None,
        *,
        cause: Hashable | None = None,
        without: Labels = None,
        q: ArrayLike | None = None,
        given: ArrayLike | None = None,
        conditional_after: ArrayLike | None = None,
    ) -> pd.Series | pd.DataFrame:
        """Predict for the whole system, or one cause's share of its failures.

        Parameters
        ----------
        new, times, q, given, conditional_after
            As for `Results.predict`.
        kind : str, default "median"
            ``"incidence"``, the chance of having failed from `cause` while the others act, or any
            kind of `Results.predict` but the linear predictor.
        cause : label, optional
            The cause whose incidence, hazard or cumulative hazard is wanted.
        without : label or list, optional
            Causes to remove. The hazards of the others are taken to stay as they are.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            As from `Results.predict`.

        Examples
        --------
        >>> mgus2 = survmix.datasets.load_mgus2_causes()
        >>> causes = survmix.fit_competing("Surv(etime, cause) ~ age", mgus2)
        >>> incidence = causes.predict({"age": [60, 80]}, "incidence", [120], cause="pcm")
        >>> incidence.loc[120].round(3).tolist()
        [0.073, 0.058]
        """
        options = dict(q=q, given=given, conditional_after=conditional_after)
        query = self.record.query(new, kind, times, cause, without, options)
        return query.wide(query(self.record.working))

    def get_prediction(
        self,
        new: object = None,
        kind: str = "median",
        times: ArrayLike | None = None,
        *,
        cause: Hashable | None = None,
        without: Labels = None,
        q: ArrayLike | None = None,
        given: ArrayLike | None = None,
        conditional_after: ArrayLike | None = None,
    ) -> Prediction:
        """Predict with errors and Wald intervals. The arguments are those of `predict`.

        Examples
        --------
        >>> mgus2 = survmix.datasets.load_mgus2_causes()
        >>> causes = survmix.fit_competing("Surv(etime, cause) ~ 1", mgus2)
        >>> causes.get_prediction(without="pcm").conf_int().round().to_numpy().tolist()
        [[94.0, 110.0]]
        """
        options = dict(q=q, given=given, conditional_after=conditional_after)
        query = self.record.query(new, kind, times, cause, without, options)
        return wald_prediction(query, self.record)

    def plot(
        self,
        by: str | ArrayLike | None = None,
        alpha: float = 0.05,
        ax: Axes | None = None,
        *,
        log_time: bool = False,
        side: str = "two-sided",
    ) -> Axes:
        """Plot each cause's incidence, with its band, over the Aalen-Johansen estimate.

        Parameters
        ----------
        by : str or array_like, optional
            A covariate, or a Series, whose values each get their own curves.
        alpha : float, default 0.05
            One minus the level of the bands.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on.
        log_time : bool, default False
            Whether the time axis is logarithmic.
        side : {"two-sided", "lower", "upper"}
            A one-sided band runs from the curve to its bound.

        Examples
        --------
        >>> mgus2 = survmix.datasets.load_mgus2_causes()
        >>> survmix.fit_competing("Surv(etime, cause) ~ 1", mgus2).plot().get_ylabel()
        'Cumulative incidence'
        """
        with keeping_filters("survmix.analyses.causes.plot"):
            from .plot import plot_incidence

        return plot_incidence(self.record, by, alpha, ax, log_time, side)

    def save(self, path: str | os.PathLike) -> None:
        """Write the models as JSON, atomically and without the rows, for `survmix.load`.

        Examples
        --------
        >>> mgus2 = survmix.datasets.load_mgus2_causes()
        >>> survmix.fit_competing("Surv(etime, cause) ~ 1", mgus2).save("causes.json")
        >>> list(survmix.load("causes.json"))
        ['death', 'pcm']
        """
        storage.write(self.record, path)
