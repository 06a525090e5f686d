"""The shapes of a hazard and its means, and the ageing classes that follow."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import pandas as pd

from .means import MEANS, Means, explain_zeros
from .shapes import Shape, ages_of, shape_of
from .sources import as_rate

__all__ = ["Classification", "classify"]

_PREFIXES = {
    "constant": ("I", "D"),
    "increasing": ("I",),
    "decreasing": ("D",),
    "bathtub": ("B",),
    "upside-down bathtub": ("UB",),
}
_PLAIN = {"hazard": "FR", "arithmetic": "FRA", "geometric": "GFR", "harmonic": "HFR"}
_WEIGHTED = {"hazard": "FR", "arithmetic": "w-AFR", "geometric": "w-GFR", "harmonic": "w-HFR"}


@dataclass(frozen=True)
class Classification:
    """What `classify` returns.

    Attributes
    ----------
    hazard, arithmetic, geometric, harmonic : Shape
        The shape of the hazard and of each mean.
    classes : tuple of str
        The ageing classes that hold on the range, such as "IFR" and "Iw-AFR".

    Examples
    --------
    >>> found = survmix.aging.classify(survmix.distributions.weibull(beta=2, lambda_=1))
    >>> found.hazard.kind, "IFR" in found.classes
    ('increasing', True)
    """

    hazard: Shape
    arithmetic: Shape
    geometric: Shape
    harmonic: Shape
    classes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """Return the kind and change points of each curve.

        Examples
        --------
        >>> found = survmix.aging.classify(survmix.distributions.weibull(beta=2, lambda_=1))
        >>> found.to_frame().loc["harmonic", "kind"]
        'degenerate'
        """
        return pd.DataFrame([getattr(self, name) for name in _PLAIN], index=list(_PLAIN))


def classify(
    source: object,
    low: float | None = None,
    high: float | None = None,
    weight: object = None,
    *,
    start: float | None = None,
    row: object = None,
) -> Classification:
    """Classify the hazard and its three means over a range of ages.

    The curves are read at about 2,400 ages, spread by age and by probability, and
    a relative change below 1e-8 counts as none.
    The result describes the curves as given: it is not a statistical test.

    Parameters
    ----------
    source : distribution, fitted result, callable, KernelHazard or QuantileFunction
        What has the hazard.
    low, high : float, optional
        The range. By default it runs from the first age until 99.9% of a law's failures have
        happened, or to the end of a kernel estimate's grid. A hazard function needs `high`.
    weight, start, row
        As in `mean_failure_rate`.

    Returns
    -------
    Classification
        The shapes, their change points and the classes. A constant curve is in both the
        increasing and the decreasing class.

    Examples
    --------
    >>> found = survmix.aging.classify(survmix.distributions.loglogistic(beta=2, lambda_=1))
    >>> found.hazard.kind, round(found.hazard.change_points[0], 4)
    ('upside-down bathtub', 1.0)
    """
    rate = as_rate(source, row)
    ages = ages_of(rate, start if low is None else low, high)
    means = Means(rate, ages, weight, start=start)
    shapes = {"hazard": shape_of(means.log_hazard, ages, means.log_hazard(ages))}
    for mean in MEANS:
        logs = means.log_mean(mean, ages)
        explain_zeros(rate, mean, ages, logs)
        shapes[mean] = shape_of(partial(means.log_mean, mean), ages, logs)
    names = _PLAIN if weight is None else _WEIGHTED
    classes = [
        prefix + names[name]
        for name, shape in shapes.items()
        for prefix in _PREFIXES.get(shape.kind, ())
    ]
    return Classification(**shapes, classes=tuple(classes))
