"""The log-likelihood and its exact derivatives by the reported parameters."""

from __future__ import annotations

import numpy as np

from ..data.bundle import LOCATION, Observations
from ..families.records import IDENTITY, SIGMA, Generator, Limit
from .layout import Layout
from .problem import Predictor, Problem


class ReportedLikelihood:
    """Evaluates one vector of reported parameters, anywhere in their valid ranges.

    Where the family's own formulas degenerate, at some limits, those of the limit take over, and
    derivatives by the pinned parameters are NaN.
    """

    def __init__(self, layout: Layout, data: Observations) -> None:
        self.layout, self._problem = layout, _problem(layout, data, is_working=False)

    def _prepare(self, params: np.ndarray) -> tuple[Generator, np.ndarray, np.ndarray]:
        """Return the generator to use, the vector in working order, and the entries it takes."""
        layout = self.layout
        for parameter, value in zip(layout.parameters, params, strict=True):
            parameter.check(value)
        raw = layout.raw(params)
        shapes = {shape.name: raw[0, layout.slices[shape.name].start] for shape in layout.shapes}
        generator = layout.family.generator
        for limit in generator.limits:
            exact = all(shapes[name] == value for name, value in limit.pinned.items())
            if (limit.diverges and limit.holds(shapes)) or (
                exact and not all(map(layout.is_constant, limit.pinned))
            ):
                generator = limit.generator
        return generator, raw, _used(layout, generator)

    def total(self, params: np.ndarray, order: int) -> tuple[float, np.ndarray, np.ndarray]:
        """Return the log-likelihood, and up to `order` its score and Hessian."""
        layout, (generator, raw, used) = self.layout, self._prepare(params)
        x, jacobian, bends = layout.to_raw.expand(raw)
        value, some_score, some_hessian = self._problem.evaluate(generator, x[:, used], order=order)
        score, hessian = np.zeros((1, layout.size)), np.zeros((1, layout.size, layout.size))
        score[:, used] = some_score
        if order > 1:
            hessian[0][np.ix_(used, used)] = some_hessian[0]
        # A derivative that does not exist must not spoil the others in the chain rule.
        lacking = ~np.isin(np.arange(layout.size), used) | ~np.isfinite(score[0])
        broken = ~np.isfinite(hessian[0]) | lacking | lacking[:, None]
        score, hessian = layout.to_raw.pull(
            np.where(lacking, 0.0, score),
            np.where(broken, 0.0, hessian),
            _finite(jacobian),
            [_finite(x) for x in bends],
        )
        score, hessian = np.where(lacking, np.nan, score[0]), np.where(broken, np.nan, hessian[0])
        return (
            float(value[0]),
            score[layout.positions],
            hessian[np.ix_(layout.positions, layout.positions)],
        )

    def by_row(self, params: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's log-likelihood and, with `order` 1, its score. Weights are left out."""
        layout, (generator, raw, used) = self.layout, self._prepare(params)
        x, jacobian, _ = layout.to_raw.expand(raw)
        value, some = self._problem.by_row(generator, x[:, used], order)
        score = np.full((self._problem.rows, layout.size * order), np.nan)
        if order:
            score[:, used] = _finite(some[0]) @ jacobian[0][np.ix_(used, used)]
            score[:, used] += np.where(np.isfinite(some[0]), 0.0, np.nan)
            score = score[:, layout.positions]
        return value[0], score


def _finite(x: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(x), x, 0.0)


def working_scores(
    layout: Layout, data: Observations, working: np.ndarray, limit: Limit | None
) -> np.ndarray:
    """Return each row's score by the working vector, without weights, and zero where pinned."""
    generator = layout.family.generator if limit is None else limit.generator
    used = _used(layout, generator)
    score = np.zeros((len(data), layout.size))
    score[:, used] = _problem(layout, data, is_working=True).by_row(
        generator, working[None, used], 1
    )[1][0]
    return score


def working_values(layout: Layout, data: Observations, working: np.ndarray) -> np.ndarray:
    """Return each row's log-likelihood under each interior working vector, without weights."""
    return _problem(layout, data, is_working=True).by_row(layout.family.generator, working)[0]


def _used(layout: Layout, generator: Generator) -> np.ndarray:
    """Return the positions in a working vector that a limit's generator takes."""
    names = [x for x in layout.slices if x in (LOCATION, SIGMA.name, *generator.names)]
    return np.r_[tuple(layout.slices[name] for name in names)]


def _problem(layout: Layout, data: Observations, *, is_working: bool) -> Problem:
    """Return the likelihood by working vectors, or by those that `Layout.to_raw` gives."""
    baseline, links = layout.family.baseline, {shape.name: shape.link for shape in layout.shapes}
    predictors = {SIGMA.name: Predictor(0, offset=float(np.log(baseline.sigma or 1.0)))}
    for name, columns in layout.columns.items():
        offset, matrix = data.covariates.offset if name == LOCATION else None, None
        if not layout.is_constant(name):
            matrix = data.covariates.matrices[name]
            matrix = (matrix - columns.centre if is_working else matrix).T
        link = links.get(name, IDENTITY) if is_working or matrix is not None else IDENTITY
        predictors[name] = Predictor(
            len(columns.names), matrix, 0.0 if offset is None else offset, link
        )
    return Problem(data.response, baseline, predictors)
