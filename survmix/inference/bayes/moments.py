"""Which posterior means exist. Draws cannot tell, so it is read from the density at the edges."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...errors import ParameterError
from ...likelihood.fitter import Fitter
from ...likelihood.scores import ReportedLikelihood
from ...numerics.arrays import Array
from .posterior import Model

#: How far from the posterior's bulk a parameter is followed, on its link scale.
_FAR = np.array([40.0, 80.0])
#: An integrand that falls by less than this between the two points has an infinite integral.
_FLAT = 0.2
#: How far the log density of a default prior falls when a distant link value doubles.
_RUNNING_OFF = 5 * np.log(2)
#: A log-likelihood that is this far down at the nearer point is falling faster than any power.
_VANISHED = 2000.0


class Edges:
    """The posterior density of one positive parameter's link value, far towards 0 and infinity.

    It is the prior times the likelihood, along whichever of two paths it falls more slowly: with
    the other parameters where they are, or with them refitted, which finds any ridge. Its own
    default prior falls only as a power of the link value, and so counts as flat.
    """

    def __init__(self, model: Model, centre: Array, position: int) -> None:
        self._model, self._position = model, position
        self._centre, self._parameter = model.spec.linked(centre), model.spec.parameters[position]
        self._falls: dict[tuple[str, int], float] = {}

    def has_mean(self, log_function: Callable[[Array], Array]) -> bool:
        """Return whether the function with this log has a finite posterior mean."""
        with np.errstate(all="ignore"):
            ends = self._parameter.link.forward(np.array(self._parameter.canonical))
            return all(self._converges(log_function, int(np.sign(x))) for x in ends[np.isinf(ends)])

    def _converges(self, log_function: Callable[[Array], Array], side: int) -> bool:
        near, far = log_function(self._parameter.link.inverse(self._line(side)[:, self._position]))
        if not far - near > _FLAT / 10:
            return True
        # The costly path is taken last, and only if the others leave the question open.
        needed = far - near + _FLAT
        if self._fall(self._own_prior, side) > needed:
            return True
        return all(self._fall(path, side) > needed for path in (self._straight, self._refitted))

    def _fall(self, path: Callable[[int], float], side: int) -> float:
        if (key := (path.__name__, side)) not in self._falls:
            self._falls[key] = path(side)
        return self._falls[key]

    def _line(self, side: int) -> Array:
        """Return the two far points, as link values of the reported parameters."""
        linked = np.tile(self._centre, (2, 1))
        linked[:, self._position] += side * _FAR
        return linked

    def _own_prior(self, side: int) -> float:
        own = (x for x in self._model.priors if x.position == self._position)
        return sum((_drop(prior.log_density(self._line(side))) for prior in own), 0.0)

    def _priors(self, linked: Array) -> float:
        """Return how far the given priors fall. One that stays at a limit does not count."""
        moved = (x for x in self._model.priors if np.ptp(linked[:, x.position]) > 1e-6 or x.per)
        return sum((max(_drop(prior.log_density(linked)), 0.0) for prior in moved), 0.0)

    @cached_property
    def _likelihood(self) -> Callable[[Array], float]:
        spec = self._model.spec
        likelihood = ReportedLikelihood(spec, self._model.data)

        def at(linked: Array) -> float:
            try:
                return likelihood.total(spec.unlink(linked), 0)[0]
            except ParameterError:
                return -np.inf

        return at

    def _straight(self, side: int) -> float:
        line = self._line(side)
        return _drop(np.array([self._likelihood(x) for x in line])) + self._priors(line)

    def _refitted(self, side: int) -> float:
        spec, data, _, fixed = self._model
        floor, found = self._likelihood(self._centre) - _VANISHED, []
        for value in self._parameter.link.inverse(self._line(side)[:, self._position]):
            try:
                found.append(Fitter(spec, data, {**fixed, self._parameter.name: value}).fit())
            except ParameterError:
                return np.inf
            if not found[-1].llf[0] > floor:
                return np.inf
        linked = spec.linked(np.concatenate([fits.working for fits in found]))
        fall = _drop(np.concatenate([fits.llf for fits in found])) + self._priors(linked)
        # The default prior of another parameter that runs off along the ridge counts too.
        runs_off = self._model.free & (np.ptp(linked, axis=0) > 1)
        runs_off[[self._position, *(prior.position for prior in self._model.priors)]] = False
        return fall + float(_RUNNING_OFF * runs_off.any())


def _drop(log_density: Array) -> float:
    """Return how far a log density falls from one point to the next."""
    near, far = log_density
    return float(near - far) if np.isfinite(log_density).all() else np.inf
