"""The running integral of a function that is not negative, in logs.

One adaptive mesh serves every upper limit. Panels shrink geometrically toward each point where
the integrand may be singular, and a power law covers the last sliver, which also settles whether
the integral diverges there.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from ..errors import ConvergenceWarning, warn
from .arguments import Curve
from .tails import Tail, origin_tail, point_tail

_LOG_TOLERANCE = np.log(1e-11)
_PROMISE = 1e-8


def _rules() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return nodes on [0, 1], Gauss weights for the first 14 and Lobatto weights for the rest.

    Lobatto's end nodes see a jump that lies between Gauss's last node and the panel's edge.
    """
    gauss, weights = legendre.leggauss(14)
    basis = legendre.Legendre.basis(10)
    lobatto = np.concatenate([[-1 + 1e-13], basis.deriv().roots(), [1 - 1e-13]])
    check = 1 / basis(np.r_[-1, lobatto[1:-1], 1]) ** 2
    return (np.concatenate([gauss, lobatto]) + 1) / 2, weights / 2, check / check.sum()


_NODES, _GAUSS, _LOBATTO = _rules()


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
        knots: Sequence[float] | np.ndarray = (),
        poles: Sequence[float] = (),
        both: bool = False,
    ) -> None:
        self.log_f, self.start, self.top = log_f, start, top
        self._smallest, self._both = smallest, both
        known = {start, *(pole for pole in poles if start < pole <= top)}
        for _ in range(8):
            self._lay_out(sorted(known), np.asarray(knots, dtype=float))
            self._refine()
            found = self._find_poles(np.array(sorted(known)))
            if not found:
                break
            known.update(found)
        self._before = np.logaddexp.accumulate(np.r_[-np.inf, self._value])
        self._after = np.logaddexp.accumulate(np.r_[self._value, -np.inf][::-1])[::-1]
        self._doubt = np.logaddexp.accumulate(np.where(self._error < np.inf, self._error, -np.inf))

    @property
    def log_total(self) -> float:
        """The log of the integral over the whole range."""
        return float(self.log_to(np.array([self.top]))[0])

    def log_to(self, x: np.ndarray) -> np.ndarray:
        """Return the log of the integral from `start` to each age of a vector."""
        at = self._panel(x)
        with np.errstate(invalid="ignore"):
            found = np.logaddexp(self._before[at], self._part(at, self._left[at], x))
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

    def log_from(self, x: np.ndarray) -> np.ndarray:
        """Return the log of the integral from each age of a vector to `top`."""
        at = self._panel(x)
        return np.logaddexp(self._after[at + 1], self._part(at, x, self._right[at]))

    def _panel(self, x: np.ndarray) -> np.ndarray:
        return np.minimum(np.searchsorted(self._right, x), len(self._right) - 1)

    def _part(self, at: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        found = np.full(len(at), -np.inf)
        plain = np.flatnonzero((self._tail[at] < 0) & (left < right))
        for first in range(0, len(plain), 8192):
            rows = plain[first : first + 8192]
            logs = self._sample(left[rows], right[rows], _NODES[:14])
            terms, shift = _scaled(logs)
            with np.errstate(divide="ignore"):
                value = np.log(terms @ _GAUSS) + np.log(right[rows] - left[rows]) + shift
            found[rows] = np.where((logs == np.inf).all(1), np.inf, value)
        for index in np.unique(self._tail[at][self._tail[at] >= 0]):
            point, tail = self._tails[index]
            rows = self._tail[at] == index
            ends = np.abs([left[rows] - point, right[rows] - point])
            found[rows] = tail.log_between(ends.min(0), ends.max(0))
        return found

    def _sample(self, left: np.ndarray, right: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        ages = np.minimum(left[:, None] + (right - left)[:, None] * nodes, right[:, None])
        return self.log_f(ages.ravel()).reshape(ages.shape)

    def _measure(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Return the logs of each panel's integral, its error, and the error rounding explains."""
        logs, width = self._sample(left, right, _NODES), right - left
        terms, shift = _scaled(logs)
        gauss, lobatto = terms[:, :14] @ _GAUSS, terms[:, 14:] @ _LOBATTO
        spread = shift - np.where(np.isfinite(logs), logs, shift[:, None]).min(1)
        rounding = 4 * np.minimum(spread, 50) * np.spacing(right) / width
        rounding += 1e-15 * np.abs(shift)
        with np.errstate(divide="ignore"):
            found = np.log([gauss, np.abs(gauss - lobatto), gauss * rounding])
        found += np.log(width) + shift
        infinite = logs == np.inf
        found[1, infinite.any(1)] = np.inf
        solid = infinite[:, :14].all(1)
        found[1, solid] = -np.inf
        found[0, solid & (width > 2.0**-22 * right)] = np.inf  # a narrower one is a rounded pole
        return found

    def _lay_out(self, poles: list[float], knots: np.ndarray) -> None:
        self._tails: list[tuple[float, Tail]] = []
        near = max(self._smallest - self.start, 1e-300)
        steps = np.arange(np.floor(np.log2(near)) - 5, np.log2(self.top - self.start), 1 / 8)
        count = np.arange(len(steps))  # eight panels an octave near either end, and one between
        steps = steps[(count < 240) | (count > len(steps) - 80) | (count % 8 == 0)]
        fixed = np.concatenate([knots, self.start + np.exp2(steps)])
        edges, slivers = [np.array([*poles, self.top])], []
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
                slivers.append(min(point, inner[end]))
                self._tails.append((point, tail))
                powers = np.arange(np.log2(tail.reach), np.log2(high - low) - 1)
                edges.append(point + side * np.exp2(powers[1:]))
            edges += [np.array(inner), fixed[(fixed > inner[0]) & (fixed < inner[1])]]
        mesh = np.unique(np.concatenate(edges))
        self._left, self._right = mesh[:-1], mesh[1:]
        self._tail = np.full(len(self._left), -1)
        places = np.minimum(np.searchsorted(self._left, slivers), len(self._left) - 1)
        self._tail[places] = np.arange(len(slivers))
        found, plain = np.full((3, len(self._left)), np.inf), self._tail < 0
        if plain.any():
            found[:, plain] = self._measure(self._left[plain], self._right[plain])
        for at, (_, tail) in zip(places, self._tails, strict=True):
            found[:2, at] = tail.log_between(0.0, tail.reach), tail.log_error
        self._value, self._error, self._noise = found

    def _refine(self) -> None:
        for _ in range(64):
            scale = np.logaddexp.accumulate(self._value)
            least = scale[max(int(np.searchsorted(self._right, self._smallest)) - 1, 0)]
            scale = np.maximum(scale, least if least < np.inf else -np.inf)
            if self._both:
                rest = np.logaddexp.accumulate(self._value[::-1])[::-1]
                scale = np.minimum(scale, np.maximum(rest, rest[0] - 800))
            rough = (self._error > scale + _LOG_TOLERANCE) & (self._error > self._noise)
            rough &= self._right - self._left > 8 * np.spacing(self._right)
            split = np.flatnonzero(rough)
            if not len(split):
                return
            split = split[np.argsort(scale[split] - self._error[split], kind="stable")[:512]]
            left, right = self._left[split, None], self._right[split, None]
            cuts = np.c_[left + (right - left) * np.arange(4) / 4, right]
            left, right = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
            found = self._measure(left, right)
            # A small error that all four parts inherit is noise, which no splitting removes.
            noisy = found[1].reshape(-1, 4).min(1) > self._error[split] - 4
            noisy &= self._error[split] < self._value[split] - 9
            found[2, np.repeat(noisy, 4)] = np.inf
            new = np.vstack([left, right, np.full(len(left), -1), found])
            old = [self._left, self._right, self._tail, self._value, self._error, self._noise]
            table = np.hstack([np.delete(old, split, axis=1), new])
            table = table[:, np.argsort(table[0], kind="stable")]
            self._left, self._right, tail, self._value, self._error, self._noise = table
            self._tail = tail.astype(int)

    def _find_poles(self, known: np.ndarray) -> list[float]:
        """Return the new points at which the mesh closed in on a peak rather than a jump."""
        width = self._right - self._left
        narrow = np.flatnonzero((width < 2.0**-24 * self._right) & (self._tail < 0))
        apart = self._left[narrow[1:]] > self._right[narrow[:-1]] * (1 + 2.0**-18)
        found = []
        for group in np.split(narrow, np.flatnonzero(apart) + 1) if len(narrow) else []:
            low, high = self._left[group[0]], self._right[group[-1]]
            margin = 2.0**-17 * high
            if ((known > low - margin) & (known < high + margin)).any():
                continue
            last = high + margin > self.top
            before, after = self.log_f(np.array([low - margin, min(high + margin, self.top)]))
            height = np.max(self._value[group] - np.log(width[group]))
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


def _scaled(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's finite values over their largest, and the log of that largest."""
    logs = np.where(logs < np.inf, logs, -np.inf)
    shift = logs.max(1)
    shift[shift == -np.inf] = 0.0
    with np.errstate(over="ignore", under="ignore"):
        return np.exp(logs - shift[:, None]), shift
