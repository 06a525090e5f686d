"""The rows or units that a prediction is about, with some covariates set to given values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ...data.columns import Table, align, numbers, plain, refuse
from ...data.observations import Observations
from ...errors import DataError, ParameterError, check_choice
from ...formula.recipe import Recipe
from ...numerics.arrays import Array, ArrayLike, Ints, Mask
from ..units import Runs, arrange
from .paths import Paths
from .predictors import ModelRows

#: The column of each row's start, or those of its start and its stop. True is ("start", "stop").
PathColumns: TypeAlias = bool | str | tuple[str, str] | None


class Layout(NamedTuple):
    """Rows in order of unit and time: which they are, when each starts, and the units' runs."""

    rows: Ints
    starts: Array
    units: Runs

    @property
    def first(self) -> Ints:
        """The row with which each unit begins."""
        return self.rows[self.units.first]

    def only(self, is_kept: Mask) -> Layout:
        """Return the layout of some of the units."""
        kept = is_kept[self.units.of_row]
        return Layout(self.rows[kept], self.starts[kept], Runs(self.units.is_first[kept]))

    def subjects(self, rows: ModelRows, frailty: Array | None) -> ModelRows | Paths:
        """Return the units of the given rows, with the frailty of each unit if it is known."""
        frailty = None if frailty is None else frailty[self.units.of_row]
        ordered = ModelRows(rows.spec, rows.covariates.take(self.rows), frailty)
        if self.units.are_rows:
            return ordered
        return Paths.of(ordered, self.starts, self.units.is_first)


def separate(count: int) -> Layout:
    """Return the layout of rows that each stand alone."""
    return Layout(np.arange(count), np.zeros(count), Runs.of(None, count))


def training_layout(data: Observations) -> Layout:
    """Return the layout of the training rows that have any weight."""
    used = np.flatnonzero(data.response.counts > 0)
    arranged = arrange(data if len(used) == len(data) else data.take(used))
    entry = arranged.data.response.entry
    starts = np.zeros(len(used)) if entry is None else entry
    return Layout(used[arranged.rows], starts, arranged.units)


def read_layout(
    table: Table, path: PathColumns, id: str | ArrayLike | None, recipe: Recipe
) -> tuple[Layout, pd.Index]:
    """Return the layout of rows of (start, stop], and the labels of their units as they appear."""
    names = ("start", "stop") if path is True else (path,) if isinstance(path, str) else path
    if not isinstance(names, tuple | list) or not 1 <= len(names) <= 2:
        raise ParameterError(
            f"`path` is {path!r}. It names the columns of each row's start and stop, as in "
            "path=('start', 'stop'), and `id` goes with it."
        )
    if not len(table):
        raise DataError("The path has no rows. Give at least one.")
    start, *stop = (numbers(table[name], name, table.index) for name in names)
    is_bad = ~(start >= 0) | (start == np.inf)
    remedy = "Each row of a path starts at a time of at least 0."
    refuse(is_bad, names[0], "a missing or impossible time", table.index, remedy, start)
    codes, labels = _read_units(table, recipe.id if id is None else id, is_asked=id is not None)
    order = np.lexsort((start, codes))
    layout = Layout(order, start[order], Runs.of(codes[order], len(order)))
    earlier, later = order[:-1], order[1:]
    is_shared = start[later] == start[earlier]
    if stop:
        remedy = "A row must stop after it starts."
        refuse(stop[0] <= start, names[-1], "too early a time", table.index, remedy, stop[0])
        is_shared |= start[later] < stop[0][earlier]
    remedy = "If the rows belong to several units, name their column with `id=`."
    is_shared &= ~layout.units.is_first[1:]
    refuse(is_shared, names[0], "an overlap within a unit", table.index[later], remedy)
    return layout, labels


def _read_units(table: Table, id: str | ArrayLike | None, is_asked: bool) -> tuple[Ints, pd.Index]:
    if id is None or not (is_asked or id in table.names):
        return np.zeros(len(table), dtype=int), pd.RangeIndex(1)
    name = id if isinstance(id, str) else "id"
    column = table[id] if isinstance(id, str) else align(id, table.index, name)
    codes, labels = pd.factorize(plain(column))
    refuse(codes < 0, name, "no value", table.index, "Each row of a path needs its unit.")
    return codes, pd.Index(labels, name=name)


def scenarios(
    recipe: Recipe, frame: pd.DataFrame, at: Mapping[str, object] | None
) -> tuple[Iterator[pd.DataFrame], pd.Index]:
    """Return a population with some columns set to each combination of values, and their labels."""
    settings = {
        name: list(x) if isinstance(x, Iterable) and not isinstance(x, str) else [x]
        for name, x in (at or {}).items()
    }
    for name, values in settings.items():
        check_choice("covariate", name, recipe.variables)
        if not values:
            raise ParameterError(f"`at` gives {name!r} no value. Give it at least one.")
    combinations = list(product(*settings.values()))

    def changed(values: tuple[object, ...]) -> pd.DataFrame:
        copy = frame.copy(deep=False)
        for name, value in zip(settings, values, strict=True):
            copy[name] = value
        return copy

    if not settings:
        return iter([frame]), pd.Index(["all"])
    labels = pd.MultiIndex.from_tuples(combinations, names=list(settings))
    return map(changed, combinations), labels if len(settings) > 1 else labels.get_level_values(0)
