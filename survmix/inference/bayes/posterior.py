"""The log posterior density, in coordinates that suit a sampler."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...data.observations import LOCATION, Observations
from ...families.clocks import LINEAR
from ...families.law import Law
from ...families.records import SIGMA
from ...likelihood.fitter import Fitter
from ...likelihood.specification import Specification
from ...likelihood.spline_space import space_of
from ...likelihood.starts import Pilot
from ...numerics.arrays import Array, Mask, Numbers
from ...numerics.special import log1mexp, log_cdf_from
from .default_priors import DefaultPriors
from .priors import Prior


class Model(NamedTuple):
    """What a worker needs to rebuild the posterior."""

    spec: Specification
    data: Observations
    priors: Sequence[Prior]
    fixed: Mapping[str, float]

    @property
    def free(self) -> Mask:
        """Which reported parameters are sampled."""
        return ~np.isin(self.spec.names, self.spec.held(self.fixed))


class Posterior:
    """The log posterior density of points, up to a constant.

    In a point the intercept and log sigma are replaced by the midpoint of two quantiles inside the
    data and the log of their distance. The data pin those down whatever the shapes are, and the
    change has a Jacobian of one. A shape's link value is replaced by its asinh, which draws in
    the long tail that it has where the likelihood levels off.

    A given prior is on the reported parameter and a default one on the working entry. Each reported
    parameter depends on its own entry and on later ones only, so the two kinds combine and every
    given prior is the parameter's marginal one.
    """

    def __init__(self, model: Model) -> None:
        spec, self._given = model.spec, model.priors
        self.fitter = Fitter(spec, model.data, model.fixed)
        likelihood = self.fitter.likelihood
        self.space = space_of(likelihood, spec.chain, placed=False)
        constants = self.space.constants
        self._shapes = [constants[x.name] for x in spec.shapes if x.name in constants]
        is_default = model.free
        is_default[[prior.position for prior in model.priors]] = False
        self._default = DefaultPriors(spec, self.fitter.data, spec.positions[is_default])
        with np.errstate(divide="ignore"):
            _, late, _, early = Pilot(likelihood, {}).points(np.array([0.2]))
        #: The log cumulative hazards of the two quantiles, among those who fail.
        self._levels = np.array([late[0], np.minimum(early[0], late[0] - 0.5)])

    def _span(self, params: Array) -> tuple[Array, Array]:
        """Return the midpoint of the two quantiles of z, and the log of their distance."""
        space, chain = self.space, self.space.chain
        if chain.clock != LINEAR:
            return np.zeros(len(params)), np.zeros(len(params))
        links = {name: space.likelihood.predictors[name].link for name in chain.names}
        law = Law(chain, {name: x.inverse(space.level(name, params)) for name, x in links.items()})
        levels = self._levels
        if any(part.total is not None for part in chain.parts):
            levels = np.log(-log1mexp(-log_cdf_from(levels) - log1mexp(law.total)))
        late, early = law.solve_z(levels)
        return (late + early) / 2, np.log(late - early)

    def _move(self, x: Array, sign: int, middle: Array, log_width: Array) -> Array:
        """Put the quantiles in place of the location and sigma, or back if `sign` is -1."""
        constants, moved = self.space.constants, x.copy()
        if self.space.chain.clock != LINEAR:
            return moved
        log_sigma: Numbers = self.space.likelihood.predictors[SIGMA.name].mean_offset
        if SIGMA.name in constants:
            moved[:, constants[SIGMA.name]] += sign * log_width
            log_sigma += (x if sign > 0 else moved)[:, constants[SIGMA.name]]
        if LOCATION in constants:
            moved[:, constants[LOCATION]] += sign * np.exp(log_sigma) * middle
        return moved

    def points(self, params: Array) -> Array:
        """Return the points of the problem's parameter vectors."""
        x = self._move(params, 1, *self._span(params))
        x[:, self._shapes] = np.arcsinh(x[:, self._shapes])
        return x

    def _unfold(self, x: Array) -> tuple[Array, Array, Array]:
        """Return the problem's parameter vectors, with their `_span`."""
        x = x.copy()
        x[:, self._shapes] = np.sinh(x[:, self._shapes])
        span = self._span(x)
        return self._move(x, -1, *span), *span

    def params(self, x: Array) -> Array:
        """Return the problem's parameter vectors."""
        return self._unfold(x)[0]

    def working(self, params: Array) -> Array:
        """Return the working vectors of the problem's parameter vectors."""
        return self.fitter.working(self.space, None, params)[0]

    def __call__(self, x: Array) -> Array:
        """Return the log density of each point."""
        space, total = self.space, np.full(len(x), -np.inf)
        with np.errstate(all="ignore"):
            params, middle, log_width = self._unfold(x)
            prior = self._log_prior(params, middle, log_width)
            prior += np.log(np.cosh(x[:, self._shapes])).sum(axis=1)
            is_inside = ((params >= space.box.low) & (params <= space.box.high)).all(axis=1)
            allowed = np.isfinite(prior) & is_inside & space.allows(params)
            if allowed.any():
                found = space.likelihood.evaluate(space.chain, params[allowed], order=0)[0]
                total[allowed] = prior[allowed] + found
        return np.where(np.isfinite(total), total, -np.inf)

    def _log_prior(self, params: Array, middle: Array, log_width: Array) -> Array:
        spec, working = self.fitter.spec, self.working(params)
        if spec.chain.baseline.shapes:
            # The shapes of a baseline carry its bulk far from its location, and change its width.
            log_width = log_width - np.log(np.ptp(self._levels))
            total = self._default(self.working(self._move(params, 1, middle, log_width)))
        else:
            total = self._default(working)
        if self._given:
            linked, slopes = spec.linked(working), spec.log_own_slopes(working)
            for prior in self._given:
                total += prior.log_density(linked) + slopes[:, prior.position]
        return total
