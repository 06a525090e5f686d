"""A mixture of t laws fitted to earlier draws, as an independence proposal.

These posteriors are curved ridges, along which an ensemble's own moves creep. A mixture that
traces the ridge lets a walker jump to any part of it.
"""

from __future__ import annotations

import numpy as np
from scipy import special

_DEGREES = 6


class Mixture:
    """Fitted by EM. Call it as the proposal function of `emcee.moves.MHMove`."""

    def __init__(self, draws: np.ndarray, rng: np.random.Generator) -> None:
        draws = draws[rng.permutation(len(draws))[:2000]]
        count, size = draws.shape
        mean, overall = draws.mean(axis=0), np.atleast_2d(np.cov(draws.T))
        overall += np.diag(1e-9 * np.diag(overall) + 1e-300)
        parts = int(np.clip(count // (10 * size**2), 1, 8))
        self._set(np.ones(parts), draws[:parts], np.tile(overall, (parts, 1, 1)))
        for _ in range(15):
            shares = special.softmax(self._log_parts(draws), axis=0) + 1e-12
            totals = shares.sum(axis=1)
            centres = shares @ draws / totals[:, None]
            gaps = draws - centres[:, None]
            # A few rows' worth of the overall spread keeps a small component from collapsing.
            scatter = (gaps * shares[:, :, None]).transpose(0, 2, 1) @ gaps + 0.1 * size * overall
            spreads = scatter / (totals + 0.1 * size)[:, None, None]
            self._set(totals, centres, spreads)
        # One wide component covers what the draws have not reached.
        self._set(
            np.r_[totals, 0.05 * count], np.r_[centres, [mean]], np.r_[spreads, [4 * overall]]
        )

    def _set(self, weights: np.ndarray, centres: np.ndarray, spreads: np.ndarray) -> None:
        self._weights, self._centres = weights / weights.sum(), centres
        self._roots = np.linalg.cholesky(spreads)
        self._whiteners = np.linalg.inv(self._roots).transpose(0, 2, 1)
        self._levels = np.log(self._weights) - np.linalg.slogdet(self._roots)[1]

    def _log_parts(self, x: np.ndarray) -> np.ndarray:
        z = (x - self._centres[:, None]) @ self._whiteners
        return self._levels[:, None] - (_DEGREES + x.shape[1]) / 2 * np.log1p(
            np.vecdot(z, z) / _DEGREES
        )

    def __call__(
        self, x: np.ndarray, random: np.random.RandomState
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return new points, and the log ratio of the proposal's density at the old and the new."""
        which = random.choice(len(self._weights), len(x), p=self._weights)
        z = random.standard_normal(x.shape) / np.sqrt(
            random.chisquare(_DEGREES, (len(x), 1)) / _DEGREES
        )
        new = self._centres[which] + np.vecdot(self._roots[which], z[:, None])
        before, after = np.logaddexp.reduce(self._log_parts(np.r_[x, new])).reshape(2, -1)
        return new, before - after
