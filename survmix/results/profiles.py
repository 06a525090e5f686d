"""Profile likelihoods of a fit's parameters."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..errors import check_alpha
from ..imports import keeping_filters
from ..inference.fit import Fit, warn_if_robust
from ..inference.profile import Profiler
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
    """

    def __init__(
        self,
        name: str,
        table: pd.DataFrame,
        interval: tuple,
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
        """Plot the profile with the cut-off of the interval, and return the axes."""
        with keeping_filters("survmix.plots.regression"):
            from ..plots import regression

        curve = self.table.set_index("value")["llf"].rename_axis(self.name)
        wide = self._is_positive and curve.index.max() / 30 > curve.index.min() > 0
        return regression.profile(curve, self._cut, self._level, "log" if wide else "linear", ax)


def _profiler(fit: Fit, name: str) -> Profiler:
    warn_if_robust(fit, "A profile likelihood")
    return Profiler(fit.estimate, fit.data, name)


def interval(fit: Fit, name: str, alpha: float) -> Array:
    """Return the ends of one parameter's profile interval."""
    profiler = _profiler(fit, name)
    return np.asarray(profiler.parameter.link.inverse(profiler.limits(alpha)))


def profile(fit: Fit, name: str, values: ArrayLike | None, alpha: float) -> Profile:
    """Refit with one parameter held at each of several values."""
    check_alpha(alpha)
    profiler = _profiler(fit, name)
    parameter, limits = profiler.parameter, profiler.limits(alpha)
    if values is None:
        linked = profiler.grid(limits, 25)
    else:
        parameter.check(values)
        with np.errstate(all="ignore"):
            linked = parameter.link.forward(np.atleast_1d(np.asarray(values, dtype=float)))
    table = pd.DataFrame(
        {"value": parameter.link.inverse(linked), "llf": [profiler(x) for x in linked]}
    )
    return Profile(
        name,
        table,
        tuple(parameter.link.inverse(limits).tolist()),
        profiler.cut(alpha),
        alpha,
        parameter.valid[0] == 0,
    )
