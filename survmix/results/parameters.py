"""A fit's parameters as labelled tables."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy import special

from ..data.observations import LOCATION
from ..errors import check_choice
from ..families.effects import RATIOS
from ..inference.fit import Fit
from ..inference.intervals import drawn_ends, sided
from ..likelihood.estimate import Candidate
from ..likelihood.specification import Specification
from ..numerics.arrays import Array, ArrayLike, Ints, Mask
from . import profiles

#: One parameter or several, by name or by position.
Names: TypeAlias = str | int | Iterable[str | int]


def series(fit: Fit, values: ArrayLike) -> pd.Series:
    """Label one value for each parameter."""
    # Each Series has a copy of its own, so that changing one index changes no other.
    return pd.Series(values, index=_labels(tuple(fit.spec.names)).copy(deep=True))


@lru_cache(maxsize=64)
def _labels(names: tuple[str, ...]) -> pd.Index:
    """Return an index, which takes pandas as long to make as a step of a small fit."""
    return pd.Index(names)


def square(fit: Fit, values: Array) -> pd.DataFrame:
    """Label one value for each pair of parameters."""
    return pd.DataFrame(values, index=fit.spec.names, columns=fit.spec.names)


def positions(fit: Fit, names: Names) -> list[int]:
    """Return the positions of some parameters."""
    listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
    for name in (x for x in listed if isinstance(x, str)):
        check_choice("parameter", name, fit.spec.names)
    return [fit.spec.names.index(x) if isinstance(x, str) else x for x in listed]


def is_coefficient(fit: Fit) -> Mask:
    """Return which parameters have zero as a meaningful null."""
    heads = fit.spec.slices.keys() - {LOCATION}
    return np.array([x.valid[0] < 0 and x.name not in heads for x in fit.spec.parameters], bool)


def terms(fit: Fit) -> dict[str, Ints]:
    """Return the positions of the coefficients of each term, ancillary ones too."""
    found = {}
    for name, design in fit.recipe.designs.items():
        for term, columns in design.terms.items():
            where = fit.spec.reported_at(fit.spec.slices[name].start + np.array(columns, dtype=int))
            if is_coefficient(fit)[where].all():
                found[term if name == LOCATION else f"{name}: {term}"] = where
    return found


def params(fit: Fit) -> pd.Series:
    """Return the estimates."""
    return series(fit, fit.estimate.params)


def errors(fit: Fit) -> pd.Series:
    """Return the standard errors."""
    with np.errstate(over="ignore"):
        found = np.linalg.norm(fit.estimate.linked_root, axis=1) * fit.estimate.slopes
    is_infinite = [name in fit.estimate.infinite for name in fit.spec.names]
    return series(fit, np.where(is_infinite, np.inf, found))


def z_values(fit: Fit) -> pd.Series:
    """Return the z statistics of the coefficients, and NaN for the other parameters."""
    error = errors(fit)
    return (params(fit) / error).where(is_coefficient(fit) & np.isfinite(error))


def p_values(fit: Fit) -> pd.Series:
    """Return the two-sided p-values of the z statistics."""
    return 2 * special.ndtr(-z_values(fit).abs())


def covariance(fit: Fit) -> Array:
    """Return the covariance of the estimates."""
    with np.errstate(over="ignore", invalid="ignore"):
        root = fit.estimate.linked_root * fit.estimate.slopes[:, None]
        return root @ root.T


def ranges(spec: Specification, fixed: Mapping[str, float]) -> tuple[Array, Array]:
    """Return the ends of the range of each parameter's estimates. A fixed one has its value."""
    ends = [(fixed[x.name],) * 2 if x.name in fixed else x.canonical for x in spec.parameters]
    low, high = np.transpose(ends)
    return low, high


def conf_int(
    fit: Fit, alpha: float, cols: Names | None = None, method: str = "wald", side: str = "two-sided"
) -> pd.DataFrame:
    """Return Wald or profile intervals, in columns 0 and 1."""
    check_choice("method", method, ("wald", "profile"))
    ends = np.array([parameter.canonical for parameter in fit.spec.parameters])
    table = pd.DataFrame(sided(fit.estimate.interval, ends, alpha, side), index=fit.spec.names)
    if cols is not None:
        table = table.iloc[positions(fit, cols)].copy()
    if method == "profile":
        for name in table.index.difference(list(fit.estimate.fixed)):
            table.loc[name] = profiles.interval(fit, name, alpha, side)
    return table


def ratio_name(fit: Fit) -> str | None:
    """Return what the exponential of a slope of the main formula is, if it is anything."""
    return RATIOS[fit.spec.family.options.effects]


def energies(fit: Fit) -> list[str]:
    """Return the slopes that are activation energies: of a lone arrhenius() on the time scale."""
    spec = fit.spec
    names = [x for x in spec.columns[LOCATION].names if "arrhenius(" in x]
    # In an interaction, the slope is the energy only where the other covariate is zero.
    is_plain = all(re.fullmatch(r"arrhenius\([^:]*\)", x) for x in names)
    return names if is_plain and spec.family.options.effects == "time" else []


def _is_main_slope(fit: Fit) -> Mask:
    return np.asarray(fit.spec.slopes & (fit.spec.positions < fit.spec.slices[LOCATION].stop))


def is_ratio(fit: Fit) -> Mask:
    """Return which parameters are the logs of a `ratio_name`. One that changes with time is not."""
    spec = fit.spec
    gammas = spec.chain.timing_names if spec.family.is_spline else ()
    changing = [column for name in gammas for column in spec.columns[name].names]
    is_steady = _is_main_slope(fit) & ~np.isin(spec.names, changing)
    return np.asarray(is_steady & (ratio_name(fit) is not None))


def effects(fit: Fit, alpha: float, side: str = "two-sided") -> tuple[str, pd.DataFrame]:
    """Return the name of the slopes' measure, and those of them that have finite intervals.

    The table has the estimate and the two limits: ratios, or under probit effects the slopes. The
    open end of a one-sided interval is put at the estimate.
    """
    estimate, limits = params(fit), conf_int(fit, alpha, side=side)
    low, high = drawn_ends(estimate, limits[0], limits[1], side)
    table = pd.DataFrame({-1: estimate, 0: low, 1: high})
    if (name := ratio_name(fit)) is None:
        return "Probit coefficient", table[_is_main_slope(fit) & np.isfinite(table).all(axis=1)]
    with np.errstate(over="ignore"):
        ratios = np.exp(table[is_ratio(fit)])
    return name.capitalize(), ratios[(np.isfinite(ratios) & (ratios > 0)).all(axis=1)]


def optima(fit: Fit) -> pd.DataFrame:
    """Return the candidates that the search found."""
    candidates, own = fit.estimate.candidates, list(Candidate._fields[:-1])
    names = [f"`{name}`" if name in own else name for name in fit.spec.names]
    table = pd.DataFrame([(*x[:-1], *x.params) for x in candidates], columns=[*own, *names])
    table["limit"] = pd.Series([x.limit for x in candidates], dtype=object)
    return table


def summary_frame(fit: Fit, alpha: float, side: str = "two-sided") -> pd.DataFrame:
    """Return the estimates with the columns of a lifelines summary."""
    ends, own = conf_int(fit, alpha, side=side), is_coefficient(fit)
    level = f"{100 * (1 - alpha):g}%"
    plain = {
        "coef": params(fit),
        f"coef lower {level}": ends[0],
        f"coef upper {level}": ends[1],
    }
    has_exponential = own & (ratio_name(fit) is not None)
    with np.errstate(over="ignore", divide="ignore"):
        ratio = {
            name.replace("coef", "exp(coef)"): np.exp(x.where(has_exponential))
            for name, x in plain.items()
        }
    z = z_values(fit)
    tests = {
        "cmp to": np.where(own, 0.0, np.nan),
        "z": z,
        "p": p_values(fit),
        "-log2(p)": -1 - special.log_ndtr(-z.abs()) / np.log(2),
    }
    first = {
        "coef": plain.pop("coef"),
        "exp(coef)": ratio.pop("exp(coef)"),
        "se(coef)": errors(fit),
    }
    table = pd.DataFrame({**first, **plain, **ratio, **tests})
    return table.rename_axis(columns=(name := ratio_name(fit)) and f"exp(coef): {name}")
