"""Resampled data sets and their fits, a batch at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from ...data.observations import Covariates, Observations
from ...data.weights import has_whole_weights, unit_weight
from ...errors import NoEstimateError
from ...families.chain import Limit
from ...likelihood import existence
from ...likelihood.estimate import Estimate
from ...likelihood.fitter import Fits, Fitter
from ...likelihood.specification import Specification
from ...likelihood.thinning import LARGE, pool
from ...numerics.arrays import Array, Ints, Mask, Seed
from ...numerics.newton import Status
from .. import parallel
from ..units import Independent, join
from .simulate import expand, simulate

_JACKKNIFE_GROUPS = 100
T = TypeVar("T")


def batches(count: int, rows: int) -> list[int]:
    """Split replicates into batches whose memory does not depend on their number."""
    size = 1 if rows > LARGE else int(np.clip(2**14 // rows, 1, 250))
    return [min(size, count - start) for start in range(0, count, size)]


def refit(
    spec: Specification, data: Observations, fixed: Mapping[str, float], only: Limit | None = None
) -> Fits:
    """Fit each replicate as ``fit()`` does, or `only` at a limit. One with no estimate is NaN."""
    count = data.response.replicates
    hopeless = np.zeros(count, dtype=bool)
    for holds, _ in existence.faults(spec, data.response, len(fixed)):
        hopeless |= holds
    fits, good = Fits.empty(count, spec.size), np.flatnonzero(~hopeless)
    if len(good):
        response = data.response.pick(good if count > 1 else 0)
        try:
            fitter = Fitter(spec, replace(data, response=response), fixed)
            found = fitter.fit() if only is None else fitter.finish(fitter.search(only=only))
        except NoEstimateError:  # no replicate of the batch has the rows to identify a column
            return fits
        # A likelihood that levels off fast enough passes for a maximum.
        for i in np.flatnonzero(usable(found) & _may_level_off(fitter, found)).tolist():
            converged = found.status[i] == Status.MAXIMUM
            infinite = existence.infinite_coefficients(fitter, i)
            if infinite or existence.lacks_sigma(fitter, found.working[i], converged, i):
                found.status[i] = Status.FLAT
        for field, values in zip(fits, found, strict=True):
            field[good] = values
    return fits


def _may_level_off(fitter: Fitter, found: Fits) -> Mask:
    """Return which replicates need the checks of `existence`, which take one at a time.

    Nearly all are cleared at once: their exact failures identify every column, and their law is
    not close to a point mass.
    """
    data, count = fitter.data, len(found.llf)
    if count == 1:
        return np.ones(1, dtype=bool)
    exact = np.broadcast_to(data.response.exact & (data.response.counts > 0), (count, len(data)))
    is_clear = np.ones(count, dtype=bool) & exact.any(axis=1)
    for matrix in (x for x in data.covariates.matrices.values() if x.size):
        basis = np.linalg.qr(matrix).Q
        is_clear &= np.linalg.eigvalsh((basis.T * exact[:, None, :]) @ basis)[:, 0] > 1e-8
    with np.errstate(all="ignore"):
        law = fitter.spec.law(found.working, data.covariates)
        is_clear &= np.all(law.log_time(-1.0) - law.log_time(-3.0) > 1e-3, axis=1)
    return ~is_clear


def usable(fits: Fits) -> Mask:
    """Return which replicates have an estimate. One at the end of a shape's range has."""
    return np.isin(fits.status, [Status.MAXIMUM, Status.EDGE])


def pooled(spec: Specification, fits: Fits) -> Array:
    """Return reported parameters, infinite where they diverge and NaN without an estimate."""
    found = np.full(fits.working.shape, np.nan)
    for i, limit in enumerate([None, *spec.family.limits], start=-1):
        mine = (fits.limit == i) & usable(fits)
        found[mine] = spec.pooled(fits.working[mine], limit)
    return found


def refit_like(estimate: Estimate, data: Observations, only: Limit | None = None) -> Fits:
    """Refit an estimate's model, without keeping covariances."""
    fits = refit(estimate.spec, data, estimate.fixed, only)
    return fits._replace(root=fits.root[:, :0].copy())


def of_corner(estimate: Estimate) -> Mask:
    """Return which parameters are those of a corner's law, because the family's own diverge."""
    spec, working = estimate.spec, estimate.working
    return np.asarray(spec.pooled(working, estimate.limit) != spec.reported(working))


class Refits(NamedTuple):
    """Each replicate's best fit, and its parameters on the terms of the estimate's.

    At a corner the estimate's intercept and sigma are those of another law. A replicate's then
    come from its own fit of that law.
    """

    fits: Fits
    params: Array

    @classmethod
    def of(cls, estimate: Estimate, data: Observations) -> Refits:
        """Refit a batch."""
        spec, fits = estimate.spec, refit_like(estimate, data)
        params = pooled(spec, fits)
        if (own := of_corner(estimate)).any():
            corner = refit_like(estimate, data, estimate.limit)
            params[:, own] = spec.reported(corner.working)[:, own]
            fits.status[~usable(corner)] = Status.DROPPED
        for name in estimate.fixed.keys() & spec.names:
            params[:, spec.names.index(name)] = estimate.fixed[name]
        params[~usable(fits)] = np.nan
        return cls(fits, params)

    @classmethod
    def join(cls, batches: Sequence[Refits]) -> Refits:
        """Return batches as one."""
        fits, params = zip(*batches, strict=True)
        return cls(Fits.join(fits), np.concatenate(params))


def parametric(
    estimate: Estimate, data: Observations, count: int, rng: np.random.Generator
) -> Observations:
    """Simulate responses from the estimate, for data that `prepare` gave."""
    law = estimate.spec.law(estimate.working, data.covariates)
    return replace(data, response=simulate(law, data, count, rng))


def nonparametric(
    _: Estimate, data: Observations, count: int, rng: np.random.Generator
) -> Observations:
    """Resample clusters, units or rows. A resample is a set of weights, so each stays whole."""
    independent = Independent.of(data)
    total = independent.copies.sum()
    drawn = rng.multinomial(int(total), independent.copies / total, count)
    return data.weighted(independent.weights(drawn.astype(float)) / unit_weight(data.response))


def prepare(data: Observations, method: str) -> Observations:
    """Return the data that a method resamples, in a form that does not depend on how it came."""
    if method == "parametric":
        return expand(data)[0]
    joined = join(data)
    data = replace(joined.data, units=None) if joined.units.are_rows else joined.data
    return pool(data) if data.independent is None and has_whole_weights(data.response) else data


def prepare_pair(first: Observations, second: Observations) -> tuple[Observations, Observations]:
    """Prepare two models' views of the same rows for the parametric method, with the same rows."""
    pair = first.covariates, second.covariates
    columns = [x for each in pair for x in (*each.matrices.values(), each.offset) if x is not None]
    either = Covariates(dict.fromkeys(first.covariates.matrices, np.column_stack(columns)))
    units = second.units if first.units is None else first.units
    sharing = first.sharing or second.sharing
    both, rows = expand(replace(first, covariates=either, units=units, sharing=sharing))

    def view(data: Observations) -> Observations:
        covariates = data.covariates.take(rows)
        return replace(both, covariates=covariates, sharing=data.sharing and both.sharing)

    return view(first), view(second)


METHODS = {"parametric": parametric, "nonparametric": nonparametric}


def replicate(
    estimate: Estimate,
    data: Observations,
    method: str,
    statistic: Callable[[Observations], T],
    count: int,
    seed: Seed,
    n_jobs: int | None,
    progress: bool,
) -> Iterator[T]:
    """Yield a statistic of each batch of resamples of data that `prepare` gave."""
    root = parallel.entropy(seed)
    tasks = [
        (estimate, data, method, statistic, size, root, i)
        for i, size in enumerate(batches(count, len(data)))
    ]
    return parallel.run(_batch, tasks, n_jobs, progress, "bootstrap")


def _batch(
    estimate: Estimate,
    data: Observations,
    method: str,
    statistic: Callable[[Observations], T],
    size: int,
    root: int,
    i: int,
) -> T:
    return statistic(METHODS[method](estimate, data, size, parallel.stream(root, i)))


def jackknife(
    estimate: Estimate, data: Observations, n_jobs: int | None, progress: bool
) -> tuple[Refits, Array]:
    """Refit without each unit, or each of 100 random sets if there are more units than that.

    Return the fits and how many units each stands for.
    """
    data = prepare(data, "nonparametric")
    copies = Independent.of(data).copies
    counts = copies[copies > 0]
    if len(counts) > _JACKKNIFE_GROUPS:
        counts = np.ones(_JACKKNIFE_GROUPS)
    parts = np.split(np.arange(len(counts)), np.cumsum(batches(len(counts), len(data)))[:-1])
    tasks = [(estimate, data, sets) for sets in parts]
    return Refits.join(list(parallel.run(_leave_out, tasks, n_jobs, progress, "jackknife"))), counts


def _leave_out(estimate: Estimate, data: Observations, sets: Ints) -> Refits:
    """Refit without each of some of the jackknife's sets."""
    independent = Independent.of(data)
    present = np.flatnonzero(independent.copies)
    left = np.tile(independent.copies, (len(sets), 1))
    if len(present) <= _JACKKNIFE_GROUPS:
        left[np.arange(len(sets)), present[sets]] -= 1
    else:
        # Deal each group's copies to the sets in turn, starting at a random one.
        first = np.random.default_rng(0).permutation(len(present))
        turn = (sets[:, None] - first) % _JACKKNIFE_GROUPS
        left[:, present] -= np.ceil((left[:, present] - turn) / _JACKKNIFE_GROUPS)
    weights = independent.weights(left) / unit_weight(data.response)
    return Refits.of(estimate, data.weighted(weights))
