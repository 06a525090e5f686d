"""How often the default search misses the best regular fit that a far larger one finds.

python benchmarks/search.py [--samples 500] [--families hmw moapr] [--inspected]
"""

import argparse
import warnings
from functools import partial

import joblib
import numpy as np
from samples import inspected, sample

import survmix
from survmix.families.records import Start
from survmix.likelihood.fitter import Fitter
from survmix.likelihood.search import gather
from survmix.likelihood.starts import Pilot, place
from survmix.numerics.newton import Status

STARTS = 200


def random_point(uniform, is_harmonic, log_cumhaz):
    if is_harmonic:
        return log_cumhaz - 7 * uniform[0] ** 2, -1 + 7.4 * uniform[1]
    return (
        (-1 + 7.4 * uniform[0], -7 + 10 * uniform[1])
        if len(uniform) == 2
        else (-7 + 12 * uniform[0],)
    )


def shortfall(seed, family, is_inspected):
    """Return how far the default fit is below the best of 200 random starts, none cut short."""
    rng = np.random.default_rng(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", survmix.ConvergenceWarning)
        try:
            model = (
                inspected(sample(seed), seed)
                if is_inspected
                else ("Surv(time, status) ~ .", sample(seed))
            )
            fit = survmix.fit(*model, family)
        except survmix.NoEstimateError:
            return np.nan
    fitter = Fitter(fit._spec, fit._data)
    space, slopes = fitter.search()[-1].space, fit.model.exog.shape[1]
    starts = [
        Start(partial(random_point, rng.random(len(space.generator.shapes)), family == "hmw"), late)
        for late in np.where(
            rng.random(STARTS) < 0.5, rng.uniform(0.02, 0.75, STARTS), rng.uniform(1, 3, STARTS)
        )
    ]
    weibull = Fitter(survmix.AFT(fit._dataset)._spec, fit._data).search()[0].runs.x
    x, owner = place(space, Pilot(fitter.likelihood, weibull[:, :slopes]), starts)
    error = np.exp(weibull[0, -1]) / np.sqrt(fit._data.response.failed.sum())
    x[::2, 1:slopes] += 2 * error * rng.standard_normal((STARTS // 2, slopes - 1))
    found = gather(None, space, space.climb(x, owner))
    regular = (found.runs.status == Status.MAXIMUM) & ~found.is_spike
    return found.runs.value[regular].max(initial=-np.inf) - fit.llf


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=500)
    parser.add_argument("--families", nargs="+", default=["hmw", "moapr"])
    parser.add_argument("--inspected", action="store_true", help="intervals and delayed entry")
    args = parser.parse_args()
    for family in args.families:
        gaps = np.array(
            joblib.Parallel(-1)(
                joblib.delayed(shortfall)(seed, family, args.inspected)
                for seed in range(args.samples)
            )
        )
        missed, fitted = np.flatnonzero(gaps > 1e-3), np.sum(~np.isnan(gaps))
        print(
            f"{family}: missed {len(missed)} of {fitted} ({len(missed) / fitted:.2%})",
            {int(i): round(gaps[i].item(), 3) for i in missed},
            flush=True,
        )


if __name__ == "__main__":
    main()
