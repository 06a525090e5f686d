"""How often 95% Wald and likelihood-ratio bounds of a Weibull B10 and survival cover the truth.

Each test stops at a set number of failures, so the figures hold for any shape and scale. Bounds
cover the truth if the fit that is held there lies within the cut-off, which takes one more fit.
"""

import argparse

import numpy as np
import pandas as pd
from scipy import special

import survmix
from survmix.data.observations import LOCATION, Covariates, Observations
from survmix.data.response import Response
from survmix.likelihood.fitter import Fitter

Z = special.ndtri(0.975)
#: The cumulative hazard at the true B10, and at the true median, where survival is asked for.
B10, MEDIAN = -np.log(0.9), np.log(2)


def life_tests(rng, runs, failures, units):
    """Return the first failures of standard exponential units, and a row for those left."""
    gaps = rng.standard_exponential((runs, failures)) / (units - np.arange(failures))
    lower = np.cumsum(gaps, axis=1)[:, [*range(failures), -1]]
    upper = np.where(np.arange(failures + 1) < failures, lower, np.inf)
    return lower, upper, np.r_[np.ones(failures), units - failures]


def signed_roots(spec, lower, upper, weights, cumhaz):
    """Return how far the estimate of a point of the law lies above the truth, in three measures."""
    # In units of the true time, the law is held at the truth by its lambda_.
    response = Response(lower / cumhaz, upper / cumhaz, weights=weights)
    data = Observations(response, Covariates({LOCATION: np.ones((len(weights), 1))}))
    free, held = (Fitter(spec, data, fixed).fit() for fixed in ({}, {"lambda_": cumhaz}))
    location, sigma, z = free.working[:, 0], np.exp(free.working[:, 1]), np.log(cumhaz)
    log_time = location + sigma * z

    def error(*gradient):
        return np.linalg.norm(np.einsum("pv,vpk->vk", np.array(gradient), free.root), axis=1)

    return {
        "quantile": log_time / error(np.ones_like(sigma), sigma * z),
        "survival": log_time / sigma / error(-1 / sigma, location / sigma),
        "profile": np.sign(log_time) * np.sqrt(2 * np.maximum(free.llf - held.llf, 0.0)),
    }


def check(lower, upper, weights, roots, truth, **question):
    """Hold the short cut to the bounds that a user gets, on the runs closest to a limit."""
    for method, root in roots.items():
        for run in np.argsort(np.abs(np.abs(root) - Z))[:40:10]:
            fit = survmix.AFT(lower[run], upper[run] < np.inf, weights=weights).fit()
            low, high = fit.get_prediction(**question).conf_int(method=method).iloc[0]
            assert (low <= truth <= high) == (abs(root[run]) <= Z), (method, run)


def study(runs):
    rng, spec = np.random.default_rng(0), survmix.AFT([1, 2, 3]).spec
    questions = {
        "B10": (B10, B10, {"kind": "quantile", "q": 0.1}),
        "survival at B50": (MEDIAN, 0.5, {"kind": "survival", "times": MEDIAN}),
    }
    for share in (0.05, 0.5):
        for failures in (5, 20, 100):
            sample = life_tests(rng, runs, failures, round(failures / share))
            for name, (cumhaz, truth, question) in questions.items():
                found = signed_roots(spec, *sample, cumhaz)
                roots = {"wald": found[question["kind"]], "profile": found["profile"]}
                check(*sample, roots, truth, **question)
                for method, root in roots.items():
                    covered = np.mean(np.abs(root) <= Z)
                    yield {
                        "failed": share,
                        "failures": failures,
                        "quantity": name,
                        "method": method,
                        "coverage": covered,
                        "mcse": np.sqrt(covered * (1 - covered) / runs),
                        "lower too high": np.mean(root > Z),
                        "upper too low": np.mean(root < -Z),
                    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10_000)
    print(pd.DataFrame(study(parser.parse_args().runs)).round(4).to_string(index=False))
