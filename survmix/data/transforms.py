"""The functions that every formula may call."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy
from patsy import builtins


class Categories(NamedTuple):
    """Values marked as categorical, with the contrast and levels asked for."""

    data: Any
    contrast: Any = None
    levels: Any = None


def _categorical(data: Any, contrast: Any = None, levels: Any = None) -> Categories:
    inner = data if isinstance(data, Categories) else Categories(data)
    return Categories(
        inner.data,
        inner.contrast if contrast is None else contrast,
        inner.levels if levels is None else levels,
    )


def _strata(*columns: Any) -> Categories:
    if len(columns) == 1:
        return _categorical(columns[0])
    labels = (pd.Series(_categorical(column).data).astype(str) for column in columns)
    return Categories(reduce(lambda left, right: left + ", " + right, labels))


def _same(x: Any) -> Any:
    return x


_NUMPY = """abs absolute arccos arcsin arctan cbrt ceil clip cos cosh digitize e exp exp2 expm1
float64 floor inf int64 isfinite isin isnan log log10 log1p log2 logical_and logical_not logical_or
maximum minimum nan nan_to_num pi power reciprocal round sign sin sinh sqrt square tan tanh where"""
_BARE_NUMPY = "abs cos exp expm1 floor log log10 log1p log2 pi round sin sqrt"
_PATSY = "bs cc center cr scale standardize te Diff Helmert Poly Sum Treatment"
_METHODS = "abs astype between clip fillna isin isna notna round"

#: The names under ``np.`` that a saved formula may use.
SAFE_NUMPY = frozenset(_NUMPY.split())
#: The methods of a column that a saved formula may call.
SAFE_METHODS = frozenset(_METHODS.split())
#: Names that a caller's variable never replaces.
RESERVED: dict[str, Any] = {
    "C": _categorical,
    "I": _same,
    "offset": _same,
    "cluster": _categorical,
    "strata": _strata,
}
BUILT_IN: dict[str, Any] = {
    **RESERVED,
    **{name: getattr(np, name) for name in _BARE_NUMPY.split()},
    **{name: getattr(builtins, name) for name in _PATSY.split()},
    "np": np,
    "factor": lambda x, levels=None: _categorical(x, levels=levels),
    "relevel": lambda x, ref: _categorical(x, patsy.Treatment(ref)),
    "as_numeric": lambda x: np.asarray(x, dtype=float),
    "c": lambda *values: list(values),
    "ifelse": np.where,
    "isna": pd.isna,
    "pmax": np.maximum,
    "pmin": np.minimum,
    "TRUE": True,
    "FALSE": False,
    "Inf": np.inf,
    **{kind.__name__: kind for kind in (bool, float, int, str)},
}
#: What `and`, `or`, `not` and `in` become, so that they work row by row.
OPERATORS: dict[str, Callable] = {
    "_and": lambda *terms: reduce(np.logical_and, terms),
    "_or": lambda *terms: reduce(np.logical_or, terms),
    "_not": np.logical_not,
    "_in": lambda x, values: pd.Series(x).isin(values),
}


def stateful_class(function: Any) -> type | None:
    """Return the class behind one of patsy's transforms that remember their training data."""
    return getattr(function, "__patsy_stateful_transform__", None)
