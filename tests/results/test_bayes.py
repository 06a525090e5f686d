import arviz_stats
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from support import INTERVALS, KIDNEY, MGUS, glass, mixed

import survmix
from survmix import datasets
from survmix.inference.bayes import sampler

kidney = datasets.load_kidney()
SHAPE, RATE = 3 + 58, 200 + kidney["time"].sum()
GAMMA = stats.gamma(SHAPE, scale=1 / RATE)
QUIET = pytest.mark.filterwarnings("ignore::survmix.ConvergenceWarning")


@pytest.fixture(scope="module")
def conjugate():
    """At these fixed values HMW is exponential with rate lambda_, whose posterior is gamma."""
    model = survmix.HMW(kidney["time"], kidney["status"])
    return model.fit_bayes(
        {"lambda_": stats.gamma(3, scale=1 / 200)},
        fixed={"alpha": 1, "beta": 1, "theta": 1},
        seed=0,
    )


def test_the_conjugate_case(conjugate):
    line = conjugate.summary().loc["lambda_"]
    assert_allclose(
        line[["mean", "ci_lower", "ci_upper"]], [GAMMA.mean(), *GAMMA.interval(0.95)], rtol=0.012
    )
    assert_allclose(line["sd"], GAMMA.std(), rtol=0.04)
    assert_allclose(GAMMA.cdf(line["hpd_upper"]) - GAMMA.cdf(line["hpd_lower"]), 0.95, atol=0.01)
    assert line["hpd_upper"] - line["hpd_lower"] <= line["ci_upper"] - line["ci_lower"]
    band = conjugate.get_prediction(kind="survival", times=[100]).conf_int().iloc[0]
    assert_allclose(band, np.exp(-100 * np.array(GAMMA.interval(0.95)[::-1])), rtol=0.02)


def test_each_estimate_minimises_its_loss(conjugate):
    x = conjugate.draws["lambda_"].to_numpy()
    losses = {
        "SELF": lambda d: (x - d) ** 2,
        "WSELF": lambda d: (x - d) ** 2 / x,
        "MSELF": lambda d: (1 - d / x) ** 2,
        "PLF": lambda d: (x - d) ** 2 / d,
        "KLF": lambda d: (np.sqrt(d / x) - np.sqrt(x / d)) ** 2,
        "LINEX": lambda d: np.expm1(90 * (d - x)) - 90 * (d - x),
        "GELF": lambda d: (d / x) ** -2 + 2 * np.log(d / x) - 1,
    }
    table = conjugate.estimates(linex=90, entropy=-2).xs("lambda_", level="parameter")
    for name, loss in losses.items():
        best, risk = table.loc[name, ["estimate", "risk"]]
        assert_allclose(loss(best).mean(), risk, rtol=1e-9)
        assert min(loss(best * 1.0001).mean(), loss(best * 0.9999).mean()) > risk


def test_glass_against_long_independent_runs():
    priors = {
        "alpha": stats.gamma(1),
        "beta": stats.gamma(2, scale=2),
        "lambda_": stats.gamma(1, scale=2),
        "theta": stats.beta(1, 1),
    }
    posterior = survmix.HMW(glass()).fit_bayes(priors, seed=0)
    # Two ensemble runs of four million draws each.
    mean, sd = np.array([0.146, 4.089, 0.464, 0.210]), np.array([0.180, 0.935, 0.405, 0.222])
    assert_allclose((posterior.draws.mean() - mean) / sd, 0, atol=0.06)
    assert_allclose(posterior.draws.std(), sd, rtol=0.07)
    # The density of alpha is positive at 0, so E[1 / alpha] is infinite.
    line = posterior.estimates("MSELF").loc["MSELF", "alpha"]
    assert np.isnan(line["estimate"]) and "cannot support" in line["note"]


def test_the_default_run_converges_and_ignores_the_unit_of_time():
    first, second = (survmix.HMW(glass() * unit).fit_bayes(seed=0).draws for unit in (1, 1e6))
    assert first["alpha"].max() <= 1
    assert_allclose(
        first[["alpha", "beta", "theta"]].median(),
        second[["alpha", "beta", "theta"]].median(),
        rtol=0.1,
    )


def test_the_default_run_on_mgus2():
    model = survmix.LHMW.from_formula(MGUS, datasets.load_mgus2())
    posterior, fit = model.fit_bayes(seed=0), model.fit()
    assert posterior.converged
    assert_allclose((posterior.draws.median() - fit.params) / fit.bse, 0, atol=0.5)
    assert "positive" in posterior.estimates("KLF").loc[("KLF", "age"), "note"]


def test_loo_and_pointwise_likelihoods():
    model = survmix.AFT.from_formula(KIDNEY, kidney, family="lognormal")
    tree = model.fit_bayes(seed=0).to_arviz()
    draw = {name: tree.posterior[name][1, 7].item() for name in model.exog_names}
    assert_allclose(tree.log_likelihood["lifetime"][1, 7], model.loglikeobs(draw))
    assert_allclose(arviz_stats.loo(tree).elpd, -model.fit().aic / 2, atol=1.5)


@QUIET
@pytest.mark.parametrize(
    "family", ["exponential", "loglogistic", "moapr", "moew", "apr", "gr", "moapw"]
)
def test_other_families_with_covariates_and_censoring(family):
    model = survmix.AFT.from_formula(INTERVALS, mixed(40), family=family)
    draws, fit = model.fit_bayes(steps=12, chains=2, seed=0).draws, model.fit()
    assert abs(draws["x"].median() - fit.params["x"]) < 0.7 * fit.bse["x"]
    assert "moap" not in family or draws["alpha"].min() >= 1


@QUIET
def test_the_same_draws_on_any_number_of_workers():
    model = survmix.AFT(glass())
    assert model.fit_bayes(steps=12, seed=1).draws.equals(
        model.fit_bayes(steps=12, seed=1, n_jobs=2).draws
    )


@pytest.mark.parametrize(("low", "width"), [(0.2, 0.3), (1, 1), (0.17, 0.001)])
def test_a_bounded_prior_away_from_the_maximum(low, width):
    model = survmix.AFT(glass())
    draws = model.fit_bayes(
        {"sigma": stats.uniform(low, width)}, fixed={"Intercept": 0.5}, seed=0
    ).draws
    grid = low + width * (np.arange(2000) + 0.5) / 2000
    weights = special.softmax([model.loglike([0.5, x]) for x in grid])
    assert abs(draws["sigma"].mean() - weights @ grid) < 0.1 * draws["sigma"].std()


def test_the_papers_priors_are_accepted_with_warnings():
    priors = {name: stats.gamma(1e-4, scale=1e4) for name in ("alpha", "beta", "lambda_")}
    with pytest.warns(survmix.SurvmixWarning) as caught:
        survmix.HMW(glass()).fit_bayes(
            {**priors, "theta": stats.beta(1e-4, 1e-4)}, steps=12, chains=2, seed=0
        )
    assert "'alpha', 'beta', 'lambda_', 'theta' are nearly improper" in str(caught[0].message)
    assert "R-hat" in str(caught[1].message)


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"bta": stats.gamma(1)}, "Did you mean 'beta'"),
        ({"alpha": stats.uniform(2, 1)}, "no mass"),
        ({"beta": 2}, "frozen"),
    ],
)
def test_unusable_priors(priors, message):
    with pytest.raises(survmix.ParameterError, match=message):
        survmix.HMW(glass()).fit_bayes(priors)


@QUIET
def test_simulation_based_calibration(monkeypatch):
    """A truth drawn from the prior has a uniform rank among the posterior draws."""
    monkeypatch.setattr(sampler, "_WARM_UP", (24, 12))
    priors = {
        "alpha": stats.beta(2, 4),
        "beta": stats.gamma(8, scale=0.25),
        "lambda_": stats.gamma(4, scale=0.25),
        "theta": stats.beta(1, 5),
    }
    rng, ranks = np.random.default_rng(0), []
    for seed in range(40):
        truth = [prior.rvs(random_state=rng) for prior in priors.values()]
        time, end = (
            survmix.distributions.hmw.rvs(*truth, size=25, random_state=rng),
            rng.uniform(1, 6, 25),
        )
        draws = (
            survmix.HMW(np.minimum(time, end), time < end)
            .fit_bayes(priors, steps=12, chains=2, seed=seed)
            .draws
        )
        ranks.append((draws < truth).mean())
    assert min(stats.kstest(column, "uniform").pvalue for column in np.transpose(ranks)) > 0.01
    assert 0.8 < special.ndtri(np.clip(ranks, 1e-3, 1 - 1e-3)).std() < 1.2
