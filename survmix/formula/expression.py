"""One expression of a formula: evaluated on the training rows, then again on new ones."""

from __future__ import annotations

import ast
import builtins
import copy
import keyword
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import Table
from ..errors import DataError, FormulaError, SurvmixError, suggest
from ..imports import load
from .names import Masked, names_in
from .transforms import (
    ARITHMETIC,
    BUILT_IN,
    OPERATORS,
    RESERVED,
    SAFE_METHODS,
    SAFE_NUMPY,
    stateful_class,
)

#: The most columns that a design matrix may have.
MAX_COLUMNS = 2000
_IMPUTING = ("fillna", "isna", "isnull", "notna", "notnull", "isnan", "nan_to_num")
_PLAIN_SYNTAX = (
    *(ast.Expression, ast.Name, ast.Constant, ast.Call, ast.keyword, ast.List, ast.Tuple),
    *(ast.BinOp, ast.UnaryOp, ast.Compare, ast.operator, ast.unaryop, ast.cmpop, ast.Load),
)


class _RowWise(ast.NodeTransformer):
    """Rewrite `and`, `or`, `not` and `in` as calls, and do arithmetic in floats as R does."""

    @staticmethod
    def _call(name: str, *args: ast.expr) -> ast.Call:
        return ast.Call(ast.Name(name, ast.Load()), list(args), [])

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.AST:
        self.generic_visit(node)
        return self._call("_and" if isinstance(node.op, ast.And) else "_or", *node.values)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.op, ast.USub):
            node.operand = self._call("_number", node.operand)
        return self._call("_not", node.operand) if isinstance(node.op, ast.Not) else node

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        node.left, node.right = (self._call("_number", x) for x in (node.left, node.right))
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        if getattr(node.func, "id", getattr(node.func, "attr", None)) in ARITHMETIC:
            node.args = [self._call("_number", x) for x in node.args]
        return node

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.generic_visit(node)
        if len(node.ops) == 1 and isinstance(node.ops[0], ast.In | ast.NotIn):
            inside = self._call("_in", node.left, node.comparators[0])
            return inside if isinstance(node.ops[0], ast.In) else self._call("_not", inside)
        return node


def parse(masked: Masked, known: Collection[str]) -> ast.Expression:
    """Return the syntax tree of an expression."""
    try:
        return ast.parse(masked.code, mode="eval")
    except SyntaxError:
        text = masked.restore(masked.code)
        for name in names_in(masked.code):
            if keyword.iskeyword(name) and name not in ("and", "or", "not", "in"):
                raise FormulaError(
                    f"The data have no column {name!r}. {suggest(name, known)}"
                ) from None
        raise FormulaError(
            f"Cannot read {text!r}. Join terms with +, and put a name with spaces or symbols "
            "in backticks."
        ) from None


@dataclass
class Expression:
    """An expression as typed, with all that it needs besides the data.

    `names` holds what it takes from the caller, and `states` what its splines and centring learnt
    from the training rows, in the order of their calls.
    """

    text: str
    columns: tuple[str, ...]
    names: dict[str, Any] = field(default_factory=dict)
    states: list[dict[str, Any]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._masked = Masked(self.text, self.columns, as_code=True)
        self.is_column = self._masked.code in self._masked.columns
        if not self.is_column:
            tree = _RowWise().visit(parse(self._masked, self.columns))
            self._tree = ast.fix_missing_locations(tree)

    def __reduce__(self) -> tuple:
        # cloudpickle also takes modules, lambdas and functions defined in a notebook.
        return _unpickle, (
            self.text,
            self.columns,
            load("cloudpickle").dumps(self.names),
            self.states,
        )

    @classmethod
    def bind(cls, text: str, table: Table, scope: Mapping[str, Any]) -> Expression:
        """Resolve each name: a column first, then the caller's variable, then a built-in."""
        known = table.names
        for name in names_in(text):
            if name not in known and _is_vector(scope.get(name), len(table)):
                table.add(name, scope[name])
        masked = Masked(text, table.names, as_code=True)
        found = cls(text, tuple(dict.fromkeys(masked.columns.values())))
        if not found.columns:
            name = next(iter(names_in(text)), text)
            parse(masked, known)
            raise FormulaError(f"The data have no column {name!r}. {suggest(name, known)}")
        for name, called in found._free_names():
            value = scope.get(name, found)
            usable = value is not found and (callable(value) or not called)
            # `from math import log` is common, but that takes no column, and NumPy's no base.
            scalar = getattr(value, "__module__", None) == "math" or value is np.log
            if name in BUILT_IN and (
                name in RESERVED or not usable or scalar or value is BUILT_IN[name]
            ):
                continue
            if usable:
                found.names[name] = (
                    value
                    if callable(value) or isinstance(value, ModuleType)
                    else copy.deepcopy(value)
                )
            elif called and hasattr(builtins, name):
                found.names[name] = getattr(builtins, name)
            elif called:
                raise FormulaError(
                    f"{text!r} calls {name!r}, which is not defined. {suggest(name, BUILT_IN)}"
                )
            else:
                typed = next((x for x in names_in(text) if x.split(".")[0] == name), name)
                raise FormulaError(f"The data have no column {typed!r}. {suggest(typed, known)}")
        return found

    def _free_names(self) -> Iterator[tuple[str, bool]]:
        """Yield the names that are not columns, and whether each is called."""
        nodes = [] if self.is_column else list(ast.walk(self._tree))
        called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
        local = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        local |= {node.arg for node in nodes if isinstance(node, ast.arg)}
        for node in nodes:
            if isinstance(node, ast.Name) and node.id not in {
                *self._masked.columns,
                *OPERATORS,
                *local,
            }:
                yield node.id, id(node) in called

    @property
    def required(self) -> tuple[str, ...]:
        """The columns in which a missing value makes the row unusable."""
        return () if any(word in self._masked.code for word in _IMPUTING) else self.columns

    def __call__(self, values: Mapping[str, pd.Series], *, learn: bool = False) -> Any:
        """Evaluate on plain columns. With `learn`, stateful transforms memorise these rows."""
        if self.is_column:
            return values[self.columns[0]]
        if learn:
            self.states = []
        states = iter(self.states)
        space = {**BUILT_IN, **self.names, **OPERATORS}
        for name, _ in self._free_names():
            if (kind := stateful_class(space[name])) is not None:
                space[name] = self._stateful(kind, states, learn)
            elif getattr(space[name], "__name__", None) == "patsy":
                space[name] = _Patsy(lambda kind: self._stateful(kind, states, learn))
        space |= {key: _as_argument(values[name]) for key, name in self._masked.columns.items()}
        try:
            with np.errstate(all="ignore"):
                return eval(compile(self._tree, "<formula>", "eval"), {"__builtins__": {}, **space})
        except SurvmixError:
            raise
        except Exception as error:
            cause = self._masked.restore(str(error))
            if "outermost knots" in cause:
                cause = (
                    "a value lies outside the spline's range. Set bs()'s lower_bound and "
                    "upper_bound, or use cr()"
                )
            raise FormulaError(f"Cannot evaluate {self.text!r}: {cause}") from error

    def _stateful(self, kind: type, states: Iterator[dict], learn: bool) -> Callable:
        def transform(*args: Any, **options: Any) -> Any:
            made = kind()
            if learn:
                if (options.get("df") or 0) > MAX_COLUMNS:
                    raise DataError(
                        f"{self.text!r} asks for more than {MAX_COLUMNS} columns. Lower df."
                    )
                made.memorize_chunk(*args, **options)
                made.memorize_finish()
                self.states.append({key: _narrow(value) for key, value in vars(made).items()})
            vars(made).update(self.states[-1] if learn else next(states))
            return made.transform(*args, **options)

        return transform

    def check_plain(self) -> None:
        """Refuse anything but arithmetic on columns, built-in transforms and `names`."""
        if self.is_column:
            return
        for node in ast.walk(self._tree):
            if isinstance(node, ast.Attribute):
                owner = node.value.id if isinstance(node.value, ast.Name) else None
                is_numpy = owner == "np" or self.names.get(owner or "") is np
                allowed = node.attr in (SAFE_NUMPY if is_numpy else SAFE_METHODS)
            else:
                allowed = isinstance(node, _PLAIN_SYNTAX)
            if not allowed:
                raise FormulaError(
                    f"{self.text!r} uses more than arithmetic and the built-in transforms, which "
                    "is all that a saved model may run. Make it a column of the data, or a "
                    "function that you pass to survmix.load(path, functions={...})."
                )
        for name, _ in self._free_names():
            if name not in BUILT_IN and name not in self.names:
                raise FormulaError(
                    f"{self.text!r} needs {name!r}, which is not a built-in transform. If you "
                    f"trust it, pass it: survmix.load(path, functions={{{name!r}: ...}})."
                )


class _Patsy:
    """Stands in for the module, so that ``patsy.bs`` remembers its knots as ``bs`` does."""

    def __init__(self, wrap: Callable[[type], Callable]) -> None:
        self._wrap = wrap

    def __getattr__(self, name: str) -> Any:
        value = getattr(load("patsy"), name)
        return value if (kind := stateful_class(value)) is None else self._wrap(kind)


def _unpickle(text: str, columns: tuple, names: bytes, states: list) -> Expression:
    return Expression(text, columns, load("cloudpickle").loads(names), states)


def _as_argument(column: pd.Series) -> pd.Series:
    """Return a copy, with whole numbers as floats, where that is exact, so that none overflows."""
    is_small = column.dtype.kind == "i" and not (column.abs() >= 2**53).any()
    return column.astype(float) if is_small else column.copy()


def _is_vector(value: Any, length: int) -> bool:
    if isinstance(value, pd.Series):
        return True
    return isinstance(value, np.ndarray | pd.Categorical) and value.shape == (length,)


def _narrow(value: Any) -> Any:
    """Round patsy's extended-precision sums to the floats that a saved file holds."""
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        value = np.asarray(value)
        return value.astype(float) if value.dtype.kind == "f" else value
    return value
