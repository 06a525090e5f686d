"""The checks of a fit against its training rows: residuals, simulation and goodness of fit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import DataError, check_choice, check_count, warn
from ..imports import keeping_filters
from ..inference import parallel
from ..inference.fit import Fit
from ..inference.influence import dfbeta
from ..inference.residuals import Bounds
from ..inference.simulate import expand, simulate
from ..numerics.arrays import Seed


def residual_bounds(fit: Fit) -> Bounds:
    """Return the bounds of each training row's Cox-Snell residual."""
    law = fit.spec.law(fit.estimate.working, fit.data.covariates)
    return Bounds(*(x[0] for x in Bounds.of(law, fit.data.response)))


def residuals(fit: Fit, kind: str, seed: Seed = None) -> pd.Series | pd.DataFrame:
    """Return one kind of residual, on the index of the rows used."""
    check_choice(
        "kind of residual", kind, ("deviance", "martingale", "cox_snell", "quantile", "dfbeta")
    )
    index = fit.training.index.copy()
    if kind == "dfbeta":
        assert fit.model_based is not None  # only a fit without rows lacks it
        return pd.DataFrame(dfbeta(fit.model_based, fit.data), index=index, columns=fit.spec.names)
    arguments = [parallel.stream(parallel.entropy(seed))] if kind == "quantile" else []
    return pd.Series(getattr(residual_bounds(fit), kind)(*arguments), index=index, name=kind)


def simulated(fit: Fit, nsim: int, seed: Seed, censor: bool) -> pd.DataFrame:
    """Return new responses for the training rows."""
    check_count("nsim", nsim)
    data, rows = expand(fit.data)
    law, seen = fit.spec.law(fit.estimate.working, data.covariates), data.response
    if not censor:
        seen = replace(seen, upper=seen.lower + 1, lower=seen.lower + 1)
    new = simulate(law, seen, nsim, parallel.stream(parallel.entropy(seed)))
    columns = new.arrays()
    if (seen.exact | ~seen.failed).all():
        columns = {
            "time": columns.pop("lower"),
            "event": (columns.pop("upper") < np.inf) * 1,
            **columns,
        }
    columns = {"sim": np.arange(nsim)[:, None], **columns}
    flat = {name: np.broadcast_to(x, new.lower.shape).flatten() for name, x in columns.items()}
    return pd.DataFrame(flat, index=fit.training.index[np.tile(rows, nsim)])


def goodness_of_fit(
    fit: Fit, bootstrap: int | None, seed: Seed, n_jobs: int | None, progress: bool
) -> pd.DataFrame:
    """Return the statistics with their p-values."""
    with keeping_filters("survmix.inference.goodness"):
        from ..inference import goodness

    is_simple = fit.data.response.is_complete and not fit.recipe.variables
    count = (0 if is_simple else 200) if bootstrap is None else bootstrap
    check_count("bootstrap", count, 0)
    residuals = goodness.completed(fit.estimate, fit.data, seed)
    if len(residuals) < 3:
        raise DataError("Goodness of fit needs at least three rows.")
    observed = goodness.statistics(residuals)
    if count:
        simulated = goodness.bootstrapped(fit.estimate, fit.data, count, seed, n_jobs, progress)
        if len(simulated) < 0.95 * count:
            warn(
                f"{count - len(simulated)} of {count} replicates had no estimate and were left out."
            )
        p, label = (
            goodness.monte_carlo_p(observed, simulated),
            f"p: parametric bootstrap, {len(simulated)} of {count} refitted",
        )
    elif is_simple:
        p, label = (
            goodness.textbook(residuals),
            "p: textbook, ignores that parameters were estimated",
        )
    else:
        p, label = np.nan, "p: needs the bootstrap"
    return pd.DataFrame({"statistic": observed, "p": p}, index=goodness.NAMES).rename_axis(
        columns=label
    )
