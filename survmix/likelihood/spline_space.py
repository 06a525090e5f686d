"""Climbing a spline's likelihood so that its survival never rises."""

from __future__ import annotations

from collections.abc import Mapping
from copy import copy

import numpy as np

from ..data.observations import LOCATION
from ..families.chain import Chain
from ..families.clocks import Spline
from ..families.records import Part
from ..numerics.arrays import Array, Ints, Mask
from ..numerics.newton import Runs, Status
from .contributions import BARRIER
from .row_sums import Evaluation, Group, RowSum, chunks
from .sample import Likelihood
from .search_space import SearchSpace

_FACTOR = 0.05
#: The weights of the barrier, in turn. The last is about the log-likelihood that it costs.
_WEIGHTS = 0.2 * _FACTOR ** np.arange(5)


class SplineSpace(SearchSpace):
    """A space in which the spline's columns are orthonormal over the knots.

    A run that ends where survival rises is repeated behind a barrier that is then lowered.
    """

    def __init__(self, likelihood: Likelihood, chain: Chain, placed: bool = True) -> None:
        super().__init__(likelihood, chain, placed)
        assert isinstance(chain.clock, Spline)
        self._clock, self._weight = chain.clock, 0.0
        self._back = self._orthonormal() if placed else np.eye(self.size)
        self._barrier = self._make_barrier()

    def _orthonormal(self) -> Array:
        """Return the linear map from points to coefficients."""
        y, *curved = self._clock.features(np.array(self._clock.knots))
        names, rows = (LOCATION, *self.chain.timing_names), self.likelihood.rows
        own = [self.likelihood.predictors[name] for name in names]
        back, where = np.eye(self.size), np.r_[tuple(self.slices[x] for x in names)].astype(int)
        if not len(where):
            return back
        # A coefficient's column, over rows and knots, is its covariate times its basis function.
        covariates = np.vstack(
            [np.ones((x.size, rows)) if x.matrix is None else x.matrix for x in own]
        )
        size, axes = np.linalg.eigh(covariates @ covariates.T / rows)
        root = (axes * np.sqrt(np.maximum(size, 0.0))).T
        parts = np.repeat([np.ones_like(y), y, *curved[::2]], [x.size for x in own], axis=0).T
        columns = (parts[:, None, :] * root).reshape(-1, len(where)) / np.sqrt(len(y))
        upper = np.linalg.qr(columns)[1]
        back[np.ix_(where, where)] = np.linalg.inv(upper * np.sign(np.diag(upper))[:, None])
        return back

    def _make_barrier(self) -> RowSum:
        """Return the barrier between each two knots, for each distinct row of the gammas."""
        predictors = self.likelihood.predictors
        own = [predictors[name] for name in self.chain.timing_names]
        keys = [x for p in own for x in (p.matrix, p.offset) if isinstance(x, np.ndarray)]
        distinct = np.unique(np.vstack(keys), axis=1, return_index=True)[1] if keys else [0]
        knots = np.array(self._clock.knots)
        rows = np.repeat(distinct, len(knots) - 1)
        left, right = (np.tile(x, len(distinct))[None] for x in (knots[:-1], knots[1:]))
        points, everywhere = (left, (left + right) / 2, right), np.ones(left.shape, dtype=bool)
        groups = (
            Group(BARRIER, part, everywhere[:, part], [y[:, part] for y in points])
            for part in chunks(len(rows))
        )
        taken = {name: predictor.take(rows) for name, predictor in predictors.items()}
        return RowSum(groups, np.ones(len(rows)), taken, self._clock)

    def params(self, x: Array) -> Array:
        """Return the likelihood's parameter vectors."""
        return super().params(x @ self._back.T)

    def jacobian(self, x: Array) -> Array:
        """Return the derivatives of `params`."""
        return super().jacobian(x @ self._back.T) @ self._back

    def locate(self, params: Array, coordinates: Mapping[Part, Array]) -> Array:
        """Return the points of parameter vectors, made steeper where survival would rise."""
        params, steepness = params.copy(), self.constants.get(self.chain.timing_names[0])
        for step in 4.0 ** np.arange(-2, 12) / np.ptp(self._clock.knots):
            if steepness is None or (allowed := self.allows(params)).all():
                break
            params[~allowed, steepness] += step
            if LOCATION in self.constants:
                params[~allowed, self.constants[LOCATION]] -= step * self._clock.knots[-1]
        return super().locate(params, coordinates) @ np.linalg.inv(self._back).T

    def evaluate(self, params: Array, owner: Ints) -> Evaluation:
        """Return the log-likelihood, plus the barrier while there is one."""
        found = super().evaluate(params, owner)
        if self._weight:
            for total, part in zip(found, self._barrier.evaluate(self.chain, params), strict=True):
                total += self._weight * part
        return found

    def objective(self, x: Array, owner: Ints) -> Evaluation:
        """Return the log-likelihood, score and Hessian."""
        value, score, hessian = super().objective(x @ self._back.T, owner)
        with np.errstate(all="ignore"):
            return value, score @ self._back, self._back.T @ hessian @ self._back

    def unit(self, x: Array) -> Array:
        """Return the size of a sensible step, which is small close to the barrier."""
        return np.full_like(x, 0.03 if 0 < self._weight < 1e-3 else 1.0)

    def allows(self, params: Array) -> Mask:
        """Return for which parameter vectors survival falls at all times, in every row."""
        return np.isfinite(self._barrier.evaluate(self.chain, params, order=0)[0])

    def restraint(self, x: Array) -> Evaluation:
        """Return the mean of the barriers, by the coordinates."""
        value, score, hessian = self._barrier.evaluate(self.chain, self.params(x))
        # The gammas are linear in the coordinates, so the chain rule has no second term.
        back, count = self.jacobian(x), self._barrier.rows
        with np.errstate(all="ignore"):
            hessian = back.transpose(0, 2, 1) @ hessian @ back
            return value / count, (score[:, None] @ back)[:, 0] / count, hessian / count

    def climb(
        self, x: Array, owner: Ints, known: Array | None = None, iterations: int = 150
    ) -> Runs:
        """Run Newton's method from each point, and again behind the barrier where needed."""
        runs = super().climb(x, owner, known, min(iterations, 60))
        failed = (runs.status == Status.UNFINISHED) | ~self.allows(self.params(runs.x))
        if (again := np.flatnonzero(failed & np.isfinite(runs.value))).size:
            kept = self._climb_behind_barrier(x[again], owner[again])
            for field, values in zip(runs, kept, strict=True):
                field[again] = values
        return runs

    def _climb_behind_barrier(self, x: Array, owner: Ints) -> Runs:
        space = copy(self)
        space._visited = []
        # Rounding in a large log-likelihood sets a floor to the weights.
        scale = max(1e6 * self.tolerance, 1e-4 * np.mean(self.likelihood.response.counts.sum(-1)))
        before = None
        for weight in _WEIGHTS:
            # A decrement well below the weight keeps the last, unchecked step inside the barrier.
            space._weight, space.tolerance = scale * weight, 1e-2 * scale * weight
            runs = SearchSpace.climb(space, x, owner, iterations=400)
            # The maximum moves in proportion to the weight, which gives the next start.
            x = runs.x if before is None else runs.x + _FACTOR * (runs.x - before)
            x, before = np.where(self.allows(self.params(x))[:, None], x, runs.x), runs.x
        x = runs.x
        value = self.likelihood.evaluate(self.chain, self.params(x), owner, order=0)[0]
        return runs._replace(value=np.where(runs.status == Status.DROPPED, -np.inf, value))


def space_of(likelihood: Likelihood, chain: Chain, placed: bool = True) -> SearchSpace:
    """Return the space that suits a chain's time scale."""
    kind = SplineSpace if isinstance(chain.clock, Spline) else SearchSpace
    return kind(likelihood, chain, placed)
