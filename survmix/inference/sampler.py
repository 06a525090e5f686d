"""Independent emcee ensembles, run until ArviZ's diagnostics are met."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._imports import load
from ..data.bundle import Observations
from ..errors import NoEstimateError
from ..likelihood.layout import Layout
from . import parallel
from .priors import Posterior

_WARM_UP, _STAGE = 4, 75
_STEPS, _THIN, _ROUNDS = 400, 8, 12


class Model(NamedTuple):
    """What a worker needs to rebuild the posterior."""

    layout: Layout
    data: Observations
    priors: Mapping[str, Any]
    fixed: Mapping[str, float]


def diagnostics(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return R-hat and bulk and tail effective sizes of draws shaped (chain, draw, parameter)."""
    stats, axes = load("arviz_stats.base").array_stats, {"chain_axis": 0, "draw_axis": 1}
    with np.errstate(all="ignore"):
        tail = stats.ess(draws, method="tail", prob=(0.05, 0.95), **axes)
        return stats.rhat(draws, **axes), stats.ess(draws, **axes), tail


def _advance(
    model: Model, walkers: np.ndarray, steps: int, is_new: bool, root: int, *key: int
) -> tuple[np.ndarray, np.ndarray]:
    """Run one ensemble. Return its walkers, and working vectors shaped (walker, draw, entry)."""
    emcee, posterior, rng = load("emcee"), Posterior(*model), parallel.stream(root, *key)
    count, size = walkers.shape
    moves = [
        (emcee.moves.DEMove(), 0.5),
        (emcee.moves.DEMove(gamma0=1.0), 0.05),
        (emcee.moves.StretchMove(), 0.1),
        (emcee.moves.KDEMove(), 0.35),
    ]
    sampler = emcee.EnsembleSampler(count, size, posterior, moves=moves, vectorize=True)
    sampler.random_state = np.random.RandomState(rng.integers(2**32)).get_state()
    for _ in range(_WARM_UP * is_new):
        state = sampler.run_mcmc(walkers, _STAGE, store=False, skip_initial_state_check=True)
        # A walker that is stuck far below the others would stay there, so it restarts from one.
        walkers, good = state.coords, state.log_prob > np.median(state.log_prob) - 8 - size / 2
        walkers[~good] = walkers[rng.choice(np.flatnonzero(good), np.sum(~good))]
    state = sampler.run_mcmc(
        walkers, -(-steps // _THIN), thin_by=_THIN, skip_initial_state_check=True
    )
    chain = sampler.get_chain().swapaxes(0, 1)
    return state.coords, posterior.working(chain.reshape(-1, size)).reshape(
        count, chain.shape[1], -1
    )


def _starts(posterior: Posterior, chains: int, root: int) -> list[np.ndarray]:
    """Scatter each chain's walkers around the ends of the search's regular runs."""
    found, chart = posterior.estimator.search()[-1], posterior.chart
    regular = np.isfinite(found.runs.value) & ~found.is_spike
    centres = found.runs.x[regular if regular.any() else np.isfinite(found.runs.value)]
    response = posterior.estimator.data.response
    width = chart.unit(centres) / np.sqrt(response.counts @ response.failed)
    count, walkers = max(32, 6 * chart.size), []
    for chain in range(chains):
        rng = parallel.stream(root, chain)
        # If the priors rule out the maxima, look further and further afield.
        for reach in 3.0 ** np.arange(7):
            which = rng.integers(len(centres), size=6 * count)
            points = centres[which] + reach * width[which] * rng.standard_normal(
                (6 * count, chart.size)
            )
            density = posterior(points)
            if np.isfinite(density).sum() >= count:
                break
        else:
            raise NoEstimateError(
                "The priors are zero wherever the likelihood is not. Check their ranges against "
                "the fit."
            )
        walkers.append(points[np.argsort(-density)[:count]])
    return walkers


def sample(
    model: Model, steps: int | None, chains: int, seed: Any, n_jobs: int | None, progress: bool
) -> np.ndarray:
    """Return working vectors shaped (chain, draw, entry), one walker's draws after another's.

    Without `steps` the chains are extended until R-hat is under 1.005 and each effective size is
    above 1,000, or the budget is spent.
    """
    root = parallel.entropy(seed)
    walkers, rounds = _starts(Posterior(*model), chains, root), []
    free = ~np.isin(model.layout.names, list(model.fixed))
    for turn in range(1 if steps else _ROUNDS):
        tasks = [
            (model, x, steps or _STEPS, not turn, root, i, turn) for i, x in enumerate(walkers)
        ]
        ends, found = zip(*parallel.run(_advance, tasks, n_jobs, progress, "sampling"), strict=True)
        walkers = list(ends)
        rounds.append(np.array(found))
        # A long run is a sign of a slow start, so its first third is dropped too.
        draws = np.concatenate(rounds[len(rounds) // 3 :], axis=2).reshape(
            chains, -1, model.layout.size
        )
        r_hat, bulk, tail = diagnostics(model.layout.linked(draws)[..., free])
        if r_hat.max() < 1.005 and min(bulk.min(), tail.min()) > 1000:
            break
    return draws
