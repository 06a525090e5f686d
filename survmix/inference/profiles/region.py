"""The likelihood region: the regular fits, inside and on limits, that lie above a cut-off."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from ...data.observations import Observations
from ...data.weights import per_unit
from ...families.chain import Limit
from ...likelihood.estimate import Estimate
from ...likelihood.fitter import Fitter
from ...likelihood.search import Found, gather
from ...likelihood.search_space import SearchSpace
from ...likelihood.spline_space import space_of
from ...likelihood.starts import Pilot, place
from ...likelihood.thinning import LARGE
from ...numerics.arrays import Array, Mask
from ...numerics.contour import Expansion, Quantity, Reach, furthest, land
from ...numerics.newton import Box, Runs

#: Working vectors down -> a value for each
Function: TypeAlias = Callable[[Array], Array]
#: The search's starts take this many Newton steps at a time until they enter the region.
_APPROACH = (2, 2, 4, 8)
_BOTH_WAYS = np.array([-1.0, 1.0])


class Target(NamedTuple):
    """A function whose extremes are wanted, and roughly how far it moves.

    It may be infinite in a part of the region that its own slope does not show. The extremes of
    the `guides` then serve as further starts. One that `is_costly` is given only a few starts.
    """

    function: Function
    scale: float
    guides: Sequence[Function] = ()
    is_costly: bool = False


@dataclass(frozen=True)
class Chart:
    """The log-likelihood above a cut-off, inside a model or on one of its limits."""

    fitter: Fitter
    space: SearchSpace
    limit: Limit | None
    cut: float

    @classmethod
    def of(cls, fitter: Fitter, limit: Limit | None, cut: float) -> Chart:
        """Return the chart of a limit, or of the inside."""
        chain = fitter.spec.chain if limit is None else limit.chain
        return cls(fitter, space_of(fitter.likelihood, chain), limit, cut)

    @property
    def box(self) -> Box:
        """The range of the coordinates."""
        return self.space.box

    def height(self, x: Array) -> Expansion:
        """Return the log-likelihood less the cut-off."""
        value, score, hessian = self.space.objective(x, np.zeros(len(x), int))
        return value - self.cut, score, hessian

    def restraint(self, x: Array) -> Expansion:
        """Return the barrier that keeps a spline's survival from rising."""
        return self.space.restraint(x)

    def unit(self, x: Array) -> Array:
        """Return the size of a sensible step."""
        return self.space.unit(x)

    def is_regular(self, x: Array) -> Mask:
        """Return the points that are not on a spike."""
        blank = np.zeros(len(x), int)
        return ~gather(self.limit, self.space, Runs(x, np.zeros(len(x)), blank, blank)).is_spike

    def point(self, working: Array) -> Array:
        """Return the point of a working vector."""
        return self.space.point(self.fitter.internal(working, self.space.chain))

    def working(self, x: Array) -> Array:
        """Return the working vectors of points."""
        return self.fitter.working(self.space, self.limit, x)[0]

    def quantity(self, function: Function) -> Quantity:
        """Return a function of working vectors as one of points."""
        return lambda x: function(self.working(x))

    def follow(self, function: Function, working: Array, way: int) -> float:
        """Follow a maximum until it falls to the cut-off. Return a function there, or else NaN."""
        with np.errstate(all="ignore"):
            x = self.point(working)
        return way * float(land(self, self.quantity(function), x, np.full(1, way)).value[0])

    def spread(self, function: Function, x: Array, ways: Array, scale: float) -> Reach:
        """Move each point as far as a function goes in each way. The points vary fastest."""
        starts, way = np.tile(x, (len(ways), 1)), np.repeat(ways, len(x))
        return furthest(self, self.quantity(function), starts, way, scale)


class Region:
    """The parameters whose log-likelihood lies within `drop` of an estimate's."""

    def __init__(self, estimate: Estimate, data: Observations, drop: float) -> None:
        data, unit = per_unit(data)
        self._estimate, self._drop = estimate.reweighted(1 / unit), drop / unit
        self._fitter = Fitter(estimate.spec, data, estimate.fixed)

    @cached_property
    def _pieces(self) -> list[tuple[Chart, Array]]:
        """Each chart that has a part of the region, with points in that part, highest first."""
        estimate, fitter = self._estimate, self._fitter
        found = fitter.search(None if estimate.limit else estimate.working)
        pieces = []
        for each in found:
            # A threshold's law lies at the end of a coordinate of the chart that holds it.
            if each.space.size and not (each.limit and each.limit.threshold):
                chart = Chart(fitter, each.space, each.limit, estimate.llf - self._drop)
                ends = self._inside(chart, each.runs)
                if each.runs.value.max() > chart.cut:
                    ends = np.vstack([ends, *self._entrances(chart, found)])
                pieces.append((chart, ends))
        return [(chart, x) for chart, x in pieces if len(x)]

    def _inside(self, chart: Chart, runs: Runs) -> Array:
        """Return the distinct regular ends of runs that are above the cut-off, highest first."""
        runs = runs.take(np.flatnonzero(runs.value > chart.cut + 1e-3 * self._drop))
        runs = runs.take(np.flatnonzero(chart.is_regular(runs.x)))
        return runs.x[np.unique(np.round(-runs.value, 3), return_index=True)[1]]

    def _entrances(self, chart: Chart, found: Sequence[Found]) -> Iterator[Array]:
        """Yield the points at which the search's starts first enter the region.

        Near a limit the likelihood is level in the shapes, and a run that starts there cannot tell
        which way leads to the far side of the region.
        """
        space, plain = chart.space, found[0]
        has_limit = any(x.runs.value.max() > chart.cut for x in found if x.space is not space)
        if not (space.chain.shapes and has_limit) or space.likelihood.rows > LARGE:
            return
        slopes = plain.space.split(plain.space.params(plain.runs.x[[plain.runs.value.argmax()]]))
        x, owner = place(space, Pilot(space.likelihood, slopes))
        for iterations in _APPROACH:
            runs = space.climb(x, owner[: len(x)], iterations=iterations)
            yield self._inside(chart, runs)
            if not len(x := runs.x[runs.value <= chart.cut]):
                break

    def extremes(self, target: Target, ways: Array) -> Array:
        """Return a target's least value in the region for a way of -1, and its greatest for 1."""
        function = target.function
        found = ways * function(self._estimate.working[None])
        for chart, x in self._pieces:
            if not (is_open := found != np.inf).any():
                break
            led = (chart.spread(guide, x[:1], _BOTH_WAYS, 1.0).x for guide in target.guides)
            starts = np.vstack([x, *led])
            if target.is_costly:
                starts = _outermost(starts, chart.quantity(function)(starts))
            reach = chart.spread(function, starts, ways[is_open], target.scale).value
            found[is_open] = np.fmax(found[is_open], reach.reshape(-1, len(starts)).max(axis=1))
        return ways * found


def _outermost(x: Array, values: Array) -> Array:
    """Return the first point, and those with the least and greatest values, finite or not."""
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    finite = order[np.isfinite(values[order])]
    return np.asarray(x[np.unique(np.r_[0, order[:1], order[-1:], finite[:1], finite[-1:]])])
