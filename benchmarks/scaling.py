"""How time and memory grow with the rows, and the bootstrap's memory with its replicates.

python benchmarks/scaling.py [JOB...] [--scale 0.1]
"""

import argparse
import time
import tracemalloc
from functools import partial

import reading
from jobs import JOBS
from samples import EVERYTHING, regression

import survmix


def seconds(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def peak(job):
    """Return the most bytes that a job adds at any moment."""
    tracemalloc.start()
    job()
    found = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return found


def show(name, rows, taken, memory=""):
    print(f"{name:14}{rows:12,}{taken:9.2f}{taken / rows * 1e6:13.2f}  {memory}", flush=True)


def fits(family, scale):
    survmix.fit(EVERYTHING, regression(10**4, family), family)
    for rows in (round(scale * 10**power) for power in (5, 6, 7)):
        data = regression(rows, family)
        job, design = partial(survmix.fit, EVERYTHING, data, family), 8 * rows * (data.shape[1] - 1)
        show(family, rows, seconds(job), f"{peak(job) / design:.2f} times the design matrix")


def on_cohort(name, scale):
    JOBS[name].prepare(2000)()
    for rows in (round(scale * 10**power) for power in (5, 6)):
        job = JOBS[name].prepare(rows)
        taken, added = seconds(job), peak(job)
        show(name, rows, taken, f"{added / 1e6:.0f} MB, {added / rows:.0f} bytes a row")


def csv(scale):
    for rows in (round(scale * 10**power) for power in (5, 6)):
        show("csv", rows, next(reading.measure(rows, repeats=1))[1])


def bootstrap(_):
    fit = survmix.fit(EVERYTHING, regression(4000, "weibull"))
    fit.bootstrap(2)
    for count in (20, 200, 2000):
        added = peak(partial(fit.bootstrap, count, progress=False))
        print(f"Bootstrap of 4,000 rows, {count:5,} replicates: peak {added / 1e6:.1f} MB")


def main():
    jobs = {family: partial(fits, family) for family in ("weibull", "hmw")}
    jobs |= {name: partial(on_cohort, name) for name in JOBS} | {"csv": csv, "bootstrap": bootstrap}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"any of: {', '.join(jobs)}")
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on the rows")
    args = parser.parse_args()
    if unknown := set(args.jobs) - set(jobs):
        parser.error(f"unknown job {', '.join(unknown)}; choose from {', '.join(jobs)}")
    print(f"{'Job':14}{'Rows':>12}{'Seconds':>9}{'per million':>13}  Peak memory")
    for name in args.jobs or jobs:
        jobs[name](args.scale)


if __name__ == "__main__":
    main()
