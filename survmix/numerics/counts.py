"""The law of a sum of binomial counts, and of a mixture of such sums."""

from __future__ import annotations

from bisect import bisect_left

import numpy as np

from .arrays import Array

#: On a window of 14 standard deviations, the characteristic function is negligible beyond so many
#: frequencies, however large the count is.
_FREQUENCIES = 32


class Counts:
    """The number of successes among `trials`, whose `chances` are one of several sets.

    The sets run down `chances`, and have the probabilities `shares`. A fraction of a trial is a
    whole one with that fraction of the chance.
    """

    def __init__(self, trials: Array, chances: Array, shares: Array) -> None:
        whole, fraction = np.divmod(trials, 1.0)
        has_fraction = fraction > 0
        trials = np.append(whole, np.ones(has_fraction.sum()))
        chances = np.hstack([chances, (chances * fraction)[:, has_fraction]])
        mean, variance = chances @ trials, (chances * (1 - chances)) @ trials
        half = np.maximum(np.ceil(7 * np.sqrt(variance)) + 10, _FREQUENCIES)
        self._shares, self._most = shares, int(trials.sum())
        # Each sum is as good as certain to lie in its window, so a Fourier series gives its law.
        self._first, self._width = np.round(mean) - half, 2 * half + 1
        self._angles = np.outer(2 * np.pi / self._width, np.arange(1, _FREQUENCIES + 1))
        self._terms = np.empty(self._angles.shape, dtype=complex)
        for j, angle in enumerate(self._angles.T):
            turn = np.expm1(1j * angle)
            logs = np.log(1 + chances * turn[:, None]) @ trials
            self._terms[:, j] = np.exp(logs - 1j * angle * self._first) / -turn.conjugate()

    def cdf(self, count: int) -> float:
        """Return the probability of no more than so many successes."""
        covered = np.clip(count + 1 - self._first, 0, self._width)
        waves = -np.expm1(-1j * self._angles * covered[:, None]) * self._terms
        return float(self._shares @ ((covered + 2 * waves.real.sum(axis=1)) / self._width))

    def quantile(self, level: float) -> int:
        """Return the least count whose `cdf` reaches a level."""
        return bisect_left(range(self._most), level - 1e-9, key=self.cdf)
