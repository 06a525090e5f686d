"""Checks of the stochastic orders of two laws, and of star shape."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..distributions.any_law import as_distribution, is_law
from ..distributions.definitions import Definition
from ..errors import ParameterError
from ..numerics.arguments import Curve, check_number, vectorised
from ..numerics.arrays import Array
from ..numerics.running_integral import Integral
from .law import as_law
from .means import Means
from .shapes import FLAT, Shape, ages_of, shape_of
from .sources import Rate, as_rate
from .weight_functions import log_weight

__all__ = ["hazard_rate_order", "likelihood_ratio_order", "star_shape"]

_TAILS = np.geomspace(1e-12, 0.01, 200)
_SHARES = np.r_[_TAILS, 0.01:0.99:0.002, 1 - _TAILS]
_ORDERS = {"increasing": "smaller", "decreasing": "larger", "constant": "equal"}
_STARS = {"increasing": "star-shaped", "decreasing": "anti-star-shaped", "constant": "both"}


def _read(source: object, row: object) -> Definition:
    """Return a law, which here may take negative values."""
    return (
        as_distribution(source, row) if is_law(source) else as_law(as_rate(source, row))
    ).single()


def _compared(
    first: object,
    second: object,
    low: float | None,
    high: float | None,
    rows: tuple[object, object],
) -> tuple[Definition, Definition, Array]:
    """Return two laws, and the points at which to compare them."""
    x, y = _read(first, rows[0]), _read(second, rows[1])
    with np.errstate(all="ignore"):
        points = np.concatenate([law.failure_quantiles(_SHARES) for law in (x, y)])
    points = points[np.isfinite(points)]
    known = [law.marks for law in (x, y) if law.marks.last < np.inf]
    if low is None:
        low = max([points.min(), *(marks.first for marks in known)])
    if high is None:
        high = min([points.max(), *(marks.last for marks in known)])
    high = check_number("high", high, above=check_number("low", low))
    points = np.r_[points, np.linspace(low, high, 501), x.marks.knots, y.marks.knots]
    # Just inside an end of a support, the rounding of a point would count as a difference.
    ends = np.array([end for end in (*x.support, *y.support) if np.isfinite(end)])
    is_clear = (np.abs(points[:, None] - ends) > 1e-6 * np.abs(ends)).all(axis=1)
    return x, y, np.unique(points[is_clear & (points >= low) & (points <= high)])


def hazard_rate_order(
    first: object,
    second: object,
    low: float | None = None,
    high: float | None = None,
    *,
    first_row: object = None,
    second_row: object = None,
) -> Shape:
    """Tell whether one life is smaller than another in the hazard-rate order.

    The first is the smaller if its hazard is nowhere below the second's. The hazards are read at
    about 2,000 points, and a relative difference below 1e-8 counts as none. The result describes
    the laws as given: it is not a statistical test.

    Parameters
    ----------
    first, second : distribution, fitted result, callable, KernelHazard or QuantileFunction
        The two lives.
    low, high : float, optional
        The range. By default it leaves out a probability of 1e-12 in each tail of each law.
    first_row, second_row : dict, Series or DataFrame, optional
        The covariates, for a fitted result.

    Returns
    -------
    Shape
        Its `kind` says what the first life is: "smaller", "larger", "equal" or "unordered". Its
        `change_points` are where the hazards cross.

    Examples
    --------
    >>> d = survmix.distributions
    >>> survmix.aging.hazard_rate_order(d.weibull(2, 1), d.hmw(0.5, 2, 1, 0.3))
    Shape(kind='smaller', change_points=())
    >>> found = survmix.aging.hazard_rate_order(d.weibull(2, 1), d.exponential(1))
    >>> found.kind, round(found.change_points[0], 6)
    ('unordered', 0.5)
    """
    x, y, points = _compared(first, second, low, high, (first_row, second_row))

    def excess(t: Array) -> Array:
        with np.errstate(all="ignore"):
            return x.log_hazard(t) - y.log_hazard(t)

    gaps = excess(points)
    points, signs = points[np.abs(gaps) > FLAT], np.sign(gaps[np.abs(gaps) > FLAT])
    crossings = np.flatnonzero(np.diff(signs))
    if len(crossings):
        return Shape(
            "unordered", tuple(_crossing(excess, *points[at : at + 2]) for at in crossings)
        )
    return Shape("equal" if not len(signs) else "smaller" if signs[0] > 0 else "larger")


def _crossing(curve: Curve, low: float, high: float) -> float:
    """Close in on the first point at which a curve loses the sign that it has at `low`."""
    for _ in range(8):
        points = np.linspace(low, high, 33)
        signs = np.sign(curve(points))
        at = max(int(np.argmax(signs != signs[0])), 1)
        low, high = points[at - 1], points[at]
    return float(high)


def likelihood_ratio_order(
    first: object,
    second: object,
    low: float | None = None,
    high: float | None = None,
    *,
    first_row: object = None,
    second_row: object = None,
) -> Shape:
    """Tell whether one life is smaller than another in the likelihood-ratio order.

    The first is the smaller if the second's density over its own never falls. That implies the
    hazard-rate order. Unless `high` is given, the chances of never failing count as densities at
    infinity.

    Parameters
    ----------
    first, second, low, high, first_row, second_row
        As in `hazard_rate_order`.

    Returns
    -------
    Shape
        Its `kind` says what the first life is: "smaller", "larger", "equal" or "unordered". Its
        `change_points` are where the ratio of the densities turns.

    Examples
    --------
    >>> d = survmix.distributions
    >>> survmix.aging.likelihood_ratio_order(d.lognormal(1, 2), d.lognormal(0, 2)).kind
    'larger'
    """
    x, y, points = _compared(first, second, low, high, (first_row, second_row))

    def log_ratio(t: Array) -> Array:
        return y.log_density(t) - x.log_density(t)

    with np.errstate(all="ignore"):
        logs = log_ratio(points)
        if high is None and not np.isnan(endless := x.total() - y.total()):
            points, logs = np.append(points, points[-1]), np.append(logs, endless)
        found = shape_of(log_ratio, points, logs)
    if found.kind == "degenerate":  # the supports do not meet
        found = Shape("increasing" if x.support < y.support else "decreasing")
    return found._replace(kind=_ORDERS.get(found.kind, "unordered"))


def star_shape(
    source: object, high: float | None = None, weight: object = None, *, row: object = None
) -> Shape:
    """Tell whether a function, or a law's cumulative hazard, is star-shaped on (0, high].

    A function g is star-shaped for a weight w if g(x) / W(x) never falls, where W is the integral
    of w from 0, and anti-star-shaped if it never rises. For a law, g is the integral of w h: it
    is star-shaped just when the law is IFRA, or with a weight Iw-AFR.

    Parameters
    ----------
    source : callable, distribution, fitted result, KernelHazard or QuantileFunction
        A law, or the function g itself, of either sign. It is not read as a hazard here.
    high : float, optional
        The last age, by default as in `classify`. A function needs it.
    weight : callable, optional
        A function of age that is not negative. By default W(x) is x.
    row : dict, Series or DataFrame, optional
        The covariates, for a fitted result.

    Returns
    -------
    Shape
        Its `kind` is "star-shaped", "anti-star-shaped", "both" or "neither". Its `change_points`
        are where g / W turns.

    Examples
    --------
    >>> survmix.aging.star_shape(survmix.distributions.weibull(beta=2, lambda_=1)).kind
    'star-shaped'
    >>> survmix.aging.star_shape(lambda x: x**2, high=5, weight=lambda t: t**2).kind
    'anti-star-shaped'
    """
    rate = as_rate(source, row)
    if callable(source) and not is_law(source):
        ages = ages_of(Rate(np.zeros_like), 0.0, high)
        ages = ages[ages >= 1e-7 * ages[-1]]
        curve = _over_weight(vectorised("The function", source), weight, ages)
    else:
        ages = ages_of(rate, None, high)
        curve = partial(Means(rate, ages, weight).log_mean, "arithmetic")
    found = shape_of(curve, ages, curve(ages))
    return found._replace(kind=_STARS.get(found.kind, "neither"))


def _over_weight(function: Curve, weight: object, ages: Array) -> Curve:
    """Return g / W, on a scale that is logarithmic for both signs."""
    mass = Integral(log_weight(weight, ages[-1]), 0.0, ages[-1], ages[0])
    if not np.isfinite(mass.log_total):
        raise ParameterError("The weight must have a positive, finite integral from 0 to `high`.")

    def ratio(t: Array) -> Array:
        values = function(t)
        if not np.isfinite(values).all():
            raise ParameterError(f"The function is not a number at {t[~np.isfinite(values)][0]:g}.")
        with np.errstate(all="ignore"):
            size = np.log(np.abs(values)) - mass.log_to(t)
            return np.asarray(np.sign(values) * np.logaddexp(0.0, size + 1000))

    return ratio
