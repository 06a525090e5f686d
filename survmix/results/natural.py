"""A fit's law in its usual terms."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..inference.fit import Fit
from ..inference.natural import natural
from . import fitted_law, requests

#: The shares, in percent, whose B lives a summary gives.
_B_LIVES = (1, 10, 50)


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


def held_names(fit: Fit) -> list[str]:
    """Return the natural parameters that the fixed values decide."""
    spec, fixed = fit.spec, fit.estimate.fixed
    return [*fixed, *(name for name, x in spec.synonyms.items() if x.target.name in fixed)]


def lives(fit: Fit, alpha: float) -> pd.DataFrame:
    """Return the mean life and B lives of a model without covariates, as `natural_params` does."""
    queries = (
        requests.for_rows(fit, None, "mean", None),
        requests.for_rows(fit, None, "quantile", None, q=np.divide(_B_LIVES, 100)),
    )
    table = pd.concat([fitted_law.answer(fit, query).summary_frame(alpha) for query in queries])
    table.index = ["mean life", *(f"B{share} life" for share in _B_LIVES)]
    table = table.rename(columns={"predicted": "estimate"}).drop(columns="q")
    # An infinite mean has no Wald interval, though other parameters may make it finite.
    table.loc[table["ci_lower"] == np.inf, ["se", "ci_lower", "ci_upper"]] = np.nan
    return table
