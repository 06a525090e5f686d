"""From rows to the units that they follow, so that splitting a follow-up changes nothing."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..data.observations import Observations
from ..data.weights import has_whole_weights
from ..errors import warn
from ..numerics.arrays import Array, Ints, Mask


def warn_if_split(data: Observations, what: str) -> None:
    """Warn if the rows of clusters look like pieces of follow-up, but no `id` says so."""
    seen = data.response.recorded
    if data.units is not None or data.clusters is None or seen.entry is None:
        return
    # A complex number pairs a cluster with a time.
    stops = (data.clusters + 1j * seen.lower)[~seen.failed]
    if np.isin((data.clusters + 1j * seen.entry)[seen.entry > 0], stops).any():
        warn(
            f"{what} depends on which rows are one unit. Rows of one cluster join end to end, but "
            "without `id=` they count as separate units: name the unit's column with it."
        )


class Runs:
    """Runs of consecutive rows. Values have rows, or runs, along their last axis."""

    def __init__(self, is_first: Mask) -> None:
        self.is_first, self.first = is_first, np.flatnonzero(is_first)
        self.last = np.append(self.first[1:], len(is_first)) - 1
        #: The run that each row is in.
        self.of_row = np.cumsum(is_first) - 1
        self.are_rows = len(self.first) == len(is_first)

    @classmethod
    def of(cls, codes: Ints | None, rows: int) -> Runs:
        """Return the runs of equal codes. Without codes each row is a run."""
        return cls(np.ones(rows, dtype=bool) if codes is None else np.diff(codes, prepend=-1) != 0)

    def __len__(self) -> int:
        return len(self.first)

    def sum(self, values: Array) -> Array:
        """Return the sum over each run."""
        return values if self.are_rows else np.add.reduceat(values, self.first, axis=-1)

    def min(self, values: Array) -> Array:
        """Return the least value in each run."""
        return values if self.are_rows else np.minimum.reduceat(values, self.first, axis=-1)

    def before(self, values: Array) -> Array:
        """Return, for each row, the sum over the earlier rows of its run."""
        found = np.zeros(values.shape)
        for rows in self._by_depth:
            found[..., rows] = found[..., rows - 1] + values[..., rows - 1]
        return found

    @cached_property
    def _by_depth(self) -> list[Ints]:
        """The second rows of the runs, then the third ones, and so on."""
        found, rows = [], self.first
        while len(rows := rows[rows < self.last[self.of_row[rows]]] + 1):
            found.append(rows)
        return found


class Joined(NamedTuple):
    """Observations that hold the same follow-up as some given rows, in order of unit and time.

    `rows` says which of the given rows each one ends with.
    """

    data: Observations
    rows: Ints

    @property
    def units(self) -> Runs:
        """The rows of each unit."""
        return Runs.of(self.data.units, len(self.data))

    @property
    def lives(self) -> Runs:
        """The rows of each life. A unit that is followed on after a failure begins another."""
        has_failed = np.append(False, self.data.response.recorded.failed[:-1])
        return Runs(self.units.is_first | has_failed)


def arrange(data: Observations) -> Joined:
    """Put the rows in order of unit and time. Rows that stand alone stay as they are."""
    codes, response = _unit_codes(data), data.response
    if codes is None:
        return Joined(data, np.arange(len(data)))
    entry = np.zeros(len(data)) if response.entry is None else response.entry
    order = np.lexsort((response.lower, entry, codes))
    return Joined(replace(data, units=codes).take(order), order)


def join(data: Observations) -> Joined:
    """Join the rows of a unit that meet end to end and do not differ in any covariate."""
    data, order = arranged = arrange(data)
    seen, entry = data.response.recorded, data.response.entry
    if data.units is None or entry is None:
        return arranged
    goes_on = ~seen.failed[:-1] & (seen.lower[:-1] == entry[1:])
    for values in _constants(data):
        goes_on &= (values[:-1] == values[1:]).all(axis=tuple(range(1, values.ndim)))
    pieces = Runs(np.append(True, ~goes_on))
    joined = data.take(pieces.last)
    # A row that follows another cannot be left-censored: its unit was seen alive at its entry.
    follows = ~arranged.units.is_first[pieces.last]
    last, entry = seen.take(pieces.last), entry[pieces.first]
    lower = np.where(follows, joined.response.lower, last.lower)
    response = replace(last, lower=lower, entry=entry if entry.any() else None).truncated()
    sharing = data.sharing and data.sharing.take(pieces.first)
    return Joined(replace(joined, response=response, sharing=sharing), order[pieces.last])


def _unit_codes(data: Observations) -> Ints | None:
    """Return each row's unit. A frailty's groups are the units if its likelihood took them so."""
    if data.units is not None or data.sharing is None or data.sharing.is_first.all():
        return data.units
    groups = data.sharing.groups
    # A row without weight belongs to no unit.
    alone = groups.max() + 1 + np.arange(len(groups))
    return np.where(data.sharing.counts > 0, groups, alone)


def _constants(data: Observations) -> Iterable[Array | Ints]:
    """Return all that two rows must share in order to be one."""
    covariates = data.covariates
    found = (data.units, data.response.rtrunc, covariates.offset, *covariates.matrices.values())
    return [values for values in found if values is not None]


class Independent(NamedTuple):
    """What the sandwich and the resamples take to be independent.

    Each row is in one of the `groups`, where it has a weight `inside`. `copies` counts how often
    each group occurs, so that a row's weight is the product of the two.
    """

    groups: Ints
    inside: Array
    copies: Array

    @classmethod
    def of(cls, data: Observations) -> Independent:
        """Whole weights count copies of a row or unit. Others travel with it, or with its group."""
        weights = data.response.counts
        groups = np.arange(len(data)) if data.independent is None else data.independent
        if data.clusters is None and data.sharing is None and has_whole_weights(data.response):
            copies = np.zeros(groups.max() + 1)
            copies[groups] = weights
            return cls(groups, np.ones(len(data)), copies)
        return cls(groups, weights, 1.0 * (np.bincount(groups, weights) > 0))

    def weights(self, copies: Array) -> Array:
        """Return the rows' weights when the groups occur as often as given."""
        return copies[..., self.groups] * self.inside
