"""What a fit with a shared frailty says about its groups, and about whether they differ."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import special

from ..data.observations import Observations
from ..errors import ParameterError
from ..families.frailty import VARIANCE
from ..likelihood.estimate import Estimate
from ..likelihood.scores import working_likelihood
from ..likelihood.shared_frailty import SharedLikelihood
from ..numerics.arguments import tails
from ..numerics.arrays import Array
from .fit import Fit


def _variance(fit: Fit) -> float:
    if not fit.spec.family.options.has_frailty:
        raise ParameterError("This model has no frailty. Add frailty(group) to its formula.")
    return float(fit.estimate.params[fit.spec.names.index(VARIANCE.name)])


def history(estimate: Estimate, data: Observations, working: Array) -> tuple[Array, Array]:
    """Return each group's failures, and how many it expects at a frailty of one."""
    spec, likelihood = estimate.spec, working_likelihood(estimate.spec, data)
    assert isinstance(likelihood, SharedLikelihood)
    chain = spec.chain if estimate.limit is None else estimate.limit.chain
    return likelihood.posterior(chain, working[spec.used(chain)])


def frailties(fit: Fit, alpha: float, side: str) -> pd.DataFrame:
    """Return the law of each group's frailty given its rows, which is gamma."""
    levels = tails(alpha, side)
    variance, groups = _variance(fit), fit.training.frailty
    assert groups is not None
    events, expected = history(fit.estimate, fit.data, fit.estimate.working)
    # The shape and rate, times the variance, stay finite when that is zero.
    shape, rate = 1 + variance * events, 1 + variance * expected
    table = pd.DataFrame({"events": events, "expected": expected, "frailty": shape / rate})
    table["se"] = np.sqrt(variance * shape) / rate
    for name, level in zip(("ci_lower", "ci_upper"), levels, strict=True):
        table[name] = (
            special.gammaincinv(shape / variance, level) * variance / rate if variance else 1.0
        )
    return table.set_axis(pd.Index(groups.labels, name=groups.text))


def frailty_test(fit: Fit) -> pd.Series:
    """Return the likelihood-ratio test of a variance of zero.

    That lies on the edge of the range, so half of the statistic's null law is at zero and the
    other half is chi-square with one degree of freedom.
    """
    variance = _variance(fit)
    if VARIANCE.name in fit.estimate.fixed:
        raise ParameterError("The frailty's variance was fixed, so there is nothing to test.")
    gain = fit.estimate.llf - fit.estimate.llf_without(VARIANCE.name)
    statistic = 2 * max(gain, 0.0) if variance else 0.0
    p = special.chdtrc(1, statistic) / 2 if statistic else 1.0
    return pd.Series({"variance": variance, "statistic": statistic, "p": p})
