"""Smaller samples with the same likelihood, exactly or nearly."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..data.centre import equal_runs
from ..data.observations import Observations
from ..numerics import threads
from ..numerics.arrays import Array, Ints, Mask
from .sample import Likelihood
from .starts import Coefficients, delays, log_times

#: With more distinct rows than this, the search runs on a thinned sample.
LARGE = 5000
_KEPT = 1200
_TAIL = 150


def pool(data: Observations) -> Observations:
    """Drop rows without weight, merge equal rows and sort them.

    The order of the rows, and whether repeats came as weights, then cannot affect the search.
    A large sample with few repeats is not worth sorting, and rows that share a frailty stay.
    """
    weights = data.response.weights
    if weights is not None and not (used := np.atleast_2d(weights).any(axis=0)).all():
        data = data.take(np.flatnonzero(used))
    bounds = [x for name, x in data.response.arrays().items() if name != "weights"]
    if data.sharing is not None or any(array.ndim > 1 for array in bounds):
        return data
    keys = [*bounds, *(column for x in data.covariates.matrices.values() for column in x.T)]
    if data.covariates.offset is not None:
        keys.append(data.covariates.offset)
    if len(data) > 4 * LARGE:
        probe = slice(None, None, len(data) // LARGE)
        if len(equal_runs([key[probe] for key in keys])[1]) > 0.9 * LARGE:
            return data
    order, first = equal_runs(keys)
    weights = np.add.reduceat(data.response.counts[..., order], first, axis=-1)
    return replace(data, clusters=None, units=None).take(order[first]).weighted(weights)


def thin(likelihood: Likelihood, fit: Coefficients) -> Likelihood:
    """Return a weighted sample of independent rows, in which only the constants are free.

    Failures and censored rows are each sorted by residual and cut into runs, and the middle row
    of a run carries its weight. Runs shrink to single rows in both tails, where the shapes are
    decided.
    """
    held = {}
    for name, predictor in likelihood.predictors.items():
        offset = predictor.offset
        if predictor.matrix is not None and name in fit:
            slopes = fit[name].copy()
            slopes[:, : predictor.is_free] = 0.0
            offset = np.ravel(predictor(slopes))
        held[name] = predictor._replace(size=int(predictor.is_free), matrix=None, offset=offset)
    response = likelihood.response
    residual = log_times(response)[0]
    residual -= np.ravel(delays(likelihood, fit))
    groups = [x for x in (response.failed, ~response.failed) if x.any()]
    stand_ins = threads.in_order(partial(_stand_ins, residual, np.ravel(response.counts)), groups)
    kept, weights = map(np.concatenate, zip(*stand_ins, strict=True))
    sample = replace(response.take(kept), weights=weights)
    predictors = {name: predictor.take(kept) for name, predictor in held.items()}
    return Likelihood(sample, predictors, likelihood.clock, likelihood.shift)


def _stand_ins(residual: Array, counts: Array, group: Mask) -> tuple[Ints, Array]:
    """Return the middle row of each run of a group's rows, and the weight of the run."""
    order = np.flatnonzero(group)
    order, count = order[np.argsort(residual[order])], len(order)
    graded = np.geomspace(1, count, _TAIL).astype(int)
    edges = np.unique(np.r_[np.linspace(0, count, _KEPT // 2).astype(int), graded, count - graded])
    return order[(edges[:-1] + edges[1:]) // 2], np.add.reduceat(counts[order], edges[:-1])
