"""Kaplan-Meier and Turnbull estimates, from lifelines."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..data.response import Response
from ..imports import load


# The decorator also undoes the change that lifelines makes to how NumPy treats errors.
@np.errstate(all="ignore")
def survival_curve(response: Response) -> pd.Series | None:
    """Return survival just after each time, named for its method.

    lifelines has no estimate under right truncation, or for intervals with delayed entry.
    """
    response = response.take((response.counts > 0) & (response.failed | (response.lower > 0)))
    fitter = load("lifelines").KaplanMeierFitter()
    if response.is_right_censored:
        # lifelines objects to fractional weights, for the sake of a variance that is not used here.
        weights = response.weights
        if weights is not None and np.any(weights % 1):
            weights = np.ceil(weights / weights.max() * 1e6)
        fitter.fit(response.lower, response.failed, entry=response.entry, weights=weights)
        return fitter.survival_function_.iloc[:, 0].rename("Kaplan-Meier")
    if response.entry is not None or response.rtrunc is not None:
        return None
    # lifelines' intervals include their lower end, which a lifetime here exceeds.
    lower = np.where(response.exact, response.lower, np.nextafter(response.lower, np.inf))
    pooled = pd.Series(response.counts).groupby([lower, response.upper]).sum()
    bounds = [pooled.index.get_level_values(i).to_numpy() for i in (0, 1)]
    mass, cells = load("lifelines.fitters.npmle").npmle(
        *bounds, weights=pooled.to_numpy(), tol=1e-6
    )
    ends = np.array([cell.right for cell in cells])
    curve = pd.Series(np.r_[1.0, 1 - np.cumsum(mass)], index=np.r_[0.0, ends], name="Turnbull")
    return curve[np.isfinite(curve.index)].clip(lower=0.0)
