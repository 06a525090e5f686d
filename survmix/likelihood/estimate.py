"""One sample's estimate, with everything that is known about its quality."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ..data.centre import mean_row
from ..data.observations import LOCATION, Observations
from ..data.weights import per_unit
from ..errors import NoEstimateError
from ..families.chain import Limit
from ..families.clocks import Spline
from ..families.cure import CURES
from ..families.records import IDENTITY
from ..numerics.arrays import Array
from ..numerics.newton import Status
from . import existence
from .fitter import Fits, Fitter
from .search import Found, choose
from .specification import Specification


class Candidate(NamedTuple):
    """A maximum, limit or spike that the search met."""

    llf: float
    limit: str | None
    spike: bool
    selected: bool
    converged: bool
    late_failures: float
    params: list[float]


def axes_of(root: Array) -> Array:
    """Return the axes of a covariance as rows, from its root. Those of no length are left out."""
    return np.asarray(root.T[root.any(axis=0)])


@dataclass(frozen=True)
class Estimate:
    """A fitted parameter vector. See `Fits` for the first fields.

    `infinite` names the coefficients that have no finite estimate, with their directions.
    `is_restrained` says that a spline was held back from a survival that rises.
    `pending` is the share of those who are not cured that outlives the follow-up.
    """

    spec: Specification
    working: Array
    root: Array
    llf: float
    limit_index: int
    status: Status
    fixed: dict[str, float] = field(default_factory=dict)
    infinite: dict[str, float] = field(default_factory=dict)
    candidates: Sequence[Candidate] = ()
    is_restrained: bool = False
    pending: float = 0.0

    @classmethod
    def of(cls, spec: Specification, fits: Fits, i: int) -> Estimate:
        """Return the estimate of one replicate."""
        found = fits.working[i], fits.root[i], float(fits.llf[i]), int(fits.limit[i])
        return cls(spec, *found, Status(fits.status[i]))

    @property
    def limit(self) -> Limit | None:
        """The limit that the estimate lies on."""
        return None if self.limit_index < 0 else self.spec.family.limits[self.limit_index]

    @property
    def converged(self) -> bool:
        """Whether this is a finite maximum."""
        return self.status == Status.MAXIMUM and not self.infinite

    @property
    def has_threshold(self) -> bool:
        """Whether the law has as good as reached one whose support ends, named or not."""
        if self.limit is not None and self.limit.threshold is not None:
            return True
        return self.status == Status.EDGE and not self.root[self.spec.blocks[LOCATION].part].any()

    @property
    def free(self) -> int:
        """The number of parameters that were not fixed. Pinned ones count."""
        return self.spec.size - len(self.fixed)

    @property
    def params(self) -> Array:
        """The reported parameters."""
        params = self.spec.reported(self.working)
        for name in self.fixed.keys() & self.spec.names:
            params[self.spec.names.index(name)] = self.fixed[name]
        return params

    @property
    def linked_root(self) -> Array:
        """A square root of the covariance on the link scales. Rows without a variance are NaN."""
        root = self.spec.linked_root(self.working, self.root)
        named = [name in self.fixed or name in self.infinite for name in self.spec.names]
        lacking = np.logical_or(~root.any(axis=1), named)
        return np.where(lacking[:, None], np.nan, root)

    @property
    def slopes(self) -> Array:
        """The derivative of each reported parameter by its link value."""
        linked = self.spec.linked(self.working)
        return np.exp(
            [p.link.log_slope(x) for p, x in zip(self.spec.parameters, linked, strict=True)]
        )

    def llf_without(self, name: str) -> float:
        """Return the log-likelihood of the best regular fit with a parameter at zero, or NaN."""
        position = self.spec.names.index(name)
        found = (x.llf for x in self.candidates if not x.params[position] and not x.spike)
        return max(found, default=np.nan)

    def reweighted(self, factor: float) -> Estimate:
        """Return the estimate as it is when every weight is multiplied by a factor."""
        candidates = [x._replace(llf=x.llf * factor) for x in self.candidates]
        root = self.root / math.sqrt(factor)
        return replace(self, root=root, llf=self.llf * factor, candidates=candidates)

    def interval(self, alpha: float) -> Array:
        """Return Wald limits, taken on the link scales so that they stay in range."""
        half = -special.ndtri(alpha / 2) * np.linalg.norm(self.linked_root, axis=1)
        ends = self.spec.unlink(self.spec.linked(self.working) + np.outer([-1, 1], half))
        low, high = np.transpose([p.canonical for p in self.spec.parameters])
        ends = np.clip(ends, np.where(self.params < low, -np.inf, low), high)
        ends[:, np.isin(self.spec.names, list(self.infinite))] = [[-np.inf], [np.inf]]
        return ends.T

    def delta(self, function: Callable[[Array], Array]) -> tuple[Array, Array]:
        """Return a function of the working vector, and its standard error.

        Differences run along the covariance's own axes, so no large terms have to cancel.
        """
        value = np.asarray(function(self.working), dtype=float)
        variance = np.zeros(value.shape)
        levels = [part.start for part in self.spec.slices.values()][1:]
        # A step of one is large on a link scale, but not for a large shape that has no link.
        links = [self.spec.chain.links[name] for name in self.spec.slices][1:]
        sizes = np.where([x is IDENTITY for x in links], np.abs(self.working[levels]), 1.0)
        with np.errstate(invalid="ignore", over="ignore"):
            for axis in axes_of(self.root):
                step = 1e-4 / max(
                    1.0,
                    np.abs(axis[levels] / np.maximum(sizes, 1.0)).max(initial=0.0),
                    1e-2 * np.abs(axis[:1]).max(initial=0.0),
                )
                up, down = (function(self.working + sign * step * axis) for sign in (1, -1))
                variance += np.where(up == down, 0.0, np.subtract(up, down) / (2 * step)) ** 2
        return value, np.sqrt(variance)


def estimate(
    spec: Specification,
    data: Observations,
    fixed: Mapping[str, float] | None = None,
    start: Array | None = None,
) -> Estimate:
    """Fit one sample. `start` is a working vector to climb from as well."""
    fixed = spec.own_names(fixed or {})
    whole = spec.holding(fixed)
    spec, start = whole, None if start is None else whole.adopt(spec, start)
    spec.constraints(fixed)
    data, unit = per_unit(data)
    existence.check(spec, data.response, len(fixed))
    fitter = Fitter(spec, data, fixed)
    found = fitter.search(start)
    fits = fitter.finish(found)
    if fits.status[0] == Status.DROPPED:
        raise NoEstimateError(
            "The likelihood is zero or undefined wherever the search went. Check the values in "
            "`fixed`, and the data for times that are wildly off."
        )
    infinite = existence.infinite_coefficients(fitter)
    result = replace(
        Estimate.of(spec, fits, 0),
        fixed=fixed,
        infinite=infinite,
        candidates=_candidates(fitter, found, fits),
        is_restrained=_is_restrained(fitter, fits.working[0]),
        pending=_pending(fitter, fits.working[0]),
    )
    if existence.lacks_sigma(fitter, result.working, result.converged):
        raise NoEstimateError(
            "Sigma has no estimate: the model can match the failure times or their intervals "
            "exactly, or a stratum has no failures or too few distinct times. Use fewer "
            "covariates or strata."
        )
    return result.reweighted(unit)


def _is_restrained(fitter: Fitter, working: Array) -> bool:
    """Return whether a spline is flat somewhere, as it is only if it would rather turn back."""
    chain = fitter.spec.chain
    if not isinstance(chain.clock, Spline):
        return False
    gammas = chain.timing(fitter.spec.law(working, fitter.data.covariates).values)
    return bool((chain.clock.least_slope(*gammas) * chain.clock.spread(*gammas)).min() < 1e-3)


def _pending(fitter: Fitter, working: Array) -> float:
    """Return the share of the failures to come, in a model with a cure, that follow-up misses."""
    cure, data = CURES.get(fitter.spec.family.options.cure or ""), fitter.data
    if cure is None:
        return 0.0
    law = fitter.spec.law(working, data.covariates)
    last = data.response.recorded.typical.max()
    survival, cured = np.exp(-law.at("cumhaz", last)[0]), np.exp(-law.total[0])
    shares = np.column_stack([np.broadcast_to(x - cured, len(data)) for x in (survival, 1.0)])
    later, ever = mean_row(shares, data.response)
    return float(np.clip(later / ever, 0, 1))


def _candidates(fitter: Fitter, found: Sequence[Found], fits: Fits) -> list[Candidate]:
    """List the distinct ends of the runs, highest first, without those on their way to a limit."""
    spec, ((which,), (run,)) = fitter.spec, choose(found)
    best, listed = float(fits.llf[0]), list[Candidate]()
    working = []
    for i, each in sorted(enumerate(found), key=lambda pair: pair[0] != which):
        runs, chain, spikes = each.runs, each.space.chain, each.is_spike.tolist()
        limit = None if each.limit is None else spec.family.limit_name(each.limit)
        values, ends, others = runs.value.tolist(), runs.status.tolist(), []
        chosen = int(run) if i == which else None
        for j in sorted(range(len(values)), key=lambda j: (j != chosen, -values[j])):
            selected, converged = j == chosen, ends[j] == Status.MAXIMUM
            llf = best if selected else values[j]
            notable = converged or not chain.shapes or llf > best + 1e-3
            # The best fit without a cure or a frailty is what tests of them rest on.
            notable |= len(chain.steps) < len(spec.chain.steps) and not spikes[j]
            new = Candidate(llf, limit, spikes[j], selected, converged, float(each.support[j]), [])
            if selected:
                listed.append(new)
                working.append(fits.working)
            elif notable and math.isfinite(llf) and not _is_repeated(new, listed):
                listed.append(new)
                others.append(j)
        if others:
            working.append(fitter.working(each.space, each.limit, runs.x[others])[0])
    params = spec.reported(np.concatenate(working)).tolist()
    listed = [x._replace(params=values) for x, values in zip(listed, params, strict=True)]
    return sorted(listed, key=lambda candidate: -candidate.llf)


def _is_repeated(new: Candidate, listed: Sequence[Candidate]) -> bool:
    if any(abs(new.llf - x.llf) < 1e-4 and new.limit in (None, x.limit) for x in listed):
        return True
    # Runs that are still climbing stop anywhere, so the highest stands for all.
    return not new.converged and any(not x.converged and x.limit == new.limit for x in listed)
