"""Who is under observation at each age."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..data.response import Response
from ..errors import DataError
from ..numerics.arrays import Array, ArrayLike, Mask

#: A truncation this many times beyond every observed time is taken to exclude nothing.
_FAR = 1000.0


def is_informative(response: Response) -> Mask:
    """Tell which rows have some weight, and either a failure or some follow-up."""
    used = response.failed | (response.lower > 0)
    return np.asarray(used if response.weights is None else used & (response.weights > 0))


def informative(response: Response) -> Response:
    """Return the rows that say something, without the truncation that cannot matter.

    The estimate is conditional on failure by the last right truncation, so that one is no limit.
    A bound that was only clipped to such a limit is open again.
    """
    used = is_informative(response)
    if not used.any():
        raise DataError("No row has both a positive weight and a positive time.")
    rows = response if used.all() else response.take(used)
    lower, upper, entry, rtrunc = rows.lower, rows.upper, rows.entry, rows.rtrunc
    if rtrunc is not None:
        is_clipped = (upper >= rtrunc) & ~rows.exact
        latest = np.where(is_clipped | ~rows.failed, lower, upper).max()
        is_idle = (rtrunc == rtrunc.max()) | (rtrunc / _FAR >= latest)
        upper = np.where(is_idle & is_clipped, np.inf, upper)
        rtrunc = None if is_idle.all() else np.where(is_idle, np.inf, rtrunc)
    if entry is not None:
        is_idle = entry <= np.where(lower > entry, lower, upper).min() / _FAR
        lower = np.where(is_idle & (lower <= entry), 0.0, lower)
        entry = None if is_idle.all() else np.where(is_idle, 0.0, entry)
    return Response(lower, upper, entry, rtrunc, rows.weights)


class RiskSet(NamedTuple):
    """The weight under observation just after each age at which it changes.

    A row counts from its entry until it is censored or known to have failed. `censored` is the
    weight lost at each age, less any that enters then, as the next row of one unit does.
    """

    ages: Array
    after: Array
    censored: Array

    def at(self, times: ArrayLike) -> Array:
        """Return the weight at risk just before each time, or just after the first entry."""
        times = np.asarray(times, dtype=float)
        place = np.searchsorted(self.ages, times) + (times == self.ages[0])
        return np.asarray(np.concatenate([[0.0], self.after])[place])

    def gaps(self) -> Array:
        """Return the start and end of each stretch in which nobody is under observation."""
        empty = np.flatnonzero(self.after[:-1] == 0)
        return np.column_stack([self.ages[empty], self.ages[empty + 1]])


def risk_set(response: Response) -> RiskSet:
    """Tally the entries and exits of the rows."""
    count, weights = len(response.lower), response.counts
    ages, place = np.unique(np.concatenate([response.entries, response.exits]), return_inverse=True)

    def net(entering: Array, leaving: Array) -> Array:
        return np.bincount(place, np.concatenate([-entering, leaving]), len(ages)).astype(float)

    def later(values: Array) -> Array:
        return np.append(np.cumsum(values[:0:-1])[::-1], 0.0)

    # Rows are counted as well, because fractional weights do not cancel exactly.
    after = later(net(weights, weights)) * (later(net(np.ones(count), np.ones(count))) > 0)
    censored = net(weights, weights * ~response.failed)
    return RiskSet(ages, after, np.where(censored > 1e-9 * weights.min(), censored, 0.0))
