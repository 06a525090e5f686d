"""Whether one fit is nested in another, and the null law of their likelihood ratio."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..data.observations import LOCATION, Observations
from ..errors import ParameterError
from ..likelihood.estimate import Estimate
from ..numerics.arrays import Array, Seed
from ..numerics.column_space import is_spanned
from .fit import Fit
from .resampling import resample
from .special_cases import effects_of, form_of, lies_on_edge


def is_regular(small: Fit, large: Fit) -> bool:
    """Return whether the chi-square law holds for two fits. Raise if they are not nested."""
    on_edge = lies_on_edge(*(form_of(fit.spec, fit.estimate.fixed) for fit in (small, large)))
    if fault := next(_faults(small, large, on_edge is not None), None):
        raise ParameterError(
            f"The fits are not nested: {fault}. Rank them with survmix.compare instead."
        )
    return not on_edge


def _faults(small: Fit, large: Fit, is_special_case: bool) -> Iterator[str]:
    """Yield the reasons why one fit is not nested in another."""
    if not is_special_case:
        hint = " (a spline needs all the knots of the smaller)" * large.spec.family.is_spline
        yield f"{_law(small)} is not a special case of {_law(large)}{hint}"
    if large.estimate.free <= small.estimate.free:
        yield "they have the same number of parameters"
    inner, outer = (fit.spec.family.options.effects for fit in (small, large))
    alike = effects_of(small.spec, small.estimate.fixed, small.data.covariates.offset is not None)
    is_shifted = any(_free_columns(fit, LOCATION)[1].any() for fit in (small, large))
    if inner != outer and alike is not None and (outer not in alike or is_shifted):
        yield f"the smaller has effects={inner!r} and the larger effects={outer!r}"
    if small.data.sharing is not None and large.data.sharing is not None:
        pairs = np.column_stack([small.data.sharing.groups, large.data.sharing.groups])
        if any(len(np.unique(pairs, axis=0)) != len(np.unique(x)) for x in pairs.T):
            yield "their frailties are shared by different groups"
    for name in small.spec.slices:
        if not _is_spanned(small, large, name):
            yield f"the smaller has terms for the {name} that the larger lacks"
    if large.estimate.llf < small.estimate.llf - 1e-3:
        yield "the smaller fits better, so its estimate is not a regular fit of the larger"


def _law(fit: Fit) -> str:
    family, fixed = fit.spec.family, fit.estimate.fixed
    parts = [f"{name} = {value:g}" for name, value in fixed.items()]
    parts += [f"the {family.options.effects} scale"] * family.is_spline
    parts += [f"a {family.options.cure} cure"] * bool(family.options.cure)
    parts += ["a frailty"] * family.options.has_frailty
    return " with ".join(filter(None, [family.name, " and ".join(parts)]))


def _counterpart(small: Fit, large: Fit, name: str) -> str | None:
    """Return the larger model's name for a predictor of the smaller, if it has that one."""
    inner, outer = (fit.spec.family.options.knots for fit in (small, large))
    timing = small.spec.chain.timing_names
    if inner and outer and name in timing:
        # A spline's coefficients follow its knots, and their columns depend on the boundary.
        is_same = np.isclose(outer, inner[timing.index(name)], rtol=0, atol=1e-9)
        has_ends = np.allclose([inner[0], inner[-1]], [outer[0], outer[-1]])
        is_found = has_ends and is_same.any()
        return large.spec.chain.timing_names[is_same.argmax()] if is_found else None
    return name if name in large.spec.slices else None


def _is_spanned(small: Fit, large: Fit, name: str) -> bool:
    """Return whether the larger model can give a predictor every value that the smaller can."""
    if (other := _counterpart(small, large, name)) is None:
        return small.spec.is_constant(name)
    (inner, own), (outer, theirs) = _free_columns(small, name), _free_columns(large, other)
    return is_spanned(np.column_stack([inner, own - theirs]), outer)


def _free_columns(fit: Fit, name: str) -> tuple[Array, Array]:
    """Return a predictor's free columns, and what it adds besides them."""
    estimate, spec, covariates = fit.estimate, fit.spec, fit.data.covariates
    columns, part = spec.columns[name], spec.slices[name]
    matrix = covariates.matrices.get(name, np.ones((len(covariates), 1))) - columns.centre
    held = np.isin(spec.names, list(estimate.fixed))[spec.reported_at(np.arange(spec.size)[part])]
    held[:1] &= not columns.has_intercept
    offset = matrix[:, held] @ estimate.working[part][held]
    if name == LOCATION and covariates.offset is not None:
        offset = offset + covariates.offset
    return matrix[:, ~held], offset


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
