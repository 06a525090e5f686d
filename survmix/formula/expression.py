"""One expression of a formula: evaluated on the training rows, then again on new ones."""

from __future__ import annotations

import builtins
import copy
import pickle
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from types import ModuleType
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import FormulaError, SurvmixError, suggest
from ..imports import keeping_filters
from ..numerics.arrays import Ints, Mask
from .builtin import BUILT_IN, METHODS, REMEDIES, SAFE_METHODS, SAFE_NUMPY, Function, gives_way
from .dates import dated_columns
from .encoding import can_encode
from .evaluation import Evaluation
from .memory import Context, Memory
from .operators import refuse_stray_text
from .source import Reading, Source
from .syntax import Node, no_column, parse
from .tokens import quote, tokenize, words
from .values import DATE, Vector

_PLAIN_SYNTAX = words("column name literal prefix step chain call keyword star list tuple")
_ABSENT = object()


class Outcome(NamedTuple):
    """The value of an expression on some rows.

    `excuses` holds the rows that a function left without a value, by the reason to be told.
    `is_opaque` tells that code ran which may have mixed the rows.
    """

    vector: Vector
    excuses: Mapping[str, Mask] = {}
    is_opaque: bool = False


@dataclass
class Expression:
    """An expression with all that it needs besides the data.

    `names` holds what it takes from the caller, `memory` what it learnt from the training rows,
    and `readings` how their columns were read. `dayfirst` is for dates that are not columns.
    """

    text: str
    tree: Node
    names: dict[str, object] = field(default_factory=dict)
    memory: Memory = field(default_factory=Memory)
    readings: dict[str, Reading] = field(default_factory=dict)
    dayfirst: bool | None = None

    def __post_init__(self) -> None:
        self.is_column = self.tree.kind == "column"
        self.columns = tuple(dict.fromkeys(x.label for x in self.tree.walk() if x.kind == "column"))

    def __getstate__(self) -> dict[str, object]:
        if not self.names:
            return vars(self)
        # cloudpickle also takes modules, lambdas and functions defined in a notebook.
        with keeping_filters("cloudpickle"):
            import cloudpickle
        return {**vars(self), "names": cloudpickle.dumps(self.names)}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        if isinstance(names := state["names"], bytes):
            self.names = pickle.loads(names)

    @classmethod
    def bind(
        cls, text: str, source: Source, scope: Mapping[str, object], dayfirst: bool | None = None
    ) -> Expression:
        """Resolve each name: a column first, then the caller's variable, then a built-in."""
        if text in source.names and quote(text) == text:
            return cls(text, Node("column", text, (), text))
        for name in _variables(text, source.names):
            if _is_vector(scope.get(name), len(source)):
                source.add(name, scope[name])
        found = cls(text, parse(text, source.names), dayfirst=dayfirst)
        for name, typed, role in _free_names(found.tree):
            found._resolve(name, typed, role, scope.get(name, _ABSENT), source.names)
        if not found.columns:
            names = (typed for _, typed, role in _free_names(found.tree) if role != "called")
            raise no_column(next(names, text), source.names)
        return found

    def _resolve(
        self, name: str, typed: str, role: str, value: object, known: Collection[str]
    ) -> None:
        is_called = role == "called"
        if name in BUILT_IN and (value is _ABSENT or gives_way(name, value, is_called)):
            # A function's name is an operand only by mistake for a column, such as `sd`.
            if isinstance(BUILT_IN[name], Function) and role == "operand":
                raise no_column(typed, known)
        elif value is not _ABSENT and (callable(value) or not is_called):
            is_code = callable(value) or isinstance(value, ModuleType)
            self.names[name] = value if is_code else copy.deepcopy(value)
        elif is_called and hasattr(builtins, name):
            self.names[name] = getattr(builtins, name)
        elif is_called:
            remedy = REMEDIES.get(name) or suggest(name, BUILT_IN)
            raise FormulaError(f"{self.text!r} calls {name!r}, which is not defined. {remedy}")
        else:
            raise no_column(typed, known)

    def learn_from_all(self, source: Source) -> Memory:
        """Return what R's functions learn. As in R, they see the rows that a fit leaves out."""
        if any(map(_learns_from_all, self.tree.walk())):
            # Where the rows left out have no value at all, the rows used must do.
            with suppress(SurvmixError):
                memory, keys = Memory(), set[str]()
                self._train(source, None, memory, keys)
                return Memory(
                    {key: x for key, x in memory.summaries.items() if key in keys},
                    {key: x for key, x in memory.states.items() if key in keys},
                )
        return Memory()

    def learn(self, source: Source, rows: Ints | None, known: Memory | None = None) -> Outcome:
        """Evaluate on the training rows, and remember what is not `known` already."""
        if self.is_column:
            return self(source, rows)
        memory = Memory(dict(known.summaries), dict(known.states)) if known else Memory()
        outcome = self._train(source, rows, memory, set())
        self.memory = Memory(dict(_outermost(self.tree, memory.summaries)), memory.states)
        return outcome

    def text_dates(self, source: Source) -> list[str]:
        """Return the columns of text that are to be read as dates."""
        return [] if self.is_column else source.text_dates(dict.fromkeys(dated_columns(self.tree)))

    def lacks(self, name: str, source: Source) -> Mask:
        """Return where a column is missing. Among dates, blank text is a gap too."""
        reading = self.readings.get(name)
        if reading is not None and reading.kind == DATE:
            return source.read(name, None, reading).missing
        return source[name].missing

    def _train(self, source: Source, rows: Ints | None, memory: Memory, keys: set[str]) -> Outcome:
        dated = self.text_dates(source)
        if self.dayfirst is None:
            self.dayfirst = source.day_order(dated)
        self.readings = {x: source.learn(x, rows, x in dated, self.dayfirst) for x in self.columns}
        context = Context(memory, True, self.dayfirst, source.index(rows))
        return self._evaluate(source, rows, context, keys)

    def __call__(self, source: Source, rows: Ints | None) -> Outcome:
        """Evaluate on new rows, each of which gets the value that it would get alone."""
        if self.is_column:
            return Outcome(source[self.columns[0]].take(rows))
        context = Context(self.memory, False, self.dayfirst, source.index(rows))
        return self._evaluate(source, rows, context, set())

    def _evaluate(
        self, source: Source, rows: Ints | None, context: Context, keys: set[str]
    ) -> Outcome:
        index = source.index(rows)
        columns = {name: source.read(name, rows, self.readings[name]) for name in self.columns}
        evaluation = Evaluation({**BUILT_IN, **self.names}, columns, context)
        try:
            with np.errstate(all="ignore"):
                result = evaluation.value(self.tree)
        except SurvmixError:
            raise
        except Exception as error:
            for name, column in columns.items():
                refuse_stray_text(column, name, index)
            raise self.failure(error) from error
        keys |= evaluation.seen_by_all
        has_lists = any(map(pd.api.types.is_list_like, self.names.values()))
        vector = self.checked(result, len(index))
        return Outcome(vector, context.excuses, evaluation.is_opaque or has_lists)

    def failure(self, error: Exception) -> FormulaError:
        """Return the error for an evaluation that raised."""
        return FormulaError(f"Cannot evaluate {self.text!r}: {str(error).rstrip('.')}.")

    def checked(self, result: object, rows: int) -> Vector:
        """Return a result, if it has a value for each row."""
        if isinstance(result, Vector) and result.values.shape[:1] == (rows,):
            most = 1 if result.has_levels else 2
            if result.values.ndim <= most:
                return result
        raise FormulaError(f"{self.text!r} must give one value for each of the {rows} rows.")

    @property
    def live_names(self) -> list[str]:
        """The names that new rows need: those outside the parts whose values were learnt."""
        names = _free_names(self.tree, leaving=self.memory.summaries)
        return list(dict.fromkeys(name for name, _, _ in names))

    def check_plain(self, built_in: Collection[str] = BUILT_IN) -> None:
        """Refuse anything but arithmetic on columns, built-in transforms and `names`."""
        for node in self.tree.walk(leaving=self.memory.summaries):
            allowed = node.kind in _PLAIN_SYNTAX
            if node.kind == "attribute":
                owner = node.children[0].label if node.children[0].kind == "name" else ""
                is_numpy = owner == "np" or self.names.get(owner) is np
                allowed = node.label in (SAFE_NUMPY if is_numpy else SAFE_METHODS)
            if not allowed:
                raise FormulaError(
                    f"{self.text!r} uses more than arithmetic and the built-in transforms, which "
                    "is all that a saved model may run. Make it a column of the data, or a "
                    "function that you pass to survmix.load(path, functions={...})."
                )
        for name in self.live_names:
            if name not in built_in and name not in self.names:
                raise FormulaError(
                    f"{self.text!r} needs {name!r}, which is not a built-in transform. If you "
                    f"trust it, pass it: survmix.load(path, functions={{{name!r}: ...}})."
                )


def share_day_order(expressions: Collection[Expression], source: Source) -> bool | None:
    """Let a date in one expression settle the order of day and month in all of them."""
    dayfirst = source.day_order({name for x in expressions for name in x.text_dates(source)})
    if dayfirst is not None:
        for expression in expressions:
            expression.dayfirst = dayfirst
    return dayfirst


def _variables(text: str, columns: Collection[str]) -> Iterator[str]:
    """Yield the names that could be the caller's vectors. These count as columns in the tree."""
    tokens = tokenize(text)
    for token, following in zip(tokens, [*(x.text for x in tokens[1:]), ""], strict=False):
        name = token.name.partition(".")[0] if token.kind == "name" else token.name
        is_variable = following not in ("(", "=") or name != token.name
        is_column = name in columns or token.name in columns
        if token.kind in ("name", "quoted") and is_variable and not is_column:
            yield name


def _free_names(
    node: Node,
    typed: str = "",
    role: str = "operand",
    local: frozenset[str] = frozenset(),
    leaving: Collection[str] = (),
) -> Iterator[tuple[str, str, str]]:
    """Yield each name that is no column, as typed with its attributes, and with its role."""
    if node.text in leaving:
        return
    if node.kind == "name" and node.label not in local:
        yield node.label, typed or node.label, role
    if node.kind in ("lambda", "comprehension"):
        local |= set(node.label.split())
    typed = (typed or node.text) if node.kind == "attribute" else ""
    for position, child in enumerate(node.children):
        if node.kind != "keyword":
            role = "operand"
        if node.kind == "call":
            is_passed = position and node.function not in BUILT_IN
            role = "passed" if is_passed else "operand" if position else "called"
        yield from _free_names(child, typed, role, local, leaving)


def _learns_from_all(node: Node) -> bool:
    if node.kind == "step":
        return node.label in ("in", "not in")
    function = BUILT_IN.get(node.function) or METHODS.get(node.function)
    return isinstance(function, Function) and function.learns_from_all


def _outermost(node: Node, summaries: Mapping[str, object]) -> Iterator[tuple[str, object]]:
    """Yield the summaries that new rows need. Those inside them may hold whole columns."""
    inner = [found for child in node.children for found in _outermost(child, summaries)]
    if node.text in summaries and (not inner or can_encode(summaries[node.text])):
        yield node.text, summaries[node.text]
    else:
        yield from inner


def _is_vector(value: object, length: int) -> bool:
    if isinstance(value, pd.Series):
        return True
    return isinstance(value, np.ndarray | pd.Categorical) and value.shape == (length,)
