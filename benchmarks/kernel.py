"""Time the default kernel hazard on a million censored rows against sorting their times."""

import timeit

import numpy as np

import survmix


def measure() -> tuple[float, float]:
    """Return the best seconds for `kernel_hazard` and for `np.sort`, taken in turn."""
    rng = np.random.default_rng(0)
    life, censoring = rng.weibull(1.5, 1_000_000), rng.exponential(3.0, 1_000_000)
    times, event = np.minimum(life, censoring), (life <= censoring).astype(int)
    tasks = (lambda: survmix.kernel_hazard(times, event), lambda: np.sort(times))
    smooth, sort = np.min([[timeit.timeit(t, number=1) for t in tasks] for _ in range(9)], axis=0)
    return float(smooth), float(sort)


if __name__ == "__main__":
    smooth, sort = measure()
    print(f"kernel_hazard {smooth:.4f} s, np.sort {sort:.4f} s, ratio {smooth / sort:.1f}")
