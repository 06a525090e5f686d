"""What expressions compute with: vectors of one kind, in which any element may be missing."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Number

import numpy as np
import pandas as pd

from ..data.columns import plain
from ..data.dates import read_dates
from ..numerics.arrays import Array, Ints, Mask, Rows

NUMBER, LOGICAL, DATE, TEXT, FACTOR = KINDS = ("number", "logical", "date", "text", "factor")
#: A level as JSON can hold it.
Level = str | int | float

_SCALARS = (str, Number, np.generic, datetime.date, datetime.timedelta, type(None), type(pd.NA))
_SEQUENCES = (list, tuple, range, np.ndarray, pd.Series, pd.Index, pd.api.extensions.ExtensionArray)
_INTERVAL = re.compile(r"([(\[])([^,]+),([^,]+)([)\]])")


@dataclass(frozen=True)
class Vector:
    """Values with one element for each row, or constants if not `per_row`.

    A logical is 0, 1 or NaN. Text and factors are positions in `levels`, with -1 for a gap; only a
    factor's levels have an order that matters. Dates are in UTC if they have a `zone`. `is_whole`
    marks integers, which name levels without a decimal point. A duration counts units of `days`
    days. `contrast` is set by ``C()``; `is_marked` by whatever makes a factor on purpose.
    """

    kind: str
    values: np.ndarray
    levels: Sequence[object] = ()
    per_row: bool = True
    is_whole: bool = False
    is_ordered: bool = False
    is_marked: bool = False
    contrast: object = None
    zone: datetime.tzinfo | None = None
    days: float | None = None

    @classmethod
    def of(cls, column: pd.Series) -> Vector:
        """Read a column of any dtype. Durations become days."""
        dtype = column.dtype
        if isinstance(dtype, pd.CategoricalDtype):
            levels = dtype.categories.tolist()
            return cls(FACTOR, column.array.codes, levels, is_ordered=bool(dtype.ordered))
        if dtype.kind in "biufm":
            # Gaps turn integers and booleans into floats.
            found = cls.of_array(plain(column).to_numpy())
            kind, days = LOGICAL if dtype.kind == "b" else NUMBER, {"m": 1.0}.get(dtype.kind)
            return replace(found, kind=kind, is_whole=dtype.kind in "iu", days=days)
        if dtype.kind == "M":
            values = read_dates(column, str(column.name)).values.to_numpy()
            return cls(DATE, values, zone=getattr(dtype, "tz", None))
        # One pass over the cells; all else is done on the distinct ones.
        codes, distinct = pd.factorize(column)
        if not len(distinct):
            return cls.blank(NUMBER, len(codes))
        return cls(TEXT, codes, np.asarray(distinct, dtype=object).tolist()).inferred()

    @classmethod
    def of_array(cls, values: np.ndarray) -> Vector:
        """Read floats, integers or booleans."""
        if values.dtype.kind == "b":
            return cls(LOGICAL, values.astype(float))
        return cls(NUMBER, values, is_whole=values.dtype.kind == "i")

    @classmethod
    def blank(cls, kind: str, shape: int | tuple[int, ...]) -> Vector:
        """Return missing values of a kind."""
        gap = {DATE: np.datetime64("NaT", "us"), TEXT: -1, FACTOR: -1}.get(kind, np.nan)
        return cls(kind, np.full(shape, gap))

    def inferred(self) -> Vector:
        """Return text or a factor as the values that its levels are: numbers, dates or text."""
        if not self.has_levels:
            return self
        if self.levels and not any(isinstance(level, str) for level in self.levels):
            found = plain(pd.Series(self.levels, dtype=object))
            if found.dtype != object:
                known = Vector.of(found)
                return replace(known.pick(self.values), per_row=self.per_row)
        return Vector(TEXT, self.values, self.levels, self.per_row)

    @property
    def has_levels(self) -> bool:
        """Whether the values are positions among levels."""
        return self.kind in (TEXT, FACTOR)

    @property
    def gaps(self) -> Mask:
        """Where an element is missing."""
        if self.kind == NUMBER and self.values.dtype.kind == "i":
            return np.zeros(self.values.shape, dtype=bool)
        return np.asarray(self.values < 0 if self.has_levels else np.isnan(self.values))

    @property
    def missing(self) -> Mask:
        """Where a row lacks any of its elements."""
        return np.asarray(self.gaps.any(axis=1)) if self.values.ndim == 2 else self.gaps

    def take(self, rows: Rows | None) -> Vector:
        """Return some of the rows, or all."""
        if rows is None:
            return self
        part = replace(self, values=self.values[rows])
        if self.kind == TEXT and not all(isinstance(level, str) for level in self.levels):
            # The text among some numbers may all be in the rows left out.
            return part.compact().inferred()
        return part

    def pick(self, positions: Ints) -> Vector:
        """Return the elements at some positions, and a gap for each -1."""
        if not (positions < 0).any():
            return replace(self, values=self.values[positions])
        gap = Vector.blank(self.kind, (1, *self.values.shape[1:])).values
        gap = gap.astype(self.values.dtype) if self.kind == DATE else gap
        return replace(self, values=np.concatenate([self.values, gap])[positions])

    def recoded(self, places: Sequence[int] | Ints, levels: Sequence[object]) -> Vector:
        """Return the same values among other levels, given each present level's place there."""
        table = np.append(np.asarray(places, dtype=np.intp), -1)
        return replace(self, values=table[self.values], levels=levels)

    def compact(self) -> Vector:
        """Drop the levels that do not occur."""
        occurs = np.zeros(len(self.levels) + 1, dtype=bool)
        occurs[self.values] = True
        if occurs[:-1].all():
            return self
        levels = [self.levels[i] for i in np.flatnonzero(occurs[:-1]).tolist()]
        return self.recoded(np.cumsum(occurs[:-1]) - 1, levels)

    def coded(self) -> Vector:
        """Return any values as positions among levels."""
        if self.has_levels:
            return self
        codes, distinct = pd.factorize(self.values.ravel())
        found = replace(self, values=distinct)
        levels = (found.series() if self.kind == DATE else found.array()).tolist()
        return Vector(TEXT, codes.reshape(self.values.shape), levels, self.per_row)

    def sorted(self) -> Vector:
        """Return any values as a factor: with its own levels if it is one, or else sorted ones."""
        if self.kind == FACTOR:
            return self
        found = self.coded().compact()
        keys = [(isinstance(level, str), level) for level in map(native, found.levels)]
        order = sorted(range(len(keys)), key=keys.__getitem__)
        if order == list(range(len(order))):
            return replace(found, kind=FACTOR)
        levels = [found.levels[i] for i in order]
        return replace(found.recoded(np.argsort(order), levels), kind=FACTOR)

    def numbers(self) -> Array:
        """Return the values as floats, so that a logical counts as 0 or 1 and nothing wraps."""
        found = self.inferred()
        if found.kind in (NUMBER, LOGICAL):
            return np.asarray(found.values, dtype=float)
        if found.gaps.all():
            return np.full(found.values.shape, np.nan)
        if found.kind == DATE:
            raise TypeError("a date is not a number. Subtract a start date, or use as.numeric()")
        text = next(x for x in found.compact().levels if not isinstance(x, Number))
        raise TypeError(f"the text {text!r} is not a number. To read numbers, use as.numeric()")

    def array(self) -> np.ndarray:
        """Return the values as NumPy would hold them."""
        if self.has_levels:
            cells = np.fromiter([*self.levels, np.nan], object, len(self.levels) + 1)
            return np.asarray(cells[self.values.ravel()]).reshape(self.values.shape)
        if self.kind == LOGICAL and not self.gaps.any():
            return self.values.astype(bool)
        if self.is_whole and self.values.dtype.kind == "f" and (abs(self.values) < 2**53).all():
            return self.values.astype(np.int64)
        return self.values

    def series(self) -> pd.Series:
        """Return the values as pandas would hold them."""
        if self.kind == FACTOR:
            return pd.Series(pd.Categorical.from_codes(self.values, self.levels, self.is_ordered))
        array = self.array()
        column = pd.Series(array, dtype=array.dtype, copy=False)
        if self.zone is not None:
            return column.dt.tz_localize("UTC").dt.tz_convert(self.zone)
        return column


def is_liftable(value: object) -> bool:
    """Whether `lift` takes a value."""
    return isinstance(value, (Vector, *_SCALARS, *_SEQUENCES))


def lift(value: object) -> Vector:
    """Return any operand as a vector."""
    if isinstance(value, Vector):
        return value
    if isinstance(value, int | float):
        kind = LOGICAL if isinstance(value, bool) else NUMBER
        is_whole = kind == NUMBER and isinstance(value, int) and abs(value) < 2**63
        return Vector(kind, np.array(value, int if is_whole else float), (), False, is_whole)
    if isinstance(value, str):
        return Vector(TEXT, np.array(0), [str(value)], False)
    if isinstance(value, pd.DataFrame):
        value = value.to_numpy(float, na_value=np.nan)
    if not is_liftable(value):
        raise TypeError(f"a {type(value).__name__} is not a number, text or a date")
    if isinstance(value, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return replace(Vector.of(pd.Series(value)), per_row=False)
    if any(rows_in(value)):
        raise TypeError("a list of columns is not one column")
    if isinstance(value, pd.Timestamp | datetime.datetime) and value.tzinfo is not None:
        found = Vector.of(pd.Series([value]))
        return replace(found, values=found.values.reshape(()), per_row=False)
    array = np.asarray(value, None if isinstance(value, np.ndarray | np.generic) else object)
    found = Vector.of(pd.Series(array.ravel(), dtype=object if array.dtype.kind in "OU" else None))
    return replace(found, values=found.values.reshape(array.shape), per_row=False)


def lower(value: object) -> object:
    """Return a vector of constants as Python and NumPy hold it, and anything else as it is."""
    if not isinstance(value, Vector) or value.per_row:
        return value
    if value.values.ndim:
        return value.array()
    single = replace(value, values=value.values.reshape(1))
    return (single.series() if single.kind == DATE else single.array()).tolist()[0]


def rows_in(value: object) -> Iterator[Vector]:
    """Yield the vectors with an element for each row in a value, or in its lists and dicts."""
    if isinstance(value, Vector) and value.per_row:
        yield value
    elif isinstance(value, list | tuple | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from rows_in(item)


def made(kind: str, values: object, *operands: Vector, is_whole: bool = False) -> Vector:
    """Return the result of an operation on some operands."""
    array = np.asarray(values, float if kind == LOGICAL else None)
    return Vector(kind, array, (), any(x.per_row for x in operands), is_whole)


def native(level: object) -> Level:
    """Return a level as JSON can hold it."""
    level = level.item() if isinstance(level, np.generic) else level
    return level if isinstance(level, str | int | float) else str(level)


def as_text(level: object) -> str:
    """Return a level as R prints it."""
    level = native(level)
    if isinstance(level, bool):
        return str(level).upper()
    return f"{level:.15g}" if isinstance(level, float) else str(level).removesuffix(" 00:00:00")


def positions(found: Iterable[object], known: Iterable[object]) -> Ints:
    """Return the place of each level among known ones, or -1.

    A number matches the one text that spells it, since a reader may have taken 01 for 1. An
    interval matches however its bounds are written, since R's labels differ from pandas'.
    """
    levels = list(map(native, known))
    place = {level: i for i, level in reversed(list(enumerate(levels)))}
    wanted = list(map(native, found))
    places = np.array([place.get(level, -1) for level in wanted], dtype=np.intp)
    unmatched = np.flatnonzero(places < 0)
    if not len(unmatched) or not any(isinstance(level, str) for level in (*place, *wanted)):
        return places
    meanings: dict[object, list[Level]] = {}
    for level in place:
        meanings.setdefault(_meaning(level), []).append(level)
    for i in unmatched:
        meaning, is_text = _meaning(wanted[i]), isinstance(wanted[i], str)
        same = meanings.get(meaning, [])
        if not isinstance(meaning, tuple):
            same = [level for level in same if isinstance(level, str) != is_text]
        places[i] = place[same[0]] if len(same) == 1 else place.get(as_text(wanted[i]), -1)
    return places


def _meaning(level: Level) -> object:
    if not isinstance(level, str):
        return level
    try:
        if bounds := _INTERVAL.fullmatch(level):
            return bounds[1], float(bounds[2]), float(bounds[3]), bounds[4]
        return level in ("TRUE", "True") or (level not in ("FALSE", "False") and float(level))
    except ValueError:
        return level
