"""Likelihood-ratio tests."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import special

from ..data.observations import INTERCEPT, LOCATION
from ..errors import ConvergenceWarning, DataError, ParameterError, check_count, warn
from ..inference import nesting
from ..inference.diagnostics.goodness import monte_carlo_p
from ..inference.fit import Fit, warn_if_robust
from ..likelihood.estimate import estimate
from ..numerics.arrays import Seed
from ..results import parameters
from ..results.printed import Heading, Layout, PrintedTable
from ..results.rendering import p_value
from ..results.results import Results
from .entries import Sample, check_same_data
from .labels import labelled

#: On an edge many statistics are zero up to rounding, and those are ties.
_TIE = 1e-4
_COLUMNS = ["parameters", "log_likelihood", "df", "statistic", "p", "method"]
_LAYOUT = Layout(
    {
        "parameters": Heading("Parameters", ".0f"),
        "log_likelihood": Heading("Log-likelihood", ".3f"),
        "df": Heading("Added", ".0f"),
        "statistic": Heading("Statistic", ".3f"),
        "p": Heading("p-value", p_value),
    },
    notes=["Each line tests its model against the one above it, by the likelihood ratio."],
    remarks=["method"],
)


def _line(small: tuple[int, float], large: tuple[int, float]) -> list[object]:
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


def _test(
    small: Fit, large: Fit, count: int, seed: Seed, n_jobs: int | None, progress: bool
) -> list[object]:
    """Return the line that tests one fit against a larger one."""
    if not np.array_equal(small.data.response.lower, large.data.response.lower):
        raise DataError(
            "The fits hold the same data in another order or grouping. Fit both to one frame."
        )
    line = _line(*((fit.estimate.free, fit.estimate.llf) for fit in (small, large)))
    if nesting.is_regular(small, large):
        return line
    pair = small.estimate, small.data, large.estimate, large.data
    statistic = 2 * (large.estimate.llf - small.estimate.llf) - _TIE
    try:
        ratios = nesting.null_ratios(*pair, count, seed, n_jobs, progress)
    except DataError:
        if large.estimate.free - small.estimate.free > 1:
            raise
        p = special.chdtrc(1, statistic + _TIE) / 2 if statistic > 0 else 1.0
        return [
            *line[:-2],
            p,
            "half of chi-square: the null is on an edge, and cannot be simulated",
        ]
    method = (
        f"parametric bootstrap ({len(ratios)} of {count} refitted): the null is on an edge, so "
        "chi-square is wrong"
    )
    return [*line[:-2], float(monte_carlo_p(statistic, ratios)), method]


def anova(
    *fits: object,
    bootstrap: int = 999,
    seed: Seed = 0,
    n_jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Test nested fits against each other, or the terms of one fit in sequence, as R does.

    Where the smaller model lies on an edge of the larger, as Weibull does within HMW or Burr, and
    any model within itself with a cure or a frailty, the chi-square law is wrong. The p-value then
    comes from a parametric bootstrap.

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

    Examples
    --------
    >>> glass = survmix.datasets.load_glass()
    >>> fits = [survmix.fit("strength ~ 1", glass, x) for x in ("weibull", "gengamma")]
    >>> survmix.anova(*fits)["p"].round(3).tolist()
    [nan, 0.266]
    """
    given, names = labelled(fits)
    listed = [fit for fit in given if isinstance(fit, Results)]
    if not listed or len(listed) < len(given):
        raise ParameterError("anova takes one or more results of survmix's fit().")
    check_count("bootstrap", bootstrap)
    for fit in listed:
        warn_if_robust(fit.record, "A likelihood-ratio test")
    for name, fit in zip(names, listed, strict=True):
        if not fit.converged:
            warn(f"{name!r} did not converge, so its tests are doubtful.", ConvergenceWarning)
    if len(listed) == 1:
        return _by_term(listed[0].record)
    check_same_data(names, [Sample.of(fit.record) for fit in listed])
    order = np.argsort([fit.df_modelwc for fit in listed], kind="stable")
    first, run = listed[order[0]], (bootstrap, seed, n_jobs, progress)
    lines: list[list[object]] = [[first.df_modelwc, first.llf, np.nan, np.nan, np.nan, ""]]
    lines += [
        _test(small, large, *run) for small, large in pairwise(listed[i].record for i in order)
    ]
    return PrintedTable.of(pd.DataFrame(lines, [names[i] for i in order], _COLUMNS), _LAYOUT)
