"""Which fits are nested, which lie on an edge, and the tests between them."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import KIDNEY

import survmix
from survmix.inference.nesting import is_regular

kidney = survmix.datasets.load_kidney()
PLAIN, FRAIL = "Surv(time, status) ~ 1", f"{KIDNEY} + frailty(id)"
SEX = "Surv(time, status) ~ sex"


def model(family, formula=KIDNEY, **options):
    @cache
    def fitted():
        return survmix.fit(formula, kidney, family, **options)

    fitted.label = " ".join([family, formula.partition("~")[2].strip(), *map(str, options.items())])
    return fitted


exponential, weibull, lognormal = map(model, ["exponential", "weibull", "lognormal"])
loglogistic, gamma, gengamma = map(model, ["loglogistic", "gamma", "gengamma"])
burr, frechet, expweibull, gompertz = map(model, ["burr", "frechet", "expweibull", "gompertz"])
rayleigh, apr, mor, moapr = map(model, ["rayleigh", "apr", "mor", "moapr"])
as_apr, cured = model("moapr", fixed={"theta": 1}), model("weibull", cure=True)
spline = {
    (knots, scale): model("spline", knots=knots, effects=scale)
    for knots in (1, 2, 3)
    for scale in ("hazard", "odds", "probit")
}
INSIDE = [
    *((exponential, large) for large in (gamma, gompertz, gengamma, expweibull)),
    *((small, gengamma) for small in (weibull, lognormal, gamma, frechet, rayleigh)),
    (loglogistic, burr),
    (weibull, expweibull),
    (model("gr"), expweibull),
    (rayleigh, model("gr")),
    (weibull, spline[2, "hazard"]),
    (exponential, spline[1, "hazard"]),
    (loglogistic, spline[1, "odds"]),
    (lognormal, spline[3, "probit"]),
    (spline[1, "odds"], spline[3, "odds"]),
    (model("weibull", effects="hazard"), gengamma),
    (weibull, model("gengamma", effects="hazard")),
    (model("lognormal", PLAIN), model("gengamma", effects="odds")),
    (model("gengamma", fixed={"Q": 0}), spline[1, "probit"]),
    (model("weibull", PLAIN, cure=True), cured),
    (rayleigh, apr),
    (rayleigh, as_apr),
    (model("apr", SEX), as_apr),
]
ON_AN_EDGE = [
    (weibull, burr),
    (exponential, burr),
    (frechet, expweibull),
    (weibull, cured),
    (weibull, model("weibull", cure=True, cure_type="nonmixture")),
    (weibull, model("weibull", FRAIL, effects="hazard")),
    (weibull, model("hmw", effects="hazard")),
    (weibull, model("hmw", fixed={"alpha": 0})),
    (loglogistic, model("moew")),
    (model("gengamma", fixed={"Q": 1}), burr),
    (rayleigh, moapr),
    (mor, moapr),
    (apr, moapr),
    (as_apr, moapr),
]
APART = [
    (weibull, gompertz, "not a special case"),
    (lognormal, burr, "not a special case"),
    (gamma, expweibull, "not a special case"),
    (weibull, spline[1, "odds"], "not a special case"),
    (spline[1, "hazard"], spline[2, "hazard"], "all the knots"),
    (cured, spline[3, "hazard"], "not a special case"),
    (model("weibull", FRAIL), model("gengamma", cure=True), "not a special case"),
    (model("mor", SEX), as_apr, "not a special case"),
    (model("exponential", SEX), model("gengamma", fixed={"Q": 0.5}), "not a special case"),
    (model("loglogistic", SEX), moapr, "not a special case"),
    (apr, as_apr, "same number of parameters"),
    (lognormal, model("gengamma", effects="hazard"), "effects="),
    (model("weibull", effects="odds"), gengamma, "effects="),
    (model("weibull", ancillary={"sigma": "~ sex"}), spline[3, "hazard"], "lacks|effects="),
]


def label(value):
    return getattr(value, "label", "")


@pytest.mark.parametrize(("small", "large"), INSIDE, ids=label)
def test_inside_the_larger_model_the_law_is_chi_square(small, large):
    line = survmix.anova(large(), small()).iloc[1]
    added = large().df_modelwc - small().df_modelwc
    assert line["method"] == "chi-square"
    assert_allclose(line["p"], stats.chi2.sf(2 * (large().llf - small().llf), added), rtol=1e-6)


@pytest.mark.parametrize(("small", "large"), ON_AN_EDGE, ids=label)
def test_edges_are_known(small, large):
    assert not is_regular(small().record, large().record)


@pytest.mark.parametrize(("small", "large", "reason"), APART, ids=label)
def test_models_that_are_not_nested_are_refused(small, large, reason):
    with pytest.raises(survmix.ParameterError, match=f"not nested: .*({reason})"):
        survmix.anova(small(), large())


def test_a_formula_for_a_spline_coefficient_follows_its_knot():
    small, same, other = (
        survmix.fit(SEX, kidney, "spline", knots=knots, ancillary={name: "~ sex"})
        for knots, name in (([60], "gamma2"), ([20, 60], "gamma3"), ([20, 60], "gamma2"))
    )
    assert is_regular(small.record, same.record)
    with pytest.raises(survmix.ParameterError, match="terms for the gamma2"):
        survmix.anova(small, other)


def test_frailties_of_different_groups_are_not_nested():
    by_disease = survmix.fit(f"{SEX} + frailty(disease)", kidney)
    with pytest.raises(survmix.ParameterError, match="different groups"):
        survmix.anova(by_disease, survmix.fit(FRAIL, kidney))


def test_the_kidney_data_need_their_frailty():
    large = survmix.fit(FRAIL, kidney, effects="hazard")
    line = survmix.anova(weibull(), large, bootstrap=39).iloc[1]
    assert "bootstrap" in line["method"] and line["p"] <= 0.05
    assert_allclose(line["statistic"], 2 * (336.5542 - 332.1878), atol=1e-3)


def test_a_cure_that_is_not_needed_has_a_p_of_one():
    assert survmix.anova(weibull(), cured(), bootstrap=19)["p"].iloc[1] == 1


def test_a_true_alpha_power_law_below_one_is_not_rejected():
    times = survmix.distributions.apr(alpha=0.05, lambda_=1).rvs(300, random_state=1)
    full, held = survmix.MOAPR(times).fit(), survmix.MOAPR(times).fit(fixed={"theta": 1})
    nulls = held, survmix.AFT(times, family="apr").fit()
    lines = [survmix.anova(null, full, bootstrap=9).iloc[1] for null in nulls]
    assert np.isclose(*(line["statistic"] for line in lines), atol=1e-5)
    assert all(line["statistic"] < 3.84 and line["p"] > 0.1 for line in lines)


def test_an_edge_that_cannot_be_simulated_gets_half_of_chi_square():
    colon = survmix.datasets.load_colon().head(60).assign(expected=1e-5)
    options = {"family": "exponential", "background": "expected"}
    fits = [survmix.fit(PLAIN, colon, cure=x, **options) for x in (False, True)]
    line = survmix.anova(*fits).iloc[1]
    assert line["method"].startswith("half of chi-square") and line["statistic"] > 1
    assert_allclose(line["p"], stats.chi2.sf(line["statistic"], 1) / 2)
