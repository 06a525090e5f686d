"""Exact derivatives of NumPy formulas.

A formula is called once on `Node` objects, which record it as a graph with equal parts shared.
`derive` differentiates the graph and `Program` replays it on arrays. So each formula is written
once, and its score and Hessian cost about what hand-written ones would.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from functools import cache, partial
from typing import TypeAlias, cast

import numpy as np

from ..errors import ParameterError
from .arrays import Array

#: What a formula computes with: numbers, or a node while the formula is being recorded.
Value: TypeAlias = "Array | float | Node"
Function: TypeAlias = Callable[..., Value]

# A rule takes the result, the arguments and their derivatives, and returns the derivative.
RULES: dict[Function, Function] = {}
# Functions that are rewritten in terms of others instead of being recorded.
REWRITES: dict[Function, Function] = {}
# Pairs (outer, inner) that cancel.
INVERSES: set[tuple[Function, Function]] = {(np.negative, np.negative)}
# Given the nodes that use a function's result, these return a form that does no more than needed.
SHORTCUTS: dict[Function, Callable[[list[Node]], Function]] = {}
_SHARED: dict[tuple[Function, object], Node] = {}
# The derivatives by each variable that are known so far. A Hessian asks for most of them again.
_SLOPES: dict[Node, dict[object, Value]] = {}


class Node:
    """A variable, or a function applied to nodes and floats."""

    __slots__ = ("args", "function")

    def __init__(self, function: Function | None = None, args: tuple[Value, ...] = ()) -> None:
        self.function, self.args = function, args

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Value) -> Value:
        return apply(ufunc, *args)

    def __array_function__(
        self, function: Function, types: object, args: Sequence[Value], kwargs: object
    ) -> Value:
        return apply(function, *args)

    def __array__(self) -> Array:
        raise ParameterError("A formula cannot turn its argument into an array. Use it as it is.")

    def __bool__(self) -> bool:
        raise ParameterError("A formula cannot branch with `if`. Use numpy.where.")

    def __add__(self, other: Value) -> Value:
        return apply(np.add, self, other)

    def __radd__(self, other: Value) -> Value:
        return apply(np.add, other, self)

    def __sub__(self, other: Value) -> Value:
        return apply(np.subtract, self, other)

    def __rsub__(self, other: Value) -> Value:
        return apply(np.subtract, other, self)

    def __mul__(self, other: Value) -> Value:
        return apply(np.multiply, self, other)

    def __rmul__(self, other: Value) -> Value:
        return apply(np.multiply, other, self)

    def __truediv__(self, other: Value) -> Value:
        return apply(np.divide, self, other)

    def __rtruediv__(self, other: Value) -> Value:
        return apply(np.divide, other, self)

    def __neg__(self) -> Value:
        return apply(np.negative, self)

    def __pow__(self, power: Value) -> Value:
        return apply(np.power, self, power)

    def __lt__(self, other: Value) -> Value:
        return apply(np.less, self, other)

    def __gt__(self, other: Value) -> Value:
        return apply(np.less, other, self)


def _is(value: Value, number: float) -> bool:
    return not isinstance(value, Node) and bool(value == number)


def _negated(value: Value) -> Value | None:
    return value.args[0] if isinstance(value, Node) and value.function is np.negative else None


def _simplify(function: Function, a: Value, b: Value) -> Value | None:
    """Fold zeros and ones, and move signs outward. Return None if nothing applies."""
    minus_a, minus_b = _negated(a), _negated(b)
    if function is np.add or function is np.subtract:
        adding = function is np.add
        if _is(b, 0):
            return a
        if _is(a, 0):
            return b if adding else -b
        if minus_b is not None:
            return a - minus_b if adding else a + minus_b
        if minus_a is not None:
            return b - minus_a if adding else -(minus_a + b)
    elif function is np.multiply or function is np.divide:
        product = function is np.multiply
        if _is(a, 0) or (product and _is(b, 0)):
            return 0.0
        if _is(b, 1) or _is(b, -1):
            return a if b == 1 else -a
        if product and (_is(a, 1) or _is(a, -1)):
            return b if a == 1 else -b
        if minus_a is not None:
            return -apply(function, minus_a, b)
        if minus_b is not None:
            return -apply(function, a, minus_b)
    return None


def apply(function: Function, *args: Value) -> Value:
    """Call a function on numbers, or record the call if an argument is a node."""
    if not any(isinstance(arg, Node) for arg in args):
        return function(*args)
    args = tuple(arg if isinstance(arg, Node) else float(arg) for arg in args)
    if function in REWRITES:
        return REWRITES[function](*args)
    if function not in RULES:
        known = ", ".join(sorted(f.__name__ for f in (*RULES, *REWRITES) if f.__name__[0] != "_"))
        raise ParameterError(f"Cannot differentiate {function.__name__}. Use: {known}.")
    if (
        len(args) == 1
        and isinstance(inner := args[0], Node)
        and (function, inner.function) in INVERSES
    ):
        return inner.args[0]
    if len(args) == 2 and (simple := _simplify(function, *args)) is not None:
        return simple
    # Nodes hash by identity. A set makes a + b and b + a the same node.
    key = frozenset(args) if function in (np.add, np.multiply) else args
    return _SHARED.setdefault((function, key), Node(function, args))


def primitive(function: Function, rule: Function) -> Function:
    """Return a form of an array function that formulas can use, given its derivative's rule."""
    RULES[function] = rule
    return partial(apply, function)


def _same(x: Value) -> Value:
    return x


#: x itself, as a node that no simplification looks into.
opaque = primitive(_same, lambda out, x, dx: dx)


def _ordered(outputs: Sequence[Value], stop: Container[object] = ()) -> list[Node]:
    """Return the nodes under `outputs`, each after its arguments."""
    seen: dict[Node, None] = {}
    stack = [(node, False) for node in reversed(outputs)]
    while stack:
        node, ready = stack.pop()
        if not isinstance(node, Node):
            continue
        if ready:
            seen[node] = None
        elif node not in seen and node not in stop:
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))
    return list(seen)


def derive(output: Value, wrt: Node) -> Value:
    """Return the derivative of `output` by a variable, or by a node treated as one."""
    slopes = _SLOPES.setdefault(wrt, {wrt: 1.0})
    for node in _ordered([output], stop=slopes):
        inner = [slopes.get(arg, 0.0) for arg in node.args]
        if node.function is None or all(_is(slope, 0) for slope in inner):
            slopes[node] = 0.0
        else:
            slopes[node] = RULES[node.function](node, *node.args, *inner)
    return slopes.get(output, 0.0)


def _seen_through(value: Value) -> Value:
    """Return what is behind an opaque node, which costs a program nothing."""
    while isinstance(value, Node) and value.function is _same:
        value = value.args[0]
    return value


def _function(node: Node, nodes: Sequence[Node]) -> Function:
    """Return the function that works out one of a program's nodes."""
    assert node.function is not None
    if node.function not in SHORTCUTS:
        return node.function
    return SHORTCUTS[node.function]([user for user in nodes if node in user.args])


@cache
def _keep_freed_memory() -> None:
    """Stop the C library from returning a program's temporaries to the system after every call.

    Getting them back costs as much as the arithmetic. glibc keeps up to twice the largest block
    that has been freed, so freeing one, which is never touched, is enough.
    """
    np.empty(2**24, dtype=np.uint8)


class Program:
    """A graph as a flat list of NumPy calls. Temporaries are dropped as soon as they are dead."""

    def __init__(self, inputs: Sequence[Node], outputs: Sequence[Value]) -> None:
        _keep_freed_memory()
        slot: dict[object, int] = {node: i for i, node in enumerate(inputs)}
        self._spare: list[Array | None] = []

        def allot(value: Array | None = None) -> int:
            self._spare.append(value)
            return len(inputs) + len(self._spare) - 1

        def find(arg: Value) -> int:
            if arg not in slot:
                slot[arg] = allot(np.array(arg, dtype=float))
            return slot[arg]

        outputs = [_seen_through(node) for node in outputs]
        nodes = [x for x in _ordered(outputs, stop=set(inputs)) if x.function is not _same]
        takes = {node: [_seen_through(arg) for arg in node.args] for node in nodes}
        last = {arg: node for node in nodes for arg in takes[node]}
        kept = {*inputs, *outputs}
        free: list[int] = []
        self._steps: list[tuple[Function, int, int, int, int, list[int]]] = []
        for node in nodes:
            args = [find(arg) for arg in takes[node]]
            for arg in dict.fromkeys(takes[node]):
                if isinstance(arg, Node) and last[arg] is node and arg not in kept:
                    free.append(slot[arg])
            slot[node] = free.pop() if free else allot()
            function = _function(node, nodes)
            self._steps.append((function, slot[node], len(args), args[0], args[-1], args))
        self._outputs = [find(node) for node in outputs]

    def __call__(self, *inputs: Value) -> list[Array]:
        """Evaluate. The caller decides what NumPy does about overflow."""
        values: list[object] = [*inputs, *self._spare]
        for function, target, arity, first, last, args in self._steps:
            if arity == 2:
                values[target] = function(values[first], values[last])
            elif arity == 1:
                values[target] = function(values[first])
            else:
                values[target] = function(*[values[i] for i in args])
        return cast("list[Array]", [values[i] for i in self._outputs])
