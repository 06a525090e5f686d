"""The exact marginal likelihood of groups of rows that share a gamma frailty.

A group with d failures contributes their log hazards and

    sum(log(1 + j v) for j < d) - (1 / v + d) log(1 + v A) + log(1 + v B) / v,

where v is the variance, B the cumulative hazard that its units had survived on entering, and A
that plus the cumulative hazard of their follow-up.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from ..data.observations import Observations, Sharing
from ..data.response import Response
from ..families.chain import Chain
from ..families.clocks import Clock
from ..families.frailty import FRAILTY, VARIANCE
from ..families.records import Link
from ..numerics.arrays import Array, Ints
from ..numerics.derivatives import Node, Program, derive
from .contributions import HAZARD
from .predictors import Predictor
from .row_sums import Evaluation, Group, RowSum, chunks, of_owner
from .sample import Likelihood, by_kind

#: Rows times parameter vectors whose scores are held at once.
_BLOCK = 2**16


class _Sums(NamedTuple):
    """The cumulative hazards that make up each A and B, ordered by the sum that they belong to.

    `terms` is minus each cumulative hazard, counted as often as it is within its group. The other
    arrays have a column for each sum, and replicates down.
    """

    terms: RowSum
    counts: Array
    #: The sum of each term, and the first term of each sum.
    which: Ints
    first: Ints
    group: Ints
    failures: Array
    #: 1 for A and -1 for B.
    sign: Array


class SharedLikelihood(Likelihood):
    """A likelihood in which a chain's frailty is shared within groups. Time is linear in them."""

    def __init__(
        self,
        response: Response,
        sharing: Sharing,
        predictors: Mapping[str, Predictor],
        clock: Clock,
        shift: float = 0.0,
    ) -> None:
        super().__init__(response, predictors, clock, shift)
        self._group = np.unique(sharing.groups, return_inverse=True)[1]
        weights, exact = np.atleast_2d(response.counts), np.atleast_2d(response.exact)
        with np.errstate(all="ignore"):
            # A resample holds some copies of each group, and the weights are counts times those.
            self._copies = self._over_groups(np.nan_to_num(weights / sharing.counts), np.maximum)
            self._counts = np.nan_to_num(weights / self._copies[:, self._group])
            y = np.log(np.broadcast_to(response.lower, exact.shape))
            failed = (
                Group(HAZARD, rows, exact[:, rows], [y[:, rows]]) for rows in chunks(self.rows)
            )
            self._hazards = RowSum(failed, weights, predictors, clock, shift)
            self._failures = self._over_groups(self._counts * exact, np.add)
            self._sums = self._arrange(sharing)
        # The number of copies of groups with more than j failures, for each j.
        failures, copies = np.broadcast_arrays(np.rint(self._failures).astype(int), self._copies)
        tally = [np.bincount(*x, failures.max() + 1) for x in zip(failures, copies, strict=True)]
        self._beyond = np.cumsum(np.array(tally, dtype=float)[:, :0:-1], axis=1)[:, ::-1]

    def _over_groups(self, values: Array, operation: np.ufunc) -> Array:
        order = np.argsort(self._group, kind="stable")
        first = np.flatnonzero(np.diff(self._group[order], prepend=-1))
        return operation.reduceat(values[:, order], first, axis=1)

    def _arrange(self, sharing: Sharing) -> _Sums:
        """List the exits, which add to A, and the entries, which make B or else leave A."""
        response, groups = self.response, self._copies.shape[1]
        entry = np.atleast_2d(response.entries)
        late = np.flatnonzero(entry.any(axis=0))
        rows, is_first = np.r_[np.arange(self.rows), late], sharing.is_first[late]
        keys = np.r_[self._group, self._group[late] + groups * is_first]
        times = np.concatenate(np.broadcast_arrays(np.atleast_2d(response.lower), entry), axis=1)
        columns = np.r_[np.arange(self.rows), self.rows + late]
        counts = self._counts[:, rows] * np.r_[np.ones(self.rows), np.where(is_first, 1.0, -1.0)]

        order = np.argsort(keys, kind="stable")
        sums, first, which = np.unique(keys[order], return_index=True, return_inverse=True)
        predictors = {name: x.take(rows[order]) for name, x in self.predictors.items()}
        survivals = by_kind(times[:, columns[order]], np.full(len(rows), np.inf))
        terms = RowSum(survivals, counts[:, order], predictors, self.clock, self.shift)
        is_exit, group = sums < groups, sums % groups
        failures, sign = self._failures[:, group] * is_exit, np.where(is_exit, 1.0, -1.0)
        return _Sums(terms, counts[:, order], which, first, group, failures, sign)

    def _totals(self, chain: Chain, params: Array, owner: Ints, order: int) -> tuple[Array, Array]:
        """Return each A and B with its gradient, for a chain without the frailty."""
        sums = self._sums
        counts = -of_owner(sums.counts, owner)
        value, score = sums.terms.by_row(chain, params, min(order, 1), owner)
        return (
            np.add.reduceat(value * counts, sums.first, axis=1),
            np.add.reduceat(score * counts[:, :, None], sums.first, axis=1),
        )

    def _split(self, chain: Chain, params: Array) -> tuple[Chain, Array, Array]:
        """Return the chain and the vectors given the frailty, and the variance's predictor."""
        given = chain.without(FRAILTY)
        size = self.size(given)
        linked = self.predictors[VARIANCE.name].level(params[:, size:])
        return given, params[:, :size], linked[:, None]

    def evaluate(
        self,
        chain: Chain,
        params: Array,
        owner: Ints | None = None,
        order: int = 2,
        factors: Array | None = None,
    ) -> Evaluation:
        """Return log-likelihoods, scores and Hessians. Those above `order` are left at zero."""
        if FRAILTY not in chain.steps:
            return super().evaluate(chain, params, owner, order, factors)
        owner = np.arange(len(params)) if owner is None else owner
        step = max(_BLOCK // self._sums.terms.rows, 1)
        with np.errstate(all="ignore"):
            found = [
                self._evaluate(chain, params[i : i + step], owner[i : i + step], order)
                for i in range(0, max(len(params), 1), step)
            ]
        value, score, hessian = map(np.concatenate, zip(*found, strict=True))
        return value, score, hessian

    def _evaluate(self, chain: Chain, params: Array, owner: Ints, order: int) -> Evaluation:
        given, own, linked = self._split(chain, params)
        sums, link = self._sums, self.predictors[VARIANCE.name].link
        totals, gradients = self._totals(given, own, owner, order)
        weights = of_owner(self._copies, owner)[:, sums.group] * sums.sign
        f, f_a, f_v, f_aa, f_av, f_vv = (
            weights * x for x in _of_total(link)(totals, linked, of_owner(sums.failures, owner))
        )
        ranks = np.arange(self._beyond.shape[1], dtype=float)
        g, g_v, g_vv = (of_owner(self._beyond, owner) * x for x in _of_rank(link)(linked, ranks))

        value, inner_score, inner_hessian = self._hazards.evaluate(given, own, owner, order)
        (count, size), free = own.shape, slice(own.shape[1], None)
        score = np.zeros(params.shape)
        hessian = np.zeros((count * (order > 1), params.shape[1], params.shape[1]))
        if order:
            score[:, :size] = inner_score + (f_a[:, None, :] @ gradients)[:, 0]
            score[:, free] = (f_v.sum(axis=1) + g_v.sum(axis=1))[:, None]
        if order > 1:
            bends = sums.terms.evaluate(given, own, owner, 2, -f_a[:, sums.which])[2]
            across = gradients.transpose(0, 2, 1)
            hessian[:, :size, :size] = inner_hessian + bends + across * f_aa[:, None, :] @ gradients
            hessian[:, :size, free] = across @ f_av[:, :, None]
            hessian[:, free, :size] = f_av[:, None, :] @ gradients
            hessian[:, free, free] = (f_vv.sum(axis=1) + g_vv.sum(axis=1))[:, None, None]
        return value + f.sum(axis=1) + g.sum(axis=1), score, hessian

    def by_row(
        self, chain: Chain, params: Array, order: int = 0, owner: Ints | None = None
    ) -> tuple[Array, Array]:
        """Return each row's log hazard plus an equal share of the rest of its group's term."""
        if FRAILTY not in chain.steps:
            return super().by_row(chain, params, order, owner)
        given, own, linked = self._split(chain, params)
        sums, link = self._sums, self.predictors[VARIANCE.name].link
        size, failures = own.shape[1], np.rint(self._failures[0]).astype(int)
        with np.errstate(all="ignore"):
            totals, gradients = self._totals(given, own, np.zeros(len(own), int), order)
            f, f_a, f_v = (
                sums.sign * x for x in _of_total(link)(totals, linked, sums.failures)[:3]
            )
            ranks = np.arange(failures.max() + 1, dtype=float)
            g, g_v = (np.cumsum(x, axis=1) - x for x in _of_rank(link)(linked, ranks)[:2])
            # For each group: its value, then its derivatives by the coefficients and the variance.
            shares = np.zeros((len(own), len(failures), 2 + size * order))
            shares[:, :, 0], shares[:, :, -1] = g[:, failures], g_v[:, failures]
            of_sums = np.dstack([f, f_a[:, :, None] * gradients, f_v])
            np.add.at(shares.swapaxes(0, 1), sums.group, of_sums.swapaxes(0, 1))
            shares = np.nan_to_num(1 / self._over_groups(self._counts, np.add), posinf=0).T * shares
        value, inner = self._hazards.by_row(given, own, order)
        score = shares[:, self._group, 1 : 1 + params.shape[1] * order]
        score[:, :, : size * order] += inner
        return value + shares[:, self._group, 0], score

    def posterior(self, chain: Chain, params: Array) -> tuple[Array, Array]:
        """Return the failures and the A of each group, which decide the law of its frailty."""
        given = chain.without(FRAILTY)
        totals = self._totals(given, params[None, : self.size(given)], np.zeros(1, int), 0)[0]
        return self._failures[0], totals[0, self._sums.sign > 0]


@cache
def _of_total(link: Link) -> Program:
    """Return -(1 / v + d) log(1 + v A), then its derivatives by A and the variance's predictor."""
    total, linked, failures = Node(), Node(), Node()
    variance = link.inverse(linked)
    value = -(1 / variance + failures) * np.log1p(variance * total)
    by_total, by_linked = derive(value, total), derive(value, linked)
    second = derive(by_total, total), derive(by_total, linked), derive(by_linked, linked)
    return Program([total, linked, failures], [value, by_total, by_linked, *second])


@cache
def _of_rank(link: Link) -> Program:
    """Return log(1 + j v), then its two derivatives by the variance's predictor."""
    linked, rank = Node(), Node()
    value = np.log1p(link.inverse(linked) * rank)
    slope = derive(value, linked)
    return Program([linked, rank], [value, slope, derive(slope, linked)])


def likelihood_of(
    data: Observations, predictors: Mapping[str, Predictor], clock: Clock, shift: float = 0.0
) -> Likelihood:
    """Return the likelihood of observations, in which any frailty is shared as they say."""
    if data.sharing is None or VARIANCE.name not in predictors:
        return Likelihood(data.response, predictors, clock, shift)
    return SharedLikelihood(data.response, data.sharing, predictors, clock, shift)
