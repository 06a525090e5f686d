"""The weakly informative priors of the parameters that were given none.

They follow the mean and spread of log time and the spread of each column, so units do not matter.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...data.observations import LOCATION, Observations
from ...families.clocks import Spline
from ...families.frailty import VARIANCE
from ...families.records import IDENTITY, SIGMA
from ...likelihood.specification import Specification
from ...numerics.arrays import Array, Ints

#: The default priors are Student's t with these degrees of freedom.
_DEGREES = 4
#: The scales of a constant and of the effect of one standard deviation, in units of z.
_LEVEL, _SLOPE = 5.0, 2.5


class _Scales(NamedTuple):
    """The centre and scale of a predictor's constant, and the scale of a standardised slope."""

    centre: float = 0.0
    level: float = 2.5
    slope: float = 1.0


class DefaultPriors:
    """Independent t laws of ``whitener @ (working - centre)``, for some entries.

    The whitener is upper triangular, so that the law of an entry depends on later ones only, and
    any of them can be replaced by another. The entries that are `vast` are first put through asinh.
    """

    def __init__(self, spec: Specification, data: Observations, entries: Ints) -> None:
        self._spec, seen = spec, data.response.typical > 0
        self._data = data.take(np.flatnonzero(seen))
        offset = self._data.covariates.offset
        is_in_time = spec.chain.slope_sign > 0 and offset is not None
        y = np.log(self._data.response.typical) - (offset if is_in_time else 0.0)
        self._mean, spread = map(float, self._moments(y))
        self._spread = spread or 1.0

        self._centre, scale = np.zeros(spec.size), np.empty(spec.size)
        for name, part in spec.slices.items():
            self._centre[part], scale[part] = self._of_predictor(name)
        whitener = np.diag(1 / scale)
        if isinstance(spec.chain.clock, Spline):
            self._tie_to_knots(spec.chain.clock, whitener)
        self._whitener = whitener[entries]
        self._used = self._whitener.any(axis=0)
        self._vast = [x for name in _vast(spec) if (x := spec.slices[name].start) in entries]

    def _moments(self, values: Array) -> tuple[Array, Array]:
        weights = self._data.response.counts
        mean = np.average(values, axis=0, weights=weights)
        return mean, np.sqrt(np.average((values - mean) ** 2, axis=0, weights=weights))

    def _scales(self, name: str) -> _Scales:
        chain, spread = self._spec.chain, self._spread
        if isinstance(clock := chain.clock, Spline):
            knots = np.array(clock.knots)
            y, *curved = clock.features(knots)
            reach = dict(zip(chain.timing_names, map(np.ptp, (y, *curved[::2])), strict=True))
            if name == LOCATION:
                return _Scales(-self._mean / spread, _LEVEL, _SLOPE)
            if name in reach:
                centre = 1 / spread if name == chain.timing_names[0] else 0.0
                return _Scales(centre, _LEVEL / reach[name], _LEVEL / reach[name])
        if name == LOCATION:
            return _Scales(self._mean, _LEVEL * spread, _SLOPE * (1.0 if chain.effect else spread))
        if name in _vast(self._spec):
            return _Scales(level=_LEVEL)
        known = {SIGMA.name: _Scales(np.log(spread), 1.5), VARIANCE.name: _Scales(-1.0, 1.5)}
        return known.get(name, _Scales())

    def _of_predictor(self, name: str) -> tuple[Array, Array]:
        """Return the centre and scale of each of a predictor's coefficients."""
        scales, columns = self._scales(name), self._spec.columns[name]
        if self._spec.is_constant(name):
            return np.array([scales.centre]), np.array([scales.level])
        matrix = self._data.covariates.matrices[name] - columns.centre
        # The coefficients that add one to every row, if any do, carry the level.
        carries = np.arange(matrix.shape[1]) == 0
        if not columns.has_intercept:
            carries = np.abs(np.linalg.lstsq(matrix, np.ones(len(matrix)))[0] - 1) < 1e-6
        with np.errstate(divide="ignore"):
            slopes = scales.slope / self._moments(matrix)[1]
        return carries * scales.centre, np.where(carries, scales.level, slopes)

    def _tie_to_knots(self, clock: Spline, whitener: Array) -> None:
        """Put the priors on z at the mean log time and on its rise from each knot to the next.

        The gammas themselves are nearly collinear, and the intercept is z at one unit of time.
        """
        spec, names = self._spec, (LOCATION, *self._spec.chain.timing_names)
        y, *curved = clock.features(np.array([self._mean, *clock.knots]))
        basis = np.column_stack([np.ones_like(y), y, *curved[::2]])
        if all(spec.columns[name].has_intercept for name in names):
            rises = np.maximum(np.diff(clock.knots) / self._spread, 1.0) * _SLOPE
            rows = np.vstack([basis[0] / _LEVEL, np.diff(basis[1:], axis=0) / rises[:, None]])
            where = [spec.slices[name].start for name in names]
            whitener[np.ix_(where, where)] = np.linalg.qr(rows, mode="r")
        # Likewise the prior of an effect that changes with time is that at the mean log time.
        main = spec.columns[LOCATION].names
        for name, value in zip(names[1:], basis[0, 1:], strict=True):
            for j, column in enumerate(spec.columns[name].names[1:], spec.slices[name].start + 1):
                if column in main:
                    i = main.index(column)
                    whitener[i, j] = whitener[i, i] * value

    def __call__(self, working: Array) -> Array:
        """Return the log density of each vector, up to a constant."""
        values = working.copy()
        values[:, self._vast] = np.arcsinh(working[:, self._vast])
        # A held entry may be infinite, and takes no part.
        standard = (values - self._centre)[:, self._used] @ self._whitener[:, self._used].T
        found = -(_DEGREES + 1) / 2 * np.log1p(standard**2 / _DEGREES).sum(axis=1)
        return np.asarray(found - np.log(np.hypot(1.0, working[:, self._vast])).sum(axis=1))


def _vast(spec: Specification) -> list[str]:
    """Return the shapes of any sign that span many orders of magnitude, as Gompertz's does.

    One that ends in a threshold is not among them: the likelihood levels off there, so its prior
    has to hold it.
    """
    return [
        shape.name
        for part in spec.chain.searched
        for shape, coordinate in zip(part.shapes, part.coordinates, strict=True)
        if shape.link is IDENTITY and not coordinate.thresholds
    ]
