"""The time to the first of several causes of failure, and the chance that each comes first."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...numerics.arrays import Array, ArrayLike, Ints, Rows
from ...numerics.quadrature import integrate
from .lifetimes import Lifetime, Subjects, total
from .quantities import Condition

#: Panel edges, as shares of the failures that each cause alone would still bring.
_SHARES = np.array([1e-10, 1e-6, 1e-3, 0.03, 0.2, 0.5, 0.8, 0.97, 1 - 1e-3, 1 - 1e-6, 1 - 1e-11])
#: Log times beyond this are no floats.
_FARTHEST = 700.0
_MOST_STEPS = 100


@dataclass(frozen=True)
class FirstFailure:
    """The `Lifetime` whose hazard is the sum of the causes' hazards."""

    causes: Sequence[Lifetime]

    def at(self, term: str, time: ArrayLike) -> Array:
        """Return the cumulative hazard or the log hazard."""
        return _combined(term, [law.at(term, time) for law in self.causes])

    def at_log(self, term: str, log_time: ArrayLike) -> Array:
        """Return the same, of log time."""
        return _combined(term, [law.at_log(term, log_time) for law in self.causes])

    @property
    def tail_index(self) -> Array:
        """The limit of the hazard of log time."""
        return reduce(np.add, (law.tail_index for law in self.causes))

    def map(self, function: Callable[[Array], Array]) -> FirstFailure:
        """Return the law with a function applied to each array of parameters."""
        return FirstFailure([law.map(function) for law in self.causes])

    def log_time(self, log_cumhaz: ArrayLike) -> Array:
        """Return the log time of a log cumulative hazard, by Newton's method inside a bracket."""
        target = np.asarray(log_cumhaz, dtype=float)
        with np.errstate(all="ignore"):
            low, end = np.broadcast_arrays(*self._bracket(target))
            is_open = np.isfinite(low) & np.isfinite(end)
            y = high = np.where(is_open, end, 0.0)
            low = np.where(is_open, low, 0.0)
            for _ in range(_MOST_STEPS):
                found = np.log(self.at_log("cumhaz", y))
                low, high = np.where(found < target, y, low), np.where(found > target, y, high)
                slope = np.exp(self.at("log_hazard", np.exp(y)) + y - found)
                new = y - (found - target) / slope
                new = np.where(
                    (new >= low) & (new <= high) & (slope < np.inf), new, (low + high) / 2
                )
                moved, y = np.abs(new - y), np.where(is_open, new, y)
                if not np.any(is_open & (moved > 1e-12 * np.maximum(np.abs(y), 1.0))):
                    break
        return np.where(is_open, y, end)

    def _bracket(self, target: Array) -> tuple[Array, Array]:
        """Return log times by which some cause has its even share, and all have enough."""
        low, alone = (
            reduce(np.minimum, (law.log_time(level) for law in self.causes))
            for level in (target - np.log(len(self.causes)), target)
        )
        if not np.any(alone == np.inf):
            return low, alone
        # No cause gets there alone, yet together they may: each with its part of the total.
        part = target - np.log(total(self))
        each = (law.log_time(part + np.log(total(law))) for law in self.causes)
        together = np.where(part < 0, reduce(np.maximum, each), np.inf)
        return low, np.where(alone == np.inf, together, alone)


def _combined(term: str, parts: list[Array]) -> Array:
    with np.errstate(invalid="ignore"):
        return reduce(np.add if term == "cumhaz" else np.logaddexp, parts)


@dataclass(frozen=True)
class System:
    """The same `Subjects` under each cause's model, whose vectors are `parts` of one vector."""

    causes: Sequence[Subjects]
    parts: Sequence[slice]

    def __len__(self) -> int:
        return len(self.causes[0])

    def take(self, rows: Rows) -> System:
        """Return some of the subjects."""
        return System([subjects.take(rows) for subjects in self.causes], self.parts)

    def law(self, working: Array) -> FirstFailure:
        """Return their laws, with working vectors down and subjects across."""
        pairs = zip(self.causes, self.parts, strict=True)
        return FirstFailure([subjects.law(working[:, part]) for subjects, part in pairs])


def linked_incidence(cause: int, law: Lifetime, times: Array, given: Condition) -> Array:
    """Return log(-log(1 - F)), where F is the chance of having failed from one cause by each time.

    `times` is a column. The law's arrays have room for it on their last axis but one.
    """
    assert isinstance(law, FirstFailure)
    spent = law.at("cumhaz", given.start)
    vectors, _, subjects = shape = np.broadcast_shapes(spent.shape, (1, 1, len(given.start)))

    def column(x: ArrayLike) -> Array:
        return np.broadcast_to(x, shape).reshape(-1, 1)

    distinct, back = np.unique(times[:, 0], return_inverse=True)
    start = column(given.start)
    ends = np.log(np.maximum(distinct + column(given.origin), start))
    found = _incidence(
        cause, law.map(lambda x: x.reshape(1, 1) if x.size == 1 else column(x)), np.log(start), ends
    )
    found = found[:, back].reshape(vectors, subjects, -1).swapaxes(1, 2)
    return np.asarray(np.log(-np.log1p(-np.minimum(found, 1.0))))


def _incidence(cause: int, law: FirstFailure, start: Array, ends: Array) -> Array:
    """Integrate a cause's hazard times survival over log time. Laws run down and ends across."""
    own, spent = law.causes[cause], law.at_log("cumhaz", start)
    edges = _edges(law, start)
    # Next to nothing fails before the first edge, so there the incidence is the cumulative hazard.
    head = own.at_log("cumhaz", np.minimum(ends, edges[:, :1])) - own.at_log("cumhaz", start)
    cuts = np.hstack([edges[:, :1], np.clip(ends, edges[:, :1], edges[:, -1:])])
    pieces = np.clip(edges[:, None, :], cuts[:, :-1, None], cuts[:, 1:, None])

    def integrand(y: Array, which: Ints) -> tuple[float, Array]:
        rows = which // ends.shape[1]
        some = law.map(lambda x: x if len(x) == 1 else x[rows])
        log_survival = spent[rows] - some.at_log("cumhaz", y)
        return 1.0, some.causes[cause].at("log_hazard", np.exp(y)) + y + log_survival

    areas = np.exp(integrate(integrand, pieces.reshape(-1, edges.shape[1]))[1])
    return np.asarray(np.maximum(head, 0.0) + np.cumsum(areas.reshape(ends.shape), axis=1))


def _edges(law: FirstFailure, start: Array) -> Array:
    """Return sorted log times between which every cause's law is smooth, up to the end of all."""
    found, end = [], np.array(np.inf)
    for cause in law.causes:
        spent = cause.at_log("cumhaz", start)
        failing = -np.expm1(spent - total(cause))
        found.append(cause.log_time(np.log(spent - np.log1p(-_SHARES * failing))))
        end = np.where(failing == 1, np.minimum(end, found[-1][:, -1:]), end)
    edges = np.clip(np.hstack(found), start, np.maximum(end, start))
    return np.sort(np.clip(np.nan_to_num(edges, nan=_FARTHEST), -_FARTHEST, _FARTHEST), axis=1)
