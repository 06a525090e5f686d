"""Whether the parts of a loaded fit agree with each other, and work."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd

from ..data.observations import LOCATION, Covariates
from ..errors import ParameterError
from ..inference.facts import Facts
from ..inference.fit import Fit
from ..inference.prediction.queries import row_query
from ..likelihood.estimate import Estimate
from .parameters import terms
from .prediction import wald_prediction
from .saved_format import Damage
from .summary import summarise


def check_loaded(fit: Fit) -> None:
    """Refuse a fit that contradicts itself, or that would fail when it is used."""
    with np.errstate(all="ignore"):
        faults = chain(
            _of_model(fit), _of_estimate(fit.estimate), _of_optima(fit), _of_facts(fit.facts)
        )
        if fault := next(faults, None):
            raise Damage(fault)
        _exercise(fit)


def _of_model(fit: Fit) -> Iterator[str]:
    if len(set(fit.spec.names)) < fit.spec.size:
        yield "two parameters have one name"
    if fit.spec.family.options.has_frailty != (fit.recipe.frailty is not None):
        yield "the family and the formula disagree about a frailty"


def _of_estimate(estimate: Estimate) -> Iterator[str]:
    spec, working = estimate.spec, estimate.working
    # Only a shape can lie at infinity, on its link scale.
    coefficients = np.r_[working[spec.slices[LOCATION]], working[spec.positions[spec.slopes]]]
    if np.isnan(working).any() or np.isinf(coefficients).any():
        yield "working holds a value that no estimate has"
    if estimate.converged and not np.isfinite(estimate.root).all():
        yield "root is not finite"
    if set(estimate.infinite) - set(spec.names):
        yield "infinite names a parameter that the model lacks"
    try:
        spec.constraints(estimate.fixed)
    except ParameterError:
        yield "fixed holds a name or a value that the model cannot have"

    found = dict(zip(spec.names, spec.reported(working), strict=True))
    held = estimate.fixed.keys() & found
    if estimate.limit is not None:
        if not estimate.limit.holds(found):
            yield "the shapes are not those of the limit"
    elif not all(np.isclose(found[name], estimate.fixed[name], 1e-4, 1e-6) for name in held):
        yield "the estimate does not have the fixed values"


def _of_optima(fit: Fit) -> Iterator[str]:
    family, candidates = fit.spec.family, fit.estimate.candidates
    limits = [None, *map(family.limit_name, family.limits)]
    if any(len(x.params) != fit.spec.size or x.limit not in limits for x in candidates):
        yield "optima holds a fit of another model"
    selected = [(x.llf, x.limit) for x in candidates if x.selected]
    if candidates and selected != [(fit.estimate.llf, fit.limit)]:
        yield "llf and limit are not those of the one selected in optima"


def _of_facts(facts: Facts) -> Iterator[str]:
    if not (facts.rows and facts.nobs):
        yield "facts counts no rows"
    # A unit with several rows may fail in each.
    most = max(0 if facts.units else facts.events, facts.delayed, facts.right_truncated)
    if max(facts.clusters, facts.units) > facts.rows or most > facts.nobs * (1 + 1e-9):
        yield "facts counts more of one kind of row than there are rows"


def _exercise(fit: Fit) -> None:
    """Print the fit and predict for its mean row, so that a fault shows now and not later."""
    summarise(fit, 0.05).as_text()
    terms(fit)
    centres = {name: x.centre[None] for name, x in fit.recipe.columns.items()}
    row = Covariates(centres), np.ones(1, dtype=bool), pd.RangeIndex(1)
    for kind, times in (("median", None), ("survival", [1.0])):
        wald_prediction(row_query(fit.spec, row, kind, times), fit.estimate).summary_frame()
