"""The content of a fit's summary."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..inference.fit import Fit
from . import parameters, verdict
from .rendering import Summary, number, p_value


def _count(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.2f}"


def _facts(fit: Fit) -> list[tuple[str, str]]:
    facts = fit.facts
    optional = {
        "Sum of weights": facts.nobs * (facts.nobs != facts.rows),
        "  left-censored": facts.left,
        "  interval-censored": facts.interval,
        "Delayed entries": facts.delayed,
        "Right-truncated": facts.right_truncated,
        "Clusters": facts.clusters,
    }
    shown = [(label, _count(value)) for label, value in optional.items() if value]
    weights = [pair for pair in shown if pair[0] == "Sum of weights"]
    found = [
        ("Rows used", _count(facts.rows)),
        ("Rows dropped (missing)", _count(facts.dropped)),
        *weights,
    ]
    found += [("Events", _count(facts.events)), *shown[len(weights) :]]
    kind = "interior maximum" if fit.limit is None else f"{fit.limit} limit"
    found.append(("Fit", kind if fit.estimate.converged else "not converged"))
    if fit.df_model > 0:
        found.append(("Concordance", f"{fit.concordance:.3f}"))
    found += [
        ("Log-likelihood", f"{fit.estimate.llf:.3f}"),
        ("AIC", f"{fit.aic:.2f}"),
        ("BIC", f"{fit.bic:.2f}"),
    ]
    if fit.df_model > 0 and not np.isnan(fit.llnull):
        found += [
            ("LR vs no covariates", f"{fit.llr:.2f} on {fit.df_model} df"),
            ("LR test p-value", p_value(fit.llr_pvalue)),
        ]
    return found


def summarise(fit: Fit, alpha: float) -> Summary:
    """Return the summary of a fit, with intervals of level 1 - alpha."""
    estimate, family = fit.estimate, fit.spec.family
    ends, own = parameters.conf_int(fit, alpha), parameters.is_coefficient(fit)
    params, bse = parameters.params(fit), parameters.errors(fit)
    limits = {f"[{alpha / 2:g}": ends[0], f"{1 - alpha / 2:g}]": ends[1]}
    tests = {
        "z": parameters.z_values(fit).map(lambda z: "" if np.isnan(z) else f"{z:.2f}"),
        "P>|z|": parameters.p_values(fit).map(p_value),
    }
    coefficients = pd.DataFrame({"coef": params, "std err": bse, **tests, **limits})[own]
    reason = {
        name: "fixed" if name in estimate.fixed else "pinned" for name in bse.index[bse.isna()]
    }
    errors = pd.Series(
        {name: reason.get(name) or number(x) for name, x in bse.items()}, dtype=object
    )
    shapes = pd.DataFrame({"estimate": params, "std err": errors, **limits})[~own]
    ratios = parameters.time_ratios(fit, alpha).set_axis(["time ratio", *limits], axis=1)

    notes = [*verdict.problems(estimate), *verdict.remarks(estimate)]
    if len(ratios):
        notes.append(
            "A time ratio is the factor on the lifetime for one more unit of the covariate."
        )
    if fit.cov_type != "nonrobust":
        kind = "robust to clustering" if fit.cov_type == "cluster" else "robust (sandwich)"
        notes.append(f"Standard errors are {kind}. The LR test, AIC and BIC are not.")
    notes += filter(None, [fit.facts.event_note])
    title = (
        f"{family.title[0].upper()}{family.title[1:]} "
        f"{'regression' if fit.recipe.variables else 'model'} ({family.name})"
    )
    return Summary([title, fit.recipe.formula], _facts(fit), [coefficients, ratios, shapes], notes)
