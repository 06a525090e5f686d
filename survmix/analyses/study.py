"""Simulation studies of the estimators."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ..data.observations import INTERCEPT, LOCATION, Columns, Covariates
from ..errors import ParameterError, check_alpha, check_count
from ..families.family import Family, get_family
from ..inference import parallel, resample
from ..likelihood.specification import Specification
from . import monte_carlo


def _settings(params: Any) -> list[dict[str, float]]:
    if isinstance(params, Mapping):
        values = product(*(np.atleast_1d(x).astype(float).tolist() for x in params.values()))
        return [dict(zip(params, each, strict=True)) for each in values]
    return [{name: float(x) for name, x in each.items()} for each in params]


def _design(covariates: Any, n: int, rng: np.random.Generator) -> tuple[Columns, Covariates]:
    frame = (
        pd.DataFrame(covariates(rng, n))
        if callable(covariates)
        else pd.DataFrame(rng.standard_normal((n, len(covariates))), columns=list(covariates))
    )
    if len(frame) != n or not all(dtype.kind in "biuf" for dtype in frame.dtypes):
        raise ParameterError(f"`covariates` must return {n} rows of numeric columns.")
    matrix = np.column_stack([np.ones(n), frame.to_numpy(dtype=float)])
    return Columns(
        (INTERCEPT, *map(str, frame)), np.r_[0.0, matrix[:, 1:].mean(axis=0)]
    ), Covariates({LOCATION: matrix})


def _truth(
    family: Family, columns: Columns, setting: Mapping[str, float]
) -> tuple[Specification, np.ndarray]:
    has_paper = family.scale != "location"
    specs = [
        Specification(family, {LOCATION: columns}, as_paper)
        for as_paper in (False, True)[: 1 + has_paper]
    ]
    for spec in specs:
        if set(spec.names) == set(setting):
            for parameter in spec.parameters:
                parameter.check(setting[parameter.name])
            return spec, spec.working(np.array([setting[name] for name in spec.names]))[0]
    raise ParameterError(
        f"`params` has {list(setting)}, but must have {' or '.join(str(x.names) for x in specs)}."
    )


def simulation_study(
    family: str | Family,
    params: Mapping[str, Any] | Sequence[Mapping[str, float]],
    sizes: Any,
    censoring: float = 0.0,
    runs: int = 1000,
    *,
    covariates: Sequence[str] | Callable[[np.random.Generator, int], Any] = (),
    bootstrap: int = 0,
    alpha: float = 0.05,
    seed: int = 0,
    checkpoint: Any = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Measure the estimators on samples from known laws.

    Parameters
    ----------
    family : str or Family
        The family to simulate and fit.
    params : dict, or list of dict
        True values, named as in the family's distribution or as in `AFT`. Lists in a dict are
        crossed. Each setting is moved to the canonical half, where the estimates lie.
    sizes : int or list of int
        The sample sizes.
    censoring : float, default 0
        The expected share of rows that are right-censored, independently of their lifetimes.
    runs : int, default 1000
        The number of samples for each setting and size.
    covariates : list of str, or callable, optional
        Names of standard normal covariates, or ``f(rng, n)`` giving a frame. They are drawn once
        for each size, and `params` holds their slopes.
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
        ``median_bias``, ``coverage``, the share at each limit, the Monte Carlo error of each, and
        the number of runs that ``failed``. `survmix.plots.convergence` draws it.
    """
    chosen, sizes, settings = get_family(family), np.atleast_1d(sizes).tolist(), _settings(params)
    check_alpha(alpha)
    for name, value, least in (
        ("runs", runs, 2),
        ("bootstrap", bootstrap, 0),
        ("the number of settings", len(settings) * len(sizes), 1),
        *(("a size", n, 2) for n in sizes),
    ):
        check_count(name, value, least)
    if not 0 <= censoring < 1:
        raise ParameterError(f"censoring is {censoring}; it is a share in [0, 1).")
    root, cells = parallel.entropy(seed), {}
    for n in sizes:
        columns, design = _design(covariates, n, parallel.stream(root, n))
        for i, setting in enumerate(settings):
            cells[i, n] = monte_carlo.Cell(
                *_truth(chosen, columns, setting), design, censoring, bootstrap, alpha
            )
    counts = {
        (i, n, j): count
        for i, n in cells
        for j, count in enumerate(
            resample.batches(runs, min(n * (1 + bootstrap // 10), max(n, 2**12)))
        )
    }

    store = None
    if checkpoint is not None:
        digest = hashlib.sha256(
            b"".join(x.covariates.matrices[LOCATION].tobytes() for x in cells.values())
        ).hexdigest()
        description = dict(
            version=1,
            family=chosen.name,
            settings=settings,
            sizes=sizes,
            censoring=censoring,
            runs=runs,
            bootstrap=bootstrap,
            alpha=alpha,
            seed=root,
            covariates=digest,
        )
        store = monte_carlo.Checkpoint(checkpoint, json.dumps(description, indent=1, default=float))
    done = {key: batch for key in counts if store and (batch := store.read(key))}
    pending = [key for key in counts if key not in done]
    tasks = [(cells[key[:2]], counts[key], root, *key) for key in pending]
    for key, batch in zip(
        pending, parallel.run(monte_carlo.run_batch, tasks, n_jobs, progress, "study"), strict=True
    ):
        done[key] = batch
        if store:
            store.write(key, batch)

    lines, names = [], [chosen.limit_name(limit) for limit in chosen.limits]
    for (i, n), cell in sorted(cells.items()):
        values, limits = (
            np.concatenate([done[key][field] for key in counts if key[:2] == (i, n)])
            for field in ("values", "limit")
        )
        truth = cell.spec.reported(cell.working)
        corner = next(
            (
                x
                for x in chosen.limits
                if x.diverges and x.holds(dict(zip(cell.spec.names, truth, strict=True)))
            ),
            None,
        )
        truth = cell.spec.pooled(cell.working, corner)
        for (j, estimator), (k, name) in product(
            enumerate(("mle", "bootstrap")[: values.shape[1]]), enumerate(cell.spec.names)
        ):
            measures = monte_carlo.summarise(values[:, j, :, k], truth[k], limits, names)
            lines.append(
                {
                    "setting": i,
                    "n": n,
                    "estimator": estimator,
                    "parameter": name,
                    "truth": truth[k],
                    **measures,
                }
            )
    table = pd.DataFrame(lines)
    # For plots: where error bars must stop, and the coverage to aim at.
    ranges = {x.name: x.canonical for cell in cells.values() for x in cell.spec.parameters}
    table.attrs = {"ranges": ranges, "level": 1 - alpha}
    return table
