"""The bounds of lifetimes that are given as two columns."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..errors import listing, warn
from ..numerics.arrays import Array, Mask
from .columns import plain, refuse
from .events import CENSORED, FAILED, INTERVAL, LEFT, RIGHT, SURVIVED, Code, describe, spelling

_OPEN = ("*", "")  # Minitab writes a star for a bound that is not known
_KINDS = {
    "failed": FAILED,
    "left-censored": LEFT,
    "interval-censored": INTERVAL,
    "right-censored": RIGHT | CENSORED | SURVIVED,
}
_CODES = (
    "With type='interval' use 0 (right), 1 (exact), 2 (left) and 3 (interval), or else those words."
)


def open_bounds(column: pd.Series) -> pd.Series:
    """Return a column of bounds in which stars and blanks are gaps."""
    if column.dtype.kind in "biufmM":
        return column
    cells = column.astype(object)
    return cells.mask(cells.astype(str).str.strip().isin(_OPEN))


def plain_bounds(first: Array, second: Array) -> tuple[Array, Array]:
    """Return the bounds of ``type='interval2'``, where a gap is an open end."""
    lower = np.where(np.isnan(first) | (first == -np.inf), 0.0, first)
    return lower, np.where(np.isnan(second) | ((second == 0) & (lower > 0)), np.inf, second)


def coded_bounds(
    first: Array, second: Array, kinds: pd.Series, name: str, index: pd.Index
) -> tuple[Array, Array, str | None]:
    """Return the bounds of ``type='interval'``, and a sentence if the kinds of row were words."""
    codes, values = pd.factorize(plain(kinds), use_na_sentinel=False)
    found = [spelling(value) for value in values]

    def rows(words: frozenset[str] | set[Code]) -> Mask:
        return np.array([word in words for word in found], bool).take(np.asarray(codes, int))

    def check(bad: Mask, fault: str, remedy: str) -> None:
        refuse(bad, name, fault, index, remedy, kinds.to_numpy())

    note = None
    if any(word in words for word in found for words in _KINDS.values()):
        failed, left, between, right = map(rows, _KINDS.values())
        note = describe(set(found), dict(_KINDS))
        apart = (first < second) & (second < np.inf)
        remedy = "Make the bounds equal, or call those rows 'interval'."
        check(apart & rows({"exact", "exact failure"}), "an exact time with two bounds", remedy)
        _warn_of_unused_bounds(right & apart & ((first == 0) | ~rows(RIGHT)), name, index)
        between |= failed & np.isfinite(second) & (second > 0) & ~np.isnan(first)
        # A row that needs one bound takes it from the other column if its own has a gap.
        time = np.where((left & np.isfinite(second)) | np.isnan(first), second, first)
    else:
        right, failed, left, between = (rows({code}) for code in range(4))
        time = np.where(left & np.isnan(first), second, first)  # R has it in the first column
    check(~(failed | left | between | right), "an unknown code", _CODES)
    check(between & np.isnan(second), "no upper bound", "An interval needs both bounds.")
    check(~between & np.isnan(time), "no time", "Give those rows a time, or drop them.")
    start = plain_bounds(first, second)[0]
    lower = np.select([left, between], [0.0, start], time)
    return lower, np.select([right, between], [np.inf, second], time), note


def _warn_of_unused_bounds(doubtful: Mask, name: str, index: pd.Index) -> None:
    if doubtful.any():
        warn(
            f"{doubtful.sum()} rows that {name!r} calls censored have two different bounds (index "
            f"{listing(index[doubtful][:6].tolist())}). Each is read as still running at its "
            "lower bound. If it failed between the two, call it 'interval'."
        )
