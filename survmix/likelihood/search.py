"""The search: fit every limit, climb from several starts inside, and choose."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..families.baselines import WEIBULL
from ..families.chain import Chain, Limit
from ..families.law import Law
from ..families.plain import NONE
from ..numerics import threads
from ..numerics.arrays import Array, Ints, Mask
from ..numerics.newton import Runs, Status
from .row_sums import CHUNK, chunks, of_owner
from .sample import Likelihood
from .search_space import SearchSpace
from .spline_space import space_of
from .starts import Coefficients, Pilot, failures_needed, least_squares, log_times, place
from .thinning import LARGE, thin

#: How far above every maximum a run must be to be chosen without being one.
_CLEARLY = 1.0


class Found(NamedTuple):
    """The runs on one limit, or inside if `limit` is None.

    `support` is the late component's summed weight over the failures, or NaN without one.
    """

    limit: Limit | None
    space: SearchSpace
    runs: Runs
    support: Array

    @property
    def is_spike(self) -> Mask:
        """Which runs ended on or near a spike."""
        space, generator = self.space, self.space.chain.generator
        if generator.late_weight is None:
            return np.zeros(len(self.support), dtype=bool)
        spike = ~(self.support >= failures_needed(space.likelihood))
        if generator in space.placed:
            sharpest = [coordinate.high for coordinate in generator.coordinates]
            spike |= (space.coordinates(self.runs.x)[generator] >= sharpest).any(axis=1)
        return spike

    def merit(self) -> Array:
        """Return the log-likelihoods less a handicap. Runs that may not be chosen get -inf.

        A richer model must beat a simpler one by a margin. A run that stopped at the end of a
        range is no maximum, so it must be clearly better than those that are, unless the law has a
        threshold there and so no higher to go.
        """
        status, space = self.runs.status, self.space
        shapes = len(space.chain.shapes) * (1 + (self.limit is None))
        margin = shapes and shapes * (10 * space.tolerance + 1e-13 * np.abs(self.runs.value))
        unsettled = (status == Status.EDGE) | (status == Status.UNFINISHED)
        refused = (status == Status.DROPPED) | self.is_spike
        if space.box.is_wall:
            refused |= status == Status.UNFINISHED
        is_short = unsettled & bool(space.placed) & ~space.at_threshold(self.runs.x)
        with np.errstate(invalid="ignore"):
            return np.where(refused, -np.inf, self.runs.value - margin - _CLEARLY * is_short)


def search(likelihood: Likelihood, chain: Chain, limits: Sequence[Limit]) -> list[Found]:
    """Return the runs on each limit, simplest first, and last those inside."""
    smooth = sorted((x for x in limits if not x.threshold), key=lambda x: len(x.chain.shapes))
    models = [*((limit, limit.chain) for limit in smooth), (None, chain)]
    found = [_fit_plain(likelihood, own, limit) for limit, own in models if not own.shapes]
    if not chain.shapes:
        return found
    fit = _best_plain(likelihood, chain, found)
    is_large = likelihood.rows > LARGE and likelihood.replicates == 1
    guide = thin(likelihood, fit) if is_large else Pilot(likelihood, fit)
    values = [best_by_owner(x.runs, x.runs.value)[1] for x in found]
    for limit, own in models[len(found) :]:
        space, known = space_of(likelihood, own), np.transpose(values) if values else None
        if isinstance(guide, Pilot):
            found.append(gather(limit, space, space.climb(*place(space, guide), known)))
        else:
            found.append(_climb_large(space, fit, guide, known)._replace(limit=limit))
        values.append(best_by_owner(found[-1].runs, found[-1].runs.value)[1])
    sharp = [
        _at_threshold(x, limit)
        for limit in limits
        if limit.threshold
        for x in found
        if x.space.chain == limit.chain
    ]
    return [*found[:-1], *sharp, found[-1]]


def _fit_plain(likelihood: Likelihood, chain: Chain, limit: Limit | None = None) -> Found:
    space = space_of(likelihood, chain)
    return gather(limit, space, _climb_plain(space))


def _climb_plain(space: SearchSpace) -> Runs:
    """Fit a chain without shapes. On many rows, start from its fit to a few of them."""
    likelihood = space.likelihood
    everyone = np.arange(likelihood.replicates)
    if likelihood.rows > 16 * LARGE and likelihood.replicates == 1:
        small = space_of(likelihood.take(slice(None, None, 16)), space.chain)
        guess = _climb_plain(small)
        if guess.status[0] == Status.MAXIMUM:
            runs = space.climb(space.locate(small.params(guess.x), {}), everyone, iterations=12)
            if runs.status[0] == Status.MAXIMUM:
                return runs
    return space.climb(least_squares(space), everyone)


def _best_plain(likelihood: Likelihood, chain: Chain, found: list[Found]) -> Coefficients:
    """Return each replicate's best fit without shapes, whose slopes the starts take over."""
    baseline = WEIBULL if chain.baseline.shapes else chain.baseline
    plain = Chain(baseline, (NONE, *filter(None, [chain.effect])), chain.clock)
    if not found or (chain.baseline.shapes and all(x.space.chain != plain for x in found)):
        found = [*found, _fit_plain(likelihood, plain)]
    best = np.argmax([each.runs.value for each in found], axis=0)
    params = np.array([each.space.params(each.runs.x) for each in found])
    return found[0].space.split(params[best, np.arange(likelihood.replicates)])


def _at_threshold(found: Found, limit: Limit) -> Found:
    """Return the runs that have followed the likelihood to a threshold, as the fits of its law."""
    runs = found.runs
    arrived = (runs.status == Status.EDGE) & found.space.at_threshold(runs.x)
    status = np.where(arrived, Status.MAXIMUM, Status.DROPPED)
    value = np.where(arrived, runs.value, -np.inf)
    return found._replace(limit=limit, runs=runs._replace(status=status, value=value))


def _climb_large(
    space: SearchSpace, fit: Coefficients, thinned: Likelihood, known: Array | None
) -> Found:
    """Search a thinned sample with the slopes held, and polish its best points on all rows.

    The slopes of the best polished point sharpen the picture, so the search is then repeated.
    """
    constants = list(space.constants.values())
    polished: list[Found] = []
    best, held = -np.inf, space.assemble(fit)
    for _ in range(1 if len(constants) == space.size else 3):
        if polished:
            thinned = thin(space.likelihood, space.split(held))
        small = space_of(thinned, space.chain)
        levels = {name: x for name, x in small.split(held[:, constants]).items() if name in fit}
        runs = small.climb(*place(small, Pilot(small.likelihood, levels)))
        chosen, spike = _promising(gather(None, small, runs))
        if polished:
            last = small.evaluate(held[:, constants], np.zeros(1, int))[0][0]
            if not (chosen := [i for i in chosen if runs.value[i] > last + 0.5]):
                break
        else:
            chosen = chosen + spike or [0]
        params = np.repeat(held, len(chosen), axis=0)
        params[:, constants] = small.params(runs.x[chosen])
        x = space.locate(params, small.coordinates(runs.x[chosen]))
        polished.append(gather(None, space, space.climb(x, np.zeros(len(x), int), known, 60)))
        runs = polished[-1].runs
        values = np.where(polished[-1].is_spike, -np.inf, runs.value)
        if not values.max() > best:
            break
        best, held = values.max(), space.params(runs.x[[values.argmax()]])
    support = np.concatenate([each.support for each in polished])
    return Found(None, space, Runs.join([each.runs for each in polished]), support)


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
    if space.chain.generator.late_weight is None:
        return Found(limit, space, runs, np.full(len(runs.x), np.nan))
    on_rows = partial(_support, space, space.params(runs.x), runs.owner)
    with np.errstate(all="ignore"):
        likelihood = space.likelihood
        parts = list(threads.in_order(on_rows, chunks(likelihood.rows), likelihood.suits_threads))
    return Found(limit, space, runs, np.sum(parts, axis=0))


def _support(space: SearchSpace, params: Array, owner: Ints, rows: slice) -> Array:
    """Return the late component's weight, summed over the failures among some rows."""
    likelihood, chain, late_weight = (
        space.likelihood,
        space.chain,
        space.chain.generator.late_weight,
    )
    assert late_weight is not None
    response = likelihood.response.take(rows)
    y, failures = log_times(response), np.atleast_2d(response.counts * response.failed)
    support, step = np.zeros(len(params)), CHUNK // y.shape[1]
    for part in (slice(i, i + step) for i in range(0, len(params), step)):
        values = likelihood.values(chain, params[part], rows)
        z = Law(chain, values).standardise(of_owner(y, owner[part]))[0] + likelihood.shift
        u = chain.baseline.cumhaz(z, *(values[name] for name in chain.baseline.names))
        weight = late_weight(u, *(values[name] for name in chain.generator.names))
        support[part] = np.sum(weight * of_owner(failures, owner[part]), axis=1)
    return support


def best_by_owner(runs: Runs, merit: Array) -> tuple[Ints, Array]:
    """Return each replicate's best run, and its merit."""
    order = np.lexsort((-merit, runs.owner))
    owner, is_first = runs.owner[order], np.ones(len(order), dtype=bool)
    is_first[1:] = owner[1:] != owner[:-1]
    first = order[is_first]
    return first, merit[first]


def choose(found: Sequence[Found]) -> tuple[Ints, Ints]:
    """Return, for each replicate, which of `found` holds its estimate and which run it is.

    If nothing qualifies, as when fixed shapes leave only a spike, it is the highest run inside.
    """
    if len(found) == 1 and len(found[0].runs.x) == 1:
        return np.zeros(1, int), np.zeros(1, int)
    runs, merits = np.array([best_by_owner(x.runs, x.merit()) for x in found]).transpose(1, 0, 2)
    which = merits.argmax(axis=0)
    run = runs[which, np.arange(len(which))].astype(int)
    nothing = np.isneginf(merits.max(axis=0))
    highest = best_by_owner(found[-1].runs, found[-1].runs.value)[0]
    return np.where(nothing, len(found) - 1, which), np.where(nothing, highest, run)
