"""Closed forms for exact and right-censored rows: many replicates at once, and competing causes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..data.response import Response
from ..errors import DataError
from ..numerics.arrays import Array, Ints
from .risk import informative, is_informative


class Steps(NamedTuple):
    """The product-limit estimate after each row, in order of exit along the last axis.

    Tied failures step one after another and before tied censorings, so the last row at a time has
    the curve's value there. `at_risk` includes the row itself, and `rows` says which it is.
    """

    times: Array
    survival: Array
    at_risk: Array
    rows: Ints

    @property
    def before(self) -> Array:
        """Survival before each row."""
        return np.concatenate([np.ones_like(self.survival[..., :1]), self.survival[..., :-1]], -1)


def product_limit(response: Response) -> Steps:
    """Return the Kaplan-Meier estimate of each replicate, with weights and delayed entry."""
    if not response.is_right_censored:
        raise DataError(
            "This estimate needs exact or right-censored times, without right truncation."
        )
    shape = np.broadcast_shapes(*(values.shape for values in response.arrays().values()))
    times, weights = (np.broadcast_to(x, shape) for x in (response.lower, response.counts))
    failed = np.broadcast_to(response.failed, shape)
    keys, changes = sort_keys(times) | ~failed, weights
    if response.entry is not None:
        # Entries sort as censorings do, and take their weight out of every earlier risk set.
        entries = sort_keys(np.broadcast_to(response.entry, shape)) | np.uint64(1)
        keys, changes = np.concatenate([keys, entries], -1), np.concatenate([weights, -weights], -1)
    order = np.argsort(keys, axis=-1, kind="stable")
    at_risk = np.cumsum(np.take_along_axis(changes, order, -1)[..., ::-1], axis=-1)[..., ::-1]
    is_exit = order < shape[-1]
    rows, at_risk = order[is_exit].reshape(shape), at_risk[is_exit].reshape(shape)
    deaths = np.take_along_axis(weights * failed, rows, -1)
    hazards = np.divide(deaths, np.maximum(at_risk, deaths), out=np.zeros(shape), where=deaths > 0)
    return Steps(np.take_along_axis(times, rows, -1), np.cumprod(1 - hazards, -1), at_risk, rows)


def sort_keys(times: Array) -> NDArray[np.uint64]:
    """Return integers that sort as the times do, with the last bit free to break ties."""
    # Floats that are not negative sort as their bits do, and have no use for the sign bit.
    return np.ascontiguousarray(times, dtype=float).view(np.uint64) << np.uint64(1)


def cumulative_incidence(response: Response, causes: Ints) -> pd.DataFrame:
    """Return the Aalen-Johansen estimate after each failure time, with a column for each cause.

    `causes` holds a number for each row, which is ignored where the row is censored.
    """
    used = is_informative(response)
    rows = informative(response.take(used))
    steps = product_limit(rows)
    failed = rows.failed[steps.rows]
    times, masses = steps.times[failed], (steps.before - steps.survival)[failed]
    cause = causes[used][steps.rows][failed]
    is_last = np.diff(times, append=np.inf) > 0
    columns = {int(k): np.cumsum(masses * (cause == k))[is_last] for k in np.unique(cause)}
    return pd.DataFrame(columns, index=pd.Index(times[is_last], name="time"))
