"""Columns of any supported kind, as plain pandas Series on one index."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pandas.api import types

from ..errors import DataError, listing, suggest
from ..numerics.arrays import Array, Mask
from .durations import clock_days, days

if TYPE_CHECKING:
    import polars

_PLAIN_NUMBERS = frozenset(map(np.dtype, (np.float64, np.int64, np.bool_)))
_NUMERIC_OBJECTS = {"integer", "floating", "mixed-integer-float", "decimal", "empty"}


class Table:
    """Read-only access by name to a DataFrame, a dict or a polars frame.

    A column is converted when it is first asked for, so unused ones never matter.
    """

    def __init__(self, data: object) -> None:
        if isinstance(data, pd.Series) and data.name is not None:
            data = data.to_frame()
        self._sources: dict[str, object]
        if isinstance(data, pd.DataFrame):
            self.index = data.index
            self._sources = {}
            for position, name in enumerate(data.columns):
                twice = str(name) in self._sources
                self._sources[str(name)] = None if twice else _Slot(data, position)
        elif isinstance(data, Mapping):
            self._sources = {str(name): values for name, values in data.items()}
            self.index = common_index(self._sources.values())
        elif hasattr(data, "get_columns"):
            self._sources = {column.name: column for column in data.get_columns()}
            self.index = pd.RangeIndex(max(map(len, data.get_columns()), default=0))
        else:
            raise DataError(
                f"The data are a {type(data).__name__}. Pass a pandas or polars DataFrame, "
                "or a dict of columns."
            )
        self._read: dict[str, pd.Series] = {}

    def __len__(self) -> int:
        return len(self.index)

    @property
    def names(self) -> list[str]:
        """The names of the columns."""
        return list(self._sources)

    def add(self, name: str, values: object) -> None:
        """Treat a separate vector as one more column."""
        self._sources[name] = values

    def array(self, name: str) -> np.ndarray | None:
        """Return a frame's column of float64, int64 or bool as it is, or None for any other.

        Making a Series costs more than the arithmetic of a small fit, so the usual columns skip it.
        """
        source = self._sources.get(name)
        if isinstance(source, _Slot) and source.column.dtype in _PLAIN_NUMBERS:
            return np.asarray(source.column.values)
        return None

    def __getitem__(self, name: str) -> pd.Series:
        if name not in self._read and (values := self.array(name)) is not None:
            self._read[name] = pd.Series(values, copy=False)
        elif name not in self._read:
            if name not in self._sources:
                raise DataError(f"The data have no column {name!r}. {suggest(name, self.names)}")
            source = self._sources[name]
            if source is None:
                raise DataError(f"Column {name!r} is in the data twice, or is None. Rename it.")
            if isinstance(source, _Slot):
                source = source.column
            self._read[name] = align(source, self.index, name)
        return self._read[name]

    def missing(self, name: str) -> Mask:
        """Return where a column has no value."""
        if (values := self.array(name)) is not None:
            return np.isnan(values) if values.dtype.kind == "f" else np.zeros(len(values), bool)
        column = self[name]
        if column.dtype.kind != "f":
            return np.asarray(column.isna())
        # A nullable column can hold NaN beside its own missing value.
        is_plain = isinstance(column.dtype, np.dtype)
        values = column.to_numpy() if is_plain else column.to_numpy(float, na_value=np.nan)
        return np.asarray(np.isnan(values))


class _Slot:
    def __init__(self, frame: pd.DataFrame, position: int) -> None:
        self.frame, self.position = frame, position

    @cached_property
    def column(self) -> pd.Series:
        label = self.frame.columns[self.position]
        is_named = isinstance(label, str)  # by name is several times faster
        return self.frame[label] if is_named else self.frame.iloc[:, self.position]


def common_index(vectors: Iterable[Any]) -> pd.Index:
    """Return the index of the first Series, or else number the rows of the first vector."""
    vectors = list(vectors)
    for values in vectors:
        if isinstance(values, pd.Series | pd.DataFrame):
            return values.index
    lengths = (len(values) for values in vectors if types.is_list_like(values))
    return pd.RangeIndex(next(lengths, 1))


def align(values: Any, index: pd.Index, name: str) -> pd.Series:
    """Put a vector in the order of `index`: a Series by its labels, anything else as it is."""
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if isinstance(values, pd.Series):
        if values.index is not index and not values.index.equals(index):
            same_kind = values.index.nlevels == index.nlevels
            unique = values.index.is_unique and index.is_unique
            if not (same_kind and unique and index.isin(values.index).all()):
                raise DataError(
                    f"The index of {name!r} does not match that of the other data, so their rows "
                    "cannot be paired. Put them in one DataFrame, or pass `.to_numpy()` to pair "
                    "by position."
                )
            values = values.reindex(index)
        is_plain = isinstance(values.dtype, np.dtype)
        return pd.Series(
            values.to_numpy() if is_plain else values.array, dtype=values.dtype, copy=False
        )
    if not types.is_list_like(values) and not hasattr(values, "to_list"):
        values = [values] * len(index)
    if type(values).__module__.startswith("polars"):
        values = _from_polars(values)
    elif isinstance(values, np.ndarray) and values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if getattr(values, "ndim", 1) != 1 or len(values) != len(index):
        raise DataError(
            f"{name!r} has shape {np.shape(values)}, but must have one value for each of the "
            f"{len(index)} rows."
        )
    return pd.Series(values, copy=False)


def _from_polars(column: polars.Series) -> np.ndarray | pd.Categorical | list[object]:
    if hasattr(column.dtype, "is_float") and (column.dtype.is_float() or column.dtype.is_integer()):
        return column.to_numpy()
    if (
        levels := getattr(column.dtype, "categories", None)
    ) is not None and column.dtype.base_type().__name__ == "Enum":
        return pd.Categorical(column.to_list(), levels.to_list())
    return column.to_list()


def plain(column: pd.Series) -> pd.Series:
    """Convert to float64, int64, bool, datetime, category or object. Durations become days."""
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype) or dtype in _PLAIN_NUMBERS:
        return column
    if dtype.kind == "m":
        return pd.Series(days(column))
    if dtype.kind == "M":
        return plain(column.astype(object)) if isinstance(dtype, pd.ArrowDtype) else column
    if dtype.kind in "biuf":
        if dtype.kind == "f" or column.hasnans:
            return pd.Series(column.to_numpy(dtype=float, na_value=np.nan))
        return column.astype(bool if dtype.kind == "b" else np.int64)
    values = column.to_numpy(dtype=object, copy=True)
    gaps = pd.isna(values)
    values[gaps] = np.nan
    kind = types.infer_dtype(values[~gaps])
    if kind in ("boolean", "integer") and not gaps.any():
        return pd.Series(values.astype(bool if kind == "boolean" else np.int64))
    if kind in _NUMERIC_OBJECTS or kind == "boolean":
        return pd.Series(values.astype(float))
    if kind.startswith("timedelta"):
        return pd.Series(days(pd.Series(values, dtype=object)))
    if kind.startswith("date"):
        # Microseconds hold every year, such as the 9999 that stands for "still running".
        moments = [None if pd.isna(x) else pd.Timestamp(x).to_datetime64() for x in values]
        return pd.Series(np.array(moments, "M8[us]"))
    return pd.Series(values, dtype=object)


def not_a_duration(name: str) -> DataError:
    """Return the error for dates where numbers belong."""
    return DataError(
        f"{name!r} holds dates. Subtract a start date to get a duration, as in `end - start`."
    )


def numbers(column: pd.Series, name: str, index: pd.Index) -> Array:
    """Return a column as floats, or show the cells that are not numbers."""
    column = plain(column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = plain(column.astype(object))
    if column.dtype.kind == "M":
        raise not_a_duration(name)
    if column.dtype == object:
        parsed = pd.to_numeric(column.astype(str).where(column.notna()), errors="coerce")
        if parsed.isna().all():  # beside a bare 12, whose unit is not known, 12:30 is a stray
            parsed = pd.Series(clock_days(column, name), column.index)
        stray = (parsed.isna() & column.notna()).to_numpy()
        remedy = "Correct those cells, or make them missing."
        refuse(stray, name, "text where a number belongs", index, remedy, column.to_numpy())
        column = parsed
    return np.asarray(column.to_numpy(dtype=float))


def refuse(
    bad: Mask,
    name: str,
    fault: str,
    index: pd.Index,
    remedy: str,
    values: np.ndarray | None = None,
) -> None:
    """Raise, if any row is bad, with the column, the count, the first rows and a remedy."""
    if not bad.any():
        return
    where = np.flatnonzero(bad)
    rows = "1 row" if len(where) == 1 else f"{len(where)} rows"
    shown = "" if values is None else f"; values {listing(values[where[:6]].tolist())}"
    label = "line" if index.name == "line" else "index"
    raise DataError(
        f"{name!r} has {fault} in {rows} ({label} {listing(index[where[:6]].tolist())}{shown}). "
        + remedy
    )
