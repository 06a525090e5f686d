"""Simulation studies of the estimators."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..data.observations import INTERCEPT, LOCATION, Columns, Covariates
from ..errors import ParameterError, check_alpha, check_count
from ..families.family import Family, Options
from ..inference import parallel
from ..inference.resampling import resample
from ..numerics.arrays import ArrayLike
from ..results.printed import Heading, Layout, PrintedTable
from . import measures, monte_carlo
from .monte_carlo import Batch, Cell, Checkpoint
from .settings import Settings, Truth, labels, read_settings, whole_family

#: The names of standard normal covariates, or a function that draws a frame of n rows.
Design: TypeAlias = Sequence[str] | Callable[[np.random.Generator, int], object]
#: The cells of a study, by the number of the setting and the sample size.
_Cells: TypeAlias = Mapping[tuple[int, int], Cell]


def _design(covariates: Design, n: int, rng: np.random.Generator) -> tuple[Columns, Covariates]:
    frame = (
        pd.DataFrame(covariates(rng, n))
        if callable(covariates)
        else pd.DataFrame(rng.standard_normal((n, len(covariates))), columns=list(covariates))
    )
    if len(frame) != n or not all(dtype.kind in "biuf" for dtype in frame.dtypes):
        raise ParameterError(f"`covariates` must return {n} rows of numeric columns.")
    matrix = np.column_stack([np.ones(n), frame.to_numpy(dtype=float)])
    columns = Columns((INTERCEPT, *map(str, frame)), np.r_[0.0, matrix[:, 1:].mean(axis=0)])
    return columns, Covariates({LOCATION: matrix})


def _description(family: Family, cells: _Cells, **arguments: object) -> str:
    """Return all that decides a study's figures, by which a checkpoint knows it."""
    designs = b"".join(x.covariates.matrices[LOCATION].tobytes() for x in cells.values())
    found = {"version": 1, "family": family.name, **arguments}
    found["covariates"] = hashlib.sha256(designs).hexdigest()
    if family.options != Options():
        found["options"] = family.options._asdict()
    return json.dumps(found, indent=1, default=float)


def _run(
    cells: _Cells,
    runs: int,
    root: int,
    store: Checkpoint | None,
    n_jobs: int | None,
    progress: bool,
) -> dict[tuple[int, int], Batch]:
    """Return all the runs of each cell, taking from the store those that it has."""
    counts: dict[tuple[int, int, int], int] = {}
    for (i, n), cell in cells.items():
        rows = min(n * (1 + cell.bootstrap // 10), max(n, 2**12))
        counts |= {(i, n, j): count for j, count in enumerate(resample.batches(runs, rows))}
    done = {key: batch for key in counts if store and (batch := store.read(key))}
    pending = [key for key in counts if key not in done]
    tasks = [(cells[key[:2]], counts[key], root, *key) for key in pending]
    results = parallel.run(monte_carlo.run_batch, tasks, n_jobs, progress, "study")
    for key, batch in zip(pending, results, strict=True):
        done[key] = batch
        if store:
            store.write(key, batch)
    parts = {cell: [done[key] for key in counts if key[:2] == cell] for cell in cells}
    return {key: Batch(*map(np.concatenate, zip(*x, strict=True))) for key, x in parts.items()}


def _lines(truth: Truth, batch: Batch) -> Iterator[dict[str, object]]:
    """Yield the measures of each estimator and parameter in one cell."""
    family, values = truth.naming.spec.family, truth.values
    limits = [family.limit_name(limit) for limit in family.limits]
    estimators = ("mle", "bootstrap")[: batch.values.shape[1]]
    for (j, estimator), (k, x) in product(
        enumerate(estimators), enumerate(truth.naming.parameters)
    ):
        found = measures.summarise(batch.values[:, j, :, k], values[k], x.link, batch.limit, limits)
        yield {"estimator": estimator, "parameter": x.name, "truth": values[k], **found}


def _note(truth: Truth) -> str:
    if not truth.is_mirrored:
        return ""
    pairs = zip(truth.naming.parameters, truth.values, strict=True)
    image = ", ".join(f"{parameter.name}={value:.4g}" for parameter, value in pairs)
    return f"The truth was mirrored to {image}: the same law, on the half where estimates lie."


def _printed(table: pd.DataFrame, family: Family, runs: int) -> PrintedTable:
    headings: dict[str, Heading | str | None] = {
        **dict.fromkeys(["setting", "runs", "note", *table.filter(like="_mcse")]),
        **{x: Heading(f"At {x.removeprefix('share_')}", ".0%") for x in _shares(table)},
        **{x: x.capitalize() for x in ("estimator", "parameter", "truth", "bias", "failed")},
        "label": "Setting",
        "mse": "MSE",
        "median_bias": "Median bias",
        "coverage": Heading("Coverage", ".1%"),
        "link_bias": "Link bias",
        "link_mse": "Link MSE",
        "link_median_bias": "Link median bias",
        "link_median_error": "Link median error",
    }
    mirrored = table.loc[table["note"] != "", ["label", "note"]].drop_duplicates().to_numpy()
    notes = [
        *(f"{label}: {note}" for label, note in mirrored),
        "Link measures are of the log of a positive parameter and the logit of a share. Each "
        "measure has its Monte Carlo error in a column that ends in _mcse.",
    ]
    named = ["label", "n", "estimator", "parameter"]
    title = f"Simulation study of {family.name}, {runs:,} runs for each setting and size"
    return PrintedTable.of(table, Layout(headings, title, notes, named))


def _shares(table: pd.DataFrame) -> list[str]:
    return [x for x in table if x.startswith("share_") and not x.endswith("_mcse")]


def simulation_study(
    family: str | Family,
    params: Settings,
    sizes: int | Sequence[int],
    censoring: float = 0.0,
    runs: int = 1000,
    *,
    covariates: Design = (),
    effects: str | None = None,
    cure_type: str = "mixture",
    knots: ArrayLike | None = None,
    bootstrap: int = 0,
    alpha: float = 0.05,
    seed: int = 0,
    checkpoint: str | os.PathLike[str] | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Measure the estimators on samples from known laws.

    Parameters
    ----------
    family : str or Family
        The family to simulate and fit.
    params : dict, or list of dict
        True values, named as in `AFT`, in the family's distribution or in ``natural_params``. Lists
        in a dict are crossed. Each setting is moved to the canonical half, where the estimates lie.
        A value for ``cure`` adds a share that never fails.
    sizes : int or list of int
        The sample sizes.
    censoring : float, default 0
        The expected share of rows that are right-censored, independently of their lifetimes. Where
        some never fail, follow-up also ends once 99.9% of the failures have happened.
    runs : int, default 1000
        The number of samples for each setting and size.
    covariates : list of str, or callable, optional
        Names of standard normal covariates, or ``f(rng, n)`` giving a frame. They are drawn once
        for each size, and `params` holds their slopes.
    effects, cure_type : str, optional
        As in `survmix.fit`.
    knots : array_like, optional
        The times of all the knots of a spline, the two boundary ones included.
    bootstrap : int, default 0
        Also study the median and percentile interval of this many parametric replicates.
    alpha : float, default 0.05
        One minus the level of the intervals.
    seed : int, default 0
        Gives the same table on any number of workers.
    checkpoint : path-like, optional
        A folder for finished batches. The same call resumes from it.
    n_jobs : int, optional
        As in joblib.
    progress : bool, default True
        Whether a long run shows a progress bar.

    Returns
    -------
    pandas.DataFrame
        A line for each setting, size, estimator and parameter, with ``bias``, ``mse``,
        ``median_bias``, ``coverage``, the share at each limit, the errors on the link scale
        (``link_bias``, ``link_mse``, ``link_median_bias``, ``link_median_error``), the Monte Carlo
        error of each, and the number of runs that ``failed``. ``label`` names the setting by its
        values, and ``note`` says if it was mirrored. `survmix.plots.convergence` draws the table.

    Examples
    --------
    >>> table = survmix.simulation_study("weibull", {"shape": [1, 2], "scale": 10}, 50, runs=20)
    >>> table[["label", "parameter", "truth"]]
         label parameter  truth
    0  shape=1     shape    1.0
    1  shape=1     scale   10.0
    2  shape=2     shape    2.0
    3  shape=2     scale   10.0
    """
    counts, settings = np.atleast_1d(sizes).tolist(), read_settings(params)
    chosen = whole_family(family, settings, effects, knots, cure_type)
    check_alpha(alpha)
    for name, value, least in (
        ("runs", runs, 2),
        ("bootstrap", bootstrap, 0),
        ("the number of settings", len(settings) * len(counts), 1),
        *(("a size", n, 2) for n in counts),
    ):
        check_count(name, value, least)
    if not 0 <= censoring < 1:
        raise ParameterError(f"censoring is {censoring}; it is a share in [0, 1).")
    root, cells = parallel.entropy(seed), {}
    for n in counts:
        columns, design = _design(covariates, n, parallel.stream(root, n))
        for i, setting in enumerate(settings):
            truth = Truth.of(chosen, columns, setting)
            cells[i, n] = Cell(truth, design, censoring, bootstrap, alpha)

    store = None
    if checkpoint is not None:
        design_of = {"settings": settings, "sizes": counts, "censoring": censoring, "runs": runs}
        analysis = {"bootstrap": bootstrap, "alpha": alpha, "seed": root}
        store = Checkpoint(checkpoint, _description(chosen, cells, **design_of, **analysis))
    batches, names = _run(cells, runs, root, store, n_jobs, progress), labels(settings)
    table = pd.DataFrame(
        {"setting": i, "n": n, **line, "label": names[i], "note": _note(cell.truth)}
        for (i, n), cell in sorted(cells.items())
        for line in _lines(cell.truth, batches[i, n])
    )
    ranges = {x.name: x.canonical for cell in cells.values() for x in cell.truth.naming.parameters}
    table.attrs = {"ranges": ranges, "level": 1 - alpha}
    return _printed(table, chosen, runs)
