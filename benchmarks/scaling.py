"""How time and memory grow with the rows, and the bootstrap's memory with its replicates."""

import time
import tracemalloc

from samples import regression

import survmix

FORMULA = "Surv(time, status) ~ ."


def peak(job, *args, **options):
    """Return the most bytes that a job adds at any moment."""
    tracemalloc.start()
    job(*args, **options)
    found = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return found


def main():
    print(f"{'Family':9}{'Rows':>12}{'Seconds':>9}{'per million':>13}{'Peak / design matrix':>22}")
    for family in ("weibull", "hmw"):
        survmix.fit(FORMULA, regression(10**4, family), family)
        for rows in (10**5, 10**6, 10**7):
            data, start = regression(rows, family), time.perf_counter()
            fit = survmix.fit(FORMULA, data, family)
            seconds, size = time.perf_counter() - start, fit.model.exog.nbytes
            del fit
            added = peak(survmix.fit, FORMULA, data, family)
            print(
                f"{family:9}{rows:12,}{seconds:9.2f}{seconds / rows * 1e6:13.2f}"
                f"{added / size:22.2f}",
                flush=True,
            )
    fit = survmix.fit(FORMULA, regression(4000, "weibull"))
    fit.bootstrap(2)
    for count in (20, 200, 2000):
        print(
            f"Bootstrap of 4,000 rows, {count:5,} replicates: peak "
            f"{peak(fit.bootstrap, count, progress=False) / 1e6:.1f} MB"
        )


if __name__ == "__main__":
    main()
