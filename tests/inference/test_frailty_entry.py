"""A shared frailty with delayed entry: only groups whose units all survive to enter are seen."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import survmix

FORMULA = "Surv(start, stop, event) ~ frailty(group)"


def pairs(count):
    rng = np.random.default_rng(3)
    lives = (rng.exponential(size=(count, 2)) / rng.gamma(1.0, size=(count, 1))) ** (1 / 1.5)
    entries = rng.uniform(0, 1, (count, 2))
    seen = (lives > entries).all(axis=1)
    start, life = entries[seen].ravel(), lives[seen].ravel()
    group = np.arange(len(life)) // 2
    return pd.DataFrame(
        {"start": start, "stop": life.clip(max=3), "event": life < 3, "group": group}
    )


def test_residuals_follow_from_the_gamma_law_of_those_seen():
    data = pairs(60).sample(frac=1, random_state=0)
    data["copies"] = 1 + data.index % 2
    held = {"Intercept": 0.0, "frailty_variance": 0.5}
    fit = survmix.fit(FORMULA, data, weights="copies", fixed=held)
    before, after = (data[x] ** (1 / fit.params["sigma"]) for x in ("start", "stop"))
    rate = 2 + (before * data["copies"]).groupby(data["group"]).transform("sum")
    assert_allclose(fit.residuals("cox_snell"), 2 * np.log1p((after - before) / rate))


def test_a_correct_model_lies_on_the_data():
    fit = survmix.fit(FORMULA, pairs(40_000))
    assert abs(fit.resid_martingale.mean()) < 0.01
    for plot in (fit.plot_survival, fit.plot_hazard):
        model, seen = (np.interp([1, 2], *x.get_data()) for x in plot().lines[:2])
        assert_allclose(model, seen, rtol=0.04)
    plt.close("all")
