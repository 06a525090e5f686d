"""The functions that every formula may call."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from patsy import builtins

from ..errors import DataError
from ..numerics.arrays import Array, ArrayLike


class Categories(NamedTuple):
    """Values marked as categorical, with the contrast, levels, labels and first level asked for."""

    data: Any
    contrast: Any = None
    levels: Any = None
    labels: Any = None
    first: Any = None


def _marked(data: Any, **asked: Any) -> Categories:
    inner = data if isinstance(data, Categories) else Categories(data)
    return inner._replace(**{name: value for name, value in asked.items() if value is not None})


def _categorical(data: Any, contrast: Any = None, levels: Any = None) -> Categories:
    return _marked(data, contrast=contrast, levels=levels)


def factor(x: Any, levels: Any = None, labels: Any = None) -> Categories:
    """Mark values as categorical, as R does."""
    return _marked(x, levels=levels, labels=labels)


def relevel(x: Any, ref: Any) -> Categories:
    """Put a level first, as R does: text names it, and a number is its position from 1."""
    return _marked(x, first=ref)


def log(x: Any, base: Any = None) -> Any:
    """Return the logarithm, as R does."""
    return np.log(x) if base is None else np.log(x) / np.log(base)


def arrhenius(celsius: ArrayLike) -> Array:
    """Return 1 / kT in 1 / eV, so that the term's coefficient is the activation energy in eV."""
    kelvin = np.asarray(celsius, dtype=float) + 273.15
    if (kelvin <= 0).any():
        raise DataError(
            f"arrhenius() takes degrees Celsius, but {np.nanmin(kelvin) - 273.15:g} is at or below "
            "absolute zero (-273.15). Correct those rows."
        )
    return 11604.518 / kelvin


def cut(x: Any, breaks: Any, labels: Any = None, right: bool = True) -> Any:
    """Group values between breaks, as R does."""
    return pd.cut(x, breaks, right=right, labels=labels)


def _as_numeric(x: Any) -> np.ndarray:
    if isinstance(x, Categories):
        raise TypeError("the codes of a factor depend on the rows present, so make them a column")
    return np.asarray(x, dtype=float)


def _number(x: Any) -> Any:
    """Let logical and whole values take part in arithmetic as floats, which do not wrap around."""
    return (
        x.astype(float)
        if getattr(getattr(x, "dtype", None), "kind", "") in ("b", "i", "u") and np.ndim(x)
        else x
    )


def _strata(*columns: Any) -> Categories:
    if len(columns) == 1:
        return _categorical(columns[0])
    labels = (pd.Series(_categorical(column).data).astype(str) for column in columns)
    labels = (label.str.removesuffix(".0") for label in labels)
    return Categories(reduce(lambda left, right: left + ", " + right, labels))


def _same(x: Any) -> Any:
    return x


_NUMPY = """abs absolute arccos arcsin arctan cbrt ceil clip cos cosh digitize e exp exp2 expm1
float64 floor inf int64 isfinite isin isnan log log10 log1p log2 logical_and logical_not logical_or
maximum minimum nan nan_to_num pi power reciprocal round sign sin sinh sqrt square tan tanh where"""
_BARE_NUMPY = "abs cos exp expm1 floor log10 log1p log2 pi round sin sqrt"
_PATSY = "bs cc center cr scale standardize te Diff Helmert Poly Sum Treatment"
_METHODS = "abs astype between clip fillna isin isna notna round"

#: The names under ``np.`` that a saved formula may use.
SAFE_NUMPY = frozenset(_NUMPY.split())
#: The methods of a column that a saved formula may call.
SAFE_METHODS = frozenset(_METHODS.split())
#: The functions whose logical arguments count as 0 and 1.
ARITHMETIC = frozenset([*_BARE_NUMPY.split(), "log"])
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
    **{function.__name__: function for function in (arrhenius, cut, factor, log, relevel)},
    "as_numeric": _as_numeric,
    "as_integer": lambda x: np.trunc(_as_numeric(x)),
    "c": lambda *values: list(values),
    "ifelse": np.where,
    "isna": pd.isna,
    "pmax": lambda *columns: reduce(np.maximum, columns),
    "pmin": lambda *columns: reduce(np.minimum, columns),
    "TRUE": True,
    "FALSE": False,
    "Inf": np.inf,
    **{kind.__name__: kind for kind in (bool, float, int, str)},
}
#: What `and`, `or`, `not` and `in` become, so that they work row by row, and what operands pass.
OPERATORS: dict[str, Callable] = {
    "_and": lambda *terms: reduce(np.logical_and, terms),
    "_or": lambda *terms: reduce(np.logical_or, terms),
    "_number": _number,
    "_range": lambda first, last: range(first, last + 1),
    "_not": np.logical_not,
    "_in": lambda x, values: pd.Series(x).isin(values),
}


def stateful_class(function: Any) -> type | None:
    """Return the class behind one of patsy's transforms that remember their training data."""
    return getattr(function, "__patsy_stateful_transform__", None)
