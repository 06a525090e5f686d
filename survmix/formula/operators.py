"""Operators on vectors, with R's three-valued logic: a gap is a value that is not known."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from ..data.columns import refuse
from ..errors import DataError
from ..numerics.arrays import Array
from .dates import difference, same_clock, shared_unit, shifted
from .memory import Context
from .values import DATE, LOGICAL, NUMBER, TEXT, Vector, as_text, lift, made, positions

_ARITHMETIC: dict[str, Callable[[Array, Array], Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "%": np.mod,
    "//": np.floor_divide,
}
_COMPARISONS: dict[str, np.ufunc] = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
#: The operators that `binary` takes.
BINARY = frozenset([*_ARITHMETIC, *_COMPARISONS, "and", "or"])


def binary(context: Context, operator: str, left: Vector, right: Vector) -> Vector:
    """Apply arithmetic, a comparison, `and` or `or`."""
    if operator in _COMPARISONS:
        first, second = _comparable(context, operator, left, right)
        found = _COMPARISONS[operator](first, second)
        return made(LOGICAL, np.where(left.gaps | right.gaps, np.nan, found), left, right)
    if operator in _ARITHMETIC:
        return _arithmetic(context, operator, left.inferred(), right.inferred())
    # One operand can settle the answer whatever the other is: FALSE & NA is FALSE.
    one, two, settling = truth(left), truth(right), float(operator == "or")
    settled = (one == settling) | (two == settling)
    return made(LOGICAL, np.where(settled, settling, np.minimum(one, two)), left, right)


def truth(vector: Vector) -> Array:
    """Return 1 for true or any number but zero, 0 for false or zero, and NaN for a gap."""
    return np.asarray(np.abs(np.sign(vector.numbers())))


def prefix(operator: str, operand: Vector) -> Vector:
    """Apply a sign or a negation."""
    if operator in ("not", "~"):
        return made(LOGICAL, 1 - truth(operand), operand)
    values = operand.numbers() * (-1 if operator == "-" else 1) + 0.0
    return made(NUMBER, values, operand, is_whole=operand.is_whole and not operand.per_row)


def _arithmetic(context: Context, operator: str, left: Vector, right: Vector) -> Vector:
    kinds = (left.kind, right.kind)
    if (
        operator == "+"
        and all(x.kind == TEXT or x.gaps.all() for x in (left, right))
        and TEXT in kinds
    ):
        return joined([left, right], "")
    if operator == "-" and DATE in kinds and right.kind in (DATE, TEXT):
        end, start = same_clock([left, right], context.dayfirst)
        return difference(start, end)
    if operator in ("+", "-") and left.kind == DATE:
        return shifted(left, right, 1 if operator == "+" else -1)
    if operator == "+" and right.kind == DATE:
        return shifted(right, left)
    days = shared_unit([left, right]) if operator in ("+", "-") else None
    if operator == "/":
        shared_unit([left, right])
    first, second = left.numbers(), right.numbers()
    # A column applies to each column of a basis.
    if left.per_row and right.per_row and first.ndim != second.ndim:
        first, second = (x if x.ndim == 2 else x[:, None] for x in (first, second))
    values = np.asarray(_ARITHMETIC[operator](first, second))
    # Whole constants stay whole, to serve as counts and labels.
    is_whole = operator != "/" and all(x.is_whole and not x.per_row for x in (left, right))
    found = made(NUMBER, values, left, right, is_whole=is_whole and bool((values % 1 == 0).all()))
    return found if days is None else replace(found, days=days)


def _comparable(
    context: Context, operator: str, left: Vector, right: Vector
) -> tuple[np.ndarray, np.ndarray]:
    """Return numbers that compare as the operands do."""
    if left.gaps.all() or right.gaps.all():
        return np.zeros(left.values.shape), np.zeros(right.values.shape)
    if operator not in ("==", "!=") and (left.is_ordered or right.is_ordered):
        scale = (left if left.is_ordered else right).levels
        return _ranks(left, scale), _ranks(right, scale)
    left, right = left.inferred(), right.inferred()
    if DATE in (left.kind, right.kind):
        left, right = same_clock([left, right], context.dayfirst)
    if not (left.has_levels or right.has_levels):
        shared_unit([left, right])
        return left.values, right.values
    if operator in ("==", "!="):
        _refuse_numbers_as_text(left, right)
        # The side with fewer levels, usually a constant, is the one to look the other up in.
        many, few = sorted((left.coded(), right.coded()), key=lambda x: -len(x.levels))
        return many.recoded(positions(many.levels, few.levels), ()).values, few.values
    if left.kind != right.kind:
        return left.numbers(), right.numbers()
    scale = sorted({*left.levels, *right.levels}, key=str)
    return _ranks(left, scale), _ranks(right, scale)


def _ranks(vector: Vector, scale: Iterable[object]) -> np.ndarray:
    vector = vector.coded().compact()
    places = positions(vector.levels, scale)
    if (places < 0).any():
        raise ValueError(f"{vector.levels[int(np.argmin(places))]!r} is not one of the levels")
    return vector.recoded(places, ()).values


def _refuse_numbers_as_text(left: Vector, right: Vector) -> None:
    text, other = (left, right) if left.kind == TEXT else (right, left)
    if text.per_row and other.kind == NUMBER:
        try:
            refuse_stray_text(text, "", pd.RangeIndex(len(text.values)))
        except DataError as error:
            raise TypeError("it compares a number with text that holds numbers") from error


def membership(context: Context, vector: Vector, table: Vector) -> Vector:
    """Return whether each value is in a table. A gap is in it only if the table has one."""
    vector, table = vector.inferred(), table.inferred()
    if DATE in (vector.kind, table.kind):
        vector, table = same_clock([vector, table], context.dayfirst)
    if vector.has_levels or table.has_levels:
        _refuse_numbers_as_text(vector, table)
        vector = vector.coded()
        found = vector.recoded(positions(vector.levels, table.coded().compact().levels), ())
        inside = ~found.gaps
    else:
        inside = np.isin(vector.values, table.values)
    return made(LOGICAL, np.where(vector.gaps, table.gaps.any(), inside), vector)


def unified(context: Context, operands: Iterable[object]) -> list[Vector]:
    """Return operands as vectors of one kind, with the same levels. Gaps suit any kind."""
    vectors = [lift(operand).inferred() for operand in operands]
    kinds = {x.kind for x in vectors if not x.gaps.all()} or {x.kind for x in vectors}
    if any(x.kind == DATE for x in vectors):
        return same_clock(vectors, context.dayfirst)
    if any(x.kind == TEXT for x in vectors):
        vectors = [x if x.has_levels else _as_text(x) for x in vectors]
        levels = list(dict.fromkeys(level for x in vectors for level in x.levels))
        return [x.recoded(positions(x.levels, levels), levels) for x in vectors]
    kind = LOGICAL if kinds == {LOGICAL} else NUMBER
    is_whole = kind == NUMBER and all(x.is_whole or x.gaps.all() for x in vectors)
    days = shared_unit(vectors)
    return [replace(made(kind, x.numbers(), x, is_whole=is_whole), days=days) for x in vectors]


def _as_text(vector: Vector) -> Vector:
    coded = vector.coded()
    return replace(coded, levels=[as_text(level) for level in coded.levels])


def ifelse(context: Context, test: object, yes: object, no: object) -> Vector:
    """Choose row by row. A gap in the branch that is not taken does not matter."""
    condition, (first, second) = lift(test), unified(context, [yes, no])
    chosen = truth(condition)
    if yes is None or no is None:
        context.excuse(np.ones(1, dtype=bool))
    gap = Vector.blank(first.kind, ()).values
    gap = gap.astype(first.values.dtype) if first.kind == DATE else gap
    values = np.where(chosen == 1, first.values, np.where(chosen == 0, second.values, gap))
    return replace(first, values=values, per_row=any(x.per_row for x in (condition, first, second)))


def joined(vectors: list[Vector], separator: str) -> Vector:
    """Return the text of several vectors side by side.

    The levels are the combinations that occur, with the first part varying fastest.
    """
    parts = [vector.sorted() for vector in vectors]
    columns = np.broadcast_arrays(*(part.values for part in parts))
    codes = np.zeros(columns[0].size, dtype=np.intp)
    for part, column in zip(parts[::-1], columns[::-1], strict=True):
        combined = codes * (len(part.levels) + 1) + column.ravel() + 1
        _, firsts, codes = np.unique(combined, return_index=True, return_inverse=True)
    labels = []
    for row in zip(*(column.ravel()[firsts] for column in columns), strict=True):
        pieces = (as_text(part.levels[i]) for part, i in zip(parts, row, strict=True))
        labels.append(separator.join(pieces) if min(row) >= 0 else None)
    places, levels = pd.factorize(np.array(labels, dtype=object))
    values = places[codes].reshape(columns[0].shape)
    return Vector(TEXT, values, levels.tolist(), any(x.per_row for x in vectors))


def refuse_stray_text(column: Vector, name: str, index: pd.Index) -> None:
    """Refuse a text column that is plainly a numeric one, and show the cells that spoil it."""
    if column.kind != TEXT or not any(c.isdigit() for x in column.levels[:1000] for c in str(x)):
        return
    column = column.compact()
    cells = pd.Series(column.levels, dtype=object).astype(str)
    parsed = pd.to_numeric(cells, errors="coerce").notna().to_numpy()
    stray = ~np.append(parsed, True)[column.values]
    # A few numeric levels beside a common word, as in grades 1, 2 and "unknown", are a factor.
    many = parsed.sum() > 10 and stray.mean() < 0.5
    if many or (parsed.sum() > 1 and 0 < stray.sum() <= max(1, 0.02 * len(stray))):
        remedy = f"If it really is a factor, write C({name})."
        advice = f"Correct those cells, or make them missing. {remedy}"
        refuse(stray, name, "text among its numbers", index, advice, column.array())
        raise DataError(
            f"{name!r} holds numbers as text. Convert it with pandas.to_numeric. {remedy}"
        )
