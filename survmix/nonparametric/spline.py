"""The default smoother: penalised splines for the log hazard, averaged by their evidence.

No one scale of time suits every sample, so the splines run on several clocks, from time itself to
its logarithm and the ranks of the failures. Each is fitted to the failures and the time at risk by
Poisson likelihood, which keeps the hazard positive and its integral near the Nelson-Aalen estimate.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.special import expit

from ..numerics.arrays import Array
from .pilot import fit_poisson
from .tallies import Tallies

#: Prior standard deviations of the log hazard's departure from a line.
_BENDS = 3.0 ** np.arange(-2, 5)
#: A clock made from the failures flatters them, so it must win by this much log evidence.
_RANK_HANDICAP = 8.0


class _Clock(NamedTuple):
    """A map of ages onto [0, 1], the prior sd of a slope along it, and its log prior weight."""

    read: Callable[[Array], Array]
    slope: float
    log_prior: float = 0.0


class _Part(NamedTuple):
    """The posterior on one clock: its share, and its coefficients' mean and root covariance."""

    clock: _Clock
    share: float
    mean: Array
    root: Array


class SplineHazard:
    """The posterior of the log hazard. `edges` are ages close enough to resolve it."""

    def __init__(self, tallies: Tallies) -> None:
        count = tallies.failures * tallies.worth
        self._pieces = int(np.clip(min(5 * count**0.2, len(tallies.times) / 2), 4, 32))
        clocks, self.edges = _clocks(tallies), _edges(tallies, max(2 * self._pieces, 32))
        deaths, exposure = (x * tallies.worth for x in tallies.smooth_tally(self.edges))
        self._log_rate = np.log(deaths.sum() / exposure.sum())
        middles = (self.edges[1:] + self.edges[:-1]) / 2
        priors = np.array([_prior_roots(self._pieces, clock.slope) for clock in clocks])
        bases = np.array([self._basis(clock, middles) for clock in clocks])
        designs = (bases[:, None] @ priors).reshape(-1, *bases.shape[1:])
        fits = fit_poisson(designs, deaths, exposure * np.exp(self._log_rate))
        evidence = fits.evidence.reshape(len(clocks), -1) + [[c.log_prior] for c in clocks]
        shares = np.exp(evidence - evidence.max())
        shares[shares < 1e-9] = 0.0
        shares /= shares.sum()
        effects = fits.effects.reshape(*shares.shape, -1)
        information = fits.information.reshape(priors.shape)
        self._parts = [
            _pool(clock, shares[i], priors[i], effects[i], information[i])
            for i, clock in enumerate(clocks)
            if shares[i].any()
        ]

    def log_hazard(self, ages: Array) -> Array:
        """Return the posterior mean, which is level outside the range of the data."""
        terms = (part.share * self._basis(part.clock, ages) @ part.mean for part in self._parts)
        return np.asarray(self._log_rate + sum(terms))

    def errors(self, ages: Array) -> Array:
        """Return a root of the posterior covariance, with the disagreement among the clocks."""
        mean, columns = self.log_hazard(ages) - self._log_rate, []
        for part in self._parts:
            basis = self._basis(part.clock, ages)
            columns.append(part.share**0.5 * np.c_[basis @ part.root, basis @ part.mean - mean])
        return np.hstack(columns)

    def _basis(self, clock: _Clock, ages: Array) -> Array:
        places = clock.read(np.clip(ages, self.edges[0], self.edges[-1]))
        return np.asarray(_splines(self._pieces)(np.clip(places, 0, 1)))


def _pool(clock: _Clock, shares: Array, priors: Array, effects: Array, information: Array) -> _Part:
    """Return the mean and covariance of a mixture of normal posteriors."""
    used = shares > 0
    weights, priors = shares[used] / shares.sum(), priors[used]
    means = (priors @ effects[used, :, None])[..., 0]
    apart = means - weights @ means
    within = priors @ np.linalg.solve(information[used], priors.transpose(0, 2, 1))
    values, vectors = np.linalg.eigh(np.tensordot(weights, within, 1) + apart.T * weights @ apart)
    return _Part(clock, shares.sum(), weights @ means, vectors * np.sqrt(np.maximum(values, 0)))


@lru_cache(maxsize=32)
def _splines(pieces: int) -> BSpline:
    return BSpline(np.arange(-3, pieces + 4) / pieces, np.eye(pieces + 3), 3)


@lru_cache(maxsize=32)
def _walk(pieces: int) -> Array:
    """Return coefficients whose second differences are white noise, with a mean variance of 1."""
    walk = np.linalg.pinv(np.diff(np.eye(pieces + 3), 2, axis=0))
    return np.asarray(walk / np.sqrt((walk**2).sum(1).mean()))


def _prior_roots(pieces: int, slope: float) -> Array:
    """Return, for each prior, the matrix that takes standard normal effects to coefficients."""
    line = np.c_[np.full(pieces + 3, 30.0), slope * (np.arange(-1, pieces + 2) / pieces - 0.5)]
    return np.array([np.c_[line, bend * _walk(pieces)] for bend in _BENDS])


def _scales(tallies: Tallies) -> Array:
    """Return how long each logarithmic clock runs evenly from the start. The last always does."""
    return np.append(tallies.quantiles(np.array([0.0002, 0.5])), 100 * tallies.end)


def _clocks(tallies: Tallies) -> list[_Clock]:
    clocks = [_log_clock(tallies.start, tallies.end, scale) for scale in _scales(tallies)]
    low, middle, high = tallies.quantiles(np.array([0.1, 0.5, 0.9]))
    if 0 < high - low < low - tallies.start:
        clocks.append(_centred_clock(tallies.start, tallies.end, middle, high - low))
    centres = np.unique(tallies.quantiles(expit(np.linspace(-5.5, 5.5, 27))))
    if len(centres) > 12:
        clocks.append(_rank_clock(clocks[0].read, centres))
    return clocks


def _log_clock(start: float, end: float, scale: float) -> _Clock:
    length = np.log1p((end - start) / scale)
    return _Clock(lambda t: np.log1p((t - start) / scale) / length, max(4.0, length))


def _centred_clock(start: float, end: float, middle: float, width: float) -> _Clock:
    """Return a clock that hurries through a long wait before the failures, and any after them."""
    low, high = np.arcsinh((np.array([start, end]) - middle) / width)
    return _Clock(lambda t: (np.arcsinh((t - middle) / width) - low) / (high - low), 20.0)


def _rank_clock(base: Callable[[Array], Array], centres: Array) -> _Clock:
    """Return a clock that runs fast where failures crowd, as a smooth cdf of them does."""
    places = base(centres)
    gaps = np.diff(places)
    widths = 1.5 * np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps)) + 1e-12

    def mixed(x: Array) -> Array:
        return np.asarray(x + 2 * expit((x[:, None] - places) / widths).mean(1))

    low, high = mixed(np.array([0.0, 1.0]))
    return _Clock(lambda t: (mixed(base(t)) - low) / (high - low), 10.0, -_RANK_HANDICAP)


def _edges(tallies: Tallies, cells: int) -> Array:
    """Return the edges of cells that are narrow on every clock."""
    start, end = tallies.start, tallies.end
    tail = np.geomspace(1e-5, 0.03, 20)
    shares = np.concatenate([tail, np.arange(1, cells) / cells, 1 - tail])
    edges = [_graded(np.union1d([start, end], tallies.quantiles(shares)))]
    for scale in _scales(tallies):
        length = np.log1p((end - start) / scale)
        count = int(np.clip(6 * length, cells, 1000))  # the hazard may change as a power of age
        edges.append(start + scale * np.expm1(length * np.arange(1, count) / count))
    return np.unique(np.concatenate(edges))


def _graded(edges: Array) -> Array:
    """Halve cells that dwarf a neighbour, since the hazard may leap where failures set in."""
    for _ in range(20):
        widths = np.diff(edges, prepend=-np.inf, append=np.inf)
        is_wide = widths[1:-1] > 7.5 * np.minimum(widths[:-2], widths[2:])
        if not is_wide.any():
            break
        edges = np.union1d(edges, (edges[:-1] + widths[1:-1] / 2)[is_wide])
    return edges
