"""The results of posterior sampling."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..errors import (
    ConvergenceWarning,
    ParameterError,
    check_alpha,
    check_choice,
    check_count,
    warn,
)
from ..formula.dataset import Dataset
from ..formula.recipe import Recipe
from ..imports import keeping_filters
from ..inference import intervals, losses, sampler
from ..inference.priors import check_priors
from ..inference.queries import Query
from ..inference.simulate import expand
from ..likelihood import existence
from ..likelihood.scores import working_values
from ..likelihood.specification import Specification
from ..likelihood.thinning import pool
from ..numerics.arrays import Array
from .prediction import Prediction
from .requests import Predicts

#: Predictions and pointwise log-likelihoods use about this many draws.
_ENOUGH = 4000


def _interval(values: np.ndarray, alpha: float, method: str = "equal_tailed") -> tuple:
    check_alpha(alpha)
    check_choice("method", method, ("equal_tailed", "hpd"))
    if method == "equal_tailed":
        return intervals.percentile(values, alpha)
    with keeping_filters("arviz_stats.base"):
        from arviz_stats.base import array_stats

    with np.errstate(invalid="ignore"):
        return tuple(np.moveaxis(array_stats.hdi(values, 1 - alpha, axis=0), -1, 0))


@dataclass(frozen=True, eq=False)
class Draws:
    """The record of a posterior. `working` is shaped (chain, draw, entry)."""

    spec: Specification
    training: Dataset
    working: Array
    fixed: Mapping[str, float]

    @property
    def recipe(self) -> Recipe:
        """What turns new rows into covariates."""
        return self.training.recipe


class BayesResults(Predicts):
    """Draws from a posterior. A model's ``fit_bayes`` makes one.

    Attributes
    ----------
    converged : bool
        Whether every R-hat is at most 1.01 and every effective sample size at least 400.
    """

    record: Draws

    def __init__(self, model: Any, working: np.ndarray, fixed: Mapping[str, float]) -> None:
        spec = model.spec.holding(fixed)
        self.model, self.record = model, Draws(spec, model.dataset, working, fixed)
        self._draws = spec.reported(working)
        self._free = [i for i, name in enumerate(self.record.spec.names) if name not in fixed]
        self._names = [self.record.spec.names[i] for i in self._free]
        found = sampler.diagnostics(self.record.spec.linked(working)[..., self._free])
        self.diagnostics = pd.DataFrame(
            dict(zip(("r_hat", "ess_bulk", "ess_tail"), found, strict=True)), index=self._names
        )
        self.converged = bool(np.all(found[0] <= 1.01) and np.all(np.array(found[1:]) >= 400))

    def __repr__(self) -> str:
        family = self.record.spec.family
        return f"Posterior of {family.name}, {len(self.draws)} draws\n{self.summary()}"

    @property
    def draws(self) -> pd.DataFrame:
        """The draws of each parameter, on the canonical half, indexed by chain and draw."""
        index = pd.MultiIndex.from_product(
            map(range, self._draws.shape[:2]), names=["chain", "draw"]
        )
        return pd.DataFrame(
            self._draws.reshape(len(index), -1),
            index=index,
            columns=self.record.spec.names,
            copy=True,
        )

    def conf_int(self, alpha: float = 0.05, method: str = "equal_tailed") -> pd.DataFrame:
        """Return ``"equal_tailed"`` or ``"hpd"`` credible intervals, in columns 0 and 1."""
        return pd.DataFrame(
            np.transpose(_interval(self.draws.to_numpy(), alpha, method)),
            index=self.record.spec.names,
        )

    def summary(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the mean, median, deviation, both intervals and the diagnostics of each parameter.

        The mean or deviation is NaN where the draws cannot support it; `estimates` says why.
        """
        squared = self.estimates("SELF").droplevel("loss")
        table = pd.DataFrame(
            {
                "mean": squared["estimate"],
                "median": self.draws[self._names].median(),
                "sd": np.sqrt(squared["risk"]),
            }
        )
        for prefix, method in (("ci", "equal_tailed"), ("hpd", "hpd")):
            table[[f"{prefix}_lower", f"{prefix}_upper"]] = self.conf_int(alpha, method)
        return table.join(self.diagnostics)

    def estimates(
        self, loss: Any = None, *, linex: float = 1.0, entropy: float = 1.0
    ) -> pd.DataFrame:
        """Return Bayes estimates and posterior risks.

        Parameters
        ----------
        loss : str or list of str, optional
            Of SELF, WSELF, MSELF, PLF, KLF, LINEX and GELF (general entropy). By default all.
        linex, entropy : float, default 1
            The constants of LINEX and GELF. A positive one penalises overestimates more.

        Returns
        -------
        pandas.DataFrame
            ``estimate`` and ``risk`` by loss and parameter. Where one is NaN, ``note`` says why.
        """
        chosen = (
            list(losses.LOSSES)
            if loss is None
            else [x.upper() for x in np.atleast_1d(loss).tolist()]
        )
        if not (linex and entropy and np.isfinite([linex, entropy]).all()):
            raise ParameterError("`linex` and `entropy` must be finite and not zero.")
        lines = {}
        for name in chosen:
            check_choice("loss", name, losses.LOSSES)
            for i in self._free:
                parameter, constant = (
                    self.record.spec.parameters[i],
                    linex if name == "LINEX" else entropy,
                )
                lines[name, parameter.name] = losses.decide(
                    name,
                    self._draws[..., i].ravel(),
                    parameter.name,
                    parameter.valid[0] == 0,
                    constant,
                )
        index = pd.MultiIndex.from_tuples(lines, names=["loss", "parameter"])
        return pd.DataFrame(list(lines.values()), index=index, columns=["estimate", "risk", "note"])

    def _thinned(self, count: int) -> np.ndarray:
        return self.record.working[:, :: max(self.record.working[..., 0].size // count, 1)]

    def _answer(self, query: Query) -> Prediction:
        values = np.array([query(x) for x in np.concatenate(self._thinned(_ENOUGH // 2))])
        return Prediction(
            query,
            intervals.quantile(values, 0.5),
            intervals.spread(values),
            partial(_interval, values),
        )

    def to_arviz(self) -> Any:
        """Return an ArviZ ``DataTree`` of about 4,000 draws, with log-likelihoods for LOO.

        A row with a whole weight appears that many times, so that one unit is left out at a time.
        """
        working, data = self._thinned(_ENOUGH), expand(self.record.training.observations)[0]
        pointwise = working_values(self.record.spec, data, np.concatenate(working)).reshape(
            *working.shape[:2], -1
        )
        draws = self.record.spec.reported(working)
        # A slash would start a new group in the tree.
        posterior = {self.record.spec.names[i].replace("/", "|"): draws[..., i] for i in self._free}
        with keeping_filters("arviz_base"):
            import arviz_base

        return arviz_base.from_dict(
            {"posterior": posterior, "log_likelihood": {"lifetime": pointwise}},
            dims={"lifetime": ["observation"]},
        )

    def _plot(self, kind: str, ax: Any) -> np.ndarray:
        with keeping_filters("survmix.plots.draws"):
            from ..plots import draws

        return draws.chains(self._draws[..., self._free], self._names, kind, ax)

    def plot_trace(self, ax: Any = None) -> np.ndarray:
        """Plot each chain's draws, walker after walker, and return one axes for each parameter."""
        return self._plot("trace", ax)

    def plot_autocorrelation(self, ax: Any = None) -> np.ndarray:
        """Plot each chain's autocorrelation, and return one axes for each parameter."""
        return self._plot("autocorrelation", ax)

    def plot_histogram(self, ax: Any = None) -> np.ndarray:
        """Plot the marginal posteriors, and return one axes for each parameter."""
        return self._plot("histogram", ax)

    def plot_survival(
        self, new: Any = None, times: Any = None, alpha: float = 0.05, ax: Any = None
    ) -> Any:
        """Plot posterior survival with bands, for `new` rows or averaged over the training rows."""
        if times is None:
            times = np.linspace(0, self.record.training.observations.response.typical.max(), 41)
        found = (
            self.standardize("survival", times)
            if new is None and self.record.recipe.variables
            else self.get_prediction(new, "survival", times)
        )
        table, count = found.summary_frame(alpha), len(times)
        tables = {
            "Posterior median" if new is None else table.index[i]: table.iloc[i : i + count]
            for i in range(0, len(table), count)
        }
        with keeping_filters("survmix.plots.curves"):
            from ..plots import curves

        return curves.bands(tables, "Survival", ax, time_name=self.record.training.time_name)


def fit_bayes(
    model: Any,
    priors: Mapping[str, Any],
    fixed: dict[str, float],
    steps: int | None,
    chains: int,
    *run: Any,
) -> BayesResults:
    """Check the request, sample, and warn if the chains have not converged."""
    spec, data = model.spec.holding(fixed), model.dataset.observations
    check_count("chains", chains, 2)
    check_count("steps", 12 if steps is None else steps, 12)
    check_priors(spec, priors, fixed)
    spec.constraints(fixed)
    existence.check(spec, data.response, len(fixed))
    if len(fixed) == spec.size:
        raise ParameterError("Every parameter is fixed, so there is nothing to sample.")
    if data.clusters is not None:
        warn("The posterior treats the rows as independent and ignores the clusters.")
    working = sampler.sample(
        sampler.Model(spec, pool(data), dict(priors), fixed), steps, chains, *run
    )
    results = BayesResults(model, working, fixed)
    if not results.converged:
        found = results.diagnostics
        warn(
            f"The chains have not converged: the largest R-hat is {found['r_hat'].max():.3f} (it "
            "should be at most 1.01) and the smallest effective sample size is "
            f"{found.iloc[:, 1:].min(axis=None):.0f} (at least 400). Raise `steps`, or use more "
            "informative priors.",
            ConvergenceWarning,
        )
    return results
