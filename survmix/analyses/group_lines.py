"""The figures that `fit_groups` reports, for one fit or for a batch."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data.observations import LOCATION, Covariates
from ..errors import DataError
from ..families.chain import Limit
from ..formula.recipe import Recipe
from ..inference.fit import Fit
from ..inference.natural import natural
from ..likelihood.fitter import Fits
from ..likelihood.specification import Specification
from ..numerics.arrays import Array
from ..results import parameters

_STEP = 1e-5


class Request(NamedTuple):
    """The shares whose quantiles are wanted, and the row of covariates to describe, if any."""

    shares: Array
    at: object

    def row(self, recipe: Recipe) -> Covariates:
        """Return the row as a model's covariates."""
        covariates, complete, _ = recipe(self.at)
        if len(complete) != 1 or not complete.all():
            raise DataError("`at` must be one row of covariates, without missing values.")
        return covariates


def failure(reason: str) -> dict[str, object]:
    """Return the line of a group without an estimate. Every line ends with these columns."""
    return {
        "log_likelihood": np.nan,
        "AIC": np.nan,
        "limit": "",
        "converged": False,
        "note": reason,
    }


def of_batch(spec: Specification, fits: Fits, held: int, request: Request) -> pd.DataFrame:
    """Return the lines of converged fits without covariates."""
    if not len(fits.llf):
        return pd.DataFrame()
    row = Covariates({LOCATION: np.ones((1, 1))})
    limits = np.array([*map(spec.family.limit_name, spec.family.limits), ""])
    return pd.DataFrame(
        {
            **_natural_of_batch(spec, fits, row),
            **_quantiles(spec, fits.working, fits.root, row, request.shares),
            "log_likelihood": fits.llf,
            "AIC": 2 * (spec.size - held) - 2 * fits.llf,
            "limit": limits[fits.limit],
            "converged": True,
            "note": "",
        }
    )


def of_fit(fit: Fit, note: str, request: Request) -> dict[str, object]:
    """Return the line of one fit."""
    spec, estimate = fit.spec, fit.estimate
    working, root = estimate.working[None], estimate.root[None]
    values, errors = parameters.params(fit), parameters.errors(fit)
    if request.at is None:
        # Without a row, the usual names stand only for what every row has in common.
        common = [
            alias.parameter.name
            for alias in spec.family.aliases()
            if all(spec.is_constant(x) for x in (alias.source, alias.per) if x in spec.columns)
        ]
        row = fit.data.covariates.take(slice(1))
        found = _natural(spec, working, root, row, estimate.limit, common)
        own = values.index
    else:
        own = values.index[spec.slopes]
        try:
            row = request.row(fit.recipe)
            spec.law(working, row).check()
        except DataError as error:
            found, note = {}, f"{note} No figures for `at`: {error}".strip()
        else:
            found = _natural(spec, working, root, row, estimate.limit)
            found |= _quantiles(spec, working, root, row, request.shares)
    line: dict[str, object] = {name: x[0] for name, x in found.items()}
    for name in own:
        label = f"coef({name})" if name in ("nobs", "events", *failure("")) else name
        line |= {label: values[name], f"{label}_se": errors[name]}
    closing = {"log_likelihood": estimate.llf, "AIC": fit.aic, "limit": fit.limit or ""}
    return {**line, **closing, "converged": estimate.converged, "note": note}


def _natural(
    spec: Specification,
    working: Array,
    root: Array,
    row: Covariates,
    limit: Limit | None,
    only: list[str] | None = None,
) -> dict[str, Array]:
    found, columns = natural(spec, working, root, row, limit=limit), dict[str, Array]()
    for name, values, errors in zip(found.names, found.values.T, found.errors.T, strict=True):
        if only is None or name in only:
            columns |= {name: values, f"{name}_se": errors}
    return columns


def _natural_of_batch(spec: Specification, fits: Fits, row: Covariates) -> pd.DataFrame:
    """Take the fits on each limit apart, since its law may have other names than the family's."""
    parts = []
    for index, limit in enumerate([None, *spec.family.limits], start=-1):
        if len(mine := np.flatnonzero(fits.limit == index)):
            columns = _natural(spec, fits.working[mine], fits.root[mine], row, limit)
            parts.append(pd.DataFrame(columns, index=mine))
    return pd.concat(parts).sort_index()


def _quantiles(
    spec: Specification, working: Array, root: Array, row: Covariates, shares: Array
) -> dict[str, Array]:
    """Return quantiles, with errors from differences along each fit's own covariance axes."""
    if not len(shares):
        return {}

    def log_time(vectors: Array) -> Array:
        return spec.law(vectors, row).log_time(np.log(-np.log1p(-shares)))

    with np.errstate(all="ignore"):
        values, variance = np.exp(log_time(working)), 0.0
        for axis in np.moveaxis(root, -1, 0):
            step = _STEP / np.maximum(np.abs(axis).max(axis=1, keepdims=True), 1.0)
            up, down = (log_time(working + sign * step * axis) for sign in (1, -1))
            variance = variance + ((up - down) / (2 * step)) ** 2
        errors = values * np.sqrt(variance)
    columns: dict[str, Array] = {}
    for share, value, error in zip(shares, values.T, errors.T, strict=True):
        columns |= {f"q{share:.10g}": value, f"q{share:.10g}_se": error}
    return columns
