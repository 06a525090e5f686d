"""A tree evaluated with Python's own operations, on whatever objects it is given.

This serves the body of a lambda or a comprehension. The evaluation of columns builds on it.
"""

from __future__ import annotations

import ast
import operator
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .syntax import Node
from .tokens import words


def _is_in(x: Any, values: Any) -> pd.Series | bool:
    return pd.Series(x).isin(values) if np.ndim(x) else x in values


BINARY: dict[str, Callable[[Any, Any], object]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"//": operator.floordiv, "%": operator.mod, "**": operator.pow, "@": operator.matmul},
    **{"<<": operator.lshift, ">>": operator.rshift, "is": operator.is_, "is not": operator.is_not},
    **{"==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le},
    **{">": operator.gt, ">=": operator.ge, "and": np.logical_and, "or": np.logical_or},
    "in": _is_in,
    "not in": lambda x, values: np.logical_not(_is_in(x, values)),
    ":": lambda first, last: range(first, last + 1),
}
_ARITHMETIC = words("+ - * / // % ** @ << >>")
_PREFIX: dict[str, Callable[[Any], object]] = {
    "+": operator.pos,
    "-": lambda x: -widened(x),
    "~": operator.invert,
    "not": np.logical_not,
}
_DISPLAYS: dict[str, Callable[[list[Any]], object]] = {
    "tuple": tuple,
    "list": list,
    "set": set,
    "dict": lambda items: dict(zip(items[::2], items[1::2], strict=True)),
    "slice": lambda parts: slice(*parts) if len(parts) > 1 else slice(parts[0], None),
}


def widened(x: Any) -> Any:
    """Let logical and whole arrays take part in arithmetic as floats, which do not wrap around."""
    is_narrow = getattr(getattr(x, "dtype", None), "kind", "") in ("b", "i", "u")
    return x.astype(float) if is_narrow and np.ndim(x) else x


class Python:
    """Evaluates a node by the method named after its kind. The values are any of the user's."""

    def __init__(self, names: Mapping[str, object], column: Callable[[str], object]) -> None:
        self.names, self.read_column = names, column
        self.local: Mapping[str, object] = {}

    def value(self, node: Node) -> Any:
        """Return the value of a node."""
        if node.kind in _DISPLAYS:
            return _DISPLAYS[node.kind](self.arguments(node.children)[0])
        return getattr(self, f"on_{node.kind}")(node)

    def arguments(self, nodes: Iterable[Node]) -> tuple[list[object], dict[str, object]]:
        """Return the positional and the named values."""
        args: list[object] = []
        named: dict[str, object] = {}
        for node in nodes:
            if node.kind == "keyword":
                named[node.label] = self.value(node.children[0])
            elif node.kind != "star":
                args.append(self.value(node))
            elif node.label == "*":
                args.extend(self.value(node.children[0]))
            else:
                named.update(self.value(node.children[0]))
        return args, named

    def binary(self, symbol: str, left: object, right: object) -> object:
        """Apply an operator."""
        if symbol in _ARITHMETIC:
            left, right = widened(left), widened(right)
        return BINARY[symbol](left, right)

    def within(self, names: str, values: Iterable[object]) -> Python:
        """Return the evaluator for the body of a lambda or a comprehension."""
        inner = Python(self.names, self.read_column)
        inner.local = ChainMap(dict(zip(names.split(), values, strict=True)), dict(self.local))
        return inner

    def loop(self, node: Node, source: Iterable[Any]) -> list[object]:
        """Run a comprehension over its source."""
        item, _, *tests = node.children
        scopes = (self.within(node.label, x if " " in node.label else [x]) for x in source)
        return [x.value(item) for x in scopes if all(x.value(test) for test in tests)]

    def on_literal(self, node: Node) -> object:
        """Return a number or a string. R marks an integer by L, and allows leading zeros."""
        text = node.label.removesuffix("L")
        return int(text) if text.isdecimal() else ast.literal_eval(text)

    def on_name(self, node: Node) -> object:
        """Return a variable."""
        return (self.local if node.label in self.local else self.names)[node.label]

    def on_column(self, node: Node) -> object:
        """Return a column, unless a local variable has its name."""
        return self.local[node.label] if node.label in self.local else self.read_column(node.label)

    def on_prefix(self, node: Node) -> object:
        """Apply a sign or a negation."""
        return _PREFIX[node.label](self.value(node.children[0]))

    def on_chain(self, node: Node) -> object:
        """Apply operators from left to right."""
        found = self.value(node.children[0])
        for step in node.children[1:]:
            found = self.binary(step.label, found, self.value(step.children[0]))
        return found

    def on_call(self, node: Node) -> object:
        """Call a function."""
        function = self.value(node.children[0])
        args, named = self.arguments(node.children[1:])
        return function(*args, **named)

    def on_attribute(self, node: Node) -> object:
        """Return an attribute."""
        return getattr(self.value(node.children[0]), node.label)

    def on_index(self, node: Node) -> object:
        """Return an item."""
        return self.value(node.children[0])[self.value(node.children[1])]

    def on_conditional(self, node: Node) -> object:
        """Choose one of two values."""
        yes, test, no = node.children
        return self.value(yes if self.value(test) else no)

    def on_lambda(self, node: Node) -> object:
        """Return a function."""
        return lambda *values: self.within(node.label, values).value(node.children[0])

    def on_comprehension(self, node: Node) -> object:
        """Return a list."""
        return self.loop(node, self.value(node.children[1]))
