"""What a fit has found, in plain sentences."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ..inference.fit import Fit
from ..results import curve_plots, parameters, training_rows, verdict

ALPHA = 0.05
#: The words for a gap in AIC below each size.
_GAPS = {
    2: "too little to choose between them",
    6: "a modest margin",
    10: "a clear margin",
    np.inf: "a decisive margin",
}
#: A term that contrasts one level of a factor with its reference level.
_LEVEL = re.compile(r"([^:\[]+)\[T\.([^\]]*)\]")
_MOST_EFFECTS, _FEW_FAILURES = 6, 20
_MULTIPLIED = {"time": "the lifetime", "hazard": "the hazard", "odds": "the odds of having failed"}
_ESTIMATE = ["predicted", "ci_lower", "ci_upper"]
_LIFETIMES = {"10% have failed by": 0.1, "Half have failed by": 0.5}


def rounded(value: float) -> str:
    """Write a number to three significant digits, or to as many as tell a ratio from one."""
    if 1000 <= abs(value) < 1e9:
        return f"{float(f'{value:.3g}'):,.0f}"
    extra = int(-np.log10(abs(value - 1))) if 0 < abs(value - 1) < 0.02 else 0
    zeros = "#" if 0 < abs(value) < 100 else ""
    return f"{value:{zeros}.{min(3 + extra, 8)}g}".rstrip(".").replace("inf", "infinity")


def _with_interval(value: float, low: float, high: float, *, words: str = "95% interval ") -> str:
    if np.isnan([low, high]).any():
        return rounded(value)
    return f"{rounded(value)} ({words}{rounded(low)} to {rounded(high)})"


def _failures(fit: Fit) -> str:
    return f"{fit.facts.events:,.10g} failure{'s' * (fit.facts.events != 1)}"


def _data(fit: Fit) -> str:
    facts = fit.facts
    left_out = f" {facts.dropped:,} rows with missing values were left out." * bool(facts.dropped)
    return (
        f"The {fit.spec.family.title} model was fitted to {facts.nobs:,.10g} observations with "
        f"{_failures(fit)}.{left_out}"
    )


def _gap(difference: float) -> str:
    return f"{difference:.1f}, {next(words for top, words in _GAPS.items() if difference <= top)}"


def ranking(fit: Fit, comparison: pd.DataFrame) -> str:
    """Say which model is best and by how much, and where this one stands."""
    aic = comparison["AIC"].dropna().sort_values(kind="stable")
    # A model that did not converge, or that has become another in the table, has no weight.
    rivals = aic[comparison["weight"][aic.index] > 0] if "weight" in comparison else aic
    rivals = rivals if len(rivals) > 1 else aic
    if len(rivals) < 2:
        return "No other model was compared with it."
    (best, lowest), (second, next_lowest) = list(rivals.items())[:2]
    said = (
        f"Of the {len(aic)} models compared, {best} fits best. Its AIC is below that of {second} "
        f"by {_gap(next_lowest - lowest)}."
    )
    if abs(fit.aic - lowest) < 1e-6:
        return f"{said} It is the model of this report."
    if abs(fit.aic - next_lowest) < 1e-6:
        return f"{said} This report is of the second."
    if fit.aic < lowest:
        return f"{said} The model of this report is not among those ranked."
    return f"{said} The model of this report trails the best by {_gap(fit.aic - lowest)}."


def _variable(term: str) -> tuple[str, str | None]:
    """Return the column that a term names, and its level if it is a factor's."""
    level = _LEVEL.fullmatch(term)
    name = re.sub(r"^(?:C|factor|as\.factor)\(([^,]+).*\)$", r"\1", level[1] if level else term)
    return name.strip("`"), level[2] if level else None


def _plain(term: str) -> str:
    name, level = _variable(term)
    return name if level is None else f"{name} = {level}"


def _change(fit: Fit, term: str) -> str | None:
    """Return the change of one covariate that a slope measures, if it alone measures that."""
    name, level = _variable(term)
    others = (x for x in fit.spec.names if _variable(x)[0] != name)
    is_shared = any(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", x) for x in others)
    if name not in fit.recipe.variables or is_shared:
        return None
    if level is not None:
        return f"Against its reference level, {_plain(term)}"
    values = np.unique(training_rows.read_covariate(fit, name).to_numpy(float))
    if len(values) == 2 and values[1] - values[0] == 1:
        return f"Against {name} = {values[0]:g}, {name} = {values[1]:g}"
    return f"One more unit of {name}"


def _target(fit: Fit) -> str | None:
    """Return what the ratios multiply, and in whom."""
    options = fit.spec.family.options
    if options.effects not in _MULTIPLIED:
        return None
    limits = {
        "among those who can fail": options.cure,
        "at a given frailty": options.has_frailty,
        "leaving the background aside": curve_plots.is_net(fit),
    }
    said = "".join(f", {words}" for words, holds in limits.items() if holds)
    return _MULTIPLIED[options.effects] + (said and f"{said},")


def _listed(terms: pd.Index) -> str:
    more = len(terms) - _MOST_EFFECTS
    return ", ".join(map(_plain, terms[:_MOST_EFFECTS])) + (f" and {more} more" if more > 0 else "")


def effects(fit: Fit) -> Iterator[str]:
    """Yield a sentence on each clear effect, strongest first, and one on all the others."""
    table = parameters.effects(fit, ALPHA)[1]
    chances = parameters.p_values(fit).reindex(table.index).sort_values(kind="stable")
    clear, unclear = chances.index[chances < ALPHA], table.index[chances[table.index] >= ALPHA]
    target, ends = _target(fit), parameters.conf_int(fit, ALPHA)
    for term in clear[:_MOST_EFFECTS]:
        if target and (change := _change(fit, term)):
            yield f"{change} multiplies {target} by {_with_interval(*table.loc[term])}."
        else:
            slope = _with_interval(parameters.params(fit)[term], *ends.loc[term])
            meaning = ", the activation energy in eV," if term in parameters.energies(fit) else ""
            yield f"The coefficient of {term}{meaning} is {slope}."
    if len(clear) > _MOST_EFFECTS:
        yield f"Other clear effects are those of {_listed(clear[_MOST_EFFECTS:])}."
    if len(unclear):
        yield f"The data show no clear effect of {_listed(unclear)}."


def _estimate(
    fit: Fit, row: Mapping[str, object], kind: str, q: float | None = None
) -> list[float]:
    times = [np.inf] if kind == "survival" else None
    table = curve_plots.predicted_band(fit, row or None, kind, ALPHA, times, q)
    return [float(x) for x in table[_ESTIMATE].iloc[0]]


def describe_row(row: Mapping[str, object]) -> str:
    """List the values of some covariates."""
    return ", ".join(
        training_rows.setting(name, float(f"{x:.4g}") if isinstance(x, float) else x)
        for name, x in row.items()
    )


def lifetimes(fit: Fit, row: Mapping[str, object]) -> Iterator[str]:
    """Yield the key lifetimes of one row, and the share that never fails."""
    early, median = (_estimate(fit, row, "quantile", q) for q in _LIFETIMES.values())
    who = f"At typical covariates ({describe_row(row)})" if row else "By this model"
    who += ", leaving the background aside," if curve_plots.is_net(fit) else ","
    parts = [
        f"{share} have failed by {_with_interval(*found)}"
        if found[0] < np.inf
        else f"fewer than {share} ever fail"
        for share, found in (("10%", early), ("half", median))
    ]
    said = f"{who} {' and '.join(parts[: 1 + (early[0] < np.inf)])}."
    if (mean := _estimate(fit, row, "mean"))[0] < np.inf:
        said += f" The mean life is {_with_interval(*mean)}."
    last = training_rows.observed_range(fit)[1]
    if last < median[0] < np.inf:
        said += f" The data end at {rounded(last)}, so later times rest on the family's form."
    yield said
    if (never := _estimate(fit, row, "survival"))[0] > 5e-4:
        yield f"The percentage that never fails is {_with_interval(*np.multiply(never, 100))}."


def lifetime_rows(fit: Fit, row: Mapping[str, object], by: str) -> list[list[str]]:
    """Return a table of the key lifetimes at each level of a covariate, under its header."""
    levels = training_rows.unit_frame(fit)[0][by].drop_duplicates().sort_values().tolist()
    new, columns = (
        pd.DataFrame({**row, by: levels}),
        [["", *(training_rows.setting(by, x) for x in levels)]],
    )
    for header, q in _LIFETIMES.items():
        found = curve_plots.predicted_band(fit, new, "quantile", ALPHA, q=q)[_ESTIMATE].to_numpy()
        cells = (
            _with_interval(x, low, high, words="") if x < np.inf else "never"
            for x, low, high in found
        )
        columns.append([header, *cells])
    return [list(cells) for cells in zip(*columns, strict=True)]


def cautions(fit: Fit) -> Iterator[str]:
    """Yield the reasons to take the figures with care."""
    yield from verdict.problems(fit.estimate)
    if fit.facts.events < _FEW_FAILURES:
        yield (
            f"With only {_failures(fit)} these intervals are rough, and the data "
            "say little about which family is right. Prefer profile intervals."
        )


def findings(fit: Fit, comparison: pd.DataFrame, row: Mapping[str, object]) -> list[str]:
    """Return the opening sentences of a report, with the lifetimes of a typical row."""
    remarks = verdict.remarks(fit.estimate)
    if fit.limit is not None:
        remarks.insert(0, f"At its best this fit is the simpler {fit.limit} model.")
    return [_data(fit), ranking(fit, comparison), *effects(fit), *lifetimes(fit, row), *remarks]
