"""Profile likelihoods of a fit's parameters."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..errors import check_choice
from ..imports import keeping_filters
from ..inference.fit import Fit, warn_if_robust
from ..inference.intervals import normal_scores
from ..inference.prediction.queries import Query
from ..inference.profiles.bounds import likelihood_limits
from ..inference.profiles.profile import Profiler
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
    0   0.15 -16.32
    1   0.20 -16.19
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


class _Named:
    """The profile of a reported parameter, or of a natural one that stands for it."""

    def __init__(self, fit: Fit, name: str) -> None:
        spec = fit.spec
        synonyms = {key: x for key, x in spec.synonyms.items() if x.alias.per is None}
        check_choice("parameter", name, [*spec.names, *synonyms])
        warn_if_robust(fit, "A profile likelihood")
        self._synonym = synonym = synonyms.get(name)
        self.profiler = Profiler(fit.estimate, fit.data, synonym.target.name if synonym else name)
        self.parameter = synonym.alias.parameter if synonym else self.profiler.parameter
        #: -1 if it falls as the reported parameter rises, as Weibull's shape does with sigma.
        self.sign = np.sign(synonym.alias.sign) if synonym else 1.0

    def values(self, linked: Array) -> Array:
        """Return the parameter's values from the profiler's link values."""
        found = self.profiler.parameter.link.inverse(linked)
        return np.asarray(self._synonym.from_target(found) if self._synonym else found)

    def linked(self, values: ArrayLike) -> Array:
        """Return the profiler's link values from the parameter's values."""
        self.parameter.check(values)
        found = np.atleast_1d(np.asarray(values, dtype=float))
        with np.errstate(all="ignore"):
            reported = self._synonym.to_target(found) if self._synonym else found
            return self.profiler.parameter.link.forward(reported)

    def limits(self, scores: Array) -> Array:
        """Return the link values at which the signed root of the likelihood ratio has `scores`."""
        return np.array([self.profiler.limit(z) for z in scores])


def interval(fit: Fit, name: str, alpha: float, side: str = "two-sided") -> Array:
    """Return the ends of a parameter's profile interval."""
    named = _Named(fit, name)
    return named.values(named.limits(named.sign * normal_scores(alpha, side)))


def bounds(fit: Fit, query: Query, alpha: float, side: str) -> tuple[Array, Array]:
    """Return the likelihood-ratio bounds of a fit's predictions."""
    warn_if_robust(fit, "A profile likelihood")
    return likelihood_limits(fit.estimate, fit.data, query, normal_scores(alpha, side))


def profile(fit: Fit, name: str, values: ArrayLike | None, alpha: float, side: str) -> Profile:
    """Refit with one parameter held at each of several values."""
    scores, named = normal_scores(alpha, side), _Named(fit, name)
    # The curve covers both crossings of the cut-off, though a one-sided bound uses only one.
    reach = np.abs(scores).min() * np.array([-1.0, 1.0])
    limits = named.limits(named.sign * scores)
    span = np.sort(limits) if side == "two-sided" else named.limits(reach)
    linked = named.profiler.grid(span, 25) if values is None else named.linked(values)
    table = pd.DataFrame({"value": named.values(linked), "llf": list(map(named.profiler, linked))})
    if values is None:
        table = table.sort_values("value", ignore_index=True)
    low, high = sorted(named.values(limits).tolist())
    cut = fit.estimate.llf - reach[0] ** 2 / 2
    return Profile(name, table, (low, high), cut, alpha, named.parameter.valid[0] == 0)
