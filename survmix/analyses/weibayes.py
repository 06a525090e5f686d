"""Weibull analysis with a known shape, for no failures or few."""

from __future__ import annotations

from numbers import Real

import numpy as np
from scipy import special

from ..data.response import read_response
from ..distributions import FrozenDistribution, weibull
from ..errors import DataError, ParameterError, check_alpha
from ..numerics.arrays import ArrayLike


def weibayes(
    times: ArrayLike,
    event: ArrayLike | None = None,
    shape: float = 2,
    weights: ArrayLike | None = None,
    alpha: float = 0.05,
) -> FrozenDistribution:
    """Return the Weibull law of a known shape at the lower confidence bound of its scale.

    With r failures the bound is ``(2 sum(times ** shape) / c) ** (1 / shape)``, where c is the
    chi-square quantile at 1 - alpha with 2r + 2 degrees of freedom. Every quantile, survival
    probability and mean of the law is then a lower bound at that level too.

    Parameters
    ----------
    times : array_like
        The age of each unit, at its failure or when it was last seen running.
    event : array_like, optional
        Which units failed, in any coding that `survmix.fit` reads. **By default none did.**
    shape : float, default 2
        The Weibull shape, from experience with the failure mode. The bound is only as good as it.
    weights : array_like, optional
        The number of units in each row.
    alpha : float, default 0.05
        One minus the confidence level.

    Returns
    -------
    survmix.distributions.FrozenDistribution

    Examples
    --------
    Ten units ran for 1,000 hours and none failed. With 95% confidence, B10 is at least:

    >>> law = survmix.weibayes([1000], shape=2, weights=[10])
    >>> round(float(law.ppf(0.1)))
    593
    """
    check_alpha(alpha)
    if isinstance(shape, bool) or not isinstance(shape, Real) or not 0 < shape < np.inf:
        raise ParameterError(f"shape is {shape!r}; it must be a positive number, such as 2.")
    times, event, weights = ([x] if np.isscalar(x) else x for x in (times, event, weights))
    event = np.zeros(np.size(times)) if event is None else event
    response = read_response(times, event, weights=weights)
    is_exposed = (response.counts > 0) & (response.lower > 0)
    if not is_exposed.any():
        raise DataError("No unit has run for any time, so the data say nothing of the scale.")
    exposed = response.take(is_exposed)
    log_exposure = special.logsumexp(shape * np.log(exposed.lower), b=exposed.counts)
    failures_allowed = special.gammainccinv(exposed.counts @ exposed.failed + 1, alpha)
    scale = np.exp((log_exposure - np.log(failures_allowed)) / shape)
    return weibull(beta=float(shape), lambda_=1.0, scale=float(scale))
