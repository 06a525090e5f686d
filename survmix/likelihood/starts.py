"""Starting points, taken from the data so that they move with units and covariates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..data.observations import LOCATION
from ..families.baselines import is_weibull
from ..families.family import invert
from ..families.plain import NONE
from ..families.records import SIGMA, Start
from .sample import Likelihood
from .search_space import SearchSpace


def log_times(likelihood: Likelihood) -> np.ndarray:
    """Return a log time for each row, with replicates down. It is -inf where nothing is known."""
    with np.errstate(divide="ignore"):
        times = np.atleast_2d(likelihood.response.typical)
        return np.log(times, out=times)


def least_squares(space: SearchSpace) -> np.ndarray:
    """Start a generator without shapes from a regression of log time, one for each replicate."""
    likelihood = space.likelihood
    location, sigma = likelihood.predictors[LOCATION], likelihood.predictors[SIGMA.name]
    y = log_times(likelihood) - location.offset
    weights = np.broadcast_to(
        likelihood.response.counts * np.isfinite(y), (likelihood.replicates, likelihood.rows)
    )
    y, total = np.where(np.isfinite(y), y, 0.0), weights.sum(axis=1, keepdims=True)
    x = np.zeros((likelihood.replicates, space.size))
    part = space.slices[LOCATION]
    if LOCATION in space.constants:
        x[:, :1] = np.vecdot(y, weights)[:, None] / total
        y = y - x[:, :1]
    if location.matrix is not None:
        # The columns are orthonormal, though not under the weights, so this is only near the fit.
        slopes = (y * (weights > 0)) @ location.matrix.T / likelihood.rows
        x[:, part] += slopes
        y = y - slopes @ location.matrix
    log_spread: Any = np.mean(sigma.offset)
    if SIGMA.name in space.constants:
        variance = np.vecdot(y * y, weights)[:, None] / total
        log_spread = 0.5 * np.log(np.where(variance > 0, variance, 1.0)) - 0.2
        x[:, [space.constants[SIGMA.name]]] = log_spread - np.mean(sigma.offset)
    if LOCATION in space.constants and space.generator is NONE and is_weibull(likelihood.baseline):
        # Given sigma the intercept has a closed form, and with it exp(z) cannot overflow.
        z = np.where(weights > 0, y * np.exp(-log_spread), -np.inf)
        top, events = z.max(axis=1, keepdims=True), np.vecdot(weights, likelihood.response.failed)
        with np.errstate(divide="ignore"):
            step = top + np.log(np.vecdot(np.exp(z - top), weights) / events)[:, None]
        x[:, :1] += np.exp(log_spread) * step
    return x


def failures_needed(likelihood: Likelihood) -> int:
    """Return how many failures the late component must carry at a regular maximum."""
    return 2 + max(likelihood.predictors[LOCATION].size, 1)


class Pilot:
    """The Kaplan-Meier estimate of log time less the slopes of a simple fit."""

    def __init__(self, likelihood: Likelihood, params: np.ndarray) -> None:
        self.likelihood, self.params = likelihood, params
        response, location = likelihood.response, likelihood.predictors[LOCATION]
        slopes = params[:, : location.size].copy()
        slopes[:, : int(location.has_constant)] = 0.0
        shape = (likelihood.replicates, likelihood.rows)
        y = np.broadcast_to(log_times(likelihood) - location(slopes), shape)
        leaving = np.broadcast_to(response.counts, shape)
        failing = leaving * response.failed
        if response.entry is not None:
            with np.errstate(divide="ignore"):
                entry = np.broadcast_to(np.log(response.entry) - location(slopes), shape)
            y, failing = np.hstack([y, entry]), np.hstack([failing, np.zeros(shape)])
            leaving = np.hstack([leaving, -leaving])
        order = np.argsort(y, axis=1, kind="stable")
        self._y, leaving, failing = (np.take_along_axis(a, order, 1) for a in (y, leaving, failing))
        at_risk = np.maximum(np.cumsum(leaving[:, ::-1], axis=1)[:, ::-1], failing)
        # Half a unit more at risk keeps the last step finite.
        steps = -np.log1p(-failing / (at_risk + 0.5 * min(1.0, np.mean(response.counts))))
        self._cumhaz = np.cumsum(steps, axis=1) - steps / 2
        self._failures = np.cumsum(failing, axis=1)

    def points(self, late: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Return y and log H at the failures that `Start.late` names, then at earlier ones."""
        total = self._failures[:, -1:]
        after = np.where(late < 1, late * total, late * failures_needed(self.likelihood))
        before = np.clip(total - after, 0.25 * total, total)
        wanted = np.hstack([before, 0.25 * before])
        where = np.array(
            [np.searchsorted(*pair) for pair in zip(self._failures, wanted, strict=True)]
        )
        where = np.minimum(where, self._y.shape[1] - 1)
        y = np.take_along_axis(self._y, where, 1)
        log_cumhaz = np.log(np.take_along_axis(self._cumhaz, where, 1))
        count = len(late)
        return y[:, :count], log_cumhaz[:, :count], y[:, count:], log_cumhaz[:, count:]


def place(
    space: SearchSpace, pilot: Pilot, starts: Sequence[Start]
) -> tuple[np.ndarray, np.ndarray]:
    """Pass each start's law through two points of the pilot. Return the points and owners."""
    likelihood, generator = space.likelihood, space.generator
    held = [j for j, name in enumerate(generator.names) if not likelihood.predictors[name].size]
    # With one of two shapes held, each start is also tried with its other coordinate moved to suit.
    is_doubled = len(held) == 1 and len(generator.shapes) == 2
    starts = [*starts] * (1 + is_doubled)
    owner = np.repeat(np.arange(likelihood.replicates), len(starts))
    with np.errstate(all="ignore"):
        y, log_cumhaz, early_y, early = pilot.points(np.array([start.late for start in starts]))
        coordinates = np.empty((len(owner), len(generator.shapes)))
        for i, start in enumerate(starts):
            for j, values in enumerate(start.point(log_cumhaz[:, i])):
                coordinates[i :: len(starts), j] = np.clip(values, *generator.coordinates[j])

        if is_doubled:
            (j,), moved = held, np.arange(len(owner)) % len(starts) >= len(starts) // 2
            predictor = likelihood.predictors[generator.names[j]]
            value = generator.shapes[j].link.forward(
                predictor.link.inverse(np.mean(predictor.offset))
            )
            coordinates[moved] = space.solve(coordinates[moved], 1 - j, j, value)

        params = np.zeros((len(owner), space.size))
        params[:, : pilot.params.shape[1]] = pilot.params[owner]
        shapes = []
        for name, linked in zip(generator.names, space.frame(coordinates).shapes, strict=True):
            predictor = likelihood.predictors[name]
            if name in space.constants:
                params[:, space.constants[name]] = linked
            else:
                linked = np.mean(predictor.offset)
            shapes.append(predictor.link.inverse(linked))

        targets = np.array([log_cumhaz.ravel(), early.ravel()])
        z, early_z = likelihood.baseline.solve(invert(generator, targets, shapes))
        log_sigma = np.mean(likelihood.predictors[SIGMA.name].offset)
        if SIGMA.name in space.constants:
            position = space.constants[SIGMA.name]
            matched = np.log((y - early_y).ravel() / (z - early_z)) - log_sigma
            params[:, position] = np.where(np.isfinite(matched), matched, params[:, position])
            log_sigma = log_sigma + params[:, position]
        if LOCATION in space.constants:
            params[:, 0] = y.ravel() - np.exp(log_sigma) * z
        return space.locate(params, coordinates), owner
