"""A family as the definition of a distribution."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..families.family import Family, Law
from ..families.scales import SCALES
from .definitions import Definition, at_ends


class FamilyDefinition(Definition):
    """A family's law of time, or with `of_log` that of log time.

    `scale` names the parameters that stand for the location and sigma.
    """

    far = 28.0

    def __init__(self, family: Family, scale: str, of_log: bool = False) -> None:
        self.family, self._scale, self._of_log = family, scale, of_log
        known = {p.name: p for p in (*family.generator.shapes, *SCALES[scale].parameters)}
        self.parameters = tuple(known[name] for name in family.order(scale))
        self.support = (-np.inf if of_log else 0.0, np.inf)

    def _law(self, params: tuple) -> Law:
        named = dict(zip((p.name for p in self.parameters), params, strict=True))
        scale = SCALES[self._scale]
        location, log_sigma = scale.read(*(named[name] for name in scale.names))
        shapes = tuple(named[name] for name in self.family.generator.names)
        return Law(self.family, location, np.exp(log_sigma), shapes)

    def at(self, term: str, x: np.ndarray, *params: Any) -> np.ndarray:
        """Return one of the `Terms`."""
        law = self._law(params)
        if not self._of_log:
            return law.at(term, np.maximum(x, 0.0))
        found = self.family.at(term, (x - law.location) / law.sigma, law.shapes)
        return at_ends(term, x, self.support, found - (term == "log_hazard") * np.log(law.sigma))

    def solve(self, log_cumhaz: np.ndarray, *params: Any) -> np.ndarray:
        """Return the point at which the log cumulative hazard takes the given values."""
        log_time = self._law(params).log_time(log_cumhaz)
        return log_time if self._of_log else np.exp(log_time)

    def solve_log(self, log_cumhaz: np.ndarray, *params: Any) -> tuple[Any, np.ndarray]:
        """Return the sign of `solve` and the log of its size, which does not overflow."""
        if self._of_log:
            return super().solve_log(log_cumhaz, *params)
        return np.ones_like(log_cumhaz), self._law(params).log_time(log_cumhaz)
