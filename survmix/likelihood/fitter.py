"""The estimator: from observations to the best regular fit, for one sample or a batch."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..data.observations import LOCATION, Observations
from ..families.records import IDENTITY, LOG, SIGMA, Limit
from ..numerics.newton import Runs, Status
from .orthonormal import Orthonormal, orthonormalise
from .sample import Likelihood, Predictor
from .search import Found, choose, gather, search
from .search_space import SearchSpace
from .specification import Specification
from .thinning import pool


class Fits(NamedTuple):
    """The estimate of each replicate.

    `limit` indexes the family's limits, and is -1 inside. `root` is a square root of the
    covariance of `working`, with zero rows for parameters that are fixed or pinned.
    """

    working: np.ndarray
    root: np.ndarray
    llf: np.ndarray
    limit: np.ndarray
    status: np.ndarray

    @classmethod
    def empty(cls, count: int, size: int) -> Fits:
        """Return replicates without an estimate."""
        working, llf = np.full((count, size), np.nan), np.full(count, np.nan)
        return cls(
            working,
            np.zeros((count, size, size)),
            llf,
            np.full(count, -1),
            np.full(count, Status.DROPPED),
        )

    @classmethod
    def join(cls, batches: Sequence[Fits]) -> Fits:
        """Return batches as one."""
        return cls(*map(np.concatenate, zip(*batches, strict=True)))


class Fitter:
    """One model on one sample, or on replicates that share its covariates."""

    def __init__(
        self, spec: Specification, data: Observations, fixed: Mapping[str, float] | None = None
    ) -> None:
        self.spec, self.data = spec, pool(data)
        family, covariates = spec.family, self.data.covariates
        values, shift = spec.constraints(fixed or {})
        self._shapes = {
            shape.name: values[shape.name][0]
            for shape in spec.shapes
            if spec.is_constant(shape.name) and values[shape.name]
        }
        links = {shape.name: shape.link for shape in spec.shapes}
        self.bases: dict[str, Orthonormal] = {}
        for name, columns in spec.columns.items():
            offset = (
                covariates.offset if name == LOCATION and covariates.offset is not None else 0.0
            )
            link = IDENTITY if name in self._shapes else links.get(name, IDENTITY)
            matrix = covariates.matrices.get(name)
            self.bases[name] = orthonormalise(matrix, columns, values[name], offset, link)
        predictors = {name: basis.predictor for name, basis in self.bases.items()}
        if family.baseline.sigma is not None:
            predictors[SIGMA.name] = Predictor(0, offset=float(LOG.forward(family.baseline.sigma)))
        self.likelihood = Likelihood(self.data.response, family.baseline, predictors, shift)

        def reachable(limit: Limit) -> bool:
            moving = all(predictors[x].size and predictors[x].has_constant for x in limit.diverges)
            held = any(values[x] for x in limit.pinned if not spec.is_constant(x))
            return bool(limit.holds(self._shapes)) and moving and not held

        self._limits = [limit for limit in family.limits if reachable(limit)]

    def search(self, start: np.ndarray | None = None, only: Limit | None = None) -> list[Found]:
        """Return every run of the search, or those on `only` one limit without shapes.

        `start` is a working vector to climb from as well.
        """
        if only is not None:
            return [search(self.likelihood, only.generator, ())[0]._replace(limit=only)]
        found = search(self.likelihood, self.spec.family.generator, self._limits)
        if start is not None:
            space = found[-1].space
            params = self.internal(start)
            x = space.locate(params, space.coordinates(params))
            runs = Runs.join([found[-1].runs, space.climb(x, np.zeros(1, int))])
            found[-1] = gather(None, space, runs)
        return found

    def internal(self, working: np.ndarray) -> np.ndarray:
        """Return the search's parameters nearest to a working vector, moved off any edge."""
        working = np.nan_to_num(working, posinf=10.0, neginf=-10.0)
        if self.likelihood.shift:
            working[0] += self.likelihood.shift * np.exp(
                working[self.spec.slices[SIGMA.name].start]
            )
        blocks = []
        for name, basis in self.bases.items():
            size = np.abs(basis.back).max(axis=1, initial=0.0)
            scale = np.divide(1.0, size, out=np.zeros_like(size), where=size > 0)
            target = (working[self.spec.slices[name]] - basis.origin) * scale
            blocks.append(np.linalg.pinv(basis.back * scale[:, None]) @ target)
        return np.concatenate(blocks)[None]

    def finish(self, found: Sequence[Found]) -> Fits:
        """Choose each replicate's estimate, and take its covariance."""
        which, run = choose(found)
        fits = Fits.empty(len(which), self.spec.size)
        limits = self.spec.family.limits
        for i in np.unique(which):
            each, mine = found[i], np.flatnonzero(which == i)
            runs = each.runs.take(run[mine])
            value, score, hessian = each.space.objective(runs.x, runs.owner)
            root, x, singular = _root(each.space, runs, score, hessian)
            fits.working[mine], slope = self.working(each.space, each.limit, x)
            fits.root[mine, :, : each.space.size] = slope @ root
            fits.llf[mine] = value
            status = np.where(singular & (runs.status == Status.MAXIMUM), Status.FLAT, runs.status)
            fits.status[mine] = np.where(np.isfinite(value), status, Status.DROPPED)
            fits.limit[mine] = -1 if each.limit is None else limits.index(each.limit)
        return fits

    def fit(self) -> Fits:
        """Search and finish."""
        return self.finish(self.search())

    def working(
        self, space: SearchSpace, limit: Limit | None, x: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the working vectors of points on a chart, and their derivatives."""
        spec = self.spec
        pinned = {**(limit.pinned if limit else {}), **self._shapes}
        origin, back = np.zeros(spec.size), np.zeros((spec.size, space.size))
        for name, basis in self.bases.items():
            if name in space.slices:
                origin[spec.slices[name]] = basis.origin
                back[spec.slices[name], space.slices[name]] = basis.back
        with np.errstate(all="ignore"):
            for shape in spec.shapes:
                if shape.name in pinned:
                    origin[spec.slices[shape.name].start] = shape.link.forward(pinned[shape.name])
            working, slope = origin + space.params(x) @ back.T, back @ space.jacobian(x)
            if self.likelihood.shift:
                where = spec.slices[SIGMA.name].start
                move = -self.likelihood.shift * np.exp(working[:, where])
                working[:, 0] += move
                slope[:, 0] += move[:, None] * slope[:, where]
        return working, slope


def _root(
    space: SearchSpace, runs: Runs, score: np.ndarray, hessian: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a root of the inverse information, the points one step on, and which are singular."""
    with np.errstate(all="ignore"):
        held = (runs.x <= space.box.low) | (runs.x >= space.box.high)
        size = np.sqrt(np.abs(np.diagonal(hessian, axis1=1, axis2=2)))
        scale = np.where(held | ~(size > 0), 0.0, 1 / size)
        information = np.nan_to_num(
            -hessian * scale[:, :, None] * scale[:, None, :], posinf=0, neginf=0
        )
        information += np.eye(space.size) * held[:, None, :]
        curvature, axes = np.linalg.eigh(information)
        root = scale[:, :, None] * axes / np.sqrt(np.maximum(np.abs(curvature), 1e-16))[:, None, :]
        step = (root @ (score[:, None, :] @ root).transpose(0, 2, 1))[:, :, 0]
        small = (runs.status == Status.MAXIMUM) & (np.vecdot(step, score) < 1e-8)
    return (
        root,
        runs.x + np.where(small[:, None], step, 0.0),
        curvature.min(axis=1, initial=1.0) < 1e-13,
    )
