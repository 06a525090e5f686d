"""Starting points, taken from the data so that they move with units and covariates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ..data.observations import LOCATION
from ..data.response import Response
from ..families.baselines import is_weibull
from ..families.chain import undo
from ..families.clocks import LINEAR
from ..families.plain import NONE
from ..families.records import EFFECT, Part, Start, Step, starts_at
from ..numerics.arrays import Array, Ints, Numbers
from .sample import Likelihood
from .search_space import SearchSpace, bisect, shapes_at

#: The coefficients of some predictors, with one line for each replicate.
Coefficients = Mapping[str, Array]


def log_times(response: Response) -> Array:
    """Return a log time for each row, with replicates down. It is -inf where nothing is known."""
    with np.errstate(divide="ignore"):
        times = np.atleast_2d(response.typical)
        return np.asarray(np.log(times, out=times))


def least_squares(space: SearchSpace) -> Array:
    """Start a chain without shapes from a regression of log time, one for each replicate."""
    likelihood, chain = space.likelihood, space.chain
    location, is_linear = likelihood.predictors[LOCATION], chain.clock == LINEAR
    y = log_times(likelihood.response) - (location.offset if is_linear else 0.0)
    is_known = np.isfinite(y)
    weights = np.multiply(
        likelihood.response.counts, is_known, out=np.empty((likelihood.replicates, likelihood.rows))
    )
    y, total = np.where(is_known, y, 0.0), weights.sum(axis=1, keepdims=True)
    params, centre = np.zeros((likelihood.replicates, space.size)), np.zeros((len(weights), 1))
    if LOCATION in space.constants:
        centre = (y * weights).sum(axis=1, keepdims=True) / total
        y = y - centre
    if location.matrix is not None and is_linear:
        # The columns are orthonormal, though not under the weights, so this is only near the fit.
        params[:, space.slices[LOCATION]] = slopes = (
            (y * (weights > 0)) @ location.matrix.T / likelihood.rows
        )
        y = y - slopes @ location.matrix
    variance = (y * y * weights).sum(axis=1, keepdims=True) / total
    spread = _set_spread(space, params, np.sqrt(np.where(variance > 0, variance, 1.0))[:, 0] / 1.22)
    centre = centre[:, 0] + (space.level(LOCATION, params) if is_linear else 0.0)
    if chain.generator is NONE and is_weibull(chain.baseline):
        # Given the spread the intercept has a closed form, and with it exp(z) cannot overflow.
        z = np.where(weights > 0, y / spread[:, None], -np.inf)
        top = z.max(axis=1, keepdims=True)
        events = (weights * likelihood.response.failed).sum(axis=1)
        with np.errstate(divide="ignore"):
            centre += spread * (
                top[:, 0] + np.log((np.exp(z - top) * weights).sum(axis=1) / events)
            )
    at_centre: Array = np.zeros(len(params))
    if chain.effect is not None and (effect := space.level(EFFECT.name, params)).any():
        # An offset has moved the mean row, which is what the centre describes.
        with np.errstate(all="ignore"):
            level = np.log(chain.terms(at_centre, {EFFECT.name: 0.0}).cumhaz)
            at_centre = chain.solve(level, {EFFECT.name: effect})
    _set_location(space, params, centre, at_centre, spread)
    return space.locate(params, {})


def _set_spread(space: SearchSpace, params: Array, spread: Array) -> Array:
    """Give z this scale in log time where it is finite and free to take it. Return its scale."""
    name, is_linear = space.chain.timing_names[0], space.chain.clock == LINEAR
    if name in space.constants:
        wanted = np.log(spread) if is_linear else 1 / spread
        step = wanted - space.level(name, params)
        params[:, space.constants[name]] += np.where(np.isfinite(step) & (spread > 0), step, 0.0)
    level = space.level(name, params)
    return np.exp(level) if is_linear else 1 / level


def _set_location(space: SearchSpace, params: Array, y: Array, z: Array, spread: Array) -> None:
    """Make the mean row's z take a value at a log time, if the location is free."""
    if LOCATION in space.constants:
        wanted = y - spread * z if space.chain.clock == LINEAR else z - y / spread
        params[:, space.constants[LOCATION]] += wanted - space.level(LOCATION, params)


def failures_needed(likelihood: Likelihood) -> int:
    """Return how many failures the late component must carry at a regular maximum."""
    main = (likelihood.predictors.get(name) for name in (LOCATION, EFFECT.name))
    return 2 + max(sum(predictor.size for predictor in main if predictor), 1)


def delays(likelihood: Likelihood, fit: Coefficients) -> Numbers:
    """Return roughly how much the covariates add to each row's log time, under a simple fit."""
    predictors, clock = likelihood.predictors, likelihood.clock
    is_linear = clock == LINEAR
    name = EFFECT.name if EFFECT.name in predictors else LOCATION
    if name not in fit or not predictors[name].varies:
        return 0.0
    departures = predictors[name].departures(fit[name])
    if is_linear and name == LOCATION:
        return departures
    timing = (predictors[x.name].level(fit[x.name])[:, None] for x in clock.parameters)
    return -clock.spread(*(map(np.exp, timing) if is_linear else timing)) * departures


class Pilot:
    """The Kaplan-Meier estimate of log time at the mean row, by the slopes of a simple fit."""

    def __init__(self, likelihood: Likelihood, fit: Coefficients) -> None:
        self.likelihood, self.fit = likelihood, fit
        response, delay = likelihood.response, delays(likelihood, fit)
        shape = (likelihood.replicates, likelihood.rows)
        y = np.broadcast_to(log_times(response) - delay, shape)
        leaving = np.broadcast_to(response.counts, shape)
        failing = leaving * response.failed
        self._last = np.where(leaving > 0, y, -np.inf).max(axis=1, keepdims=True)
        if response.entry is not None:
            with np.errstate(divide="ignore"):
                entry = np.broadcast_to(np.log(response.entry) - delay, shape)
            y, failing = np.hstack([y, entry]), np.hstack([failing, np.zeros(shape)])
            leaving = np.hstack([leaving, -leaving])
        order = np.argsort(y, axis=1, kind="stable")
        self._y, leaving, failing = (np.take_along_axis(a, order, 1) for a in (y, leaving, failing))
        at_risk = np.maximum(np.cumsum(leaving[:, ::-1], axis=1)[:, ::-1], failing)
        # Half a unit more at risk keeps the last step finite.
        steps = -np.log1p(-failing / (at_risk + 0.5 * min(1.0, float(response.counts.mean()))))
        self._cumhaz = np.cumsum(steps, axis=1) - steps / 2
        self._failures = np.cumsum(failing, axis=1)

    def points(self, late: Array, early: Numbers = 0.25) -> tuple[Array, Array, Array, Array]:
        """Return y and log H at the later points that a `Start` names, then at the earlier ones."""
        total = self._failures[:, -1:]
        after = np.where(late < 1, late * total, late * failures_needed(self.likelihood))
        before = np.clip(total - after, 0.25 * total, total)
        wanted = np.hstack([before, np.maximum(early * before, 1e-300)])
        where = np.array([np.searchsorted(*x) for x in zip(self._failures, wanted, strict=True)])
        where = np.minimum(where, self._y.shape[1] - 1)
        y = np.take_along_axis(self._y, where, 1)
        log_cumhaz = np.log(np.take_along_axis(self._cumhaz, where, 1))
        count, at_end = len(late), np.log(self._cumhaz[:, -1:])
        later = np.where(late > 0, [y[:, :count], log_cumhaz[:, :count]], [self._last, at_end])
        return later[0], later[1], y[:, count:], log_cumhaz[:, count:]


class _Choice(NamedTuple):
    """A part's start. With one of two shapes held, it is also tried `adjusted` to suit that one."""

    start: Start
    adjusted: bool = False


def _held(space: SearchSpace, part: Part) -> list[int]:
    return [j for j, name in enumerate(part.names) if not space.likelihood.predictors[name].size]


def _choices(space: SearchSpace, part: Part, starts: Sequence[Start]) -> list[_Choice]:
    is_doubled = len(part.shapes) == 2 and len(_held(space, part)) == 1
    return [_Choice(start, flag) for flag in (False, True)[: 1 + is_doubled] for start in starts]


def place(
    space: SearchSpace, pilot: Pilot, starts: Mapping[Part, Sequence[Start]] | None = None
) -> tuple[Array, Ints]:
    """Pass each starting law through two points of the pilot. Return the points and owners.

    Each start of a part, or each of its `starts`, is combined with each of every other part.
    """
    chain, replicates = space.chain, space.likelihood.replicates
    listed = (_choices(space, x, (starts or {}).get(x, x.starts)) for x in chain.searched)
    choices = dict(zip(chain.searched, zip(*product(*listed), strict=True), strict=True))
    count = len(choices[chain.searched[0]])
    owner = np.repeat(np.arange(replicates), count)
    params = space.assemble({name: x[owner] for name, x in pilot.fit.items()})
    for name in chain.timing_names[1:]:
        params[:, space.slices[name]] = 0.0
    leading = choices.get(chain.generator) or choices.get(chain.baseline)
    through = [x.start for x in leading] if leading else starts_at(0.0) * count
    coordinates: dict[Part, Array] = {}
    with np.errstate(all="ignore"):
        y, late, early_y, early = pilot.points(*np.transpose([(x.late, x.early) for x in through]))
        own = [
            late if each is leading else pilot.points(np.array([x.start.late for x in each]))[1]
            for each in choices.values()
        ]
        # Work from the last step inward, so that each part sees the pilot as the next one does.
        levels = np.reshape([late, early, *own], (-1, len(owner)))
        for part in reversed(chain.parts):
            if part in choices:
                level = levels[2 + chain.searched.index(part)]
                coordinates[part] = _set_shapes(space, params, part, choices[part], level)
            values = [_natural(space, params, name) for name in part.names]
            if isinstance(part, Step):
                levels = undo(part, _within_reach(part, levels, values), values)
        z, early_z = chain.baseline.solve(levels[:2], *values)
        spread = _set_spread(space, params, (y - early_y).ravel() / (z - early_z))
        _set_location(space, params, y.ravel(), z, spread)
        return space.locate(params, coordinates), owner


def _within_reach(step: Step, levels: Array, shapes: Sequence[Array]) -> Array:
    """Lower log cumulative hazards that a law never reaches, as when its cure is held too high."""
    if step.total is None:
        return levels
    excess = levels.max(axis=0) - np.log(step.total(*shapes))
    return levels - np.where(excess >= 0, excess + 0.1, 0.0)


def _natural(space: SearchSpace, params: Array, name: str) -> Array:
    return space.likelihood.predictors[name].link.inverse(space.level(name, params))


def _set_shapes(
    space: SearchSpace, params: Array, part: Part, choices: Sequence[_Choice], level: Array
) -> Array:
    """Write a part's starting shapes into the parameter vectors, and return their coordinates."""
    count, coordinates = len(choices), np.empty((len(params), len(part.shapes)))
    for i, choice in enumerate(choices):
        for j, values in enumerate(choice.start.point(level[i::count])):
            coordinates[i::count, j] = values
    coordinates = np.clip(coordinates, *np.transpose([x[:2] for x in part.coordinates]))
    mirrored, adjusted = np.tile(
        np.transpose([(x.start.is_mirrored, x.adjusted) for x in choices]), len(params) // count
    )

    def shapes(coordinates: Array) -> Array:
        linked = shapes_at(part, coordinates)
        if not (isinstance(part, Step) and part.mirror and mirrored.any()):
            return linked
        natural = (shape.link.inverse(x) for shape, x in zip(part.shapes, linked.T, strict=True))
        image = zip(part.shapes, part.mirror.image(*natural)[1:], strict=True)
        return np.where(
            mirrored[:, None], np.transpose([s.link.forward(x) for s, x in image]), linked
        )

    if adjusted.any():
        (j,) = _held(space, part)
        value = part.shapes[j].link.forward(_natural(space, params, part.names[j]))
        suited = bisect(shapes, coordinates, 1 - j, part.coordinates[1 - j], j, value)
        coordinates[adjusted] = suited[adjusted]
    for name, linked in zip(part.names, shapes(coordinates).T, strict=True):
        if name in space.constants:
            params[:, space.constants[name]] = linked
    return np.asarray(coordinates)
