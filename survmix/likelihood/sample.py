"""The log-likelihood of a censored and truncated sample, or of replicates of one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from ..data.response import Response
from ..families.clocks import Clock
from ..numerics.arrays import Array, Rows
from .contributions import EXACT, EXACT_OR_RIGHT, INTERVAL, LEFT, NARROW, RIGHT, WITH_BACKGROUND
from .predictors import Predictor
from .row_sums import Group, RowSum, chunks

#: An interval narrower than this in log time is integrated, not differenced.
_NARROW = 1e-4
_GAUSS = (0.5 - 12**-0.5, 0.5 + 12**-0.5)


class Likelihood(RowSum):
    """The log-likelihood of independent rows."""

    def __init__(
        self,
        response: Response,
        predictors: Mapping[str, Predictor],
        clock: Clock,
        shift: float = 0.0,
    ) -> None:
        #: The rows as recorded, so that a harmless truncation moves no start and no spike.
        self.response, self.replicates = response.recorded, response.replicates
        with np.errstate(all="ignore"):
            super().__init__(
                _groups(response.truncated()), response.counts, predictors, clock, shift
            )

    def take(self, rows: Rows) -> Likelihood:
        """Return the likelihood of some of the rows, taken as independent."""
        predictors = {name: predictor.take(rows) for name, predictor in self.predictors.items()}
        return Likelihood(self.response.take(rows), predictors, self.clock, self.shift)


def _groups(response: Response) -> Iterator[Group]:
    count = response.lower.shape[-1]
    yield from by_kind(response.lower, response.upper, background=response.background)
    if response.entry is not None or response.rtrunc is not None:
        # Truncation divides by the probability of being seen.
        rtrunc = np.full(count, np.inf) if response.rtrunc is None else response.rtrunc
        yield from (group._replace(sign=-1.0) for group in by_kind(response.entries, rtrunc))


def by_kind(lower: Array, upper: Array, background: Array | None = None) -> Iterator[Group]:
    """Sort rows by kind. A row that is open at both ends says nothing and is of no kind."""
    lowers, uppers = np.broadcast_arrays(np.atleast_2d(lower), np.atleast_2d(upper))
    for rows in chunks(lowers.shape[1]):
        lower, upper = lowers[:, rows], uppers[:, rows]
        exact, begun, ended = lower == upper, lower > 0, upper < np.inf
        right, between, y = begun & ~ended, begun & ended & ~exact, np.log(lower)
        if background is not None:
            extras = [exact.astype(float), np.log(np.atleast_2d(background)[:, rows])]
            yield Group(WITH_BACKGROUND, rows, exact | right, [y], extras)
        elif exact.any() and right.any():
            yield Group(EXACT_OR_RIGHT, rows, exact | right, [y], [exact.astype(float)])
        else:
            yield from (Group(EXACT, rows, exact, [y]), Group(RIGHT, rows, right, [y]))
        if not begun.all():
            yield Group(LEFT, rows, ended & ~begun, [np.log(upper)])
        if between.any():
            width = np.log1p((upper - lower) / lower)
            width = np.where(width < np.inf, width, np.log(upper) - y)
            inside = [y + node * width for node in _GAUSS]
            yield Group(INTERVAL, rows, between & (width >= _NARROW), [y, y + width])
            yield Group(
                NARROW, rows, between & (width < _NARROW), [y, *inside], [np.log(width / 2)]
            )
