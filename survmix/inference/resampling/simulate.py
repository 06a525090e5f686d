"""New responses from a fitted law, censored and truncated like the observed ones.

Every life has a window: a lifetime below it is left-censored at its start and one above it is
right-censored at its end. A censored life shows that side of its window. For the others it is
drawn from the Kaplan-Meier estimate of the censoring times, given what the life shows.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...data.observations import Observations
from ...data.response import Response
from ...data.weights import has_whole_weights
from ...errors import DataError
from ...families.frailty import VARIANCE
from ...families.law import Law
from ...numerics.arrays import Array, Ints, Mask
from ..diagnostics.residuals import Bounds, without_population
from ..units import Runs, join

_MOST_ROWS = 10**7


def expand(data: Observations) -> tuple[Observations, Ints]:
    """Join each unit's rows and repeat it by its weight. Return the rows that were taken too.

    The result has no weights, and its `units` number the lives in order.
    """
    joined = join(data)
    weights, units = joined.data.response.counts, joined.units
    if not has_whole_weights(data.response) or weights.sum() > max(_MOST_ROWS, len(data)):
        raise DataError(
            f"This needs one row for each unit, so the weights must be whole numbers that sum to "
            f"at most {_MOST_ROWS:,}. The nonparametric bootstrap takes any weights."
        )
    copied = np.repeat(np.arange(len(units)), weights[units.first].astype(int))
    sizes = (units.last - units.first + 1)[copied]
    rows = np.arange(sizes.sum()) + np.repeat(units.last[copied] + 1 - np.cumsum(sizes), sizes)
    found = joined.data.take(rows).weighted(None)
    if found.units is not None:
        found = replace(found, units=Runs(joined.lives.is_first[rows]).of_row)
    if found.sharing is not None:
        found = replace(found, sharing=found.sharing._replace(counts=np.ones(len(rows))))
    return found, joined.rows[rows]


def simulate(
    law: Law, data: Observations, count: int, rng: np.random.Generator, censor: bool = True
) -> Response:
    """Return replicates of the response of rows that `expand` gave.

    They have the same rows. Those that follow a life's failure are empty: censored at their entry.
    """
    seen, lives = data.response.recorded, Runs.of(data.units, len(data))
    if censor and seen.background is not None:
        raise without_population(
            "Simulating the observed deaths",
            "Use the nonparametric bootstrap, or simulate(censor=False) for net lifetimes.",
        )
    lower = upper = time = _lifetimes(law, data, lives, count, rng)
    if censor:
        entry = None if seen.entry is None else seen.entry[lives.first]
        lower, upper = _observe(replace(seen.take(lives.last), entry=entry), time, rng)
    if not lives.are_rows:
        lower, upper = _along_paths(
            seen, lives, *(x[:, lives.of_row] for x in (time, lower, upper))
        )
    return Response(lower, upper, seen.entry, seen.rtrunc).truncated()


def _stops(seen: Response, lives: Runs) -> Array:
    """Return when each row's covariates stop applying. Those of a life's last row never do."""
    stops = np.array(seen.lower)
    stops[lives.last] = np.inf
    return stops


def _lifetimes(
    law: Law, data: Observations, lives: Runs, count: int, rng: np.random.Generator
) -> Array:
    """Draw each life's time, given that it is seen. It is infinite for one that never fails.

    A life has an exponential store of hazard, which it spends along its rows.
    """
    response = data.response
    store = -np.log1p(-rng.random((count, len(lives))))[:, lives.of_row]
    with np.errstate(all="ignore"):
        if data.sharing is not None:
            law, store = law.conditional, store / _frailties(law, data, count, rng)
        if lives.are_rows:
            return _time_to_spend(law, response, store)
        cost, stops = Bounds.of(law, response).low, _stops(response, lives)
        store = store - lives.before(cost)
        ends_here = (store > 0) & ((store <= cost) | (stops == np.inf))
        time = np.minimum(_time_to_spend(law, response, np.where(ends_here, store, 1.0)), stops)
    return lives.min(np.where(ends_here, time, np.inf))


def _time_to_spend(law: Law, response: Response, store: Array) -> Array:
    """Return when each row's Cox-Snell residual reaches a value."""
    entry, rtrunc = response.entry, response.rtrunc
    begin = 0.0 if entry is None else law.at("cumhaz", entry)
    if rtrunc is not None:
        seen = np.expm1(begin - law.at("cumhaz", rtrunc))
        store = np.where(rtrunc < np.inf, -np.log1p(-np.expm1(-store) * seen), store)
    log_time = law.log_time(np.log(begin + store))
    earliest = 1e-300 if entry is None else np.nextafter(entry, np.inf)
    time = np.where(log_time == np.inf, np.inf, np.clip(np.exp(log_time), earliest, 1e300))
    return time if rtrunc is None else np.minimum(time, rtrunc)


def _frailties(law: Law, data: Observations, count: int, rng: np.random.Generator) -> Array:
    """Draw each row's frailty: one for its group, given that all its units lived to their entry."""
    assert data.sharing is not None
    (groups, _, is_first), entry = data.sharing, data.response.entry
    variance = float(np.ravel(law.values[VARIANCE.name])[0])
    if variance == 0:
        return np.ones(1)
    spent = np.zeros(len(data)) if entry is None else law.conditional.at("cumhaz", entry)[0]
    rate = 1 / variance + np.bincount(groups, spent * is_first)
    return rng.gamma(1 / variance, 1 / rate, (count, len(rate)))[:, groups]


def _observe(seen: Response, time: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return the bounds that lifetimes would have been recorded with."""
    is_left, is_right = (seen.lower == 0) & seen.failed, ~seen.failed
    last_seen = np.where(is_right, seen.lower, seen.upper)
    if (is_left | is_right).all():
        # Current-status data: each row was inspected once.
        start = end = np.broadcast_to(last_seen, time.shape)
        low = high = time
    else:
        end = _censoring_times(last_seen, is_right, seen.entry, time.shape, rng)
        start = np.zeros(time.shape)
        if is_left.any():
            first_seen = np.where(is_left, seen.upper, seen.lower)
            start = np.maximum(-_censoring_times(-first_seen, is_left, None, time.shape, rng), 0.0)
        low, high = _cells(seen, time, rng)
    if (is_cured := time == np.inf).any():
        # The data may show no end of follow-up. Then it lasts until all who will fail have failed.
        close = np.max(high, axis=1, keepdims=True, where=time < end, initial=last_seen.max())
        end = np.where(is_cured & (end == np.inf), close, end)
    lower = np.select([time > end, time <= start], [end, 0.0], np.maximum(low, start))
    upper = np.select([time > end, time <= start], [np.inf, start], np.minimum(high, end))
    return lower, upper


def _along_paths(
    seen: Response, lives: Runs, time: Array, lower: Array, upper: Array
) -> tuple[Array, Array]:
    """Give each life's bounds to the row in which it ends. A unit is seen whenever a row ends."""
    assert seen.entry is not None  # rows that follow one another have entry times
    stops = _stops(seen, lives)
    cases = [time > stops, time <= seen.entry]
    lower = np.where(lives.is_first, lower, np.maximum(lower, seen.entry))
    return (
        np.select(cases, [stops, seen.entry], lower),
        np.select(cases, [np.inf, np.inf], np.minimum(upper, stops)),
    )


def _censoring_times(
    known: Array,
    is_censored: Mask,
    entry: Array | None,
    shape: tuple[int, ...],
    rng: np.random.Generator,
) -> Array:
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


def _cells(response: Response, time: Array, rng: np.random.Generator) -> tuple[Array, Array]:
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
