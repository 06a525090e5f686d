"""Harrell's concordance, with weights, delayed entry and interval censoring."""

from __future__ import annotations

import numpy as np

from ..data.observations import Observations
from ..data.response import Response
from ..likelihood.estimate import Estimate
from ..numerics.arrays import Array, Ints


def fitted_concordance(estimate: Estimate, data: Observations) -> float:
    """Return the concordance of the predicted medians with the lifetimes.

    If some median is infinite, the rows are ranked by their survival to the last failure instead.
    With a background it is NaN: the predictions are of net survival, but the deaths of all causes.
    """
    if data.response.background is not None and data.response.background.any():
        return np.nan
    law, seen = estimate.spec.law(estimate.working, data.covariates), data.response.recorded
    predicted = law.log_time(np.log(np.log(2)))[0]
    if not np.isfinite(predicted).all():
        last = seen.upper.max(where=seen.failed & (seen.counts > 0), initial=0.0)
        predicted = -law.at("log_cdf", np.full(len(data), last))[0]
    # Rounding keeps equal rows tied, whatever the order of the sums behind them.
    return concordance(data.response, np.round(predicted - predicted.min(), 11))


def concordance(response: Response, predicted: Array) -> float:
    """Return the share of ordered pairs in which the longer life has the larger prediction.

    A pair is ordered if one row had surely failed while the other was at risk. Ties in the
    prediction count a half. A unit with several rows is compared by the row of that time.
    """
    rank, weights = np.unique(predicted, return_inverse=True)[1], response.counts
    failed = np.flatnonzero(response.failed)
    end, own = response.upper[failed], rank[failed]
    # Among equal lower bounds, exact failures come first: the others outlive them.
    order = np.lexsort((~response.exact, response.lower))
    lower, exact_so_far = response.lower[order], np.r_[0, np.cumsum(response.exact[order])]
    left, right = np.searchsorted(lower, end), np.searchsorted(lower, end, side="right")
    first = left + exact_so_far[right] - exact_so_far[left]
    counts = _count_from(rank[order], weights[order], first, own)
    if response.entry is not None:
        order = np.argsort(response.entry)
        counts -= _count_from(
            rank[order], weights[order], np.searchsorted(response.entry[order], end), own
        )
    above, equal, total = counts @ weights[failed]
    return float((above + equal / 2) / total) if total > 0 else np.nan


def _count_from(rank: Ints, weights: Array, first: Ints, own: Ints) -> Array:
    """Return the weight from position `first` on with a rank above `own`, equal to it, and any.

    The rows are split by one bit of their rank at a time, and each range follows its own bits.
    """
    start, stop, above = first, np.full_like(first, len(rank)), np.zeros(len(first))
    total = np.r_[np.cumsum(weights[::-1])[::-1], 0.0][first]
    for bit in reversed(range(int(rank.max()).bit_length())):
        high, mine = (rank >> bit & 1).astype(bool), (own >> bit & 1).astype(bool)
        highs, mass = np.r_[0, np.cumsum(high)], np.r_[0.0, np.cumsum(weights * high)]
        above += np.where(mine, 0.0, mass[stop] - mass[start])
        lows = len(rank) - highs[-1]
        start, stop = (np.where(mine, lows + highs[x], x - highs[x]) for x in (start, stop))
        rank, weights = (np.r_[x[~high], x[high]] for x in (rank, weights))
    mass = np.r_[0.0, np.cumsum(weights)]
    return np.array([above, mass[stop] - mass[start], total])
