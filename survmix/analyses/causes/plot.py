"""The fitted incidences over the Aalen-Johansen estimate."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...data.response import Response
from ...errors import collecting_warnings
from ...inference.prediction.answers import Formula
from ...inference.prediction.cohort import Cohort
from ...inference.prediction.quantities import CDF
from ...inference.prediction.queries import Query
from ...inference.units import warn_if_split
from ...nonparametric.product_limit import cumulative_incidence
from ...numerics.arrays import Array, ArrayLike, Mask
from ...plots import curves
from ...results import curve_plots, training_rows
from ...results.prediction import band_of, wald_prediction
from .record import Competing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 301


def plot_incidence(
    record: Competing,
    by: str | ArrayLike | None,
    alpha: float,
    ax: Axes | None,
    log_time: bool,
    side: str,
) -> Axes:
    """Plot each cause's incidence in each group, as fitted and as observed."""
    first, column = record.first, training_rows.grouping_column(record.fits.values(), by)
    warn_if_split(first.data, "The fitted curve")
    tables, steps, seen = {}, {}, []
    for group, rows in training_rows.grouped_rows(first, column).items():
        with collecting_warnings():
            cohorts = [Cohort.of(x.estimate, x.data, rows) for x in record.fits.values()]
        fitted = band_of(wald_prediction(_expected(record, cohorts), record), alpha, side)
        observed = _observed(record, rows, cohorts[0].start)
        for i, cause in enumerate(record.fits):
            label = str(cause) if column is None else f"{cause}, {group}"
            tables[label], steps[label] = fitted.loc[i], observed[i].rename("Aalen-Johansen")
        seen.append(cohorts[0])
    name, time_name = "Cumulative incidence" + curve_plots.condition(seen), first.training.time_name
    return curves.bands(tables, name, ax, steps, time_name=time_name, log_time=log_time)


def _observed(record: Competing, rows: Mask, start: float) -> pd.DataFrame:
    """Return the Aalen-Johansen steps from the first entry to the last exit, causes across."""
    responses = [fit.data.response.take(rows) for fit in record.fits.values()]
    uppers = np.array([response.upper for response in responses])
    any_cause = replace(responses[0], upper=uppers.min(axis=0))
    steps = cumulative_incidence(any_cause, uppers.argmin(axis=0))
    times = np.unique([start, *steps.index, any_cause.lower.max()])
    return steps.reindex(index=times, columns=range(len(responses))).ffill().fillna(0.0)


def _with_risk_sets(cohort: Cohort) -> Cohort:
    """Let a cohort average over those at risk, whom the other causes thin as well."""
    response: Response = cohort.response
    entry = np.zeros(len(response.lower)) if response.entry is None else response.entry
    return replace(cohort, shares=None, response=replace(response, entry=entry))


def _expected(record: Competing, cohorts: list[Cohort]) -> Query:
    """Ask for the Aalen-Johansen curves that the mean fitted hazards of those at risk give."""
    start, last = cohorts[0].start, cohorts[0].response.lower.max()
    # The steps are short at first, where the causes' hazards change most against each other.
    times = start + (last - start) * np.linspace(0, 1, _POINTS) ** 2
    cumhazes = [_with_risk_sets(cohort).cumhaz(times) for cohort in cohorts]
    pairs = list(zip(cumhazes, record.parts.values(), strict=True))

    def linked(working: Array) -> Array:
        gained = np.diff([cumhaz(working[part]) for cumhaz, part in pairs], axis=1)
        by_all = gained.sum(axis=0)
        failing = np.exp(by_all - np.cumsum(by_all)) * -np.expm1(-by_all)
        found = np.cumsum(np.where(by_all > 0, failing * gained / by_all, 0.0), axis=1)
        return np.asarray(np.log(-np.log1p(-np.pad(found, [(0, 0), (1, 0)]).T)))

    answer = Formula(lambda vectors: np.array([linked(working) for working in vectors]))
    return Query("incidence", answer, CDF, pd.RangeIndex(len(pairs)), pd.Index(times, name="time"))
