"""Time each job beside its peer in one run, and print the ratios.

python benchmarks/speed.py [JOB...] [--scale 0.1] [--cpu]
"""

import argparse
import subprocess
import sys
import time
import timeit
import warnings
from functools import cache, partial
from typing import NamedTuple

import kernel
import numpy as np
import peers
import reading
from joblib.externals.loky import get_reusable_executor
from jobs import JOBS
from samples import EVERYTHING, cohort, parts, regression
from scipy import stats

import survmix
from survmix.numerics import threads

GLASS = survmix.datasets.load_glass()["strength"]


class Line(NamedTuple):
    """Two times, where survmix must be so many times `faster` or at most `limit` times slower."""

    job: str
    peer: str
    ours: float
    theirs: float
    faster: float | None = None
    limit: float | None = None

    def __str__(self):
        start = f"{self.job:42}{self.peer:28}{self.ours:9.4f}s{self.theirs:10.4f}s"
        if np.isnan(self.theirs):
            return f"{start}  (the peer did not run)"
        if self.limit is not None:
            ratio = self.ours / self.theirs
            verdict = "met" if ratio <= self.limit else "MISSED"
            return f"{start}{ratio:8.3g} times as long, limit {self.limit:g}: {verdict}"
        ratio = self.theirs / self.ours
        verdict = "met" if ratio >= (self.faster or 0) else "MISSED"
        target = f", target {self.faster:g}: {verdict}" if self.faster else ""
        return f"{start}{ratio:8.3g} times as fast{target}"


class Run(NamedTuple):
    """How jobs are measured. `scale` multiplies the rows of the large samples."""

    scale: float
    is_cpu: bool

    def best(self, job, repeats, setup="pass"):
        timer = time.process_time if self.is_cpu else time.perf_counter
        return min(timeit.repeat(job, setup, timer, repeat=repeats, number=1))

    def rows(self, count):
        return round(count * self.scale)


def _beside_weibull(run, name, data, family, repeats, faster):
    ours = run.best(lambda: survmix.fit(EVERYTHING, data, family).bse, 3 * repeats)
    theirs = run.best(lambda: peers.weibull(data), repeats)
    return Line(name, "lifelines Weibull", ours, theirs, faster)


def weibull(run):
    data = regression(run.rows(10**6), "weibull")
    yield (line := _beside_weibull(run, f"Weibull, {len(data):,} rows", data, "weibull", 2, 25))
    yield Line(line.job, "survreg", line.ours, peers.survreg_seconds(data, 2))


def lung(run):
    data = survmix.datasets.load_lung()[["time", "status", "age", "sex", "ph.ecog"]].dropna()
    data = data.assign(status=data["status"] - 1)
    yield (line := _beside_weibull(run, "Weibull on lung", data, "weibull", 20, 50))
    yield Line(line.job, "survreg", line.ours, peers.survreg_seconds(data, 60), faster=1)


def lhmw(run):
    data = regression(run.rows(10**6), "hmw")
    yield _beside_weibull(run, f"LHMW, {len(data):,} rows", data, "hmw", 1, 5)


def glass(run):
    ours = run.best(lambda: survmix.HMW(GLASS).fit().bse, 30)
    theirs = run.best(lambda: peers.hmw(GLASS), 10)
    yield Line("HMW on glass", "lifelines custom fitter", ours, theirs, faster=15)


def bootstrap(run):
    fit, rng = survmix.HMW(GLASS).fit(), np.random.default_rng(0)
    peers.hmw(GLASS)
    theirs = 50 * sum(
        run.best(partial(peers.hmw, rng.choice(GLASS, len(GLASS))), 1) for _ in range(20)
    )
    for method in ("nonparametric", "parametric"):
        refit = partial(fit.bootstrap, 1000, method, seed=0, n_jobs=2, progress=False)
        # Any workers are stopped first, so that each repeat pays for their start.
        ours = run.best(refit, 3, setup=lambda: get_reusable_executor().shutdown())
        yield Line(f"1,000 {method} refits, n_jobs=2", "20 such fits, times 50", ours, theirs, 250)


def imports(_):
    codes = ("import survmix; survmix.HMW", "import statsmodels.base.model")
    starts = [partial(subprocess.run, [sys.executable, "-c", code], check=True) for code in codes]
    times = np.min([[timeit.timeit(x, number=1) for x in starts] for _ in range(15)], axis=0)
    yield Line("Import and a model class", "statsmodels.base.model", *times, limit=1.2)


def draws(run):
    size = run.rows(10**6)
    ours = run.best(lambda: survmix.distributions.hmw.rvs(0.1, 2, 1, 0.01, size=size), 5)
    theirs = run.best(lambda: stats.weibull_min.rvs(2, size=size), 5)
    yield Line(f"{size:,} HMW draws", "weibull_min.rvs", ours, theirs, limit=15)


def hazard(_):
    yield Line("Kernel hazard, 1,000,000 rows", "numpy.sort", *kernel.measure(), limit=10)


def posterior(run):
    model, found = survmix.HMW(GLASS), []
    model.fit_bayes(seed=0, progress=False)
    seconds = run.best(lambda: found.append(model.fit_bayes(seed=1, progress=False)), 1)
    rate = found[0].summary()["ess_bulk"].min() / seconds
    yield f"Posterior on glass: {rate:,.0f} effective draws a second, {seconds:.1f} s in all"


@cache
def _unit(run):
    return run.best(partial(peers.weibull, cohort(run.rows(10**5))), 3)


def _on_cohort(name, run):
    job, rows = JOBS[name], run.rows(10**5)
    ours = run.best(job.prepare(rows), 2)
    yield Line(job.title, f"lifelines Weibull, {rows:,}", ours, _unit(run), limit=job.limit)
    if name == "groups":
        yield Line(job.title, "a loop of survreg", ours, peers.survreg_loop_seconds(parts(rows)))


def rivals(run):
    """Time lifelines' own fitters of the rival families, on fewer rows because they are slow."""
    rows = run.rows(10**4)
    for name, peer in (("gengamma", peers.gengamma), ("spline", partial(peers.spline, knots=3))):
        ours = run.best(JOBS[name].prepare(rows), 3)
        theirs = run.best(partial(peer, cohort(rows)), 1)
        yield Line(f"{JOBS[name].title}, {rows:,} rows", f"lifelines {name}", ours, theirs)


def csv(run):
    for name, ours, theirs in reading.measure(run.rows(10**5)):
        yield Line(f"read_table: {name}", "pandas.read_csv", ours, theirs, limit=2)


def main():
    fits = (weibull, lung, lhmw, glass, bootstrap, imports, draws, hazard, posterior)
    jobs = {job.__name__: job for job in fits}
    jobs |= {name: partial(_on_cohort, name) for name in JOBS} | {"rivals": rivals, "csv": csv}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"any of: {', '.join(jobs)}")
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on large samples' rows")
    parser.add_argument("--cpu", action="store_true", help="CPU time, for a busy machine")
    args = parser.parse_args()
    if unknown := set(args.jobs) - set(jobs):
        parser.error(f"unknown job {', '.join(unknown)}; choose from {', '.join(jobs)}")
    warnings.simplefilter("ignore")  # lifelines warns of its custom fitter's Hessian
    print(f"Threads for a large fit: {threads.allowed()}")
    print(f"{'Job':42}{'Peer':28}{'survmix':>10}{'peer':>11}")
    for name in args.jobs or jobs:
        for line in jobs[name](Run(args.scale, args.cpu)):
            print(line, flush=True)


if __name__ == "__main__":
    main()
