"""Ratios that can be read in any unit, and the advice for few failures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import survmix
from survmix import datasets

motors = datasets.load_imotor().eval("kelvin = temp + 273.15")


@pytest.mark.parametrize("term", ["I(1 / kelvin)", "I(kelvin * 1e-9)", "I(kelvin * 1e9)"])
def test_a_ratio_is_for_a_step_that_makes_it_readable(term):
    fit = survmix.fit(f"Surv(time, status) ~ {term}", motors)
    ((label, ratios),) = fit.summary().tables[1].iterrows()
    step = float(label.removeprefix(f"{term}, per "))
    assert_allclose(np.log(ratios), step * np.r_[fit.params[term], fit.conf_int().loc[term]])
    assert 0.25 < np.abs(np.log(ratios)).max() < 3
    assert f"slope, per {step:g}" in str(fit.summary(xname=["a", "slope", "b"]))


def test_an_infinite_coefficient_has_no_ratio():
    with pytest.warns(survmix.SurvmixWarning, match="infinite"):
        fit = survmix.fit("Surv(time, status) ~ I(temp == 150)", motors)
    assert fit.summary().tables[1]["time ratio"].tolist() == ["no estimate"]


def test_few_failures_bring_the_advice():
    for data, is_few in ((motors, True), (datasets.load_kidney(), False)):
        notes = " ".join(survmix.fit("Surv(time, status) ~ 1", data).summary().notes)
        assert ("Likelihood-ratio bounds" in notes) == is_few


def test_only_a_slope_on_time_is_called_an_activation_energy():
    motors, formula = survmix.datasets.load_imotor(), "Surv(time, status) ~ arrhenius(temp)"
    on_time, on_hazard = (survmix.fit(formula, motors, effects=x) for x in ("time", "hazard"))
    assert "activation energy" in " ".join(on_time.summary().notes)
    assert "activation energy" not in " ".join(on_hazard.summary().notes)
