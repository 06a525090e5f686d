"""How often 95% Wald and profile intervals of LHMW slopes cover the truth, on the same samples.

A profile interval covers the truth if the fit that is held there lies within the cut-off.
"""

import argparse

import numpy as np
import pandas as pd
from scipy import special
from slope_coverage import SHAPES, SHARED, covariates

import survmix
from survmix.data.observations import Observations
from survmix.data.response import Response
from survmix.likelihood.fitter import Fitter
from survmix.numerics.newton import Status

Z = special.ndtri(0.975)
SLOPES = ("normal", "binary")
#: So many runs share one draw of the covariates, and are fitted as a batch.
BATCH = 20


def samples(rng, n, shapes):
    """Return a model and a batch of responses, with 30% censored at exponential times."""
    frame = pd.DataFrame(covariates(rng, n)).assign(time=np.arange(1.0, n + 1))
    model = survmix.LHMW.from_formula("time ~ normal + binary", frame)
    spec, rows = model.spec, model.dataset.observations.covariates
    truth = SHARED | dict(zip(("alpha", "theta"), shapes, strict=True))
    law = spec.law(spec.working(np.array([truth[name] for name in spec.names], float)), rows)
    time = np.exp(law.log_time(np.log(rng.standard_exponential((BATCH, n)))))
    end = rng.standard_exponential((BATCH, n))
    end *= np.quantile(time / end, 0.7)
    response = Response(np.minimum(time, end), np.where(time <= end, time, np.inf))
    return spec, Observations(response, rows)


def covers(spec, data):
    """Yield whether each interval of each run covers. A run without a maximum counts as a miss."""
    free = Fitter(spec, data).fit()
    for name in SLOPES:
        position, held = spec.names.index(name), Fitter(spec, data, {name: SHARED[name]}).fit()
        error = np.linalg.norm(free.root[:, position], axis=1)
        tests = {
            "wald": np.abs(free.working[:, position] - SHARED[name]) <= Z * error,
            "profile": 2 * (free.llf - held.llf) <= Z * Z,
        }
        is_fitted = free.status == Status.MAXIMUM
        for method, is_covered in tests.items():
            yield {"parameter": name, "method": method, "coverage": is_covered & is_fitted}


def study(runs, n):
    rng = np.random.default_rng(0)
    lines = [
        {"truth": truth, **line}
        for truth, shapes in SHAPES.items()
        for _ in range(runs // BATCH)
        for line in covers(*samples(rng, n, shapes))
    ]
    table = pd.DataFrame(lines).explode("coverage").astype({"coverage": float})
    groups = table.groupby(["truth", "parameter", "method"], sort=False)["coverage"]
    return groups.agg(coverage="mean", mcse="sem", runs="size")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--rows", type=int, default=100)
    arguments = parser.parse_args()
    print(study(arguments.runs, arguments.rows).round(3).to_string())
