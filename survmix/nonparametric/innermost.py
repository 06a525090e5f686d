"""Turnbull's innermost intervals, and the share of survivors that fails in each.

Only the order of the times matters, so they become ranks: 2k lies just before the k-th distinct
time and 2k + 1 just after it. Every bound is then a cut between ranks, and time can be reversed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..data.response import Response
from ..numerics.arrays import Array, Ints, Mask
from .maximum import Spans, maximise


class Masses(NamedTuple):
    """The intervals (left, right] that have mass, and the share of survivors that fails in each."""

    left: Array
    right: Array
    hazards: Array
    converged: bool


class _Ranked(NamedTuple):
    """Rows whose lifetime lies between two cuts, and was seen because it lay between two more."""

    entry: Ints
    lower: Ints
    upper: Ints
    limit: Ints
    weights: Array
    last: int

    def reversed(self) -> _Ranked:
        """Return the rows with time running backward, which swaps the two truncations."""
        cuts = (self.limit, self.upper, self.lower, self.entry)
        entry, lower, upper, limit = (self.last - cut for cut in cuts)
        return _Ranked(entry, lower, upper, limit, self.weights, self.last)


def find_masses(response: Response) -> Masses:
    """Return the maximum of the likelihood over all laws."""
    times, rows = _rank(response)
    if response.rtrunc is not None and response.entry is None:
        left, right, hazards, converged = _fit_backward(rows)
    else:
        left, right, hazards, converged = _fit(rows)
    # An interval on the verge of having mass may keep a trace of it. An exact time always has some.
    is_exact = (left % 2 == 1) & (right == left + 1)
    steps = (hazards > np.where(is_exact, 0.0, 1e-10)) & (right < rows.last)
    starts, ends = (times[(cuts[steps] + 1) // 2] for cuts in (left, right))
    return Masses(starts, ends, hazards[steps], converged)


def _rank(response: Response) -> tuple[Array, _Ranked]:
    """Return the distinct times from 0 to infinity, and the rows with cuts counted from after 0."""
    bounds = {name: getattr(response, name) for name in ("entry", "lower", "upper", "rtrunc")}
    given = {name: values for name, values in bounds.items() if values is not None}
    times, place = np.unique(np.concatenate([*given.values(), [0, np.inf]]), return_inverse=True)
    cuts = dict(zip(given, 2 * place[:-2].reshape(len(given), -1), strict=True))
    last, count = 2 * len(times) - 2, len(response.lower)
    entry, limit = cuts.get("entry", np.zeros(count, int)), cuts.get("rtrunc", np.full(count, last))
    lower = cuts["lower"] - response.exact
    return times, _Ranked(entry, lower, cuts["upper"], limit, response.counts, last)


def _fit_backward(rows: _Ranked) -> tuple[Ints, Ints, Array, bool]:
    """Fit right truncation as delayed entry in reversed time, where the likelihood is concave."""
    left, right, hazards, converged = _fit(rows.reversed())
    remaining = np.concatenate([[1.0], np.cumprod(1 - hazards)])
    masses = remaining[:-1] * hazards
    hazards = np.divide(masses, np.cumsum(masses), out=np.zeros(len(masses)), where=masses > 0)[
        ::-1
    ]
    return rows.last - right[::-1], rows.last - left[::-1], hazards, converged


def _fit(rows: _Ranked) -> tuple[Ints, Ints, Array, bool]:
    """Return the cuts around each innermost interval, its hazard, and whether that converged."""
    left, right = _innermost(rows)
    # A cut's place among the cells is the number of them that end by it.
    place = np.cumsum(np.bincount(right, minlength=rows.last + 1))

    def spans(first: Ints, stop: Ints, used: Mask | slice) -> Spans:
        return Spans(place[first[used]], place[stop[used]], rows.weights[used], len(left))

    survived = spans(rows.entry, rows.lower, slice(None))
    failures = spans(rows.lower, rows.upper, slice(None))
    windows = spans(rows.entry, rows.limit, rows.limit < rows.last)
    # Where nobody is known to survive a cell, all fail in it, and spans over it are certain.
    possible = failures.take(rows.upper < rows.last).covered()
    certain = possible & ~survived.covered() & ~windows.covered()
    certain[failures.stop.max() - 1] = True  # the last cell takes all that is left
    both = Spans(
        np.concatenate([failures.first, windows.first]),
        np.concatenate([failures.stop, windows.stop]),
        np.concatenate([failures.weights, -windows.weights]),
        len(left),
    )
    both = both.take(both.sums(certain.astype(float)) == 0)
    free = both.take(both.weights > 0).covered()
    hazards, converged = certain.astype(float), True
    if free.any():
        exposure = np.maximum(survived.cover(survived.weights), 0.0)
        jumps, converged = _maximise(both.within(free), exposure[free])
        hazards[free] = -np.expm1(-jumps)
    return left, right, hazards, converged


def _maximise(spans: Spans, exposure: Array) -> tuple[Array, bool]:
    """Maximise over the cells that still matter once failures and equal windows have cancelled."""
    least, jumps = 1e-13 * np.abs(spans.weights).max(), np.zeros(spans.cells)
    spans = spans.take(np.abs(spans.weights) > least)
    used = spans.take(spans.weights > 0).covered()
    if used.all():
        return maximise(spans, np.maximum(exposure, 1e-12 * np.abs(spans.weights).min()))
    if not used.any():
        return jumps, True
    jumps[used], converged = _maximise(spans.within(used), exposure[used])
    return jumps, converged


def _innermost(rows: _Ranked) -> tuple[Ints, Ints]:
    """Return the stretches from a cut where mass gains by moving later to one where it loses.

    Entries and right truncations count too (Frydman, 1994). A censoring and an entry at one time
    cancel, so that splitting a row changes nothing.
    """

    def total(cuts: Ints, used: Mask | slice = slice(None)) -> Array:
        return np.bincount(cuts[used], rows.weights[used], rows.last + 1).astype(float)

    leaving, entering, failed = total(rows.lower), total(rows.entry), rows.upper < rows.last
    is_truncated = rows.limit < rows.last
    opens = (leaving > entering * (1 + 1e-12)) | (total(rows.lower, failed) > 0)
    opens |= total(rows.limit, is_truncated) > 0
    opens[rows.lower.max()] = True
    closes = (entering > leaving * (1 + 1e-12)) | (total(rows.upper) > 0)
    closes |= total(rows.entry, is_truncated) > 0
    marks = np.flatnonzero(opens | closes)
    is_cell = opens[marks[:-1]] & closes[marks[1:]]
    return marks[:-1][is_cell], marks[1:][is_cell]
