"""What a model expects the nonparametric curve of some rows to be.

When every unit is followed from time zero with the same covariates throughout, that is the mean of
their survival curves. Otherwise no row has a curve of its own from zero, and it is the curve whose
hazard is the mean over those at risk at each time.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...data.centre import equal_runs
from ...data.observations import Covariates, Observations
from ...data.response import Response
from ...families.frailty import VARIANCE
from ...families.law import Law
from ...likelihood.estimate import Estimate
from ...likelihood.specification import Specification
from ...nonparametric.risk import informative
from ...numerics.arrays import Array, Ints, Mask, Numbers
from ...numerics.special import log1mexp
from ..frailty_entry import entry_hazards
from ..units import arrange, join

#: Beyond so many distinct rows, they are pooled in so many bins of like risk.
_MOST_PATTERNS, _BINS = 500, 250
#: The risk set is averaged within about this many stretches, besides those between the times.
_CELLS = 100
#: A working vector -> a value for each time.
Curve = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Cohort:
    """Some rows, with each unit's pieces joined, and the patterns of covariates among them.

    Its curves are conditional, as the nonparametric one is, on failure after `start` and by
    `limit`. `shares` holds each pattern's share of the population, if all were followed from zero.
    `partners` is the hazard that the others who share each pattern's frailty survived to enter.
    """

    spec: Specification
    response: Response
    patterns: Covariates
    of_row: Ints
    shares: Array | None
    start: float
    limit: float
    partners: Array | None

    @classmethod
    def of(cls, estimate: Estimate, whole: Observations, rows: Mask) -> Cohort:
        """Gather some of the training rows, which all have a positive weight."""
        data, ends = join(whole.take(rows))
        partners = _partners(estimate, whole)
        partners = None if partners is None else partners[rows][ends]
        response, seen = data.response, informative(data.response)
        law, weights = estimate.spec.law(estimate.working, data.covariates), response.counts
        if response.rtrunc is not None and seen.entry is None:
            # Each row stands also for those like it that failed too late to be seen.
            weights = weights / np.exp(law.at("log_cdf", response.rtrunc)[0])
        risk = np.broadcast_to(_term(law, "cumhaz", seen.typical.max() / 2, partners)[0], len(data))
        chosen, of_row = _patterns(data.covariates, partners, weights, risk)
        shares = np.bincount(of_row, weights) / weights.sum() if seen.entry is None else None
        start = 0.0 if seen.entry is None else float(seen.entry.min())
        limit = np.inf if response.rtrunc is None else float(response.rtrunc.max())
        patterns = data.covariates.take(chosen)
        partners = None if partners is None else partners[chosen]
        return cls(estimate.spec, response, patterns, of_row, shares, start, limit, partners)

    def _at(self, working: Array, term: str, times: Array) -> Array:
        found = _term(self.spec.law(working, self.patterns), term, times[:, None], self.partners)
        return np.broadcast_to(found, (len(times), len(self.patterns)))

    def _edges(self, times: Array) -> Array:
        exits = np.unique(self.response.typical)
        some = exits[np.linspace(0, len(exits) - 1, _CELLS).astype(int)]
        return np.unique(np.concatenate([[0.0, self.start], some, times]))

    def _at_risk(self, edges: Array) -> Array:
        """Return each pattern's share of the time at risk between each edge and the next."""
        response, widths = self.response, np.diff(edges)[:, None]
        assert response.entry is not None
        shape = (len(edges), len(self.patterns))
        ages = np.concatenate([response.typical, response.entry])
        signed = np.concatenate([response.counts, -response.counts])
        cell = np.searchsorted(edges, ages, "right") - 1
        place = np.ravel_multi_index((cell, np.tile(self.of_row, 2)), shape)
        whole, part = (
            np.bincount(place, x, np.prod(shape)).reshape(shape)
            for x in (signed, signed * (ages - edges[cell]))
        )
        present = np.cumsum(whole[:0:-1], axis=0)[::-1] + part[:-1] / widths
        present[present < 1e-9 * response.counts.min()] = 0.0
        # Where nobody is at risk, those last seen stand in, or before any entry those first seen.
        filled = np.flatnonzero(present.any(axis=1))
        nearest = np.maximum(np.searchsorted(filled, np.arange(len(present)), "right") - 1, 0)
        present = present[filled[nearest]]
        return np.asarray(present / present.sum(axis=1, keepdims=True))

    def cumhaz(self, times: Array) -> Curve:
        """Return the cumulative hazard from time zero, without any condition."""
        if (shares := self.shares) is not None:

            def of_mean(working: Array) -> Array:
                spent = self._at(working, "cumhaz", times)
                failed, alive = -np.expm1(-spent) @ shares, np.exp(-spent) @ shares
                return -np.where(failed < 0.5, np.log1p(-failed), np.log(alive))

            return of_mean
        edges = self._edges(times)
        at_risk, places = self._at_risk(edges), np.searchsorted(edges, times)

        def of_risk_sets(working: Array) -> Array:
            spent = self._at(working, "cumhaz", edges)
            # Past the end of a law's support the hazard stays infinite.
            gained = np.where(spent[1:] == np.inf, np.inf, np.diff(spent, axis=0))
            steps = np.where(at_risk > 0, at_risk * gained, 0.0).sum(axis=1)
            return np.append(0.0, np.cumsum(steps))[places]

        return of_risk_sets

    def _since_start(self, times: Array) -> Callable[[Array], tuple[Array, float]]:
        """Return the cumulative hazard since the start, at the times and at the limit."""
        is_limited = self.limit < np.inf
        cumhaz = self.cumhaz(np.append(times, [self.limit if is_limited else 0.0, self.start]))

        def since(working: Array) -> tuple[Array, float]:
            found = cumhaz(working)
            return found[:-2] - found[-1], float(found[-2] - found[-1]) if is_limited else np.inf

        return since

    def log_cumhaz(self, times: Array) -> Curve:
        """Return the log cumulative hazard of the conditional curve."""
        since = self._since_start(times)

        def conditional(working: Array) -> Array:
            spent, window = since(working)
            if window < np.inf:
                spent = spent + log1mexp(window) - log1mexp(np.maximum(window - spent, 0.0))
            return np.asarray(np.log(np.maximum(spent, 0.0)))

        return conditional

    def log_hazard(self, times: Array) -> Curve:
        """Return the log hazard of the conditional curve, at positive times."""
        since, at_risk = self._since_start(times), None
        if self.shares is None:
            edges = self._edges(times)
            at_risk = self._at_risk(edges)[np.searchsorted(edges, times) - 1]

        def conditional(working: Array) -> Array:
            weights = at_risk
            if weights is None:
                spent = self._at(working, "cumhaz", times)
                weights = self.shares * np.exp(spent.min(axis=1, keepdims=True) - spent)
            hazards = np.where(weights > 0, np.exp(self._at(working, "log_hazard", times)), 0.0)
            found = np.log((weights * hazards).sum(axis=1) / weights.sum(axis=1))
            if self.limit < np.inf:
                spent, window = since(working)
                found = found - log1mexp(np.maximum(window - spent, 0.0))
            return np.asarray(found)

        return conditional


def _partners(estimate: Estimate, data: Observations) -> Array | None:
    """Return the hazard up to entry of the rest of each row's group, if that tells anything."""
    if data.sharing is None or data.response.entry is None:
        return None
    arranged, found = arrange(data), np.empty(len(data))
    law = estimate.spec.law(estimate.working, arranged.data.covariates)
    found[arranged.rows] = entry_hazards(law, arranged.data)[1][0]
    return found if found.any() and np.all(law.values[VARIANCE.name] > 0) else None


def _term(law: Law, term: str, times: Numbers, partners: Array | None) -> Array:
    """Return the cumulative or log hazard of units whose partners have survived some hazard."""
    if partners is None:
        return law.at(term, times)
    variance, own = law.values[VARIANCE.name], law.conditional.at("cumhaz", times)
    if term == "cumhaz":
        return np.asarray(np.log1p(variance * own / (1 + variance * partners)) / variance)
    return np.asarray(law.conditional.at(term, times) - np.log1p(variance * (own + partners)))


def _patterns(
    covariates: Covariates, partners: Array | None, weights: Array, risk: Array
) -> tuple[Ints, Ints]:
    """Return the rows that stand for all, and which of them stands for each row."""
    columns = [column for matrix in covariates.matrices.values() for column in matrix.T]
    columns += [np.zeros(len(weights)) if covariates.offset is None else covariates.offset]
    order, first = equal_runs(columns if partners is None else [*columns, partners])
    of_row = np.empty(len(weights), dtype=int)
    of_row[order] = np.searchsorted(first, np.arange(len(weights)), "right") - 1
    chosen = order[first]
    if len(chosen) <= _MOST_PATTERNS:
        return chosen, of_row
    # Bins of equal weight in order of risk, each represented by the pattern at its middle.
    ranked = np.argsort(risk[chosen], kind="stable")
    mass = np.bincount(of_row, weights)[ranked]
    place = (np.cumsum(mass) - mass / 2) / mass.sum() * _BINS
    _, begins, bins, sizes = np.unique(
        np.floor(place + 1e-6), return_index=True, return_inverse=True, return_counts=True
    )
    return chosen[ranked[begins + sizes // 2]], bins[np.argsort(ranked)][of_row]
