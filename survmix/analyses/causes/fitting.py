"""Fitting one model for each cause of failure."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ...errors import (
    ConvergenceWarning,
    FormulaError,
    NoEstimateError,
    ParameterError,
    SurvmixError,
    collecting_warnings,
    warn,
)
from ...formula.causes import Causes, find_label, read_causes
from ...formula.dataset import Dataset
from ...formula.terms import split
from ...formula.values import Level
from ...inference.fit import Fit
from ...results.results import Results
from ..candidates import Candidate, Keywords, OneModel, candidate, sort_options
from ..same_rows import Reader
from ..selection import build
from .fits import CompetingFits
from .record import Competing

_REFUSED = {
    "rtrunc": "Under right truncation the causes cannot be fitted one at a time.",
    "background": "The population's deaths would be one more cause, with none of the failures.",
}


def fit_competing(
    formula: str,
    data: object,
    family: OneModel | Mapping[Any, OneModel] | None = None,
    *,
    censored: object = None,
    default: OneModel | None = None,
    **options: Any,
) -> CompetingFits:
    """Fit a model to each cause of failure, with the other causes as censoring.

    Parameters
    ----------
    formula : str
        Such as ``"Surv(time, cause) ~ age"`` or ``"Surv(start, stop, cause) ~ age"``. The event
        names the cause, by a word or a number.
    data : DataFrame or dict
        Every cause uses the rows that are complete for all of them.
    family : str, Family or dict, default "weibull"
        One family for all causes, or a dict from a cause to its family. A cause may instead have a
        dict of options, such as ``{"family": "spline", "formula": "~ sex", "knots": 1}``.
    censored : value or list, optional
        Values that mean no failure, besides a blank, 0 and the usual words for censoring.
    default : str, Family or dict, optional
        The model of the causes that a dict in `family` does not name. By default it is Weibull.
    **options
        As for `survmix.fit`, but for `rtrunc` and `background`. They apply to every cause.

    Returns
    -------
    CompetingFits

    Examples
    --------
    >>> mgus2 = survmix.datasets.load_mgus2_causes()
    >>> causes = survmix.fit_competing("Surv(etime, cause) ~ age + sex", mgus2)
    >>> list(causes), round(causes.llf, 2)
    (['death', 'pcm'], -5905.62)
    """
    for name, reason in _REFUSED.items():
        if options.get(name) is not None:
            raise ParameterError(f"fit_competing takes no `{name}`. {reason}")
    if "dist" in options and family is None:
        family = options.pop("dist")
    for_rows, shared = sort_options(options)
    causes = read_causes(formula, data, censored, for_rows.get("eval_env"))
    own, usual = (family, default) if isinstance(family, Mapping) else ({}, family or default)
    models = _models(causes, formula, own, usual or {}, shared)
    with collecting_warnings() as warnings:
        datasets = Reader(formula, data, for_rows).alike([x.options for x in models.values()])
    for message in dict.fromkeys(warnings):
        warn(message)
    fits = {
        label: _fit(label, model, dataset)
        for (label, model), dataset in zip(models.items(), datasets, strict=True)
        if _occurs(dataset)
    }
    if not fits:
        raise NoEstimateError("There are no events: every row that is used is censored.")
    records: dict[Level, Fit] = {label: fit.record for label, fit in fits.items()}
    return CompetingFits(Competing.of(formula, records, causes.censored), fits)


def _models(
    causes: Causes,
    formula: str,
    given: Mapping[Any, OneModel],
    usual: OneModel,
    shared: Keywords,
) -> dict[Level, Candidate]:
    """Return each cause's model, whose options hold its whole formula."""
    own = {find_label(key, causes.labels): model for key, model in given.items()}
    models, (left, right) = {}, split(formula)
    for label in causes.labels:
        model = candidate(own.get(label, usual), shared)
        own_left, own_right = split(model.options.get("formula", f"~ {right}"))
        if "".join(own_left.split()) not in ("", "".join(left.split())):
            raise FormulaError(
                f"Every cause has the response {left!r}. Give {label!r} only its covariates, as in "
                "'~ age'."
            )
        whole = f"{causes.response(label)} ~ {own_right}"
        models[label] = model._replace(options={**model.options, "formula": whole})
    return models


def _occurs(dataset: Dataset) -> bool:
    """Return whether a cause ends any of the rows used. `subset` may have left none."""
    response = dataset.observations.response
    return bool(response.counts[response.failed].any())


def _fit(label: Level, model: Candidate, dataset: Dataset) -> Results:
    """Fit one cause, and name it in any error or warning."""
    try:
        with collecting_warnings() as warnings:
            built, options = build(model, dataset)
            fit = built.fit(**options)
    except SurvmixError as error:
        remedy = (
            f" A rare cause can have its own model, as in family={{{label!r}: {{'family': "
            f"'exponential', 'formula': '~ 1'}}}}, or be left out with censored={label!r}."
        )
        is_rare = isinstance(error, NoEstimateError)
        raise type(error)(f"Cause {label!r}: {error}{remedy * is_rare}") from error
    for message in warnings:
        warn(f"Cause {label!r}: {message}", ConvergenceWarning)
    return fit
