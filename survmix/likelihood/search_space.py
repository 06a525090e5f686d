"""The coordinates in which one chain's likelihood is climbed."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial

import numpy as np

from ..data.observations import LOCATION
from ..families.baselines import is_weibull
from ..families.chain import Chain
from ..families.clocks import LINEAR
from ..families.records import SIGMA, Coordinate, Part, on_link_scales
from ..numerics.arrays import Array, Ints, Mask, Numbers
from ..numerics.change_of_variables import ChangeOfVariables
from ..numerics.derivatives import Value
from ..numerics.newton import Box, Runs, Status, maximise
from .row_sums import Evaluation
from .sample import Likelihood

# No link-scale shape goes beyond this, where exp overflows.
_FAR = 700.0
# With more rows than this, a pass over them costs more than looking for an earlier one.
_COSTLY = 20000


class SearchSpace:
    """A likelihood's parameter vector with its constants replaced by search coordinates.

    A part's own coordinates need all of its shapes to be free. Otherwise, or if the space is not
    `placed`, the shapes stay on their link scales.
    """

    def __init__(self, likelihood: Likelihood, chain: Chain, placed: bool = True) -> None:
        self.likelihood, self.chain = likelihood, chain
        self.slices, self.size = likelihood.slices(chain), likelihood.size(chain)
        predictors = likelihood.predictors
        #: The position of each predictor's constant, where it has one.
        self.constants = {n: x.start for n, x in self.slices.items() if predictors[n].is_free}
        #: The parts that are searched in their own coordinates.
        self.placed = tuple(part for part in chain.searched if placed and self._can_place(part))
        self.box = self._box()
        weights = likelihood.response.weights
        #: The Newton decrement at which a run has arrived. Small weights lower it.
        self.tolerance = 1e-6 * (1.0 if weights is None else min(1.0, float(weights.max())))
        self._change = self._change_of_variables()
        self._visited: list[tuple[Array, Array]] = []

    def _can_place(self, part: Part) -> bool:
        # Coordinates cover one half of a mirror only.
        is_half = not any(start.is_mirrored for start in part.starts)
        return is_half and all(name in self.constants for name in part.names)

    def _box(self) -> Box:
        low, high = np.full(self.size, -np.inf), np.full(self.size, np.inf)
        for part in self.chain.searched:
            for shape, coordinate in zip(part.shapes, part.coordinates, strict=True):
                if shape.name not in self.constants:
                    continue
                ends = np.array(coordinate[:2])
                if part not in self.placed:
                    with np.errstate(divide="ignore"):
                        ends = shape.link.forward(np.array(shape.canonical))
                    ends = ends if shape.valid[0] < 0 else np.clip(ends, -_FAR, _FAR)
                low[self.constants[shape.name]], high[self.constants[shape.name]] = ends
        generator = self.chain.generator
        return Box(low, high, generator in self.placed and generator.late_weight is not None)

    def _change_of_variables(self) -> ChangeOfVariables | None:
        """Return the map from coordinates to coefficients, unless they are the same."""
        chain, predictors = self.chain, self.likelihood.predictors
        moving = tuple(part for part in self.placed if part.placement is not on_link_scales)
        if not moving:
            return None
        names = [name for part in moving for name in part.names]
        names += [LOCATION, SIGMA.name] if chain.clock == LINEAR else []
        used = tuple((name, self.constants[name]) for name in names if name in self.constants)
        log_sigma = predictors[SIGMA.name].mean_offset if SIGMA.name in predictors else 0.0
        # A generator's anchor is worked out for a Weibull baseline.
        anchored = chain.generator if is_weibull(chain.baseline) else chain.baseline
        return _change(moving, anchored, used).given(log_sigma)

    def params(self, x: Array) -> Array:
        """Return the likelihood's parameter vectors."""
        return x if self._change is None else self._change(x)

    def jacobian(self, x: Array) -> Array:
        """Return the derivatives of `params`."""
        if self._change is None:
            return np.broadcast_to(np.eye(self.size), (len(x), self.size, self.size))
        return self._change.expand(x)[1]

    def split(self, params: Array) -> dict[str, Array]:
        """Return the coefficients of each predictor."""
        return {name: params[:, part] for name, part in self.slices.items()}

    def assemble(self, coefficients: Mapping[str, Array]) -> Array:
        """Return parameter vectors with the coefficients that are given, and zeros for the rest."""
        params = np.zeros((len(coefficients[LOCATION]), self.size))
        for name in coefficients.keys() & self.slices.keys():
            params[:, self.slices[name]] = coefficients[name]
        return params

    def level(self, name: str, params: Array) -> Array:
        """Return a predictor's link value at the mean row."""
        return self.likelihood.predictors[name].level(params[:, self.slices[name]])

    def coordinates(self, x: Array) -> dict[Part, Array]:
        """Return the coordinates of each placed part at some points."""
        return {part: x[:, [self.constants[name] for name in part.names]] for part in self.placed}

    def point(self, params: Array) -> Array:
        """Return the points of parameter vectors.

        Each shape's link value is monotone in its own coordinate given the others, and one of
        them depends on no other, so bisecting them in turn, twice over, solves all.
        """
        found = self.coordinates(params)
        for part, wanted in list(found.items()):
            shapes = partial(shapes_at, part)
            found[part] = np.zeros_like(wanted)
            for j in [*range(len(part.shapes))] * len(part.shapes):
                found[part] = bisect(shapes, found[part], j, part.coordinates[j], j, wanted[:, j])
        return self.locate(params, found)

    def locate(self, params: Array, coordinates: Mapping[Part, Array]) -> Array:
        """Return the points of parameter vectors whose shapes have the given coordinates."""
        if self._change is None:
            return params
        x = params.copy()
        for part in self.placed:
            x[:, [self.constants[name] for name in part.names]] = coordinates[part]
        # Sigma moves by a function of the shapes, and the location by one of those and sigma.
        for name in (SIGMA.name, LOCATION):
            if (position := self.constants.get(name)) in self._change.positions:
                x[:, position] += params[:, position] - self._change(x)[:, position]
        return x

    def at_threshold(self, x: Array) -> Mask:
        """Return which points lie at an end of a coordinate where the law has a threshold."""
        found = np.zeros(len(x), dtype=bool)
        for part, values in self.coordinates(x).items():
            for coordinate, value in zip(part.coordinates, values.T, strict=True):
                for end in coordinate.thresholds:
                    found |= value == end
        return found

    def evaluate(self, params: Array, owner: Ints) -> Evaluation:
        """Return what is climbed, by the likelihood's own parameters."""
        return self.likelihood.evaluate(self.chain, params, owner)

    def objective(self, x: Array, owner: Ints) -> Evaluation:
        """Return the log-likelihood, score and Hessian."""
        if self._change is None:
            return self.evaluate(x, owner)
        params, jacobian, bends = self._change.expand(x)
        value, score, hessian = self.evaluate(params, owner)
        return value, *self._change.pull(score, hessian, jacobian, bends)

    def allows(self, params: Array) -> Mask:
        """Return which parameter vectors give a law for every row."""
        return np.ones(len(params), dtype=bool)

    def restraint(self, x: Array) -> Evaluation:
        """Return a barrier, by the coordinates, that is finite at the points that are allowed."""
        return np.zeros(len(x)), np.zeros(x.shape), np.zeros((*x.shape, self.size))

    def unit(self, x: Array) -> Array:
        """Return the size of a sensible step: one, but the law's spread for a location in time."""
        unit = np.ones_like(x)
        if SIGMA.name in self.slices:
            unit[:, self.slices[LOCATION]] = np.exp(self.level(SIGMA.name, x))[:, None]
        return unit

    def climb(
        self, x: Array, owner: Ints, known: Array | None = None, iterations: int = 150
    ) -> Runs:
        """Run Newton's method from each point."""
        with np.errstate(all="ignore"):
            unit = self.unit(x)
        objective = self._remembering if self.likelihood.rows > _COSTLY else self.objective
        return maximise(objective, x, owner, unit, self.box, self.tolerance, known, iterations)

    def _remembering(self, x: Array, owner: Ints) -> Evaluation:
        found = self.objective(x, owner)
        self._visited.append((x, found[2]))
        return found

    def at_end(self, runs: Runs) -> Evaluation:
        """Return the objective where runs ended.

        On many rows, a maximum whose last step was in the seventh digit needs no further pass:
        Newton's method has its value, and the curvature is that of the point before.
        """
        if len(runs.x) == self.likelihood.replicates == 1 and runs.status[0] == Status.MAXIMUM:
            reach = 5e-7 * self.unit(runs.x)
            for x, hessian in reversed(self._visited):
                if (near := (np.abs(x - runs.x) < reach).all(axis=1)).any():
                    return runs.value, np.zeros_like(runs.x), hessian[near][:1]
        return self.objective(runs.x, runs.owner)


def shapes_at(part: Part, coordinates: Array) -> Array:
    """Return the link values of a part's shapes at some of its coordinates."""
    return np.stack(part.placement(*coordinates.T).shapes, axis=1)


def bisect(
    shapes: Callable[[Array], Array],
    coordinates: Array,
    j: int,
    ends: Coordinate,
    shape: int,
    linked: Numbers,
) -> Array:
    """Return coordinates whose j-th is bisected until a shape takes the given link value."""
    found, low, high = coordinates.copy(), ends.low, ends.high
    with np.errstate(all="ignore"):
        found[:, j] = high
        top = shapes(found)[:, shape]
        found[:, j] = (low + high) / 2
        sign = np.sign(top - shapes(found)[:, shape])
        for step in (high - low) * 0.5 ** np.arange(2, 30):
            found[:, j] += step * sign * np.sign(linked - shapes(found)[:, shape])
    return found


@lru_cache(maxsize=1024)
def _change(
    placed: tuple[Part, ...], anchored: Part, used: tuple[tuple[str, int], ...]
) -> ChangeOfVariables:
    """Build the change of some named positions. Its constant is the offset of log sigma."""

    def function(*entries: Value) -> Sequence[Value]:
        x = {name: entry for (name, _), entry in zip(used, entries, strict=False)}
        log_sigma = entries[-1]
        anchor: Value = 0.0
        for part in placed:
            placement = part.placement(*(x[name] for name in part.names))
            x.update(zip(part.names, placement.shapes, strict=True))
            if part is anchored:
                anchor = placement.anchor
                if SIGMA.name in x:
                    x[SIGMA.name] = x[SIGMA.name] + placement.log_stretch
        if LOCATION in x:
            x[LOCATION] = x[LOCATION] - np.exp(x.get(SIGMA.name, 0.0) + log_sigma) * anchor
        return list(x.values())

    return ChangeOfVariables(function, [position for _, position in used], constants=1)
