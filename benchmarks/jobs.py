"""The work that follows a fit, and the slower fits, on a cohort of any size.

Each function prepares what is not timed, and returns the call that is.
"""

import io
import tempfile
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from samples import EVERYTHING, cohort, overlapping, parts

import survmix

TWO_SITES = {"site": ["a", "b"]}


@lru_cache(maxsize=1)
def _fitted(rows):
    return survmix.fit(EVERYTHING, cohort(rows), "hmw")


def _horizon(rows):
    return cohort(rows)["time"].quantile(0.9)


def means(rows):
    fit, until = _fitted(rows), _horizon(rows)
    return lambda: fit.get_prediction(kind="restricted_mean", times=[until]).summary_frame()


def standardise(rows):
    fit, times = _fitted(rows), np.linspace(0.02, 1, 50) * _horizon(rows)
    return lambda: fit.standardize("survival", times, at=TWO_SITES).summary_frame()


def difference(rows):
    fit, until = _fitted(rows), _horizon(rows)
    options = {"at": TWO_SITES, "contrast": "difference"}
    return lambda: fit.standardize("restricted_mean", [until], **options).summary_frame()


def profile(rows):
    fit = _fitted(rows)
    return lambda: fit.conf_int(cols=["x0"], method="profile")


def plot(rows):
    fit = survmix.fit("Surv(lower, upper, type='interval2') ~ .", overlapping(rows), "hmw")

    def draw():
        figure = fit.plot_survival().figure
        figure.savefig(io.BytesIO())
        plt.close(figure)

    return draw


def report(rows):
    fit = _fitted(rows)

    def write():
        with tempfile.TemporaryDirectory() as folder:
            fit.report(Path(folder, "report.html"))

    return write


def bayes(rows):
    model = survmix.AFT.from_formula(EVERYTHING, cohort(rows // 10), family="hmw")
    return lambda: model.fit_bayes(seed=0, progress=False)


def gengamma(rows):
    data = cohort(rows)
    return lambda: survmix.fit(EVERYTHING, data, "gengamma").bse


def spline(rows):
    data = cohort(rows)
    return lambda: survmix.fit(EVERYTHING, data, "spline", knots=3).bse


def groups(rows):
    data = parts(rows)
    return lambda: survmix.fit_groups("Surv(time, status) ~ 1", data, "part", progress=False)


class Job(NamedTuple):
    """`limit` is a multiple of lifelines' Weibull fit of the cohort."""

    prepare: Callable
    title: str
    limit: float


JOBS = {
    job.prepare.__name__: job
    for job in (
        Job(means, "Each row's restricted mean", 1),
        Job(standardise, "Standardised survival, 50 times", 1),
        Job(difference, "Difference of restricted means", 1),
        Job(profile, "Profile interval of a slope", 1),
        Job(plot, "plot_survival of intervals", 3),
        Job(report, "report", 5),
        Job(bayes, "fit_bayes of a tenth of the rows", 8),
        Job(gengamma, "Generalised gamma fit", 1),
        Job(spline, "Spline fit with three knots", 0.25),
        Job(groups, "fit_groups, 20 rows in each", 1),
    )
}
