"""Samples on which a model has no estimate, or an infinite one."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..data.observations import LOCATION
from ..data.response import Response
from ..errors import NoEstimateError
from ..families.law import Law
from ..families.records import EFFECT, SIGMA
from ..imports import keeping_filters
from ..numerics.arrays import Array, Mask, Rows
from .fitter import Fitter
from .orthonormal import Orthonormal
from .predictors import Predictor
from .specification import Specification


def faults(spec: Specification, response: Response, fixed: int) -> list[tuple[Mask, str]]:
    """Return each reason to have no estimate: where it holds, by replicate, and its message."""
    response = response.recorded
    lower, upper = np.atleast_2d(response.lower, response.upper)
    if response.weights is not None:
        # A row without weight counts as one that is open at both ends, which says nothing.
        used = response.weights > 0
        lower, upper = np.where(used, lower, 0.0), np.where(used, upper, np.inf)
    failed = upper < np.inf
    events = failed.sum(axis=1)
    if response.weights is not None:
        events = np.maximum(np.sum(response.weights * failed, axis=1), events)
    latest, earliest = lower.max(axis=1), upper.min(axis=1)
    coefficients = spec.slices[LOCATION].stop
    # With censored rows after it, a single failure still gives a baseline its sigma.
    lenient = not spec.shapes and spec.size == coefficients + 1
    needed = spec.size - fixed - lenient
    has_spread = spec.size - fixed > coefficients

    name = f"family {spec.family.name!r}"
    is_exact = lower == upper if response.weights is None else ~used | (lower == upper)
    tied = is_exact.all(axis=1) | (latest < earliest)
    crowded = (latest <= earliest) & has_spread
    remedy = (
        "so the spread of the law shrinks to nothing. Fix it with `fixed=`, or use "
        "family='exponential'."
    )
    found = [
        (
            events == 0,
            "There are no events: every row is censored, so the likelihood has no maximum. Check "
            "how the event column is coded. If nothing has failed yet, survmix.weibayes bounds "
            "the life for a known shape.",
        ),
        (
            latest == 0,
            "Every row is left-censored, so the likelihood has no maximum. Check the bounds.",
        ),
        (crowded & tied, f"All times are equal, or all intervals share a time, {remedy}"),
        (crowded, f"The only failures are at the largest time, {latest[0]:g}, {remedy}"),
        (
            events < needed,
            f"Too few events: {events[0]:g}, where this model of {name} needs at least {needed}. "
            "Use fewer covariates or a simpler family.",
        ),
    ]
    return found if spec.size > fixed else []


def check(spec: Specification, response: Response, fixed: int) -> None:
    """Raise if the sample has no estimate."""
    for holds, message in faults(spec, response, fixed):
        if holds[0]:
            raise NoEstimateError(message)


def _some_then_all(response: Response, about: int) -> Iterator[tuple[Rows, bool]]:
    """Yield a few of the rows that have weight, which clear most samples, and then all of them.

    The flag says that they are all.
    """
    weights = response.weights
    used = None if weights is None or weights.all() else np.flatnonzero(weights)
    count = len(response.lower if used is None else used)
    for step in dict.fromkeys([max(count // about, 1), 1]):
        yield slice(None, None, step) if used is None else used[::step], step == 1


def _main_bases(fitter: Fitter) -> list[Orthonormal]:
    """Return the bases of the predictors that the main formula feeds."""
    return [fitter.bases[name] for name in (LOCATION, EFFECT.name) if name in fitter.bases]


def _columns(predictors: list[Predictor], rows: Rows, count: int) -> Array:
    """Return some rows of predictors' columns, side by side."""
    found = [np.ones((count, x.size)) if x.matrix is None else x.matrix.T[rows] for x in predictors]
    return np.hstack(found)


def infinite_coefficients(fitter: Fitter, replicate: int = 0) -> dict[str, float]:
    """Return the location coefficients whose estimate is infinite, with their directions.

    That is so if they can move without changing any row that failed at a known time, while every
    censored row only gets likelier. A factor level without events is the usual case.
    """
    spec, main = fitter.spec, _main_bases(fitter)
    if all(basis.predictor.matrix is None for basis in main):
        return {}
    response = fitter.likelihood.response.pick(replicate)
    for chosen, whole in _some_then_all(response, 2000):
        some = response.take(chosen)
        columns = _columns([basis.predictor for basis in main], chosen, len(some.lower))
        side = (~some.failed * 1.0) - (some.lower == 0)
        informative = some.failed | (some.lower > 0)
        direction = _recession(columns[informative], side[informative])
        if direction is None and (whole or not _null_space(columns[informative]).size):
            return {}
    assert direction is not None
    working = np.zeros(spec.size)
    # The direction lengthens lives. The last of the predictors holds the slopes.
    blocks = np.split(
        direction, np.cumsum([basis.predictor.size for basis in main[:-1]], dtype=int)
    )
    blocks[-1] = spec.chain.slope_sign * blocks[-1]
    moves = [basis.back @ block for basis, block in zip(main, blocks, strict=True)]
    working[spec.slices[LOCATION]] = np.concatenate(moves)
    raw = spec.uncentre(working)[spec.slices[LOCATION]]
    effect = np.abs(raw) * np.abs(fitter.data.covariates.matrices[LOCATION]).max(axis=0)
    moving = np.flatnonzero(effect > 1e-6 * effect.max())
    return {spec.names[spec.reported_at(j)]: np.copysign(np.inf, raw[j]) for j in moving}


def lacks_sigma(fitter: Fitter, working: Array, converged: bool, replicate: int = 0) -> bool:
    """Return whether sigma runs to zero or is undetermined, in all rows or in a group.

    On censored rows the likelihood then levels off so fast that it looks like a maximum. The sign
    is that sigma can move without changing z at any bound where the law is still under way.
    """
    likelihood = fitter.likelihood
    if SIGMA.name not in fitter.bases or not likelihood.predictors[SIGMA.name].size:
        return False
    sample, narrowest = fitter.data.response.pick(replicate), 1e-12 if converged else 1e-6
    if not likelihood.predictors[SIGMA.name].varies:
        # One sigma that is not tiny is determined by any exact failure. That clears most fits.
        is_wide = working[fitter.spec.slices[SIGMA.name].start] > np.log(narrowest)
        if is_wide and (sample.exact & (sample.counts > 0)).any():
            return False
    for chosen, _ in _some_then_all(sample, 5000):
        response = sample.take(chosen)
        law = fitter.spec.law(working, fitter.data.covariates.take(chosen))
        sigma = law.values[SIGMA.name]
        if _is_point_mass(law, narrowest):
            return True
        location, spread = (
            _columns([basis.predictor for basis in bases], chosen, len(response.lower))
            for bases in (_main_bases(fitter), [fitter.bases[SIGMA.name]])
        )
        if not _null_space(spread[response.exact]).size:
            return False
        location = location * (sigma.mean() / sigma.T)
        rows = [np.hstack([0 * location, spread])[response.exact]]
        for bound in (response.lower, response.upper):
            live = response.exact | _is_under_way(law, bound)
            with np.errstate(divide="ignore"):
                z = law.standardise(np.log(bound))[0].T
            rows.append(np.hstack([location[live], z[live] * spread[live]]))
        if np.linalg.norm(_null_space(np.vstack(rows))[location.shape[1] :]) < 1e-4:
            return False
    return True


def _is_under_way(law: Law, times: Array) -> Mask:
    """Return where some, but not all, of those who will ever fail have failed."""
    with np.errstate(invalid="ignore", divide="ignore"):
        share = np.expm1(-law.at("cumhaz", times)[0]) / np.expm1(-np.atleast_2d(law.total)[0])
    return np.asarray((np.abs(share - 0.5) < 0.49999) & (times < np.inf))


def _is_point_mass(law: Law, width: float) -> bool:
    """Return whether some row's log time is spread less widely than this."""
    sigma = law.values[SIGMA.name]
    if law.chain.baseline.shapes and sigma.min() < width:
        # Near a threshold sigma is tiny only because z is spread so widely.
        with np.errstate(invalid="ignore"):
            sigma = sigma * np.fmax(law.solve_z(-1.0) - law.solve_z(-3.0), 1.0)
    return bool(sigma.min() < width)


def _null_space(rows: Array) -> Array:
    size, axes = np.linalg.eigh(rows.T @ rows)
    return axes[:, size <= 1e-12 * size[-1]]


def _recession(rows: Array, side: Array) -> Array | None:
    """Return a direction that moves rows only to their `side`, and as many as any does."""
    free = _null_space(rows[side == 0])
    if not free.size:
        return None
    moves = np.unique(np.round(side[side != 0, None] * rows[side != 0] @ free, 8), axis=0)
    moves = moves[np.abs(moves).max(axis=1) > 1e-6]
    if not len(moves):
        return None
    with keeping_filters("scipy.optimize"):
        from scipy import optimize, sparse
    count = len(moves)
    solution = optimize.linprog(
        np.r_[np.zeros(free.shape[1]), -np.ones(count)],
        A_ub=sparse.hstack([sparse.csr_array(-moves), sparse.eye_array(count)]),
        b_ub=np.zeros(count),
        bounds=[(-1e4, 1e4)] * free.shape[1] + [(0, 1)] * count,
    )
    return free @ solution.x[: free.shape[1]] if solution.success and solution.fun < -0.5 else None
