"""Smaller samples with the same likelihood, exactly or nearly."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data.observations import LOCATION, Observations
from ..families.records import Generator
from .sample import Likelihood
from .starts import log_times

#: With more distinct rows than this, the search runs on a thinned sample.
LARGE = 5000
_KEPT = 1200
_TAIL = 150


def pool(data: Observations) -> Observations:
    """Drop rows without weight, merge equal rows and sort them.

    The order of the rows, and whether repeats came as weights, then cannot affect the search.
    A large sample with few repeats is not worth sorting.
    """
    weights = data.response.weights
    if weights is not None and not (used := np.atleast_2d(weights).any(axis=0)).all():
        data = data.take(np.flatnonzero(used))
    bounds = replace(data.response, weights=None).arrays().values()
    if any(array.ndim > 1 for array in bounds):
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
    return replace(data, clusters=None).take(order[first]).weighted(weights)


def equal_runs(keys: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return the order that sorts rows, and where in it each run of equal rows begins."""
    order = np.lexsort(keys[::-1])
    new = np.zeros(len(order), dtype=bool)
    new[0] = True
    for key in keys:
        ordered = key[order]
        new[1:] |= ordered[1:] != ordered[:-1]
    return order, np.flatnonzero(new)


def thin(likelihood: Likelihood, generator: Generator, params: np.ndarray) -> Likelihood:
    """Return a weighted sample in which only the constants are free.

    Failures and censored rows are each sorted by residual and cut into runs, and the middle row
    of a run carries its weight. Runs shrink to single rows in both tails, where the shapes are
    decided.
    """
    held = {}
    for name, part in likelihood.slices(generator).items():
        predictor = likelihood.predictors[name]
        constant = int(predictor.has_constant and predictor.size > 0)
        slopes = params[:, part].copy()
        slopes[:, :constant] = 0.0
        offset = predictor.offset if predictor.matrix is None else predictor(slopes)[0]
        held[name] = predictor._replace(size=constant, matrix=None, offset=offset)
    residual = log_times(likelihood)[0]
    residual -= held[LOCATION].offset
    response, rows, weights = likelihood.response, [], []
    by_residual = np.argsort(residual)
    del residual
    failed = response.failed[by_residual]
    for group in (failed, ~failed):
        order, count = by_residual[group], int(group.sum())
        if not count:
            continue
        graded = np.geomspace(1, count, _TAIL).astype(int)
        edges = np.unique(
            np.r_[np.linspace(0, count, _KEPT // 2).astype(int), graded, count - graded]
        )
        rows.append(order[(edges[:-1] + edges[1:]) // 2])
        weights.append(np.add.reduceat(response.counts.ravel()[order], edges[:-1]))
    kept = np.concatenate(rows)
    sample = replace(response.take(kept), weights=np.concatenate(weights))
    predictors = {name: predictor.take(kept) for name, predictor in held.items()}
    return Likelihood(sample, likelihood.baseline, predictors, likelihood.shift)
