"""The value of one expression as numeric columns or as level numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..data.columns import numbers, refuse
from ..errors import DataError, FormulaError, SurvmixError, warn
from ..numerics.arrays import Array, Ints
from .expression import Expression, Outcome
from .levels import MAX_COLUMNS, among
from .operators import refuse_stray_text
from .source import Source
from .values import DATE, LOGICAL, NUMBER, Level, Vector, native

# A few dates may well name batches.
_MOST_BATCHES = 10


@dataclass
class Factor:
    """An expression with its levels, or else its number of columns.

    `is_row_wise` is False if a row's value depends on other rows in a way that cannot be learnt,
    as in ``x.rank()``.
    """

    expression: Expression
    levels: tuple[Level, ...] | None = None
    width: int = 1
    is_row_wise: bool = True

    @classmethod
    def learn(
        cls,
        expression: Expression,
        outcome: Outcome,
        source: Source,
        rows: Ints | None,
        index: pd.Index,
    ) -> tuple[Factor, np.ndarray]:
        """Return a factor and its values, given the expression's on the training rows."""
        vector, factor = outcome.vector, cls(expression)
        if vector.kind in (NUMBER, DATE) or vector.values.ndim == 2:
            found = _numeric(vector, expression.text, index)
            factor.width = found.shape[1]
        else:
            _refuse_gaps(vector, expression.text, index)
            refuse_stray_text(vector, expression.text, index)
            vector = vector.coded().compact() if vector.kind != LOGICAL else vector
            if len(vector.levels) > MAX_COLUMNS:
                raise DataError(
                    f"{expression.text!r} has {len(vector.levels):,} levels, above the limit of "
                    f"{MAX_COLUMNS:,} columns. Merge levels. An identifier belongs in cluster()."
                )
            _warn_of_dates_as_levels(expression, source, len(vector.levels))
            columns = (source[name].take(rows) for name in expression.columns)
            is_whole = vector.is_marked and all(map(_holds_integers, columns))
            vector = vector.sorted()
            factor.levels, found = _labels(vector, is_whole), vector.values
        if outcome.is_opaque:
            chosen = np.arange(len(source)) if rows is None else rows
            factor.is_row_wise = all(
                factor._repeats(source, chosen[some], found[some])
                for some in _samples(expression, source, chosen)
            )
        return factor, found

    def _repeats(self, source: Source, rows: Ints, expected: np.ndarray) -> bool:
        try:
            again = self.values(self.expression(source, rows).vector, source.index(rows))
        except SurvmixError:
            return False
        return np.allclose(again, expected, rtol=1e-9, atol=1e-12 * np.abs(expected).max())

    def check_row_wise(self) -> None:
        """Refuse to evaluate on new rows what would mean something else there."""
        if not self.is_row_wise:
            raise FormulaError(
                f"{self.expression.text!r} depends on the other rows of the data, so it would mean "
                "something else on new rows. Use a built-in transform, or make it a column."
            )

    def values(self, vector: Vector, index: pd.Index) -> np.ndarray:
        """Return the expression's value on new rows as columns, or as the numbers of levels."""
        text = self.expression.text
        if self.levels is not None and vector.values.ndim == 1:
            _refuse_gaps(vector, text, index)
            return among(vector, self.levels, text).values
        found = _numeric(vector, text, index)
        if found.shape[1] != self.width:
            raise FormulaError(
                f"{text!r} has {found.shape[1]} columns on these rows, but had {self.width} when "
                "the model was fitted."
            )
        return found


def _samples(expression: Expression, source: Source, rows: Ints) -> list[Ints]:
    """Choose batches of rows on which the user's code would show that it mixes them."""
    count = len(rows)
    alone = {0, count // 2, count - 1}
    for name in expression.columns:
        values = source[name].values[rows]
        alone |= {int(np.argmin(values)), int(np.argmax(values))}
    batch = np.arange(max(count // 2, count - 50), count)
    return [*(np.array([row]) for row in sorted(alone)), batch[::-1]]


def _warn_of_dates_as_levels(expression: Expression, source: Source, count: int) -> None:
    if expression.is_column and count > _MOST_BATCHES and source.text_dates(expression.columns):
        name = expression.text
        warn(
            f"{name!r} holds dates as text, so each of its {count} dates is a level. For a trend "
            f"write as.numeric({name}), which counts days. C({name}) confirms the levels."
        )


def _holds_integers(column: Vector) -> bool:
    return (column.is_whole or column.kind == LOGICAL) and not column.gaps.any()


def _labels(vector: Vector, is_whole: bool) -> tuple[Level, ...]:
    """Return the levels. Those computed from integers have no decimal point if they need none."""
    levels = tuple(map(native, vector.levels))
    if is_whole and all(isinstance(x, float) and x.is_integer() for x in levels):
        return tuple(map(int, levels))
    return levels


def _refuse_gaps(vector: Vector, text: str, index: pd.Index) -> None:
    refuse(vector.gaps, text, "no value", index, "Give the expression a value on every row.")


def _numeric(vector: Vector, text: str, index: pd.Index) -> Array:
    is_plain = vector.kind in (NUMBER, LOGICAL)
    found = (vector.numbers() if is_plain else numbers(vector.series(), text, index)).reshape(
        len(index), -1
    )
    if not (finite := np.isfinite(found)).all():
        remedy = "Correct or drop those rows, or use a transform that is defined on them."
        fault = "an infinite or undefined value"
        refuse(np.asarray(~finite.all(axis=1)), text, fault, index, remedy, found[:, 0])
    return found
