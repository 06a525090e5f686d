"""The model with an intercept, and any strata and offset, but no covariates."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data.observations import LOCATION, Columns, Covariates, Observations
from ..errors import NoEstimateError
from ..likelihood.estimate import Estimate, estimate
from ..likelihood.specification import Specification


def null_model(full: Estimate) -> tuple[Specification, dict[str, float]]:
    """Return its specification, and those of the fixed values that it still has."""
    columns = {name: x for name, x in full.spec.columns.items() if x.is_strata}
    own = full.spec.columns[LOCATION]
    spec = Specification(
        full.spec.family,
        {LOCATION: Columns() if own.names else own, **columns},
        full.spec.as_paper,
    )
    # A slope that is gone must not be read as the natural parameter of the same name.
    known = {*spec.names, *(spec.synonyms.keys() - full.spec.names)}
    return spec, {name: x for name, x in full.fixed.items() if name in known}


def null_log_likelihood(full: Estimate, data: Observations) -> float:
    """Return its log-likelihood, or NaN if it has no estimate or is not nested in the full one."""
    spec, fixed = null_model(full)
    if spec.names == full.spec.names:
        return full.llf
    if not full.spec.columns[LOCATION].has_intercept and spec.columns[LOCATION].names:
        matrix, ones = data.covariates.matrices[LOCATION], np.ones(len(data))
        if not np.allclose(matrix @ np.linalg.lstsq(matrix, ones)[0], ones):
            return np.nan
    matrices = {
        name: x for name, x in data.covariates.matrices.items() if spec.columns[name].is_strata
    }
    covariates = Covariates(
        {LOCATION: np.ones((len(data), len(spec.columns[LOCATION].names))), **matrices},
        data.covariates.offset,
    )
    try:
        return estimate(spec, replace(data, covariates=covariates), fixed).llf
    except NoEstimateError:
        return np.nan
