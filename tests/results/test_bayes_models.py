"""Posteriors of the wider models, priors by natural names, and the export to ArviZ."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from support import KIDNEY

from survmix import AFT, ParameterError, datasets
from survmix.inference.bayes import sampler
from survmix.inference.bayes.posterior import Model, Posterior
from survmix.inference.bayes.priors import read_priors

kidney = datasets.load_kidney()
QUIET = pytest.mark.filterwarnings("ignore::survmix.ConvergenceWarning")
BRIEF = dict(steps=12, chains=2, seed=0)


def density(model, working, priors=None):
    """Return the log posterior density of working vectors, from that of the sampler's points."""
    spec = model.spec
    found = Posterior(
        Model(spec, model.dataset.observations, read_priors(spec, priors or {}, {}), {})
    )
    points = found.points(np.concatenate([found.fitter.internal(x) for x in working]))
    nudged = points[:, None] + 1e-6 * np.stack([np.eye(spec.size), -np.eye(spec.size)])[:, None]
    up, down = found.working(found.params(nudged.reshape(-1, spec.size))).reshape(nudged.shape)
    return found(points) - np.linalg.slogdet((up - down) / 2e-6)[1]


def nearby(fit, count=4):
    estimate = fit.record.estimate
    steps = np.random.default_rng(0).normal(size=(count, estimate.spec.size))
    return estimate.working + 0.3 * steps @ estimate.root.T


@pytest.mark.parametrize(
    "options",
    [
        *({"family": x} for x in ("gamma", "gengamma", "gompertz", "birnbaum_saunders")),
        {"family": "lognormal", "effects": "odds"},
        {"family": "spline", "knots": 1, "ancillary": {"gamma1": "~ sex"}},
    ],
)
def test_default_priors_do_not_depend_on_units(options):
    other = kidney.assign(time=kidney["time"] * 1e4, age=kidney["age"] / 7 + 100)
    models = [AFT.from_formula(KIDNEY, x, **options) for x in (kidney, other)]
    working = nearby(models[0].fit())
    # The same laws in the other units.
    moved, spec = working * np.where(np.array(models[0].spec.names) == "age", 7, 1), models[0].spec
    if spec.family.is_spline:
        gamma1 = spec.slices["gamma1"]
        moved[:, [0, 2]] -= np.log(1e4) * working[:, gamma1]
    else:
        moved[:, 0] += np.log(1e4)
    first, second = density(models[0], working), density(models[1], moved)
    assert_allclose(np.diff(first), np.diff(second), atol=1e-5)


@pytest.mark.parametrize("name", ["scale", "lambda_"])
def test_priors_by_natural_names_carry_their_jacobians(name):
    model = AFT(kidney["time"], kidney["status"])
    priors = {"shape": stats.gamma(3), name: stats.lognorm(2)}
    working = nearby(model.fit())
    mu, shape = working[:, 0], np.exp(-working[:, 1])
    value, slope = (np.exp(mu), 1) if name == "scale" else (np.exp(-mu * shape), shape)
    expected = [model.loglike([x, 1 / y]) for x, y in zip(mu, shape, strict=True)]
    expected += priors["shape"].logpdf(shape) + priors[name].logpdf(value)
    expected += np.log(shape * value * slope)
    assert_allclose(np.diff(density(model, working, priors)), np.diff(expected), atol=1e-6)


def test_a_known_shape_and_a_gamma_prior_on_lambda_are_conjugate():
    model, prior = AFT(kidney["time"], kidney["status"]), stats.gamma(3, scale=1e-4)
    posterior = model.fit_bayes({"lambda_": prior}, fixed={"shape": 2}, chains=2, seed=0)
    law = stats.gamma(3 + 58, scale=1 / (1e4 + np.sum(kidney["time"] ** 2)))
    draws = posterior.natural_draws(form="distribution")
    assert_allclose(draws["beta"], 2)
    assert_allclose(draws["lambda_"].quantile([0.1, 0.9]), law.ppf([0.1, 0.9]), rtol=0.02)

    bounds = posterior.conf_int(0.1, "hpd", side="upper")
    assert_allclose(bounds, [[-np.inf, -np.log(law.ppf(0.1)) / 2], [0.5, 0.5]], rtol=0.002)
    survival = posterior.get_prediction(kind="survival", times=[100]).conf_int(0.1, side="lower")
    assert_allclose(survival.iloc[0], [np.exp(-1e4 * law.ppf(0.9)), 1], rtol=0.01)
    assert all(x in str(posterior) for x in ("Posterior of weibull", "R-hat", "HPD"))


@pytest.mark.parametrize(
    ("priors", "fixed", "message"),
    [
        ({"shape": stats.gamma(2)}, {"sigma": 1}, "is fixed"),
        ({"shape": stats.gamma(2), "sigma": stats.gamma(2)}, {}, "one parameter"),
        ({"scale": stats.gamma(2)}, {"lambda_": 1}, "is fixed"),
    ],
)
def test_one_parameter_takes_one_prior(priors, fixed, message):
    with pytest.raises(ParameterError, match=message):
        AFT(kidney["time"]).fit_bayes(priors, fixed=fixed)


def test_a_gompertz_posterior_agrees_with_quadrature():
    model = AFT(kidney["time"], kidney["status"], family="gompertz")
    posterior = model.fit_bayes(
        {"shape": stats.norm(0, 0.2)}, fixed={"rate": 0.008}, chains=2, seed=0
    )
    grid = np.linspace(-0.8, 0.6, 281)
    logs = [model.loglike([-np.log(0.008), x]) for x in grid] + stats.norm(0, 0.2).logpdf(grid)
    mean, square = (special.softmax(logs) @ grid**k for k in (1, 2))
    found = posterior.summary().loc["shape"]
    assert abs(found["mean"] - mean) < 0.06 * found["sd"]
    assert_allclose(found["sd"], np.sqrt(square - mean**2), rtol=0.05)


@pytest.mark.parametrize(
    "options", [{"family": "burr", "cure": True}, {"family": "spline", "knots": 4}]
)
def test_the_default_run_converges_and_survival_never_rises(options):
    posterior = AFT.from_formula("Surv(time, status) ~ sex", kidney, **options).fit_bayes(
        chains=2, seed=0
    )
    assert posterior.converged
    record = posterior.record
    law = record.spec.law(record.working[0], record.recipe({"sex": [1]})[0])
    assert (np.diff(law.at("cumhaz", np.geomspace(0.1, 1e4, 200))) >= -1e-12).all()


@QUIET
@pytest.mark.parametrize("kind", ["frailty", "id"])
def test_each_independent_group_has_one_log_likelihood(kind, monkeypatch):
    monkeypatch.setattr(sampler, "_WARM_UP", (12,))
    data = kidney.assign(stop=kidney.groupby("id")["time"].cumsum(), w=1 + (kidney["id"] == 1))
    data = data.assign(start=data["stop"] - data["time"]).sample(frac=1, random_state=0)

    def model_of(rows):
        if kind == "frailty":
            return AFT.from_formula("Surv(time, status) ~ frailty(id)", rows, weights="w")
        return AFT.from_formula("Surv(start, stop, status) ~ 1", rows, id="id", weights="w")

    tree = model_of(data).fit_bayes(**BRIEF).to_arviz()
    draw = {name: values[1, 7].item() for name, values in tree.posterior.items()}
    found = tree.log_likelihood["lifetime"][1, 7]
    assert len(found) == 38 + (kind == "id")
    assert_allclose(found.sum(), model_of(data).loglike(draw))
    assert_allclose(
        found[-1], model_of(data).loglike(draw) - model_of(data.query("id < 38")).loglike(draw)
    )


@QUIET
def test_covariates_named_like_dimensions_survive_the_export(monkeypatch):
    monkeypatch.setattr(sampler, "_WARM_UP", (12,))
    data = kidney.assign(draw=kidney["age"], chain=kidney["sex"], lifetime=kidney["id"])
    model = AFT.from_formula("Surv(time, status) ~ draw + chain + lifetime", data)
    posterior = model.fit_bayes(**BRIEF)
    tree = posterior.to_arviz()
    assert list(tree.posterior) == ["Intercept", "`draw`", "`chain`", "lifetime", "sigma"]
    assert_allclose(np.ravel(tree.posterior["`draw`"]), posterior.draws["draw"])
