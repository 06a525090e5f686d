"""The functions that make factors. Their levels are learnt once, from the training rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from patsy import ContrastMatrix, Poly, Treatment

from ..errors import DataError, FormulaError, listing
from ..numerics.arrays import Array, Ints
from .dates import day_numbers, from_day_numbers, same_clock
from .memory import Context, State, distinct, rising
from .operators import joined
from .values import DATE, FACTOR, NUMBER, Level, Vector, lift, lower, made, native, positions

#: The most columns that a design matrix may have, and so the most levels or degrees of freedom.
MAX_COLUMNS = 2000


class Ordered(Poly):
    """R's coding of an ordered factor: polynomials beside an intercept, or else indicators."""

    def code_with_intercept(self, levels: list[Level]) -> ContrastMatrix:
        """Return one indicator for each level."""
        return Treatment().code_with_intercept(levels)


def unseen(name: str, found: list[object], known: list[Level] | tuple[Level, ...]) -> DataError:
    """Return the error for levels that a model does not know."""
    return DataError(
        f"{name!r} has the level {listing(found)}, which the model has not seen. It knows "
        f"{listing(known, 10)}. Correct or drop those rows."
    )


def _unplaced(vector: Vector, places: Ints) -> list[object]:
    return [native(level) for level, place in zip(vector.levels, places, strict=True) if place < 0]


def among(vector: Vector, levels: list[Level] | tuple[Level, ...], name: str) -> Vector:
    """Return values as a factor with given levels, which must hold them all."""
    vector = vector.coded().compact()
    places = positions(vector.levels, levels)
    if (places < 0).any():
        raise unseen(name, _unplaced(vector, places), levels)
    return replace(vector.recoded(places, levels), kind=FACTOR)


def with_learnt_levels(context: Context, vector: Vector) -> Vector:
    """Return values as a factor with the levels of the training data, empty ones included."""
    state = context.recall(lambda: {"levels": list(map(native, vector.sorted().levels))})
    return replace(among(vector, distinct(state["levels"]), context.call), is_marked=True)


def _listed(values: object) -> list[Level]:
    found = lower(values)
    return [native(x) for x in (found if pd.api.types.is_list_like(found) else [found])]  # type: ignore[attr-defined]


def categorical(
    context: Context, data: object, contrast: object = None, levels: object = None
) -> Vector:
    """Mark values as categorical, as patsy's ``C`` does."""
    vector = lift(data)
    found = vector.sorted() if levels is None else among(vector, _listed(levels), context.call)
    chosen = vector.contrast if contrast is None else contrast
    return replace(found, is_marked=True, contrast=chosen)


def factor(
    context: Context,
    x: object,
    levels: object = None,
    labels: object = None,
    ordered: bool | None = None,
) -> Vector:
    """Make a factor as R does: other values are missing, and equal labels merge their levels."""
    given = lift(x)
    if levels is None:
        is_factor = given.kind == FACTOR
        found = with_learnt_levels(context, given.compact() if is_factor else given)
    else:
        known, coded = distinct(_listed(levels)), given.coded().compact()
        places = positions(coded.levels, known)
        found = replace(coded.recoded(places, known), kind=FACTOR, is_marked=True)
        others = listing(_unplaced(coded, places))
        context.excuse(found.gaps & ~given.gaps, f"{others} is not among the levels")
    if labels is not None:
        found = _labelled(found, _listed(labels), context.call)
    return _ordering(found, given.is_ordered and given.is_marked if ordered is None else ordered)


def _ordering(found: Vector, is_ordered: bool) -> Vector:
    return replace(found, is_ordered=True, contrast=Ordered) if is_ordered else found


def _labelled(found: Vector, labels: list[Level], name: str) -> Vector:
    count = len(found.levels)
    if len(labels) == 1 < count:
        labels = [f"{labels[0]}{i + 1}" for i in range(count)]
    if len(labels) != count:
        raise FormulaError(f"{name!r} has {count} levels but {len(labels)} labels.")
    merged = list(dict.fromkeys(labels))
    return found.recoded([merged.index(label) for label in labels], merged)


def ordered(context: Context, x: object, levels: object = None, labels: object = None) -> Vector:
    """Make a factor whose levels can be compared, and are coded by orthogonal polynomials."""
    return factor(context, x, levels, labels, ordered=True)


def relevel(context: Context, x: object, ref: object) -> Vector:
    """Put a level first. Text names it; a number is its position from 1, empty levels counted."""
    found = with_learnt_levels(context, lift(x))
    levels = list(found.levels)
    first = int(positions([ref], levels)[0]) if isinstance(ref, str) else -1
    if isinstance(ref, int | float) and ref in range(1, len(levels) + 1):
        first = int(ref) - 1
    if first < 0:
        raise FormulaError(
            f"{context.call!r} has the levels {listing(levels, 10)}. Name one in quotes, or give "
            "its position from 1."
        )
    order = [first, *range(first), *range(first + 1, len(levels))]
    return found.recoded(np.argsort(order), [levels[i] for i in order])


def interaction(context: Context, *columns: object, drop: bool = False, sep: str = ".") -> Vector:
    """Make one factor of the combinations of several. Those that never occur have no level."""
    found = joined([lift(column) for column in columns], sep)
    return with_learnt_levels(context, replace(found, kind=FACTOR))


def strata(*columns: object) -> Vector:
    """Make the factor of ``strata()``."""
    vectors = [lift(column) for column in columns]
    if len(vectors) > 1:
        labelled = [_python_labels(vector.coded()) for vector in vectors]
        vectors = [joined(labelled, ", ")]
    return replace(vectors[0].sorted(), is_marked=True)


def _python_labels(vector: Vector) -> Vector:
    return replace(vector, levels=[str(x) if isinstance(x, bool) else x for x in vector.levels])


def cut(
    context: Context,
    x: object,
    breaks: object,
    labels: object = None,
    right: bool = True,
    include_lowest: bool = False,
    dig_lab: int = 3,
    ordered_result: bool = False,
) -> Vector:
    """Group values between breaks, or into a number of equal intervals, as R does."""
    given, edges = lift(x).inferred(), lift(breaks)
    is_count, is_date = edges.values.size == 1, given.kind == DATE
    if is_date and not is_count:
        given, edges = same_clock([given, edges], context.dayfirst)
    values = day_numbers(given) if is_date else given.numbers()
    if is_count:
        state = context.recall(lambda: _equal_intervals(values, edges.numbers().item(), right))
        bounds, shown = rising(state, "breaks"), rising(state, "shown")
    else:
        bounds = shown = np.sort(day_numbers(edges) if is_date else edges.numbers())
        if np.isnan(bounds).any() or (bounds[1:] == bounds[:-1]).any() or len(bounds) < 2:
            raise ValueError(f"the breaks {listing(bounds.tolist(), 12)} are not distinct numbers")
    codes = _intervals(values, bounds, right, include_lowest)
    outside = f"a value is outside the breaks, {bounds[0]:g} to {bounds[-1]:g}"
    context.excuse(
        (codes < 0) & ~given.gaps, "a date is outside the breaks" if is_date else outside
    )
    if labels is False:
        return made(NUMBER, np.where(codes < 0, np.nan, codes + 1), given, is_whole=True)
    if is_date:
        shown = from_day_numbers(lift(shown)).values
    elif edges.is_whole and not is_count:
        shown = shown.astype(np.int64)
    names = _interval_names(shown, right, include_lowest and not is_count, dig_lab)
    if len(names) != len(bounds) - 1:
        raise ValueError("its labels do not match its breaks")
    found = Vector(FACTOR, codes, names, given.per_row, is_marked=True)
    found = found if labels is None else _labelled(found, _listed(labels), context.call)
    return _ordering(found, ordered_result)


def _equal_intervals(values: Array, count: float, right: bool) -> State:
    if not 2 <= count <= MAX_COLUMNS:
        raise ValueError(f"the number of intervals must be from 2 to {MAX_COLUMNS}")
    finite = values[np.isfinite(values)]
    breaks = np.linspace(finite.min(), finite.max(), int(count) + 1)
    margin, shown = np.ptp(finite) / 1000, breaks.copy()
    breaks[[0, -1]] += -margin, margin
    # R widens both ends; the labels are pandas', which widens only the open one.
    shown[0 if right else -1] = breaks[0 if right else -1]
    return {"breaks": breaks, "shown": shown}


def _intervals(values: Array, bounds: Array, right: bool, include_lowest: bool) -> Ints:
    codes = np.searchsorted(bounds, values, "left" if right else "right") - 1
    last = len(bounds) - 2
    if include_lowest:
        codes = np.where(values == bounds[0 if right else -1], 0 if right else last, codes)
    return np.where((codes > last) | np.isnan(values), -1, codes)


def _interval_names(bounds: np.ndarray, right: bool, is_closed: bool, digits: int) -> list[str]:
    names = [str(x) for x in pd.cut(bounds[:1], bounds, right=right, precision=digits).categories]
    if is_closed and right:
        names[0] = f"[{names[0][1:]}"
    elif is_closed:
        names[-1] = f"{names[-1][:-1]}]"
    return names
