"""What is said of the training rows without showing them: their counts and their digest."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass

import numpy as np

from ..data.centre import equal_runs
from ..data.response import Response
from ..formula.dataset import Dataset
from ..numerics.arrays import Mask


@dataclass(frozen=True)
class Facts:
    """What a summary says about the data. Counts are sums of weights."""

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

    @property
    def events(self) -> float:
        """The failures of every kind."""
        return self.exact + self.left + self.interval

    @classmethod
    def of(cls, dataset: Dataset) -> Facts:
        """Count the rows of each kind."""
        data = dataset.observations
        response = data.response
        left = response.failed & (response.lower == 0)

        def count(where: Mask | bool) -> float:
            total = float(response.counts.sum(where=where))
            return int(total) if total.is_integer() else total

        return cls(
            len(data),
            dataset.dropped,
            count(True),
            count(response.exact),
            count(left),
            count(response.failed & ~response.exact & ~left),
            count(response.entry is not None and response.entry > 0),
            count(response.rtrunc is not None and response.rtrunc < np.inf),
            0 if data.clusters is None else int(data.clusters.max()) + 1,
            dataset.event_note,
        )


def fingerprint(response: Response) -> str:
    """Return a digest of the responses that ignores their order and how repeats are given."""
    used = response.take(response.counts > 0)
    entry = np.zeros(1) if used.entry is None else used.entry
    rtrunc = np.full(1, np.inf) if used.rtrunc is None else used.rtrunc
    keys = np.array(np.broadcast_arrays(used.lower, used.upper, entry, rtrunc)) + 0.0
    order, first = equal_runs(list(keys[::-1]))
    counts = np.add.reduceat(used.counts[order], first).astype("<f4")
    return hashlib.sha256(
        keys[:, order[first]].astype("<f8").tobytes() + counts.tobytes()
    ).hexdigest()
