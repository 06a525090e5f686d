"""Each row's influence on the estimate, and the covariance that follows from it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data.observations import Observations
from ..errors import DataError
from ..likelihood.estimate import Estimate
from ..likelihood.scores import working_scores


def dfbeta(estimate: Estimate, data: Observations) -> np.ndarray:
    """Return how far one copy of each row moves each reported parameter, to first order.

    `estimate` must hold the model-based covariance.
    """
    along_axes = (
        working_scores(estimate.spec, data, estimate.working, estimate.limit) @ estimate.root
    )
    return along_axes @ (estimate.linked_root * estimate.slopes[:, None]).T


def sandwich(estimate: Estimate, data: Observations) -> Estimate:
    """Return the estimate with a robust covariance, summing scores within any clusters."""
    scores = working_scores(estimate.spec, data, estimate.working, estimate.limit) @ estimate.root
    counts = data.response.counts
    scores[counts == 0] = 0.0
    if data.clusters is None:
        scores *= np.sqrt(counts)[:, None]
    else:
        if len(np.unique(data.clusters[counts > 0])) < 2:
            raise DataError(
                "All rows are in one cluster, which gives no variance. Remove cluster()."
            )
        scores = np.transpose([np.bincount(data.clusters, column * counts) for column in scores.T])
    size, axes = np.linalg.eigh(scores.T @ scores)
    return replace(estimate, root=estimate.root @ axes * np.sqrt(np.maximum(size, 0.0)))
