import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import survmix
from survmix import distributions as d

LUNG = survmix.datasets.load_lung()
DEATHS = (LUNG["status"] == 2).groupby(LUNG["sex"]).sum()
RATES = DEATHS / LUNG.groupby("sex")["time"].sum()


def exponential(formula, data=LUNG):
    return survmix.fit(f"Surv(time, status) ~ {formula}", data, "exponential")


def interval(logit, variance, alpha=0.05):
    """Between exponential laws the logit is the log of the ratio of the rates."""
    chance, margin = special.expit(logit), stats.norm.isf(alpha / 2) * np.sqrt(variance)
    se = chance * (1 - chance) * np.sqrt(variance)
    return [chance, se, special.expit(logit - margin), special.expit(logit + margin)]


def test_two_fits():
    men, women = (exponential("1", LUNG[LUNG["sex"] == sex]) for sex in (1, 2))
    found = d.stress_strength(men, women, alpha=0.1)
    bound = d.stress_strength(men, women, alpha=0.05, side="lower")
    assert bound[["ci_lower", "ci_upper"]].tolist() == pytest.approx([found["ci_lower"], 1])
    assert list(found.index) == ["estimate", "se", "ci_lower", "ci_upper"]
    assert_allclose(
        found, interval(np.log(RATES[1] / RATES[2]), (1 / DEATHS).sum(), 0.1), rtol=1e-6
    )


@pytest.mark.parametrize("rate", [0.01, 1e12])
def test_a_known_stress_and_a_fitted_strength(rate):
    found = d.stress_strength(d.exponential(rate), exponential("C(sex)"), strength_row={"sex": 2})
    expected = interval(np.log(rate / RATES[2]), 1 / DEATHS[2])
    assert_allclose(found, expected, rtol=1e-6, atol=0 if rate < 1 else 1e-16)
    assert found["se"] > 0


def test_two_rows_of_one_fit_share_its_parameters():
    fit = exponential("age")
    found = d.stress_strength(fit, fit, stress_row={"age": 70}, strength_row={"age": 60})
    assert_allclose(found, interval(-10 * fit.params["age"], (10 * fit.bse["age"]) ** 2), rtol=1e-5)


def test_laws_give_a_float_in_any_unit():
    for unit in (1e-5, 1e6):
        found = d.stress_strength(d.rayleigh(unit), stats.rayleigh(scale=3 * unit))
        assert isinstance(found, float)
        assert_allclose(found, 0.9)
    assert d.stress_strength(stats.uniform(2), stats.uniform()) == 0
    assert d.stress_strength(stats.uniform(), stats.uniform(2)) == pytest.approx(1, abs=1e-14)


def test_bad_input():
    law = d.exponential(1)
    with pytest.raises(survmix.DataError, match="age"):
        d.stress_strength(law, exponential("age"))
    with pytest.raises(survmix.ParameterError, match="stress_row"):
        d.stress_strength(law, law, stress_row={"age": 3})
    with pytest.raises(survmix.ParameterError, match="alpha"):
        d.stress_strength(law, law, alpha=95)
