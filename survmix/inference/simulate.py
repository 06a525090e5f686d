"""New responses from a fitted law, censored and truncated like the observed ones.

Every row has a window: a lifetime below it is left-censored at its start and one above it is
right-censored at its end. A censored row shows that side of its window. For the other rows it is
drawn from the Kaplan-Meier estimate of the censoring times, given what the row shows.
"""

from __future__ import annotations

import numpy as np

from ..data.observations import Observations
from ..data.response import Response
from ..errors import DataError
from ..families.family import Law

_MOST_ROWS = 10**7


def has_whole_weights(response: Response) -> bool:
    """Return whether the weights count rows."""
    return response.weights is None or not np.any(response.weights % 1)


def expand(data: Observations) -> tuple[Observations, np.ndarray]:
    """Repeat each row by its weight. Return the rows too."""
    weights = data.response.weights
    if weights is None:
        return data, np.arange(len(data))
    if not has_whole_weights(data.response) or weights.sum() > max(_MOST_ROWS, len(data)):
        raise DataError(
            f"This needs one row for each unit, so the weights must be whole numbers that sum to "
            f"at most {_MOST_ROWS:,}. The nonparametric bootstrap takes any weights."
        )
    rows = np.repeat(np.arange(len(data)), weights.astype(int))
    return data.take(rows).weighted(None), rows


def lifetimes(law: Law, response: Response, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draw lifetimes, given that each row is seen, with replicates down."""
    uniform = rng.random((count, response.lower.shape[-1]))
    with np.errstate(all="ignore"):
        begin = 0.0 if response.entry is None else law.at("cumhaz", response.entry)
        end = np.inf if response.rtrunc is None else law.at("cumhaz", response.rtrunc)
        time = np.exp(law.log_time(np.log(begin - np.log1p(uniform * np.expm1(begin - end)))))
    low = 1e-300 if response.entry is None else np.nextafter(response.entry, np.inf)
    return np.clip(
        time, low, 1e300 if response.rtrunc is None else np.minimum(response.rtrunc, 1e300)
    )


def _censoring_times(
    known: np.ndarray,
    is_censored: np.ndarray,
    entry: np.ndarray | None,
    shape: tuple,
    rng: np.random.Generator,
) -> np.ndarray:
    """Keep the times that were seen, and draw the others from at least `known`."""
    times, counts = np.unique(known[is_censored], return_counts=True)
    if not len(times):
        return np.full(shape, np.inf)
    # A row that fails at a censoring time does not show whether it would have been censored then.
    at_risk = counts + len(known) - np.searchsorted(np.sort(known), times, side="right")
    if entry is not None:
        at_risk = np.maximum(at_risk - len(known) + np.searchsorted(np.sort(entry), times), counts)
    spent = np.r_[0.0, np.cumsum(-np.log(np.maximum(1 - counts / at_risk, 1e-20)))]
    target = spent[np.searchsorted(times, known)] + rng.standard_exponential(shape)
    return np.where(is_censored, known, np.r_[times, np.inf][np.searchsorted(spent[1:], target)])


def _cells(
    response: Response, time: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the interval in which each lifetime would have been recorded.

    If the observed intervals share one schedule of inspections, it is kept. Otherwise a row's own
    interval is repeated in both directions, and a row without one borrows a width.
    """
    lower, upper = response.lower, response.upper
    closed = (lower > 0) & response.failed
    if not (between := closed & ~response.exact).any():
        return time, time
    width = np.where(closed, upper - lower, rng.choice((upper - lower)[closed], time.shape))
    anchor = np.where(response.failed, upper, lower)
    with np.errstate(all="ignore"):
        high = anchor + np.ceil((time - anchor) / width) * width
    low = high - width
    schedule = np.unique(
        np.r_[0.0, lower[~response.exact], upper[~response.exact & response.failed]]
    )
    if np.all(
        np.searchsorted(schedule, upper[between]) - np.searchsorted(schedule, lower[between]) == 1
    ):
        after = np.minimum(np.searchsorted(schedule, time), len(schedule) - 1)
        inside = time <= schedule[-1]
        low = np.where(inside, schedule[after - 1], np.maximum(low, schedule[-1]))
        high = np.where(inside, schedule[after], high)
    return np.where(width > 0, low, time), np.where(width > 0, high, time)


def simulate(law: Law, response: Response, count: int, rng: np.random.Generator) -> Response:
    """Return replicates of a response without weights."""
    time = lifetimes(law, response, count, rng)
    is_left, is_right = (response.lower == 0) & response.failed, ~response.failed
    last_seen = np.where(is_right, response.lower, response.upper)
    if (is_left | is_right).all():
        # Current-status data: each row was inspected once.
        start = end = np.broadcast_to(last_seen, time.shape)
        low = high = time
    else:
        end = _censoring_times(last_seen, is_right, response.entry, time.shape, rng)
        start = np.zeros(time.shape)
        if is_left.any():
            first_seen = np.where(is_left, response.upper, response.lower)
            start = np.maximum(-_censoring_times(-first_seen, is_left, None, time.shape, rng), 0.0)
        low, high = _cells(response, time, rng)
    lower = np.select([time > end, time <= start], [end, 0.0], np.maximum(low, start))
    upper = np.select([time > end, time <= start], [np.inf, start], np.minimum(high, end))
    if response.entry is not None:
        lower = np.maximum(lower, response.entry)
    if response.rtrunc is not None:
        upper = np.minimum(upper, response.rtrunc)
    return Response(lower, upper, response.entry, response.rtrunc)
