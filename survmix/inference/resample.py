"""Resampled data sets and their fits, a batch at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..data.observations import Observations
from ..errors import NoEstimateError
from ..likelihood import existence
from ..likelihood.estimate import Estimate
from ..likelihood.fitter import Fits, Fitter
from ..likelihood.specification import Specification
from ..likelihood.thinning import LARGE, pool
from ..numerics.newton import Status
from . import parallel
from .simulate import expand, has_whole_weights, simulate

_JACKKNIFE_GROUPS = 100


def batches(count: int, rows: int) -> list[int]:
    """Split replicates into batches whose memory does not depend on their number."""
    size = 1 if rows > LARGE else int(np.clip(2**14 // rows, 1, 250))
    return [min(size, count - start) for start in range(0, count, size)]


def refit(spec: Specification, data: Observations, fixed: Mapping[str, float]) -> Fits:
    """Fit each replicate with the estimator of ``fit()``. One without an estimate is NaN."""
    count = data.response.replicates
    hopeless = np.zeros(count, dtype=bool)
    for holds, _ in existence.faults(spec, data.response, len(fixed)):
        hopeless |= holds
    fits, good = Fits.empty(count, spec.size), np.flatnonzero(~hopeless)
    if len(good):
        response = data.response.pick(good if count > 1 else 0)
        try:
            fitter = Fitter(spec, replace(data, response=response), fixed)
            found = fitter.fit()
        except NoEstimateError:  # no replicate of the batch has the rows to identify a column
            return fits
        # A likelihood that levels off fast enough passes for a maximum.
        for i in np.flatnonzero(usable(found)).tolist():
            converged = found.status[i] == Status.MAXIMUM
            infinite = existence.infinite_coefficients(fitter, i)
            if infinite or existence.lacks_sigma(fitter, found.working[i], converged, i):
                found.status[i] = Status.FLAT
        for field, values in zip(fits, found, strict=True):
            field[good] = values
    return fits


def usable(fits: Fits) -> np.ndarray:
    """Return which replicates have an estimate. One at the end of a shape's range has."""
    return (fits.status == Status.MAXIMUM) | (fits.status == Status.EDGE)


def pooled(spec: Specification, fits: Fits) -> np.ndarray:
    """Return reported parameters, infinite where they diverge and NaN without an estimate."""
    found = np.full(fits.working.shape, np.nan)
    for i, limit in enumerate([None, *spec.family.limits], start=-1):
        mine = (fits.limit == i) & usable(fits)
        found[mine] = spec.pooled(fits.working[mine], limit)
    return found


def parametric(
    estimate: Estimate, data: Observations, count: int, rng: np.random.Generator
) -> Observations:
    """Simulate responses from the estimate. `data` has no weights."""
    law = estimate.spec.law(estimate.working, data.covariates)
    return replace(data, response=simulate(law, data.response, count, rng))


def _copies_are_units(data: Observations) -> bool:
    """Return whether each copy of a row is resampled on its own."""
    return data.clusters is None and has_whole_weights(data.response)


def nonparametric(
    _: Estimate, data: Observations, count: int, rng: np.random.Generator
) -> Observations:
    """Resample clusters, or rows. A resample is a set of weights, so each row stays whole."""
    weights = data.response.counts
    if _copies_are_units(data):
        total = weights.sum()
        return data.weighted(rng.multinomial(int(total), weights / total, count).astype(float))
    units = np.arange(len(data)) if data.clusters is None else data.clusters
    number = units.max() + 1
    return data.weighted(
        rng.multinomial(number, np.full(number, 1 / number), count)[:, units] * weights
    )


def prepare(data: Observations, method: str) -> Observations:
    """Return the data that a method resamples."""
    if method == "parametric":
        return expand(data)[0]
    return pool(data) if _copies_are_units(data) else data


METHODS = {"parametric": parametric, "nonparametric": nonparametric}


def replicate(
    estimate: Estimate,
    data: Observations,
    method: str,
    statistic: Callable[[Observations, np.random.Generator], Any],
    count: int,
    seed: Any,
    n_jobs: int | None,
    progress: bool,
) -> Iterator[Any]:
    """Yield a statistic of each batch of resamples."""
    data, root = prepare(data, method), parallel.entropy(seed)
    tasks = [
        (estimate, data, method, statistic, size, root, i)
        for i, size in enumerate(batches(count, len(data)))
    ]
    return parallel.run(_batch, tasks, n_jobs, progress, "bootstrap")


def _batch(
    estimate: Estimate,
    data: Observations,
    method: str,
    statistic: Callable,
    size: int,
    root: int,
    i: int,
) -> Any:
    rng = parallel.stream(root, i)
    return statistic(METHODS[method](estimate, data, size, rng), rng)


def refit_like(estimate: Estimate, data: Observations, _: Any = None) -> Fits:
    """Refit an estimate's model, without keeping covariances."""
    fits = refit(estimate.spec, data, estimate.fixed)
    return fits._replace(root=fits.root[:, :0].copy())


def jackknife(
    estimate: Estimate, data: Observations, n_jobs: int | None, progress: bool
) -> tuple[Fits, np.ndarray]:
    """Refit without each unit, or each of 100 random groups if there are more units than that.

    Return the fits and how many units each stands for.
    """
    data = prepare(data, "nonparametric")
    whole = _copies_are_units(data)
    units = np.arange(len(data)) if data.clusters is None else data.clusters
    number = units.max() + 1
    if number > _JACKKNIFE_GROUPS and not whole:
        units, number = (
            np.random.default_rng(0).permutation(number)[units] % _JACKKNIFE_GROUPS,
            _JACKKNIFE_GROUPS,
        )
    grouped = number > _JACKKNIFE_GROUPS
    sizes = batches(min(number, _JACKKNIFE_GROUPS), len(data))
    ends = np.cumsum(sizes)
    tasks = [
        (estimate, data, None if grouped else units, whole, np.arange(end - size, end))
        for size, end in zip(sizes, ends, strict=True)
    ]
    fits = Fits.join(list(parallel.run(_leave_out, tasks, n_jobs, progress, "jackknife")))
    return fits, data.response.counts if whole and not grouped else np.ones(len(fits.llf))


def _leave_out(
    estimate: Estimate,
    data: Observations,
    units: np.ndarray | None,
    whole: bool,
    groups: np.ndarray,
) -> Fits:
    weights = data.response.counts
    if units is None:
        # Deal each row's copies to the groups in turn, starting at a random one.
        first = np.random.default_rng(0).integers(_JACKKNIFE_GROUPS, size=len(data))
        removed = np.ceil(
            (weights - (groups[:, None] - first) % _JACKKNIFE_GROUPS) / _JACKKNIFE_GROUPS
        )
    else:
        removed = (units == groups[:, None]) * (1.0 if whole else weights)
    return refit_like(estimate, data.weighted(weights - removed))
