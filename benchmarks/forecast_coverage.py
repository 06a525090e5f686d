"""How often the 95% prediction interval of `forecast` holds the failures that then occur.

Units of Weibull shape 2 enter service evenly, so their ages differ. Each run fits the failures so
far, and forecasts the units that are left. The plug-in interval takes the estimate for the truth.
"""

import argparse

import numpy as np
import pandas as pd

import survmix

UNITS, COHORTS = 2000, 10


def run(rng, failures, horizon):
    """Return the failures to come, with both intervals. A run needs two failures to be fitted."""
    ages = np.repeat(np.arange(1, COHORTS + 1) / COHORTS, UNITS // COHORTS)
    scale = np.sqrt(np.sum(ages**2) / failures)
    while np.sum((lives := scale * rng.weibull(2, UNITS)) <= ages) < 2:
        pass
    rows = pd.DataFrame({"time": np.minimum(lives, ages), "failed": lives <= ages})
    model = survmix.AFT.from_formula(
        "Surv(time, failed) ~ 1", rows.value_counts().reset_index(), weights="count"
    )
    fit = model.fit()
    actual = np.sum((lives > ages) & (lives <= ages + horizon))
    for method, each in {"forecast": fit, "plug-in": model.fit(fixed=dict(fit.params))}.items():
        _, lower, upper = each.forecast(horizon).iloc[0]
        misses = {"too few": actual < lower, "too many": actual > upper}
        yield {"method": method, "coverage": lower <= actual <= upper, **misses}


def study(runs):
    rng = np.random.default_rng(0)
    lines = [
        {"failures": failures, "horizon": horizon, **line}
        for failures in (5, 20, 100)
        for horizon in (0.2, 1.0)
        for _ in range(runs)
        for line in run(rng, failures, horizon)
    ]
    table = pd.DataFrame(lines).groupby(["failures", "horizon", "method"]).mean()
    return table.assign(mcse=np.sqrt(table["coverage"] * (1 - table["coverage"]) / runs))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=400)
    print(study(parser.parse_args().runs).round(3).to_string())
