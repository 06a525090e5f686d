"""Each unit's influence on the estimate, and the covariance that follows from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from ..data.observations import Observations
from ..data.weights import has_whole_weights
from ..errors import DataError
from ..likelihood.estimate import Estimate
from ..likelihood.scores import working_scores
from ..numerics.arrays import Array, Ints
from .units import Independent, join


def _summed_scores(estimate: Estimate, data: Observations, groups: Ints, weights: Array) -> Array:
    """Return each group's weighted score, along the axes of the estimate's covariance."""
    scores = working_scores(estimate.spec, data, estimate.working, estimate.limit)
    scores[weights == 0] = 0.0
    sums = np.transpose([np.bincount(groups, column * weights) for column in scores.T])
    return np.asarray(sums @ estimate.root)


def dfbeta(estimate: Estimate, data: Observations) -> Array:
    """Return how far each unit moves each reported parameter, to first order.

    A whole weight counts copies, and this is the move of one. A fractional one is the unit's own.
    `estimate` must hold the model-based covariance.
    """
    # Rows take equal shares of the score of a frailty's group, so their number must not vary.
    data = data if data.units is None else join(data).data
    units = np.arange(len(data)) if data.units is None else data.units
    weights = np.ones(len(data)) if has_whole_weights(data.response) else data.response.counts
    scores = _summed_scores(estimate, data, units, weights)
    return np.asarray(scores @ (estimate.linked_root * estimate.slopes[:, None]).T)


def sandwich(estimate: Estimate, data: Observations) -> Estimate:
    """Return the estimate with a robust covariance, from the scores of independent groups."""
    return replace(estimate, root=joint_sandwich([(estimate, data)]))


def joint_sandwich(fits: Sequence[tuple[Estimate, Observations]]) -> Array:
    """Return a root of the robust covariance of several estimates from the same rows."""
    data = fits[0][1]
    groups, inside, copies = Independent.of(data)
    if data.independent is not None and copies.sum() < 2:
        raise DataError(
            "All rows are in one cluster, which gives no variance. Remove cluster() or `robust`."
        )
    weights = inside * (data.response.counts > 0)
    scores = np.hstack([_summed_scores(*fit, groups, weights) for fit in fits])
    size, axes = np.linalg.eigh((scores.T * copies) @ scores)
    root = block_diag(*(estimate.root for estimate, _ in fits))
    return np.asarray(root @ axes * np.sqrt(np.maximum(size, 0.0)))
