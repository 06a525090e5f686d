"""statsmodels' Wald tests and covariances, with pinned parameters allowed for."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pandas as pd
from statsmodels.stats import contrast

from ..data.observations import LOCATION
from ..errors import ParameterError, check_choice, listing
from ..formula.terms import read_constraints
from ..inference.fit import Fit
from ..inference.units import Independent
from ..numerics.arrays import Array, ArrayLike
from . import parameters


def _between(covariance: Array, left: ArrayLike, right: ArrayLike) -> Array:
    """Return the covariance of two linear maps, which a NaN that neither uses does not spoil."""
    first, second = np.asarray(left, dtype=float), np.asarray(right, dtype=float)
    used = np.atleast_2d(first).any(axis=0) | np.atleast_2d(second).any(axis=0)
    found: Array = first[..., used] @ covariance[np.ix_(used, used)] @ second[..., used].T
    return found


def cov_params(
    fit: Fit,
    r_matrix: ArrayLike | None,
    column: parameters.Names | None,
    scale: float | None,
    cov_p: ArrayLike | None,
    other: ArrayLike | None,
) -> pd.DataFrame | Array | float:
    """Return the covariance of the estimates, of some of them, or of linear maps of them."""
    covariance = np.asarray(parameters.covariance(fit) * (scale or 1.0) if cov_p is None else cov_p)
    if r_matrix is not None:
        return _between(covariance, r_matrix, r_matrix if other is None else other)
    table = parameters.square(fit, covariance)
    if column is None:
        return table
    where = parameters.positions(fit, column)
    return table.iloc[where[0], where[0]] if np.isscalar(column) else table.iloc[where, where]


def _constraints(fit: Fit, r_matrix: object, cov_p: ArrayLike | None) -> tuple[Array, Array, Array]:
    """Return the constraints' estimates, null values and covariance."""
    matrix, values = read_constraints(r_matrix, fit.spec.names)
    lacking = matrix.any(axis=0) & ~np.isfinite(parameters.errors(fit))
    if lacking.any() and cov_p is None:
        raise ParameterError(
            f"{listing(lacking.index[lacking])} has no standard error, being pinned, fixed or "
            "infinite, so it has no Wald test. Use survmix.anova or a profile interval."
        )
    covariance = parameters.covariance(fit) if cov_p is None else np.asarray(cov_p)
    # A parameter that no constraint names may be infinite, as a shape is at its limit.
    named = np.where(matrix.any(axis=0), fit.estimate.params, 0.0)
    return matrix @ named, values, _between(covariance, matrix, matrix)


def t_test(
    fit: Fit, r_matrix: object, cov_p: ArrayLike | None = None, use_t: bool | None = None
) -> contrast.ContrastResults:
    """Test each linear hypothesis."""
    effect, null, covariance = _constraints(fit, r_matrix, cov_p)
    error = np.sqrt(np.diag(covariance))
    shared = {"effect": effect, "sd": error, "df_denom": fit.df_resid}
    if use_t:
        return contrast.ContrastResults(t=(effect - null) / error, **shared)
    return contrast.ContrastResults(
        statistic=(effect - null) / error, distribution="norm", **shared
    )


def wald_test(
    fit: Fit,
    r_matrix: object,
    cov_p: ArrayLike | None = None,
    invcov: Array | None = None,
    use_f: bool | None = None,
    df_constraints: int | None = None,
    scalar: bool | None = True,
) -> contrast.ContrastResults:
    """Test linear hypotheses jointly."""
    effect, null, covariance = _constraints(fit, r_matrix, cov_p)
    # On the scale of correlations, a covariate's units cannot pass for a lack of rank.
    scale = np.outer(*[np.sqrt(np.diag(covariance))] * 2)
    inverse = np.linalg.pinv(covariance / scale, 1e-13) / scale if invcov is None else invcov
    df = df_constraints or int(np.linalg.matrix_rank(covariance / scale, 1e-13))
    statistic = float((effect - null) @ inverse @ (effect - null)) * (
        1.0 if scalar is not False else np.ones((1, 1))
    )
    if use_f:
        return contrast.ContrastResults(F=statistic / df, df_denom=fit.df_resid, df_num=df)
    return contrast.ContrastResults(
        chi2=statistic, df_denom=df, statistic=statistic, distribution="chi2", distargs=(df,)
    )


def term_tests(
    fit: Fit,
    skip_single: bool,
    extra_constraints: Iterable[tuple[str, object]] | None,
    combine_terms: Iterable[str] | None,
) -> contrast.WaldTestResults:
    """Test each term of the formula that has standard errors."""
    rows, usable = np.eye(fit.spec.size), np.isfinite(parameters.errors(fit).to_numpy())
    terms = {
        name: rows[where] for name, where in parameters.terms(fit).items() if usable[where].all()
    }
    tests = {name: matrix for name, matrix in terms.items() if len(matrix) > skip_single}
    tests |= {
        part: np.vstack([x for name, x in terms.items() if part in name])
        for part in combine_terms or ()
    }
    results = {
        name: wald_test(fit, matrix)
        for name, matrix in (*tests.items(), *(extra_constraints or ()))
    }
    lines = [(x.statistic, float(x.pvalue), x.df_denom) for x in results.values()]
    table = pd.DataFrame(
        lines, index=list(results), columns=["statistic", "pvalue", "df_constraint"]
    )
    return contrast.WaldTestResults(None, "chi2", None, table=table)


def pairwise_tests(
    fit: Fit,
    term_name: str,
    method: str | list[str],
    alpha: float,
    factor_labels: Sequence[object] | None,
) -> SimpleNamespace:
    """Compare a factor's levels in pairs."""
    design = fit.recipe.designs[LOCATION]
    blocks = {x.term: x for x in design.blocks if len(x.factors) == 1 and x.contrasts}
    check_choice("factor", term_name, blocks)
    coding = blocks[term_name].contrasts[term_name]
    levels = design.factors[term_name].levels or ()
    labels = list(levels if factor_labels is None else factor_labels)
    if len(labels) != len(levels):
        raise ParameterError(f"`factor_labels` needs a label for each of {listing(levels, 10)}.")
    pairs = list(combinations(range(len(coding)), 2))
    matrix = np.zeros((len(pairs), fit.spec.size))
    matrix[:, parameters.terms(fit)[term_name]] = [coding[j] - coding[i] for i, j in pairs]
    names = [f"{labels[j]}-{labels[i]}" for i, j in pairs]
    # All that statsmodels asks of the results is their t_test.
    tester = SimpleNamespace(t_test=partial(t_test, fit))
    table = contrast.t_test_multi(tester, matrix, method=method, alpha=alpha, contrast_names=names)
    return SimpleNamespace(
        result_frame=table, contrasts=matrix, term=term_name, contrast_labels=names
    )


def function_of_params(fit: Fit, fun: Callable[[pd.Series], ArrayLike]) -> pd.DataFrame:
    """Return a function of the parameters with its delta-method standard error."""
    value, error = fit.estimate.delta(
        lambda x: np.atleast_1d(fun(parameters.series(fit, fit.spec.reported(x))))
    )
    return pd.DataFrame({"estimate": value, "se": error})


def from_scores(fit: Fit, scores: Array, hessian: Array | None = None) -> Array:
    """Return the covariance from the rows' scores: a sandwich if the Hessian is given.

    The rows of one unit, or of one frailty, make one score. Clusters do not, as in statsmodels.
    """
    free, data = np.isfinite(parameters.errors(fit).to_numpy()), replace(fit.data, clusters=None)
    groups, inside, copies = Independent.of(data)
    if hessian is None and data.sharing is None:
        # The information grows with a weight, where the sandwich's filling grows with its square.
        copies[groups] *= inside
    sums = np.transpose([np.bincount(groups, column) for column in scores.T[free]])
    scores = sums[copies > 0] / np.sqrt(copies[copies > 0])[:, None]
    found, outer = np.full((len(free), len(free)), np.nan), scores.T @ scores
    bread = np.linalg.inv(outer if hessian is None else hessian[np.ix_(free, free)])
    found[np.ix_(free, free)] = bread @ outer @ bread
    return found
