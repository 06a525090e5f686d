"""Data and independent formulas that several test modules use."""

from pathlib import Path

import mpmath as mp
import numpy as np
import pandas as pd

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
