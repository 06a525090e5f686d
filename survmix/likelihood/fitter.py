"""A model on its data, ready to search: the best regular fit of one sample or of a batch."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..data.observations import LOCATION, Observations
from ..families.chain import Chain, Limit
from ..families.records import IDENTITY, SIGMA
from ..numerics.arrays import Array, Ints, Mask
from ..numerics.newton import Runs, Status
from .orthonormal import Orthonormal, orthonormalise
from .predictors import fixed_sigma
from .search import Found, choose, gather, search
from .search_space import SearchSpace
from .shared_frailty import likelihood_of
from .specification import Specification
from .thinning import pool


class Fits(NamedTuple):
    """The estimate of each replicate.

    `limit` indexes the family's limits, and is -1 inside. `root` is a square root of the
    covariance of `working`, with zero rows for parameters that are fixed or pinned.
    """

    working: Array
    root: Array
    llf: Array
    limit: Ints
    status: Ints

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
        self._held, shift = spec.constraints(fixed or {})
        self._shapes = {
            shape.name: self._held[shape.name][0]
            for shape in spec.shapes
            if spec.is_constant(shape.name) and self._held[shape.name]
        }
        self.bases = {name: self._basis(name) for name in spec.blocks}
        predictors = {name: basis.predictor for name, basis in self.bases.items()}
        predictors |= fixed_sigma(spec.chain.baseline)
        self.likelihood = likelihood_of(self.data, predictors, spec.chain.clock, shift)
        #: The limits that what is held leaves within reach.
        self.limits = [limit for limit in spec.family.limits if self._can_reach(limit)]

    def _basis(self, name: str) -> Orthonormal:
        spec, covariates, block = self.spec, self.data.covariates, self.spec.blocks[name]
        matrix, offset = block.matrix(covariates), spec.offset(name, covariates)
        # A held shape stays on its natural scale, where its edges are finite.
        link = IDENTITY if name in self._shapes else spec.chain.links[name]
        return orthonormalise(matrix, block.columns, self._held[name], offset, link)

    def _can_reach(self, limit: Limit) -> bool:
        """Return whether what is held, and the formulas, leave the way to a limit open."""
        moves = all(self.likelihood.predictors[name].is_free for name in limit.diverges)
        varying = [name for name in limit.pinned if not self.spec.is_constant(name)]
        is_held = any(self._held[name] for name in varying)
        is_sharp = limit.threshold is not None and set(limit.threshold.pinned) & set(varying)
        return bool(limit.holds(self._shapes)) and moves and not is_held and not is_sharp

    def search(
        self, start: Array | None = None, only: Limit | None = None, skip: Container[str] = ()
    ) -> list[Found]:
        """Return every run of the search, or those on `only` one limit.

        `start` is a working vector, or several, to climb from as well. `skip` names limits that
        are known to be too low to matter.
        """
        if only is not None:
            return [search(self.likelihood, only.chain, ())[-1]._replace(limit=only)]
        limits = [x for x in self.limits if not skip or self.spec.family.limit_name(x) not in skip]
        found = search(self.likelihood, self.spec.chain, limits)
        if start is not None:
            space = found[-1].space
            params = np.vstack([self.internal(working) for working in np.atleast_2d(start)])
            more = space.climb(space.point(params), np.zeros(len(params), int))
            found[-1] = gather(None, space, Runs.join([found[-1].runs, more]))
        return found

    def internal(self, working: Array, chain: Chain | None = None) -> Array:
        """Return the search's parameters nearest to a working vector, moved off any edge.

        They are those of the whole model, or of the `chain` of one of its limits.
        """
        working = np.nan_to_num(working, posinf=10.0, neginf=-10.0)
        if self.likelihood.shift:
            working[0] += self.likelihood.shift * np.exp(
                working[self.spec.slices[SIGMA.name].start]
            )
        blocks = []
        for name in filter(self.bases.__contains__, (chain or self.spec.chain).names):
            basis = self.bases[name]
            size = np.abs(basis.back).max(axis=1, initial=0.0)
            scale = np.divide(1.0, size, out=np.zeros_like(size), where=size > 0)
            target = (working[self.spec.blocks[name].part] - basis.origin) * scale
            blocks.append(np.linalg.pinv(basis.back * scale[:, None]) @ target)
        return np.concatenate(blocks)[None]

    def finish(self, found: Sequence[Found]) -> Fits:
        """Choose each replicate's estimate, and take its covariance."""
        which, run = choose(found)
        fits = Fits.empty(len(which), self.spec.size)
        limits = self.spec.family.limits
        for i in sorted(set(which.tolist())):
            each, mine = found[i], np.flatnonzero(which == i)
            runs = each.runs.take(run[mine])
            value, score, hessian = each.space.at_end(runs)
            root, x, singular = _root(each.space, runs, score, hessian)
            fits.working[mine], slope = self.working(each.space, each.limit, x)
            fits.root[mine, :, : each.space.size] = slope @ root
            # The curvature at a threshold is that of its smoothing, and says nothing of its error.
            sharp = mine[each.space.at_threshold(runs.x)]
            fits.root[sharp, self.spec.blocks[LOCATION].part] = 0.0
            fits.llf[mine] = value
            status = np.where(singular & (runs.status == Status.MAXIMUM), Status.FLAT, runs.status)
            fits.status[mine] = np.where(np.isfinite(value), status, Status.DROPPED)
            fits.limit[mine] = -1 if each.limit is None else limits.index(each.limit)
        return fits

    def fit(self) -> Fits:
        """Search and finish."""
        return self.finish(self.search())

    def working(self, space: SearchSpace, limit: Limit | None, x: Array) -> tuple[Array, Array]:
        """Return the working vectors of points on a chart, and their derivatives."""
        spec = self.spec
        # A threshold's shape is still in the space, at the end of its coordinate.
        pinned = {k: v for k, v in (limit.pinned if limit else {}).items() if k not in space.slices}
        pinned |= self._shapes
        origin, back = np.zeros(spec.size), np.zeros((spec.size, space.size))
        for name, basis in self.bases.items():
            if name in space.slices:
                origin[spec.blocks[name].part] = basis.origin
                back[spec.blocks[name].part, space.slices[name]] = basis.back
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
    space: SearchSpace, runs: Runs, score: Array, hessian: Array
) -> tuple[Array, Array, Mask]:
    """Return a root of the inverse information, the points one step on, and which are singular."""
    with np.errstate(all="ignore"):
        held = (runs.x <= space.box.low) | (runs.x >= space.box.high)
        size = np.sqrt(np.abs(np.diagonal(hessian, axis1=1, axis2=2)))
        scale = np.where(held | ~(size > 0), 0.0, 1 / size)
        information = -hessian * scale[:, :, None] * scale[:, None, :]
        information[~np.isfinite(information)] = 0.0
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
