"""Distributions built by weighting, joining or mixing hazards."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import logsumexp, xlogy

from ..errors import ParameterError, check_count, warn
from ..numerics.arguments import Curve, check_number, read_numbers
from ..numerics.tails import mend_origin
from .law import Law, as_law, integrated, mended, typical_age, whole_life
from .sources import Rate, as_rate, is_fit, log_ratio
from .weights import Weight, raw_log_weight

__all__ = [
    "Mixture",
    "additive_weibull",
    "kies",
    "marshall_olkin_weight",
    "mixture",
    "rao_law",
    "series_system",
    "weighted_law",
]


def marshall_olkin_weight(source: Any, tilt: float, *, row: Any = None) -> Weight:
    """Return the weight 1 / (1 - (1 - tilt) S(x)), which gives a law its Marshall-Olkin tilt.

    Parameters
    ----------
    source : distribution, fitted result, callable or KernelHazard
        What has the survival function S.
    tilt : float
        Positive. The weighted law has `tilt` times the odds of survival.
    row : dict, Series or DataFrame, optional
        The covariates, for a fitted result.

    Returns
    -------
    callable
        The weight function.
    """
    tilt, law = check_number("tilt", tilt, above=0), as_law(as_rate(source, row))

    def log(t: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            survival = law.logsf(t)
            return -np.log(tilt * np.exp(survival) - np.expm1(survival))

    return Weight(log, f"1 / (1 - (1 - {tilt:g}) S(x))")


def _times(log_f: Curve, weight: Any, rate: Rate, repeat: int = 1) -> Curve:
    """Return the log of a function times a power of the weight. NaN marks a bad factor."""
    log_w = raw_log_weight(weight)
    if rate.lower == 0 and callable(weight) and not isinstance(weight, Weight):
        log_w = mend_origin(log_w, typical_age(rate))[0]

    def log(t: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            base, factor = log_f(t), repeat * log_w(t)
            found = np.where((factor == -np.inf) & (t > 0), -np.inf, base + factor)
            found[(base == -np.inf) & (t > 0) & ~np.isnan(factor)] = -np.inf
            clash = (t == rate.lower) & np.isinf(base) & (base == -factor)
            if clash.any():  # 0 times infinity at the first age: take the limit
                near = rate.lower + max(1e-100, 1e-13 * rate.lower) * np.array([1.0, 4.0])
                inner, outer = log_f(near) + repeat * log_w(near)
                found[clash] = inner if abs(inner - outer) < 1e-2 else (inner - outer) * np.inf
        return found

    return log


def _report(law: Law) -> Law:
    if law.defective:
        warn(
            f"The {law.name} law is defective: its hazard has a finite integral, so it never fails "
            f"with probability {law.defect:.4g}. Its `defect` holds that number. A weight that "
            "falls more slowly gives a proper law."
        )
    return law


def weighted_law(source: Any, weight: Any, *, repeat: int = 1, row: Any = None) -> Law:
    """Return the distribution whose hazard is w(x) h(x).

    Parameters
    ----------
    source : distribution, fitted result, callable or KernelHazard
        What has the hazard h.
    weight : callable or float
        The weight w. A number gives proportional hazards.
    repeat : int
        How often the hazard is multiplied by the weight.
    row : dict, Series or DataFrame, optional
        The covariates, for a fitted result.

    Returns
    -------
    Law
        If it may never fail, there is a warning, and its ``defect`` is that probability.
    """
    check_count("repeat", repeat)
    rate = mended(as_rate(source, row))
    log = _times(rate.log, weight, rate, repeat)
    return _report(integrated("weighted", replace(rate, log=log, law=None)))


def rao_law(source: Any, weight: Any, *, row: Any = None) -> Law:
    """Return Rao's weighted distribution, whose density is w(x) f(x) / E w(X).

    Parameters
    ----------
    source : distribution, fitted result, callable or KernelHazard
        What has the density f. For a kernel estimate the result is conditional on failure within
        the grid, and for a defective law on failure at all.
    weight : callable
        The weight w. Its expectation must be positive and finite.
    row : dict, Series or DataFrame, optional
        The covariates, for a fitted result.

    Returns
    -------
    Law
        The distribution.
    """
    rate = as_rate(source, row)
    law, end = as_law(rate), min(rate.upper, rate.last)
    horizon = law._horizon() if isinstance(law, Law) and end == np.inf else end

    def log_density(t: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.where(t > horizon, -np.inf, law.logpdf(np.clip(t, rate.lower, horizon)))

    log_f = _times(mended(replace(rate, log=log_density)).log, weight, rate)
    bounded = replace(rate, log=log_f, upper=end, first=0.0, last=np.inf, law=None)
    integral, beyond = whole_life(bounded, both=True)
    total = np.logaddexp(integral.log_total, beyond)
    if not np.isfinite(total):
        raise ParameterError(
            f"The weight's expectation is {'infinite' if total > 0 else '0'}, so Rao's "
            "distribution does not exist. Use a weight with a positive, finite expectation."
        )

    def cumulative(t: np.ndarray) -> np.ndarray:
        inside = np.minimum(t, integral.top)
        before = integral.log_to(inside) - total
        after = np.logaddexp(integral.log_from(inside), beyond) - total
        far = (t > integral.top) | (after < -750)
        if far.any():  # the integral has run out, and the density's decay gives the rest
            ratio = log_ratio(log_f, np.full(far.sum(), -np.inf), t[far], end)
            after[far] = np.where(np.isnan(ratio), -np.inf, log_f(t[far]) - ratio - total)
        return np.where(before < -1, -np.log1p(-np.exp(before)), -after)

    def log(t: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            ages = np.maximum(t, rate.lower)
            found = log_ratio(lambda t: log_f(t) - total, -cumulative(ages), ages, end)
            return np.where(t < rate.lower, -np.inf, found)

    return Law("Rao-weighted", replace(bounded, log=log), cumulative)


def _rates(sources: Any, row: Any) -> list[Rate]:
    if not isinstance(sources, Sequence) or isinstance(sources, str) or not sources:
        raise ParameterError("The components must be a list with at least one member.")
    fits = any(is_fit(source) for source in sources)
    return [as_rate(source, row if is_fit(source) or not fits else None) for source in sources]


def _joined(rates: list[Rate], log: Curve, upper: float) -> Rate:
    first, last = max(rate.first for rate in rates), min(rate.last for rate in rates)
    if first >= last:
        raise ParameterError("The kernel estimates have no ages in common. Use one `grid` for all.")
    poles = {age for rate in rates for age in (*rate.poles, rate.lower, rate.upper)}
    knots = np.concatenate([rate.knots for rate in rates])
    lower = max(min(rate.lower for rate in rates), first)
    return Rate(log, lower, upper, first, last, knots, tuple(sorted(poles)))


def series_system(
    components: Sequence[Any], weights: Sequence[Any] | None = None, *, row: Any = None
) -> Law:
    """Return the life of independent components in series, with hazard sum w_i(x) h_i(x).

    Parameters
    ----------
    components : list
        Distributions, fitted results, hazard functions or kernel estimates.
    weights : list, optional
        A function or number for each component. They need not sum to 1. By default each is 1.
    row : dict, Series or DataFrame, optional
        The covariates, for the components that are fitted results.

    Returns
    -------
    Law
        If it may never fail, there is a warning, and its ``defect`` is that probability.
    """
    rates = [mended(rate) for rate in _rates(components, row)]
    given = [None] * len(rates) if weights is None else weights
    if not hasattr(given, "__len__") or len(given) != len(rates):
        raise ParameterError(f"weights must be a list of {len(rates)}, one for each component.")

    def ended(rate: Rate, t: np.ndarray) -> np.ndarray:
        return np.where(t >= rate.upper, -np.inf, rate.log(np.minimum(t, rate.upper)))

    terms = [_times(partial(ended, rate), w, rate) for rate, w in zip(rates, given, strict=True)]

    def log(t: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.logaddexp.reduce([term(t) for term in terms], axis=0)

    # A bounded component ends the system's life, unless its weight fades fast enough to spare it.
    fatal = []
    for rate, term in zip(rates, terms, strict=True):
        if rate.upper < np.inf:
            integral, beyond = whole_life(replace(rate, log=term))
            fatal += [rate.upper] if max(integral.log_total, beyond) == np.inf else []
    return _report(integrated("series", _joined(rates, log, min(fatal, default=np.inf))))


class Mixture(Law):
    """A finite mixture, as `mixture` returns it.

    Attributes
    ----------
    weights : tuple of callable
        For each component, its share of the survivors as a function of age. The mixture is the
        `series_system` of its components with these weights.
    """

    def __init__(self, rates: list[Rate], proportions: np.ndarray) -> None:
        laws, shares = [as_law(rate) for rate in rates], proportions[:, None]

        def log_survivals(t: np.ndarray) -> np.ndarray:
            return np.array([law.logsf(t) for law in laws])

        def log_shares(t: np.ndarray) -> np.ndarray:
            with np.errstate(all="ignore"):
                terms = log_survivals(np.ravel(t)) + np.log(shares)
                terms -= terms.max(0)
                return (terms - logsumexp(terms, axis=0)).reshape(len(laws), *np.shape(t))

        def log(t: np.ndarray) -> np.ndarray:
            with np.errstate(all="ignore"):
                terms = log_shares(t)
                for term, rate in zip(terms, rates, strict=True):
                    alive = term > -np.inf
                    term[alive] += rate.log(t[alive])
                return np.logaddexp.reduce(terms, axis=0)

        def cumulative(t: np.ndarray) -> np.ndarray:
            logs = log_survivals(t)
            failed = -(shares * np.expm1(logs)).sum(0)
            return np.where(failed < 0.5, -np.log1p(-failed), -logsumexp(logs + np.log(shares), 0))

        def share(index: int) -> Weight:
            return Weight(lambda t: log_shares(t)[index], f"of component {index}")

        upper = max(rate.upper for r, rate in zip(proportions, rates, strict=True) if r > 0)
        with np.errstate(divide="ignore"):
            total = -np.log(proportions @ [getattr(law, "defect", 0.0) for law in laws])
        super().__init__("mixture", _joined(rates, log, upper), cumulative, float(total))
        self.weights = tuple(share(index) for index in range(len(laws)))


def mixture(components: Sequence[Any], proportions: Any, *, row: Any = None) -> Mixture:
    """Return a finite mixture, with the weights that give its hazard from its components'.

    Parameters
    ----------
    components : list
        Distributions, fitted results, hazard functions or kernel estimates.
    proportions : array_like
        The share of each at age 0. They sum to 1.
    row : dict, Series or DataFrame, optional
        The covariates, for the components that are fitted results.

    Returns
    -------
    Mixture
        The distribution.
    """
    rates, shares = _rates(components, row), read_numbers("proportions", proportions)
    if shares.shape != (len(rates),) or (shares < 0).any() or abs(shares.sum() - 1) > 1e-9:
        raise ParameterError(
            f"proportions are {shares.tolist()}; give {len(rates)} that are not negative and "
            "sum to 1."
        )
    return Mixture(rates, shares / shares.sum())


def additive_weibull(alpha: float, theta: float, beta: float, gamma: float) -> Law:
    """Return the additive Weibull law, with cumulative hazard alpha x^theta + beta x^gamma.

    Parameters
    ----------
    alpha, theta, beta, gamma : float
        Positive. The hazard is a bathtub if one power is below 1 and the other above.

    Returns
    -------
    Law
        The distribution.
    """
    for name, value in {"alpha": alpha, "theta": theta, "beta": beta, "gamma": gamma}.items():
        check_number(name, value, above=0)

    def log(t: np.ndarray) -> np.ndarray:
        first = np.log(alpha * theta) + xlogy(theta - 1, t)
        return np.logaddexp(first, np.log(beta * gamma) + xlogy(gamma - 1, t))

    return Law("additive Weibull", Rate(log), lambda t: alpha * t**theta + beta * t**gamma)


def kies(a: float, b: float, lambda_: float, beta: float) -> Law:
    """Return Kies's law on (a, b), with cumulative hazard lambda_ ((x - a) / (b - x))^beta.

    Parameters
    ----------
    a, b : float
        The bounds, with 0 <= a < b.
    lambda_, beta : float
        Positive. The hazard is a bathtub if beta is below 1, and otherwise increases.

    Returns
    -------
    Law
        The distribution.
    """
    if check_number("a", a) < 0:
        raise ParameterError(f"a is {a}; it must be 0 or more.")
    check_number("b", b, above=a)
    level = np.log(check_number("lambda_", lambda_, 0) * check_number("beta", beta, 0) * (b - a))

    def log(t: np.ndarray) -> np.ndarray:
        ages = np.clip(t, a, b)
        found = level + xlogy(beta - 1, ages - a) - xlogy(beta + 1, b - ages)
        return np.where(t < a, -np.inf, found)

    rate = Rate(log, float(a), float(b), poles=(float(a),))
    return Law("Kies", rate, lambda t: lambda_ * ((t - a) / (b - t)) ** beta)
