"""The value of one expression as numeric columns or as level numbers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError, FormulaError, listing
from .columns import numbers, plain, refuse
from .expression import Expression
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
    ) -> tuple[Factor, np.ndarray, Any]:
        """Evaluate on the training rows. Return the factor, its values and any contrast."""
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
            factor.levels = _levels(column, marked.levels)
            found = factor._codes(column, index)
        if not expression.is_column and len(index) > 3:
            factor.is_row_wise = all(
                factor._repeats(values, found, rows)
                for rows in (slice(1), slice(-min(len(index) // 2, 50), None))
            )
        return factor, found, None if marked is None else marked.contrast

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
        if unseen := [level for level in found if level not in place]:
            raise DataError(
                f"{name!r} has the level {listing(unseen)}, which the model has not seen. It "
                f"knows {listing(self.levels, 10)}. Correct or drop those rows."
            )
        return np.array([place[level] for level in found], dtype=np.intp)[codes]


def _as_categories(result: Any) -> Categories | None:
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


def _levels(column: pd.Series, asked: Any) -> tuple:
    """Return the levels that occur, in the order asked for, the column's own, or sorted."""
    present = pd.unique(column.dropna())
    if asked is None and isinstance(column.dtype, pd.CategoricalDtype):
        asked = column.cat.categories
    found = [_native(level) for level in present]
    if asked is None:
        return tuple(sorted(found, key=lambda level: (isinstance(level, str), level)))
    occurring = set(found)
    return tuple(level for level in map(_native, asked) if level in occurring)


def refuse_stray_text(column: pd.Series, name: str, index: pd.Index) -> None:
    """Refuse a text column that is plainly a numeric one, and show the cells that spoil it."""
    if column.dtype != object:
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
