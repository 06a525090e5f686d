"""How close a simulation study's estimates came to the truth, with Monte Carlo errors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from ..families.records import Link
from ..inference import intervals
from ..numerics.arrays import Array, Ints, Mask

#: A measure and its Monte Carlo error.
_Pair: TypeAlias = tuple[float, float]


def _mean(values: Array) -> _Pair:
    return values.sum() / len(values), float(intervals.spread(values) / np.sqrt(len(values)))


def _median(values: Array) -> _Pair:
    # Half the distance between the quantiles one standard error either side of the median.
    below, middle, above = (
        float(intervals.quantile(values, np.clip(0.5 + k / np.sqrt(4 * max(len(values), 1)), 0, 1)))
        for k in (-1, 0, 1)
    )
    return middle, 0.0 if above == below else (above - below) / 2


def _share(hits: Mask) -> _Pair:
    share = float(hits.mean()) if len(hits) else np.nan
    return share, float(np.sqrt(share * (1 - share) / max(len(hits), 1)))


def _errors(estimate: Array, truth: float, prefix: str) -> dict[str, _Pair]:
    error = np.where(estimate == truth, 0.0, estimate - truth)
    found = {"bias": _mean(error), "mse": _mean(error**2), "median_bias": _median(error)}
    # One run at a limit makes the means on a link scale infinite, but leaves the medians.
    found |= {"median_error": _median(np.abs(error))} if prefix else {}
    return {prefix + name: pair for name, pair in found.items()}


def summarise(
    values: Array, truth: float, link: Link, limit: Ints, names: Sequence[str]
) -> dict[str, float]:
    """Return the measures of one parameter and estimator.

    Each run has an estimate and two limits in `values`, and in `limit` a position in `names`.
    """
    good = ~np.isnan(values[:, 0])
    estimate, low, high = values[good].T
    reached = np.array([*names, ""])[limit[good]]
    with np.errstate(all="ignore"):
        found = _errors(estimate, truth, "")
        found["coverage"] = _share((low <= truth) & (truth <= high))
        found |= {f"share_{name}": _share(reached == name) for name in names}
        linked = _errors(link.forward(estimate), float(link.forward(truth)), "link_")
    counts = {"runs": len(values), "failed": len(values) - len(estimate)}
    return {**_flat(found), **counts, **_flat(linked)}


def _flat(pairs: dict[str, _Pair]) -> dict[str, float]:
    return {
        name + suffix: float(x)
        for name, pair in pairs.items()
        for suffix, x in zip(("", "_mcse"), pair, strict=True)
    }
