"""The record of one fit for each cause, and the requests that it answers."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from ...errors import ParameterError, check_choice, listing
from ...formula.causes import find_label, one_or_more
from ...formula.values import Level
from ...inference.fit import Fit
from ...inference.influence import joint_sandwich
from ...inference.prediction.answers import Each
from ...inference.prediction.predictors import ModelRows
from ...inference.prediction.quantities import CDF, KINDS, SYNONYMS, Kind
from ...inference.prediction.queries import Query, subject_query
from ...inference.prediction.system import System, linked_incidence
from ...numerics.arrays import Array, ArrayLike
from ...results import requests

INCIDENCE = "incidence"
#: The kinds that add up over causes, so that one cause has its own share.
_ADDITIVE = (INCIDENCE, "hazard", "cumulative_hazard")
#: An integral holds this many numbers for each cause and cell.
_DEPTH = 8.0

Labels = Hashable | Iterable[Hashable] | None


@dataclass(frozen=True, eq=False)
class Competing:
    """Each cause's fit. `root` is a root of the covariance of their working vectors, end to end.

    `censored` holds the values of the event that were read as no failure.
    """

    formula: str
    fits: Mapping[Level, Fit]
    censored: list[Level]
    root: Array

    @classmethod
    def of(cls, formula: str, fits: Mapping[Level, Fit], censored: list[Level]) -> Competing:
        """Join fits to the same rows. Only a robust covariance ties their estimates together."""
        if next(iter(fits.values())).cov_type == "nonrobust":
            root = block_diag(*(fit.estimate.root for fit in fits.values()))
        else:
            root = joint_sandwich([(x.model_based or x.estimate, x.data) for x in fits.values()])
        return cls(formula, fits, censored, root)

    @cached_property
    def working(self) -> Array:
        """The causes' working vectors, end to end."""
        return np.concatenate([fit.estimate.working for fit in self.fits.values()])

    @cached_property
    def parts(self) -> dict[Level, slice]:
        """Where each cause lies in `working`."""
        ends = np.cumsum([0, *(fit.spec.size for fit in self.fits.values())]).tolist()
        return dict(zip(self.fits, map(slice, ends, ends[1:]), strict=True))

    @property
    def first(self) -> Fit:
        """One of the fits, for what they all have in common."""
        return next(iter(self.fits.values()))

    @property
    def variables(self) -> list[str]:
        """The columns that new rows must have."""
        return list(dict.fromkeys(x for fit in self.fits.values() for x in fit.recipe.variables))

    @property
    def llf(self) -> float:
        """The log-likelihood of the times and their causes."""
        return sum(fit.estimate.llf for fit in self.fits.values())

    @property
    def free(self) -> int:
        """The number of parameters."""
        return sum(fit.estimate.free for fit in self.fits.values())

    @property
    def converged(self) -> bool:
        """Whether every cause's fit is a finite maximum."""
        return all(fit.estimate.converged for fit in self.fits.values())

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return sum(fit.aic for fit in self.fits.values())

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return sum(fit.bic for fit in self.fits.values())

    @property
    def fingerprint(self) -> str:
        """A digest of the times and of which causes are told apart, whatever they are called."""
        marks = sorted(fit.fingerprint for fit in self.fits.values())
        return marks[0] if len(marks) == 1 else hashlib.sha256("".join(marks).encode()).hexdigest()

    def query(
        self,
        new: object,
        kind: str,
        times: ArrayLike | None,
        cause: Hashable | None,
        without: Labels,
        options: Mapping[str, ArrayLike | None],
    ) -> Query:
        """Ask for a quantity of the system without some causes, or for one cause's share of it."""
        kind = SYNONYMS.get(kind, kind) if isinstance(kind, str) else kind
        kinds = [name for name in KINDS if name != "linear_predictor"]
        check_choice("kind for several causes", kind, [INCIDENCE, *kinds])
        acting = self._acting(without)
        label = None if cause is None else self._chosen(cause, kind, acting)
        if label is not None and kind != INCIDENCE:
            acting = [label]
        query = self._of_system(acting, new, "cdf" if kind == INCIDENCE else kind, times, options)
        if kind != INCIDENCE:
            return query
        if label is None or len(acting) == 1:
            return replace(query, name=INCIDENCE)
        each = query.answer
        assert isinstance(each, Each)
        share = Kind(partial(linked_incidence, acting.index(label)), CDF, "time")
        question, depth = each.question._replace(kind=share), _DEPTH * len(acting)
        return replace(query, name=INCIDENCE, answer=Each(each.subjects, question, depth))

    def _acting(self, without: Labels) -> list[Level]:
        removed = [find_label(x, self.fits) for x in one_or_more(without)]
        acting = [label for label in self.fits if label not in removed]
        if not acting:
            raise ParameterError("`without` removes every cause, so nothing would ever fail.")
        return acting

    def _chosen(self, cause: Hashable, kind: str, acting: list[Level]) -> Level:
        label = find_label(cause, self.fits)
        if label not in acting:
            raise ParameterError(
                f"The cause {label!r} is removed by `without`, so it has no {kind}."
            )
        if kind not in _ADDITIVE:
            raise ParameterError(
                f"One cause has no {kind} of its own while others act: `cause` goes with "
                f"{listing(_ADDITIVE)}. For that cause acting alone, use fits[{label!r}].predict()."
            )
        return label

    def _of_system(
        self,
        acting: list[Level],
        new: object,
        kind: str,
        times: ArrayLike | None,
        options: Mapping[str, ArrayLike | None],
    ) -> Query:
        """Read the rows as each cause's model does, and keep those that all can answer for."""
        if new is None and self.variables:
            columns = {k: v for x in self.fits.values() for k, v in x.training.variables.items()}
            new = pd.DataFrame(columns, index=self.first.training.index)
        read = [requests.read_rows(self.fits[label], new) for label in acting]
        complete = np.all([has_values for _, has_values, _ in read], axis=0)
        subjects = [
            ModelRows(self.fits[label].spec, covariates).take(complete[has_values])
            for label, (covariates, has_values, _) in zip(acting, read, strict=True)
        ]
        system = System(subjects, [self.parts[label] for label in acting])
        times = requests.timeline(self.first, kind, times)
        return subject_query(system, complete, read[0][2], kind, times, **options)
