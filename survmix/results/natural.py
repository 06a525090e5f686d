"""A fit's law in its usual terms."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from ..data.observations import LOCATION, Covariates
from ..errors import check_choice
from ..inference.fit import Fit
from ..inference.natural import Natural, natural
from ..inference.prediction.answers import Formula
from ..inference.prediction.quantities import PLAIN
from ..inference.prediction.queries import Query
from ..numerics.arrays import Array
from . import fitted_law, profiles, requests

#: The shares, in percent, whose B lives a summary gives.
B_LIVES = (1, 10, 50)


def natural_params(
    fit: Fit,
    row: object,
    alpha: float,
    side: str = "two-sided",
    form: str = "usual",
    method: str = "wald",
) -> pd.DataFrame:
    """Return the parameters of one row's law, with their errors and limits."""
    check_choice("method", method, ("wald", "profile"))
    estimate, covariates = fit.estimate, fitted_law.one_row(fit, row)
    fit.spec.law(estimate.working, covariates).check()
    found = natural(fit.spec, estimate.working, estimate.root, covariates, form, estimate.limit)
    values, (low, high) = found.values[0], found.interval(alpha, side)
    if method == "profile":
        low, high = _profile_limits(fit, covariates, form, found, alpha, side)
    # A held value has been through its link and back, and is shown as it was given.
    is_held = np.isnan(found.linked_errors[0]) & bool(estimate.fixed)
    values = np.where(is_held, [float(f"{x:.13g}") for x in values], values)
    columns = {"estimate": values, "se": found.errors[0], "ci_lower": low[0], "ci_upper": high[0]}
    return pd.DataFrame(columns, index=found.names)


def _with_own_profile(fit: Fit, form: str) -> list[str]:
    """Return the natural parameters that are one free reported parameter, whatever the row."""
    spec, held, found = fit.spec, fit.spec.held(fit.estimate.fixed), []
    for alias in spec.family.aliases(form):
        synonym = spec.synonyms.get(alias.name)
        if synonym is not None and synonym.alias == alias:
            reported = synonym.target.name
        elif alias.name == alias.source and alias.name in spec.names:
            reported = alias.name
        else:
            continue
        # An offset or an effect moves the location too.
        varies = alias.source == LOCATION and fit.recipe.variables
        is_own = alias.per is None and spec.is_constant(alias.source) and not varies
        if is_own and reported not in held:
            found.append(alias.name)
    return found


def _profile_limits(
    fit: Fit, row: Covariates, form: str, found: Natural, alpha: float, side: str
) -> tuple[Array, Array]:
    """Return the likelihood-ratio limits of natural parameters, or NaN where nothing moves one."""

    def linked(j: int, working: Array) -> Array:
        no_errors = np.zeros((*working.shape, 1))
        near = natural(fit.spec, working, no_errors, row, form, fit.estimate.limit)
        return near.linked[:, j, None, None]

    limits, own = np.full((2, 1, len(found.names)), np.nan), _with_own_profile(fit, form)
    for j, parameter in enumerate(found.parameters):
        if parameter.name in own:
            limits[:, 0, j] = profiles.interval(fit, parameter.name, alpha, side)
        elif not np.isnan(found.linked_errors[0, j]):
            query = Query(
                parameter.name, Formula(partial(linked, j)), PLAIN, pd.RangeIndex(1), None
            )
            ends = np.ravel(profiles.bounds(fit, query, alpha, side))
            limits[:, 0, j] = parameter.link.inverse(ends)
    return limits[0], limits[1]


def held_names(fit: Fit) -> list[str]:
    """Return the natural parameters that the fixed values decide."""
    spec, fixed = fit.spec, fit.estimate.fixed
    return [*fixed, *(name for name, x in spec.synonyms.items() if x.target.name in fixed)]


def lives(
    fit: Fit, alpha: float, row: object = None, side: str = "two-sided", method: str = "wald"
) -> pd.DataFrame:
    """Return the mean life and B lives of one row's law, as `natural_params` does."""
    queries = (
        requests.for_rows(fit, row, "mean", None),
        requests.for_rows(fit, row, "quantile", None, q=np.divide(B_LIVES, 100)),
    )
    found = (fitted_law.answer(fit, query) for query in queries)
    table = pd.concat([prediction.summary_frame(alpha, method, side) for prediction in found])
    table.index = ["mean life", *(f"B{share} life" for share in B_LIVES)]
    table = table.rename(columns={"predicted": "estimate"}).drop(columns="q")
    # An infinite life has no error, and limits only if nearby parameters make it finite.
    table.loc[table["estimate"] == np.inf, "se"] = np.nan
    table.loc[table["ci_lower"] == np.inf, ["ci_lower", "ci_upper"]] = np.nan
    return table
