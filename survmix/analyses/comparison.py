"""Ranking fits by information criteria."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..errors import ParameterError
from ..results.diagnostics import has_textbook_p
from ..results.printed import Heading, Layout, PrintedTable
from ..results.rendering import p_value
from ..results.results import Results
from .entries import Entry, check_same_data, read_fit
from .labels import labelled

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


def compare(*fits: object, goodness_of_fit: bool | int = False) -> pd.DataFrame:
    """Rank fits of the same data by AIC.

    Parameters
    ----------
    *fits : Results, CompetingFits or fitted parametric lifelines models
        One by one, as a list, or as a dict whose keys label the rows.
    goodness_of_fit : bool or int, default False
        Add the statistics of `Results.goodness_of_fit` and the p-value of KS, for survmix's fits.
        A number above 1 is the count of bootstrap replicates.

    Returns
    -------
    pandas.DataFrame
        Best first: ``parameters``, ``log_likelihood``, ``AIC``, ``AICc``, ``BIC``, each
        criterion's distance from its best, the Akaike ``weight``, ``limit`` and a ``note``. A fit
        that has become a simpler one in the table has no weight. Nor has one that did not
        converge, which is listed last.

    Raises
    ------
    DataError
        If the fits are of different data, or only some have a `background`.

    Examples
    --------
    >>> glass = survmix.datasets.load_glass()
    >>> fits = [survmix.fit("strength ~ 1", glass, x) for x in ("lognormal", "weibull")]
    >>> survmix.compare(fits)["AIC"].round(1).to_dict()
    {'weibull': 34.4, 'lognormal': 60.0}
    """
    listed, names = labelled(fits)
    if not listed:
        raise ParameterError("Pass at least one fit to compare.")
    entries, samples = zip(*map(read_fit, listed), strict=True)
    check_same_data(names, samples)
    table = rank(dict(zip(names, entries, strict=True)), samples[0].nobs)
    table = with_goodness(table, dict(zip(names, listed, strict=True)), goodness_of_fit)
    return PrintedTable.of(table, LAYOUT)


def rank(entries: Mapping[str, Entry], nobs: float) -> pd.DataFrame:
    """Return the table of `compare` for fits that are known to be of the same data."""
    lines = pd.DataFrame(list(entries.values()), index=list(entries))
    k, llf, converged = lines["parameters"], lines["llf"], lines["converged"]
    aic, small_sample = 2 * k - 2 * llf, 2 * k * (k + 1) / (nobs - k - 1)
    criteria = {
        "AIC": aic,
        "AICc": aic + small_sample.where(nobs > k + 1, np.inf),
        "BIC": np.log(nobs) * k - 2 * llf,
    }
    table = pd.DataFrame({"parameters": k, "log_likelihood": llf, **criteria})
    for name, values in criteria.items():
        table[f"delta_{name}"] = values - (values[converged] if converged.any() else values).min()
    copies = find_copies(entries)
    counted = converged.to_numpy() & np.array([name not in copies for name in entries])
    odds = np.exp(-(aic - aic[counted].min()).where(counted, np.inf) / 2)
    table["weight"] = odds / (odds.sum() or 1.0)
    table["limit"] = lines["limit"]
    table["note"] = [_note(entry, copies.get(name)) for name, entry in entries.items()]
    return table.iloc[np.lexsort((~counted, aic.round(6), ~converged))]


def find_copies(entries: Mapping[str, Entry]) -> dict[str, str]:
    """Return the fits that have become another at a limit, each with the one that stands for it."""
    sound = [name for name, entry in entries.items() if entry.converged]
    copies: dict[str, str] = {}
    counted: list[str] = []
    for name in sorted(sound, key=lambda x: (entries[x].parameters, bool(entries[x].limit))):
        entry = entries[name]
        # A limit is fitted directly, so it has the simpler fit's likelihood to rounding.
        same = [x for x in counted if np.isclose(entries[x].llf, entry.llf, rtol=1e-10, atol=1e-5)]
        if entry.limit and same:
            copies[name] = same[0]
        else:
            counted.append(name)
    return copies


def _note(entry: Entry, original: str | None) -> str:
    if not entry.converged:
        return ": ".join(filter(None, ["not converged", entry.note]))
    copy = "" if original is None else f"the same fit as {original}, which takes the weight."
    sharp = (
        "its law begins abruptly at the first failure, which flatters its AIC, above all if the "
        "first times are tied. Prefer another family."
    )
    return " ".join(filter(None, [copy or sharp * entry.has_threshold, entry.note]))


def with_goodness(
    table: pd.DataFrame, fits: Mapping[str, object], replicates: bool | int
) -> pd.DataFrame:
    """Return a ranking with the goodness of each of survmix's fits, if that is asked for."""
    if not replicates:
        return table
    lines = {}
    for name, fit in fits.items():
        if isinstance(fit, Results):
            tests = fit.goodness_of_fit(None if replicates is True else replicates)
            kind = "textbook" if has_textbook_p(tests) else "bootstrap"
            lines[name] = {**tests["statistic"], f"KS p ({kind})": tests.loc["KS", "p"]}
    added = pd.DataFrame.from_dict(lines, orient="index").reindex(table.index)
    words = ["limit", "note"]
    return pd.concat([table.drop(columns=words), added, table[words]], axis=1)
