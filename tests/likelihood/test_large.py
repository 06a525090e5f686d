"""Samples of many chunks: the sums, and that the number of cores changes nothing."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import survmix
from survmix.inference.profiles import profile
from survmix.likelihood import search_space
from survmix.likelihood.row_sums import CHUNK, chunks
from survmix.numerics import threads


def sample(rows, columns):
    rng = np.random.default_rng(rows)
    data = pd.DataFrame(rng.normal(size=(rows, columns))).add_prefix("x")
    time = rng.weibull(1.5, rows) * np.exp(0.3 * data["x0"])
    kind = rng.choice(3, rows, p=[0.6, 0.25, 0.15])
    upper = np.choose(kind, [time, np.inf, 1.5 * time])
    return data.assign(low=time, high=upper, count=rng.integers(3, size=rows))


def formula(columns):
    return "Surv(low, high, type='interval2') ~ " + " + ".join(f"x{j}" for j in range(columns))


@pytest.mark.parametrize("count", [0, 1, CHUNK, CHUNK + 1, 3 * CHUNK + 7])
def test_chunks_cover_each_row_once(count):
    parts = [range(count)[part] for part in chunks(count)]
    assert [i for part in parts for i in part] == list(range(count))
    assert all(0 < len(part) <= CHUNK for part in parts)


@pytest.mark.parametrize(("columns", "weights"), [(2, None), (2, "count"), (17, None)])
def test_long_sums_equal_scipys_and_those_of_short_parts(columns, weights):
    data = sample(CHUNK + 2000, columns)

    def model(rows):
        options = {"weights": weights, "ancillary": {"sigma": "~ x1"}}
        return survmix.AFT.from_formula(formula(columns), rows, **options)

    whole, parts = model(data), [model(data[i : i + 3900]) for i in range(0, len(data), 3900)]
    params = np.r_[0.1, np.linspace(0.2, -0.1, columns), 0.8, 0.1]
    shape, scale = np.exp(-0.1 * data["x1"]) / 0.8, np.exp(whole.exog @ params[:-2])
    law, exact = stats.weibull_min(shape, scale=scale), data["low"] == data["high"]
    each = np.where(exact, law.pdf(data["low"]), law.sf(data["low"]) - law.sf(data["high"]))
    total = np.sum(np.log(each) * (data[weights] if weights else 1))
    assert whole.loglike(params) == pytest.approx(total, rel=1e-11)
    for name in ("score", "hessian"):
        summed = sum(getattr(part, name)(params) for part in parts)
        np.testing.assert_allclose(getattr(whole, name)(params), summed, rtol=1e-9)


@pytest.mark.parametrize("family", ["weibull", "moew"])
def test_the_number_of_cores_changes_no_digit(monkeypatch, family):
    data, fits = sample(2 * CHUNK + 1, 2), []
    for count in (1, 3):
        monkeypatch.setattr(threads, "allowed", lambda count=count: count)
        fits.append(survmix.fit(formula(2), data, family, weights=1 + data["count"]))
    assert fits[0].llf == fits[1].llf
    assert fits[0].params.equals(fits[1].params)
    assert fits[0].cov_params().equals(fits[1].cov_params())


def test_shortcuts_on_many_rows_change_no_result(monkeypatch):
    rng = np.random.default_rng(0)
    x = rng.normal(size=12000)
    time = survmix.distributions.hmw(0.1, 1.2, 1, 0.015).rvs(len(x), random_state=rng)
    found = []
    for costly, hopeless in ((0, 100.0), (np.inf, np.inf)):
        monkeypatch.setattr(search_space, "_COSTLY", costly)
        monkeypatch.setattr(profile, "_HOPELESS", hopeless)
        fit = survmix.LHMW(time * np.exp(0.3 * x), exog=x).fit()
        ends = fit.conf_int(cols=["x1"], method="profile").iloc[0]
        found.append([fit.llf, *fit.params, *fit.bse, *ends])
    np.testing.assert_allclose(*found, rtol=1e-6)
