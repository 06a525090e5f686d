"""The same jobs in lifelines and in R."""

import shutil
import subprocess
import tempfile

import autograd.numpy as anp
import lifelines
import numpy as np
import pandas as pd
from lifelines.fitters import ParametricRegressionFitter
from samples import EVERYTHING


class HMWFitter(ParametricRegressionFitter):
    """HMW in its quickest known form for lifelines, with one sensible start.

    Each parameter is a constant, so none is multiplied by its column of ones, which would take
    lifelines two thirds as long again.
    """

    _fitted_parameter_names = ("location_", "log_sigma_", "log_alpha_", "logit_theta_")

    def _create_initial_point(self, times, *_):
        start = np.array([[np.log(times[0]).mean()], [0.0], [-1.0], [-1.0]])
        return dict(zip(self._fitted_parameter_names, start, strict=True))

    def _cumulative_hazard(self, params, times, _):
        location, log_sigma, log_alpha, logit_theta = (
            params[name] for name in self._fitted_parameter_names
        )
        u = anp.exp((anp.log(times) - location) / anp.exp(log_sigma))
        mixed = anp.logaddexp(logit_theta + u, anp.exp(log_alpha) * u)
        return mixed - anp.logaddexp(0.0, logit_theta)


def hmw(times):
    constants = dict.fromkeys(HMWFitter._fitted_parameter_names, "1")
    frame = pd.DataFrame({"time": np.asarray(times)})
    return HMWFitter().fit(frame, "time", regressors=constants).standard_errors_


def _right_side(data):
    return " + ".join(data.columns.drop(["time", "status"]))


def weibull(data):
    # A formula costs lifelines time, so it gets one only if there is a factor to code.
    formula = None if data.select_dtypes(exclude="number").empty else _right_side(data)
    fitted = lifelines.WeibullAFTFitter().fit(data, "time", "status", formula=formula)
    return fitted.standard_errors_


def gengamma(data):
    formulas = {"mu_": _right_side(data), "sigma_": "1", "lambda_": "1"}
    fitter = lifelines.GeneralizedGammaRegressionFitter()
    return fitter.fit(data, "time", "status", regressors=formulas).standard_errors_


def spline(data, knots):
    fitter = lifelines.CoxPHFitter(baseline_estimation_method="spline", n_baseline_knots=knots)
    return fitter.fit(data, "time", "status", formula=_right_side(data)).standard_errors_


def _seconds_in_r(call, data, repeats):
    """Return the best seconds of a call on numeric data `d`, or NaN without R."""
    if not shutil.which("Rscript"):
        return np.nan
    with tempfile.NamedTemporaryFile() as file:
        data.to_numpy(float).T.tofile(file.name)
        code = f"""library(survival)
        d <- as.data.frame(matrix(readBin("{file.name}", "double", {data.size}), {len(data)}))
        names(d) <- c({", ".join(map(repr, data))})
        once <- function() {{ t <- Sys.time(); {call}; Sys.time() - t }}
        cat(min(replicate({repeats}, as.numeric(once(), units = "secs"))))"""
        done = subprocess.run(["Rscript", "-e", code], capture_output=True, check=False)
    return float(done.stdout) if done.returncode == 0 else np.nan


def survreg_seconds(data, repeats):
    """Return the seconds that R's survreg takes, without reading the data."""
    return _seconds_in_r(f"vcov(survreg({EVERYTHING}, d))", data, repeats)


def survreg_loop_seconds(data):
    """Return the seconds that R takes to fit each part in turn."""
    call = "lapply(split(d, d$part), function(x) vcov(survreg(Surv(time, status) ~ 1, x)))"
    return _seconds_in_r(call, data, 1)
