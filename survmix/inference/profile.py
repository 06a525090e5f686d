"""Profile likelihood: the best regular fit with one parameter held."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import optimize, stats

from ..data.bundle import Observations
from ..errors import ParameterError, check_choice
from ..likelihood.estimate import Estimate
from ..likelihood.estimator import Estimator
from ..likelihood.thinning import pool

# Link values to try on the way in from an edge, or on to one.
_LADDER = np.r_[
    -700.0, -200, -60, -25, -12, -8, -5, -3, -1.5, 0, 1.5, 3, 5, 8, 12, 25, 60, 200, 700
]


class Profiler:
    """The profile log-likelihood of one reported parameter, as a function of its link value."""

    def __init__(self, estimate: Estimate, data: Observations, name: str) -> None:
        layout = estimate.layout
        check_choice("parameter", name, layout.names)
        if name in estimate.fixed:
            raise ParameterError(f"{name} was fixed, so it has no profile. Fit it freely first.")
        self.estimate, self.data, self.position = estimate, pool(data), layout.names.index(name)
        self.parameter = parameter = layout.parameters[self.position]
        with np.errstate(divide="ignore"):
            self.ends = parameter.link.forward(np.array(parameter.canonical))
        #: The link values at which the parameter can still be told from an end of its range.
        self.reach = np.clip(
            self.ends, -700, 25 if parameter.valid[1] == 1 or parameter.canonical[1] == 1 else 700
        )
        if parameter.valid[0] < 0:
            self.reach = self.ends
        self.centre = float(np.clip(layout.linked(estimate.working)[self.position], *self.reach))
        self.spread = float(np.linalg.norm(estimate.linked_root[self.position]))
        # A corner redefines the intercept and sigma, so for them it is a model of its own.
        self._corner = next((x for x in layout.family.limits if x.diverges), None)
        moved = layout.pooled(estimate.working, self._corner) != layout.reported(estimate.working)
        self._is_redefined = bool(moved[self.position])
        self._known: dict[float, float] = {}

    def __call__(self, linked: float) -> float:
        """Return the profile log-likelihood."""
        if linked not in self._known:
            estimate = self.estimate
            fixed = {
                **estimate.fixed,
                self.parameter.name: float(self.parameter.link.inverse(linked)),
            }
            estimator = Estimator(estimate.layout, self.data, fixed)
            if self._is_redefined and estimate.limit is self._corner:
                found = estimator.search(only=self._corner)
            else:
                found = estimator.search(estimate.working)
                found = [x for x in found if not (self._is_redefined and x.limit is self._corner)]
            self._known[linked] = float(
                np.nan_to_num(estimator.finish(found).llf[0], nan=-1e300, neginf=-1e300)
            )
        return self._known[linked]

    def _outward(self, start: float, side: int) -> Iterator[float]:
        end = self.reach[(side + 1) // 2]
        if self.parameter.valid[0] == 0 and not self.spread < 3:
            steps = _LADDER[::side]
        else:
            steps = start + side * (
                self.spread if self.spread < np.inf else 1.0
            ) * 1.6 ** np.arange(30)
        yield from (float(x) for x in steps if side * start < side * x < side * end)
        if np.isfinite(end) and end != start:
            yield float(end)

    def limits(self, alpha: float) -> np.ndarray:
        """Return the link values at which the profile falls below its cut-off, or the range's ends.

        Each side starts from the furthest regular maximum or limit that is above the cut-off.
        """
        estimate, link = self.estimate, self.parameter.link
        cut = estimate.llf - stats.chi2.isf(alpha, 1) / 2
        corner = None if self._corner is None else estimate.layout.family.limit_name(self._corner)
        at_corner = estimate.limit is not None and estimate.limit is self._corner
        inside = [self.centre]
        for x in estimate.candidates:
            comparable = not self._is_redefined or (
                x.limit == corner if at_corner else x.limit != corner or corner is None
            )
            if x.llf >= cut and not x.spike and comparable:
                with np.errstate(divide="ignore"):
                    inside.append(
                        float(np.clip(link.forward(x.params[self.position]), *self.reach))
                    )
        found = self.ends.copy()
        for side, last in ((-1, min(inside)), (1, max(inside))):
            if estimate.infinite.get(self.parameter.name) == side * np.inf:
                continue
            self._known[last] = max(self(last), cut)
            for step in self._outward(last, side):
                if self(step) < cut:
                    tolerance = 1e-6 * min(abs(step - last), 1.0)
                    found[(side + 1) // 2] = optimize.brentq(
                        lambda x: self(x) - cut, last, step, xtol=tolerance
                    )
                    break
                last = step
        return found

    def grid(self, limits: np.ndarray, count: int) -> np.ndarray:
        """Return link values that cover the interval and a little more."""
        seen = (
            [x for x in self._known if abs(x) <= 12]
            if self.parameter.valid[0] == 0 and not self.spread < 3
            else []
        )
        near = (
            [self.centre - 4 * self.spread, self.centre + 4 * self.spread]
            if self.spread < 3 or self.parameter.valid[0] < 0
            else seen
        )
        finite = [x for x in limits if np.isfinite(x)]
        span = (
            finite
            if len(finite) == 2
            else [x for x in (*finite, *near) if np.isfinite(x)] or [-12.0, 12.0]
        )
        low, high = min(span), max(span)
        margin = 0.25 * (high - low) or 4.0
        values = np.linspace(
            max(low - margin, self.reach[0]), min(high + margin, self.reach[1]), count
        )
        return np.union1d(values, [self.centre] if values[0] <= self.centre <= values[-1] else [])
