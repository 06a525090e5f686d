"""The running integral of a function that is not negative, in logs.

One adaptive mesh serves every upper limit. Panels shrink geometrically toward each point where
the integrand may be singular, and a power law covers the last sliver, which also settles whether
the integral diverges there.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..errors import ConvergenceWarning, warn
from .arguments import Curve
from .arrays import Array, Ints
from .power_laws import Tail, origin_tail, point_tail
from .quadrature import Panels, log_within, measure, refine

_PROMISE = 1e-8


class Integral:
    """The integral of exp(log_f) from `start` to any age up to `top`.

    Parameters
    ----------
    log_f : callable
        The log of the integrand.
    start, top : float
        The range.
    smallest : float
        The least upper limit at which full relative accuracy is needed.
    knots, poles : sequence of float
        Ages where the integrand is known to have a kink, or may be singular.
    both : bool
        Whether the integral from an age up to `top` must be accurate too.
    """

    def __init__(
        self,
        log_f: Curve,
        start: float,
        top: float,
        smallest: float,
        knots: Sequence[float] | Array = (),
        poles: Sequence[float] = (),
        both: bool = False,
    ) -> None:
        self.log_f, self.start, self.top = log_f, start, top
        self._smallest, self._both = smallest, both
        known = {start, *(pole for pole in poles if start < pole <= top)}
        for _ in range(8):
            edges = self._lay_out(sorted(known), np.asarray(knots, dtype=float))
            self._panels = refine(self._integrand, self._first_panels(edges), self._log_scale)
            self._tail = self._tail_of(self._panels.left)
            found = self._find_poles(np.array(sorted(known)))
            if not found:
                break
            known.update(found)
        value, error = self._panels.value, self._panels.error
        self._before = np.logaddexp.accumulate(np.r_[-np.inf, value])
        self._after = np.logaddexp.accumulate(np.r_[value, -np.inf][::-1])[::-1]
        self._doubt = np.logaddexp.accumulate(np.where(error < np.inf, error, -np.inf))

    @property
    def log_total(self) -> float:
        """The log of the integral over the whole range."""
        return float(self.log_to(np.array([self.top]))[0])

    def log_to(self, x: Array) -> Array:
        """Return the log of the integral from `start` to each age of a vector."""
        at = self._panel(x)
        with np.errstate(invalid="ignore"):
            found = np.logaddexp(self._before[at], self._part(at, self._panels.left[at], x))
        # Just after a late start, the rounding of x itself limits the accuracy.
        with np.errstate(all="ignore"):
            error = np.exp(self._doubt[np.maximum(at - 1, 0)] - found)
            unsure = error > _PROMISE + 1e4 * np.spacing(x) / (x - self.start)
        unsure &= (x >= self._smallest) & np.isfinite(found)
        if unsure.any():
            warn(
                f"The integral up to {x[unsure].min():g} may have a relative error of "
                f"{min(error[unsure].max(), 1):.0e}. The hazard or weight is noisy, oscillates "
                "fast or is barely integrable; write it in a form that does not cancel.",
                ConvergenceWarning,
            )
        return found

    def log_from(self, x: Array) -> Array:
        """Return the log of the integral from each age of a vector to `top`."""
        at = self._panel(x)
        return np.logaddexp(self._after[at + 1], self._part(at, x, self._panels.right[at]))

    def _panel(self, x: Array) -> Ints:
        return np.minimum(np.searchsorted(self._panels.right, x), len(self._panels.right) - 1)

    def _part(self, at: Ints, left: Array, right: Array) -> Array:
        found = np.full(len(at), -np.inf)
        plain = np.flatnonzero((self._tail[at] < 0) & (left < right))
        for first in range(0, len(plain), 8192):
            rows = plain[first : first + 8192]
            found[rows] = log_within(self._integrand, left[rows], right[rows])
        for index in np.unique(self._tail[at][self._tail[at] >= 0]):
            point, tail = self._tails[index]
            rows = self._tail[at] == index
            ends = np.abs([left[rows] - point, right[rows] - point])
            found[rows] = tail.log_between(ends.min(0), ends.max(0))
        return found

    def _integrand(self, ages: Array, _: Ints) -> tuple[float, Array]:
        return 1.0, self.log_f(ages.ravel()).reshape(ages.shape)

    def _lay_out(self, poles: list[float], knots: Array) -> Array:
        """Return the first edges, and describe the sliver on each side of each pole."""
        self._slivers: list[float] = []
        self._tails: list[tuple[float, Tail]] = []
        near = max(self._smallest - self.start, 1e-300)
        steps = np.arange(np.floor(np.log2(near)) - 5, np.log2(self.top - self.start), 1 / 8)
        count = np.arange(len(steps))  # eight panels an octave near either end, and one between
        steps = steps[(count < 240) | (count > len(steps) - 80) | (count % 8 == 0)]
        fixed = np.concatenate([knots, self.start + np.exp2(steps)])
        edges = [np.array([*poles, self.top])]
        for low, high in pairwise([*poles, self.top] if self.top > poles[-1] else poles):
            inner = [low, high]
            for end, point, side in ((0, low, 1), (1, high, -1)):
                if point not in poles:
                    continue
                if point == 0:
                    tail = origin_tail(self.log_f, min(near, high))
                else:
                    closest = near if point == self.start else np.inf
                    tail = point_tail(self.log_f, point, side, high - low, closest)
                inner[end] = point + side * tail.reach
                self._slivers.append(min(point, inner[end]))
                self._tails.append((point, tail))
                powers = np.arange(np.log2(tail.reach), np.log2(high - low) - 1)
                edges.append(point + side * np.exp2(powers[1:]))
            edges += [np.array(inner), fixed[(fixed > inner[0]) & (fixed < inner[1])]]
        return np.unique(np.concatenate(edges))

    def _tail_of(self, left: Array) -> Ints:
        """Return for each panel the index of the power law that covers it, or -1."""
        found = np.full(len(left), -1)
        places = np.minimum(np.searchsorted(left, self._slivers), len(left) - 1)
        found[places] = np.arange(len(places))
        return found

    def _first_panels(self, edges: Array) -> Panels:
        left, right, tail = edges[:-1], edges[1:], self._tail_of(edges[:-1])
        which, plain = np.zeros(len(left), dtype=int), tail < 0
        value, error, noise = np.full((3, len(left)), np.inf)  # so that no sliver is split
        for at in np.flatnonzero(~plain):
            law = self._tails[tail[at]][1]
            value[at], error[at] = law.log_between(0.0, law.reach), law.log_error
        panels = Panels(which, left, right, np.ones(len(left)), value, value, error, noise)
        if not plain.any():
            return panels
        return panels.replacing(
            plain, measure(self._integrand, which[plain], left[plain], right[plain])
        )

    def _log_scale(self, panels: Panels) -> Array:
        """Hold each panel to the least of the wanted integrals that include it."""
        scale = np.logaddexp.accumulate(panels.value)
        least = scale[max(int(np.searchsorted(panels.right, self._smallest)) - 1, 0)]
        scale = np.maximum(scale, least if least < np.inf else -np.inf)
        if self._both:
            rest = np.logaddexp.accumulate(panels.value[::-1])[::-1]
            scale = np.minimum(scale, np.maximum(rest, rest[0] - 800))
        return np.asarray(scale)

    def _find_poles(self, known: Array) -> list[float]:
        """Return the new points at which the mesh closed in on a peak rather than a jump."""
        left, right, value = self._panels.left, self._panels.right, self._panels.value
        width = right - left
        narrow = np.flatnonzero((width < 2.0**-24 * right) & (self._tail < 0))
        apart = left[narrow[1:]] > right[narrow[:-1]] * (1 + 2.0**-18)
        found = []
        for group in np.split(narrow, np.flatnonzero(apart) + 1) if len(narrow) else []:
            low, high = left[group[0]], right[group[-1]]
            margin = 2.0**-17 * high
            if ((known > low - margin) & (known < high + margin)).any():
                continue
            last = high + margin > self.top
            before, after = self.log_f(np.array([low - margin, min(high + margin, self.top)]))
            height = np.max(value[group] - np.log(width[group]))
            if before < np.inf and (after == np.inf or height > max(before, after) + 0.2):
                found.append(self._peak(low, min(high + margin, self.top), after == np.inf))
            elif last and height > before + 0.2:
                peak = self._peak(low, self.top, False)
                found += [peak] if peak < self.top - 8 * np.spacing(self.top) else []
        return found

    def _peak(self, low: float, high: float, first: bool) -> float:
        """Close in on the highest point: the first of equals, or else their middle."""
        for _ in range(12):
            ages = np.linspace(low, high, 65)
            values = self.log_f(ages)
            best = np.flatnonzero(values == values.max())[[0, 0 if first else -1]]
            low, high = ages[max(best[0] - 1, 0)], ages[min(best[1] + 1, 64)]
        return float(ages[best].mean())
