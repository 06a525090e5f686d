"""The coordinates in which one generator's likelihood is climbed."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from ..data.observations import LOCATION
from ..families.baselines import is_weibull
from ..families.records import SIGMA, Generator, Placement
from ..numerics.change_of_variables import ChangeOfVariables
from ..numerics.newton import Box, Runs, maximise
from .sample import Likelihood

# No link-scale shape goes beyond this, where exp overflows.
_FAR = 700.0


class SearchSpace:
    """A problem's parameter vector with its constants replaced by search coordinates.

    The generator's own coordinates need all of its shapes to be free. Otherwise, or if not
    `framed`, the shapes stay on their link scales.
    """

    def __init__(self, likelihood: Likelihood, generator: Generator, framed: bool = True) -> None:
        self.likelihood, self.generator = likelihood, generator
        self.slices, self.size = likelihood.slices(generator), likelihood.size(generator)
        #: The position of each predictor's constant, where it has one.
        self.constants = {
            name: part.start
            for name, part in self.slices.items()
            if likelihood.predictors[name].size and likelihood.predictors[name].has_constant
        }
        self.is_framed = (
            framed and bool(generator.names) and set(generator.names) <= set(self.constants)
        )
        low, high = np.full(self.size, -np.inf), np.full(self.size, np.inf)
        for shape, coordinate in zip(generator.shapes, generator.coordinates, strict=True):
            if shape.name in self.constants:
                with np.errstate(divide="ignore"):
                    ends = np.clip(shape.link.forward(np.array(shape.canonical)), -_FAR, _FAR)
                position = self.constants[shape.name]
                low[position], high[position] = coordinate if self.is_framed else ends
        self.box = Box(low, high, is_wall=self.is_framed and generator.late_weight is not None)
        weights = likelihood.response.weights
        #: The Newton decrement at which a run has arrived. Small weights lower it.
        self.tolerance = 1e-6 * (1.0 if weights is None else min(1.0, float(weights.max())))
        self._offset = float(np.mean(likelihood.predictors[SIGMA.name].offset))
        self._moved = (LOCATION, SIGMA.name) if is_weibull(likelihood.baseline) else ()
        self._change = None
        if self.is_framed:
            used = tuple(
                x for x in self.constants.items() if x[0] in (*self._moved, *generator.names)
            )
            self._change = _change(generator, used, self._offset)

    def params(self, x: np.ndarray) -> np.ndarray:
        """Return the problem's parameter vectors."""
        return x if self._change is None else self._change(x)

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        """Return the derivatives of `params`."""
        if self._change is None:
            return np.broadcast_to(np.eye(self.size), (len(x), self.size, self.size))
        return self._change.expand(x)[1]

    def frame(self, coordinates: np.ndarray) -> Placement:
        """Return what the generator's coordinates, one row for each start, stand for."""
        assert self.generator.frame is not None
        return self.generator.frame(*coordinates.T)

    def coordinates(self, params: np.ndarray) -> np.ndarray:
        """Return the generator's coordinates for the shapes in parameter vectors.

        Each shape's link value is monotone in its own coordinate given the others, and one of
        them depends on no other, so bisecting them in turn, twice over, solves all.
        """
        if not self.is_framed:
            return params[:, :0]
        wanted = params[:, [self.constants[name] for name in self.generator.names]]
        found = np.zeros_like(wanted)
        for j in [*range(wanted.shape[1])] * 2:
            found = self.solve(found, j, j, wanted[:, j])
        return found

    def solve(self, coordinates: np.ndarray, j: int, shape: int, linked: Any) -> np.ndarray:
        """Return coordinates whose j-th is bisected until a shape takes the given link value."""
        found, (low, high) = coordinates.copy(), self.generator.coordinates[j]
        with np.errstate(all="ignore"):
            found[:, j] = high
            top = self.frame(found).shapes[shape].copy()
            found[:, j] = (low + high) / 2
            sign = np.sign(top - self.frame(found).shapes[shape])
            for step in (high - low) * 0.5 ** np.arange(2, 30):
                found[:, j] += step * sign * np.sign(linked - self.frame(found).shapes[shape])
        return found

    def locate(self, params: np.ndarray, coordinates: np.ndarray) -> np.ndarray:
        """Return the points of parameter vectors whose shapes have the given coordinates."""
        if not self.is_framed:
            return params
        x = params.copy()
        x[:, [self.constants[name] for name in self.generator.names]] = coordinates
        # Sigma moves by a function of the shapes, and the location by one of those and sigma.
        for name in reversed(self._moved):
            if name in self.constants:
                position = self.constants[name]
                x[:, position] += params[:, position] - self.params(x)[:, position]
        return x

    def objective(
        self, x: np.ndarray, owner: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the log-likelihood, score and Hessian."""
        if self._change is None:
            return self.likelihood.evaluate(self.generator, x, owner)
        params, jacobian, bends = self._change.expand(x)
        value, score, hessian = self.likelihood.evaluate(self.generator, params, owner)
        return value, *self._change.pull(score, hessian, jacobian, bends)

    def unit(self, x: np.ndarray) -> np.ndarray:
        """Return the size of a sensible step: one, but the law's spread for the location."""
        unit = np.ones_like(x)
        log_spread = self._offset + (
            x[:, [self.constants[SIGMA.name]]] if SIGMA.name in self.constants else 0
        )
        unit[:, self.slices[LOCATION]] = np.exp(log_spread)
        return unit

    def climb(self, x: np.ndarray, owner: np.ndarray, **options: Any) -> Runs:
        """Run Newton's method from each point."""
        with np.errstate(all="ignore"):
            unit = self.unit(x)
        return maximise(self.objective, x, owner, unit, self.box, self.tolerance, **options)


@lru_cache(maxsize=256)
def _change(
    generator: Generator, used: tuple[tuple[str, int], ...], offset: float
) -> ChangeOfVariables:
    names = [name for name, _ in used]

    def function(*entries: Any) -> list[Any]:
        assert generator.frame is not None
        x = dict(zip(names, entries, strict=True))
        frame = generator.frame(*(x[name] for name in generator.names))
        x.update(zip(generator.names, frame.shapes, strict=True))
        if SIGMA.name in x:
            x[SIGMA.name] = x[SIGMA.name] + frame.log_stretch
        if LOCATION in x:
            x[LOCATION] = x[LOCATION] - np.exp(x.get(SIGMA.name, 0.0) + offset) * frame.anchor
        return list(x.values())

    return ChangeOfVariables(function, [position for _, position in used])
