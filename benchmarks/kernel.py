"""Time the default kernel hazard and Turnbull's estimate against sorting the rows' times."""

import timeit

import numpy as np

import survmix
from survmix.data.response import Response
from survmix.nonparametric.curves import survival_curve


def measure() -> tuple[float, float]:
    """Return the best seconds for `kernel_hazard` and for `np.sort`, taken in turn."""
    rng = np.random.default_rng(0)
    life, censoring = rng.weibull(1.5, 1_000_000), rng.exponential(3.0, 1_000_000)
    times, event = np.minimum(life, censoring), (life <= censoring).astype(int)
    tasks = (lambda: survmix.kernel_hazard(times, event), lambda: np.sort(times))
    smooth, sort = np.min([[timeit.timeit(t, number=1) for t in tasks] for _ in range(9)], axis=0)
    return float(smooth), float(sort)


def measure_intervals(rows: int) -> tuple[float, float]:
    """Return the best seconds for the curve of overlapping intervals, and for `np.sort`."""
    rng = np.random.default_rng(0)
    life = rng.weibull(1.5, rows)
    bounds = Response(life * rng.uniform(0.3, 1, rows), life * rng.uniform(1, 2, rows))
    curve = min(timeit.repeat(lambda: survival_curve(bounds), number=1, repeat=2))
    return curve, min(timeit.repeat(lambda: np.sort(life), number=1, repeat=9))


if __name__ == "__main__":
    smooth, sort = measure()
    print(f"kernel_hazard {smooth:.4f} s, np.sort {sort:.4f} s, ratio {smooth / sort:.1f}")
    for rows in (100_000, 1_000_000):
        curve, sort = measure_intervals(rows)
        print(f"Turnbull, {rows:,} intervals {curve:.2f} s, ratio {curve / sort:.0f}")
