"""What weights mean. Whole ones count rows. With fractional ones each row is one unit."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Array
from .observations import Observations
from .response import Response


def has_whole_weights(response: Response) -> bool:
    """Return whether the weights count rows. Otherwise each row is one unit, with a weight."""
    return response.weights is None or not (response.weights % 1).any()


def counted_units(response: Response, is_robust: bool) -> Array:
    """Return how many units each row counts as. Only a robust fit sets fractional weights aside."""
    is_sampled = is_robust and not has_whole_weights(response)
    return np.asarray(np.sign(response.counts) if is_sampled else response.counts)


def unit_weight(response: Response) -> float:
    """Return the weight that stands for one failure: 1, or the failures' mean if it is no count."""
    if has_whole_weights(response):
        return 1.0
    weights = response.counts[response.recorded.failed & (response.counts > 0)]
    return float(weights.mean()) if len(weights) else 1.0


def per_unit(data: Observations) -> tuple[Observations, float]:
    """Return the rows with weights that sum to their number over the failures, and the divisor.

    The search counts failures and compares log-likelihoods with fixed margins, so it needs weights
    of this size. They may come out whole, so they no longer tell what the given ones mean.
    """
    unit = unit_weight(data.response)
    return data if unit == 1 else data.weighted(data.response.counts / unit), unit
