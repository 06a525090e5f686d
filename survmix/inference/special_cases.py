"""Which laws are special cases of which, worked out from what their parts declare."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.observations import LOCATION
from ..families.baselines import LOGLOGISTIC, WEIBULL, is_weibull
from ..families.chain import Chain
from ..families.clocks import LINEAR, Spline
from ..families.exponentiated import EXPONENTIATED
from ..families.expweibull import EXPWEIBULL
from ..families.family import BASELINES, GENERATORS
from ..families.plain import NONE, ODDS
from ..families.records import SIGMA, Baseline, Step
from ..likelihood.specification import Specification


class Form(NamedTuple):
    """A law without its covariates: a chain, and the values at which some parameters are held.

    The exponential law is written as Weibull with sigma held, and so is Rayleigh's.
    """

    chain: Chain
    held: Mapping[str, float]

    @property
    def knots(self) -> tuple[float, ...]:
        """A spline's knots, if it has inner ones."""
        return self.chain.clock.knots if isinstance(self.chain.clock, Spline) else ()

    @property
    def parts(self) -> tuple[object, ...]:
        """What tells the chain from others, apart from its clock."""
        return (self.chain.baseline.cumhaz, *(step.name for step in self.chain.steps))


class _Move(NamedTuple):
    """A step down to a simpler chain, with the values that lead there."""

    chain: Chain
    pinned: Mapping[str, float]
    is_edge: bool


def form_of(spec: Specification, fixed: Mapping[str, float]) -> Form:
    """Return the form of a model with some parameters fixed."""
    values, shift = spec.constraints(fixed)
    held = {name: x[0] for name, x in values.items() if 0 in x and name in spec.columns}
    if not spec.columns[LOCATION].has_intercept:
        held.pop(LOCATION, None)
    # Holding the intercept of a formula does not hold its parameter.
    held = {name if spec.is_constant(name) else f"{name}[0]": x for name, x in held.items()}
    if SIGMA.name in held:
        held[SIGMA.name] = float(np.exp(held[SIGMA.name]))
    if shift:
        held["shift"] = shift
    chain = spec.chain if spec.chain.effect is None else spec.chain.without(spec.chain.effect)
    if isinstance(chain.clock, Spline) and len(chain.clock.knots) == 2:
        chain = replace(chain, clock=LINEAR)
    return _standard(chain, held)


def simplest(form: Form) -> Form:
    """Return the same law, with held values that give a simpler chain replaced by that chain."""
    made = next((move for move in _moves(form) if _is_made(move, form)), None)
    return form if made is None else simplest(_after(form, made))


def _is_made(move: _Move, form: Form) -> bool:
    return bool(move.pinned) and set(move.pinned) <= set(form.held)


def _standard(chain: Chain, held: Mapping[str, float]) -> Form:
    """Write a fixed sigma as a held one, and a law that has a baseline of its own as that."""
    baseline = chain.baseline
    if is_weibull(baseline) and baseline.sigma is not None:
        chain, held = replace(chain, baseline=WEIBULL), {**held, SIGMA.name: baseline.sigma}
    if chain.generator is ODDS:
        chain = replace(chain, baseline=LOGLOGISTIC, steps=(NONE, *chain.steps[1:]))
    if chain.generator is EXPONENTIATED and is_weibull(baseline):
        chain = replace(chain, baseline=EXPWEIBULL, steps=(NONE, *chain.steps[1:]))
    return Form(chain, held)


def _after(form: Form, move: _Move) -> Form:
    return _standard(move.chain, {k: v for k, v in form.held.items() if k not in move.pinned})


def _moves(form: Form) -> Iterator[_Move]:
    """Yield each way to a simpler chain that the held values leave open."""
    chain, held = form
    for limit in chain.limits:
        is_free = not set(limit.diverges) & set(held)
        if limit.threshold is None and is_free and limit.holds(held):
            yield _Move(limit.chain, limit.pinned, True)
    for simpler, pinned in _interior(chain):
        # A case that pins nothing ties parameters together, so none of them may be held.
        tied = () if pinned else (SIGMA.name, *chain.baseline.names)
        agrees = all(held.get(name, value) == value for name, value in pinned.items())
        if agrees and not set(tied) & set(held):
            if isinstance(simpler, Baseline):
                yield _Move(replace(chain, baseline=simpler), pinned, False)
            else:
                # A mirror folds the generator over beside this case, which then acts as an edge.
                is_folded = chain.generator.mirror is not None
                yield _Move(replace(chain, steps=(simpler, *chain.steps[1:])), pinned, is_folded)


def _interior(chain: Chain) -> Iterator[tuple[Baseline | Step, Mapping[str, float]]]:
    """Yield the parts that the baseline or the generator becomes inside its range."""
    for name, pinned in chain.baseline.contains.items():
        yield BASELINES[name], pinned
    for name, pinned in chain.generator.contains.items():
        yield GENERATORS[name], pinned


def _includes(large: Form, small: Form) -> bool:
    """Return whether a form becomes another by holding more values or dropping knots."""
    has_knots = all(np.isclose(x, large.knots, rtol=0, atol=1e-9).any() for x in small.knots)
    holds = all(np.isclose(small.held.get(k, np.nan), v, rtol=1e-9) for k, v in large.held.items())
    return large.parts == small.parts and has_knots and holds


def _ways(large: Form, small: Form) -> Iterator[bool]:
    """Yield, for each way from a form down to another, whether it meets an edge."""
    if _includes(large, small):
        newly = {name: x for name, x in small.held.items() if name not in large.held}
        yield any(newly.get(shape.name) in shape.canonical for shape in small.chain.shapes)
        return
    for move in _moves(large):
        meets_edge = move.is_edge and not _is_made(move, large)
        yield from (meets_edge or later for later in _ways(_after(large, move), small))


def lies_on_edge(small: Form, large: Form) -> bool | None:
    """Return whether a law lies on an edge of another, or None if it is no special case of it."""
    ways = list(_ways(large, simplest(small)))
    return any(ways) if ways else None


def effects_of(
    spec: Specification, fixed: Mapping[str, float], has_offset: bool
) -> set[str] | None:
    """Return the kinds of effect that give this very model, or None if every kind does."""
    if spec.is_constant(LOCATION) and not has_offset:
        return None
    form, own = simplest(form_of(spec, fixed)), spec.family.options.effects
    alike = {"time", form.chain.baseline.proportional or "time"}
    is_plain = form.chain.generator is NONE and not form.knots
    is_even = all(spec.is_constant(x) for x in spec.chain.timing_names if x in spec.columns)
    # An offset is in the units of its own kind of effect.
    return alike if own in alike and is_plain and is_even and not has_offset else {own}
