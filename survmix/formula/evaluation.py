"""A tree evaluated on columns, with R's logic for gaps and with a memory of the training rows."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from . import operators
from .bases import learn_as_patsy, restored, stateful_class
from .builtin import MEMBERSHIP, METHODS, Function, own_version
from .dates import durations
from .foreign import Held, apply_foreign, in_days, to_python
from .functions import seq
from .memory import Context
from .python import BINARY, Python
from .syntax import Node
from .values import LOGICAL, NUMBER, Vector, is_liftable, lift, lower, rows_in

# A function that is named so, or is given code that is, deals with gaps itself.
_SEES_GAPS = re.compile(r"fillna|is_?na|isnull|notna|notnull|nan_to_num|[fb]fill|interpolate|nan\b")


class Evaluation(Python):
    """One evaluation.

    A part that uses a column but has no value for each row, such as ``mean(x)``, is a summary: it
    is learnt from the training rows and never computed again. `seen_by_all` collects the parts
    that R would learn from all rows. `is_opaque` tells that code ran which may mix the rows.
    """

    def __init__(
        self, names: Mapping[str, object], columns: Mapping[str, Vector], context: Context
    ) -> None:
        super().__init__(names, lambda name: to_python(columns[name]))
        self.columns, self.context = columns, context
        self.seen_by_all: set[str] = set()
        self.is_opaque = False
        self._uses = 0

    def value(self, node: Node) -> Any:
        """Return the value of a node, or what was learnt in its place."""
        summaries, before = self.context.memory.summaries, self._uses
        if node.text in summaries:
            self._uses += self.context.is_learning
            return summaries[node.text]
        found = super().value(node)
        if self._uses > before and node.text and not _has_rows(found):
            if not self.context.is_learning:
                raise ValueError(f"the model holds nothing learnt for {node.text}")
            summaries[node.text] = found
        elif node.kind in ("name", "attribute") and _is_gap(found):
            self.context.excuse(np.ones(1, dtype=bool))
        return found

    def on_column(self, node: Node) -> Vector:
        """Return a column."""
        self._uses += 1
        return self.columns[node.label]

    def on_prefix(self, node: Node) -> object:
        """Apply a sign or a negation."""
        operand = self.value(node.children[0])
        return lower(operators.prefix(node.label, lift(operand)))

    def on_chain(self, node: Node) -> object:
        """Apply operators from left to right."""
        found = self.value(node.children[0])
        for step in node.children[1:]:
            right = self.value(step.children[0])
            if step.label in ("in", "not in"):
                found = self._own(MEMBERSHIP, f"in {step.children[0].text}", [found, right], {})
                found = lower(operators.prefix("not", lift(found))) if step.label != "in" else found
            else:
                found = self.binary(step.label, found, right)
        return found

    def binary(self, symbol: str, left: object, right: object) -> object:
        """Apply an operator: R's where it has one, and Python's to lists, text and objects."""
        if symbol == ":":
            return lower(seq(lift(left).array().item(), lift(right).array().item()))
        is_pythons = not (_has_rows(left) or _has_rows(right)) and (
            symbol in ("+", "*", "%")
            and any(isinstance(x, str | list | tuple) for x in (left, right))
        )
        if (
            is_pythons
            or symbol not in operators.BINARY
            or not (is_liftable(left) and is_liftable(right))
        ):
            return self._foreign(BINARY[symbol], [left, right], {}, symbol)
        first, second = lift(left), lift(right)
        # A list of constants is paired with the rows by position.
        self.is_opaque |= any(not x.per_row and x.values.size > 1 for x in (first, second))
        return lower(operators.binary(self.context, symbol, first, second))

    def on_call(self, node: Node) -> object:
        """Call a built-in function, a method or the user's function."""
        callee = node.children[0]
        if callee.kind == "attribute":
            owner = self.value(callee.children[0])
            if _has_rows(owner):
                return self._method(node, owner, *self.arguments(node.children[1:]))
            function = getattr(owner, callee.label)
        else:
            function = self.value(callee)
        args, named = self.arguments(node.children[1:])
        own = own_version(function, args, named)
        if own is not None:
            return self._own(own, node.text, args, named)
        if (kind := stateful_class(function)) is not None:
            function = partial(self._stateful, kind, node.text)
        elif isinstance(function, np.ufunc) and function.signature is None:
            return apply_foreign(self.context, function, list(map(_counted, args)), named)
        return self._foreign(function, args, named, callee.label, node)

    def _method(
        self, node: Node, owner: object, args: list[object], named: dict[str, object]
    ) -> object:
        name = node.function
        if isinstance(owner, Vector):
            is_simple = named.keys() <= {"value", "values", "cond", "other"}
            if name in METHODS and is_simple and not any(map(callable, args)):
                return self._own(METHODS[name], node.text, [owner, *args], named)
            if name == "astype" and re.search(r"timedelta|m8", node.children[-1].text):
                return owner
            if owner.kind == NUMBER:
                args, named = list(map(in_days, args)), {x: in_days(named[x]) for x in named}

        def call(receiver: object, /, *args: object, **named: object) -> object:
            return getattr(receiver, name)(*args, **named)

        return self._foreign(call, [owner, *args], named, name, node)

    def _own(
        self, function: Function, text: str, args: list[object], named: dict[str, object]
    ) -> object:
        self.context.call = text
        if function.learns_from_all:
            self.seen_by_all.add(text)
        return function.call(self.context, args, named)

    def _foreign(
        self,
        function: Callable[..., object],
        args: list[object],
        named: dict[str, object],
        name: str,
        node: Node | None = None,
    ) -> object:
        parts = [] if node is None else node.children[node.kind == "call" :]
        code = [x.text for x in parts if x.kind == "lambda" or name == "replace" or not name]
        sees_gaps = any(_SEES_GAPS.search(text) for text in (name, *code))
        self.context.call = name if node is None else node.text
        found = apply_foreign(self.context, function, args, named, name=name, sees_gaps=sees_gaps)
        self.is_opaque |= _has_rows(found)
        return found

    def _stateful(self, kind: type, text: str, /, *args: object, **named: object) -> object:
        """Call the user's own transform that follows patsy's protocol."""
        self.context.call = text
        state = self.context.recall(lambda: learn_as_patsy(kind, list(args), named))
        return restored(kind, state)(*args, **named)

    def on_attribute(self, node: Node) -> object:
        """Return an attribute. Under ``.dt`` a number of days is a duration again."""
        owner = self.value(node.children[0])

        def get(thing: object) -> object:
            if node.label == "dt" and isinstance(thing, pd.Series) and thing.dtype.kind == "f":
                thing = pd.Series(durations(thing.to_numpy()))
            return getattr(thing, node.label)

        return self._foreign(get, [owner], {}, node.label, node)

    def on_index(self, node: Node) -> object:
        """Return an item, counted from 0."""
        if node.children[0].function == "quantile" and node.children[0].children[0].kind == "name":
            raise ValueError("[ ] counts from 0, and R from 1. Write quantile(x, 0.75) instead")
        return self._foreign(operator.getitem, self.arguments(node.children)[0], {}, "[]", node)

    def on_conditional(self, node: Node) -> object:
        """Choose one of two values, row by row if the test has rows."""
        yes, test, no = node.children
        chosen = self.value(test)
        if _has_rows(chosen):
            return operators.ifelse(self.context, chosen, self.value(yes), self.value(no))
        return self.value(yes if chosen else no)

    def on_comprehension(self, node: Node) -> object:
        """Return a list, which is a vector if it has an item for each row."""
        return self._foreign(partial(self.loop, node), [self.value(node.children[1])], {}, "", node)


def _has_rows(value: object) -> bool:
    return isinstance(value, Held) or any(rows_in(value))


def _is_gap(value: object) -> bool:
    return value is pd.NA or value is pd.NaT or (isinstance(value, float) and np.isnan(value))


def _counted(value: object) -> object:
    """Return a logical as 0 and 1, of which NumPy would take half-precision floats."""
    if isinstance(value, Vector) and value.kind == LOGICAL:
        return Vector(NUMBER, value.values)
    return in_days(value)
