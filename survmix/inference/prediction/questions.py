"""A kind of quantity with its points and its condition, read from a caller's arguments."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data.columns import align, numbers
from ...errors import ParameterError, check_choice, listing
from ...numerics.arrays import Array, ArrayLike, Rows
from .lifetimes import Lifetime
from .quantities import KINDS, SYNONYMS, Condition, Kind


class Question(NamedTuple):
    """What is asked of each subject. `points` run down, in one column or in one for each."""

    kind: Kind
    points: Array
    given: Condition

    def __call__(self, law: Lifetime) -> Array:
        """Return the quantity on its interval scale, with points down and subjects across."""
        with np.errstate(all="ignore"):
            found = self.kind.function(law, self.points, self.given)
        return found + np.zeros((len(self.points), len(self.given.start)))

    def take(self, points: Rows, rows: Rows) -> Question:
        """Return the question for some of the points and subjects."""
        some = self.points[points]
        given = self.given._replace(start=self.given.start[rows])
        return Question(self.kind, some if some.shape[1] == 1 else some[:, rows], given)


def find_kind(kind: str) -> tuple[str, Kind]:
    """Return a kind's own name and its record."""
    name = SYNONYMS.get(kind, kind) if isinstance(kind, str) else kind
    check_choice("kind", name, KINDS)
    return name, KINDS[name]


def _read_numbers(values: object, name: str, top: float) -> Array:
    column = pd.Series(values if pd.api.types.is_list_like(values) else [values])
    found = numbers(column, name, column.index)
    if not len(found) or not np.all(valid := (found >= 0) & (found <= top)):
        bad = listing(found[~valid].tolist()) if len(found) else "nothing"
        raise ParameterError(f"`{name}` holds {bad}; it takes values from 0 to {top:g}.")
    return found


def read_points(
    kind: str, times: ArrayLike | None, q: ArrayLike | None = None
) -> tuple[Array, pd.Index | None]:
    """Return a kind's points as a column, and their labels if the result is to be a table."""
    name, record = find_kind(kind)
    for role, argument, value in (("time", "times", times), ("q", "q", q)):
        if (value is None) == (record.points == role):
            raise ParameterError(
                f"kind={name!r} {'needs' if value is None else 'takes no'} `{argument}`."
            )
    if record.points is None:
        return np.full((1, 1), record.point), None
    found = _read_numbers(times, "times", np.inf) if q is None else _read_numbers(q, "q", 1.0)
    is_single = q is not None and not np.ndim(q)
    return found[:, None], None if is_single else pd.Index(found, name=record.points)


def read_condition(
    given: ArrayLike | None, conditional_after: ArrayLike | None, index: pd.Index
) -> Condition:
    """Return the time that each row has survived, which is NaN where it is missing."""
    if given is not None and conditional_after is not None:
        raise ParameterError("Pass `given` or `conditional_after`, not both.")
    name, value = (
        ("given", given) if conditional_after is None else ("conditional_after", conditional_after)
    )
    if value is None:
        return Condition(np.zeros(len(index)))
    start = numbers(align(value, index, name), name, index)
    if np.any((start < 0) | (start == np.inf)):
        raise ParameterError(f"`{name}` is the time survived so far: finite, and at least 0.")
    return Condition(start, conditional_after is not None)


def read_frailty(frailty: ArrayLike | None, index: pd.Index, has_frailty: bool) -> Array | None:
    """Return each row's frailty, which is NaN where it is missing, or None to average over it."""
    if frailty is None:
        return None
    if not has_frailty:
        raise ParameterError(
            "`frailty` is for a model with a frailty() term, and this one has none. Leave it out."
        )
    found = numbers(align(frailty, index, "frailty"), "frailty", index)
    if np.any((found <= 0) | (found == np.inf)):
        raise ParameterError(
            "`frailty` multiplies the hazard: finite, and above 0. The typical group has 1."
        )
    return found
