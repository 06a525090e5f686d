"""The search: fit every limit, climb from several starts inside, and choose."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..families.plain import NONE
from ..families.records import Generator, Limit
from ..numerics.newton import Runs, Status
from .sample import Likelihood
from .search_space import SearchSpace
from .starts import Pilot, failures_needed, least_squares, log_times, place
from .thinning import LARGE, thin

#: How far above every maximum a run must be to be chosen without being one.
_CLEARLY = 1.0
_BLOCK = 2**15


class Found(NamedTuple):
    """The runs on one limit, or inside if `limit` is None.

    `support` is the late component's summed weight over the failures, or NaN without one.
    """

    limit: Limit | None
    space: SearchSpace
    runs: Runs
    support: np.ndarray

    @property
    def is_spike(self) -> np.ndarray:
        """Which runs ended on or near a spike."""
        space = self.space
        if space.generator.late_weight is None:
            return np.zeros(len(self.support), dtype=bool)
        sharpest = (self.runs.x >= space.box.high).any(axis=1) & space.is_framed
        return sharpest | ~(self.support >= failures_needed(space.likelihood))

    def merit(self) -> np.ndarray:
        """Return the log-likelihoods less a handicap. Runs that may not be chosen get -inf.

        A richer model must beat a simpler one by a margin. A run that stopped at the end of a
        range is no maximum, so it must be clearly better than those that are.
        """
        status, space = self.runs.status, self.space
        shapes = len(space.generator.shapes) * (1 + (self.limit is None))
        margin = shapes * (10 * space.tolerance + 1e-13 * np.abs(self.runs.value))
        unsettled = (status == Status.EDGE) | (status == Status.UNFINISHED)
        refused = (status == Status.DROPPED) | self.is_spike
        if space.box.is_wall:
            refused |= status == Status.UNFINISHED
        handicap = np.where(unsettled & space.is_framed, _CLEARLY, 0.0)
        with np.errstate(invalid="ignore"):
            return np.where(refused, -np.inf, self.runs.value - margin - handicap)


def search(likelihood: Likelihood, generator: Generator, limits: Sequence[Limit]) -> list[Found]:
    """Return the runs on each limit, simplest first, and last those inside."""
    everyone = np.arange(likelihood.replicates)

    def fit_plain(generator: Generator, limit: Limit | None) -> Found:
        space = SearchSpace(likelihood, generator)
        return gather(limit, space, _climb_plain(space))

    if not generator.shapes:
        return [fit_plain(generator, None)]
    found = [fit_plain(x.generator, x) for x in limits if not x.generator.shapes]
    pilots = found or [fit_plain(NONE, None)]
    best = np.argmax([each.runs.value for each in pilots], axis=0)
    params = np.array([each.runs.x for each in pilots])[best, everyone]
    for limit in (*(x for x in limits if x.generator.shapes), None):
        space = SearchSpace(likelihood, generator if limit is None else limit.generator)
        known = (
            np.array([best_by_owner(x.runs, x.runs.value)[1] for x in found]).T if found else None
        )
        climb = _climb_large if likelihood.rows > LARGE and likelihood.replicates == 1 else _climb
        found.append(gather(limit, space, climb(space, params, known)))
    return found


def _climb_plain(space: SearchSpace) -> Runs:
    """Fit a generator without shapes. On many rows, start from its fit to a few of them."""
    likelihood = space.likelihood
    everyone = np.arange(likelihood.replicates)
    if likelihood.rows > 16 * LARGE and likelihood.replicates == 1:
        guess = _climb_plain(SearchSpace(likelihood.take(slice(None, None, 16)), space.generator))
        if guess.status[0] == Status.MAXIMUM:
            runs = space.climb(guess.x, everyone, iterations=12)
            if runs.status[0] == Status.MAXIMUM:
                return runs
    return space.climb(least_squares(space), everyone)


def _climb(space: SearchSpace, params: np.ndarray, known: np.ndarray | None) -> Runs:
    return space.climb(
        *place(space, Pilot(space.likelihood, params), space.generator.starts), known=known
    )


def _climb_large(space: SearchSpace, params: np.ndarray, known: np.ndarray | None) -> Runs:
    """Search a thinned sample with the slopes held, and polish its best points on all rows.

    The slopes of the best polished point sharpen the picture, so the search is then repeated.
    """
    held = np.zeros((1, space.size))
    held[:, : params.shape[1]] = params
    constants = list(space.constants.values())
    polished: list[Runs] = []
    best = -np.inf
    for _ in range(1 if len(constants) == space.size else 3):
        small = SearchSpace(thin(space.likelihood, space.generator, held), space.generator)
        runs = _climb(small, held[:, [i for i in constants if i < params.shape[1]]], None)
        chosen, spike = _promising(gather(None, small, runs))
        if polished:
            last = small.objective(polished[-1].x[:, constants], polished[-1].owner)[0]
            if not (chosen := [i for i in chosen if runs.value[i] > np.nanmax(last) + 0.5]):
                break
        else:
            chosen = chosen + spike or [0]
        x = np.repeat(held, len(chosen), axis=0)
        x[:, constants] = runs.x[chosen]
        polished.append(space.climb(x, np.zeros(len(x), int), known=known, iterations=60))
        values = np.where(gather(None, space, polished[-1]).is_spike, -np.inf, polished[-1].value)
        if not values.max() > best:
            break
        best, held = values.max(), space.params(polished[-1].x[[values.argmax()]])
    return Runs.join(polished)


def _promising(found: Found) -> tuple[list[int], list[int]]:
    """Return up to three distinct regular runs near the best, and the top run if it is a spike."""
    value, spike = found.runs.value, found.is_spike
    order = [i for i in np.argsort(-value).tolist() if np.isfinite(value[i])]
    distinct = order[:1] + [j for i, j in pairwise(order) if value[i] - value[j] > 1e-3]
    regular = [i for i in distinct if not spike[i]][:3]
    return [i for i in regular if value[i] > value[regular[0]] - 20], [
        i for i in order[:1] if spike[i]
    ]


def gather(limit: Limit | None, space: SearchSpace, runs: Runs) -> Found:
    """Attach to runs the support of their late components."""
    whole, generator = space.likelihood, space.generator
    if generator.late_weight is None:
        return Found(limit, space, runs, np.full(len(runs.x), np.nan))
    support, params = np.zeros(len(runs.x)), space.params(runs.x)
    for start in range(0, whole.rows, _BLOCK):
        likelihood = whole.take(slice(start, start + _BLOCK)) if whole.rows > _BLOCK else whole
        y, step = log_times(likelihood), _BLOCK // likelihood.rows
        failures = np.atleast_2d(likelihood.response.counts * likelihood.response.failed)
        for part in (slice(i, i + step) for i in range(0, len(support), step)):
            own_y, own_failures = (a if len(a) == 1 else a[runs.owner[part]] for a in (y, failures))
            with np.errstate(all="ignore"):
                location, log_sigma, *shapes = likelihood.values(generator, params[part])
                z = (own_y - location) * np.exp(-log_sigma) + likelihood.shift
                weight = generator.late_weight(likelihood.baseline.cumhaz(z), *shapes)
            support[part] += np.vecdot(weight, own_failures)
    return Found(limit, space, runs, support)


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
