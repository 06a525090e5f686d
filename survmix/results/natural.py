"""A fit's law in its usual terms."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..inference.fit import Fit
from ..inference.natural import natural
from . import fitted_law


def natural_params(
    fit: Fit, row: object, alpha: float, side: str = "two-sided", form: str = "usual"
) -> pd.DataFrame:
    """Return the parameters of one row's law, with their errors and Wald limits."""
    estimate, covariates = fit.estimate, fitted_law.one_row(fit, row)
    fit.spec.law(estimate.working, covariates).check()
    found = natural(fit.spec, estimate.working, estimate.root, covariates, form)
    values, (low, high) = found.values[0], found.interval(alpha, side)
    # A held value has been through its link and back, and is shown as it was given.
    is_held = np.isnan(found.linked_errors[0]) & bool(estimate.fixed)
    values = np.where(is_held, [float(f"{x:.13g}") for x in values], values)
    columns = {"estimate": values, "se": found.errors[0], "ci_lower": low[0], "ci_upper": high[0]}
    return pd.DataFrame(columns, index=found.names)
