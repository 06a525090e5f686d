"""A fit's curves beside the data's: survival, the hazard, probability plots and life by stress."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..data.weights import unit_weight
from ..errors import DataError, ParameterError, SurvmixError, check_alpha
from ..inference.diagnostics.residuals import without_population
from ..inference.fit import Fit
from ..inference.prediction.answers import Formula
from ..inference.prediction.cohort import Cohort, Curve
from ..inference.prediction.quantities import LOG, SURVIVAL, Scale
from ..inference.prediction.queries import Query
from ..inference.units import join, warn_if_split
from ..nonparametric.curves import SurvivalCurve, survival_curve
from ..nonparametric.kernel import smooth_hazard
from ..numerics.arguments import read_numbers
from ..numerics.arrays import Array, ArrayLike
from ..plots import curves
from ..plots import probability as paper_plots
from . import requests
from .prediction import band_of, wald_prediction
from .training_rows import grouped_rows, observed_range, read_covariate, setting, typical_row

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 151
#: With fewer failures than this, a smooth estimate of the hazard shows nothing but its smoothing.
_FEWEST_FOR_A_KERNEL = 5


def is_net(fit: Fit) -> bool:
    """Return whether the fit's law leaves out a background, so that the data do not show it."""
    return fit.data.response.background is not None


def cohorts(fit: Fit, by: str | ArrayLike | None) -> dict[str, Cohort]:
    """Return the cohort of each of the `grouped_rows`."""
    warn_if_split(fit.data, "The fitted curve")
    groups = grouped_rows(fit, by)
    return {label: Cohort.of(fit.estimate, fit.data, rows) for label, rows in groups.items()}


def time_grid(fit: Fit, start: float = 0.0, log_time: bool = False) -> Array:
    """Return times from a start to the last one observed, evenly spaced on their axis."""
    first, last = observed_range(fit)
    if log_time:
        return np.geomspace(max(start, first / 1.5), last, _POINTS)
    return np.linspace(start, last, _POINTS)


def _band(
    fit: Fit, curve: Curve, scale: Scale, times: Array, alpha: float, side: str
) -> pd.DataFrame:
    answer = Formula(lambda batch: np.array([curve(working) for working in batch])[..., None])
    query = Query("curve", answer, scale, pd.Index([0]), pd.Index(times, name="time"))
    return band_of(wald_prediction(query, fit.estimate), alpha, side)


def predicted_band(
    fit: Fit,
    new: object,
    kind: str,
    alpha: float,
    times: ArrayLike | None = None,
    q: float | None = None,
    side: str = "two-sided",
) -> pd.DataFrame:
    """Return a prediction for new rows, at some `times` or `q`, with its interval."""
    query = requests.for_rows(fit, new, kind, times, q=q)
    return band_of(wald_prediction(query, fit.estimate), alpha, side)


def condition(groups: Iterable[Cohort]) -> str:
    """Say on what the curves are conditional, where that shows."""
    starts = {cohort.start for cohort in groups}
    if len(starts) > 1:
        return " from first entry"
    return f" from {max(starts):.4g}" if max(starts) else ""


def survival_name(fit: Fit, groups: Iterable[Cohort]) -> str:
    """Return the name of the survival that a fit gives some cohorts."""
    return ("Net survival" if is_net(fit) else "Survival") + condition(groups)


def hazard_name(fit: Fit) -> str:
    """Return the name of a fit's hazard."""
    return "Excess hazard" if is_net(fit) else "Hazard"


def survival(
    fit: Fit,
    by: str | ArrayLike | None = None,
    alpha: float = 0.05,
    ax: Axes | None = None,
    *,
    at_risk: bool | None = None,
    marks: bool = True,
    log_time: bool = False,
    side: str = "two-sided",
) -> Axes:
    """Plot the survival that the fit expects of its rows, over the nonparametric estimate."""
    groups, tables, steps = cohorts(fit, by), {}, {}
    for label, cohort in groups.items():
        times = time_grid(fit, cohort.start, log_time)
        tables[label] = _band(fit, cohort.log_cumhaz(times), SURVIVAL, times, alpha, side)
        if not is_net(fit):
            steps[label] = survival_curve(cohort.response)
    return curves.bands(
        tables,
        survival_name(fit, groups.values()),
        ax,
        steps,
        time_name=fit.training.time_name,
        log_time=log_time,
        marks=marks,
        at_risk=bool(steps) and (ax is None if at_risk is None else at_risk),
    )


def kernel_estimate(fit: Fit, cohort: Cohort) -> pd.Series | None:
    """Return the smooth hazard of a cohort by time, unless its rows cannot show the fit's."""
    seen = cohort.response.recorded
    failures = round(seen.counts[seen.failed].sum() / unit_weight(seen))
    if is_net(fit) or failures < _FEWEST_FOR_A_KERNEL:
        return None
    smooth = smooth_hazard(cohort.response)
    return pd.Series(smooth.hazard, smooth.grid)


def hazard(
    fit: Fit,
    by: str | ArrayLike | None = None,
    alpha: float = 0.05,
    ax: Axes | None = None,
    *,
    log_time: bool = False,
    side: str = "two-sided",
) -> Axes:
    """Plot the hazard that the fit expects of its rows, over the kernel estimate."""
    tables, estimates = {}, {}
    for label, cohort in cohorts(fit, by).items():
        # The ends are left out, since the hazard may be infinite at either.
        times = time_grid(fit, cohort.start, log_time)[1:-1]
        tables[label] = _band(fit, cohort.log_hazard(times), LOG, times, alpha, side)
        if (smooth := kernel_estimate(fit, cohort)) is not None:
            estimates[label] = smooth
    name, time_name = hazard_name(fit), fit.training.time_name
    return curves.hazards(tables, estimates, ax, name=name, time_name=time_name, log_time=log_time)


def _adjusted_points(fit: Fit, cohort: Cohort, curve: SurvivalCurve) -> tuple[Array, Array]:
    """Return the plotting positions, with the fit's chance of what truncation hid added back."""
    times, shares = paper_plots.positions(curve)
    is_limited = cohort.limit < np.inf
    with np.errstate(all="ignore"):
        ends = np.array([cohort.start, cohort.limit if is_limited else 0.0])
        before, by_limit = -np.expm1(-cohort.cumhaz(ends)(fit.estimate.working))
    return times, before + shares * ((by_limit if is_limited else 1.0) - before)


def _shares_failed(fit: Fit, cohort: Cohort, times: Array, alpha: float, side: str) -> pd.DataFrame:
    cumhaz = cohort.cumhaz(times)
    table = _band(fit, lambda working: np.log(cumhaz(working)), LOG, times, alpha, side)
    return (-np.expm1(-table[["predicted", "ci_lower", "ci_upper"]])).assign(time=times)


def probability(
    fit: Fit,
    by: str | ArrayLike | None = None,
    alpha: float = 0.05,
    ax: Axes | None = None,
    *,
    until: float | None = None,
    side: str = "two-sided",
) -> Axes:
    """Plot the share failed against time on the family's paper."""
    if is_net(fit):
        raise without_population("A probability plot", "Use plot_survival or plot_hazard.")
    first, last = observed_range(fit)
    # The margins are small where the lifetimes lie close together.
    margin = (max(last / first, 1.5)) ** 0.1
    if until is not None and not first < until < np.inf:
        raise ParameterError(f"until is {until}; give a time after the first failure, {first:g}.")
    times = np.geomspace(first / margin, until or last * margin, _POINTS)
    tables, points = {}, {}
    for label, cohort in cohorts(fit, by).items():
        tables[label] = _shares_failed(fit, cohort, times, alpha, side)
        points[label] = _adjusted_points(fit, cohort, survival_curve(cohort.response))
    paper = paper_plots.Paper.of(fit.spec.family)
    return paper_plots.probability(tables, points, paper, ax, fit.training.time_name)


def life_stress(
    fit: Fit,
    stress: str,
    q: ArrayLike = (0.1, 0.5, 0.9),
    use: ArrayLike | None = None,
    alpha: float = 0.05,
    ax: Axes | None = None,
    *,
    side: str = "two-sided",
) -> Axes:
    """Plot quantiles of life against a stress, with the other covariates at typical values."""
    check_alpha(alpha)
    column = read_covariate(fit, stress)
    if column.dtype.kind not in "iuf":
        raise DataError(
            f"{stress!r} is not numeric, so it has no axis. Use plot_probability(by={stress!r})."
        )
    joined = join(fit.data)
    ends = joined.lives.last[joined.data.response.counts[joined.lives.last] > 0]
    seen = joined.data.response.recorded.take(ends)
    rows = pd.DataFrame(
        {"stress": column.to_numpy()[joined.rows[ends]], "lower": seen.lower, "upper": seen.upper}
    )
    levels = np.unique(np.append(rows["stress"], [] if use is None else read_numbers("use", use)))
    typical = typical_row(fit)

    def lives(values: Array) -> dict[str, pd.DataFrame]:
        new = pd.DataFrame({**typical, stress: values}, index=values)
        return {
            f"{100 * share:g}% failed": predicted_band(
                fit, new, "quantile", alpha, q=share, side=side
            )
            for share in np.sort(read_numbers("q", q), axis=None)[::-1]
        }

    try:
        tables = lives(np.linspace(levels[0], levels[-1], 60))
    except SurvmixError:
        # The formula takes the stress as a factor, which has no values between its levels.
        tables = lives(levels)
    held = [setting(name, x) for name, x in typical.items() if name != stress]
    return paper_plots.life_stress(tables, rows, (stress, fit.training.time_name), ax, held)
