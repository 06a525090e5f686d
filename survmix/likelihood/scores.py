"""The log-likelihood and its exact derivatives by the reported parameters."""

from __future__ import annotations

import numpy as np

from ..data.observations import LOCATION, Observations
from ..families.records import IDENTITY, SIGMA, Generator, Limit
from .sample import Likelihood, Predictor
from .specification import Specification


class ReportedLikelihood:
    """Evaluates one vector of reported parameters, anywhere in their valid ranges.

    Where the family's own formulas degenerate, at some limits, those of the limit take over, and
    derivatives by the pinned parameters are NaN.
    """

    def __init__(self, spec: Specification, data: Observations) -> None:
        self.spec, self._likelihood = spec, _likelihood(spec, data, is_working=False)

    def _prepare(self, params: np.ndarray) -> tuple[Generator, np.ndarray, np.ndarray]:
        """Return the generator to use, the vector in working order, and the entries it takes."""
        spec = self.spec
        for parameter, value in zip(spec.parameters, params, strict=True):
            parameter.check(value)
        raw = spec.raw(params)
        shapes = {shape.name: raw[0, spec.slices[shape.name].start] for shape in spec.shapes}
        generator = spec.family.generator
        for limit in generator.limits:
            exact = all(shapes[name] == value for name, value in limit.pinned.items())
            if (limit.diverges and limit.holds(shapes)) or (
                exact and not all(map(spec.is_constant, limit.pinned))
            ):
                generator = limit.generator
        return generator, raw, _used(spec, generator)

    def total(self, params: np.ndarray, order: int) -> tuple[float, np.ndarray, np.ndarray]:
        """Return the log-likelihood, and up to `order` its score and Hessian."""
        spec, (generator, raw, used) = self.spec, self._prepare(params)
        x, jacobian, bends = spec.to_raw.expand(raw)
        value, some_score, some_hessian = self._likelihood.evaluate(
            generator, x[:, used], order=order
        )
        score, hessian = np.zeros((1, spec.size)), np.zeros((1, spec.size, spec.size))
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
            [_finite(x) for x in bends],
        )
        score, hessian = np.where(lacking, np.nan, score[0]), np.where(broken, np.nan, hessian[0])
        return (
            float(value[0]),
            score[spec.positions],
            hessian[np.ix_(spec.positions, spec.positions)],
        )

    def by_row(self, params: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's log-likelihood and, with `order` 1, its score. Weights are left out."""
        spec, (generator, raw, used) = self.spec, self._prepare(params)
        x, jacobian, _ = spec.to_raw.expand(raw)
        value, some = self._likelihood.by_row(generator, x[:, used], order)
        score = np.full((self._likelihood.rows, spec.size * order), np.nan)
        if order:
            score[:, used] = _finite(some[0]) @ jacobian[0][np.ix_(used, used)]
            score[:, used] += np.where(np.isfinite(some[0]), 0.0, np.nan)
            score = score[:, spec.positions]
        return value[0], score


def _finite(x: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(x), x, 0.0)


def working_scores(
    spec: Specification, data: Observations, working: np.ndarray, limit: Limit | None
) -> np.ndarray:
    """Return each row's score by the working vector, without weights, and zero where pinned."""
    generator = spec.family.generator if limit is None else limit.generator
    used = _used(spec, generator)
    score = np.zeros((len(data), spec.size))
    score[:, used] = _likelihood(spec, data, is_working=True).by_row(
        generator, working[None, used], 1
    )[1][0]
    return score


def working_values(spec: Specification, data: Observations, working: np.ndarray) -> np.ndarray:
    """Return each row's log-likelihood under each interior working vector, without weights."""
    return _likelihood(spec, data, is_working=True).by_row(spec.family.generator, working)[0]


def _used(spec: Specification, generator: Generator) -> np.ndarray:
    """Return the positions in a working vector that a limit's generator takes."""
    names = [x for x in spec.slices if x in (LOCATION, SIGMA.name, *generator.names)]
    return np.r_[tuple(spec.slices[name] for name in names)]


def _likelihood(spec: Specification, data: Observations, *, is_working: bool) -> Likelihood:
    """Return the likelihood by working vectors, or by those that `Specification.to_raw` gives."""
    baseline, links = spec.family.baseline, {shape.name: shape.link for shape in spec.shapes}
    predictors = {SIGMA.name: Predictor(0, offset=float(np.log(baseline.sigma or 1.0)))}
    for name, columns in spec.columns.items():
        offset, matrix = data.covariates.offset if name == LOCATION else None, None
        if not spec.is_constant(name):
            matrix = data.covariates.matrices[name]
            matrix = (matrix - columns.centre if is_working else matrix).T
        link = links.get(name, IDENTITY) if is_working or matrix is not None else IDENTITY
        predictors[name] = Predictor(
            len(columns.names), matrix, 0.0 if offset is None else offset, link
        )
    return Likelihood(data.response, baseline, predictors)
