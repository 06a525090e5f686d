"""The hazard and its means as functions of the probability of failure."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..distributions.any_law import check_no_row
from ..distributions.quantile_function import QuantileFunction, first_age, read_quantiles
from ..errors import ParameterError, check_choice
from ..numerics.arguments import Curve, check_number, read_numbers, vectorised
from ..numerics.arrays import Array, ArrayLike, Numbers
from ..numerics.slopes import log_derivative
from .law import as_law
from .means import MEANS, Means, explain_zeros, shaped
from .sources import Rate, as_rate
from .weight_functions import Weight

__all__ = ["hazard_quantile", "quantile_mean_failure_rate"]


class _Path(NamedTuple):
    """A life traced by a variable v that runs from `rate.lower` to each of `ends`.

    `age` maps v to age, `log_slope` is the log of its derivative, and `rate` is the hazard at v.
    """

    ends: Array
    age: Curve
    log_slope: Curve
    rate: Rate


def _quantile_path(source: QuantileFunction, u: Array) -> _Path:
    age, log_slope = read_quantiles(source)
    return _Path(u, age, log_slope, Rate(lambda p: -np.log1p(-p) - log_slope(p), upper=1.0))


def _trace(source: object, u: Array, transform: object, row: object) -> _Path:
    if isinstance(source, QuantileFunction):
        check_no_row(row)
        path = _quantile_path(source, u)
        reverse, probe = lambda p: path.age(1 - p), path.age(np.array([0.1, 0.5]))
    else:
        rate = as_rate(source, row)
        law = as_law(rate)
        ends, reverse = np.asarray(law.ppf(u), dtype=float), lambda p: np.asarray(law.isf(p))
        if not (ends < np.inf).all():
            raise ParameterError(
                f"The law is defective and never reaches probability {u.max():g}. Ask for less."
            )
        path = _Path(ends, np.positive, np.zeros_like, replace(rate, first=rate.lower))
        probe = rate.lower + (max(ends.max(), law.ppf(1e-3)) - rate.lower) * np.array([0.5, 1.0])
    if transform is None:
        return path
    change = vectorised("The transform", transform)
    if np.diff(change(probe))[0] < 0:
        return _quantile_path(QuantileFunction(lambda p: change(reverse(p))), u)
    low = first_age(path.age, path.rate.lower)
    log_change = log_derivative("The transform", change, low, np.inf, probe[1] - low)
    base = path.rate.mended(max(path.ends.max(), path.rate.lower + 1e-200))[0]
    return _Path(
        path.ends,
        lambda v: change(path.age(v)),
        lambda v: path.log_slope(v) + log_change(path.age(v)),
        replace(path.rate, log=lambda v: base(v) - log_change(path.age(v))),
    )


def _read(u: ArrayLike, hazard_ratio: float) -> tuple[Array, Array]:
    """Return the probabilities, and those of the baseline at the same ages."""
    given = read_numbers("u", u)
    if not given.size or (given < 0).any() or (given >= 1).any():
        raise ParameterError("u must hold probabilities, from 0 up to but not including 1.")
    ratio = check_number("hazard_ratio", hazard_ratio, above=0)
    baseline = given.ravel() if ratio == 1 else -np.expm1(np.log1p(-given.ravel()) / ratio)
    if ratio != 1 and (baseline > 1 - 1e-9).any():
        raise ParameterError(
            f"With hazard_ratio = {ratio:g}, u = {given.max():g} lies too far in the baseline's "
            f"tail. Ask for less, or pass weighted_law(source, {ratio:g}) as the source."
        )
    return given, baseline


def hazard_quantile(
    source: object,
    u: ArrayLike,
    *,
    transform: object = None,
    hazard_ratio: float = 1.0,
    row: object = None,
) -> Numbers:
    """Return the hazard at the u-th quantile, h(Q(u)) = 1 / ((1 - u) q(u)).

    Parameters
    ----------
    source : distribution, fitted result, callable, KernelHazard or QuantileFunction
        The lifetime X. A bare function is read as a hazard.
    u : array_like
        Probabilities of failure, in [0, 1).
    transform : callable, optional
        A smooth, strictly monotone T. The result is that of T(X).
    hazard_ratio : float
        The result is that of the lifetime with this multiple of the hazard of X, or of T(X).
    row : dict, Series or DataFrame, optional
        The covariates, for a fitted result.

    Returns
    -------
    float or numpy.ndarray
        Shaped like `u`.

    Examples
    --------
    >>> uniform = survmix.aging.QuantileFunction(lambda u: u)
    >>> print(survmix.aging.hazard_quantile(uniform, [0.5, 0.75]).round(6))
    [2. 4.]
    """
    given, baseline = _read(u, hazard_ratio)
    path = _trace(source, baseline, transform, row)
    first_age(path.age, path.rate.lower)
    return shaped(Means(path.rate, path.ends, None).log_hazard(path.ends), given) * hazard_ratio


def quantile_mean_failure_rate(
    source: object,
    u: ArrayLike,
    mean: str = "arithmetic",
    *,
    transform: object = None,
    hazard_ratio: float = 1.0,
    from_support: bool = False,
    row: object = None,
) -> Numbers:
    """Return QA, QG or QH: a mean of the hazard up to the u-th quantile.

    Parameters
    ----------
    source, u, transform, hazard_ratio, row
        As in `hazard_quantile`.
    mean : {"arithmetic", "geometric", "harmonic"}
        Which mean.
    from_support : bool
        This matters only if the least lifetime Q(0) is positive. The published definitions
        integrate from Q(0) but divide by Q(u), so they are then not true means and need not be
        in order. True divides by Q(u) - Q(0), as is always done for a kernel estimate.

    Returns
    -------
    float or numpy.ndarray
        Shaped like `u`.

    Examples
    --------
    >>> uniform = survmix.aging.QuantileFunction(lambda u: u)
    >>> print(survmix.aging.quantile_mean_failure_rate(uniform, 0.5, "harmonic").round(4))
    1.3333
    """
    check_choice("mean", mean, MEANS)
    given, baseline = _read(u, hazard_ratio)
    path = _trace(source, baseline, transform, row)
    first, ages = first_age(path.age, path.rate.lower), path.age(path.ends)
    means = Means(path.rate, path.ends, Weight(path.log_slope, "q"), start=path.rate.lower)
    logs = means.log_mean(mean, path.ends) + np.log(hazard_ratio)
    explain_zeros(path.rate, mean, path.ends, logs)
    if first > 0 and not from_support and path.rate.last == np.inf:
        share = np.maximum(ages - first, 0.0) / ages
        with np.errstate(all="ignore"):
            if mean == "geometric":
                logs = np.where(share > 0, logs * share, 0.0)
            else:
                sign = 1 if mean == "arithmetic" else -1
                logs = np.where(share > 0, logs + sign * np.log(share), -sign * np.inf)
    return shaped(logs, given)
