"""Plots of a test with two stresses."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survmix


@pytest.fixture(name="fit")
def two_stresses():
    cells = pd.DataFrame({"temp": [90, 90, 120, 120], "volts": [50.0, 200.0] * 2})
    data = pd.concat([cells.iloc[::-1]] * 8, ignore_index=True)
    data["hours"] = np.random.default_rng(0).weibull(3, 32) * 1e7 / data.prod(axis=1)
    yield survmix.fit("hours ~ arrhenius(temp) + log(volts)", data)
    plt.close("all")


def fitted_lines(ax):
    return [x for x in ax.lines if x.get_linestyle() != "None"]


def test_each_combination_has_its_line(fit):
    lines = fitted_lines(fit.plot_probability(by=["temp", "volts"]))
    cells = [(90, 50), (90, 200), (120, 50), (120, 200)]
    assert [x.get_label() for x in lines] == [f"temp, volts = {a}, {b}" for a, b in cells]
    alone = fit.plot_probability(by=fit.model.dataset.frame().eval("1000 * temp + volts"))
    for line, same in zip(lines, fitted_lines(alone), strict=True):
        assert_allclose(line.get_ydata(), same.get_ydata())


def test_life_against_one_stress_names_the_other(fit):
    ax = fit.plot_life_stress("volts", q=0.5)
    volts, lives = ax.lines[0].get_data()
    assert ax.get_title() == "Lines at temp = 90"
    assert_allclose(lives, fit.predict({"volts": volts, "temp": 90}, "median"))
