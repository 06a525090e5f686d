"""How far the nonparametric curve of Cox-Snell residuals lies from the unit exponential law.

With u = 1 - exp(-H) the fitted probability and F the curve's estimate of it, the statistics are
the largest |F - u|, and n times the integrals of G (F - u)² and of G (F - u)² / (u (1 - u)), over
the range observed. G is the share that is still uncensored, so that the end of the curve counts
for as little as is known of it. In a complete sample G is 1 and the range has no end, which gives
the statistics of Kolmogorov and Smirnov, Cramér and von Mises, and Anderson and Darling.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from ...data.response import Response
from ...nonparametric.curves import survival_curve
from ...nonparametric.product_limit import product_limit
from ...numerics.arrays import Array
from ...numerics.special import log1mexp
from .residuals import Bounds, normal_score

NAMES = ("KS", "W2", "A2", "W*", "A*")
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


class Staircase(NamedTuple):
    """A survival curve on the scale of H, with its steps along the last axis.

    It is level at `before` from the last step to `left`, and falls to `after` by `right`. The data
    do not say where in between, so there it follows the fitted law. `uncensored` is G on both.
    """

    left: Array
    right: Array
    before: Array
    after: Array
    uncensored: Array

    @classmethod
    def of_times(cls, response: Response) -> Staircase:
        """Return the Kaplan-Meier curves of replicates of exact and right-censored residuals."""
        steps, size = product_limit(response), response.lower.shape[-1]
        # Only a complete sample says anything beyond its largest residual.
        end = np.where(response.failed.all(axis=-1), np.inf, steps.times[..., -1])
        times = np.concatenate([steps.times, end[..., None]], axis=-1)
        after = np.concatenate([steps.survival, steps.survival[..., -1:]], axis=-1)
        before = np.concatenate([steps.before, steps.survival[..., -1:]], axis=-1)
        uncensored = steps.at_risk / (size * steps.before)
        uncensored = np.concatenate([uncensored, uncensored[..., -1:]], axis=-1)
        return cls(times, times, before, after, uncensored)

    @classmethod
    def of_intervals(cls, response: Response) -> Staircase:
        """Return Turnbull's curve of one sample of residuals."""
        curve = survival_curve(response)
        end = max(response.lower.max(), curve.times.max(initial=0.0))
        left, right = np.append(curve.left, end), np.append(curve.times, end)
        before = np.append(1.0, curve.survival)
        with np.errstate(all="ignore"):
            uncensored = np.fmin(curve.at_risk(right) / (len(response.lower) * before), 1.0)
        return cls(left, right, before, np.append(before[1:], before[-1]), uncensored)

    def distances(self) -> tuple[Array, Array, Array]:
        """Return the largest distance, and the two integrals without their factor n."""
        start = np.concatenate([0 * self.before[..., :1], self.right[..., :-1]], axis=-1)
        # The fitted survival less the curve's, at both ends of each level stretch and after a step.
        first, last = np.exp(-start) - self.before, np.exp(-self.left) - self.before
        fallen = np.exp(-self.right) - self.after
        width, failed = first - last, 1 - self.before
        squares = width * (first**2 + first * last + last**2) / 3
        # (F - u)² / (u (1 - u)) is F² / u + (1 - F)² / (1 - u) - 1.
        weighted = (
            np.where(failed > 0, failed**2 * (log1mexp(self.left) - log1mexp(start)), 0.0)
            + np.where(self.before > 0, self.before**2 * (self.left - start), 0.0)
            - width
        )
        weighted = np.where(self.left > start, weighted, 0.0)
        if (self.right > self.left).any():
            inside = self._inside_steps(last, fallen)
            squares, weighted = squares + inside[0], weighted + inside[1]
        largest = np.maximum(np.abs(last), np.abs(fallen)).max(axis=-1)
        return largest, np.vecdot(self.uncensored, squares), np.vecdot(self.uncensored, weighted)

    def _inside_steps(self, first: Array, last: Array) -> tuple[Array, Array]:
        """Return both integrals over each step, where the distance is linear in u."""
        share = (_NODES[:, None] + 1) / 2
        width = np.exp(-self.left) - np.exp(-self.right)
        failing = -np.expm1(-self.left) + share * width
        surviving = np.exp(-self.right) + (1 - share) * width
        squares = (first + share * (last - first)) ** 2 * width
        weighted = np.where(width > 0, squares / (failing * surviving), 0.0)
        return _WEIGHTS @ squares / 2, _WEIGHTS @ weighted / 2


def statistics(bounds: Bounds) -> Array:
    """Return the five statistics of each replicate, from bounds with replicates down.

    Chen and Balakrishnan's W* and A* test the normal scores, standardised, for normality.
    """
    response = bounds.as_response()
    with np.errstate(all="ignore"):
        if response.is_right_censored:
            return _statistics(Staircase.of_times(response), response)
        samples = (response.pick(i) for i in range(response.replicates))
        return np.array([_statistics(Staircase.of_intervals(x), x) for x in samples])


def _statistics(curve: Staircase, response: Response) -> Array:
    n = response.lower.shape[-1]
    mean, spread = _moments_of_scores(response)
    left, right = (-special.log_ndtr((mean - normal_score(x)) / spread) for x in curve[:2])
    ks, w2, a2 = curve.distances()
    _, w_star, a_star = curve._replace(left=left, right=right).distances()
    return np.stack(
        [ks, n * w2, n * a2, (n + 0.5) * w_star, (n + 0.75 + 2.25 / n) * a_star], axis=-1
    )


def _moments_of_scores(response: Response) -> tuple[Array, Array]:
    """Return the mean and standard deviation of the normal scores.

    A censored score and its square count by their expected values between its bounds.
    """
    low, high, n = response.lower, response.upper, response.lower.shape[-1]
    first = normal_score(low)
    second = first**2
    if not response.exact.all():
        ends = np.stack([first, normal_score(high)])
        # The normal density at each end, over the probability between them.
        density = np.exp(low - log1mexp(high - low) - ends**2 / 2) / np.sqrt(2 * np.pi)
        moment = np.where(np.isinf(ends), 0.0, ends * density)
        first = np.where(response.exact, first, density[0] - density[1])
        second = np.where(response.exact, second, 1 + moment[0] - moment[1])
    mean = first.mean(axis=-1, keepdims=True)
    return mean, np.sqrt((second.mean(axis=-1, keepdims=True) - mean**2) * n / (n - 1))
