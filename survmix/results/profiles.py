"""Profile likelihoods of a fit's parameters."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..imports import keeping_filters
from ..inference.bounds import likelihood_limits
from ..inference.fit import Fit, warn_if_robust
from ..inference.intervals import normal_scores
from ..inference.profile import Profiler
from ..inference.queries import Query
from ..numerics.arrays import Array, ArrayLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Profile:
    """The profile likelihood of one parameter. `Results.profile` makes one.

    Attributes
    ----------
    table : pandas.DataFrame
        The parameter's ``value`` and the profile ``llf`` there.
    interval : tuple of float
        The confidence interval, which may reach an end of the parameter's range.

    Examples
    --------
    >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
    >>> fit.profile("sigma", [0.15, 0.2]).table.round(2)
       value    llf
    0   0.15 -16.34
    1   0.20 -16.17
    """

    def __init__(
        self,
        name: str,
        table: pd.DataFrame,
        interval: tuple[float, float],
        cut: float,
        alpha: float,
        is_positive: bool,
    ) -> None:
        self.name, self.table, self.interval = name, table, interval
        self._cut, self._level, self._is_positive = cut, f"{100 * (1 - alpha):g}%", is_positive

    def __repr__(self) -> str:
        return (
            f"Profile of {self.name}: {self._level} interval ({self.interval[0]:.6g}, "
            f"{self.interval[1]:.6g})"
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot the profile with the cut-off of the interval, and return the axes.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> fit.profile("sigma").plot().get_xlabel()
        'sigma'
        """
        with keeping_filters("survmix.plots.regression"):
            from ..plots import regression

        curve = self.table.set_index("value")["llf"].rename_axis(self.name)
        wide = self._is_positive and curve.index.max() / 30 > curve.index.min() > 0
        return regression.profile(curve, self._cut, self._level, "log" if wide else "linear", ax)


def _profiler(fit: Fit, name: str) -> Profiler:
    warn_if_robust(fit, "A profile likelihood")
    return Profiler(fit.estimate, fit.data, name)


def interval(fit: Fit, name: str, alpha: float, side: str = "two-sided") -> Array:
    """Return the ends of one parameter's profile interval."""
    profiler = _profiler(fit, name)
    limits = np.array([profiler.limit(z) for z in normal_scores(alpha, side)])
    return np.asarray(profiler.parameter.link.inverse(limits))


def bounds(fit: Fit, query: Query, alpha: float, side: str) -> tuple[Array, Array]:
    """Return the likelihood-ratio bounds of a fit's predictions."""
    warn_if_robust(fit, "A profile likelihood")
    return likelihood_limits(fit.estimate, fit.data, query, normal_scores(alpha, side))


def profile(fit: Fit, name: str, values: ArrayLike | None, alpha: float) -> Profile:
    """Refit with one parameter held at each of several values."""
    scores, profiler = normal_scores(alpha), _profiler(fit, name)
    parameter, limits = profiler.parameter, np.array([profiler.limit(z) for z in scores])
    if values is None:
        linked = profiler.grid(limits, 25)
    else:
        parameter.check(values)
        with np.errstate(all="ignore"):
            linked = parameter.link.forward(np.atleast_1d(np.asarray(values, dtype=float)))
    table = pd.DataFrame(
        {"value": parameter.link.inverse(linked), "llf": [profiler(x) for x in linked]}
    )
    low, high = parameter.link.inverse(limits).tolist()
    cut = fit.estimate.llf - scores[0] ** 2 / 2
    return Profile(name, table, (low, high), cut, alpha, parameter.valid[0] == 0)
