"""Simulation studies: one cell's runs, and checkpoints."""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..data.observations import Covariates, Observations
from ..data.response import Response
from ..errors import DataError
from ..files import write_atomically
from ..inference import intervals, parallel
from ..inference.resampling import resample
from ..likelihood.estimate import Estimate
from ..likelihood.fitter import Fits
from ..numerics.arrays import Array, Ints
from .settings import Truth

#: Where some never fail, follow-up ends once this share of the failures has happened.
_FOLLOWED = 0.999


class Cell(NamedTuple):
    """One true law at one sample size."""

    truth: Truth
    covariates: Covariates
    censoring: float
    bootstrap: int
    alpha: float


class Batch(NamedTuple):
    """Some runs of a cell. `values` is shaped (run, estimator, estimate or limit, parameter).

    `limit` is a position among the family's limits, -1 inside, and -2 without an estimate.
    """

    values: Array
    limit: Ints


def _draw(cell: Cell, count: int, rng: np.random.Generator) -> Response:
    law = cell.truth.naming.spec.law(cell.truth.working, cell.covariates)
    shape, total = (count, len(cell.covariates)), law.total
    # With a hazard proportional to the lifetime's, censoring comes first with the wanted chance.
    with np.errstate(all="ignore"):
        failure = rng.standard_exponential(shape)
        end = rng.standard_exponential(shape) * np.divide(1 - cell.censoring, cell.censoring)
        last = np.where(total < np.inf, -np.log1p(_FOLLOWED * np.expm1(-total)), np.inf)
        end = np.minimum(end, last)
        time = np.exp(law.log_time(np.log(np.minimum(failure, end))))
    return Response(time, np.where(failure <= end, time, np.inf))


def _bootstrapped(
    cell: Cell, estimate: Estimate, data: Observations, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Return the median and the percentile interval of parametric replicates."""
    sizes = resample.batches(cell.bootstrap, len(data))
    samples = (resample.parametric(estimate, data, size, rng) for size in sizes)
    refits = Fits.join([resample.refit_like(estimate, sample) for sample in samples])
    pooled = resample.pooled(estimate.spec, refits)[resample.usable(refits)]
    replicates = cell.truth.naming.from_reported(pooled)
    return intervals.quantile(replicates, 0.5), *intervals.percentile(replicates, cell.alpha)


def run_batch(cell: Cell, count: int, root: int, *key: int) -> Batch:
    """Simulate and fit."""
    naming, rng = cell.truth.naming, parallel.stream(root, *key)
    spec, response = naming.spec, _draw(cell, count, rng)
    fits = resample.refit(spec, Observations(response, cell.covariates), {})
    values = np.full((count, 1 + bool(cell.bootstrap), 3, spec.size), np.nan)
    values[:, 0, 0] = naming.from_reported(resample.pooled(spec, fits))
    for i in np.flatnonzero(resample.usable(fits)).tolist():
        estimate, found = Estimate.of(spec, fits, i), values[i, 0, 0]
        # A pinned or diverging parameter has no interval, so it covers only its own value.
        ends, own = naming.interval(estimate, cell.alpha), naming.from_reported(estimate.params)
        values[i, 0, 1:] = np.where(np.isnan(ends) | (found != own), found, ends)
        if cell.bootstrap:
            data = Observations(Response(response.lower[i], response.upper[i]), cell.covariates)
            values[i, 1] = _bootstrapped(cell, estimate, data, rng)
    return Batch(values, np.where(resample.usable(fits), fits.limit, -2))


class Checkpoint:
    """A folder with one file for each finished batch of one study."""

    def __init__(self, folder: str | os.PathLike[str], description: str) -> None:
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

    def read(self, key: tuple[int, ...]) -> Batch | None:
        """Return a batch, if it was finished."""
        if not self._path(key).exists():
            return None
        with np.load(self._path(key), allow_pickle=False) as saved:
            return Batch(saved["values"], saved["limit"])

    def write(self, key: tuple[int, ...], batch: Batch) -> None:
        """Keep a batch."""
        buffer = io.BytesIO()
        np.savez(buffer, values=batch.values, limit=batch.limit)
        write_atomically(self._path(key), buffer.getvalue())
