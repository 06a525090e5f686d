"""The training rows as plots and tables describe them: covariates, groups and typical values."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from ..data.columns import align, plain
from ..errors import DataError, check_choice
from ..inference.fit import Fit
from ..inference.units import join
from ..nonparametric.risk import informative
from ..numerics.arrays import Array, ArrayLike, Mask

_MOST_GROUPS = 12


def setting(name: object, value: object) -> str:
    """Name a group by its value of a covariate."""
    return f"{name} = {_level(value)}"


def _level(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _combined(columns: list[pd.Series]) -> pd.Series:
    """Return the combinations of the levels of some columns, in their order."""
    codes, levels = pd.MultiIndex.from_arrays(columns).factorize(sort=True)
    labels = pd.Index([", ".join(map(_level, x)) for x in levels])
    if labels.has_duplicates:
        labels = pd.Index([repr(x) for x in levels])
    name = ", ".join(str(x.name) for x in columns)
    return pd.Series(pd.Categorical.from_codes(codes, labels), name=name)


def read_covariate(fit: Fit, covariate: str | ArrayLike) -> pd.Series:
    """Return columns of the model by name, or a vector aligned with the rows used."""
    names = covariate if isinstance(covariate, list | tuple) else ()
    if names and all(isinstance(x, str) and x in fit.recipe.variables for x in names):
        return _combined([read_covariate(fit, x) for x in names])
    if isinstance(covariate, str):
        check_choice(
            "covariate (pass a Series for one that is not in the model)",
            covariate,
            fit.recipe.variables,
        )
        return pd.Series(fit.training.variables[covariate], name=covariate)
    name = getattr(covariate, "name", None) or "covariate"
    return plain(align(covariate, fit.training.index, name)).rename(name)


def grouping_column(fits: Collection[Fit], by: str | ArrayLike | None) -> pd.Series | None:
    """Return the column that makes the groups, from whichever model has it."""
    if by is None:
        return None
    holders = (x for x in fits if isinstance(by, str) and by in x.recipe.variables)
    fit = next(holders, next(iter(fits)))
    # Each model pairs the column with its rows by label, so it needs the rows' own labels.
    return read_covariate(fit, by).set_axis(fit.training.index)


def grouped_rows(fit: Fit, by: str | ArrayLike | None) -> dict[str, Mask]:
    """Return the rows used, or those at each level of a covariate, by label."""
    used = fit.data.response.counts > 0
    groups = {fit.spec.family.name: used}
    if by is not None:
        column = read_covariate(fit, by)
        codes, levels = pd.factorize(column, sort=True)
        present = np.unique(codes[used & (codes >= 0)])
        if not 0 < len(present) <= _MOST_GROUPS:
            raise DataError(
                f"{column.name!r} has {len(present)} values, and a plot takes 1 to {_MOST_GROUPS}. "
                "Group it first, as with pandas.qcut."
            )
        groups = {setting(column.name, levels[i]): used & (codes == i) for i in present}
    return groups


def observed_range(fit: Fit) -> tuple[float, float]:
    """Return the first time by which a failure is known, and the last time observed."""
    seen = informative(fit.data.response)
    exits = np.where(seen.failed, seen.upper, seen.lower)
    return float(seen.upper.min(initial=exits.max())), float(exits.max())


def unit_frame(fit: Fit) -> tuple[pd.DataFrame, Array]:
    """Return the covariates with which each unit begins, and the units' weights."""
    joined = join(fit.data)
    rows = joined.rows[joined.units.first]
    rows = rows[fit.data.response.counts[rows] > 0]
    return fit.training.frame().iloc[rows], fit.data.response.counts[rows]


def quantiles(column: pd.Series, weights: Array, shares: float | list[float]) -> Array:
    """Return values that occur, at given shares of the weight."""
    return np.asarray(
        np.quantile(column.to_numpy(), np.asarray(shares), weights=weights, method="inverted_cdf")
    )


def typical_row(fit: Fit) -> dict[str, object]:
    """Return the median of each numeric covariate, and the commonest level of each other."""
    frame, weights = unit_frame(fit)
    return {
        str(name): quantiles(x, weights, 0.5).item()
        if x.dtype.kind in "iuf"
        else pd.Series(weights).groupby(x.reset_index(drop=True), observed=True).sum().idxmax()
        for name, x in frame.items()
    }
