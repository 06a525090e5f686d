"""A law as a chain: time scale, baseline, generator, then any effect, cure and frailty."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce
from itertools import product
from typing import TypeVar

import numpy as np

from ..data.observations import LOCATION
from ..numerics.arrays import Array, Mask, Numbers
from ..numerics.derivatives import Node, Program, Value
from .baselines import WEIBULL, is_weibull
from .clocks import LINEAR, Clock
from .effects import EFFECTS
from .plain import NONE
from .records import (
    EFFECT,
    Baseline,
    Edge,
    Link,
    Parameter,
    Part,
    Step,
    Terms,
    unbounded,
)

_T = TypeVar("_T")


@dataclass(frozen=True)
class Chain:
    """The parts of a law. The first of the `steps` is the generator."""

    baseline: Baseline
    steps: tuple[Step, ...] = (NONE,)
    clock: Clock = LINEAR

    @property
    def generator(self) -> Step:
        """The step that is applied to the baseline itself."""
        return self.steps[0]

    @property
    def parts(self) -> tuple[Part, ...]:
        """The baseline and the steps."""
        return (self.baseline, *self.steps)

    @cached_property
    def effect(self) -> Step | None:
        """The step through which covariates act, unless they act through the location."""
        return next((step for step in self.steps if EFFECT in step.shapes), None)

    @cached_property
    def searched(self) -> tuple[Part, ...]:
        """The parts whose shapes need a search from several starts."""
        return tuple(part for part in self.parts if part.coordinates)

    @cached_property
    def shapes(self) -> tuple[Parameter, ...]:
        """The shapes of the `searched` parts."""
        return tuple(shape for part in self.searched for shape in part.shapes)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """Everything that has a linear predictor, in the order of a parameter vector."""
        effect = () if self.effect is None else (EFFECT,)
        return (unbounded(LOCATION), *effect, *self.clock.parameters, *self.shapes)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of the `parameters`."""
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def links(self) -> dict[str, Link]:
        """The link of each of the `parameters`."""
        return {parameter.name: parameter.link for parameter in self.parameters}

    @cached_property
    def timing_names(self) -> tuple[str, ...]:
        """The names of the clock's parameters."""
        return tuple(parameter.name for parameter in self.clock.parameters)

    def timing(self, values: Mapping[str, _T]) -> list[_T]:
        """Return the values that the clock takes after the location."""
        return [values[name] for name in self.timing_names]

    @property
    def slope_sign(self) -> int:
        """1 if a positive slope of the main formula lengthens lives, and -1 if it shortens them."""
        return 1 if self.effect is None and self.clock == LINEAR else -1

    def terms(self, z: Value, values: Mapping[str, Value]) -> Terms:
        """Return the law at z. This is the one formula behind every figure."""
        terms = self.baseline.terms(z, *(values[name] for name in self.baseline.names))
        for step in self.steps:
            terms = step.transform(terms, *(values[name] for name in step.names))
        return terms

    def without(self, step: Step) -> Chain:
        """Return the chain without one of its steps."""
        return replace(self, steps=tuple(other for other in self.steps if other is not step))

    def program(self, term: str) -> tuple[Program, tuple[str, ...]]:
        """Return one of the `Terms` as a program of z and shapes, with the names of those."""
        return _program(self.baseline, self.steps, term)

    def solve(self, log_cumhaz: Array, values: Mapping[str, Numbers]) -> Array:
        """Return the z at which the log cumulative hazard takes the given values."""
        for step in reversed(self.steps):
            log_cumhaz = undo(step, log_cumhaz, [values[name] for name in step.names])
        return self.baseline.solve(log_cumhaz, *(values[name] for name in self.baseline.names))

    @cached_property
    def limits(self) -> tuple[Limit, ...]:
        """Each simpler chain that this one becomes on an edge of one part or several."""
        choices = [(*part.edges, None) for part in self.parts]
        found = (self._on(edges) for edges in product(*choices) if any(edges))
        return tuple(limit for limit in found if limit is not None)

    def _on(self, edges: Sequence[Edge | None]) -> Limit | None:
        """Return the limit on an edge of some of the parts, if they lead to one."""
        baseline, *steps = (
            part if edge is None or edge.threshold else edge.simpler
            for part, edge in zip(self.parts, edges, strict=True)
        )
        assert isinstance(baseline, Baseline)
        chain = Chain(baseline, tuple(x for x in steps if isinstance(x, Step)), self.clock)
        # Only a Weibull baseline tends to the law at a generator's corner.
        if edges[1] and edges[1].diverges and not is_weibull(self.baseline):
            return None
        if any(edge and edge.diverges for edge in edges[2:]):
            if (least := chain._least_of_many()) is None:
                return None
            chain = least
        return Limit(chain, tuple(edge for edge in edges if edge))

    def _least_of_many(self) -> Chain | None:
        """Return the law of the least of many draws, if these same parameters can describe it.

        Only the far left tail counts. There z is extreme-value, and odds are cumulative hazards.
        """
        is_plain = self.generator is NONE and not self.baseline.shapes
        is_own = is_weibull(self.baseline)
        can_change = self.clock == LINEAR and not self.baseline.sigma
        if not (is_plain and (is_own or can_change)) or self.effect is EFFECTS["probit"]:
            return None
        hazard = EFFECTS["hazard"]
        assert hazard is not None
        steps = tuple(hazard if step is self.effect else step for step in self.steps)
        return Chain(self.baseline if is_own else WEIBULL, steps, self.clock)

    @cached_property
    def stand_ins(self) -> tuple[Limit, ...]:
        """The limits at which this chain's formulas fail. Where several hold, the last counts."""
        found = (x for x in self.limits if any(edge.is_degenerate for edge in x.edges))
        return tuple(sorted(found, key=lambda limit: len(limit.pinned)))


@dataclass(frozen=True, eq=False)
class Limit:
    """A simpler chain, and the edges on which a chain becomes it."""

    chain: Chain
    edges: tuple[Edge, ...]

    @cached_property
    def pinned(self) -> dict[str, float]:
        """The shapes that are pinned, with their values."""
        return {name: value for edge in self.edges for name, value in edge.pinned.items()}

    @cached_property
    def diverges(self) -> dict[str, float]:
        """Where the location and sigma go, if this is a corner."""
        # A spline adds its location to z, where the other laws take it away.
        sign = 1 if self.chain.clock == LINEAR else -1
        return {name: sign * x for edge in self.edges for name, x in edge.diverges.items()}

    @property
    def note(self) -> str:
        """How the limit differs from the whole of the simpler family."""
        return " ".join(edge.note for edge in self.edges if edge.note)

    @cached_property
    def threshold(self) -> Edge | None:
        """The edge that gives the law a threshold, if one does."""
        return next((edge for edge in self.edges if edge.threshold), None)

    def holds(self, shapes: Mapping[str, Numbers]) -> Mask:
        """Return where the shapes give this law. A shape that is not given is free to."""
        return reduce(np.logical_and, (edge.holds(shapes) for edge in self.edges))


def undo(step: Step, log_cumhaz: Array, shapes: Sequence[Numbers]) -> Array:
    """Return the log cumulative hazard before a step, from that after it."""
    return np.where(np.isfinite(log_cumhaz), step.invert(log_cumhaz, *shapes), log_cumhaz)


@cache
def _program(
    baseline: Baseline, steps: tuple[Step, ...], term: str
) -> tuple[Program, tuple[str, ...]]:
    chain, z = Chain(baseline, steps), Node()
    shapes = {name: Node() for part in chain.parts for name in part.names}
    return Program([z, *shapes.values()], [getattr(chain.terms(z, shapes), term)]), tuple(shapes)
