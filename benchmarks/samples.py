"""Simulated samples: varied ones for checking the search, and large ones for timing."""

from functools import lru_cache

import numpy as np
import pandas as pd

from survmix.families.family import get_family
from survmix.families.law import Law

EVERYTHING = "Surv(time, status) ~ ."


def _from_family(name, shapes, sigma, uniform):
    chain = get_family(name).chain
    law = Law(chain, dict(zip(chain.names, np.array([0.0, sigma, *shapes]), strict=True)))
    return np.exp(law.log_time(np.log(-np.log(uniform))))


def lifetimes(rng, n):
    """Draw from one of eight kinds of law, with random parameters."""
    kind, uniform, sigma = rng.integers(8), rng.random(n), np.exp(rng.uniform(-1.6, 0.6))
    if kind < 2:
        shapes = np.exp([rng.uniform(-5, -0.3), -np.exp(rng.uniform(-0.5, 3))])
        return _from_family("hmw", shapes, sigma, uniform)
    if kind == 2:
        a = np.exp(rng.uniform(-1, 3))
        return _from_family(
            "moapr", np.exp([a, rng.uniform(-3, 3) - a * rng.random()]), 0.5, uniform
        )
    if kind < 6:
        return _from_family(["weibull", "lognormal", "loglogistic"][kind - 3], [], sigma, uniform)
    if kind == 6:
        return rng.gamma(np.exp(rng.uniform(-0.7, 3)), size=n)
    early = rng.weibull(rng.uniform(0.6, 2), n) * rng.uniform(0.1, 1)
    return np.where(uniform < rng.uniform(0.1, 0.7), early, rng.weibull(rng.uniform(2, 9), n))


def sample(seed, has_covariates=False):
    """Return 20 to 2,000 rows with 0 to 3 covariates, up to 90% censored, sometimes tied."""
    rng = np.random.default_rng(seed)
    n = int(np.exp(rng.uniform(np.log(20), np.log(2000))))
    columns = {
        f"x{j}": rng.normal(size=n) if j != 1 else rng.integers(2, size=n)
        for j in range(rng.choice([1, 2, 3] if has_covariates else [0, 0, 0, 1, 2, 3]))
    }
    time = lifetimes(rng, n) * np.exp(sum(rng.normal(0, 0.4) * x for x in columns.values()))
    share = min(rng.choice([0, 0, 0.2, 0.4, 0.7, 0.9]), 1 - 12 / n)
    end = np.full(n, np.inf)
    if share:
        end = rng.exponential(size=n) if rng.random() < 0.6 else np.ones(n)
        end *= np.quantile(time / end, 1 - share)
    frame = pd.DataFrame({"time": np.minimum(time, end), "status": (time <= end) * 1, **columns})
    if rng.random() < 0.3:
        step = frame["time"].std() / rng.choice([5, 20])
        frame["time"] = np.ceil(frame["time"] / step) * step
    return frame


def inspected(frame, seed):
    """Record failures only between a few inspections, or enter half of the rows late."""
    rng, time = np.random.default_rng(seed), frame["time"].to_numpy()
    if seed % 2:
        entry = np.where(rng.random(len(time)) < 0.5, np.median(time) * rng.random(len(time)), 0)
        return "Surv(entry, time, status) ~ .", frame.assign(entry=entry)[entry < time]
    visits = np.r_[0, np.unique(np.quantile(time, np.linspace(0, 1, rng.integers(8, 30))[1:]))]
    after, failed = np.searchsorted(visits, time), frame["status"] == 1
    bounds = {
        "time": np.where(failed, visits[after - 1], time),
        "status": np.where(failed, visits[after], np.inf),
    }
    return "Surv(lower, upper, type='interval2') ~ .", frame.assign(**bounds).rename(
        columns={"time": "lower", "status": "upper"}
    )


def _observed(rng, frame, family, effect):
    """Add times with Weibull or interior LHMW errors, 30% censored."""
    shapes, n = [0.1, 0.015] if family == "hmw" else [], len(frame)
    time = _from_family(family, shapes, 0.8, rng.random(n)) * np.exp(effect)
    end = rng.exponential(size=n)
    end *= np.quantile(time / end, 0.7)
    frame["time"], frame["status"] = np.minimum(time, end), (time <= end) * 1
    return frame


def _normal_columns(rng, n, count):
    return pd.DataFrame(rng.standard_normal((count, n)).T).add_prefix("x")


def regression(n, family, seed=0):
    """Return ten numeric covariates."""
    frame = _normal_columns(rng := np.random.default_rng(seed), n, 10)
    return _observed(rng, frame, family, frame.to_numpy() @ np.linspace(-0.3, 0.3, 10))


@lru_cache(maxsize=1)
def cohort(n):
    """Return four numeric covariates and a factor of five levels, with LHMW errors."""
    frame = _normal_columns(rng := np.random.default_rng(0), n, 4)
    site = rng.integers(5, size=n)
    effect = frame.to_numpy() @ np.linspace(-0.3, 0.3, 4) + 0.1 * site
    return _observed(rng, frame.assign(site=np.array(list("abcde"))[site]), "hmw", effect)


def overlapping(n):
    """Return the cohort with each failure known only to lie in an interval of its own."""
    rng, frame = np.random.default_rng(1), cohort(n)
    time, failed = frame["time"], frame["status"] == 1
    lower = np.where(failed, time * rng.uniform(0.5, 1, n), time)
    upper = np.where(failed, time * rng.uniform(1, 1.5, n), np.inf)
    return frame.drop(columns=["time", "status"]).assign(lower=lower, upper=upper)


def parts(n):
    """Return Weibull lifetimes of parts with 20 rows each, and a scale of their own."""
    rng, part = np.random.default_rng(0), np.arange(n) // 20
    return _observed(rng, pd.DataFrame({"part": part}), "weibull", 0.3 * np.sin(part))
