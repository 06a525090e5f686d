"""A mixture of t laws fitted to earlier draws, as an independence proposal.

These posteriors are curved ridges, along which an ensemble's own moves creep. A mixture that
traces the ridge lets a walker jump to any part of it.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from ...numerics.arrays import Array, Mask

_MOST_DRAWS = 2000


class Mixture:
    """At most so many t laws, fitted by EM."""

    def __init__(self, draws: Array, most: int, degrees: float) -> None:
        count, size = draws.shape
        self._degrees = degrees
        mean, overall = draws.mean(axis=0), np.atleast_2d(np.cov(draws.T))
        overall += np.diag(1e-9 * np.diag(overall) + 1e-300)
        parts = int(np.clip(count // (10 * size**2), 1, most))
        self._set(np.ones(parts), draws[:parts], np.tile(overall, (parts, 1, 1)))
        for _ in range(15 if parts > 1 else 1):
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

    def _set(self, weights: Array, centres: Array, spreads: Array) -> None:
        self._weights, self._centres = weights / weights.sum(), centres
        self._roots = np.linalg.cholesky(spreads)
        self._whiteners = np.linalg.inv(self._roots).transpose(0, 2, 1)
        self._levels = np.log(self._weights) - np.linalg.slogdet(self._roots)[1]

    def _log_parts(self, x: Array) -> Array:
        z = (x - self._centres[:, None]) @ self._whiteners
        falls = (self._degrees + x.shape[1]) / 2 * np.log1p(np.vecdot(z, z) / self._degrees)
        return np.asarray(self._levels[:, None] - falls)

    def log_density(self, x: Array) -> Array:
        """Return the log density of each point, up to a constant."""
        return np.asarray(np.logaddexp.reduce(self._log_parts(x)))

    def draw(self, count: int, random: np.random.RandomState) -> Array:
        """Return random points."""
        which = random.choice(len(self._weights), count, p=self._weights)
        z = random.standard_normal((count, self._centres.shape[1]))
        z /= np.sqrt(random.chisquare(self._degrees, (count, 1)) / self._degrees)
        return np.asarray(self._centres[which] + np.vecdot(self._roots[which], z[:, None]))


class Proposal:
    """Call it as the proposal function of `emcee.moves.MHMove`.

    The ridge lies in the few coordinates that are `curved`. The others, slopes, are close to normal
    about a linear function of those, so that the mixture need not grow with the covariates.
    """

    def __init__(self, draws: Array, curved: Mask, rng: np.random.Generator) -> None:
        draws = draws[rng.permutation(len(draws))[:_MOST_DRAWS]]
        self._curved = curved if curved.any() else ~curved
        ridge, rest = draws[:, self._curved], draws[:, ~self._curved]
        self._trend = np.linalg.lstsq(ridge - ridge.mean(axis=0), rest - rest.mean(axis=0))[0]
        self._laws = [Mixture(ridge, 8, 6)]
        if rest.size:
            self._laws.append(Mixture(rest - ridge @ self._trend, 1, 10 + 2 * rest.shape[1]))

    def _log_density(self, x: Array) -> Array:
        ridge = x[:, self._curved]
        parts = ridge, x[:, ~self._curved] - ridge @ self._trend
        found = [law.log_density(part) for law, part in zip(self._laws, parts, strict=False)]
        return np.asarray(np.sum(found, axis=0))

    def __call__(self, x: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        """Return new points, and the log ratio of the proposal's density at the old and the new."""
        new, (ridge, *rest) = np.empty_like(x), (law.draw(len(x), random) for law in self._laws)
        new[:, self._curved] = ridge
        new[:, ~self._curved] = sum(rest, ridge @ self._trend)
        before, after = self._log_density(np.r_[x, new]).reshape(2, -1)
        return new, before - after
