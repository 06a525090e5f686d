"""The names that every formula may use."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from patsy import builtins as patsy_builtins

from . import bases, dates, functions, levels, operators
from .memory import Context
from .tokens import words
from .values import Vector, lift, lower, rows_in


class Function(NamedTuple):
    """A function of vectors.

    `takes_context` passes the evaluation's context first. `learns_from_all` marks R's functions
    that learn from a column: as in R they see every row, even those that the fit leaves out.
    """

    apply: Callable[..., object]
    takes_context: bool = False
    learns_from_all: bool = False

    def call(self, context: Context, args: Sequence[object], named: Mapping[str, object]) -> object:
        """Apply the function. R's ``na.rm`` and ``from`` are Python's ``na_rm`` and ``from_``."""
        options = {"from_" if x == "from" else x.replace(".", "_"): named[x] for x in named}
        first = [context] if self.takes_context else []
        return lower(self.apply(*first, *args, **options))

    def __call__(self, *args: object, **named: object) -> object:
        """Apply the function for Python's own code, as in ``x.apply(log)``."""
        return self.call(Context(), args, named)


def _same(x: object) -> object:
    return x


def _spline(name: str) -> Function:
    return Function(
        lambda context, *args, **named: bases.patsy_spline(context, name, *args, **named), True
    )


def _operator(name: str) -> Function:
    return Function(lambda context, x, y: operators.binary(context, name, lift(x), lift(y)), True)


def isin(context: Context, x: object, values: object) -> Vector:
    """Return ``x %in% values``. Values that come from a column are learnt."""
    table = values
    if isinstance(values, set | frozenset | dict):
        table = list(values)
    elif any(rows_in(values)):
        parts = values if isinstance(values, list | tuple) else [values]
        table = context.recall(
            lambda: {"values": pd.unique(functions.combine(context, *parts).array()).tolist()}
        )["values"]
    return operators.membership(context, lift(x), lift(table))


def _keep_where(context: Context, x: object, cond: object, other: object = None) -> Vector:
    return operators.ifelse(context, cond, x, other)


def _mask(context: Context, x: object, cond: object, other: object = None) -> Vector:
    return _keep_where(context, x, operators.prefix("not", lift(cond)), other)


_contextual = partial(Function, takes_context=True)
_learner = partial(Function, takes_context=True, learns_from_all=True)
_ELEMENTWISE = words("abs cos exp expm1 floor log10 log1p log2 sign sin sqrt tan trunc")
_PMIN, _PMAX = functions.extreme(least=True), functions.extreme(least=False)
_IS_NA = Function(functions.is_na)
_NOT_NA = Function(lambda x: operators.prefix("not", functions.is_na(x)))
MEMBERSHIP = _learner(isin)

#: Names that a caller's variable never replaces.
RESERVED: dict[str, object] = {
    "C": _contextual(levels.categorical),
    "I": Function(_same),
    "offset": Function(_same),
    "cluster": Function(levels.strata),
    "strata": Function(levels.strata),
    "True": True,
    "False": False,
    "None": None,
}
#: Every name with a meaning of its own. A column or the caller's variable comes first.
BUILT_IN: dict[str, object] = {
    **RESERVED,
    **dict(TRUE=True, FALSE=False, T=True, F=False, NULL=None, Inf=np.inf, NaN=np.nan, pi=np.pi),
    **dict.fromkeys(["NA", "NA_real_", "NA_integer_", "NA_character_"], np.nan),
    **{kind.__name__: kind for kind in (bool, float, int, str)},
    **{x: getattr(patsy_builtins, x) for x in ("Diff", "Helmert", "Poly", "Sum", "Treatment")},
    "np": np,
    **{name: Function(functions.elementwise(getattr(np, name))) for name in _ELEMENTWISE},
    "ceiling": Function(functions.elementwise(np.ceil)),
    "log": Function(functions.log),
    "round": Function(functions.rounded),
    "arrhenius": Function(functions.arrhenius),
    "ifelse": _contextual(operators.ifelse),
    "xor": _contextual(functions.xor),
    "pmin": _contextual(_PMIN),
    "pmax": _contextual(_PMAX),
    "c": _learner(functions.combine),
    "seq": Function(functions.seq),
    **dict.fromkeys(["is.na", "isna"], _IS_NA),
    "is.finite": Function(functions.is_finite),
    **dict.fromkeys(["as.numeric", "as.double", "as_numeric"], _learner(functions.as_numeric)),
    **dict.fromkeys(["as.integer", "as_integer"], _learner(functions.as_integer)),
    "as.logical": Function(functions.as_logical),
    "as.character": Function(functions.as_character),
    "as.Date": _learner(dates.as_date),
    "difftime": _contextual(dates.difftime),
    "factor": _learner(levels.factor),
    "as.factor": _learner(lambda context, x: levels.with_learnt_levels(context, lift(x))),
    **dict.fromkeys(["ordered", "as.ordered"], _learner(levels.ordered)),
    "relevel": _learner(levels.relevel),
    "interaction": _learner(levels.interaction),
    "cut": _learner(levels.cut),
    "mean": _learner(functions.summary(np.mean)),
    "median": _learner(functions.summary(np.median)),
    "sd": _learner(functions.summary(partial(np.std, ddof=1), keeps_kind=False)),
    "var": _learner(functions.summary(partial(np.var, ddof=1), keeps_kind=False)),
    "min": _learner(functions.overall(np.min)),
    "max": _learner(functions.overall(np.max)),
    "quantile": _learner(functions.quantile),
    "ns": _learner(bases.ns),
    "poly": _learner(bases.poly),
    "scale": _learner(bases.scale),
    "center": _contextual(bases.center),
    "standardize": _contextual(bases.standardize),
    "te": _contextual(bases.tensor),
    **{name: _spline(name) for name in ("bs", "cr", "cc")},
}

#: What to write in place of R's functions that have no counterpart.
REMEDIES = {
    **dict.fromkeys(["pspline", "nsk", "rcs"], "For a smooth effect write ns(x, df=3)."),
    **dict.fromkeys(
        ["shape", "sigma", "sdlog"], "For covariates on a shape pass ancillary={'sigma': '~ x'}."
    ),
    "ridge": "There are no penalties: write the covariates as plain terms.",
    "tt": "For an effect that changes, fit family='spline' with ancillary={'gamma1': '~ x'}.",
    "cbind": "Join the columns with +.",
}

#: The methods of a column that must know which values are missing.
METHODS = {
    **dict.fromkeys(["isna", "isnull"], _IS_NA),
    **dict.fromkeys(["notna", "notnull"], _NOT_NA),
    **dict.fromkeys(["fillna", "combine_first"], _contextual(functions.fillna)),
    "isin": MEMBERSHIP,
    "where": _contextual(_keep_where),
    "mask": _contextual(_mask),
}
_STAND_INS: dict[object, object] = {
    np.where: BUILT_IN["ifelse"],
    np.select: _contextual(functions.select),
    np.isin: MEMBERSHIP,
    np.isnan: _IS_NA,
    pd.isna: _IS_NA,
    pd.notna: _NOT_NA,
    np.isfinite: BUILT_IN["is.finite"],
    np.logical_and: _operator("and"),
    np.logical_or: _operator("or"),
    np.subtract: _operator("-"),
    np.minimum: BUILT_IN["pmin"],
    np.maximum: BUILT_IN["pmax"],
    np.fmin: _contextual(partial(_PMIN, na_rm=True)),
    np.fmax: _contextual(partial(_PMAX, na_rm=True)),
    patsy_builtins.C: BUILT_IN["C"],
    patsy_builtins.I: BUILT_IN["I"],
    **{getattr(patsy_builtins, name): BUILT_IN[name] for name in bases.PATSY},
}
_NUMPYS_ONLY = frozenset(["invert", "out", "dtype"])
_BY_IDENTITY = {id(function): own for function, own in _STAND_INS.items()}

#: The names under ``np.`` that a saved formula may use.
SAFE_NUMPY = words(
    "abs absolute arccos arcsin arctan cbrt ceil clip cos cosh digitize e exp exp2 expm1 "
    "float64 floor fmax fmin inf int64 isfinite isin isnan log log10 log1p log2 logical_and "
    "logical_not logical_or maximum minimum nan nan_to_num pi power reciprocal round select "
    "sign sin sinh sqrt square tan tanh timedelta64 where"
)
#: The methods and attributes of a column that a saved formula may use.
SAFE_METHODS = words("abs astype between clip round dt days total_seconds year month").union(
    METHODS
)


def own_version(
    function: object, args: Sequence[object], named: Mapping[str, object]
) -> Function | None:
    """Return the function of vectors that does the work of a call, if there is one."""
    found = function if named.keys() & _NUMPYS_ONLY else _BY_IDENTITY.get(id(function), function)
    # patsy's scale() has the same name as R's, but takes only switches.
    is_patsys = found is BUILT_IN["scale"] and "scale" not in named
    if is_patsys and all(isinstance(x, bool) for x in (*args[1:3], named.get("center", True))):
        found = BUILT_IN["standardize"]
    return found if isinstance(found, Function) else None


def gives_way(name: str, value: object, is_called: bool) -> bool:
    """Whether the caller's variable gives way to the built-in name."""
    if name not in BUILT_IN:
        return False
    # Star imports bring functions that take no column, no base, or mean something else.
    is_other = getattr(value, "__module__", None) == "math" or value is np.log or value is np.poly
    is_same = value is BUILT_IN[name] or value is getattr(patsy_builtins, name, BUILT_IN)
    return name in RESERVED or is_other or is_same or (is_called and not callable(value))
