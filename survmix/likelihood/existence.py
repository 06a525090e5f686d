"""Samples on which a model has no estimate, or an infinite one."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..data.observations import LOCATION
from ..data.response import Response
from ..errors import NoEstimateError
from ..families.records import SIGMA
from ..imports import load
from .fitter import Fitter
from .specification import Specification


def faults(spec: Specification, response: Response, fixed: int) -> list[tuple[np.ndarray, str]]:
    """Return each reason to have no estimate: where it holds, by replicate, and its message."""
    lower, upper, weights = (
        np.atleast_2d(x) for x in (response.lower, response.upper, response.counts)
    )
    used = weights > 0
    failed = used & (upper < np.inf)
    events = np.maximum(np.sum(weights * failed, axis=1), failed.sum(axis=1))
    latest = np.where(used, lower, 0.0).max(axis=1)
    earliest = np.where(used, upper, np.inf).min(axis=1)
    coefficients = spec.slices[LOCATION].stop
    # With censored rows after it, a single failure still gives a baseline its sigma.
    lenient = not spec.shapes and spec.size == coefficients + 1
    needed = spec.size - fixed - lenient
    has_spread = spec.size - fixed > coefficients

    name = f"family {spec.family.name!r}"
    tied = (~used | (lower == upper)).all(axis=1) | (latest < earliest)
    crowded = (latest <= earliest) & has_spread
    remedy = (
        "so the spread of the law shrinks to nothing. Fix it with `fixed=`, or use "
        "family='exponential'."
    )
    found = [
        (
            events == 0,
            "There are no events: every row is censored, so the likelihood has no maximum. Check "
            "how the event column is coded.",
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


def _some_then_all(response: Response, about: int) -> Iterator[tuple[Any, bool]]:
    """Yield a few of the rows that have weight, which clear most samples, and then all of them.

    The flag says that they are all.
    """
    used = None if response.counts.all() else np.flatnonzero(response.counts)
    count = len(response.lower if used is None else used)
    for step in dict.fromkeys([max(count // about, 1), 1]):
        yield slice(None, None, step) if used is None else used[::step], step == 1


def infinite_coefficients(fitter: Fitter, replicate: int = 0) -> dict[str, float]:
    """Return the location coefficients whose estimate is infinite, with their directions.

    That is so if they can move without changing any row that failed at a known time, while every
    censored row only gets likelier. A factor level without events is the usual case.
    """
    spec, basis = fitter.spec, fitter.bases[LOCATION]
    matrix = basis.predictor.matrix
    if matrix is None:
        return {}
    response = fitter.data.response.pick(replicate)
    for chosen, whole in _some_then_all(response, 2000):
        some, columns = response.take(chosen), matrix.T[chosen]
        side = (~some.failed * 1.0) - (some.lower == 0)
        informative = some.failed | (some.lower > 0)
        direction = _recession(columns[informative], side[informative])
        if direction is None and (whole or not _null_space(columns[informative]).size):
            return {}
    assert direction is not None
    working = np.zeros(spec.size)
    working[spec.slices[LOCATION]] = basis.back @ direction
    raw = spec.uncentre(working)[spec.slices[LOCATION]]
    effect = np.abs(raw) * np.abs(fitter.data.covariates.matrices[LOCATION]).max(axis=0)
    moving = np.flatnonzero(effect > 1e-6 * effect.max())
    return {spec.names[spec.reported_at(j)]: np.copysign(np.inf, raw[j]) for j in moving}


def lacks_sigma(fitter: Fitter, working: np.ndarray, converged: bool, replicate: int = 0) -> bool:
    """Return whether sigma runs to zero or is undetermined, in all rows or in a group.

    On censored rows the likelihood then levels off so fast that it looks like a maximum. The sign
    is that sigma can move without changing z at any bound where survival is neither 0 nor 1.
    """
    likelihood = fitter.likelihood
    if not likelihood.predictors[SIGMA.name].size:
        return False
    sample = fitter.data.response.pick(replicate)
    for chosen, _ in _some_then_all(sample, 5000):
        response = sample.take(chosen)
        law = fitter.spec.law(working, fitter.data.covariates.take(chosen))
        if law.sigma.min() < (1e-12 if converged else 1e-6):
            return True
        location, spread = (
            np.ones((len(response.lower), p.size)) if p.matrix is None else p.matrix.T[chosen]
            for p in (likelihood.predictors[LOCATION], likelihood.predictors[SIGMA.name])
        )
        if not _null_space(spread[response.exact]).size:
            return False
        location = location * (law.sigma.mean() / law.sigma.T)
        rows = [np.hstack([0 * location, spread])[response.exact]]
        for bound in (response.lower, response.upper):
            live = response.exact | (np.abs(np.exp(-law.at("cumhaz", bound)[0]) - 0.5) < 0.49999)
            rows.append(np.hstack([location[live], law.standardise(bound).T[live] * spread[live]]))
        if np.linalg.norm(_null_space(np.vstack(rows))[location.shape[1] :]) < 1e-4:
            return False
    return True


def _null_space(rows: np.ndarray) -> np.ndarray:
    size, axes = np.linalg.eigh(rows.T @ rows)
    return axes[:, size <= 1e-12 * size[-1]]


def _recession(rows: np.ndarray, side: np.ndarray) -> np.ndarray | None:
    """Return a direction that moves rows only to their `side`, and as many as any does."""
    free = _null_space(rows[side == 0])
    if not free.size:
        return None
    moves = np.unique(np.round(side[side != 0, None] * rows[side != 0] @ free, 8), axis=0)
    moves = moves[np.abs(moves).max(axis=1) > 1e-6]
    if not len(moves):
        return None
    sparse, count = load("scipy.sparse"), len(moves)
    solution = load("scipy.optimize").linprog(
        np.r_[np.zeros(free.shape[1]), -np.ones(count)],
        A_ub=sparse.hstack([sparse.csr_array(-moves), sparse.eye_array(count)]),
        b_ub=np.zeros(count),
        bounds=[(-1e4, 1e4)] * free.shape[1] + [(0, 1)] * count,
    )
    return free @ solution.x[: free.shape[1]] if solution.success and solution.fun < -0.5 else None
