"""Ranking fits by information criteria."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..data.response import Response
from ..errors import DataError, NoEstimateError, ParameterError, SurvmixError
from ..families.family import Family, get_family
from ..formula.dataset import Dataset, read_formula
from ..inference.facts import fingerprint
from ..models.model import AFT, split_options
from ..results.printed import Heading, Layout, PrintedTable
from ..results.rendering import p_value
from ..results.results import Results

DEFAULT_FAMILIES = ("exponential", "weibull", "lognormal", "loglogistic", "moew", "hmw", "moapr")
LAYOUT = Layout(
    {
        "parameters": Heading("Parameters", ".0f"),
        "log_likelihood": Heading("Log-likelihood", ".2f"),
        "AIC": Heading("AIC", ".2f"),
        "AICc": None,
        "BIC": Heading("BIC", ".2f"),
        "delta_AIC": Heading("AIC above best", ".2f"),
        "delta_AICc": None,
        "delta_BIC": None,
        "weight": Heading("Weight", ".3f"),
        "KS p (textbook)": Heading("KS p (textbook)", p_value),
        "KS p (bootstrap)": Heading("KS p (bootstrap)", p_value),
        "limit": "Becomes",
    },
    notes=["A lower AIC is better, and a difference under 2 is slight. The weights are Akaike's."],
    remarks=["note"],
)


class _Entry(NamedTuple):
    name: str
    parameters: int
    llf: float
    nobs: float
    fingerprint: str
    limit: str | None = None
    note: str = ""


def _from_lifelines(fitter: Any) -> _Entry:
    name = type(fitter).__name__
    kinds = {kind.__name__ for kind in type(fitter).__mro__}
    if not kinds & {"ParametricUnivariateFitter", "ParametricRegressionFitter"}:
        raise ParameterError(
            f"Cannot compare a {name}. Pass survmix results, or fitted parametric lifelines "
            "models: a Cox model's partial likelihood is on another scale."
        )
    if "log_likelihood_" not in vars(fitter):
        raise ParameterError(f"The {name} has not been fitted. Call its fit() first.")
    if np.any(getattr(fitter, "penalizer", 0)):
        raise ParameterError(
            f"The {name} is penalised, so its AIC is not comparable. Set penalizer=0."
        )
    censoring = fitter._censoring_type.value
    if censoring == "interval":
        # lifelines stands in a tiny and a huge number for the open ends.
        lower, upper = (
            np.asarray(x, dtype=float) for x in (fitter.lower_bound, fitter.upper_bound)
        )
        lower, upper = np.where(lower <= 1e-20, 0.0, lower), np.where(upper >= 1e25, np.inf, upper)
    else:
        time, event = (
            np.asarray(fitter.durations, dtype=float),
            np.asarray(fitter.event_observed, dtype=bool),
        )
        lower, upper = (
            (time, np.where(event, time, np.inf)) if censoring == "right" else (time * event, time)
        )
    entry = None if fitter.entry is None else np.asarray(fitter.entry, dtype=float)
    if entry is not None and (early := int(np.sum(lower < entry))):
        raise ParameterError(
            f"The {name} has another likelihood, so its AIC is not comparable: {early} of its "
            "left- or interval-censored rows begin before their entry, and lifelines counts the "
            "chance of failing before entry too. Refit it with fit_interval_censoring and lower "
            "bounds no smaller than the entry times, or fit that family with survmix."
        )
    response = Response(lower, upper, entry, None, np.asarray(fitter.weights, dtype=float))
    size = np.size(
        fitter._fitted_parameters_ if "ParametricUnivariateFitter" in kinds else fitter.params_
    )
    return _Entry(
        name,
        int(size),
        float(fitter.log_likelihood_),
        float(response.counts.sum()),
        fingerprint(response),
    )


def _entry(fit: Any) -> _Entry:
    if not isinstance(fit, Results):
        return _from_lifelines(fit)
    return _Entry(
        fit.family,
        fit.df_modelwc,
        fit.llf,
        fit.nobs,
        fit.record.fingerprint,
        fit.limit,
        "" if fit.converged else "not converged",
    )


def labelled(fits: tuple) -> tuple[list[Any], list[str]]:
    """Return fits given one by one, as a list or as a dict, with a distinct label for each."""
    if len(fits) == 1 and isinstance(fits[0], Mapping):
        return list(fits[0].values()), list(fits[0])
    listed = list(fits[0] if len(fits) == 1 and isinstance(fits[0], list | tuple) else fits)
    names = [fit.family if isinstance(fit, Results) else type(fit).__name__ for fit in listed]
    names = [
        f"{name}: {fit.formula}" if names.count(name) > 1 and isinstance(fit, Results) else name
        for name, fit in zip(names, listed, strict=True)
    ]
    return listed, [
        f"{name} ({names[: i + 1].count(name)})" if names.count(name) > 1 else name
        for i, name in enumerate(names)
    ]


def check_same_data(names: list[str], nobs: list[float], fingerprints: list[str]) -> None:
    """Refuse fits whose responses differ."""
    for name, count, mark in zip(names, nobs, fingerprints, strict=True):
        if mark != fingerprints[0]:
            cause = (
                "as many observations, but other times, events, entries or weights (lifelines "
                "reads a 1/2 status as all events)"
            )
            if not np.isclose(count, nobs[0], rtol=1e-12):
                cause = f"{nobs[0]:g} and {count:g} observations (missing values drop rows)"
            raise DataError(
                f"{names[0]!r} and {name!r} were fitted to different data: {cause}. Fit both to "
                "the same rows."
            )


def compare(*fits: Any, goodness_of_fit: bool | int = False) -> pd.DataFrame:
    """Rank fits of the same data by AIC.

    Parameters
    ----------
    *fits : Results or fitted parametric lifelines models
        One by one, as a list, or as a dict whose keys label the rows.
    goodness_of_fit : bool or int, default False
        Add the statistics of `Results.goodness_of_fit` and the p-value of KS, for survmix's fits.
        A number above 1 is the count of bootstrap replicates.

    Returns
    -------
    pandas.DataFrame
        Best first: ``parameters``, ``log_likelihood``, ``AIC``, ``AICc``, ``BIC``, each
        criterion's distance from its best, the Akaike ``weight``, ``limit`` and a ``note``.

    Raises
    ------
    DataError
        If the fits are of different data.
    """
    listed, names = labelled(fits)
    if not listed:
        raise ParameterError("Pass at least one fit to compare.")
    entries = [_entry(fit) for fit in listed]
    check_same_data(names, [x.nobs for x in entries], [x.fingerprint for x in entries])
    k, llf, n = (
        np.array([x.parameters for x in entries]),
        np.array([x.llf for x in entries]),
        entries[0].nobs,
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        small_sample = np.where(n > k + 1, 2 * k * (k + 1) / (n - k - 1), np.inf)
    criteria = {
        "AIC": 2 * k - 2 * llf,
        "AICc": 2 * k - 2 * llf + small_sample,
        "BIC": np.log(n) * k - 2 * llf,
    }
    table = pd.DataFrame({"parameters": k, "log_likelihood": llf, **criteria}, index=names)
    for name in criteria:
        table[f"delta_{name}"] = table[name] - table[name].min()
    table["weight"] = (odds := np.exp(-table["delta_AIC"] / 2)) / odds.sum()
    if goodness_of_fit:
        count = None if goodness_of_fit is True else goodness_of_fit
        for name, fit in zip(names, listed, strict=True):
            if isinstance(fit, Results):
                tests = fit.goodness_of_fit(count)
                kind = "textbook" if "textbook" in tests.columns.name else "bootstrap"
                table.loc[name, [*tests.index, f"KS p ({kind})"]] = [
                    *tests["statistic"],
                    tests.loc["KS", "p"],
                ]
    table["limit"], table["note"] = [x.limit or "" for x in entries], [x.note for x in entries]
    return PrintedTable.of(table.sort_values("AIC", kind="stable"), LAYOUT)


def fit_families(
    dataset: Dataset, families: Iterable[str | Family] | None, **options: Any
) -> tuple[dict[str, Results], dict[str, str]]:
    """Return the fits that succeed, and the reason for each that does not."""
    names = (
        DEFAULT_FAMILIES
        if families is None
        else [families]
        if isinstance(families, str)
        else families
    )
    fits, failures = {}, {}
    for family in [get_family(name) for name in names]:
        try:
            fits[family.name] = AFT(dataset, family=family).fit(**options)
        except (SurvmixError, ArithmeticError, np.linalg.LinAlgError) as error:
            failures[family.name] = str(error)
    if not fits:
        raise NoEstimateError(
            f"No family could be fitted. {next(iter(failures.values()), 'The list is empty.')}"
        )
    return fits, failures


def ranking(
    fits: Mapping[str, Results], failures: Mapping[str, str], goodness_of_fit: bool | int = False
) -> pd.DataFrame:
    """Return the comparison, with the families that failed at its foot."""
    table = compare(fits, goodness_of_fit=goodness_of_fit)
    table = table.reindex([*table.index, *failures])
    for name, reason in failures.items():
        table.loc[name, ["limit", "note"]] = ["", f"failed: {reason}"]
    return PrintedTable.of(table, LAYOUT)


def compare_families(
    formula: str,
    data: Any,
    families: Iterable[str | Family] | None = None,
    *,
    goodness_of_fit: bool | int = False,
    **options: Any,
) -> pd.DataFrame:
    """Fit several families and rank them. One that fails is listed last, with the reason.

    Parameters
    ----------
    formula, data
        As for `survmix.fit`.
    families : list of str, optional
        By default exponential, weibull, lognormal, loglogistic, moew, hmw and moapr.
    goodness_of_fit : bool or int, default False
        As for `compare`.
    **options
        As for `survmix.fit`.

    Returns
    -------
    pandas.DataFrame
        The table of `compare`.
    """
    for_data, for_fit = split_options(options)
    return ranking(
        *fit_families(read_formula(formula, data, **for_data), families, **for_fit), goodness_of_fit
    )
