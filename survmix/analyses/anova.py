"""Likelihood-ratio tests."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ..data.observations import INTERCEPT, LOCATION
from ..errors import DataError, ParameterError, check_count
from ..inference import nesting
from ..inference.fit import Fit, warn_if_robust
from ..inference.goodness import monte_carlo_p
from ..likelihood.estimate import estimate
from ..results import parameters
from ..results.printed import Heading, Layout, PrintedTable
from ..results.rendering import p_value
from ..results.results import Results
from .entries import Sample, check_same_data
from .labels import labelled

_COLUMNS = ["parameters", "log_likelihood", "df", "statistic", "p", "method"]
_LAYOUT = Layout(
    {
        "parameters": Heading("Parameters", ".0f"),
        "log_likelihood": Heading("Log-likelihood", ".3f"),
        "df": Heading("Added", ".0f"),
        "statistic": Heading("Statistic", ".3f"),
        "p": Heading("p-value", p_value),
    },
    notes=["Each line is a likelihood-ratio test of the model on the line above it."],
    remarks=["method"],
)


def _line(small: tuple[int, float], large: tuple[int, float]) -> list[Any]:
    df, statistic = large[0] - small[0], max(2 * (large[1] - small[1]), 0.0)
    return [*large, df, statistic, special.chdtrc(df, statistic), "chi-square"]


def _by_term(fit: Fit) -> pd.DataFrame:
    """Add the terms one at a time, in the formula's order, by holding the later ones at zero."""
    names, fixed = np.array(fit.spec.names), fit.estimate.fixed
    terms = {
        term: [x for x in names[where].tolist() if x not in fixed]
        for term, where in parameters.terms(fit).items()
        if term != INTERCEPT
    }
    typed = fit.recipe.designs[LOCATION].order
    order = sorted(
        (term for term in terms if terms[term]),
        key=lambda term: typed.index(term) if term in typed else len(typed),
    )
    fits = []
    for i in range(len(order)):
        held = {name: 0.0 for term in order[i:] for name in terms[term]}
        found = estimate(fit.spec, fit.data, {**fixed, **held})
        fits.append((found.free, found.llf))
    fits.append((fit.estimate.free, fit.estimate.llf))
    lines = [[*fits[0], np.nan, np.nan, np.nan, ""], *(_line(*pair) for pair in pairwise(fits))]
    return PrintedTable.of(pd.DataFrame(lines, ["NULL", *order], _COLUMNS), _LAYOUT)


def anova(
    *fits: Any,
    bootstrap: int = 999,
    seed: Any = 0,
    n_jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Test nested fits against each other, or the terms of one fit in sequence, as R does.

    Where the smaller family lies on an edge of the larger, as Weibull does within HMW, the
    chi-square law is wrong. The p-value then comes from a parametric bootstrap.

    Parameters
    ----------
    *fits : Results
        One fit, or several of the same rows, in any order.
    bootstrap : int, default 999
        The number of replicates, where they are needed.
    seed : int, default 0
        For the replicates.
    n_jobs : int, optional
        As in joblib.
    progress : bool, default True
        Whether a long run shows a progress bar.

    Returns
    -------
    pandas.DataFrame
        Each line tests the one above it: ``parameters``, ``log_likelihood``, ``df``,
        ``statistic``, ``p`` and the ``method`` behind it.
    """
    listed, names = labelled(fits)
    if not listed or not all(isinstance(fit, Results) for fit in listed):
        raise ParameterError("anova takes one or more results of survmix's fit().")
    check_count("bootstrap", bootstrap)
    for fit in listed:
        warn_if_robust(fit.record, "A likelihood-ratio test")
    if len(listed) == 1:
        return _by_term(listed[0].record)
    check_same_data(names, [Sample.of(fit.record) for fit in listed])
    order = np.argsort([fit.df_modelwc for fit in listed], kind="stable")
    lines = [[listed[order[0]].df_modelwc, listed[order[0]].llf, np.nan, np.nan, np.nan, ""]]
    for small, large in pairwise(listed[i] for i in order):
        if not np.array_equal(small.record.data.response.lower, large.record.data.response.lower):
            raise DataError(
                "The fits hold the same data in another order or grouping. Fit both to one frame."
            )
        pair = small.record.estimate, small.record.data, large.record.estimate, large.record.data
        line = _line((small.df_modelwc, small.llf), (large.df_modelwc, large.llf))
        if not nesting.is_regular(*pair):
            ratios = nesting.null_ratios(*pair, bootstrap, seed, n_jobs, progress)
            # Many ratios are zero up to rounding, and those are ties.
            line[-2] = float(monte_carlo_p(line[-3] - 1e-4, ratios))
            line[-1] = (
                f"parametric bootstrap ({len(ratios)} of {bootstrap} refitted): the null is on an "
                "edge, so chi-square is wrong"
            )
        lines.append(line)
    return PrintedTable.of(pd.DataFrame(lines, [names[i] for i in order], _COLUMNS), _LAYOUT)
