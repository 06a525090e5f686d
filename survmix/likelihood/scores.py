"""The log-likelihood and its exact derivatives by the reported parameters."""

from __future__ import annotations

import numpy as np

from ..data.observations import Observations
from ..families.chain import Chain, Limit
from ..families.records import IDENTITY
from ..numerics.arrays import Array, Ints
from .predictors import Predictor, fixed_sigma
from .sample import Likelihood
from .shared_frailty import likelihood_of
from .specification import Specification


class ReportedLikelihood:
    """Evaluates one vector of reported parameters, anywhere in their valid ranges.

    Where the family's own formulas degenerate, at some limits, those of the limit take over, and
    derivatives by the pinned parameters are NaN.
    """

    def __init__(self, spec: Specification, data: Observations) -> None:
        self.spec, self._likelihood = spec, _likelihood(spec, data, is_working=False)

    def _prepare(self, params: Array) -> tuple[Chain, Array, Ints]:
        """Return the chain to use, the vector in working order, and the entries it takes."""
        spec = self.spec
        for parameter, value in zip(spec.parameters, params, strict=True):
            parameter.check(value)
        raw = spec.raw(params)
        shapes = {shape.name: raw[0, spec.slices[shape.name].start] for shape in spec.shapes}
        chain = spec.chain
        for limit in sorted(chain.limits, key=lambda limit: len(limit.pinned)):
            is_exact = all(shapes[name] == value for name, value in limit.pinned.items())
            has_formula = not all(map(spec.is_constant, limit.pinned))
            if (limit in spec.chain.stand_ins and limit.holds(shapes)) or (
                is_exact and has_formula
            ):
                chain = limit.chain
        return chain, raw, spec.used(chain)

    def total(self, params: Array, order: int) -> tuple[float, Array, Array]:
        """Return the log-likelihood, and up to `order` its score and Hessian."""
        spec, (chain, raw, used) = self.spec, self._prepare(params)
        x, jacobian, bends = spec.to_raw.expand(raw)
        value, some_score, some_hessian = self._likelihood.evaluate(chain, x[:, used], order=order)
        score: Array = np.zeros((1, spec.size))
        hessian: Array = np.zeros((1, spec.size, spec.size))
        score[:, used] = some_score
        if order > 1:
            hessian[0][np.ix_(used, used)] = some_hessian[0]
        # A derivative that does not exist must not spoil the others in the chain rule.
        lacking = ~np.isin(np.arange(spec.size), used) | ~np.isfinite(score[0])
        broken = ~np.isfinite(hessian[0]) | lacking | lacking[:, None]
        score, hessian = spec.to_raw.pull(
            np.where(lacking, 0.0, score),
            np.where(broken, 0.0, hessian),
            _finite(jacobian),
            _finite(bends),
        )
        score, hessian = np.where(lacking, np.nan, score[0]), np.where(broken, np.nan, hessian[0])
        return (
            float(value[0]),
            score[spec.positions],
            hessian[np.ix_(spec.positions, spec.positions)],
        )

    def by_row(self, params: Array, order: int) -> tuple[Array, Array]:
        """Return each row's log-likelihood and, with `order` 1, its score. Weights are left out."""
        spec, (chain, raw, used) = self.spec, self._prepare(params)
        x, jacobian, _ = spec.to_raw.expand(raw)
        value, some = self._likelihood.by_row(chain, x[:, used], order)
        score = np.full((self._likelihood.rows, spec.size * order), np.nan)
        if order:
            score[:, used] = _finite(some[0]) @ jacobian[0][np.ix_(used, used)]
            score[:, used] += np.where(np.isfinite(some[0]), 0.0, np.nan)
            score = score[:, spec.positions]
        return value[0], score


def _finite(x: Array) -> Array:
    return np.where(np.isfinite(x), x, 0.0)


def working_scores(
    spec: Specification, data: Observations, working: Array, limit: Limit | None
) -> Array:
    """Return each row's score by the working vector, without weights, and zero where pinned."""
    chain = spec.chain if limit is None else limit.chain
    used = spec.used(chain)
    score = np.zeros((len(data), spec.size))
    score[:, used] = working_likelihood(spec, data).by_row(chain, working[None, used], 1)[1][0]
    return score


def working_values(spec: Specification, data: Observations, working: Array) -> Array:
    """Return each row's log-likelihood under each interior working vector, without weights."""
    return working_likelihood(spec, data).by_row(spec.chain, working)[0]


def working_likelihood(spec: Specification, data: Observations) -> Likelihood:
    """Return the likelihood by working vectors."""
    return _likelihood(spec, data, is_working=True)


def _likelihood(spec: Specification, data: Observations, *, is_working: bool) -> Likelihood:
    """Return the likelihood by working vectors, or by those that `Specification.to_raw` gives."""
    predictors, shapes = fixed_sigma(spec.chain.baseline), [x.name for x in spec.shapes]
    for name, block in spec.blocks.items():
        matrix, link = block.matrix(data.covariates), spec.chain.links[name]
        if matrix is not None:
            matrix = (matrix - block.columns.centre if is_working or block.first else matrix).T
        elif name in shapes and not is_working:
            link = IDENTITY
        offset = spec.offset(name, data.covariates)
        predictors[name] = Predictor(len(block.columns.names), matrix, offset, link)
    return likelihood_of(data, predictors, spec.chain.clock)
