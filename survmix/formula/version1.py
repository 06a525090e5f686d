"""Expressions from files of format version 1, evaluated as they were when they were fitted.

Their coefficients belong to those values, even where R would give others: ``scale(x, 60, 10)``
ignored its numbers, and a difference of dates inside a function counted nanoseconds. Their text
has only Python's operators, so the parser gives the tree that they had.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial, reduce

import numpy as np
import pandas as pd
from patsy import builtins as patsy_builtins

from ..errors import SurvmixError, warn
from ..numerics.arrays import ArrayLike, Ints
from .bases import PATSY, check_patsy_state, outside_range, restored, stateful_class
from .expression import Expression, Outcome
from .memory import Context, State, floats, rising
from .python import Python, widened
from .source import Source
from .syntax import Node
from .tokens import words
from .values import NUMBER, Vector, lift

_ARITHMETIC = words("abs cos exp expm1 floor log log10 log1p log2 round sin sqrt")
_PATSY = words("bs cc center cr scale standardize te Diff Helmert Poly Sum Treatment")
# What center() and standardize() keep for each column.
_PER_COLUMN = words("_sum current_mean current_M2")
# With any of these in it, an expression was evaluated on rows with gaps too.
_IMPUTING = ("fillna", "isna", "is.na", "isnull", "notna", "notnull", "nan_to_num")


def _values(x: object = None, *_: object, data: object = None, **__: object) -> object:
    """Return what was marked as a factor. Its saved levels are these values, never its labels."""
    return data if x is None else x


def _strata(*columns: ArrayLike) -> object:
    labels = [pd.Series(column).astype(str).str.removesuffix(".0") for column in columns]
    return reduce(lambda left, right: left + ", " + right, labels) if labels[1:] else columns[0]


def _cut(x: ArrayLike, breaks: ArrayLike, labels: object = None, right: bool = True) -> object:
    if not np.ndim(breaks):
        warn(
            "This model was saved without the breaks of its cut(), so they are taken from the new "
            "rows. Fit and save it again."
        )
    return pd.cut(x, breaks, right=right, labels=labels)


NAMES: dict[str, object] = {
    **{name: getattr(np, name) for name in (*_ARITHMETIC, "pi")},
    **{name: getattr(patsy_builtins, name) for name in _PATSY},
    **dict.fromkeys(["C", "I", "offset", "cluster", "factor", "as.factor", "relevel"], _values),
    **dict.fromkeys(["as.numeric", "as_numeric"], lambda x: np.asarray(x, dtype=float)),
    **dict.fromkeys(["as.integer", "as_integer"], lambda x: np.trunc(np.asarray(x, dtype=float))),
    **dict.fromkeys(["is.na", "isna"], pd.isna),
    **{kind.__name__: kind for kind in (bool, float, int, str)},
    **{"TRUE": True, "True": True, "FALSE": False, "False": False, "None": None, "Inf": np.inf},
    "np": np,
    "strata": _strata,
    "cut": _cut,
    "log": lambda x, base=None: np.log(x) if base is None else np.log(x) / np.log(base),
    "c": lambda *values: list(values),
    "ifelse": np.where,
    "pmax": lambda *columns: reduce(np.maximum, columns),
    "pmin": lambda *columns: reduce(np.minimum, columns),
}


class _Evaluation(Python):
    """pandas' operations, with the states of patsy's transforms in the order of their calls."""

    def __init__(
        self, names: Mapping[str, object], column: Callable[[str], object], states: list[State]
    ) -> None:
        super().__init__(names, column)
        self.states, self.context = iter(states), Context()

    def on_call(self, node: Node) -> object:
        function = self.value(node.children[0])
        args, named = self.arguments(node.children[1:])
        if node.function in _ARITHMETIC:
            args = list(map(widened, args))
        if (kind := stateful_class(function)) is not None:
            function = restored(kind, state := next(self.states))
            if kind is PATSY["bs"] and args:
                values, knots = np.asarray(args[0], dtype=float), rising(state, "_all_knots")
                self.context.excuse(*outside_range(values, knots))
                args[0] = np.clip(values, knots[0], knots[-1])
        return function(*args, **named)


@dataclass
class OldExpression(Expression):
    """An expression that was fitted by a release that wrote format version 1."""

    states: list[State] = field(default_factory=list)

    def __call__(self, source: Source, rows: Ints | None) -> Outcome:
        """Evaluate on new rows."""
        chosen = np.arange(len(source)) if rows is None else rows
        whole = np.ones(len(chosen), dtype=bool)
        labels = (node.label for node in self.tree.walk() if node.kind != "column")
        if not any(part in word for word in labels for part in _IMPUTING):
            whole = ~np.any([source[name].missing[chosen] for name in self.columns], axis=0)
        if not whole.any():
            return Outcome(Vector.blank(NUMBER, len(chosen)))
        column = partial(_column, source, chosen[whole])
        evaluation = _Evaluation({**NAMES, **self.names}, column, self.states)
        try:
            with np.errstate(all="ignore"):
                result = replace(lift(evaluation.value(self.tree)), per_row=True)
        except SurvmixError:
            raise
        except Exception as error:
            raise self.failure(error) from error
        places, excuses = np.where(whole, np.cumsum(whole) - 1, -1), {}
        for reason, outside in evaluation.context.excuses.items():
            excuses[reason] = np.append(outside, False)[places]
            places[excuses[reason]] = -1
        return Outcome(self.checked(result, int(whole.sum())).pick(places), excuses)

    def check_states(self, width: int) -> None:
        """Refuse states that are not those of the expression's transforms."""
        calls = list(self._stateful_calls(self.tree))
        if len(calls) != len(self.states) or not all(isinstance(x, dict) for x in self.states):
            raise ValueError("its states do not match its transforms")
        for call, state in zip(calls, self.states, strict=True):
            if call.function in self.names:
                continue
            name = "standardize" if call.function == "scale" else call.function
            check_patsy_state(name, state)
            is_basis = call is self.tree and name in ("bs", "cr", "cc")
            may_have_intercept = len(call.children) > 5 or "include_intercept" in call.text
            if is_basis and width not in _widths(name, state, may_have_intercept):
                raise ValueError("its knots do not match its width")
            sizes = {len(floats(state, key, 1)) for key in _PER_COLUMN & state.keys()}
            if 0 in sizes or len(sizes) > 1 or (call is self.tree and sizes - {width}):
                raise ValueError("its means do not match its width")

    def _stateful_calls(self, node: Node) -> Iterator[Node]:
        for child in node.children:
            yield from self._stateful_calls(child)
        is_named = node.kind == "call" and node.children[0].kind == "name"
        if is_named and stateful_class({**NAMES, **self.names}[node.function]) is not None:
            yield node


def _widths(name: str, state: State, may_have_intercept: bool) -> list[float]:
    knots = len(rising(state, "_all_knots"))
    if name == "bs":
        full = knots - float(floats(state, "_degree", 0)) - 1
        return [full - 1, full] if may_have_intercept else [full - 1]
    constraints = 0 if state["_constraints"] is None else len(floats(state, "_constraints", 2))
    return [knots - (name == "cc") - constraints]


def _column(source: Source, rows: Ints, name: str) -> pd.Series:
    """Return a copy, with whole numbers as floats where that is exact."""
    column = source[name].take(rows).series()
    is_small = column.dtype.kind == "i" and not (column.abs() >= 2**53).any()
    return column.astype(float) if is_small else column
