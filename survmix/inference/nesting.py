"""Whether one fit is nested in another, and the null law of their likelihood ratio."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..data.observations import LOCATION, Observations
from ..errors import ParameterError
from ..families.baselines import LOGLOGISTIC, is_weibull
from ..families.family import Family
from ..families.plain import NONE
from ..likelihood.estimate import Estimate
from ..numerics.arrays import Array, Seed
from . import resample


def _families(small: Family, large: Family) -> bool | None:
    """Return whether the chi-square law holds, or None if the families are not nested."""
    inner, outer = small.generator, large.generator
    frees_sigma = (
        is_weibull(small.baseline) and is_weibull(large.baseline) and large.baseline.sigma is None
    )
    if small.baseline is large.baseline or frees_sigma:
        if inner is outer:
            return True
        if inner is NONE:
            # One shape gives the baseline at a regular point. Two leave a ridge or an edge.
            return len(outer.shapes) == 1
        if inner.name in (*outer.contains, *(limit.chain.generator.name for limit in large.limits)):
            return False
    has_corner = any(limit.diverges for limit in large.limits)
    return False if inner is NONE and small.baseline is LOGLOGISTIC and has_corner else None


def _free_columns(
    estimate: Estimate, data: Observations, name: str
) -> tuple[np.ndarray, np.ndarray]:
    """Return a predictor's free columns, and what it adds besides them."""
    spec, rows = estimate.spec, len(data)
    if name not in spec.slices:
        return np.empty((rows, 0)), np.zeros(rows)
    columns, part = spec.columns[name], spec.slices[name]
    matrix = data.covariates.matrices.get(name, np.ones((rows, 1))) - columns.centre
    held = np.isin(spec.names, list(estimate.fixed))[spec.reported_at(np.arange(spec.size)[part])]
    held[:1] &= not columns.has_intercept
    offset = matrix[:, held] @ estimate.working[part][held]
    if name == LOCATION and data.covariates.offset is not None:
        offset = offset + data.covariates.offset
    return matrix[:, ~held], offset


def is_regular(
    small: Estimate, small_data: Observations, large: Estimate, large_data: Observations
) -> bool:
    """Return whether the chi-square law holds for two fits. Raise if they are not nested."""
    regular = _families(small.spec.family, large.spec.family)
    fault = None
    if regular is None:
        fault = f"{small.spec.family.name} is not a special case of {large.spec.family.name}"
    elif large.free <= small.free:
        fault = "they have the same number of parameters"
    for name, value in large.fixed.items():
        is_slope = large.spec.slopes[large.spec.names.index(name)]
        if not is_slope and name in small.spec.names and small.fixed.get(name) != value:
            fault = f"the larger fixes {name} and the smaller does not fix it alike"
    for name in small.spec.slices:
        (inner, own), (outer, other) = (
            _free_columns(small, small_data, name),
            _free_columns(large, large_data, name),
        )
        wanted = np.column_stack([inner, own - other])
        outer = np.linalg.qr(outer)[0]
        left = np.linalg.norm(wanted - outer @ (outer.T @ wanted), axis=0)
        if name in large.spec.slices and np.any(
            left > 1e-6 * np.linalg.norm(wanted, axis=0) + 1e-12
        ):
            fault = f"the smaller has terms for the {name} that the larger lacks"
    if fault is None and large.llf < small.llf - 1e-3:
        fault = "the smaller fits better, so its estimate is not a regular fit of the larger"
    if fault:
        raise ParameterError(
            f"The fits are not nested: {fault}. Rank them with survmix.compare instead."
        )
    newly_fixed = {name: value for name, value in small.fixed.items() if name not in large.fixed}
    on_edge = any(newly_fixed.get(shape.name) in shape.canonical for shape in small.spec.shapes)
    return bool(regular) and not on_edge


def _ratios(
    small: Estimate, large: Estimate, large_data: Observations, data: Observations
) -> Array:
    null = resample.refit_like(small, data)
    full = resample.refit_like(large, replace(large_data, response=data.response))
    return 2 * (full.llf - null.llf)[resample.usable(null) & resample.usable(full)]


def null_ratios(
    small: Estimate,
    small_data: Observations,
    large: Estimate,
    large_data: Observations,
    count: int,
    seed: Seed,
    n_jobs: int | None,
    progress: bool,
) -> Array:
    """Return the likelihood-ratio statistics of samples simulated from the smaller fit."""
    small_data, large_data = resample.prepare_pair(small_data, large_data)
    statistic, run = partial(_ratios, small, large, large_data), (count, seed, n_jobs, progress)
    return np.concatenate(
        list(resample.replicate(small, small_data, "parametric", statistic, *run))
    )
