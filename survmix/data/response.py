"""Lifetimes under any censoring, reduced to checked bounds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import DataError, warn
from ..numerics.arrays import Array, ArrayLike, Mask, Rows
from .columns import Table, numbers, refuse
from .events import decode_events
from .intervals import coded_bounds, open_bounds, plain_bounds


@dataclass(frozen=True)
class Response:
    """Each lifetime lies in (lower, upper], or equals both.

    `lower` is 0 under left censoring and `upper` is infinite under right censoring. A row was
    seen only because its lifetime lay in (entry, rtrunc]. `background` is the hazard from other
    causes that is expected at exit. A leading axis holds replicates.

    The bounds lie inside the window of truncation. `cut_below` marks the left-censored rows whose
    lower bound was raised to it, and `cut_above` the right-censored ones whose upper bound was
    lowered to it, so that each row's kind of censoring is still known. See `recorded`.
    """

    lower: Array
    upper: Array
    entry: Array | None = None
    rtrunc: Array | None = None
    weights: Array | None = None
    background: Array | None = None
    cut_below: Mask | None = None
    cut_above: Mask | None = None

    def truncated(self) -> Response:
        """Return recorded bounds cut to the window of truncation."""
        found = self
        if self.entry is not None:
            cut = self.failed & (self.lower == 0) & (self.entry > 0)
            lower = np.maximum(self.lower, self.entry)
            found = replace(found, lower=lower, cut_below=cut if cut.any() else None)
        if self.rtrunc is not None:
            cut = ~self.failed & (self.rtrunc < np.inf)
            upper = np.minimum(self.upper, self.rtrunc)
            found = replace(found, upper=upper, cut_above=cut if cut.any() else None)
        return found

    @property
    def recorded(self) -> Response:
        """The rows as they were recorded, whatever the truncation implies of them.

        Count events and tell kinds of censoring from this. Likelihoods need the cut bounds.
        """
        if self.cut_below is None and self.cut_above is None:
            return self
        lower = self.lower if self.cut_below is None else np.where(self.cut_below, 0.0, self.lower)
        upper = self.upper
        if self.cut_above is not None:
            upper = np.where(self.cut_above, np.inf, upper)
        return replace(self, lower=lower, upper=upper, cut_below=None, cut_above=None)

    @property
    def exact(self) -> Mask:
        """Where the lifetime itself was observed."""
        return np.asarray(self.lower == self.upper)

    @property
    def failed(self) -> Mask:
        """Where the lifetime is known to have ended."""
        return self.upper < np.inf

    @property
    def counts(self) -> Array:
        """The weights, or ones."""
        return np.broadcast_to(1.0, self.lower.shape) if self.weights is None else self.weights

    @property
    def entries(self) -> Array:
        """The entry times, or zeros."""
        return np.zeros(self.lower.shape[-1]) if self.entry is None else self.entry

    @property
    def exits(self) -> Array:
        """When follow-up stops: the time by which a row had failed, or at which it was censored."""
        return np.where(self.failed, self.upper, self.lower)

    @property
    def typical(self) -> Array:
        """One time for each row: the bound that is known, or the geometric mean of both."""
        lower, upper = np.broadcast_arrays(self.lower, self.upper)
        times = lower.astype(float)
        if (bounded := (lower < upper) & (upper < np.inf)).any():
            lower, upper = lower[bounded], upper[bounded]
            times[bounded] = np.where(lower > 0, np.sqrt(lower) * np.sqrt(upper), upper)
        return times

    @property
    def is_right_censored(self) -> bool:
        """Whether every row is exact or right-censored, with no right truncation."""
        return self.rtrunc is None and bool((self.exact | ~self.failed).all())

    @property
    def replicates(self) -> int:
        """The length of the leading axis, or 1 without one."""
        return max(len(x) if x.ndim > 1 else 1 for x in self.arrays().values())

    def arrays(self) -> dict[str, np.ndarray]:
        """Return the fields that are present."""
        return {name: x for name in _FIELDS if (x := getattr(self, name)) is not None}

    def pick(self, replicates: Rows | int) -> Response:
        """Return some of the replicates, or one without the leading axis."""
        arrays = self.arrays().items()
        return Response(**{name: x[replicates] if x.ndim > 1 else x for name, x in arrays})

    def take(self, rows: Rows) -> Response:
        """Return some of the rows."""
        return Response(**{name: values[..., rows] for name, values in self.arrays().items()})


_FIELDS = [field.name for field in fields(Response)]


class Given(NamedTuple):
    """A vector as the caller gave it, over all rows, with its name for messages."""

    name: str
    values: pd.Series


def build_response(
    kind: str, parts: Mapping[str, Given], keep: Mask, index: pd.Index
) -> tuple[Response, str | None]:
    """Check the kept rows and return their bounds, with a sentence on how events were read.

    `kind` is a type of R's ``Surv``. `parts` may hold time, time2, event, entry, rtrunc and
    weights. `index` labels the kept rows.
    """
    whole = keep.all()

    def read(role: str) -> Array:
        name, values = parts[role]
        if kind.startswith("interval") and role in ("time", "time2"):
            values = open_bounds(values)
        return np.array(numbers(values if whole else values[keep], name, index))

    def check(bad: Mask, role: str, values: Array, fault: str, remedy: str) -> None:
        refuse(bad, parts[role].name, fault, index, remedy, values)

    time, note, last = read("time"), None, "time"
    if kind == "interval2":
        (lower, upper), last = plain_bounds(time, read("time2")), "time2"
    elif kind == "interval":
        name, kinds = parts["event"]
        lower, upper, note = coded_bounds(time, read("time2"), kinds[keep], name, index)
    else:
        event = np.ones(len(time), dtype=bool)
        if "event" in parts:
            side = "left" if kind == "left" else "right"
            event, note = decode_events(parts["event"].values, parts["event"].name, keep, side)
        if kind == "left":
            check(np.isinf(time), "time", time, "an infinite time", "Correct or drop those rows.")
            lower, upper = np.where(event, time, 0.0), time
        else:
            lower, upper = time, np.where(event, time, np.inf)

    remedy = "Times count from a start and must be positive: correct or drop those rows."
    check(lower < 0, "time", lower, "a negative time", remedy)
    check(upper < 0, last, upper, "a negative time", remedy)
    remedy = "A unit that never failed is censored at the last time it was seen."
    check(lower == np.inf, "time", lower, "an infinite time", remedy)
    remedy = (
        "A lifetime must be positive. Enter a failure before the first reading as left-censored "
        "(type='left' or 'interval2'), or drop those rows."
    )
    check(upper == 0, last, upper, "a failure at time zero", remedy)
    if "time2" in parts:
        fault = f"a reversed interval (above {parts['time2'].name!r})"
        check(lower > upper, "time", lower, fault, "Swap the bounds, or correct those rows.")

    entry = rtrunc = weights = None
    if "entry" in parts:
        entry = read("entry")
        check(entry < 0, "entry", entry, "a negative entry time", "Use 0 for no delay.")
        fault = f"an entry not before the exit {parts[last].name!r}"
        late = (entry > 0) & (entry >= np.where(upper < np.inf, upper, lower))
        check(late, "entry", entry, fault, "They were never at risk: correct or drop those rows.")
    if "rtrunc" in parts:
        rtrunc = read("rtrunc")
        least = lower if entry is None else np.maximum(lower, entry)
        outside = (rtrunc < least) | ((rtrunc == least) & (least < upper))
        remedy = "Only failures up to that time could be seen: correct or drop those rows."
        check(outside, "rtrunc", rtrunc, "a truncation time before the failure", remedy)
    if "weights" in parts:
        weights = read("weights")
        remedy = "Weights count how often a row occurs, so they are finite and not negative."
        bad = (weights < 0) | np.isinf(weights)
        check(bad, "weights", weights, "a negative or infinite weight", remedy)
    entry = entry if entry is not None and entry.any() else None
    rtrunc = rtrunc if rtrunc is not None and np.isfinite(rtrunc).any() else None
    return Response(lower, upper, entry, rtrunc, weights).truncated(), note


def read_response(
    time: ArrayLike,
    event: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> Response:
    """Align, decode and check separate vectors. Incomplete rows are dropped with a warning."""
    given = {"time": time, "event": event, "entry": entry, "weights": weights}
    table = Table({role: values for role, values in given.items() if values is not None})
    keep = ~np.logical_or.reduce([table.missing(role) for role in table.names])
    if not keep.any():
        raise DataError("There are no complete rows.")
    if not keep.all():
        warn(f"Dropped {np.sum(~keep)} of {len(keep)} rows with missing values.")
    parts = {role: Given(role, table[role]) for role in table.names}
    index = table.index if keep.all() else table.index[keep]
    return build_response("right", parts, keep, index)[0]
