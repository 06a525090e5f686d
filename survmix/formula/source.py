"""The user's columns as vectors, and how each was read, so that new rows are read alike."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from ..data.columns import Table, numbers
from ..data.dates import holds_dates, read_dates, shared_order
from ..errors import DataError
from ..numerics.arrays import Ints
from .levels import among
from .values import DATE, FACTOR, NUMBER, TEXT, Level, Vector, native


class Reading(NamedTuple):
    """The kind of a column, with the order of day and month or of its levels if it has one."""

    kind: str
    dayfirst: bool | None = None
    order: list[Level] | None = None


class Source:
    """A table whose columns are converted once each, when first asked for.

    Rows are chosen by their positions, or all by None.
    """

    def __init__(self, data: object) -> None:
        self.table = Table(data)
        self.names = dict.fromkeys(self.table.names)
        self._vectors: dict[str, Vector] = {}
        self._dates: dict[tuple[str, bool | None], tuple[Vector, bool | None]] = {}

    def __len__(self) -> int:
        return len(self.table)

    def add(self, name: str, values: object) -> None:
        """Treat a separate vector as one more column."""
        self.table.add(name, values)
        self.names[name] = None

    def index(self, rows: Ints | None) -> pd.Index:
        """Return the labels of some rows."""
        return self.table.index if rows is None else self.table.index[rows]

    def __getitem__(self, name: str) -> Vector:
        if name not in self._vectors and (values := self.table.array(name)) is not None:
            self._vectors[name] = Vector.of_array(values)
        elif name not in self._vectors:
            column = self.table[name]
            try:
                self._vectors[name] = Vector.of(column)
            except TypeError as error:
                raise DataError(f"{name!r} must hold numbers, text or dates: {error}.") from error
        return self._vectors[name]

    def _as_dates(self, name: str, dayfirst: bool | None) -> tuple[Vector, bool | None]:
        if (name, dayfirst) not in self._dates:
            found = read_dates(self.table[name], name, self.table.index, dayfirst)
            self._dates[name, dayfirst] = Vector.of(found.values), found.dayfirst
        return self._dates[name, dayfirst]

    def text_dates(self, names: Iterable[str]) -> list[str]:
        """Return those of some columns that hold dates as text."""
        return [x for x in names if self[x].has_levels and holds_dates(self.table[x])]

    def day_order(self, names: Collection[str]) -> bool | None:
        """Return whether the day comes first, if some columns of dates prove it together."""
        return shared_order(self.table[name] for name in names) if names else None

    def learn(self, name: str, rows: Ints | None, is_date: bool, dayfirst: bool | None) -> Reading:
        """Find how to read a column."""
        if is_date:
            return Reading(DATE, self._as_dates(name, dayfirst)[1])
        vector = self[name].take(rows) if self[name].kind == TEXT else self[name]
        order = list(map(native, vector.levels)) if vector.is_ordered else None
        return Reading(vector.kind, dayfirst if vector.kind == DATE else None, order)

    def read(self, name: str, rows: Ints | None, reading: Reading) -> Vector:
        """Return some rows of a column as the kind that it had in training."""
        if reading.kind == DATE and self[name].kind != DATE:
            return self._as_dates(name, reading.dayfirst)[0].take(rows)
        vector = self[name].take(rows)
        if reading.order is not None:
            return replace(among(vector, reading.order, name), is_ordered=True)
        if vector.kind == reading.kind:
            return vector
        if vector.gaps.all():
            return Vector.blank(reading.kind, len(vector.values))
        if reading.kind == NUMBER:
            return Vector(NUMBER, numbers(vector.series(), name, self.index(rows)))
        return vector.sorted() if reading.kind == FACTOR else vector.inferred()
