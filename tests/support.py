"""Data and independent formulas that several test modules use."""

from pathlib import Path

import mpmath as mp
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from survmix import datasets

ROOT = Path(__file__).parent.parent
DATA = Path(__file__).parent / "data"
FAMILIES = [
    *("exponential", "rayleigh", "weibull", "lognormal", "loglogistic", "hmw", "moapr"),
    *("moew", "mor", "apr", "gr", "moape", "moapw"),
]
KIDNEY = "Surv(time, status) ~ age + sex"
MGUS = "Surv(futime, death) ~ age + sex"
INTERVALS = "Surv(lower, upper, type='interval2') ~ x"


def glass():
    return datasets.load_glass()["strength"]


def mixed(n=120, seed=0):
    """Exact, left-, right- and interval-censored rows, with truncation times and weights."""
    rng = np.random.default_rng(seed)
    x, kind = rng.normal(size=n), rng.integers(5, size=n)
    time = np.exp(0.4 * x) * rng.weibull(1.6, n)
    below, above = time * rng.uniform(0.5, 0.95, n), time * rng.uniform(1.05, 2, n)
    lower = np.select([kind < 2, kind == 2], [time, 0.0], below)
    upper = np.select([kind < 2, kind == 3], [time, np.inf], above)
    entry = np.where(rng.random(n) < 0.4, 0.3 * lower, 0.0)
    limit = np.where((rng.random(n) < 0.3) & (kind != 3), 2.5 * above, np.inf)
    columns = dict(lower=lower, upper=upper, entry=entry, limit=limit, time=time, x=x)
    return pd.DataFrame({**columns, "g": rng.choice(["a", "b"], n), "w": rng.integers(1, 4, n)})


def exact_tails(generator, u, *shapes):
    """Return (F, S) from the definitions, in mpmath, given the baseline's cumulative hazard."""
    failed, alive, shapes = -mp.expm1(-u), mp.exp(-u), [mp.mpf(x) for x in shapes]
    if generator == "harmonic":
        alpha, theta = shapes
        odds = theta * mp.expm1(u) + (1 - theta) * mp.expm1(alpha * u)
        return odds / (1 + odds), 1 / (1 + odds)
    if generator == "exponentiated":
        log_cdf = shapes[0] * (mp.log(failed) if u < 1 else mp.log1p(-alive))
        return mp.exp(log_cdf), -mp.expm1(log_cdf)
    if generator in ("alpha_power", "moap") and shapes[0] != 1:
        a = mp.log(shapes[0])
        failed, alive = mp.expm1(a * failed) / mp.expm1(a), mp.expm1(-a * alive) / mp.expm1(-a)
    if generator in ("marshall_olkin", "moap"):
        total = failed + shapes[-1] * alive
        failed, alive = failed / total, shapes[-1] * alive / total
    return failed, alive


def gradient(function, x, step=1e-5):
    """Central differences, with steps relative to each entry."""
    steps = step * np.diag(np.maximum(np.abs(x), 0.01))
    return np.array([(function(x + h) - function(x - h)) / (2 * h.sum()) for h in steps])


def in_own_unit(law, unit):
    """Return what every method of the law of `unit` X says about X."""
    x, p = unit * np.array([0.4, 1.5]), np.array([1e-9, 0.3])
    mean, variance, skewness, kurtosis = law.stats("mvsk")
    return {
        "probabilities": [law.cdf(x), law.sf(x), law.logcdf(x), law.cumulative_hazard(x)],
        "rates": unit * np.array([law.pdf(x), law.hazard(x), law.reverse_hazard(x)]),
        "logs": np.log(unit) + np.array([law.logpdf(x), law.log_hazard(x)]),
        "quantiles": np.array([law.ppf(p), law.isf(p), law.interval(0.9)]) / unit,
        "draws": law.rvs(3, random_state=0) / unit,
        "stats": [mean / unit, variance / unit**2, skewness, kurtosis],
        "shape": [law.cv(), law.galton_skewness()],
        "moments": law.moment([0.5, 2]) / unit ** np.array([0.5, 2]),
        "central moment": law.central_moment(3) / unit**3,
        "truncated moment": law.truncated_moment(2, *x) / unit**2,
        "residual life": law.mean_residual_life(x[1]) / unit,
        "entropy": law.entropy() - np.log(unit),
        "expect": law.expect(lambda t: np.log1p(t / unit), lb=x[0], conditional=True),
        "mgf": law.mgf(np.array([-1, 0.05]) / unit),
        "order statistic": law.order_statistic(2, 3).median() / unit,
    }


def check_derivatives(model, params):
    score, hessian = model.score(params), model.hessian(params)
    assert_allclose(score, gradient(model.loglike, params), rtol=1e-6, atol=1e-5)
    assert_allclose(hessian, gradient(model.score, params), rtol=1e-6, atol=1e-4)
    assert_allclose(model.score_obs(params), gradient(model.loglikeobs, params).T, atol=1e-5)
    assert_allclose(model.loglikeobs(params).sum(), model.loglike(params), rtol=1e-12)
