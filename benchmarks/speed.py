"""Time each job beside its peer in one run, and print the ratios.

python benchmarks/speed.py [JOB...]
"""

import shutil
import subprocess
import sys
import tempfile
import time
import timeit
import warnings

import autograd.numpy as anp
import kernel
import lifelines
import numpy as np
from lifelines.fitters import ParametricUnivariateFitter
from samples import regression
from scipy import stats

import survmix

GLASS = survmix.datasets.load_glass()["strength"]
EVERYTHING = "Surv(time, status) ~ ."


class HMWFitter(ParametricUnivariateFitter):
    """HMW as a lifelines custom fitter, with one sensible start."""

    _fitted_parameter_names = ("alpha_", "beta_", "lambda_", "theta_")
    _bounds = ((1e-9, None), (1e-9, None), (1e-9, None), (1e-9, 1 - 1e-9))

    def _create_initial_point(self, *args):
        return np.array([0.5, 2.0, 1.0, 0.5])

    def _cumulative_hazard(self, params, times):
        alpha, beta, rate, theta = params
        u = rate * times**beta
        return anp.logaddexp(anp.log(theta) + u, anp.log1p(-theta) + alpha * u)


def best(job, repeats):
    return min(timeit.repeat(job, number=1, repeat=repeats))


def survreg(data):
    """Return the seconds that R's survreg takes, without reading the data."""
    with tempfile.NamedTemporaryFile() as file:
        data.to_numpy(float).T.tofile(file.name)
        code = f"""library(survival)
        d <- as.data.frame(matrix(readBin("{file.name}", "double", {data.size}), {len(data)}))
        names(d) <- c({", ".join(map(repr, data))})
        once <- function() {{ t <- Sys.time(); vcov(survreg({EVERYTHING}, d)); Sys.time() - t }}
        cat(min(replicate({2 if len(data) > 10**4 else 30}, as.numeric(once(), units = "secs"))))"""
        done = subprocess.run(["Rscript", "-e", code], capture_output=True, check=False)
    return float(done.stdout) if done.returncode == 0 else np.nan


def against_lifelines(name, data, family, repeats, target):
    ours = best(lambda: survmix.fit(EVERYTHING, data, family).bse, 3 * repeats)
    peer = best(
        lambda: lifelines.WeibullAFTFitter().fit(data, "time", "status").standard_errors_, repeats
    )
    yield name, "lifelines Weibull", ours, peer, target
    if family == "weibull" and shutil.which("Rscript"):
        yield name, "survreg", ours, survreg(data), None


def weibull():
    return against_lifelines(
        "Weibull, 1,000,000 rows", regression(10**6, "weibull"), "weibull", 2, 12
    )


def lung():
    data = survmix.datasets.load_lung()[["time", "status", "age", "sex", "ph.ecog"]].dropna()
    return against_lifelines(
        "Weibull on lung", data.assign(status=data["status"] - 1), "weibull", 10, 15
    )


def lhmw():
    return against_lifelines("LHMW, 1,000,000 rows", regression(10**6, "hmw"), "hmw", 1, 1)


def glass():
    ours = best(lambda: survmix.HMW(GLASS).fit().bse, 30)
    yield (
        "HMW on glass",
        "lifelines custom fitter",
        ours,
        best(lambda: HMWFitter().fit(GLASS).variance_matrix_, 10),
        8,
    )


def bootstrap():
    fit, rng = survmix.HMW(GLASS).fit(), np.random.default_rng(0)
    start = time.perf_counter()
    for _ in range(20):
        HMWFitter().fit(rng.choice(GLASS, len(GLASS)))
    peer = 50 * (time.perf_counter() - start)
    for method in ("nonparametric", "parametric"):
        ours = best(lambda method=method: fit.bootstrap(1000, method, seed=0, progress=False), 2)
        yield f"1,000 {method} refits, one core", "20 such fits, times 50", ours, peer, 50


def imports():
    codes = ("import survmix; survmix.HMW", "import statsmodels.base.model")
    times = [
        [best(lambda x=x: subprocess.run([sys.executable, "-c", x], check=True), 1) for x in codes]
        for _ in range(20)
    ]
    yield "Import and a model class", "statsmodels.base.model", *np.min(times, axis=0), 1 / 1.2


def draws():
    ours = best(lambda: survmix.distributions.hmw.rvs(0.1, 2, 1, 0.01, size=10**6), 5)
    yield (
        "1,000,000 HMW draws",
        "weibull_min.rvs",
        ours,
        best(lambda: stats.weibull_min.rvs(2, size=10**6), 5),
        1 / 15,
    )


def hazard():
    yield "Kernel hazard, 1,000,000 rows", "numpy.sort", *kernel.measure(), 1 / 10


def posterior():
    model = survmix.HMW(GLASS)
    model.fit_bayes(seed=0, progress=False)
    start = time.perf_counter()
    found = model.fit_bayes(seed=1, progress=False)
    seconds = time.perf_counter() - start
    print(
        f"Posterior on glass: {found.summary()['ess_bulk'].min() / seconds:,.0f} effective draws "
        f"a second, {seconds:.1f} s in all"
    )
    return ()


def main():
    jobs = {
        job.__name__: job
        for job in (weibull, lung, lhmw, glass, bootstrap, imports, draws, hazard, posterior)
    }
    warnings.simplefilter("ignore")  # lifelines warns of its custom fitter's Hessian
    print(f"{'Job':38}{'Peer':26}{'survmix':>10}{'peer':>10}{'peer/survmix':>14}{'target':>8}")
    for name in sys.argv[1:] or jobs:
        for job, peer, ours, theirs, target in jobs[name]():
            verdict = (
                ""
                if target is None
                else f"{target:8.3g}  {'met' if theirs / ours >= target else 'MISSED'}"
            )
            print(
                f"{job:38}{peer:26}{ours:9.4f}s{theirs:10.4f}s{theirs / ours:13.4g}{verdict}",
                flush=True,
            )


if __name__ == "__main__":
    main()
