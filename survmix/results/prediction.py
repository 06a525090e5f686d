"""Predicted values with their uncertainty."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol, TypeAlias

import numpy as np
import pandas as pd

from ..errors import ParameterError, check_choice
from ..imports import keeping_filters
from ..inference.intervals import drawn_ends, normal_scores
from ..inference.prediction.answers import Each, chained
from ..inference.prediction.queries import Query
from ..inference.prediction.wald_limits import Wald
from ..likelihood.estimate import axes_of
from ..numerics.arguments import tails
from ..numerics.arrays import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: (alpha, side) -> the lower and the upper limits, each with points down and rows across
Interval: TypeAlias = Callable[[float, str], tuple[Array, Array]]
#: No more curves than this can be told apart.
_MOST_CURVES = 35


class Estimated(Protocol):
    """A working vector, and a matrix that gives its covariance when multiplied by its transpose."""

    @property
    def working(self) -> Array:
        """The vector."""

    @property
    def root(self) -> Array:
        """The matrix."""


class Prediction:
    """Predicted values with their uncertainty.

    ``get_prediction``, ``standardize``, ``contrast`` and ``acceleration_factor`` make one.

    Examples
    --------
    >>> fit = survmix.fit("Surv(time, status) ~ sex", survmix.datasets.load_kidney())
    >>> median = fit.get_prediction({"sex": [1, 2]})
    >>> median.predicted.round().tolist(), median.se.round().tolist()
    ([40.0, 107.0], [11.0, 19.0])
    """

    def __init__(
        self,
        query: Query,
        value: Array,
        error: Array,
        interval: Callable[..., tuple[Array, Array]],
        **extra: Array,
    ) -> None:
        self._query, self._interval = query, interval
        self._columns = {"predicted": value, "se": error, **extra}

    @property
    def predicted(self) -> pd.Series | pd.DataFrame:
        """The predictions, shaped as ``predict`` returns them."""
        return self._query.wide(self._columns["predicted"])

    @property
    def se(self) -> pd.Series | pd.DataFrame:
        """Their standard errors."""
        return self._query.wide(self._columns["se"])

    def __repr__(self) -> str:
        what = " ".join(filter(None, (self._query.name, self._query.contrast)))
        return f"Prediction of {what} (intervals are in .summary_frame())\n{self.predicted}"

    def summary_frame(
        self, alpha: float = 0.05, method: str | None = None, side: str = "two-sided"
    ) -> pd.DataFrame:
        """Return by row and time: ``predicted``, ``se``, ``ci_lower`` and ``ci_upper``.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus the level of the interval.
        method : str, optional
            For a fit, ``"wald"`` (the default) or ``"profile"``. A bootstrap and a posterior take
            the methods of their own ``conf_int``.
        side : {"two-sided", "lower", "upper"}
            ``"lower"`` gives a lower bound at level 1 - alpha, and puts the upper limit at the end
            of the quantity's range. ``"upper"`` does the reverse.

        Examples
        --------
        >>> fit = survmix.fit("Surv(time, status) ~ 1", survmix.datasets.load_kidney())
        >>> fit.get_prediction(kind="survival", times=[30]).summary_frame(side="lower").round(2)
           time  predicted    se  ci_lower  ci_upper
        0  30.0       0.76  0.04      0.68       1.0
        """
        tails(alpha, side)
        options = {} if method is None else {"method": method}
        options |= {} if side == "two-sided" else {"side": side}
        low, high = (np.clip(x, *self._query.ends) for x in self._interval(alpha, **options))
        return self._query.tidy({**self._columns, "ci_lower": low, "ci_upper": high})

    def conf_int(
        self, alpha: float = 0.05, method: str | None = None, side: str = "two-sided"
    ) -> pd.DataFrame:
        """Return the interval columns of `summary_frame`.

        Examples
        --------
        >>> fit = survmix.fit("Surv(time, status) ~ 1", survmix.datasets.load_kidney())
        >>> fit.get_prediction(kind="quantile", q=0.1).conf_int(side="lower").round(1)
           ci_lower  ci_upper
        0       6.1       inf
        """
        return self.summary_frame(alpha, method, side)[["ci_lower", "ci_upper"]]

    def plot(
        self,
        alpha: float = 0.05,
        method: str | None = None,
        ax: Axes | None = None,
        *,
        log_time: bool = False,
        side: str = "two-sided",
    ) -> Axes:
        """Plot each row's curve over time, or over `q`, with its pointwise band.

        A ratio is drawn on a log axis, and a contrast has a line at no effect.

        Parameters
        ----------
        alpha, method, side
            As in `summary_frame`. A one-sided band runs from the curve to its bound.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on.
        log_time : bool, default False
            Whether the time axis is logarithmic.

        Examples
        --------
        >>> fit = survmix.fit("Surv(time, status) ~ sex", survmix.datasets.load_kidney())
        >>> fit.contrast({"sex": 2}, {"sex": 1}, "hazard").plot().get_ylabel()
        'Hazard ratio'
        """
        with keeping_filters("survmix.plots.curves"):
            from ..plots import curves

        query, tables = self._query, self._curves(alpha, method, side)
        name = query.name.replace("_", " ").capitalize()
        is_timed = query.points is not None and query.points.name == "time"
        across = query.time_name if is_timed else "Probability of failure"
        if query.contrast is None:
            return curves.bands(tables, name, ax, time_name=across, log_time=log_time)
        name += "" if query.name.endswith("factor") else f" {query.contrast}"
        is_ratio = query.contrast == "ratio"
        return curves.contrast(
            tables, name, ax, is_ratio=is_ratio, time_name=across, log_time=log_time
        )

    def _curves(self, alpha: float, method: str | None, side: str) -> dict[str, pd.DataFrame]:
        """Return each row's table in order of time, under a label of its own."""
        points, rows = self._query.points, self._query.rows
        if points is None or len(points) < 2:
            raise ParameterError(
                "A plot needs a prediction at several `times` or `q`. This one is in "
                "summary_frame()."
            )
        if len(rows) > _MOST_CURVES:
            raise ParameterError(
                f"{len(rows):,} curves cannot be told apart. Predict at most {_MOST_CURVES} rows, "
                "or their average with `standardize`."
            )
        table = band_of(self, alpha, side, method).rename(columns={points.name: "time"})
        # A band without an upper limit runs to the top of the plot.
        drawn = table[["predicted", "ci_lower", "ci_upper"]]
        table["ci_upper"] = table["ci_upper"].clip(upper=drawn[drawn < np.inf].max(axis=None))
        is_numbered = rows.name is None and rows.dtype.kind == "i"
        found: dict[str, pd.DataFrame] = {}
        for i, row in enumerate(rows):
            values = row if isinstance(rows, pd.MultiIndex) else [row]
            pairs = zip(rows.names, values, strict=True)
            label = ", ".join(f"{x}" if name is None else f"{name} = {x}" for name, x in pairs)
            label = f"Row {label}" if is_numbered else label
            own = table.iloc[i * len(points) : (i + 1) * len(points)]
            found[f"{label} ({i + 1})" if label in found else label] = own.sort_values("time")
        return found


def band_of(
    prediction: Prediction, alpha: float, side: str, method: str | None = None
) -> pd.DataFrame:
    """Return a prediction's table, with the ends of its band as they are drawn."""
    table = prediction.summary_frame(alpha, method, side)
    low, high = drawn_ends(table["predicted"], table["ci_lower"], table["ci_upper"], side)
    return table.assign(ci_lower=low, ci_upper=high)


def wald_prediction(query: Query, estimate: Estimated, **others: Interval) -> Prediction:
    """Answer a query by the delta method. `others` are further methods of finding intervals."""
    axes = axes_of(estimate.root)
    linked, error = query.delta(estimate.working, axes)
    wald = Wald(query, estimate.working, axes, linked, error)

    def symmetric(alpha: float, side: str) -> tuple[Array, Array]:
        low, high = (
            wald.limit(z) if np.isfinite(z) else np.where(np.isnan(linked), np.nan, z)
            for z in normal_scores(alpha, side)
        )
        return low, high

    def interval(
        alpha: float, method: str = "wald", side: str = "two-sided"
    ) -> tuple[Array, Array]:
        methods: dict[str, Interval] = {"wald": symmetric, **others}
        check_choice("method", method, methods)
        return methods[method](alpha, side)

    with np.errstate(all="ignore"):
        natural = np.abs(chained(query.scale.slope(linked), error))
    if isinstance(query.answer, Each) and query.answer.question.kind.is_quantile:
        # It may be finite under other parameters, as its lower limit shows.
        natural[linked == np.inf] = np.inf
    return Prediction(query, query.natural(linked), natural, interval)
