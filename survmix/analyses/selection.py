"""Fitting a list of models to the same data, to choose among them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import NoEstimateError, SurvmixError, collecting_warnings
from ..families.cure import CURE
from ..formula.dataset import Dataset
from ..inference import parallel
from ..inference.fit import warn_if_sampled
from ..inference.special_cases import effects_of, form_of, simplest
from ..likelihood.specification import Specification
from ..models.model import AFT, LAW_OPTIONS, split_options
from ..results.printed import PrintedTable
from ..results.results import Results
from .candidates import Candidate, Families, Keywords, list_candidates, sort_options
from .comparison import LAYOUT, rank, with_goodness
from .entries import Entry, Sample, check_same_data
from .family_fits import FamilyFits
from .labels import cure_formula, describe, describe_fit, numbered
from .same_rows import Reader

#: What one model can raise without any fault in the others.
FAILURES = (SurvmixError, ArithmeticError, np.linalg.LinAlgError)


class Outcome(NamedTuple):
    """A fit with the text of its warnings, or None with the reason."""

    fit: Results | None
    note: str = ""


def fit_families(
    formula: str,
    data: object,
    families: Families = None,
    *,
    goodness_of_fit: bool | int = False,
    n_jobs: int | None = None,
    progress: bool = True,
    **options: Any,
) -> FamilyFits:
    """Fit many models, rank them, and keep the fits.

    Parameters
    ----------
    formula, data
        As for `survmix.fit`. Every model uses the rows that are complete for all of them.
    families : str or list, optional
        By default exponential, weibull, lognormal, loglogistic, moew, hmw, moapr, gamma, gengamma,
        gompertz and spline. ``"standard"`` is the seven of health-technology assessment. ``"all"``
        is every family, splines with one to three knots on three scales, each kind of effect if
        there are covariates, and the seven with a cured share if rows are censored. A list holds
        names, and dicts such as ``{"family": "spline", "knots": 3}`` with any of `effects`,
        `knots`, `cure`, `cure_type`, `ancillary`, `fixed`, `formula` and a `label`.
    goodness_of_fit : bool or int, default False
        As for `compare`.
    n_jobs : int, optional
        As in joblib.
    progress : bool, default True
        Whether a long run shows a progress bar.
    **options
        As for `survmix.fit`. They apply to every model.

    Returns
    -------
    FamilyFits
        A model that fails is listed last with the reason, and a fit's warnings become its note.

    Examples
    --------
    >>> kidney = survmix.datasets.load_kidney()
    >>> fits = survmix.fit_families("Surv(time, status) ~ age + sex", kidney, "standard")
    >>> fits.best.family, round(fits["weibull"].aic, 1)
    ('lognormal', 681.1)
    """
    for_rows, shared = sort_options(options)
    reader = Reader(formula, data, for_rows)
    candidates = list_candidates(families, reader.dataset(shared), shared)
    datasets = reader.alike([x.options for x in candidates])
    return _fit_all(candidates, datasets, [], goodness_of_fit, n_jobs, progress)


def compare_families(
    formula: str,
    data: object,
    families: Families = None,
    *,
    goodness_of_fit: bool | int = False,
    **options: Any,
) -> pd.DataFrame:
    """Fit several families and rank them. One that fails is listed last, with the reason.

    The arguments are those of `fit_families`, which also keeps the fits.

    Returns
    -------
    pandas.DataFrame
        The table of `compare`.

    Examples
    --------
    >>> glass = survmix.datasets.load_glass()
    >>> survmix.compare_families("strength ~ 1", glass, ["gamma", "weibull"]).index.tolist()
    ['weibull', 'gamma']
    """
    return fit_families(formula, data, families, goodness_of_fit=goodness_of_fit, **options).table


def fit_dataset(
    dataset: Dataset, families: Families = None, made: Sequence[Results] = ()
) -> FamilyFits:
    """Fit models to data that have been read. Fits already `made` join them and are not redone."""
    shared = {"cure": True} if CURE.name in dataset.recipe.columns else {}
    candidates = list_candidates(families, dataset, shared)
    # A formula for the cure comes with the rows, so every model has it. Its label must say so.
    if made and (cure := cure_formula(dataset.recipe)):
        candidates = [
            x._replace(label=describe(x.family, {**x.options, "cure": cure})) for x in candidates
        ]
    datasets = [dataset] * len(candidates)
    return _fit_all(candidates, datasets, made, goodness_of_fit=False, n_jobs=None, progress=False)


def build(candidate: Candidate, dataset: Dataset) -> tuple[AFT, Keywords]:
    """Return a candidate's model, and the options of its fit."""
    options = {name: x for name, x in candidate.options.items() if name != "formula"}
    for_model, for_fit = split_options(options)
    for_law = {name: x for name, x in for_model.items() if name in LAW_OPTIONS}
    return AFT(dataset, family=candidate.family, **for_law), for_fit


def attempt(model: AFT, options: Keywords) -> Outcome:
    """Fit a model, and turn its warnings or its failure into text."""
    with collecting_warnings() as warnings:
        try:
            return Outcome(model.fit(**options), " ".join(warnings))
        except FAILURES as error:
            return Outcome(None, str(error))


def _identity(spec: Specification, dataset: Dataset, fixed: Mapping[str, float]) -> Hashable:
    """Return what two spellings of one model have in common."""
    fixed = spec.own_names(fixed)
    form = simplest(form_of(spec, fixed))
    effects = effects_of(spec, fixed, dataset.observations.covariates.offset is not None)
    slopes = {name: fixed[name] for name in compress(spec.names, spec.slopes) if name in fixed}
    if slopes or effects is None:
        # A held slope is in the units of its own kind of effect.
        effects = {spec.family.options.effects} if slopes else set()
    columns = {name: x.names for name, x in dataset.recipe.columns.items()}
    settings = frozenset(form.held.items()), frozenset(slopes.items()), frozenset(columns.items())
    return form.parts, form.knots, frozenset(effects), dataset.recipe.formula, settings


def _fit_all(
    candidates: Sequence[Candidate],
    datasets: Sequence[Dataset],
    made: Sequence[Results],
    goodness_of_fit: bool | int,
    n_jobs: int | None,
    progress: bool,
) -> FamilyFits:
    listed: list[tuple[str, Outcome | tuple[AFT, Keywords]]] = [
        (describe_fit(fit), Outcome(fit)) for fit in made
    ]
    seen: dict[Hashable, str] = {
        _identity(x.record.spec, x.record.training, x.record.estimate.fixed): describe_fit(x)
        for x in made
    }
    notes = []
    for candidate, dataset in zip(candidates, datasets, strict=True):
        job: Outcome | tuple[AFT, Keywords]
        try:
            model, options = job = build(candidate, dataset)
            identity = _identity(model.spec, dataset, dict(options.get("fixed") or {}))
        except FAILURES as error:
            identity, job = candidate.label, Outcome(None, str(error))
        if identity not in seen:
            seen[identity] = candidate.label
            listed.append((candidate.label, job))
        elif candidate.is_named and seen[identity] != candidate.label:
            notes.append(f"{candidate.label} is the same model as {seen[identity]}.")
    tasks = [job for _, job in listed if not isinstance(job, Outcome)]
    done = parallel.run(attempt, tasks, n_jobs, progress, "models")
    finished = iter([_at_home(outcome, *task) for outcome, task in zip(done, tasks, strict=True)])
    outcomes = [job if isinstance(job, Outcome) else next(finished) for _, job in listed]
    labels = numbered([label for label, _ in listed])
    return _ranked(dict(zip(labels, outcomes, strict=True)), notes, goodness_of_fit)


def _at_home(outcome: Outcome, model: AFT, options: Keywords) -> Outcome:
    """Let a fit that comes from another process share the rows, and not keep its own copy."""
    if outcome.fit is None or outcome.fit.model is model or options.get("cov_kwds"):
        return outcome
    record = replace(outcome.fit.record, dataset=model.dataset, recipe=model.dataset.recipe)
    return outcome._replace(fit=Results(record, model))


def _ranked(
    outcomes: Mapping[str, Outcome], notes: Sequence[str], goodness_of_fit: bool | int
) -> FamilyFits:
    fits = {name: x.fit for name, x in outcomes.items() if x.fit is not None}
    failures = {name: x.note for name, x in outcomes.items() if x.fit is None}
    if not fits:
        raise NoEstimateError(f"No family could be fitted. {next(iter(failures.values()))}")
    # A digest sorts the rows, so it is taken only to tell separate readings apart.
    readings = {id(fit.record.data.response): name for name, fit in fits.items()}
    if len(readings) > 1:
        names = list(readings.values())
        check_same_data(names, [Sample.of(fits[name].record) for name in names])
    entries = {
        name: Entry.of(fit.record)._replace(note=outcomes[name].note) for name, fit in fits.items()
    }
    first = next(iter(fits.values()))
    warn_if_sampled(first.record)
    table = rank(entries, first.nobs)
    table = with_goodness(table, fits, goodness_of_fit).reindex([*table.index, *failures])
    for name, reason in failures.items():
        table.loc[name, ["limit", "note"]] = ["", f"failed: {reason}"]
    return FamilyFits(fits, PrintedTable.of(table, replace(LAYOUT, notes=[*notes, *LAYOUT.notes])))
