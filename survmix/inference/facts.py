"""What is said of the training rows without showing them: their counts and their digest."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass

import numpy as np

from ..data.centre import equal_runs
from ..data.observations import LOCATION, Covariates, Observations
from ..data.response import Response
from ..data.weights import counted_units, has_whole_weights
from ..formula.dataset import Dataset
from ..numerics.arrays import Mask
from .units import Joined, join


@dataclass(frozen=True)
class Facts:
    """What a summary says about the data. `nobs` is of units.

    Counts are sums of weights, but for fractional ones under a robust covariance.
    """

    rows: int
    dropped: int
    nobs: float
    exact: float
    left: float
    interval: float
    delayed: float
    right_truncated: float
    clusters: int
    event_note: str | None
    #: The number of labels of `id`, or 0 without it.
    units: int = 0
    has_fractional_weights: bool = False
    has_background: bool = False

    @property
    def events(self) -> float:
        """The failures of every kind."""
        return self.exact + self.left + self.interval

    @classmethod
    def of(cls, dataset: Dataset, is_robust: bool = False) -> Facts:
        """Count the rows of each kind."""
        data = dataset.observations
        joined = _without_covariates(data)
        response, is_first = joined.data.response.recorded, joined.units.is_first
        left = response.failed & (response.lower == 0)
        counts = counted_units(response, is_robust)

        def count(where: Mask | bool) -> float:
            total = float(counts.sum(where=where))
            return int(total) if total.is_integer() else total

        return cls(
            len(data),
            dataset.dropped,
            count(is_first),
            count(response.exact),
            count(left),
            count(response.failed & ~response.exact & ~left),
            count(response.entry is not None and (response.entry > 0) & is_first),
            count(response.rtrunc is not None and (response.rtrunc < np.inf) & is_first),
            0 if data.clusters is None else int(data.clusters.max()) + 1,
            dataset.event_note,
            0 if data.units is None else len(joined.units),
            not has_whole_weights(response),
            data.response.background is not None,
        )


def _without_covariates(data: Observations) -> Joined:
    """Join the rows of each unit of `id` that meet end to end, whatever their covariates."""
    bare = Covariates({LOCATION: np.empty((len(data), 0))})
    return join(Observations(data.response, bare, units=data.units))


def whole_lives(data: Observations) -> Response:
    """Return the responses, in a form that does not depend on how follow-up was split."""
    return _without_covariates(data).data.response


def fingerprint(response: Response) -> str:
    """Return a digest of the responses that ignores their order and how repeats are given."""
    used = response.take(response.counts > 0)
    entry = np.zeros(1) if used.entry is None else used.entry
    rtrunc = np.full(1, np.inf) if used.rtrunc is None else used.rtrunc
    # The likelihood holds a background rate only where the row failed.
    rates = [] if used.background is None else [used.background * used.failed]
    keys = np.array(np.broadcast_arrays(used.lower, used.upper, entry, rtrunc, *rates)) + 0.0
    order, first = equal_runs(list(keys[::-1]))
    counts = np.add.reduceat(used.counts[order], first).astype("<f4")
    return hashlib.sha256(
        keys[:, order[first]].astype("<f8").tobytes() + counts.tobytes()
    ).hexdigest()
