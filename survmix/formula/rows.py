"""Which rows can be used: those on which no term's value is missing."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..errors import listing, warn
from ..numerics.arrays import Ints, Mask
from .expression import Expression, Outcome
from .source import Source

#: Where a value is missing, by the column or expression to blame.
Gaps = dict[str, Mask]


class Settled(NamedTuple):
    """The rows kept, as a mask and as positions or None for all, with the values on them."""

    keep: Mask
    rows: Ints | None
    outcomes: dict[str, Outcome]
    gaps: Gaps


def positions_of(keep: Mask) -> Ints | None:
    """Return the positions of the rows kept, or None if all are."""
    return None if keep.all() else np.flatnonzero(keep)


def without(keep: Mask, gaps: Iterable[Mask]) -> Mask:
    """Return the rows that have none of some gaps."""
    for gap in gaps:
        keep = keep & ~gap
    return keep


def add_gaps(gaps: Gaps, more: Mapping[str, Mask]) -> None:
    """Note some more gaps."""
    for name, gap in more.items():
        if gap.any():
            gaps[name] = gap | gaps.get(name, False)


def explain(
    expression: Expression, outcome: Outcome, source: Source, wanted: Mask, rows: Ints | None
) -> Gaps:
    """Return the wanted rows whose value is missing because of a gap, an NA or a function's range.

    Any other row without a value, as in ``log(-1)``, is a fault for the caller to refuse.
    """

    def spread(part: Mask) -> Mask:
        whole = np.zeros(len(source), dtype=bool)
        whole[slice(None) if rows is None else rows] = part
        return whole

    gaps: Gaps = {}
    if not (missing := outcome.vector.missing).any():
        return gaps
    left = spread(missing) & wanted
    add_gaps(gaps, {name: left & expression.lacks(name, source) for name in expression.columns})
    left = without(left, gaps.values())
    for reason, excused in outcome.excuses.items():
        lost = left & spread(excused if excused.ndim < 2 else np.asarray(excused.any(axis=1)))
        add_gaps(gaps, {expression.text: lost})
        if reason and lost.any():
            count = "1 row" if lost.sum() == 1 else f"{lost.sum()} rows"
            labels = listing(source.index(np.flatnonzero(lost)[:6]).tolist())
            warn(f"{expression.text!r} is missing in {count} (index {labels}): {reason}.")
    return gaps


def settle(
    expressions: Collection[Expression], source: Source, wanted: Mask, *, learn: bool = False
) -> Settled:
    """Evaluate expressions on the wanted rows where all have a value. `learn` trains them."""
    gaps: Gaps = {}
    add_gaps(gaps, {x.columns[0]: source[x.columns[0]].missing for x in expressions if x.is_column})
    keep = without(wanted, gaps.values())
    if not keep.any():
        return Settled(keep, None, {}, gaps)
    rows, computed = positions_of(keep), [x for x in expressions if not x.is_column]
    known = {x.text: x.learn_from_all(source) for x in computed if learn and rows is not None}
    outcomes = {}
    for x in computed:
        outcomes[x.text] = x.learn(source, rows, known.get(x.text)) if learn else x(source, rows)
        add_gaps(gaps, explain(x, outcomes[x.text], source, keep, rows))
    tried, keep = keep, without(keep, gaps.values()) if computed else keep
    if not keep.any():
        return Settled(keep, None, {}, gaps)
    if keep is not tried and (keep != tried).any():
        rows = positions_of(keep)
        for x in computed:
            if learn:
                # Python's transforms, such as bs() and x.mean(), learn from the rows used.
                outcomes[x.text] = x.learn(
                    source, rows, known.get(x.text) or x.learn_from_all(source)
                )
            else:
                outcomes[x.text] = Outcome(outcomes[x.text].vector.take(keep[tried]))
    outcomes |= {x.text: x(source, rows) for x in expressions if x.is_column}
    return Settled(keep, rows, outcomes, gaps)
