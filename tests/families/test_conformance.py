"""Every generator on every baseline: the law, and the likelihood's derivatives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from support import INTERVALS, check_derivatives, in_own_unit, mixed

import survmix
from survmix.distributions.catalogue import of_family
from survmix.families import Baseline, make_family
from survmix.families.family import BASELINES, FAMILIES, GENERATORS

PAIRS = [(generator, baseline) for generator in GENERATORS for baseline in BASELINES]
# Each generator and each baseline, for the checks that take long.
EACH_ONCE = [pair for pair in PAIRS if pair[0] == "none" or pair[1] == "weibull"]
SHAPES = {"alpha": 0.35, "theta": 0.2}
NEUTRAL = {"alpha": 1.0, "theta": 1.0}
#: The value of any shape of a baseline.
OWN = 0.6
SCIPY = {
    "lognormal": lambda sigma: stats.lognorm(sigma),
    "loglogistic": lambda sigma: stats.fisk(1 / sigma),
    "gamma": lambda sigma: stats.gamma(OWN),
    "gengamma": lambda sigma: stats.gengamma(OWN**-2, OWN / sigma, scale=OWN ** (2 * sigma / OWN)),
    "gompertz": lambda sigma: stats.gompertz(1 / OWN, scale=1 / OWN),
    "burr": lambda sigma: stats.burr12(1 / sigma, OWN),
    "expweibull": lambda sigma: stats.exponweib(OWN, 1 / sigma),
    "frechet": lambda sigma: stats.invweibull(1 / sigma),
    "birnbaum_saunders": lambda sigma: stats.fatiguelife(OWN),
}


def law_of(generator, baseline, shapes=SHAPES, mu=0.0, sigma=0.7):
    family = make_family(generator, baseline)
    own = {name: shapes[name] for name in family.generator.names}
    own |= dict.fromkeys(family.chain.baseline.names, OWN)
    own |= dict.fromkeys(family.chain.effect.names if family.chain.effect else (), 0.0)
    return of_family(family, "location")(**own, mu=mu, sigma=family.baseline.sigma or sigma)


def values_for(model):
    known = {"sigma": 0.8, "beta": 1.3, "lambda_": 0.9, **SHAPES}
    known |= dict.fromkeys(model.spec.chain.baseline.names, OWN)
    return np.array([known.get(name.split("[")[0], 0.15) for name in model.exog_names])


@pytest.mark.parametrize(("generator", "baseline"), PAIRS)
def test_law(generator, baseline):
    law = law_of(generator, baseline)
    p = np.array([1e-30, 1e-9, 0.01, 0.3, 0.5])
    assert_allclose(law.cdf(law.ppf(p)), p, rtol=1e-10)
    assert_allclose(law.sf(law.isf(p)), p, rtol=1e-10)
    x = law.ppf([0.05, 0.4, 0.9])
    assert_allclose(law.cdf(x) + law.sf(x), 1, rtol=1e-13)
    assert_allclose(integrate.fixed_quad(law.pdf, x[1], x[2], n=60)[0], 0.5, rtol=1e-8)
    assert_allclose(law.hazard(x), law.pdf(x) / law.sf(x), rtol=1e-12)
    assert_allclose(law.reverse_hazard(x), law.pdf(x) / law.cdf(x), rtol=1e-12)
    assert law.cdf([0, np.inf]).tolist() == [0, 1]
    assert not np.isnan([law.pdf(0), law.hazard(0), law.pdf(1e300), law.logpdf(1e-300)]).any()


@pytest.mark.parametrize(("generator", "baseline"), EACH_ONCE)
def test_every_method_is_free_of_the_unit(generator, baseline):
    small, large = (
        in_own_unit(law_of(generator, baseline, mu=np.log(unit)), unit) for unit in (1e-5, 1e6)
    )
    for name, value in small.items():
        assert_allclose(large[name], value, rtol=1e-9, err_msg=name)


@pytest.mark.parametrize(("generator", "baseline"), PAIRS)
def test_neutral_shapes_give_scipys_baseline(generator, baseline):
    sigma, x = BASELINES[baseline].sigma or 0.7, np.array([0.01, 0.5, 4.0])
    known = SCIPY.get(baseline, lambda sigma: stats.weibull_min(1 / sigma))(sigma)
    law = law_of(generator, baseline, NEUTRAL)
    assert_allclose(law.logpdf(x), known.logpdf(x), rtol=1e-11)
    assert_allclose(law.sf(x), known.sf(x), rtol=1e-11)


@pytest.mark.parametrize(("generator", "baseline"), PAIRS)
def test_likelihood_under_every_kind_of_censoring(generator, baseline):
    data = mixed(30)
    data.loc[0, ["lower", "upper", "entry", "limit"]] = 1.0, 1.00001, 0.0, np.inf
    family = make_family(generator, baseline)
    model = survmix.AFT.from_formula(
        INTERVALS, data, family=family, effects="time", entry="entry", rtrunc="limit", weights="w"
    )
    params = values_for(model)
    check_derivatives(model, params)

    law = law_of(generator, baseline, mu=0.15 + 0.15 * data["x"].to_numpy(), sigma=0.8)
    lower, upper = data["lower"], data["upper"]
    chance = np.where(lower == upper, law.pdf(lower), law.sf(lower) - law.sf(upper))
    expected = data["w"] * np.log(chance / (law.sf(data["entry"]) - law.sf(data["limit"])))
    assert_allclose(model.loglikeobs(params), expected, rtol=1e-8)


@pytest.mark.parametrize("family", [name for name, x in FAMILIES.items() if not x.is_spline])
def test_derivatives_with_ancillary_formulas(family):
    data = mixed(30).assign(d=lambda frame: frame["w"] > 1)
    names = survmix.AFT(data["time"], family=family).exog_names[1:]
    ancillary = dict.fromkeys(names, "~ g")
    model = survmix.AFT.from_formula(
        "Surv(time, d) ~ x + offset(x / 9)", data, family=family, ancillary=ancillary
    )
    check_derivatives(model, values_for(model))


@pytest.mark.parametrize("kind", [survmix.HMW, survmix.MOAPR, survmix.LHMW])
@pytest.mark.parametrize("alpha", [0.35, 1.0, 2.5])
@pytest.mark.parametrize("strata", ["", "+ strata(g)"])
def test_derivatives_in_the_papers_parameters(kind, alpha, strata):
    model = kind.from_formula(f"time ~ x {strata if kind is not survmix.MOAPR else ''}", mixed(30))
    params = values_for(model)
    params[model.exog_names.index("alpha")] = alpha
    check_derivatives(model, params)


def test_a_baseline_of_ones_own_fits_like_the_built_in_one():
    own = Baseline("mine", lambda z: np.logaddexp(0, z), lambda z: np.log(special.expit(z)))
    data = mixed()
    for generator in ("none", "marshall_olkin"):
        mine = survmix.fit(
            INTERVALS,
            data,
            make_family(generator, own),
            fixed={"theta": 2} if generator != "none" else None,
        )
        known = survmix.fit(INTERVALS, data, "loglogistic")
        assert_allclose(mine.llf, known.llf, atol=1e-8)
        assert_allclose(
            mine.predict(data.head(), "mean"), known.predict(data.head(), "mean"), rtol=1e-6
        )


def test_a_function_that_cannot_be_differentiated_is_named():
    own = Baseline("odd", special.gammaln, np.exp)
    with pytest.raises(survmix.ParameterError, match="gammaln"):
        survmix.fit("time ~ 1", mixed(), own)
