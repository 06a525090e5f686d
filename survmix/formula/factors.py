"""The value of one expression as numeric columns or as level numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import numbers, plain, refuse
from ..errors import DataError, FormulaError, listing
from .expression import MAX_COLUMNS, Expression
from .transforms import Categories


@dataclass
class Factor:
    """An expression with its levels, or else its number of columns.

    `is_row_wise` is False if a row's value depends on other rows, as in ``x - x.mean()``.
    """

    expression: Expression
    levels: tuple | None = None
    width: int = 1
    is_row_wise: bool = True

    @classmethod
    def learn(
        cls, expression: Expression, values: Mapping[str, pd.Series], index: pd.Index
    ) -> tuple[Factor, np.ndarray, Categories | None]:
        """Evaluate on the training rows. Return the factor, its values and how to code them."""
        try:
            result = expression(values, learn=True)
        except FormulaError:
            for name in expression.columns:
                refuse_stray_text(values[name], name, index)
            raise
        marked = _as_categories(result)
        factor = cls(expression)
        if marked is None:
            found = _numeric(result, expression, index)
            factor.width = found.shape[1]
        else:
            column = _series(marked.data, expression, index)
            if not hasattr(result, "contrast"):
                for name in expression.columns:
                    refuse_stray_text(values[name], name, index)
            if (count := column.nunique()) > MAX_COLUMNS:
                raise DataError(
                    f"{expression.text!r} has {count:,} levels, above the limit of "
                    f"{MAX_COLUMNS:,} columns. Merge levels. An identifier belongs in cluster()."
                )
            whole = all(values[name].dtype.kind in "ib" for name in expression.columns)
            if whole and column.dtype.kind == "f" and (column % 1 == 0).all():
                column = column.astype(np.int64)
            factor.levels, labels = _levels(column, marked, expression.text)
            marked = marked._replace(labels=labels)
            found = factor._codes(column, index)
        if not expression.is_column and len(index) > 3:
            factor.is_row_wise = all(
                factor._repeats(values, found, rows)
                for rows in (slice(1), slice(-min(len(index) // 2, 50), None))
            )
        return factor, found, marked

    def _repeats(self, values: Mapping[str, pd.Series], found: np.ndarray, rows: slice) -> bool:
        some = {name: values[name][rows].reset_index(drop=True) for name in self.expression.columns}
        try:
            again = self(some, pd.RangeIndex(len(found[rows])))
        except (DataError, FormulaError):
            return False
        return again.shape == found[rows].shape and np.allclose(
            again, found[rows], rtol=1e-9, atol=0
        )

    def __call__(self, values: Mapping[str, pd.Series], index: pd.Index) -> np.ndarray:
        """Evaluate on new rows."""
        if not self.is_row_wise:
            raise FormulaError(
                f"{self.expression.text!r} depends on the other rows of the data, so it would mean "
                "something else on new rows. Use center() or standardize(), or make it a column."
            )
        result = self.expression(values)
        if self.levels is None:
            return _numeric(result, self.expression, index)
        data = result.data if hasattr(result, "contrast") else result
        return self._codes(_series(data, self.expression, index), index)

    def _codes(self, column: pd.Series, index: pd.Index) -> np.ndarray:
        assert self.levels is not None
        codes, found = pd.factorize(column)
        name = self.expression.text
        refuse(codes < 0, name, "no value", index, "Give the expression a value on every row.")
        place = {level: i for i, level in enumerate(self.levels)}
        found = [_native(level) for level in found]
        place |= {
            x: i
            for x in found[:MAX_COLUMNS]
            if x not in place and (i := _find(x, self.levels)) is not None
        }
        if unseen := [level for level in found if level not in place]:
            raise DataError(
                f"{name!r} has the level {listing(unseen)}, which the model has not seen. It "
                f"knows {listing(self.levels, 10)}. Correct or drop those rows."
            )
        return np.array([place[level] for level in found], dtype=np.intp)[codes]


def _as_categories(result: Any) -> Categories | None:
    if isinstance(result, Categories):
        return result
    if hasattr(result, "contrast"):
        return Categories(result.data, result.contrast, result.levels)
    if np.ndim(result) == 1 and plain(pd.Series(result)).dtype.kind in "bO":
        return Categories(result)
    return None


def _check_length(result: Any, expression: Expression, index: pd.Index) -> None:
    if np.shape(result)[:1] != (len(index),) or np.ndim(result) > 2:
        raise FormulaError(
            f"{expression.text!r} has shape {np.shape(result)}, but must give a value for each of "
            f"the {len(index)} rows."
        )
    if isinstance(result, pd.Series) and not result.index.equals(pd.RangeIndex(len(index))):
        raise FormulaError(f"{expression.text!r} reorders the rows. Make it a column of the data.")


def _series(result: Any, expression: Expression, index: pd.Index) -> pd.Series:
    _check_length(result, expression, index)
    return plain(pd.Series(result))


def _numeric(result: Any, expression: Expression, index: pd.Index) -> np.ndarray:
    _check_length(result, expression, index)
    if np.ndim(result) == 1:
        found = numbers(pd.Series(result, copy=False), expression.text, index)[:, None]
    else:
        found = np.asarray(result, dtype=float)
    if not (finite := np.isfinite(found)).all():
        remedy = "Correct or drop those rows, or use a transform that is defined on them."
        refuse(
            ~finite.all(axis=1),
            expression.text,
            "an infinite or undefined value",
            index,
            remedy,
            found[:, 0],
        )
    return found


def _native(level: Any) -> Any:
    """Return a level as JSON can hold it."""
    level = level.item() if isinstance(level, np.generic) else level
    return level if isinstance(level, str | int | float) else str(level)


def _levels(column: pd.Series, asked: Categories, name: str) -> tuple[tuple, list]:
    """Return the levels that occur, and their labels.

    They come in the order asked for, the column's own, or sorted.
    """
    occurring = set(map(_native, pd.unique(column.dropna())))
    order = asked.levels
    if order is None and isinstance(column.dtype, pd.CategoricalDtype):
        order = column.cat.categories
    if order is None:
        order = sorted(occurring, key=lambda level: (isinstance(level, str), level))
    labels = order if asked.labels is None else asked.labels
    if len(labels) != len(order):
        raise FormulaError(f"{name!r} has {len(order)} levels but {len(labels)} labels.")
    named = {
        x: _native(label)
        for x, label in zip(map(_native, order), labels, strict=True)
        if x in occurring
    }
    levels = list(named)
    if asked.first is not None:
        labels = list(named.values())
        is_position = asked.first in range(1, len(levels) + 1)
        position = (
            int(asked.first) - 1
            if is_position
            else _find(asked.first, labels)
            if isinstance(asked.first, str)
            else None
        )
        if position is None:
            raise FormulaError(
                f"{name!r} has the levels {listing(labels, 10)}. Name one in quotes, or give its "
                "position from 1."
            )
        levels.insert(0, levels.pop(position))
    return tuple(levels), [named[level] for level in levels]


def _find(value: Any, levels: Sequence) -> int | None:
    """Return the position of a level, or of the only one that spells the same number."""
    if value in levels:
        return levels.index(value)
    wanted, *known = pd.to_numeric(pd.Series([value, *levels]).astype(str), errors="coerce")
    same = [
        i
        for i, x in enumerate(known)
        if x == wanted and isinstance(value, str) != isinstance(levels[i], str)
    ]
    return same[0] if len(same) == 1 else None


def refuse_stray_text(column: pd.Series, name: str, index: pd.Index) -> None:
    """Refuse a text column that is plainly a numeric one, and show the cells that spoil it."""
    if column.dtype != object:
        return
    probe = column.iloc[:: 1 + len(column) // 1000].astype(str)
    if pd.to_numeric(probe, errors="coerce").isna().all():
        return
    codes, found = pd.factorize(column)
    parsed = pd.to_numeric(pd.Series(found).astype(str), errors="coerce").notna().to_numpy()
    stray = ~parsed[codes] & (codes >= 0)
    # A few numeric levels beside a common word, as in grades 1, 2 and "unknown", are a factor.
    many = parsed.sum() > 10 and stray.mean() < 0.5
    if many or (parsed.sum() > 1 and stray.sum() <= max(1, 0.02 * len(column)) and stray.any()):
        remedy = f"If it really is a factor, write C({name})."
        refuse(
            stray,
            name,
            "text among its numbers",
            index,
            "Correct those cells, or make them missing. " + remedy,
            column.to_numpy(),
        )
        raise DataError(
            f"{name!r} holds numbers as text. Convert it with pandas.to_numeric. {remedy}"
        )
