"""Rows that belong together: the pieces of one unit's follow-up, and groups with one frailty."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data.columns import refuse
from ..data.observations import Sharing
from ..data.response import Response
from ..errors import DataError, listing
from ..numerics.arrays import Ints, Mask


class Grouping(NamedTuple):
    """The text that names some groups, each row's group from 0, and each group's label."""

    text: str
    codes: Ints
    labels: pd.Index

    @classmethod
    def of(cls, text: str, column: pd.Series) -> Grouping:
        """Number the values of a column in sorted order, so that row order does not matter."""
        try:
            codes, labels = pd.factorize(column, sort=True)
        except TypeError:
            codes, labels = pd.factorize(column)
        labels = pd.Index(np.asarray(labels))
        # Whole numbers turn into floats beside a missing value.
        if labels.dtype.kind == "f" and (np.abs(labels) < 2**53).all() and (labels % 1 == 0).all():
            labels = labels.astype(np.int64)
        return cls(text, codes, labels)

    def label(self, row: int) -> str:
        """Return the label of a row's group, for a message."""
        return listing([self.labels[self.codes[row]]])


class Sequence(NamedTuple):
    """Rows in order of group and then of time: `later[i]` follows `earlier[i]` in one group."""

    earlier: Ints
    later: Ints
    overlaps: Mask

    @classmethod
    def of(cls, codes: Ints, response: Response, rows: Ints) -> Sequence:
        """Pair each of some rows with the next one of its group."""
        start, stop = response.entries, response.exits
        order = rows[np.lexsort((stop[rows], start[rows], codes[rows]))]
        same = codes[order[1:]] == codes[order[:-1]]
        earlier, later = order[:-1][same], order[1:][same]
        return cls(earlier, later, start[later] < stop[earlier])


def check_units(units: Grouping, response: Response, index: pd.Index) -> None:
    """Refuse rows that cannot be the pieces of one unit's follow-up."""
    earlier, later, overlaps = Sequence.of(units.codes, response, np.arange(len(index)))
    start, stop = response.entries, response.exits

    def check(bad: Mask, fault: str, remedy: str) -> None:
        if not bad.any():
            return
        pair = [earlier[np.argmax(bad)], later[np.argmax(bad)]]
        spans = " and ".join(f"({start[row]:g}, {stop[row]:g}]" for row in pair)
        others = len(np.unique(units.codes[earlier[bad]])) - 1
        raise DataError(
            f"Unit {units.label(pair[0])} of {units.text!r} has {fault}: {spans} at index "
            f"{listing(index[pair].tolist())}"
            + (f", and so do {others} more" if others else "")
            + f". {remedy}"
        )

    check(
        overlaps,
        "rows that overlap in time",
        "With `id`, write Surv(start, stop, event) and start each row where the last one stops, "
        "or later. For separate lifetimes that belong together use cluster() or frailty().",
    )
    check(
        response.counts[earlier] != response.counts[later],
        "rows with different weights",
        "A weight counts copies of the whole unit, so give all its rows the same one.",
    )
    check(
        (response.failed & ~response.exact)[earlier],
        "a left- or interval-censored row before its last",
        "Only a unit's last row may end at an unknown time.",
    )


def check_nested(inner: Grouping, outer: Ints, name: str, index: pd.Index) -> None:
    """Refuse a unit or group whose rows lie in more than one of the larger groups."""
    chosen = np.empty(len(inner.labels), dtype=outer.dtype)
    chosen[inner.codes] = outer
    if (stray := chosen[inner.codes] != outer).any():
        row = int(np.argmax(stray))
        raise DataError(
            f"The rows where {inner.text!r} is {inner.label(row)} (index "
            f"{listing(index[inner.codes == inner.codes[row]].tolist())}) lie in more than one "
            f"group of {name!r}. They must all lie in one: correct them, or give them labels of "
            "their own."
        )


def share(groups: Grouping, units: Grouping | None, response: Response, index: pd.Index) -> Sharing:
    """Return which rows share a frailty, and which of them begin a unit's follow-up."""
    if not response.is_right_censored:
        raise DataError(
            f"{groups.text} takes exact and right-censored times, with or without delayed entry. "
            "With left or interval censoring or right truncation, use cluster() instead."
        )
    counts = np.array(response.counts)
    remedy = "Beside a frailty a weight counts equal rows in a group, so it is a whole number."
    refuse(counts % 1 != 0, "weights", "a fraction", index, remedy, counts)
    is_first = np.ones(len(index), dtype=bool)
    pairs = Sequence.of((units or groups).codes, response, np.flatnonzero(counts))
    # Without `id`, a group is one unit if it could be. A row that occurs twice overlaps itself.
    if units is not None or not (pairs.overlaps.any() or (counts > 1).any()):
        is_first[pairs.later] = False
    return Sharing(groups.codes, counts, is_first)
