"""The checks of a fit against its training rows: residuals, simulation and goodness of fit."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..data.response import Response
from ..errors import DataError, check_choice, check_count, warn
from ..imports import keeping_filters
from ..inference import parallel
from ..inference.diagnostics import distances
from ..inference.diagnostics.residuals import KINDS, Residuals, without_population
from ..inference.fit import Fit
from ..inference.influence import dfbeta
from ..inference.resampling.simulate import expand, simulate
from ..inference.units import Runs, warn_if_split
from ..numerics.arrays import Array, Seed
from .printed import Heading, Layout, PrintedTable
from .rendering import p_value

_REPLICATES = 200
_TEXTBOOK = "textbook, ignores that parameters were estimated"


def unit_labels(fit: Fit) -> pd.Index:
    """Return the label of each unit: its `id`, or else its row's."""
    units = fit.training.units
    return fit.training.index.copy() if units is None else units.labels.rename(units.text)


def residuals(fit: Fit, kind: str, seed: Seed = None) -> pd.Series | pd.DataFrame:
    """Return one kind of residual for each unit."""
    check_choice("kind of residual", kind, (*KINDS, "dfbeta"))
    warn_if_split(fit.data, "A residual")
    index = unit_labels(fit)
    if kind == "dfbeta":
        assert fit.model_based is not None  # only a fit without rows lacks it
        return pd.DataFrame(dfbeta(fit.model_based, fit.data), index=index, columns=fit.spec.names)
    arguments = [parallel.stream(parallel.entropy(seed))] if kind == "quantile" else []
    values = getattr(Residuals.of(fit.estimate, fit.data), kind)(*arguments)
    return pd.Series(values, index=index, name=kind)


def simulated(fit: Fit, nsim: int, seed: Seed, censor: bool) -> pd.DataFrame:
    """Return new responses for the training units."""
    check_count("nsim", nsim)
    warn_if_split(fit.data, "Simulation")
    data, rows = expand(fit.data)
    law = fit.spec.law(fit.estimate.working, data.covariates)
    new = simulate(law, data, nsim, parallel.stream(parallel.entropy(seed)), censor).recorded
    seen = data.response.recorded
    has_times = not censor or bool((seen.exact | ~seen.failed).all())
    columns = {"sim": np.arange(nsim)[:, None], **_columns(new, has_times)}
    # A life that ends early leaves its later rows empty.
    is_used = Runs.of(data.units, len(data)).is_first | new.failed
    is_used |= new.lower > (0.0 if new.entry is None else new.entry)
    units = rows if fit.data.units is None else fit.data.units[rows]
    return pd.DataFrame(
        {name: np.broadcast_to(x, is_used.shape)[is_used] for name, x in columns.items()},
        index=unit_labels(fit)[units[is_used.nonzero()[1]]],
    )


def _columns(response: Response, has_times: bool) -> dict[str, np.ndarray]:
    """Return a response as the columns that a formula would read."""
    columns = response.arrays()
    if not has_times:
        return columns
    return {"time": columns.pop("lower"), "event": (columns.pop("upper") < np.inf) * 1, **columns}


def goodness_of_fit(
    fit: Fit, bootstrap: int | None, seed: Seed, n_jobs: int | None, progress: bool
) -> pd.DataFrame:
    """Return the statistics with their p-values."""
    with keeping_filters("survmix.inference.diagnostics.goodness"):
        from ..inference.diagnostics import goodness

    if fit.data.response.background is not None:
        raise without_population("Goodness of fit", "Use martingale residuals, or compare by AIC.")
    warn_if_split(fit.data, "Goodness of fit")
    estimate, data = fit.estimate, expand(fit.data)[0]
    is_simple = not fit.recipe.variables and goodness.is_complete(estimate, data)
    count = (0 if is_simple else _REPLICATES) if bootstrap is None else bootstrap
    check_count("bootstrap", count, 0)
    bounds = goodness.bounds_at(estimate, estimate.working, data)
    if bounds.low.size < 3:
        raise DataError("Goodness of fit needs at least three rows.")
    observed = distances.statistics(bounds)[0]
    if count:
        simulated = goodness.bootstrapped(estimate, data, count, seed, n_jobs, progress)
        if len(simulated) < 0.95 * count:
            warn(
                f"{count - len(simulated)} of {count} replicates had no estimate and were left out."
            )
        source = f"parametric bootstrap, {len(simulated)} of {count} refitted"
        return _goodness_table(observed, goodness.monte_carlo_p(observed, simulated), source)
    if is_simple:
        return _goodness_table(observed, goodness.textbook(bounds.low[0]), _TEXTBOOK)
    return _goodness_table(observed, np.full(len(observed), np.nan), "needs the bootstrap")


def _goodness_table(statistics: Array, p: Array, source: str) -> pd.DataFrame:
    table = pd.DataFrame({"statistic": statistics, "p": p}, index=distances.NAMES)
    layout = Layout({"p": Heading("p", p_value)}, "Goodness of fit", [f"p: {source}."])
    return PrintedTable.of(table.rename_axis(columns=f"p: {source}"), layout)


def has_textbook_p(table: pd.DataFrame) -> bool:
    """Return whether a table of `goodness_of_fit` has tabled p-values, and not simulated ones."""
    return str(table.columns.name).endswith(_TEXTBOOK)
