"""Answers for the rows of one model, which differ only through a few linear predictors.

So derivatives are taken by those predictors, however many coefficients there are, and costly
quantities are worked out at a few nodes and interpolated.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from ...data.observations import LOCATION, Covariates
from ...families.law import Law
from ...families.records import IDENTITY
from ...likelihood.specification import Specification
from ...numerics.arrays import Array, Rows
from ...numerics.condense import Cases, Condensed, combine, condense, count, pick
from .answers import ALL, CELLS, Each, chained, chunks, difference
from .law_slopes import law_slopes
from .lifetimes import Lifetime, Scaled
from .quantities import Moment
from .questions import Question

# Beside the law's parameters, a case has these. No parameter's name has a space.
_START, _FRAILTY = "time survived", "known frailty"
#: An average at fewer points than this takes less time than condensing its rows would.
_FEW_POINTS = 3


@dataclass(frozen=True)
class ModelRows:
    """Complete rows of covariates, with their frailties if predictions are conditional on them."""

    spec: Specification
    covariates: Covariates
    frailty: Array | None = None

    def __len__(self) -> int:
        return len(self.covariates)

    def take(self, rows: Rows) -> ModelRows:
        """Return some of the rows."""
        frailty = None if self.frailty is None else self.frailty[rows]
        return ModelRows(self.spec, self.covariates.take(rows), frailty)

    def law(self, working: Array) -> Law | Scaled:
        """Return each row's law under each vector."""
        law = self.spec.law(working, self.covariates)
        return law if self.frailty is None else Scaled(law.conditional, self.frailty[None])

    def moves(self, axes: Array) -> dict[str, Array]:
        """Return how far each predictor that moves goes along each axis (down), in each row."""
        found = {}
        for name, block in self.spec.blocks.items():
            move, matrix = axes[:, block.part], block.matrix(self.covariates)
            if move.any():
                found[name] = move if matrix is None else move @ (matrix - block.columns.centre).T
        return found


@dataclass(frozen=True)
class EachRow(Each):
    """One question put to each row of one model."""

    subjects: ModelRows

    def values(self, working: Array) -> Array:
        """Return the quantities for each vector."""
        if not self.question.kind.is_area:
            return super().values(working)
        nodes, weights = self._condense(working)
        found = combine(weights, self._at(nodes))
        return found.reshape(self.shape[0], len(working), -1).swapaxes(0, 1)

    def slopes(self, working: Array, axes: Array) -> tuple[Array, Array]:
        """Return the quantities, and their derivatives along the axes."""
        moves = self.subjects.moves(axes)
        if self.question.kind.is_area:
            nodes, weights = self._condense(working[None])
            value, slopes = self._by_predictors(nodes, _steps(moves))
            value, slopes = combine(weights, value), np.array([combine(weights, x) for x in slopes])
        else:
            value, slopes = self._by_predictors(self._cases(working[None]), _steps(moves))
        found = np.zeros((len(axes), *self.shape))
        with np.errstate(all="ignore"):
            for move, slope in zip(moves.values(), slopes, strict=True):
                found += move[:, None] * slope
        return value + np.zeros(self.shape), found

    def sums(self, working: Array, weights: Array) -> Array:
        """Return weighted sums over the rows of the scale's parts, by part, vector and point."""
        if not self._is_worth_condensing:
            return super().sums(working, weights)
        found = np.zeros((self._outputs, len(working)))
        for vectors, rows in chunks(len(working), len(weights)):
            nodes, shares = self.take(ALL, rows)._condense(working[vectors], is_for_sum=True)
            adding = sparse.kron(sparse.eye_array(len(working[vectors])), weights[None, rows])
            shares = sparse.csc_array(adding @ shares)
            for (some,) in chunks(count(nodes), cells=CELLS / self.shape[0]):
                found[:, vectors] += combine(shares[:, some], self._parts(pick(nodes, some)))
        return found.reshape(-1, self.shape[0], len(working)).swapaxes(1, 2)

    def sum_slopes(self, working: Array, axes: Array, weights: Array) -> tuple[Array, Array]:
        """Return `sums` for one vector, and the derivatives of the first part's along the axes."""
        if not self._is_worth_condensing:
            return super().sum_slopes(working, axes, weights)
        scale, points = self.question.kind.scale, self.shape[0]
        sums, changes = np.zeros(self._outputs), np.zeros((len(axes), points))
        for (rows,) in chunks(len(weights), cells=cells_for(axes)):
            part = self.take(ALL, rows)
            nodes, shares = part._condense(working[None], is_for_sum=True)
            moves = part.subjects.moves(axes)
            # The rows' weights and moves pass to the nodes, so no row meets any point.
            pulls = [(move * weights[rows]) @ shares for move in moves.values()]
            adding, steps = weights[None, rows] @ shares, _steps(moves)
            for (some,) in chunks(count(nodes), cells=CELLS / points):
                value, slopes = self._by_predictors(pick(nodes, some), steps)
                parts = scale.parts(value).reshape(self._outputs, -1)
                sums += combine(sparse.csr_array(adding[:, some]), parts)[:, 0]
                for pull, slope in zip(pulls, slopes, strict=True):
                    changes += pull[:, some] @ chained(scale.slope(value), slope).T
        return sums.reshape(-1, points), changes

    @property
    def _is_worth_condensing(self) -> bool:
        return self.question.kind.is_area or self.shape[0] > _FEW_POINTS

    @property
    def _outputs(self) -> int:
        """The number of sums: one for each part of the scale at each point."""
        return self.question.kind.scale.parts(self.question.points).size

    def _cases(self, working: Array) -> Cases:
        """Return all that a quantity depends on, for the rows under one vector after another."""
        rows, start = self.subjects, self.question.given.start
        found = {**rows.spec.law(working, rows.covariates).values}
        found[_START] = start if start.any() else start[:1]
        if rows.frailty is not None:
            found[_FRAILTY] = rows.frailty
        shape = (len(working), len(rows))
        return {
            name: (x if x.size == 1 else np.broadcast_to(x, shape)).ravel()
            for name, x in found.items()
        }

    def _condense(self, working: Array, is_for_sum: bool = False) -> Condensed:
        cases, size = self._cases(working), len(working) * self.shape[1]
        if not is_for_sum:
            return condense(self._at, cases, size)
        # A row far below the median adds little to a sum, so it needs fewer digits of its own.
        sample = self._parts(pick(cases, slice(None, None, 1 + size // 15)))
        floor = np.maximum(np.quantile(sample, 0.5, axis=1, keepdims=True, method="lower"), 1e-30)
        return condense(self._parts, cases, size, floor)

    def _unpack(self, cases: Cases) -> tuple[Law, Lifetime, Question]:
        """Return the law whose formulas apply, the law that is asked, and the question."""
        chain = self.subjects.spec.chain
        law = Law(chain, {name: cases[name] for name in chain.names})
        question = self.question._replace(given=self.question.given._replace(start=cases[_START]))
        if _FRAILTY not in cases:
            return law, law, question
        return law.conditional, Scaled(law.conditional, cases[_FRAILTY]), question

    def _at(self, cases: Cases) -> Array:
        _, law, question = self._unpack(cases)
        return question(law) + np.zeros(count(cases))

    def _parts(self, cases: Cases) -> Array:
        return self.question.kind.scale.parts(self._at(cases)).reshape(self._outputs, -1)

    def _by_predictors(self, cases: Cases, steps: dict[str, float]) -> tuple[Array, Array]:
        """Return the quantities, and their derivatives by each predictor that has a step."""
        value = self._at(cases)
        if not steps:
            return value, np.zeros((0, *value.shape))
        with np.errstate(all="ignore"):
            slopes = np.where(np.isinf(value), 0.0, self._exact(cases, tuple(steps), value))
            lacking = np.asarray(~np.isfinite(slopes).all(axis=0))
            points, rows = np.flatnonzero(lacking.any(axis=1)), np.flatnonzero(lacking.any(axis=0))
            if len(rows):
                part = replace(self, question=self.question.take(points, rows))
                where = np.ix_(points, rows)
                for slope, (name, step) in zip(slopes, steps.items(), strict=True):
                    found = part._difference(pick(cases, rows), name, step, value[where])
                    slope[where] = np.where(np.isfinite(slope[where]), slope[where], found)
        return value, slopes

    def _exact(self, cases: Cases, names: tuple[str, ...], value: Array) -> Array:
        """Return the derivatives that the chain's formulas give, and NaN for any others."""
        plain, law, (kind, points, given) = self._unpack(cases)
        if kind.slopes is None:
            return np.full((len(names), *value.shape), np.nan)
        change = partial(_change, plain, cases.get(_FRAILTY, np.ones(1)), names)
        links = self.subjects.spec.chain.links
        natural = kind.slopes(Moment(law, change, points, given, value))
        return np.array(
            [
                slope * np.exp(links[name].log_slope(links[name].forward(cases[name])))
                for name, slope in zip(names, natural, strict=True)
            ]
        )

    def _difference(self, cases: Cases, name: str, step: float, value: Array) -> Array:
        link = self.subjects.spec.chain.links[name]
        linked = np.asarray(link.forward(cases[name]))
        # A step of one is large on a link scale, but not for a large shape that has no link.
        size = np.maximum(np.abs(linked), 1.0) if link is IDENTITY and name != LOCATION else 1.0
        steps = np.minimum(step, 1e-5 * size)
        up, down = (
            self._at({**cases, name: np.asarray(link.inverse(linked + sign * steps))})
            for sign in (1, -1)
        )
        return difference(value, up, down, steps)


def _change(law: Law, frailty: Array, names: tuple[str, ...], term: str, time: Array) -> Array:
    found = law_slopes(law, names, term, time)
    return found * frailty if term == "cumhaz" else found


def _steps(moves: dict[str, Array]) -> dict[str, float]:
    """Return the longest step for a difference by each predictor: a share of its error."""
    return {name: 1e-3 * float(np.linalg.norm(x, axis=0).max()) or 1.0 for name, x in moves.items()}


def cells_for(axes: Array) -> float:
    """Return how many values to work out at once, when each has a derivative along every axis."""
    return CELLS / max(len(axes) / 32, 1.0)
