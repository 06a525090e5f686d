"""Whether a posterior mean exists follows from the prior and the likelihood, without any draws."""

import numpy as np
import pytest
from scipy import stats
from support import glass

from survmix import AFT, HMW, MOAPR
from survmix.inference.bayes.losses import LOSSES, Moments, decide
from survmix.inference.bayes.moments import Edges
from survmix.inference.bayes.posterior import Model
from survmix.inference.bayes.priors import read_priors

INSIDE = {HMW: [0.1, 3, 0.5, 0.1], MOAPR: [5, 50, 0.5]}


def edges(model, centre, name, priors=None, fixed=None):
    spec, fixed = model.spec, model.spec.own_names(fixed or {})
    problem = Model(spec, model.dataset.observations, read_priors(spec, priors or {}, fixed), fixed)
    return Edges(problem, spec.working(np.array(centre, float))[0], spec.names.index(name))


def finite_orders(found, orders=(-2, -1, 1, 2)):
    return [k for k in orders if found.has_mean(lambda x, k=k: k * np.log(x))]


@pytest.mark.parametrize(
    ("kind", "name", "priors", "expected"),
    [
        # The likelihood stays positive as theta goes to 0, so its prior decides.
        (HMW, "theta", {}, [1, 2]),
        (HMW, "theta", {"theta": stats.beta(1, 1)}, [1, 2]),
        (HMW, "theta", {"theta": stats.beta(1.2, 1)}, [-1, 1, 2]),
        (HMW, "theta", {"theta": stats.beta(2, 1)}, [-1, 1, 2]),
        (HMW, "theta", {"theta": stats.uniform(0.01, 0.5)}, [-2, -1, 1, 2]),
        (HMW, "beta", {}, [-2, -1, 1, 2]),
        # Here it does so only on ridges along which lambda_ or alpha grows, so their priors count.
        (MOAPR, "theta", {"theta": stats.gamma(0.8)}, [1, 2]),
        (MOAPR, "theta", {"theta": stats.gamma(1)}, [-1, 1, 2]),
        (
            MOAPR,
            "theta",
            dict.fromkeys(["alpha", "theta", "lambda_"], stats.gamma(1)),
            [-2, -1, 1, 2],
        ),
    ],
)
def test_the_edges_of_the_papers_families(kind, name, priors, expected):
    assert finite_orders(edges(kind(glass()), INSIDE[kind], name, priors)) == expected


@pytest.mark.parametrize("unit", [1, 1e8])
def test_the_conjugate_case_has_the_moments_of_its_gamma_law(unit):
    # With one failure the posterior of the rate is gamma with shape 1.5 and rate 7 units.
    model = HMW(unit * np.array([1.0, 2.0, 3.0]), [1, 0, 0])
    priors = {"lambda_": stats.gamma(0.5, scale=1 / unit)}
    found = edges(model, [1, 1, 0.2 / unit, 1], "lambda_", priors, dict(alpha=1, beta=1, theta=1))
    assert finite_orders(found, (-2, -1.6, -1.4, -1, 9)) == [-1.4, -1, 9]
    assert [found.has_mean(lambda x, c=c: c * unit * x) for c in (-1, 6.9, 7.1)] == [1, 1, 0]


def test_a_prior_on_the_shape_counts_for_sigma():
    # As the shape goes to 0 its density is shape^(2 - 1 + 0.5): there are two failures.
    model = AFT([1.0, 2.0, 4.0], [1, 1, 0])
    found = edges(model, [1, 1], "sigma", {"shape": stats.gamma(0.5)})
    assert finite_orders(found, (2, 2.4, 2.6)) == [2, 2.4]


def test_an_estimate_outlives_its_risk():
    found = edges(MOAPR(glass()), INSIDE[MOAPR], "alpha")
    draws = 1 + np.random.default_rng(0).exponential(size=500)
    lines = {name: decide(x, Moments(draws, "alpha", found), 1.0) for name, x in LOSSES.items()}
    assert lines["WSELF"][:2] == pytest.approx((stats.hmean(draws), np.inf))
    assert lines["LINEX"][:2] == pytest.approx((-np.log(np.exp(-draws).mean()), np.inf))
    assert np.isfinite([*lines["MSELF"][:2], *lines["GELF"][:2]]).all()
    assert np.isnan([lines[name][0] for name in ("SELF", "PLF", "KLF")]).all()
    assert "E[alpha] is infinite" in lines["WSELF"][2]
