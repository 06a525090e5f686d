"""The shapes of a hazard and its means, and the ageing classes that follow."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import ParameterError
from ..numerics.arguments import Curve, check_number
from .means import MEANS, Means, explain_zeros
from .sources import as_rate

__all__ = ["Classification", "Shape", "classify"]

_FLAT = 1e-8
_KINDS = {
    (): "constant",
    (1,): "increasing",
    (-1,): "decreasing",
    (-1, 1): "bathtub",
    (1, -1): "upside-down bathtub",
}
_PREFIXES = {
    "constant": ("I", "D"),
    "increasing": ("I",),
    "decreasing": ("D",),
    "bathtub": ("B",),
    "upside-down bathtub": ("UB",),
}
_PLAIN = {"hazard": "FR", "arithmetic": "FRA", "geometric": "GFR", "harmonic": "HFR"}
_WEIGHTED = {"hazard": "FR", "arithmetic": "w-AFR", "geometric": "w-GFR", "harmonic": "w-HFR"}


class Shape(NamedTuple):
    """The course of one curve over a range.

    Attributes
    ----------
    kind : str
        "increasing", "decreasing", "constant", "bathtub" or "upside-down bathtub"; "other" if it
        turns more than once; "degenerate" if it is 0, infinite or undefined throughout.
    change_points : tuple of float
        The ages at which it turns.
    """

    kind: str
    change_points: tuple[float, ...] = ()


@dataclass(frozen=True)
class Classification:
    """What `classify` returns.

    Attributes
    ----------
    hazard, arithmetic, geometric, harmonic : Shape
        The shape of the hazard and of each mean.
    classes : tuple of str
        The ageing classes that hold on the range, such as "IFR" and "Iw-AFR".
    """

    hazard: Shape
    arithmetic: Shape
    geometric: Shape
    harmonic: Shape
    classes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """Return the kind and change points of each curve."""
        return pd.DataFrame([getattr(self, name) for name in _PLAIN], index=list(_PLAIN))


def classify(
    source: Any,
    low: float | None = None,
    high: float | None = None,
    weight: Any = None,
    *,
    start: float | None = None,
    row: Any = None,
) -> Classification:
    """Classify the hazard and its three means over a range of ages.

    The curves are read at about 2,000 ages, and a relative change below 1e-8 counts as none.
    The result describes the curves as given: it is not a statistical test.

    Parameters
    ----------
    source : distribution, fitted result, callable or KernelHazard
        What has the hazard.
    low, high : float, optional
        The range. By default it runs from the first age to the 99.9% point of a distribution or
        the end of a kernel estimate's grid. A hazard function needs `high`.
    weight, start, row
        As in `mean_failure_rate`.

    Returns
    -------
    Classification
        The shapes, their change points and the classes. A constant curve is in both the
        increasing and the decreasing class.
    """
    rate = as_rate(source, row)
    if high is None:
        high = rate.last if rate.last < np.inf or rate.law is None else float(rate.law.ppf(0.999))
        if high == np.inf:
            raise ParameterError("There is no natural last age here. Give `high`.")
    low = check_number("low", (rate.lower if start is None else start) if low is None else low)
    high = check_number("high", high, above=low)
    rate.check_ages(np.array([low, high]), "The range")
    places = np.concatenate([np.linspace(0, 1, 1501)[1:-1], np.geomspace(1e-7, 0.1, 500)])
    knots = rate.knots[(rate.knots > low) & (rate.knots < high)]
    ages = np.unique(np.r_[low + (high - low) * places, knots, high])
    means = Means(rate, ages, weight, start=start)
    shapes = {"hazard": _shape(means.log_hazard, ages, means.log_hazard(ages))}
    for mean in MEANS:
        logs = means.log_mean(mean, ages)
        explain_zeros(rate, mean, ages, logs)
        shapes[mean] = _shape(partial(means.log_mean, mean), ages, logs)
    names = _PLAIN if weight is None else _WEIGHTED
    classes = [
        prefix + names[name]
        for name, shape in shapes.items()
        for prefix in _PREFIXES.get(shape.kind, ())
    ]
    return Classification(**shapes, classes=tuple(classes))


def _shape(log_curve: Curve, ages: np.ndarray, logs: np.ndarray) -> Shape:
    ages, logs = ages[~np.isnan(logs)], logs[~np.isnan(logs)]
    if not np.isfinite(logs).any():
        return Shape("degenerate")
    values = np.clip(logs, -1e300, 1e300).tolist()
    runs: list[int] = []
    turns, peak, trough = [], 0, 0
    for at, value in enumerate(values):
        peak = at if value > values[peak] else peak
        trough = at if value < values[trough] else trough
        for sign, extreme in ((1, trough), (-1, peak)):
            if runs[-1:] != [sign] and sign * (value - values[extreme]) > _FLAT:
                if runs:
                    turns.append(_turn(log_curve, ages[extreme - 1], ages[extreme + 1], sign))
                runs.append(sign)
                peak = trough = at
                break
    return Shape(_KINDS.get(tuple(runs), "other"), tuple(turns))


def _turn(log_curve: Curve, low: float, high: float, sign: int) -> float:
    """Close in on a minimum, or on a maximum if `sign` is -1."""
    for _ in range(6):
        ages = np.linspace(low, high, 33)
        best = int(np.argmin(sign * log_curve(ages)))
        low, high = ages[max(best - 1, 0)], ages[min(best + 1, 32)]
    return float(ages[best])
