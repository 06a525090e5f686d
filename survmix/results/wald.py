"""statsmodels' Wald tests and covariances, with pinned parameters allowed for."""

from __future__ import annotations

from itertools import combinations
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.stats import contrast

from ..data.observations import LOCATION
from ..errors import ParameterError, check_choice, listing
from ..formula.terms import read_constraints
from .fitted import Fitted


class WaldMethods(Fitted):
    """The methods of statsmodels' results that rest on the covariance."""

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: Any = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        """Return the covariance of the estimates, of some `column`s, or of ``r_matrix @ params``.

        The rows and columns of pinned and fixed parameters are NaN.
        """
        covariance = np.asarray(self._covariance * (scale or 1.0) if cov_p is None else cov_p)
        if r_matrix is not None:
            left, right = (
                np.asarray(x, dtype=float) for x in (r_matrix, r_matrix if other is None else other)
            )
            used = np.atleast_2d(left).any(axis=0) | np.atleast_2d(right).any(axis=0)
            return left[..., used] @ covariance[np.ix_(used, used)] @ right[..., used].T
        table = self._square(covariance)
        if column is None:
            return table
        where = self._positions(column)
        return table.iloc[where, where] if np.ndim(column) else table.iloc[where[0], where[0]]

    def _constraints(self, r_matrix: Any, cov_p: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the constraints' estimates, null values and covariance."""
        matrix, values = read_constraints(r_matrix, self._spec.names)
        lacking = matrix.any(axis=0) & ~np.isfinite(self.bse)
        if lacking.any() and cov_p is None:
            raise ParameterError(
                f"{listing(lacking.index[lacking])} has no standard error, being pinned, fixed or "
                "infinite, so it has no Wald test. Use survmix.anova or a profile interval."
            )
        return matrix @ self._estimate.params, values, self.cov_params(matrix, cov_p=cov_p)

    def t_test(
        self, r_matrix: Any, cov_p: Any = None, use_t: bool | None = None
    ) -> contrast.ContrastResults:
        """Test each linear hypothesis, such as ``"age = 0"``, as statsmodels does."""
        effect, null, covariance = self._constraints(r_matrix, cov_p)
        error = np.sqrt(np.diag(covariance))
        shared = {"effect": effect, "sd": error, "df_denom": self.df_resid}
        if use_t:
            return contrast.ContrastResults(t=(effect - null) / error, **shared)
        return contrast.ContrastResults(
            statistic=(effect - null) / error, distribution="norm", **shared
        )

    def wald_test(
        self,
        r_matrix: Any,
        cov_p: Any = None,
        invcov: Any = None,
        use_f: bool | None = None,
        df_constraints: int | None = None,
        scalar: bool | None = True,
    ) -> contrast.ContrastResults:
        """Test linear hypotheses jointly, as statsmodels does."""
        effect, null, covariance = self._constraints(r_matrix, cov_p)
        # On the scale of correlations, a covariate's units cannot pass for a lack of rank.
        scale = np.outer(*[np.sqrt(np.diag(covariance))] * 2)
        inverse = np.linalg.pinv(covariance / scale, 1e-13) / scale if invcov is None else invcov
        df = df_constraints or int(np.linalg.matrix_rank(covariance / scale, 1e-13))
        statistic = float((effect - null) @ inverse @ (effect - null)) * (
            1.0 if scalar is not False else np.ones((1, 1))
        )
        if use_f:
            return contrast.ContrastResults(F=statistic / df, df_denom=self.df_resid, df_num=df)
        return contrast.ContrastResults(
            chi2=statistic, df_denom=df, statistic=statistic, distribution="chi2", distargs=(df,)
        )

    def _terms(self) -> dict[str, np.ndarray]:
        """Return the reported positions of the coefficients of each term, ancillary ones too."""
        found = {}
        for name, design in self._recipe.designs.items():
            for term, columns in design.terms.items():
                where = self._spec.reported_at(
                    self._spec.slices[name].start + np.array(columns, dtype=int)
                )
                if self._is_coefficient[where].all():
                    found[term if name == LOCATION else f"{name}: {term}"] = where
        return found

    def wald_test_terms(
        self,
        skip_single: bool = False,
        extra_constraints: Any = None,
        combine_terms: Any = None,
        scalar: bool | None = True,
    ) -> contrast.WaldTestResults:
        """Test each term of the formula, as statsmodels does. Terms without errors are skipped."""
        rows, usable = np.eye(self._spec.size), np.isfinite(self.bse.to_numpy())
        terms = {name: rows[where] for name, where in self._terms().items() if usable[where].all()}
        tests = {name: matrix for name, matrix in terms.items() if len(matrix) > skip_single}
        tests |= {
            part: np.vstack([x for name, x in terms.items() if part in name])
            for part in combine_terms or ()
        }
        results = {
            name: self.wald_test(matrix)
            for name, matrix in (*tests.items(), *(extra_constraints or ()))
        }
        lines = [(x.statistic, float(x.pvalue), x.df_denom) for x in results.values()]
        table = pd.DataFrame(
            lines, index=list(results), columns=["statistic", "pvalue", "df_constraint"]
        )
        return contrast.WaldTestResults(None, "chi2", None, table=table)

    def t_test_pairwise(
        self, term_name: str, method: Any = "hs", alpha: float = 0.05, factor_labels: Any = None
    ) -> SimpleNamespace:
        """Compare a factor's levels in pairs. As in statsmodels, the table is ``result_frame``."""
        design = self._recipe.designs[LOCATION]
        blocks = {x.term: x for x in design.blocks if len(x.factors) == 1 and x.contrasts}
        check_choice("factor", term_name, blocks)
        coding = blocks[term_name].contrasts[term_name]
        labels = list(factor_labels or design.factors[term_name].levels or ())
        pairs = list(combinations(range(len(coding)), 2))
        matrix = np.zeros((len(pairs), self._spec.size))
        matrix[:, self._terms()[term_name]] = [coding[j] - coding[i] for i, j in pairs]
        names = [f"{labels[j]}-{labels[i]}" for i, j in pairs]
        table = contrast.t_test_multi(
            self, matrix, method=method, alpha=alpha, contrast_names=names
        )
        return SimpleNamespace(
            result_frame=table, contrasts=matrix, term=term_name, contrast_labels=names
        )

    def get_nlfun(self, fun: Any) -> pd.DataFrame:
        """Return a function of `params`, a Series, with its delta-method standard error."""
        value, error = self._estimate.delta(
            lambda x: np.atleast_1d(fun(self._series(self._spec.reported(x))))
        )
        return pd.DataFrame({"estimate": value, "se": error})

    @property
    def score_obsv(self) -> np.ndarray:
        """Each row's score at the estimate."""
        return self._with_rows.score_obs(self.params)

    @property
    def hessv(self) -> np.ndarray:
        """The Hessian at the estimate."""
        return self._with_rows.hessian(self.params)

    @property
    def _with_rows(self) -> Any:
        return self._dataset and self.model

    def _from_scores(self, is_sandwich: bool) -> np.ndarray:
        free, counts = np.isfinite(self.bse.to_numpy()), self._data.response.counts
        scores = self.score_obsv[counts > 0][:, free] / np.sqrt(counts[counts > 0])[:, None]
        found, outer = np.full((len(free), len(free)), np.nan), scores.T @ scores
        bread = np.linalg.inv(self.hessv[np.ix_(free, free)] if is_sandwich else outer)
        found[np.ix_(free, free)] = bread @ outer @ bread
        return found

    @property
    def covjac(self) -> np.ndarray:
        """The covariance from the outer product of the scores."""
        return self._from_scores(is_sandwich=False)

    @property
    def covjhj(self) -> np.ndarray:
        """The sandwich covariance, without clusters."""
        return self._from_scores(is_sandwich=True)
