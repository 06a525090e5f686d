"""Independent emcee ensembles, run until ArviZ's diagnostics are met."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...errors import NoEstimateError
from ...imports import keeping_filters
from ...likelihood.fitter import Fitter
from ...numerics.arrays import Array, Mask, Seed
from .. import parallel
from .posterior import Model, Posterior
from .proposal import Proposal

#: The steps of each stage of warm-up. The proposal is fitted anew after each.
_WARM_UP = (40, 30, 30, 30, 30)
_STEPS, _THIN, _ROUNDS = 90, 3, 21
#: With more rows than this a step is costly. Stages and rounds are then `_SHORTER` times as short
#: and as many, so that each can stop as soon as it has done its work.
_MANY_ROWS, _SHORTER = 2000, 3
#: From its third stage on, warm-up ends once this share of the moves is accepted, or the second
#: share where a step is costly.
_SETTLED = (0.5, 0.35)


class Run(NamedTuple):
    """How to sample. See ``fit_bayes``."""

    steps: int | None
    chains: int
    seed: Seed
    n_jobs: int | None
    progress: bool


def diagnostics(draws: Array) -> tuple[Array, Array, Array]:
    """Return R-hat and bulk and tail effective sizes of draws shaped (chain, draw, parameter)."""
    with keeping_filters("arviz_stats.base"):
        from arviz_stats.base import array_stats as stats

    axes = {"chain_axis": 0, "draw_axis": 1}
    with np.errstate(all="ignore"):
        tail = stats.ess(draws, method="tail", prob=(0.05, 0.95), **axes)
        return stats.rhat(draws, **axes), stats.ess(draws, **axes), tail


def _division(model: Model) -> int:
    return _SHORTER if len(model.data) > _MANY_ROWS else 1


class _Ensemble:
    """One chain's walkers. `history` is shaped (step, walker, coordinate)."""

    def __init__(self, posterior: Posterior, history: Array, rng: np.random.Generator) -> None:
        self.posterior, self.history, self._rng = posterior, history, rng
        self._density = posterior(history[-1])
        self._curved = np.isin(np.arange(history.shape[2]), [*posterior.space.constants.values()])

    def run(self, steps: int, thin: int = 1, discard: int = 0) -> float:
        """Replace the history by that of some more steps. Return the share of moves accepted."""
        with keeping_filters("emcee"):
            import emcee

        length, count, size = self.history.shape
        proposal = Proposal(self.history.reshape(-1, size), self._curved, self._rng)
        jumps = 0.8 if length > 1 else 0.5
        moves = [(emcee.moves.DEMove(), 1 - jumps), (emcee.moves.MHMove(proposal), jumps)]
        sampler = emcee.EnsembleSampler(count, size, self.posterior, moves=moves, vectorize=True)
        random = np.random.RandomState(self._rng.integers(2**32)).get_state()
        state = emcee.State(self.history[-1], self._density, random_state=random)
        sampler.run_mcmc(state, -(-steps // thin), thin_by=thin, skip_initial_state_check=True)
        self.history, self._density = sampler.get_chain(discard=discard), sampler.get_log_prob()[-1]
        return float(sampler.acceptance_fraction.mean())

    def warm_up(self, division: int) -> None:
        """Bring the walkers to the posterior, and the proposal to them."""
        for turn, stage in enumerate(_WARM_UP * division):
            accepted = self.run(stage // division, discard=stage // division // 3)
            # A walker that is stuck far below the others would stay there, so it restarts from one.
            good: Mask = self._density > np.median(self._density) - 10 - self.history.shape[2] / 2
            others = self._rng.choice(np.flatnonzero(good), int(np.sum(~good)))
            self.history[:, ~good] = self.history[:, others]
            self._density[~good] = self._density[others]
            if turn > 1 and accepted > _SETTLED[division > 1]:
                break


def _advance(model: Model, history: Array, steps: int, root: int, *key: int) -> tuple[Array, Array]:
    """Continue one ensemble. One with a single step behind it is warmed up first.

    Return the new points, and their working vectors shaped (walker, step, entry).
    """
    posterior, (_, count, size) = Posterior(model), history.shape
    ensemble = _Ensemble(posterior, history, parallel.stream(root, *key))
    if len(history) == 1:
        ensemble.warm_up(_division(model))
    ensemble.run(steps, _THIN)
    with np.errstate(all="ignore"):
        params = posterior.params(ensemble.history.swapaxes(0, 1).reshape(-1, size))
    return ensemble.history, posterior.working(params).reshape(count, len(ensemble.history), -1)


def _centres(posterior: Posterior, model: Model) -> Array:
    """Return the ends of the search's regular runs that the priors allow.

    If they allow none, return the best fit with the priors' parameters at their medians.
    """
    found = posterior.fitter.search()[-1]
    centres = posterior.points(found.space.params(found.runs.x[~found.is_spike]))
    if len(centres) and (allowed := np.isfinite(posterior(centres))).any():
        return centres[allowed]
    medians = {prior.parameter.name: prior.median for prior in model.priors}
    held = Fitter(model.spec, model.data, {**model.fixed, **medians})
    working = held.finish(held.search()[-1:]).working[0]
    return posterior.points(posterior.fitter.internal(working))


def _widths(posterior: Posterior, centres: Array) -> Array:
    """Return a root of a covariance for each centre, to scatter walkers by.

    It is that of the normal law with the likelihood's curvature, but no wider than a sensible step.
    """
    space, params = posterior.space, posterior.params(centres)
    unit = space.unit(centres)
    # The derivatives of the parameters by the coordinates, measured in those steps.
    nudged = centres[:, None] + 1e-6 * unit[:, None] * np.eye(space.size)
    moved = posterior.params(nudged.reshape(-1, space.size)).reshape(nudged.shape)
    slopes = (moved - params[:, None]) / 1e-6
    hessian = space.likelihood.evaluate(space.chain, params)[2]
    information = np.nan_to_num(-slopes @ hessian @ slopes.swapaxes(1, 2), posinf=0, neginf=0)
    curvature, axes = np.linalg.eigh(information)
    return np.asarray(unit[:, :, None] * axes / np.sqrt(1 + np.abs(curvature))[:, None, :])


@np.errstate(all="ignore")
def _starts(model: Model, chains: int, root: int) -> list[Array]:
    """Scatter each chain's walkers around the centres, more tightly if the priors are narrow."""
    posterior = Posterior(model)
    centres, size = _centres(posterior, model), posterior.space.size
    widths, count, walkers = _widths(posterior, centres), max(64, 4 * size), []
    for chain in range(chains):
        rng = parallel.stream(root, chain)
        for reach in 1.5 * 0.5 ** np.arange(30):
            which = rng.integers(len(centres), size=4 * count)
            steps = np.vecdot(widths[which], rng.standard_normal((4 * count, 1, size)))
            density = posterior(points := centres[which] + reach * steps)
            if np.isfinite(density).sum() >= count:
                break
        else:
            raise NoEstimateError(
                "The likelihood is zero to rounding where the priors have their mass. Check "
                "their ranges against the fit."
            )
        walkers.append(points[None, np.argsort(-density)[:count]])
    return walkers


def sample(model: Model, run: Run) -> Array:
    """Return working vectors shaped (chain, draw, entry), one walker's draws after another's.

    Without `steps` the chains are extended until R-hat is under 1.005 and each effective size is
    above 1,000, or the budget is spent.
    """
    root, division = parallel.entropy(run.seed), _division(model)
    walkers, rounds = _starts(model, run.chains, root), []
    steps = run.steps or _STEPS // division
    for turn in range(1 if run.steps else _ROUNDS * division):
        tasks = [(model, x, steps, root, i, turn) for i, x in enumerate(walkers)]
        done = list(parallel.run(_advance, tasks, run.n_jobs, run.progress, "sampling"))
        walkers = [end for end, _ in done]
        rounds.append(np.array([found for _, found in done]))
        # A long run is a sign of a slow start, so its first third is dropped too.
        kept = np.concatenate(rounds[len(rounds) // 3 :], axis=2)
        draws = kept.reshape(run.chains, -1, model.spec.size)
        r_hat, bulk, tail = diagnostics(model.spec.linked(draws)[..., model.free])
        if r_hat.max() < 1.005 and min(bulk.min(), tail.min()) > 1000:
            break
    return draws
