"""Profiles of every kind of model, and the sides of intervals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import KIDNEY, glass

import survmix
from survmix import datasets
from survmix.inference.profiles import profile
from survmix.likelihood.fitter import Fitter

kidney, DROP = datasets.load_kidney(), stats.chi2.isf(0.05, 1) / 2
BY_SEX = "Surv(time, status) ~ sex"


@pytest.mark.parametrize(
    ("formula", "options", "name", "edge"),
    [
        (BY_SEX, {"family": "spline"}, "gamma2", None),
        (BY_SEX, {"family": "gompertz"}, "shape", None),
        (BY_SEX, {"family": "lognormal", "effects": "odds"}, "sex", None),
        (BY_SEX, {"cure": True}, "cure", 0.0),
        ("Surv(time, status) ~ frailty(id)", {}, "frailty_variance", 0.0),
        ("strength ~ 1", {"family": "burr"}, "k", np.inf),
        ("strength ~ 1", {"family": "gengamma"}, "Q", None),
    ],
)
def test_each_end_is_on_the_cut_off_or_at_a_limit(formula, options, name, edge):
    fit = survmix.fit(formula, kidney if "Surv" in formula else glass().to_frame(), **options)
    ends = fit.conf_int(cols=name, method="profile").loc[name].tolist()
    assert ends[0] <= fit.params[name] <= ends[1] and (edge is None or edge in ends)
    for end in set(ends) - {edge}:
        assert_allclose(fit.llf - fit.model.fit(fixed={name: end}).llf, DROP, atol=1e-5)


def test_the_full_search_runs_only_at_the_ends(monkeypatch):
    fit, search, calls = survmix.fit(KIDNEY, kidney, "hmw"), Fitter.search, []
    monkeypatch.setattr(
        Fitter, "search", lambda *args, **rest: calls.append(1) or search(*args, **rest)
    )
    fit.conf_int(cols="sex", method="profile")
    assert len(calls) == 2


def test_a_large_samples_curve_follows_its_maximum(monkeypatch):
    fit = survmix.fit(KIDNEY, kidney, "gamma")
    searched = fit.profile("sex", [0.5, 1.2, 4.0]).table
    monkeypatch.setattr(profile, "LARGE", 10)
    assert_allclose(fit.profile("sex", [0.5, 1.2, 4.0]).table, searched, atol=1e-6)


def test_the_curve_covers_both_halves_of_the_mirror_and_every_maximum():
    cycles = datasets.load_fatigue()["cycles"]
    fit = survmix.MOAPR(cycles).fit()
    curve = fit.profile("theta").table
    for _, peak in fit.optima[fit.optima["limit"].isna()].iterrows():
        (llf,) = curve["llf"][np.isclose(curve["value"], peak["theta"], rtol=1e-5, atol=0)]
        assert_allclose(llf, peak["llf"], atol=1e-5)
    # On these data the alpha power law has its alpha below one, in the other half.
    times = survmix.distributions.apr(alpha=0.02, lambda_=1).ppf(np.linspace(0.01, 0.99, 40))
    held = survmix.MOAPR(times).fit().profile("theta", [1.0]).table["llf"]
    assert_allclose(held, survmix.AFT(times, family="apr").fit().llf, atol=1e-5)


def test_a_natural_name_has_a_profile():
    fit = survmix.fit("strength ~ 1", glass().to_frame())
    shape, sigma = fit.profile("shape", [4.0]), fit.profile("sigma", [0.25])
    assert_allclose(shape.interval, 1 / np.array(sigma.interval[::-1]))
    assert_allclose(shape.table.iloc[0], [4, sigma.table["llf"][0]])


@pytest.mark.parametrize("method", ["wald", "profile"])
def test_sides(method):
    fit = survmix.fit(KIDNEY, kidney, fixed={"age": 0})
    both = fit.conf_int(0.2, method=method)
    lower, upper = (fit.conf_int(0.1, method=method, side=x) for x in ("lower", "upper"))
    assert_allclose([lower[0], upper[1]], both.T)
    assert_allclose(lower[1], [np.inf, np.nan, np.inf, np.inf])
    assert_allclose(upper[0], [-np.inf, np.nan, -np.inf, 0])
    assert_allclose(fit.conf_int(0.9, method=method, side="lower")[0], both[1])
    assert_allclose(fit.conf_int(0.5, "sigma", method, "upper")[1], fit.params["sigma"])
    with pytest.raises(survmix.ParameterError, match="side"):
        fit.conf_int(method=method, side="left")
