"""Independent emcee ensembles, run until ArviZ's diagnostics are met."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..data.observations import Observations
from ..errors import NoEstimateError
from ..imports import keeping_filters
from ..likelihood.fitter import Fitter
from ..likelihood.specification import Specification
from . import parallel
from .priors import Posterior
from .proposal import Mixture

#: The steps of each stage of warm-up. The proposal is fitted anew after each.
_WARM_UP = (40, 30, 30, 30, 30)
_STEPS, _THIN, _ROUNDS = 90, 3, 21


class Model(NamedTuple):
    """What a worker needs to rebuild the posterior."""

    spec: Specification
    data: Observations
    priors: Mapping[str, Any]
    fixed: Mapping[str, float]


def diagnostics(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return R-hat and bulk and tail effective sizes of draws shaped (chain, draw, parameter)."""
    with keeping_filters("arviz_stats.base"):
        from arviz_stats.base import array_stats as stats

    axes = {"chain_axis": 0, "draw_axis": 1}
    with np.errstate(all="ignore"):
        tail = stats.ess(draws, method="tail", prob=(0.05, 0.95), **axes)
        return stats.rhat(draws, **axes), stats.ess(draws, **axes), tail


def _advance(
    model: Model, history: np.ndarray, steps: int, root: int, *key: int
) -> tuple[np.ndarray, np.ndarray]:
    """Continue one ensemble, whose points so far are shaped (step, walker, coordinate).

    Return the new points, and their working vectors shaped (walker, step, entry). An ensemble with
    a single step behind it is warmed up first.
    """
    with keeping_filters("emcee"):
        import emcee

    posterior, rng = Posterior(*model), parallel.stream(root, *key)
    _, count, size = history.shape

    def run(history: np.ndarray, steps: int, thin: int) -> Any:
        moves = [(emcee.moves.DEMove(), 0.2)]
        if len(history) > 1:
            moves.append((emcee.moves.MHMove(Mixture(history.reshape(-1, size), rng)), 0.8))
        sampler = emcee.EnsembleSampler(count, size, posterior, moves=moves, vectorize=True)
        state = emcee.State(
            history[-1], random_state=np.random.RandomState(rng.integers(2**32)).get_state()
        )
        sampler.run_mcmc(state, -(-steps // thin), thin_by=thin, skip_initial_state_check=True)
        return sampler

    for stage in _WARM_UP if len(history) == 1 else ():
        sampler = run(history, stage, 1)
        history, density = sampler.get_chain(discard=stage // 3), sampler.get_log_prob()[-1]
        # A walker that is stuck far below the others would stay there, so it restarts from one.
        good = density > np.median(density) - 10 - size / 2
        history[:, ~good] = history[:, rng.choice(np.flatnonzero(good), np.sum(~good))]
    history = run(history, steps, _THIN).get_chain()
    working = posterior.working(posterior.move(history.swapaxes(0, 1).reshape(-1, size)))
    return history, working.reshape(count, len(history), -1)


def _centres(posterior: Posterior, model: Model) -> np.ndarray:
    """Return the ends of the search's regular runs that the priors allow.

    If they allow none, return the best fit with the priors' parameters at their medians.
    """
    found = posterior.fitter.search()[-1]
    centres = posterior.move(found.space.params(found.runs.x[~found.is_spike]), to_params=False)
    if len(centres) and (allowed := np.isfinite(posterior(centres))).any():
        return centres[allowed]
    spec, medians = model.spec, {}
    for name, prior in model.priors.items():
        ends = spec.parameters[spec.names.index(name)].canonical
        medians[name] = prior.ppf(np.mean(prior.cdf(np.array(ends))))
    held = Fitter(spec, model.data, {**model.fixed, **medians})
    working = held.finish(held.search()[-1:]).working[0]
    return posterior.move(posterior.fitter.internal(working), to_params=False)


@np.errstate(all="ignore")
def _starts(model: Model, chains: int, root: int) -> list[np.ndarray]:
    """Scatter each chain's walkers around the centres, more tightly if the priors are narrow."""
    posterior = Posterior(*model)
    centres, space, response = _centres(posterior, model), posterior.space, model.data.response
    width = space.unit(centres) / np.sqrt(response.counts @ response.failed)
    width[:, [space.constants[x.name] for x in space.chain.shapes if x.name in space.constants]] = (
        1.0
    )
    count, walkers = max(64, 4 * space.size), []
    for chain in range(chains):
        rng = parallel.stream(root, chain)
        for reach in 0.5 ** np.arange(30):
            which = rng.integers(len(centres), size=4 * count)
            points = centres[which] + reach * width[which] * rng.standard_normal(
                (4 * count, space.size)
            )
            density = posterior(points)
            if np.isfinite(density).sum() >= count:
                break
        else:
            raise NoEstimateError(
                "The likelihood is zero to rounding where the priors have their mass. Check "
                "their ranges against the fit."
            )
        walkers.append(points[None, np.argsort(-density)[:count]])
    return walkers


def sample(
    model: Model, steps: int | None, chains: int, seed: Any, n_jobs: int | None, progress: bool
) -> np.ndarray:
    """Return working vectors shaped (chain, draw, entry), one walker's draws after another's.

    Without `steps` the chains are extended until R-hat is under 1.005 and each effective size is
    above 1,000, or the budget is spent.
    """
    root = parallel.entropy(seed)
    walkers, rounds = _starts(model, chains, root), []
    free = ~np.isin(model.spec.names, list(model.fixed))
    for turn in range(1 if steps else _ROUNDS):
        tasks = [(model, x, steps or _STEPS, root, i, turn) for i, x in enumerate(walkers)]
        ends, found = zip(*parallel.run(_advance, tasks, n_jobs, progress, "sampling"), strict=True)
        walkers = list(ends)
        rounds.append(np.array(found))
        # A long run is a sign of a slow start, so its first third is dropped too.
        draws = np.concatenate(rounds[len(rounds) // 3 :], axis=2).reshape(
            chains, -1, model.spec.size
        )
        r_hat, bulk, tail = diagnostics(model.spec.linked(draws)[..., free])
        if r_hat.max() < 1.005 and min(bulk.min(), tail.min()) > 1000:
            break
    return draws
