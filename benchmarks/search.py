"""How often the default search misses the best regular fit that a far larger one finds.

python benchmarks/search.py [--samples 500] [--families hmw moapr] [--effects hazard] [--inspected]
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


def random_point(uniform, part, log_cumhaz):
    if part.name == "harmonic":
        return log_cumhaz - 7 * uniform[0] ** 2, -1 + 7.4 * uniform[1]
    if len(uniform) == 2:
        return -1 + 7.4 * uniform[0], -7 + 10 * uniform[1]
    return (-7 + 12 * uniform[0],)


def random_starts(part, count, rng):
    late = np.where(
        rng.random(count) < 0.5, rng.uniform(0.02, 0.75, count), rng.uniform(1, 3, count)
    )
    early = np.full(count, 0.25)
    if any(coordinate.thresholds for coordinate in part.coordinates):
        # Near a threshold a start must cover the first or the last row.
        late[::3], early[1::3] = 0.0, 0.0
    return [
        Start(partial(random_point, rng.random(len(part.shapes)), part), *points)
        for points in zip(late, early, strict=True)
    ]


def shortfall(seed, family, args):
    """Return how far the default fit is below the best of many random starts, none cut short."""
    rng, frame = np.random.default_rng(seed), sample(seed, has_covariates=bool(args.effects))
    model = inspected(frame, seed) if args.inspected else ("Surv(time, status) ~ .", frame)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", survmix.ConvergenceWarning)
        try:
            fit = survmix.fit(*model, family, effects=args.effects).record
        except survmix.NoEstimateError:
            return np.nan
    fitter = Fitter(fit.spec, fit.data)
    found = fitter.search()
    space, simple = found[-1].space, found[0]
    (part,) = space.chain.searched
    slopes = simple.space.split(simple.space.params(simple.runs.x[[simple.runs.value.argmax()]]))
    starts = {part: random_starts(part, args.starts, rng)}
    x, owner = place(space, Pilot(fitter.likelihood, slopes), starts)
    # Half of the starts also have their slopes moved by about two standard errors.
    others = np.setdiff1d(np.arange(space.size), list(space.constants.values()))
    error = space.unit(x)[::2, others] / np.sqrt(fit.facts.events)
    x[::2, others] += 2 * error * rng.standard_normal(error.shape)
    rival = gather(None, space, space.climb(x, owner))
    at_threshold = (rival.runs.status == Status.EDGE) & space.at_threshold(rival.runs.x)
    counted = ((rival.runs.status == Status.MAXIMUM) | at_threshold) & ~rival.is_spike
    return rival.runs.value[counted].max(initial=-np.inf) - fit.estimate.llf


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=500)
    parser.add_argument("--families", nargs="+", default=["hmw", "moapr"])
    parser.add_argument("--starts", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--effects", help="every sample then has covariates")
    parser.add_argument("--inspected", action="store_true", help="intervals and delayed entry")
    args = parser.parse_args()
    for family in args.families:
        gaps = np.array(
            joblib.Parallel(args.jobs)(
                joblib.delayed(shortfall)(seed, family, args) for seed in range(args.samples)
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
