"""Calling NumPy's, pandas' and the user's functions on vectors.

Such a function knows nothing of three-valued logic: to it ``NaN > 40`` is false. So it sees only
the complete rows, and a gap in any argument is a gap in its result.
"""

from __future__ import annotations

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..errors import FormulaError
from ..numerics.arrays import Mask
from .levels import categorical
from .memory import Context
from .tokens import words
from .values import LOGICAL, NUMBER, Vector, is_liftable, lift, rows_in

# Their results are not one value for each row, even where the count happens to be the same.
_SUMMARIES = words(
    "quantile percentile nanquantile nanpercentile unique value_counts mode linspace"
)


@dataclass(frozen=True)
class Held:
    """An object that stands for some rows, such as ``x.str`` or ``x.groupby(g)``."""

    thing: object
    rows: Mask


def to_python(value: object, rows: Mask | None = None) -> object:
    """Return a value with its vectors as copies in pandas' form, on some of the rows."""
    if isinstance(value, Held):
        return value.thing
    if isinstance(value, list | tuple) and any(rows_in(value)):
        return type(value)(to_python(item, rows) for item in value)
    if isinstance(value, dict) and any(rows_in(value)):
        return {key: to_python(item, rows) for key, item in value.items()}
    if not isinstance(value, Vector):
        return value
    part = value.take(rows)
    if part.values.ndim == 2:
        return pd.DataFrame(part.numbers(), copy=True)
    # Whole numbers go as floats, where that is exact, so that none overflows.
    if part.kind == NUMBER and not (np.abs(part.values) >= 2**53).any():
        return pd.Series(part.numbers(), copy=True)
    column = part.series().copy()
    return column.astype("boolean") if part.kind == LOGICAL and part.gaps.any() else column


def in_days(value: object) -> object:
    """Return a constant duration as days, as every other duration is."""
    is_duration = isinstance(value, datetime.timedelta | np.timedelta64)
    return lift(value).numbers().item() if is_duration else value


def apply_foreign(
    context: Context,
    function: Callable[..., object],
    args: Sequence[object],
    named: Mapping[str, object],
    *,
    name: str = "",
    sees_gaps: bool = False,
) -> object:
    """Call a function. The result is a vector if it has a value for each row that was passed."""
    vectors = list(rows_in([*args, *named.values()]))
    masks = [x.rows for x in (*args, *named.values()) if isinstance(x, Held)]
    masks += [np.ones(len(x.values), dtype=bool) if sees_gaps else ~x.missing for x in vectors]
    if not masks:
        return function(*args, **named)
    rows = np.logical_and.reduce(masks)
    if not rows.any():
        is_elementwise = isinstance(function, np.ufunc) and vectors
        return Vector.blank(NUMBER, vectors[0].values.shape if is_elementwise else len(rows))
    some = None if rows.all() else rows
    result = function(
        *(to_python(x, some) for x in args), **{key: to_python(x, some) for key, x in named.items()}
    )
    if name in _SUMMARIES:
        return result
    if hasattr(result, "contrast") and hasattr(result, "data"):
        box = vars(result)  # the result of patsy's C()
        marked = _spread(box["data"], rows, context.call)
        return categorical(context, marked, box["contrast"], box["levels"])
    if not is_liftable(result) and not isinstance(result, pd.DataFrame | dict | set):
        return Held(result, rows)
    is_sequence = pd.api.types.is_list_like(result, allow_sets=False) and not isinstance(
        result, dict
    )
    if is_sequence and not isinstance(result, tuple) and len(result) == rows.sum():  # type: ignore[arg-type]
        return _spread(result, rows, context.call)
    return result


def _spread(result: object, rows: Mask, call: str) -> Vector:
    """Put the values of the complete rows in their places."""
    is_labelled = isinstance(result, pd.Series | pd.DataFrame)
    if is_labelled and not result.index.equals(pd.RangeIndex(len(result))):  # type: ignore[attr-defined, arg-type]
        raise FormulaError(f"{call!r} reorders the rows. Make it a column of the data.")
    return replace(lift(result), per_row=True).pick(np.where(rows, np.cumsum(rows) - 1, -1))
