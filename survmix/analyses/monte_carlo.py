"""Simulation studies: one cell's runs, their summary, and checkpoints."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..data.observations import Covariates, Observations
from ..data.response import Response
from ..errors import DataError
from ..files import write_atomically
from ..inference import intervals, parallel, resample
from ..likelihood.estimate import Estimate
from ..likelihood.fitter import Fits
from ..likelihood.specification import Specification


class Cell(NamedTuple):
    """One true law at one sample size."""

    spec: Specification
    working: np.ndarray
    covariates: Covariates
    censoring: float
    bootstrap: int
    alpha: float


def run_batch(cell: Cell, count: int, root: int, *key: int) -> dict[str, np.ndarray]:
    """Simulate and fit. `values` is shaped (run, estimator, estimate or limit, parameter)."""
    spec, rng = cell.spec, parallel.stream(root, *key)
    law, shape = spec.law(cell.working, cell.covariates), (count, len(cell.covariates))
    # With a hazard proportional to the lifetime's, censoring comes first with the wanted chance.
    with np.errstate(all="ignore"):
        failure = rng.standard_exponential(shape)
        end = rng.standard_exponential(shape) * np.divide(1 - cell.censoring, cell.censoring)
        time = np.exp(law.log_time(np.log(np.minimum(failure, end))))
    upper = np.where(failure <= end, time, np.inf)
    fits = resample.refit(spec, Observations(Response(time, upper), cell.covariates), {})
    values = np.full((count, 1 + bool(cell.bootstrap), 3, spec.size), np.nan)
    values[:, 0, 0] = resample.pooled(spec, fits)
    for i in np.flatnonzero(resample.usable(fits)).tolist():
        estimate, found = Estimate.of(spec, fits, i), values[i, 0, 0]
        # A pinned or diverging parameter has no interval, so it covers only its own value.
        ends = estimate.interval(cell.alpha).T
        values[i, 0, 1:] = np.where(np.isnan(ends) | (found != estimate.params), found, ends)
        if cell.bootstrap:
            data = Observations(Response(time[i], upper[i]), cell.covariates)
            sizes = resample.batches(cell.bootstrap, len(data))
            refits = Fits.join(
                [
                    resample.refit_like(estimate, resample.parametric(estimate, data, size, rng))
                    for size in sizes
                ]
            )
            replicates = resample.pooled(spec, refits)[resample.usable(refits)]
            values[i, 1] = (
                intervals.quantile(replicates, 0.5),
                *intervals.percentile(replicates, cell.alpha),
            )
    return {"values": values, "limit": np.where(resample.usable(fits), fits.limit, -2)}


def _share(hits: np.ndarray) -> tuple[float, float]:
    share = float(hits.mean()) if len(hits) else np.nan
    return share, float(np.sqrt(share * (1 - share) / max(len(hits), 1)))


def summarise(
    values: np.ndarray, truth: float, limit: np.ndarray, names: list[str]
) -> dict[str, Any]:
    """Return the measures of one parameter and estimator, each with its Monte Carlo error."""
    good = ~np.isnan(values[:, 0])
    estimate, low, high = values[good].T
    count, found = len(estimate), {}
    with np.errstate(all="ignore"):
        error = np.where(estimate == truth, 0.0, estimate - truth)
        for name, each in (("bias", error), ("mse", error**2)):
            found[name] = each.sum() / count, intervals.spread(each) / np.sqrt(count)
        # Half the distance between the quantiles one standard error either side of the median.
        below, middle, above = (
            intervals.quantile(error, np.clip(0.5 + k / np.sqrt(4 * max(count, 1)), 0, 1))
            for k in (-1, 0, 1)
        )
        found["median_bias"] = middle, np.where(above == below, 0.0, above - below) / 2
    found["coverage"] = _share((low <= truth) & (truth <= high))
    found |= {f"share_{name}": _share(limit[good] == i) for i, name in enumerate(names)}
    flat = {
        key + suffix: float(x)
        for key, pair in found.items()
        for suffix, x in zip(("", "_mcse"), pair, strict=True)
    }
    return {**flat, "runs": len(values), "failed": len(values) - count}


class Checkpoint:
    """A folder with one file for each finished batch of one study."""

    def __init__(self, folder: Any, description: str) -> None:
        self._folder = Path(folder)
        self._folder.mkdir(parents=True, exist_ok=True)
        marker = self._folder / "study.json"
        if not marker.exists():
            write_atomically(marker, description.encode())
        elif marker.read_bytes() != description.encode():
            raise DataError(
                f"The folder {str(folder)!r} holds a study with other settings (see study.json). "
                "Repeat the same call, or use a new folder."
            )

    def _path(self, key: tuple[int, ...]) -> Path:
        return self._folder / f"batch-{'-'.join(map(str, key))}.npz"

    def read(self, key: tuple[int, ...]) -> dict[str, np.ndarray] | None:
        """Return a batch, if it was finished."""
        if not self._path(key).exists():
            return None
        with np.load(self._path(key), allow_pickle=False) as saved:
            return dict(saved)

    def write(self, key: tuple[int, ...], batch: dict[str, Any]) -> None:
        """Keep a batch."""
        buffer = io.BytesIO()
        np.savez(buffer, **batch)
        write_atomically(self._path(key), buffer.getvalue())
