"""The content of a fit's summary."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ..data.observations import LOCATION
from ..errors import ParameterError, listing
from ..families.cure import CURE
from ..families.frailty import VARIANCE
from ..inference.fit import Fit
from ..inference.frailties import frailty_test
from ..numerics.arguments import tails
from ..numerics.arrays import Array
from . import natural, parameters, verdict
from .rendering import Summary, number, p_value

_EFFECTS = {
    "time": "A time ratio is the factor on the lifetime for one more unit of the covariate.",
    "hazard": "A hazard ratio is the factor on the hazard for one more unit of the covariate.",
    "odds": "An odds ratio is the factor on the odds of having failed for one more unit of the "
    "covariate.",
    "probit": "A coefficient is added to the probit of having failed for one more unit of the "
    "covariate.",
}
_STEPS = 'A ratio marked "per" is for that change in the covariate, in place of one unit.'
#: Below this many failures, likelihood-ratio bounds are clearly the better ones, as
#: benchmarks/bound_coverage.py measures.
_FEW_FAILURES = 50


def _count(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.2f}"


def row_facts(fit: Fit) -> list[tuple[str, str]]:
    """Return the lines that say how many rows and units there are."""
    facts = fit.facts
    counted = "Units with weight" if fit.has_sampling_weights else "Sum of weights"
    sizes = {
        "Units": facts.units,
        counted: facts.nobs * (facts.nobs != (facts.units or facts.rows)),
    }
    return [
        ("Rows used", _count(facts.rows)),
        ("Rows dropped (missing)", _count(facts.dropped)),
        *((label, _count(value)) for label, value in sizes.items() if value),
    ]


def kind_of_fit(fit: Fit) -> str:
    """Say in a few words where the estimate lies."""
    if not fit.estimate.converged:
        return "not converged"
    return "interior maximum" if fit.limit is None else f"{fit.limit} limit"


def _facts(fit: Fit) -> list[tuple[str, str]]:
    facts = fit.facts
    optional = {
        "  left-censored": facts.left,
        "  interval-censored": facts.interval,
        "Delayed entries": facts.delayed,
        "Right-truncated": facts.right_truncated,
        "Clusters": facts.clusters,
    }
    shown = [(label, _count(value)) for label, value in optional.items() if value]
    found = row_facts(fit)
    found += [("Events", _count(facts.events)), *shown]
    found.append(("Fit", kind_of_fit(fit)))
    if fit.df_model > 0 and not np.isnan(fit.concordance):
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
    if fit.spec.family.options.has_frailty and VARIANCE.name not in fit.estimate.fixed:
        test = frailty_test(fit)
        found += [
            ("LR vs no frailty", f"{test['statistic']:.2f}"),
            ("Frailty p-value", p_value(test["p"])),
        ]
    return found


def _about_the_model(fit: Fit) -> Iterator[str]:
    """Yield what a reader needs in order to interpret the parameters."""
    spec, options = fit.spec, fit.spec.family.options
    if spec.slices[LOCATION].stop > spec.columns[LOCATION].has_intercept:
        yield _EFFECTS[options.effects]
        if spec.chain.effect is not None:
            yield "The intercept and shapes are those of the law at the mean of each covariate."
        yield from _about_the_ratios(fit)
        for name in parameters.energies(fit):
            yield f"The slope of {name} is the activation energy in eV, given degrees Celsius."
    if options.knots:
        knots = ", ".join(f"{x:.4g}" for x in np.exp(options.knots))
        yield f"The spline is on the {options.effects} scale, with knots at the times {knots}."
        if not all(map(spec.is_constant, spec.chain.timing_names)):
            yield "An effect with a slope on a gamma changes with time: contrast() gives it."
    if options.cure:
        yield f"cure is the share that never fails ({options.cure} model)." + (
            "" if spec.is_constant(CURE.name) else " It is given at zero covariates."
        )
    if _levels_off(fit):
        share = "a further share" if options.cure else "a share"
        yield (
            f"The shape is negative, so the hazard dies away and {share} never fails. "
            'predict(kind="cure") gives the whole of it.'
        )
    if options.has_frailty:
        yield "Coefficients compare rows with the same frailty. Predictions average over it."
    if fit.facts.has_background:
        yield "This is the excess over the background hazard, so predictions are net survival."


def _about_the_ratios(fit: Fit) -> Iterator[str]:
    """Yield why the main formula's slopes are not the whole effect of their covariates."""
    spec, limit = fit.spec, fit.estimate.limit
    own = set(spec.columns[LOCATION].names[spec.columns[LOCATION].has_intercept :])
    # A spline's gammas and the cure have notes of their own.
    apart = (LOCATION, CURE.name, *(spec.chain.timing_names if spec.family.is_spline else ()))
    shapes = [name for name in spec.columns if name not in apart]
    if shared := sorted(own & {x for name in shapes for x in spec.columns[name].names}):
        yield (
            f"The shape of the law changes with {listing(shared)} too, so the effect on the whole "
            "law is not constant: contrast() gives it."
        )
    if spec.family.options.cure and not (limit and CURE.name in limit.pinned):
        yield (
            "The main formula acts on the law of failure before the cure is applied, so its slopes "
            "do not compare whole populations: contrast() does."
        )


def _levels_off(fit: Fit) -> bool:
    """Return whether the baseline itself, as Gompertz's may, leaves a share that never fails."""
    spec = fit.spec
    baseline, params = spec.chain.baseline, parameters.params(fit)
    if baseline.total is None or not all(map(spec.is_constant, baseline.names)):
        return False
    with np.errstate(divide="ignore"):
        return bool(baseline.total(*params[list(baseline.names)].to_numpy()) < np.inf)


def _about_the_lives(fit: Fit, lives: pd.DataFrame) -> Iterator[str]:
    """Yield what a reader needs in order to interpret the law in its usual terms."""
    yield "B1, B10 and B50 are the ages by which 1%, 10% and 50% have failed."
    if np.isinf(lives["estimate"].iloc[0]):
        yield "The mean life is infinite: some never fail, or the tail is too long to have a mean."
    for name in _homonyms(fit):
        yield (
            f"The second {name} is per unit of time. The first, which `fixed` and `priors` take, "
            "is that times exp(Intercept) and has no unit."
        )


def _homonyms(fit: Fit) -> list[str]:
    """Return the names that mean one thing in `params` and another in the law's usual terms."""
    return [x.name for x in fit.spec.family.aliases() if x.per and x.name == x.source]


def _with_reasons(fit: Fit, table: pd.DataFrame, limits: list[str]) -> pd.DataFrame:
    """Head the columns of estimates, errors and limits, and say why a parameter has no error."""
    pinned, held = fit.estimate.limit.pinned if fit.estimate.limit else {}, natural.held_names(fit)
    reasons = dict.fromkeys(pinned, "pinned") | dict.fromkeys(held, "fixed")
    errors = [number(x) or reasons.get(name, "") for name, x in table["se"].items()]
    return table.assign(se=errors).set_axis(["estimate", "std err", *limits], axis=1)


def _ratios(fit: Fit, estimates: pd.DataFrame, limits: list[str]) -> tuple[pd.DataFrame, Array]:
    """Return the table of ratios, and the change in the covariate that each is for.

    That is one unit, unless a power of ten is needed to give a ratio that a reader can use.
    """
    logs = estimates.loc[parameters.is_ratio(fit), ["estimate", "low", "high"]]
    logs[logs.index.isin(list(fit.estimate.infinite))] = np.nan
    sizes = logs.abs().replace(np.inf, np.nan)
    size, widest = sizes["estimate"].to_numpy(), sizes.max(axis=1).to_numpy()
    is_unreadable = (size > np.log(1e6)) | (widest > np.log(1e100)) | (widest < 1e-3)
    with np.errstate(divide="ignore", invalid="ignore"):
        powers = np.floor(np.log10(np.log(20) / widest))
    steps = 10.0 ** np.where(is_unreadable & np.isfinite(powers), powers, 0.0)
    table = pd.DataFrame(np.exp(logs.mul(steps, axis=0)))
    if table["estimate"].isna().any():
        table["estimate"] = [number(x) or "no estimate" for x in table["estimate"]]
    return table.set_axis([parameters.ratio_name(fit), *limits], axis=1), steps


def _about_few_failures(fit: Fit) -> Iterator[str]:
    """Point to the intervals that keep their level best."""
    if fit.facts.events < _FEW_FAILURES and fit.estimate.free and fit.cov_type == "nonrobust":
        yield (
            "With so few failures, Wald bounds on a life, such as B10, miss more often than they "
            "claim. Likelihood-ratio bounds do better: use get_prediction(...).conf_int("
            'method="profile"), or --profile.'
        )


def _heading(fit: Fit, title: str | None, yname: str | None) -> list[str]:
    family = fit.spec.family
    if title is None:
        kind = "regression" if fit.recipe.variables else "model"
        title = f"{family.title[0].upper()}{family.title[1:]} {kind} ({family.name})"
    return [str(title), fit.recipe.formula, *([] if yname is None else [f"Response: {yname}"])]


def _relabelled(
    fit: Fit, tables: list[pd.DataFrame], xname: Sequence[str] | None
) -> list[pd.DataFrame]:
    if xname is None:
        return tables
    if isinstance(xname, str) or len(xname) != fit.spec.size:
        raise ParameterError(f"`xname` must be a list with a label for each of {fit.spec.names}.")
    labels = dict(zip(fit.spec.names, xname, strict=True))
    return [table.rename(index=labels) for table in tables]


def summarise(
    fit: Fit,
    alpha: float,
    yname: str | None = None,
    xname: Sequence[str] | None = None,
    title: str | None = None,
    side: str = "two-sided",
) -> Summary:
    """Return the summary of a fit, with intervals of level 1 - alpha."""
    estimate = fit.estimate
    ends, own = parameters.conf_int(fit, alpha, side=side), parameters.is_coefficient(fit)
    params, bse = parameters.params(fit), parameters.errors(fit)
    low, high = tails(alpha, side)
    limits = {f"[{low:g}": ends[0], f"{high:g}]": ends[1]}
    tests = {
        "z": parameters.z_values(fit).map(lambda z: "" if np.isnan(z) else f"{z:.2f}"),
        "P>|z|": parameters.p_values(fit).map(p_value),
    }
    coefficients = pd.DataFrame({"coef": params, "std err": bse, **tests, **limits})[own]
    estimates = pd.DataFrame({"estimate": params, "se": bse, "low": ends[0], "high": ends[1]})
    shapes, usual = estimates[~own], []
    if not fit.recipe.variables:
        usual = [
            natural.natural_params(fit, None, alpha, side),
            natural.lives(fit, alpha, side=side),
        ]
        shapes = shapes.drop(usual[0].index.difference(_homonyms(fit)), errors="ignore")
    others = [_with_reasons(fit, table, list(limits)) for table in (shapes, *usual)]
    ratios, steps = _ratios(fit, estimates, list(limits))

    notes = verdict.problems(estimate)
    notes += [] if estimate.limit is None else [verdict.at_limit(estimate)]
    notes += verdict.remarks(estimate)
    notes += _about_the_model(fit)
    notes += [_STEPS] if (steps != 1).any() else []
    notes += _about_few_failures(fit)
    notes += _about_the_lives(fit, usual[1]) if usual else []
    if fit.cov_type != "nonrobust":
        kind = "robust to clustering" if fit.cov_type == "cluster" else "robust (sandwich)"
        notes.append(f"Standard errors are {kind}. The LR test, AIC and BIC are not.")
    elif fit.facts.has_fractional_weights:
        notes.append(
            "The weights are fractional, yet these standard errors take them for frequencies. For "
            "sampling weights pass robust=True (--robust)."
        )
    notes += filter(None, [fit.facts.event_note])
    tables = _relabelled(fit, [coefficients, ratios, *others], xname)
    labels = zip(tables[1].index, steps, strict=True)
    tables[1].index = pd.Index([x if step == 1 else f"{x}, per {step:g}" for x, step in labels])
    return Summary(_heading(fit, title, yname), _facts(fit), tables, notes)
