"""Profile likelihood: the best regular fit with one parameter held.

An end of an interval is found by following a maximum down to the cut-off, and the full search is
run only there. If that finds another height, the maximum was not the best one all the way, and
the full search brackets the end.
"""

from __future__ import annotations

from collections.abc import Container, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...data.observations import Observations
from ...data.weights import per_unit
from ...errors import ParameterError, check_choice
from ...families.chain import Limit
from ...families.records import Edge, Parameter
from ...imports import keeping_filters
from ...likelihood.estimate import Candidate, Estimate
from ...likelihood.fitter import Fitter
from ...likelihood.search import Found, gather
from ...likelihood.search_space import shapes_at
from ...likelihood.specification import Specification
from ...likelihood.thinning import LARGE, pool
from ...numerics.arrays import Array
from ...numerics.newton import Status
from .region import Chart

# Link values to try on the way in from an edge, or on to one.
_RUNGS = np.array([1.5, 3, 5, 8, 12, 25, 60, 200, 700])
_LADDER = np.r_[-_RUNGS[::-1], 0, _RUNGS]
_GROWTH = 1.6 ** np.arange(30)
#: A log-likelihood this close to the cut-off is on it.
_CLOSE = 2e-6
#: On a large sample, a curve follows a lone maximum until it has fallen this far.
_NEAR = 10.0
#: There, a limit this far below the estimate is searched only if the profile falls as far.
_HOPELESS = 100.0


def _reach(spec: Specification, parameter: Parameter, ends: Array) -> Array:
    """Return how far a link value can go before it is as good as at an end of its range."""
    top = 25 if parameter.canonical[1] == 1 else 700
    reach = ends.copy() if parameter.valid[0] < 0 else np.clip(ends, -700, top)
    for part in (x for x in spec.chain.searched if x.names == (parameter.name,)):
        (coordinate,) = part.coordinates
        for end in coordinate.thresholds:
            reach[int(end == coordinate.high)] = shapes_at(part, np.array([[end]])).item()
    return reach


class Profiler:
    """The profile log-likelihood of one reported parameter, as a function of its link value."""

    def __init__(self, estimate: Estimate, data: Observations, name: str) -> None:
        spec = estimate.spec
        check_choice("parameter", name, spec.names)
        if name in estimate.fixed:
            raise ParameterError(f"{name} was fixed, so it has no profile. Fit it freely first.")
        data, self._unit = per_unit(data)
        self.estimate, self.data = estimate.reweighted(1 / self._unit), pool(data)
        self.position = spec.names.index(name)
        self.parameter = parameter = spec.parameters[self.position]
        with np.errstate(divide="ignore"):
            self.ends = parameter.link.forward(np.array(parameter.canonical))
        self._reach = _reach(spec, parameter, self.ends)
        self._centre = self._link(estimate)
        spread = float(np.linalg.norm(estimate.linked_root[self.position]))
        #: The size of a first step, or None where the standard error is no guide.
        self._step = spread if spread < 3 else None
        if parameter.valid[0] < 0 and parameter not in spec.shapes:
            self._step = spread if spread < np.inf else 1.0
        self._corner = self._redefined_by(estimate.limit)
        self._held: dict[float, Estimate] = {}
        self._heights: dict[float, float] = {}

    def _link(self, fit: Estimate) -> float:
        return float(np.clip(fit.spec.linked(fit.working)[self.position], *self._reach))

    def _at_infinity(self, limit: Limit | None) -> float:
        """Return where the parameter goes on the way to a limit, if that is a corner."""
        return float(self.estimate.spec.pooled(self.estimate.working, limit)[self.position])

    def _redefined_by(self, limit: Limit | None) -> frozenset[Edge]:
        """Return the corners that give the parameter another meaning on a limit.

        A corner redefines the intercept and sigma, so for them it is a model of its own.
        """
        if limit is None or self._at_infinity(limit) == self._at_infinity(None):
            return frozenset()
        return frozenset(edge for edge in limit.edges if edge.diverges)

    def _as_estimate(self, candidate: Candidate) -> Estimate:
        if candidate.selected:
            return self.estimate
        spec = self.estimate.spec
        with np.errstate(all="ignore"):
            working = spec.working(np.array(candidate.params))[0]
        index = spec.limit_index(candidate.limit, working)
        status = Status.MAXIMUM if candidate.converged else Status.UNFINISHED
        return replace(
            self.estimate, working=working, llf=candidate.llf, limit_index=index, status=status
        )

    @cached_property
    def _optima(self) -> list[Estimate]:
        """The estimate, then the other regular maxima and limits."""
        others = (x for x in self.estimate.candidates if not (x.spike or x.selected))
        found = (x for x in map(self._as_estimate, others) if not np.isnan(x.working).any())
        return [self.estimate, *found]

    @cached_property
    def _peaks(self) -> list[Estimate]:
        """The optima at which the parameter means what it does at the estimate."""
        return [x for x in self._optima if self._redefined_by(x.limit) == self._corner]

    @cached_property
    def _hopeless(self) -> set[str]:
        """The limits of a large sample that lie far below. Holding a parameter only lowers them."""
        if len(self.data) <= LARGE:
            return set()
        floor, candidates = self.estimate.llf - _HOPELESS, self.estimate.candidates
        low = {x.limit for x in candidates if x.limit and x.converged}
        return low - {x.limit for x in candidates if x.llf >= floor}

    @cached_property
    def _free(self) -> Fitter:
        return Fitter(self.estimate.spec, self.data, self.estimate.fixed)

    def _holding(self, linked: float) -> Fitter:
        held = {self.parameter.name: float(self.parameter.link.inverse(linked))}
        spec, fixed = self.estimate.spec, self.estimate.fixed | held
        return Fitter(spec if self._corner else spec.holding(fixed), self.data, fixed)

    def _search(self, fitter: Fitter, linked: float, skip: Container[str] = ()) -> list[Found]:
        if self._corner:
            limits = (x for x in self._free.limits if not x.threshold)
            own = (x for x in limits if self._redefined_by(x) == self._corner)
            return [found for limit in own for found in fitter.search(only=limit)]
        inside = (x for x in self._peaks[1:] if x.limit is None)
        starts = [self.estimate, *sorted(inside, key=lambda x: abs(self._link(x) - linked))[:1]]
        found = fitter.search(
            np.array([fitter.spec.adopt(x.spec, x.working) for x in starts]), skip=skip
        )
        return [x for x in found if not self._redefined_by(x.limit)]

    def _fit(self, linked: float) -> Estimate:
        """Return the best regular fit with the parameter held."""
        if linked not in self._held:
            fitter = self._holding(linked)
            fits = fitter.finish(self._search(fitter, linked, self._hopeless))
            if self._hopeless and not fits.llf[0] > self.estimate.llf - _HOPELESS:
                fits = fitter.finish(self._search(fitter, linked))
            self._held[linked] = Estimate.of(fitter.spec, fits, 0)
        return self._held[linked]

    def _climb(self, linked: float) -> float:
        """Return the height of the estimate's own maximum if no other is near it, or else NaN."""
        estimate, fitter = self.estimate, self._holding(linked)
        space = (chart := Chart.of(fitter, None, 0.0)).space
        start = chart.point(fitter.spec.adopt(estimate.spec, estimate.working))
        run = gather(None, space, space.climb(start, np.zeros(1, int), iterations=20))
        floor = max([estimate.llf - _NEAR, *(x.llf + _NEAR for x in self._optima[1:])])
        is_lone = run.runs.status[0] == Status.MAXIMUM and run.merit()[0] > floor
        return float(run.runs.value[0]) if is_lone else np.nan

    def __call__(self, linked: float) -> float:
        """Return the profile log-likelihood."""
        if linked not in self._heights:
            is_large = len(self.data) > LARGE and self.estimate.limit is None
            llf = self._climb(linked) if is_large else np.nan
            self._heights[linked] = self._fit(linked).llf if np.isnan(llf) else llf
        return float(np.fmax(self._heights[linked] * self._unit, -1e300))

    def _follow(self, fit: Estimate, side: int, cut: float) -> float:
        """Return the link value at which a fit's maximum meets the cut-off, or else NaN."""
        spec, fixed = fit.spec, self.estimate.fixed
        fitter = self._free if spec is self.estimate.spec else Fitter(spec, self.data, fixed)
        if fit.status != Status.MAXIMUM or (fit.limit and fit.limit not in fitter.limits):
            return np.nan
        chart = Chart.of(fitter, fit.limit, cut)
        return chart.follow(lambda x: spec.linked(x)[:, self.position], fit.working, side)

    def _outward(self, start: float, side: int) -> Iterator[float]:
        end = self._reach[(side + 1) // 2]
        steps = _LADDER[::side] if self._step is None else start + side * self._step * _GROWTH
        yield from (float(x) for x in steps if side * start < side * x < side * end)
        if np.isfinite(end) and end != start:
            yield float(end)

    def _is_endless(self, side: int, cut: float) -> bool:
        """Return whether the parameter runs to an end on the way to a fit above the cut-off."""
        if np.sign(self.estimate.infinite.get(self.parameter.name, 0)) == side:
            return True
        corners = (x.limit for x in self._optima if x.llf >= cut and self._redefined_by(x.limit))
        ways = (1 if self._at_infinity(limit) == np.inf else -1 for limit in corners)
        return not self._corner and side in ways

    def _crossing(self, side: int, cut: float) -> float:
        """Return where the profile falls below the cut-off, beyond the last peak that is above."""
        fits = [x for x in self._peaks if x.llf >= cut]
        last, end = side * max(side * self._link(x) for x in fits), self._reach[(side + 1) // 2]
        for step in self._outward(last, side):
            if side * step <= side * last:
                continue
            guess = side * float(np.fmax.reduce([side * self._follow(x, side, cut) for x in fits]))
            trial = guess if side * last < side * guess < side * end else step
            for linked in dict.fromkeys([trial, side * max(side * trial, side * step)]):
                fit = self._fit(linked)
                if linked == guess and abs(fit.llf - cut) < _CLOSE:
                    return linked
                if not fit.llf >= cut:
                    return self._between(last, linked, side, cut)
                last, fits = linked, [fit]
        return float(self.ends[(side + 1) // 2])

    def _between(self, inner: float, outer: float, side: int, cut: float) -> float:
        """Return the crossing between a link value above the cut-off and one below."""
        with keeping_filters("scipy.optimize"):
            from scipy import optimize

        guess = self._follow(self._fit(outer), side, cut)
        if side * inner < side * guess < side * outer and abs(self._fit(guess).llf - cut) < _CLOSE:
            return guess

        def excess(linked: float) -> float:
            # The inner value may stand for a limit, which no finite value quite reaches.
            return float(np.fmax(self._fit(linked).llf - cut, 0.0 if linked == inner else -1e300))

        close = 1e-6 * min(abs(outer - inner), 1.0)
        return float(optimize.brentq(excess, inner, outer, xtol=close))

    def limit(self, z: float) -> float:
        """Return the link value at which the signed root of the likelihood ratio reaches z.

        It is an end of the range if the root never does.
        """
        side, cut = 1 if z > 0 else -1, self.estimate.llf - z * z / 2 / self._unit
        if np.isinf(z) or self._is_endless(side, cut):
            return float(self.ends[(side + 1) // 2])
        if z == 0:
            return float(self.estimate.spec.linked(self.estimate.working)[self.position])
        return self._crossing(side, cut)

    def grid(self, limits: Array, count: int) -> Array:
        """Return link values that cover the interval and a little more, and every maximum."""
        centre, span = self._centre, limits[np.isfinite(limits)].tolist()
        if len(span) < 2:
            span += [-12, 12] if self._step is None else [centre + k * self._step for k in (-4, 4)]
        margin = 0.25 * np.ptp(span) or 4.0
        low, high = np.clip([min(span) - margin, max(span) + margin], *self._reach)
        found = [np.linspace(low, high, count)]
        for peak, linked in ((x, self._link(x)) for x in self._peaks):
            if low <= linked <= high:
                found.append(np.array([linked]))
            elif peak.limit is None and peak.status == Status.MAXIMUM:
                # The curve goes on to a maximum beyond it, and a little way down the far side.
                beyond = np.linspace(np.clip(linked, low, high), linked, count // 3)
                found += [beyond, linked + margin * np.array([-1, -0.3, 0.3, 1])]
        return self._refined(np.unique(np.clip(np.concatenate(found), *self._reach)))

    def _refined(self, linked: Array) -> Array:
        """Add values on both sides of each sharp bend in the upper part of the curve."""
        top = self.estimate.llf * self._unit
        for _ in range(2):
            llf, gaps = np.array([self(x) for x in linked]), np.diff(linked)
            chord = (llf[:-2] * gaps[1:] + llf[2:] * gaps[:-1]) / (gaps[1:] + gaps[:-1])
            is_sharp = (np.abs(llf[1:-1] - chord) > 0.1) & (llf[1:-1] > top - 3)
            is_split = np.append(is_sharp, False) | np.append(False, is_sharp)
            linked = np.union1d(linked, (linked[:-1] + gaps / 2)[is_split])
        return linked
