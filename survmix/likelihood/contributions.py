"""One row's log-likelihood, with exact derivatives by its linear predictors."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from ..data.observations import LOCATION
from ..families.chain import Chain
from ..families.clocks import Formula
from ..families.records import Baseline, Link, Step
from ..numerics.derivatives import Node, Program, Value, derive, opaque
from ..numerics.special import log1mexp, log_cdf_from


class Point(NamedTuple):
    """A row's law at the log time y. The hazard is that of log time, and the slope is dz/dy."""

    y: Value
    cumhaz: Value
    log_cdf: Value
    log_hazard: Value
    log_slope: Value


class Kind(NamedTuple):
    """A kind of row: a formula of its law at so many `points`, then of so many `extras`."""

    formula: Callable[..., Value]
    points: int = 1
    extras: int = 0


def _hazard(at: Point) -> Value:
    return at.log_hazard - at.y


def _excess(at: Point, event: Value, log_background: Value) -> Value:
    return event * np.logaddexp(_hazard(at), log_background) - at.cumhaz


def _interval(low: Point, high: Point) -> Value:
    from_left = high.log_cdf + log1mexp(high.log_cdf - low.log_cdf)
    return np.where(high.cumhaz < 0.5, from_left, log1mexp(high.cumhaz - low.cumhaz) - low.cumhaz)


def _narrow(low: Point, first: Point, second: Point, log_half_width: Value) -> Value:
    """Integrate the hazard, by two Gauss points, across an interval too narrow for a difference."""
    log_step = np.logaddexp(first.log_hazard, second.log_hazard) + log_half_width
    return log_cdf_from(log_step) - low.cumhaz


def _barrier(left: Point, middle: Point, right: Point) -> Value:
    """Return a concave function that is finite only where a parabolic slope stays positive.

    That is so if its ends a and c are positive and its middle exceeds (sqrt(a) - sqrt(c))^2 / 4.
    """
    gap = np.exp(left.log_slope / 2) - np.exp(right.log_slope / 2)
    log_room: Value = np.log(np.exp(middle.log_slope) - gap * gap / 4)
    return left.log_slope + right.log_slope + log_room


HAZARD = Kind(_hazard)
EXACT = Kind(lambda at: _hazard(at) - at.cumhaz)
EXACT_OR_RIGHT = Kind(lambda at, event: event * _hazard(at) - at.cumhaz, extras=1)
WITH_BACKGROUND = Kind(_excess, extras=2)
RIGHT = Kind(lambda at: -at.cumhaz)
LEFT = Kind(lambda at: at.log_cdf)
INTERVAL = Kind(_interval, points=2)
NARROW = Kind(_narrow, points=3, extras=1)
BARRIER = Kind(_barrier, points=3)


class Contribution(NamedTuple):
    """A program of (shift, *predictors, *data), and what each output is.

    The data are the clock's features of each point, then the extras. An output's key lists the
    predictors that it is a derivative by. Zeros are left out.
    """

    program: Program
    keys: tuple[tuple[int, ...], ...]


def contribution(
    chain: Chain,
    kind: Kind,
    links: tuple[Link, ...],
    free: tuple[int, ...],
    order: int,
    is_shifted: bool,
) -> Contribution:
    """Return the log-likelihood of one kind of row, and derivatives by the `free` predictors."""
    # The knots of a spline are in the data, so all splines of one size share a program.
    clock = _Clock(chain.clock.formula, chain.clock.width, chain.timing_names)
    parts = chain.baseline, chain.steps, chain.names
    return _build(clock, *parts, kind, links, free, order, is_shifted)


class _Clock(NamedTuple):
    formula: Formula
    width: int
    names: tuple[str, ...]


@cache
def _build(
    clock: _Clock,
    baseline: Baseline,
    steps: tuple[Step, ...],
    names: tuple[str, ...],
    kind: Kind,
    links: tuple[Link, ...],
    free: tuple[int, ...],
    order: int,
    is_shifted: bool,
) -> Contribution:
    shift, predictors = Node(), [Node() for _ in names]
    data = [Node() for _ in range(kind.points * clock.width + kind.extras)]
    # The costly part is differentiated by z, its slope and the shapes alone.
    inner: dict[Node, None] = {}

    def boundary(value: Value) -> Value:
        node = opaque(value)
        assert isinstance(node, Node)
        inner[node] = None
        return node

    timing = (LOCATION, *clock.names)
    values = {
        name: link.inverse(x if name in timing else boundary(x))
        for name, link, x in zip(names, links, predictors, strict=True)
    }

    def point(features: Sequence[Node]) -> Point:
        z, log_slope = clock.formula(features, *(values[name] for name in timing))
        z, log_slope = boundary(z + shift if is_shifted else z), boundary(log_slope)
        cumhaz, log_cdf, log_hazard = Chain(baseline, steps).terms(z, values)
        return Point(features[0], cumhaz, log_cdf, log_hazard + log_slope, log_slope)

    points = [point(data[i * clock.width :][: clock.width]) for i in range(kind.points)]
    value = kind.formula(*points, *data[kind.points * clock.width :])
    outputs = _derivatives(value, list(inner), {i: predictors[i] for i in free}, order)
    outputs = {key: out for key, out in outputs.items() if isinstance(out, Node) or out != 0}
    program = Program([shift, *predictors, *data], list(outputs.values()))
    return Contribution(program, tuple(outputs))


def _derivatives(
    value: Value, inner: list[Node], free: dict[int, Node], order: int
) -> dict[tuple[int, ...], Value]:
    """Differentiate by the `inner` nodes, and carry that on to the `free` predictors."""
    outputs: dict[tuple[int, ...], Value] = {(): value}
    if order:
        first = [derive(value, node) for node in inner]
        path = {i: [derive(node, predictor) for node in inner] for i, predictor in free.items()}
        outputs |= {(i,): _dot(first, path[i]) for i in free}
    if order > 1:
        count = range(len(inner))
        second = [[derive(first[min(a, b)], inner[max(a, b)]) for b in count] for a in count]
        for i, j in combinations_with_replacement(free, 2):
            bend = _dot(first, [derive(slope, free[j]) for slope in path[i]])
            outputs[i, j] = _dot([_dot(line, path[i]) for line in second], path[j]) + bend
    return outputs


def _dot(left: Sequence[Value], right: Sequence[Value]) -> Value:
    total: Value = 0.0
    for a, b in zip(left, right, strict=True):
        total = total + a * b
    return total
