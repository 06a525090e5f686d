"""The search: fit every limit, climb from several starts inside, and choose."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..families.plain import NONE
from ..families.records import Generator, Limit
from .chart import Chart
from .newton import Runs, Status
from .problem import Problem
from .starts import Pilot, failures_needed, least_squares, log_times, place
from .thinning import LARGE, thin

_CLEARLY = 1.0


class Found(NamedTuple):
    """The runs on one limit, or inside if `limit` is None.

    `support` is the late component's summed weight over the failures, or NaN without one.
    """

    limit: Limit | None
    chart: Chart
    runs: Runs
    support: np.ndarray

    @property
    def is_spike(self) -> np.ndarray:
        """Which runs ended on or near a spike."""
        chart = self.chart
        if chart.generator.late_weight is None:
            return np.zeros(len(self.support), dtype=bool)
        sharpest = (self.runs.x >= chart.box.high).any(axis=1) & chart.is_framed
        return sharpest | ~(self.support >= failures_needed(chart.problem))

    def merit(self) -> np.ndarray:
        """Return the log-likelihoods less a handicap. Runs that may not be chosen get -inf.

        A richer model must beat a simpler one by a margin. A run that stopped at the end of a
        range is no maximum, so it must be clearly better than those that are.
        """
        status, chart = self.runs.status, self.chart
        shapes = len(chart.generator.shapes) * (1 + (self.limit is None))
        margin = shapes * (10 * chart.tolerance + 1e-13 * np.abs(self.runs.value))
        unsettled = (status == Status.EDGE) | (status == Status.UNFINISHED)
        refused = (status == Status.DROPPED) | self.is_spike
        if chart.generator.late_weight is not None:
            refused |= status == Status.UNFINISHED
        handicap = np.where(unsettled & chart.is_framed, _CLEARLY, 0.0)
        with np.errstate(invalid="ignore"):
            return np.where(refused, -np.inf, self.runs.value - margin - handicap)


def search(problem: Problem, generator: Generator, limits: Sequence[Limit]) -> list[Found]:
    """Return the runs on each limit, simplest first, and last those inside."""
    everyone = np.arange(problem.replicates)

    def fit_plain(generator: Generator, limit: Limit | None) -> Found:
        chart = Chart(problem, generator)
        return gather(limit, chart, chart.climb(least_squares(chart), everyone))

    if not generator.shapes:
        return [fit_plain(generator, None)]
    found = [fit_plain(x.generator, x) for x in limits if not x.generator.shapes]
    pilots = found or [fit_plain(NONE, None)]
    best = np.argmax([each.runs.value for each in pilots], axis=0)
    params = np.array([each.runs.x for each in pilots])[best, everyone]
    # Covariates multiply the local maxima, so they get more starts.
    effort = 1 + any(p.size > 1 for p in problem.predictors.values())
    for limit in (*(x for x in limits if x.generator.shapes), None):
        chart = Chart(problem, generator if limit is None else limit.generator)
        known = (
            np.array([best_by_owner(x.runs, x.runs.value)[1] for x in found]).T if found else None
        )
        climb = _climb_large if problem.rows > LARGE and problem.replicates == 1 else _climb
        found.append(gather(limit, chart, climb(chart, params, effort, known)))
    return found


def _climb(chart: Chart, params: np.ndarray, effort: int, known: np.ndarray | None) -> Runs:
    starts = [start for start in chart.generator.starts if start.effort <= effort]
    return chart.climb(*place(chart, Pilot(chart.problem, params), starts), known=known)


def _climb_large(chart: Chart, params: np.ndarray, effort: int, known: np.ndarray | None) -> Runs:
    """Search a thinned sample with the slopes held, and polish its best points on all rows.

    The slopes of the best polished point sharpen the picture, so the search is then repeated.
    """
    held = np.zeros((1, chart.size))
    held[:, : params.shape[1]] = params
    constants = list(chart.constants.values())
    polished: list[Runs] = []
    best = -np.inf
    for _ in range(1 if len(constants) == chart.size else 3):
        small = Chart(thin(chart.problem, chart.generator, held), chart.generator)
        pilot = held[:, [i for i in constants if i < params.shape[1]]]
        runs = _climb(small, pilot, max(effort, 2), None)
        spike = gather(None, small, runs).is_spike
        # The thinned sample keeps the last failures whole, so its spikes are real ones.
        order = [i for i in np.argsort(-runs.value) if np.isfinite(runs.value[i])]
        distinct = [
            i
            for i, j in zip(order, [None, *order], strict=False)
            if j is None or runs.value[j] - runs.value[i] > 1e-3
        ]
        chosen = [i for i in distinct if not spike[i]][:3]
        if chosen:
            chosen = [i for i in chosen if runs.value[i] > runs.value[chosen[0]] - 20]
        chosen += [i for i in distinct[:1] if spike[i]]
        if polished:
            last = small.objective(polished[-1].x[:, constants], polished[-1].owner)[0]
            chosen = [i for i in chosen if runs.value[i] > np.nanmax(last) + 0.5 and not spike[i]]
            if not chosen:
                break
        x = np.repeat(held, max(len(chosen), 1), axis=0)
        x[:, constants] = runs.x[chosen or [0]]
        polished.append(chart.climb(x, np.zeros(len(x), int), known=known, iterations=60))
        regular = ~gather(None, chart, polished[-1]).is_spike
        values = np.where(regular, polished[-1].value, -np.inf)
        if not values.max() > best:
            break
        best, held = values.max(), chart.params(polished[-1].x[[values.argmax()]])
    return Runs.join(polished)


def gather(limit: Limit | None, chart: Chart, runs: Runs) -> Found:
    """Attach to runs the support of their late components."""
    problem, generator = chart.problem, chart.generator
    support = np.full(len(runs.x), np.nan)
    if generator.late_weight is not None:
        y = log_times(problem)
        failures = np.atleast_2d(problem.response.counts * problem.response.failed)
        step = max(2**16 // problem.rows, 1)
        for part in (slice(i, i + step) for i in range(0, len(support), step)):
            own_y, own_failures = (a if len(a) == 1 else a[runs.owner[part]] for a in (y, failures))
            with np.errstate(all="ignore"):
                location, log_sigma, *shapes = problem.values(generator, chart.params(runs.x[part]))
                z = (own_y - location) * np.exp(-log_sigma) + problem.shift
                weight = generator.late_weight(problem.baseline.cumhaz(z), *shapes)
            support[part] = np.vecdot(weight, own_failures)
    return Found(limit, chart, runs, support)


def best_by_owner(runs: Runs, merit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each replicate's best run, and its merit."""
    order = np.lexsort((-merit, runs.owner))
    first = order[np.flatnonzero(np.diff(runs.owner[order], prepend=-1))]
    return first, merit[first]


def choose(found: Sequence[Found]) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each replicate, which of `found` holds its estimate and which run it is.

    If nothing qualifies, as when fixed shapes leave only a spike, it is the highest run inside.
    """
    runs, merits = np.array([best_by_owner(x.runs, x.merit()) for x in found]).transpose(1, 0, 2)
    which = merits.argmax(axis=0)
    run = runs[which, np.arange(len(which))].astype(int)
    nothing = np.isneginf(merits.max(axis=0))
    highest = best_by_owner(found[-1].runs, found[-1].runs.value)[0]
    return np.where(nothing, len(found) - 1, which), np.where(nothing, highest, run)
