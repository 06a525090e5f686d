"""The far tail of a law, from its density alone.

Other libraries' tail probabilities underflow or cancel long before their log densities do, and
those give out in turn. The work is done over s, the log of the distance travelled into the tail,
in which every tail is endless and a power law is a straight line.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..numerics.arguments import Curve
from ..numerics.arrays import Array, Ints, Mask
from ..numerics.power_laws import Trend
from ..numerics.quadrature import integrate

# Panel edges, in lengths over which the density falls by a factor of e.
_EDGES = np.array([0.0, 2.0, 6.0, 14.0, 26.0, 42.0, 100.0, 400.0, 2000.0])
_STENCIL = np.arange(-2.0, 3.0)[:, None]
_STEP = 1e-5
# Above the noise that a density may have. A smooth one is integrated far better than this.
_TOLERANCE = 1e-8
# Below this log density, the tail's asymptotic form is more exact than its integral.
_ASYMPTOTIC = -1e5


@dataclass(frozen=True)
class DensityTail:
    """The right (`side` 1) or left (-1) tail of a law.

    It runs to `end`. If that is infinite, distances are measured from `origin`. Past s = `edge`
    the density is not asked, and follows `trend` in steps of `stride`. `misfit` is the error with
    which such a trend foresaw the last known step.
    """

    given: Curve
    side: int
    origin: float
    end: float
    edge: float = np.inf
    trend: Trend | None = None
    stride: float = 1.0
    misfit: float = 0.0

    @property
    def _frame(self) -> tuple[float, int]:
        """The point that distances are measured from, and 1 if they grow into the tail or -1."""
        return (self.end, -1) if np.isfinite(self.end) else (self.origin, 1)

    def _depth(self, x: Array) -> Array:
        anchor, way = self._frame
        return np.asarray(way * np.log(np.abs(x - anchor)))

    def _point(self, s: Array) -> Array:
        anchor, way = self._frame
        return np.asarray(anchor + self.side * way * np.exp(way * s))

    def _level(self, s: Array) -> Array:
        """Return the log of the density of s."""
        found, asked = np.full(s.shape, -np.inf), s <= self.edge
        if self.trend is not None:
            found[~asked] = self.trend.after((s[~asked] - self.edge) / self.stride)
        if asked.any():
            x = self._point(s[asked])
            found[asked] = self.given(x) + np.log(np.abs(x - self._frame[0]))
        return found

    def is_continued(self, x: Array) -> Mask:
        """Tell where the given density has been left behind."""
        return self._depth(x) > self.edge

    def log_density(self, x: Array) -> Array:
        """Return the log density at a vector of points in the tail."""
        s = self._depth(x)
        return self._level(s) - self._frame[1] * s

    def log_mass_and_rate(self, x: Array) -> tuple[Array, Array]:
        """Return the logs of the probability beyond each point, and of the density over it."""
        s = self._depth(x)
        a, b, level, c, d = self._level(s + _STEP * _STENCIL)
        fall = (8 * (b - c) - (a - d)) / 12
        log_rate = np.log(fall / _STEP) + np.log1p((2 * level - b - c) / fall / fall)
        near = level > _ASYMPTOTIC
        if self.trend is not None and not self.trend.bend:
            straight = s > self.edge
            log_rate[straight], near = np.log(-self.trend.slope / self.stride), near & ~straight
        starts, levels = s[near, None], level[near, None]

        def ahead(distance: Array, which: Ints) -> tuple[float, Array]:
            return 1.0, self._level(starts[which] + distance) - levels[which]

        length = 1 / np.fmax(fall[near, None] / _STEP, 0.01)
        log_rate[near] = -integrate(ahead, _EDGES * length, _TOLERANCE)[1]
        log_rate = np.where(np.isnan(log_rate), np.inf, log_rate)  # the log density overflows
        return np.where(log_rate < np.inf, level - log_rate, -np.inf), log_rate - self._frame[1] * s

    def mended(self, inner: float, start: float) -> DensityTail:
        """Return the tail with its density carried on past the point where it turns to noise.

        `start` is a point early in the tail, and `inner` one nearer the bulk.
        """
        first, edge = self._depth(np.array([inner, start]))
        if not 0 < edge - first < np.inf or edge > 690:
            return self
        for block in np.split(edge + np.geomspace((edge - first) / 8, 700 - edge, 160), 10):
            smooth, vanished = self._examine(block)
            count = int(np.argmin(np.append(smooth, False)))
            edge = block[count - 1] if count else edge
            if count < len(block):
                break
        stride = min(1.0, (edge - first) / 5)
        levels = self._level(edge - stride * np.arange(4.0, -1, -1))
        # A density that drops to 0 long before it could underflow is really 0.
        is_real = count < len(block) and vanished[count] and levels[4] > -250
        if is_real or not np.isfinite(levels).all() or levels[4] >= levels[3]:
            return self
        misfit = float(abs(_trend(levels[:4]).after(np.array(1.0)) / levels[4] - 1))
        return replace(self, edge=edge, trend=_trend(levels[1:]), stride=stride, misfit=misfit)

    def _examine(self, s: Array) -> tuple[Mask, Mask]:
        """Tell where the density is smooth to about nine digits, and where it is 0."""
        try:
            levels = self._level(s + _STEP * _STENCIL)
        except ArithmeticError:  # some of scipy's special functions raise on overflow
            levels = np.full((len(_STENCIL), len(s)), np.nan)
        x = self._point(s)
        rounding = np.spacing(np.abs(x)) / np.abs(x - self._frame[0])
        slope = np.abs(levels[3] - levels[1]) / (2 * _STEP)
        allowed = 3e-9 + 1e-12 * np.abs(levels[2]) + 100 * slope * rounding
        smooth = np.abs(np.diff(levels, 4, axis=0)[0]) < allowed
        return smooth & (rounding < 1e-9), (levels[2] == -np.inf) & (rounding < 1e-9)


def _trend(levels: Array) -> Trend:
    """Return the course of four evenly spaced log densities, straight unless it plainly bends."""
    (earlier, bend), slope = np.diff(levels, 2), levels[3] - levels[2]
    ratio = bend / earlier
    # A tail that flattened at a steady or growing pace would come to rise.
    if abs(bend) > 1e-8 and 0 < ratio < (np.inf if bend < 0 else 0.9):
        return Trend(levels[3], slope, bend, ratio)
    return Trend(levels[3], slope)
