"""The results of posterior sampling."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Protocol

import numpy as np
import pandas as pd

from ..errors import ConvergenceWarning, ParameterError, check_choice, check_count, warn
from ..formula.dataset import Dataset
from ..formula.recipe import Recipe
from ..imports import keeping_filters
from ..inference import intervals
from ..inference.bayes import losses, sampler
from ..inference.bayes.moments import Edges
from ..inference.bayes.posterior import Model
from ..inference.bayes.priors import Continuous, read_priors
from ..inference.natural import natural
from ..inference.prediction.queries import Query
from ..likelihood import existence
from ..likelihood.specification import Specification
from ..likelihood.thinning import pool
from ..numerics.arrays import Array, ArrayLike, Seed
from . import fitted_law, parameters, posterior_export
from .prediction import Prediction, band_of
from .printed import Heading, Layout, PrintedTable
from .requests import Predicts

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataTree

    from ..plots.axes import Panels, SomeAxes

#: Predictions and pointwise log-likelihoods use about this many draws.
_ENOUGH = 4000


class Sampled(Protocol):
    """What a posterior needs of a model."""

    spec: Specification
    dataset: Dataset


def _interval(
    values: Array, alpha: float, method: str = "equal_tailed", side: str = "two-sided"
) -> tuple[Array, Array]:
    check_choice("method", method, ("equal_tailed", "hpd"))
    found = intervals.percentile(values, alpha, side)
    # A one-sided bound is a quantile by either method.
    if method == "equal_tailed" or side != "two-sided":
        return found
    with keeping_filters("arviz_stats.base"):
        from arviz_stats.base import array_stats

    with np.errstate(invalid="ignore"):
        low, high = np.moveaxis(array_stats.hdi(values, 1 - alpha, axis=0), -1, 0)
    return low, high


@dataclass(frozen=True, eq=False)
class Draws:
    """The record of a posterior. `working` is shaped (chain, draw, entry)."""

    problem: Model
    training: Dataset
    working: Array

    @property
    def spec(self) -> Specification:
        """The family and its parameters."""
        return self.problem.spec

    @property
    def recipe(self) -> Recipe:
        """What turns new rows into covariates."""
        return self.training.recipe

    def thinned(self, count: int) -> Array:
        """Return about so many of the draws."""
        return self.working[:, :: max(self.working[..., 0].size // count, 1)]

    @cached_property
    def edges(self) -> dict[int, Edges]:
        """The edges of each positive parameter, by its position."""
        centre = np.median(self.working, axis=(0, 1))
        positive = (i for i, x in enumerate(self.spec.parameters) if x.valid[0] == 0)
        return {i: Edges(self.problem, centre, i) for i in positive}


class BayesResults(Predicts):
    """Draws from a posterior. A model's ``fit_bayes`` makes one.

    Attributes
    ----------
    diagnostics : pandas.DataFrame
        ``r_hat``, ``ess_bulk`` and ``ess_tail`` of each free parameter.
    converged : bool
        Whether every R-hat is at most 1.01 and every effective sample size at least 400.

    Examples
    --------
    >>> model = survmix.AFT([1.0, 2.0, 4.0, 5.0, 8.0], family="exponential")
    >>> model.fit_bayes(seed=0).converged
    True
    """

    record: Draws

    def __init__(self, model: Sampled, record: Draws) -> None:
        self.model, self.record, spec = model, record, record.spec
        self._draws = spec.reported(record.working)
        for name in record.problem.fixed.keys() & spec.names:
            self._draws[..., spec.names.index(name)] = record.problem.fixed[name]
        self._free: list[int] = np.flatnonzero(record.problem.free).tolist()
        self._names = [spec.names[i] for i in self._free]
        found = sampler.diagnostics(spec.linked(record.working)[..., self._free])
        self.diagnostics = pd.DataFrame(
            dict(zip(("r_hat", "ess_bulk", "ess_tail"), found, strict=True)), index=self._names
        )
        self.converged = bool(np.all(found[0] <= 1.01) and np.all(np.array(found[1:]) >= 400))

    def __repr__(self) -> str:
        return str(self.summary())

    @property
    def draws(self) -> pd.DataFrame:
        """The draws of each parameter, on the canonical half, indexed by chain and draw."""
        return self._frame(self._draws, self.record.spec.names)

    def _frame(self, values: Array, names: list[str]) -> pd.DataFrame:
        sizes = map(range, self._draws.shape[:2])
        index = pd.MultiIndex.from_product(sizes, names=["chain", "draw"])
        return pd.DataFrame(values.reshape(len(index), -1), index=index, columns=names, copy=True)

    def natural_draws(self, row: object = None, form: str = "usual") -> pd.DataFrame:
        """Return the draws of the parameters that `Results.natural_params` names.

        Examples
        --------
        >>> model = survmix.AFT([1.0, 2.0, 4.0, 5.0, 8.0], family="exponential")
        >>> posterior = model.fit_bayes(seed=0)
        >>> round(float(posterior.natural_draws()["rate"].median()), 1)
        0.2
        """
        working = np.concatenate(self.record.working)
        covariates = fitted_law.one_row(self.record, row)
        found = natural(self.record.spec, working, np.zeros_like(working), covariates, form)
        return self._frame(found.values, found.names)

    def conf_int(
        self, alpha: float = 0.05, method: str = "equal_tailed", side: str = "two-sided"
    ) -> pd.DataFrame:
        """Return credible intervals.

        Parameters
        ----------
        alpha : float, default 0.05
            One minus their probability.
        method : {"equal_tailed", "hpd"}
            The second gives the shortest interval.
        side : {"two-sided", "lower", "upper"}
            A one-sided bound is a quantile, and its other limit is the end of the range.

        Returns
        -------
        pandas.DataFrame
            Lower limits in column 0 and upper ones in column 1.

        Examples
        --------
        >>> model = survmix.AFT([1.0, 2.0, 4.0, 5.0, 8.0], family="exponential")
        >>> posterior = model.fit_bayes(seed=0)
        >>> posterior.conf_int(side="lower").round()
                     0    1
        Intercept  1.0  inf
        """
        spec = self.record.spec
        ends = parameters.ranges(spec, self.record.problem.fixed)
        found = np.clip(_interval(self.draws.to_numpy(), alpha, method, side), *ends)
        return pd.DataFrame(found.T, index=spec.names)

    def summary(self, alpha: float = 0.05, side: str = "two-sided") -> pd.DataFrame:
        """Return the mean, median, deviation, both intervals and the diagnostics of each parameter.

        Where the posterior has no mean it is NaN, and where it has no variance the deviation is
        infinite. The printed table says so.

        Examples
        --------
        >>> model = survmix.AFT([1.0, 2.0, 4.0, 5.0, 8.0], family="exponential")
        >>> posterior = model.fit_bayes(seed=0)
        >>> posterior.summary().columns.tolist()[:5]
        ['mean', 'median', 'sd', 'ci_lower', 'ci_upper']
        """
        squared = self.estimates("SELF").droplevel("loss").rename_axis(None)
        median, deviation = self.draws[self._names].median(), np.sqrt(squared["risk"])
        table = pd.DataFrame({"mean": squared["estimate"], "median": median, "sd": deviation})
        for prefix, method in (("ci", "equal_tailed"), ("hpd", "hpd")):
            table[[f"{prefix}_lower", f"{prefix}_upper"]] = self.conf_int(alpha, method, side)
        return PrintedTable.of(table.join(self.diagnostics), self._layout(squared, alpha))

    def _layout(self, squared: pd.DataFrame, alpha: float) -> Layout:
        level, notes = f"{100 * (1 - alpha):g}%", []
        headings: dict[str, Heading | str] = {
            **{name: name.capitalize() for name in ("mean", "median")},
            "sd": "SD",
            **{f"ci_{end}": f"{level} {end}" for end in ("lower", "upper")},
            **{f"hpd_{end}": f"HPD {end}" for end in ("lower", "upper")},
            "r_hat": Heading("R-hat", ".3f"),
            **{f"ess_{part}": Heading(f"ESS {part}", ",.0f") for part in ("bulk", "tail")},
        }
        for name, risk, note in squared.query("note != ''")[["risk", "note"]].itertuples():
            lacks = "mean" if np.isnan(risk) else "variance"
            said = note if np.isfinite(risk) else f"the posterior has no finite {lacks}"
            notes.append(f"{name}: {said}. Use the median and the intervals.")
        notes += [] if self.converged else ["The chains have not converged."]
        title = f"Posterior of {self.record.spec.family.name}, {self._draws[..., 0].size:,} draws"
        return Layout(headings, title, notes)

    def estimates(
        self, loss: str | Iterable[str] | None = None, *, linex: float = 1.0, entropy: float = 1.0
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
            ``estimate`` and ``risk`` by loss and parameter. An estimate that does not exist is NaN,
            a risk may be infinite, and ``note`` says why.

        Examples
        --------
        >>> model = survmix.AFT([1.0, 2.0, 4.0, 5.0, 8.0], family="exponential")
        >>> posterior = model.fit_bayes(seed=0)
        >>> posterior.estimates(["SELF", "LINEX"]).index.tolist()
        [('SELF', 'Intercept'), ('LINEX', 'Intercept')]
        """
        chosen = losses.LOSSES if loss is None else [loss] if isinstance(loss, str) else loss
        if not (linex and entropy and np.isfinite([linex, entropy]).all()):
            raise ParameterError("`linex` and `entropy` must be finite and not zero.")
        lines = {}
        for name in (str(x).upper() for x in chosen):
            check_choice("loss", name, losses.LOSSES)
            constant = linex if name == "LINEX" else entropy
            for i, own in zip(self._free, self._names, strict=True):
                moments = losses.Moments(self._draws[..., i].ravel(), own, self.record.edges.get(i))
                lines[name, own] = losses.decide(losses.LOSSES[name], moments, constant)
        index = pd.MultiIndex.from_tuples(lines, names=["loss", "parameter"])
        table = pd.DataFrame(list(lines.values()), index, ["estimate", "risk", "note"])
        headings = {name: name.capitalize() for name in (*index.names, *table)}
        return PrintedTable.of(table, Layout(headings, remarks=["note"]))

    def _answer(self, query: Query) -> Prediction:
        values = query(np.concatenate(self.record.thinned(_ENOUGH // 2)))
        median, spread = intervals.quantile(values, 0.5), intervals.spread(values)
        return Prediction(query, median, spread, partial(_interval, values))

    def to_arviz(self) -> DataTree:
        """Return an ArviZ ``DataTree`` of about 4,000 draws, with log-likelihoods for LOO.

        There is one for each frailty group, or else for each unit of `id`, or else for each row. A
        unit with a whole weight appears that many times, so that one is left out at a time. A
        parameter named ``chain`` or ``draw`` is put in backticks, and a slash becomes a bar.

        Examples
        --------
        >>> model = survmix.AFT([1.0, 2.0, 4.0, 5.0, 8.0], family="exponential")
        >>> posterior = model.fit_bayes(seed=0)
        >>> posterior.to_arviz().log_likelihood.sizes["observation"]
        5
        """
        record, data = self.record, self.record.training.observations
        return posterior_export.to_tree(record.spec, data, record.thinned(_ENOUGH), self._free)

    def _plot(self, kind: str, ax: SomeAxes) -> Panels:
        with keeping_filters("survmix.plots.draws"):
            from ..plots import draws

        return draws.chains(self._draws[..., self._free], self._names, kind, ax)

    def plot_trace(self, ax: SomeAxes = None) -> Panels:
        """Plot each chain's draws, walker after walker, and return one axes for each parameter.

        Examples
        --------
        >>> model = survmix.AFT([1.0, 2.0, 4.0, 5.0, 8.0], family="exponential")
        >>> posterior = model.fit_bayes(seed=0)
        >>> len(posterior.plot_trace())
        1
        """
        return self._plot("trace", ax)

    def plot_autocorrelation(self, ax: SomeAxes = None) -> Panels:
        """Plot each chain's autocorrelation, and return one axes for each parameter.

        Examples
        --------
        >>> model = survmix.AFT([1.0, 2.0, 4.0, 5.0, 8.0], family="exponential")
        >>> posterior = model.fit_bayes(seed=0)
        >>> len(posterior.plot_autocorrelation())
        1
        """
        return self._plot("autocorrelation", ax)

    def plot_histogram(self, ax: SomeAxes = None) -> Panels:
        """Plot the marginal posteriors, and return one axes for each parameter.

        Examples
        --------
        >>> model = survmix.AFT([1.0, 2.0, 4.0, 5.0, 8.0], family="exponential")
        >>> posterior = model.fit_bayes(seed=0)
        >>> len(posterior.plot_histogram())
        1
        """
        return self._plot("histogram", ax)

    def plot_survival(
        self,
        new: object = None,
        times: ArrayLike | None = None,
        alpha: float = 0.05,
        ax: Axes | None = None,
        *,
        side: str = "two-sided",
    ) -> Axes:
        """Plot posterior survival with bands, for `new` rows or averaged over the training rows.

        With `side`, a band runs from the curve to a one-sided bound.

        Examples
        --------
        >>> model = survmix.AFT([1.0, 2.0, 4.0, 5.0, 8.0], family="exponential")
        >>> posterior = model.fit_bayes(seed=0)
        >>> posterior.plot_survival().get_ylabel()
        'Survival'
        """
        if times is None:
            times = np.linspace(0, self.record.training.observations.response.typical.max(), 41)
        found = (
            self.standardize("survival", times)
            if new is None and self.record.recipe.variables
            else self.get_prediction(new, "survival", times)
        )
        table, count = band_of(found, alpha, side), np.size(times)
        tables = {
            "Posterior median" if new is None else table.index[i]: table.iloc[i : i + count]
            for i in range(0, len(table), count)
        }
        with keeping_filters("survmix.plots.curves"):
            from ..plots import curves

        return curves.bands(tables, "Survival", ax, time_name=self.record.training.time_name)


def fit_bayes(
    model: Sampled,
    priors: Mapping[str, Continuous],
    fixed: Mapping[str, float],
    steps: int | None,
    chains: int,
    seed: Seed,
    n_jobs: int | None,
    progress: bool,
) -> BayesResults:
    """Check the request, sample, and warn if the chains have not converged."""
    fixed, run = model.spec.own_names(fixed), sampler.Run(steps, chains, seed, n_jobs, progress)
    spec, data = model.spec.holding(fixed), model.dataset.observations
    check_count("chains", run.chains, 2)
    check_count("steps", 12 if run.steps is None else run.steps, 12)
    problem = Model(spec, pool(data), read_priors(spec, priors, fixed), fixed)
    spec.constraints(fixed)
    existence.check(spec, data.response, len(fixed))
    if len(fixed) == spec.size:
        raise ParameterError("Every parameter is fixed, so there is nothing to sample.")
    if data.clusters is not None:
        warn("The posterior treats the rows as independent and ignores the clusters.")
    results = BayesResults(model, Draws(problem, model.dataset, sampler.sample(problem, run)))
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
