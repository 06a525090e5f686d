"""The estimate of survival that assumes no family, under any censoring and truncation."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..data.response import Response
from ..errors import ConvergenceWarning, warn
from ..numerics.arrays import Array, ArrayLike
from .innermost import Masses, find_masses
from .risk import RiskSet, informative, risk_set


@dataclass(frozen=True, eq=False)
class SurvivalCurve:
    """A step function, conditional on survival to `start` and on the last right truncation.

    Attributes
    ----------
    method : str
        "Kaplan-Meier", "Lynden-Bell" (exact times under right truncation) or "Turnbull".
    left, times : numpy.ndarray
        Each step falls somewhere in its innermost interval (left, time], or at a time that equals
        both. The data do not say where, and the curve takes it at the end.
    hazards : numpy.ndarray
        The share of the survivors that fails in each step.
    start, end : float
        The range observed.
    unidentified : numpy.ndarray
        A row (from, to) for each stretch of that range about which the data say nothing, because
        a risk set is empty. Later values assume that nobody failed in it, or are 0 if the last
        unit at risk failed. `given` restarts the curve beyond it.
    converged : bool
        Whether the conditions for a maximum of the likelihood hold.
    risk : RiskSet
        The weight under observation.
    """

    method: str
    left: Array
    times: Array
    hazards: Array
    start: float
    end: float
    unidentified: Array
    converged: bool
    risk: RiskSet

    @property
    def survival(self) -> Array:
        """Survival just after each step."""
        return np.cumprod(1 - self.hazards)

    @property
    def masses(self) -> Array:
        """The height of each step."""
        return np.asarray(self.hazards * np.concatenate([[1.0], self.survival])[:-1])

    @property
    def censored(self) -> Array:
        """The distinct times at which follow-up ended without a failure."""
        return self.risk.ages[(self.risk.censored > 0) & (self.risk.ages > self.start)]

    def at(self, times: ArrayLike) -> Array:
        """Return survival just after each time. Past `end` it keeps its last value."""
        place = np.searchsorted(self.times, np.asarray(times, dtype=float), "right")
        return np.asarray(np.concatenate([[1.0], self.survival])[place])

    def at_risk(self, times: ArrayLike) -> Array:
        """Return the weight that has entered, and is neither censored nor known to have failed."""
        return self.risk.at(times)

    def given(self, age: float) -> SurvivalCurve:
        """Return the curve of those who survive to an age."""
        age, later = max(age, self.start), self.times > age
        gaps = self.risk.gaps()
        masses = Masses(self.left[later], self.times[later], self.hazards[later], self.converged)
        return replace(
            self,
            left=np.maximum(masses.left, age),
            times=masses.right,
            hazards=masses.hazards,
            start=age,
            unidentified=_unidentified(np.maximum(gaps[gaps[:, 1] > age], age), masses, self.end),
        )

    def to_series(self) -> pd.Series:
        """Return survival at the start, after each step and at the end, named for the method."""
        ages = np.unique(np.concatenate([[self.start], self.times, [self.end]]))
        return pd.Series(self.at(ages), index=pd.Index(ages, name="time"), name=self.method)


def survival_curve(response: Response) -> SurvivalCurve:
    """Return the nonparametric maximum likelihood estimate of survival."""
    rows = informative(response)
    masses, risk = find_masses(rows), risk_set(rows)
    if not masses.converged:
        warn(
            "The nonparametric curve did not reach a maximum of the likelihood. With truncation on "
            "both sides there may be none, if the rows' windows overlap too little.",
            ConvergenceWarning,
        )
    start, end, gaps = float(risk.ages[0]), float(risk.ages[-1]), risk.gaps()
    if rows.rtrunc is not None:
        gaps = np.vstack([_lost_to_right_truncation(rows.rtrunc, masses, start), gaps])
    unidentified = _unidentified(gaps, masses, end)
    return SurvivalCurve(
        _method(rows), *masses[:3], start, end, unidentified, masses.converged, risk
    )


def _method(rows: Response) -> str:
    if rows.is_right_censored:
        return "Kaplan-Meier"
    return "Lynden-Bell" if rows.entry is None and rows.exact.all() else "Turnbull"


def _unidentified(gaps: Array, masses: Masses, end: float) -> Array:
    """Add to the gaps all that follows a fall to 0 before the end of observation."""
    falls = masses.right[masses.hazards > 1 - 1e-9]
    # An interval may reach past the last step, but then no later step is lost.
    if not len(falls) or (falls[0] == masses.right[-1] and not (gaps[:, 0] >= falls[0]).any()):
        return gaps
    return np.vstack([gaps[gaps[:, 0] < falls[0]], [falls[0], end]])


def _lost_to_right_truncation(limits: Array, masses: Masses, start: float) -> Array:
    """Return the stretch whose failures get no mass, as none could have been seen any later."""
    failing = np.concatenate([[0.0], 1 - np.cumprod(1 - masses.hazards)])
    is_lost = failing[np.searchsorted(masses.right, limits, "right")] < 1e-5
    lost = limits[is_lost & (limits < np.inf)]
    return np.array([[start, lost.max()]]) if len(lost) else np.empty((0, 2))
