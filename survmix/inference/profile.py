"""Profile likelihood: the best regular fit with one parameter held."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import optimize, special

from ..data.observations import Observations
from ..errors import ParameterError, check_choice
from ..likelihood.estimate import Estimate
from ..likelihood.fitter import Fitter
from ..likelihood.thinning import pool

# Link values to try on the way in from an edge, or on to one.
_RUNGS = np.array([1.5, 3, 5, 8, 12, 25, 60, 200, 700])
_LADDER = np.r_[-_RUNGS[::-1], 0, _RUNGS]
_GROWTH = 1.6 ** np.arange(30)


class Profiler:
    """The profile log-likelihood of one reported parameter, as a function of its link value."""

    def __init__(self, estimate: Estimate, data: Observations, name: str) -> None:
        spec = estimate.spec
        check_choice("parameter", name, spec.names)
        if name in estimate.fixed:
            raise ParameterError(f"{name} was fixed, so it has no profile. Fit it freely first.")
        self.estimate, self.data, self.position = estimate, pool(data), spec.names.index(name)
        self.parameter = parameter = spec.parameters[self.position]
        with np.errstate(divide="ignore"):
            self.ends = parameter.link.forward(np.array(parameter.canonical))
        # How far a link value can go before the parameter rounds to an end of its range.
        top = 25 if parameter.canonical[1] == 1 else 700
        self._reach = self.ends if parameter.valid[0] < 0 else np.clip(self.ends, -700, top)
        self._centre = self._link(estimate.params)
        spread = float(np.linalg.norm(estimate.linked_root[self.position]))
        #: The size of a first step, or None where the standard error is no guide.
        self._step = spread if spread < 3 else None
        if parameter.valid[0] < 0:
            self._step = spread if spread < np.inf else 1.0
        # A corner redefines the intercept and sigma, so for them it is a model of its own.
        corner = next((x for x in spec.family.limits if x.diverges), None)
        self._at_infinity = spec.pooled(estimate.working, corner)
        redefined = self._at_infinity != spec.reported(estimate.working)
        self._corner = corner if redefined[self.position] else None
        self._known: dict[float, float] = {}

    def _link(self, params: Any) -> float:
        with np.errstate(divide="ignore"):
            return float(np.clip(self.parameter.link.forward(params[self.position]), *self._reach))

    def __call__(self, linked: float) -> float:
        """Return the profile log-likelihood."""
        if linked not in self._known:
            estimate, corner = self.estimate, self._corner
            held = {self.parameter.name: float(self.parameter.link.inverse(linked))}
            fixed, at_corner = estimate.fixed | held, corner and estimate.limit is corner
            spec = estimate.spec if at_corner else estimate.spec.holding(fixed)
            fitter = Fitter(spec, self.data, fixed)
            if at_corner:
                found = fitter.search(only=corner)
            else:
                found = fitter.search(spec.adopt(estimate.spec, estimate.working))
                found = [x for x in found if not (corner and x.limit and x.limit.diverges)]
            self._known[linked] = float(np.fmax(fitter.finish(found).llf[0], -1e300))
        return self._known[linked]

    def _inside(self, cut: float) -> tuple[list[float], set[int]]:
        """Return link values that are known to be above the cut-off, and the sides without end."""
        estimate, corner, family = self.estimate, self._corner, self.estimate.spec.family
        values, endless = [self._centre], set()
        if self.parameter.name in estimate.infinite:
            endless.add(int(np.sign(estimate.infinite[self.parameter.name])))
        for x in estimate.candidates:
            if x.llf < cut or x.spike or (corner and estimate.limit is corner):
                continue
            if corner and x.limit == family.limit_name(corner):
                endless.add(1 if self._at_infinity[self.position] == np.inf else -1)
            else:
                values.append(self._link(x.params))
        return values, endless

    def _outward(self, start: float, side: int) -> Iterator[float]:
        end = self._reach[(side + 1) // 2]
        steps = _LADDER[::side] if self._step is None else start + side * self._step * _GROWTH
        yield from (float(x) for x in steps if side * start < side * x < side * end)
        if np.isfinite(end) and end != start:
            yield float(end)

    def cut(self, alpha: float) -> float:
        """Return the log-likelihood at the ends of the interval."""
        return self.estimate.llf - special.chdtri(1, alpha) / 2

    def limits(self, alpha: float) -> np.ndarray:
        """Return the link values at which the profile falls below its cut-off, or the range's ends.

        Each side starts from the furthest regular maximum or limit that is above the cut-off.
        """
        cut, found = self.cut(alpha), self.ends.copy()
        inside, endless = self._inside(cut)
        for side in {-1, 1} - endless:
            last = side * max(side * x for x in inside)
            self._known[last] = max(self(last), cut)
            for step in self._outward(last, side):
                if self(step) < cut:
                    close = 1e-6 * min(abs(step - last), 1.0)
                    root = optimize.brentq(lambda x: self(x) - cut, last, step, xtol=close)
                    found[(side + 1) // 2] = root
                    break
                last = step
        return found

    def grid(self, limits: np.ndarray, count: int) -> np.ndarray:
        """Return link values that cover the interval and a little more."""
        centre, span = self._centre, limits[np.isfinite(limits)].tolist()
        if len(span) < 2:
            span += [-12, 12] if self._step is None else [centre + k * self._step for k in (-4, 4)]
        margin = 0.25 * np.ptp(span) or 4.0
        low, high = np.clip([min(span) - margin, max(span) + margin], *self._reach)
        return np.union1d(np.linspace(low, high, count), [centre] if low <= centre <= high else [])
