"""Priors on reported parameters, and the log posterior."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..data.observations import LOCATION, Observations
from ..errors import ParameterError, check_choice, listing, warn
from ..families.chain import Chain
from ..families.law import Law
from ..families.records import SIGMA
from ..likelihood.fitter import Fitter
from ..likelihood.specification import Specification
from ..likelihood.spline_space import space_of
from ..likelihood.starts import Pilot

#: The default priors are Student's t with these degrees of freedom.
_DEGREES = 4


def check_priors(
    spec: Specification, priors: Mapping[str, Any], fixed: Mapping[str, float]
) -> None:
    """Refuse priors that cannot be used, and warn of nearly improper ones."""
    vague = []
    for name, prior in priors.items():
        check_choice("parameter", name, [x for x in spec.names if x not in fixed])
        if not all(hasattr(prior, method) for method in ("dist", "logpdf")):
            raise ParameterError(
                f"The prior of {name} must be a frozen continuous law, such as "
                "scipy.stats.gamma(2)."
            )
        parameter = spec.parameters[spec.names.index(name)]
        low, high = prior.cdf(np.array(parameter.canonical))
        if not high > low:
            raise ParameterError(
                f"The prior of {name} has no mass in {list(parameter.canonical)}, where the "
                "parameter lies."
            )
        if parameter.valid[0] == 0:
            with np.errstate(over="ignore"):
                near = prior.cdf(
                    parameter.link.inverse(
                        np.array([-100.0, 30.0 if parameter.canonical[1] == 1 else 100.0])
                    )
                )
            if near[0] - low + high - near[1] > 0.5 * (high - low):
                vague.append(name)
    if vague:
        warn(
            f"The priors of {listing(vague)} are nearly improper: most of their mass is within "
            "rounding of an end of the range. Where the likelihood stays positive at an edge, the "
            "posterior piles up there too, whatever the data say. A chain that stays near the "
            "mode has not converged, and its intervals are too narrow. Use the default priors, or "
            "ones such as gamma(1) and beta(1, 1)."
        )


def default_priors(spec: Specification, data: Observations) -> tuple[np.ndarray, np.ndarray]:
    """Return the centre and scale of each working entry's default prior.

    They follow the mean and spread of log time and the spread of each column, so units do not
    matter.
    """
    times = data.response.typical
    seen = times > 0
    weights = data.response.counts[seen]

    def moments(values: np.ndarray) -> tuple[Any, Any]:
        mean = np.average(values, axis=0, weights=weights)
        return mean, np.sqrt(np.average((values - mean) ** 2, axis=0, weights=weights))

    offset = 0.0 if data.covariates.offset is None else data.covariates.offset[seen]
    mean, spread = moments(np.log(times[seen]) - offset)
    spread = float(spread) or 1.0
    level = {LOCATION: (mean, 5 * spread, 2.5 * spread), SIGMA.name: (np.log(spread), 1.5, 1.0)}
    centre, scale = np.zeros(spec.size), np.empty(spec.size)
    for name, part in spec.slices.items():
        middle, width, slope = level.get(name, (0.0, 2.5, 1.0))
        if spec.is_constant(name):
            centre[part], scale[part] = middle, width
            continue
        matrix = data.covariates.matrices[name][seen] - spec.columns[name].centre
        # The coefficients that add one to every row, if any do, carry the level.
        ones = np.linalg.lstsq(matrix, np.ones(len(matrix)))[0]
        carries = (
            np.arange(len(ones)) == 0
            if spec.columns[name].has_intercept
            else np.abs(ones - 1) < 1e-6
        )
        with np.errstate(divide="ignore"):
            centre[part], scale[part] = (
                carries * middle,
                np.where(carries, width, slope / moments(matrix)[1]),
            )
    return centre, scale


class Posterior:
    """The log posterior density, up to a constant, in coordinates that suit a sampler.

    The intercept and log sigma are replaced by the midpoint of two quantiles inside the data and
    the log of their distance. The data pin those down whatever the shapes are, and the change has
    a Jacobian of one.

    A given prior is on the reported parameter and a default one on the working entry. Each reported
    parameter depends on its own entry and on later ones only, so the two kinds combine and every
    given prior is the parameter's marginal one.
    """

    def __init__(
        self,
        spec: Specification,
        data: Observations,
        priors: Mapping[str, Any],
        fixed: Mapping[str, float],
    ) -> None:
        self.fitter = Fitter(spec, data, fixed)
        likelihood = self.fitter.likelihood
        self.space = space_of(likelihood, spec.chain, placed=False)
        self._given = [(spec.names.index(name), prior) for name, prior in priors.items()]
        self._default = spec.positions[~np.isin(spec.names, [*priors, *fixed])]
        self._centre, self._scale = (
            x[self._default] for x in default_priors(spec, self.fitter.data)
        )
        with np.errstate(divide="ignore"):
            _, late, _, early = Pilot(likelihood, {}).points(np.array([0.2]))
        self._levels = np.array([late[0], np.minimum(early[0], late[0] - 0.5)])

    def move(self, x: np.ndarray, to_params: bool = True) -> np.ndarray:
        """Turn points into the problem's parameter vectors, or those into points."""
        likelihood, constants, moved = self.space.likelihood, self.space.constants, x.copy()
        chain = self.space.chain
        if chain.baseline.total is not None or SIGMA.name not in chain.names:
            return moved
        # A cure would put the quantiles at infinity, so they are those of the law before it.
        latent = Chain(chain.baseline, (chain.generator, *filter(None, [chain.effect])))
        values = {
            name: likelihood.predictors[name].link.inverse(self.space.level(name, x))
            for name in latent.names
        }
        late, early = Law(latent, values).solve_z(self._levels)
        sign, log_sigma = -1 if to_params else 1, np.mean(likelihood.predictors[SIGMA.name].offset)
        if SIGMA.name in constants:
            moved[:, constants[SIGMA.name]] += sign * np.log(late - early)
            log_sigma += (moved if to_params else x)[:, constants[SIGMA.name]]
        if LOCATION in constants:
            moved[:, constants[LOCATION]] += sign * np.exp(log_sigma) * (late + early) / 2
        return moved

    def working(self, params: np.ndarray) -> np.ndarray:
        """Return the working vectors of the problem's parameter vectors."""
        return self.fitter.working(self.space, None, params)[0]

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """Return the log density of each point."""
        spec, space = self.fitter.spec, self.space
        with np.errstate(all="ignore"):
            params = self.move(x)
            working = self.working(params)
            total = space.likelihood.evaluate(space.chain, params, order=0)[0]
            standard = (working[:, self._default] - self._centre) / self._scale
            total -= (_DEGREES + 1) / 2 * np.log1p(standard**2 / _DEGREES).sum(axis=1)
            if self._given:
                reported, slopes = spec.reported(working), spec.log_own_slopes(working)
                for i, prior in self._given:
                    total += prior.logpdf(reported[:, i]) + slopes[:, i]
        allowed = np.isfinite(total) & ((x >= space.box.low) & (x <= space.box.high)).all(axis=1)
        return np.where(allowed & space.allows(params), total, -np.inf)
