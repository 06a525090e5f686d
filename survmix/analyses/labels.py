"""The names by which fits go in a table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ..data.observations import INTERCEPT
from ..families.cure import CURE
from ..families.family import Family
from ..formula.recipe import Recipe
from ..likelihood.knots import DEFAULT_KNOTS
from ..results.results import Results
from .causes.fits import CompetingFits


def describe(family: Family, options: Mapping[str, object]) -> str:
    """Return a family's name, with the options that change its law in brackets."""
    usual = (family.origin or family).options.effects
    effects, knots = options.get("effects") or family.options.effects, options.get("knots")
    knots = DEFAULT_KNOTS if knots is None else knots
    parts = [] if effects == usual else [str(effects)]
    if family.is_spline and (parts or not np.array_equal(np.asarray(knots), DEFAULT_KNOTS)):
        parts = [_knots(knots), str(effects)]
    if cure := options.get("cure"):
        kind = "nonmixture cure" if options.get("cure_type") == "nonmixture" else "cure"
        parts.append(f"{kind} {cure}" if isinstance(cure, str) else kind)
    for option, sign in (("ancillary", " "), ("fixed", " = ")):
        if isinstance(given := options.get(option), Mapping):
            parts += [f"{name}{sign}{_text(value)}" for name, value in given.items()]
    if formula := options.get("formula"):
        parts.append(f"~ {str(formula).partition('~')[2].strip()}")
    return f"{family.name} ({', '.join(parts)})" if parts else family.name


def _text(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _knots(knots: object) -> str:
    if np.ndim(given := np.asarray(knots)):
        return f"knots at {' '.join(map(_text, given.ravel().tolist()))}"
    return f"{knots} knot{'' if knots == 1 else 's'}"


def cure_formula(recipe: Recipe) -> str | None:
    """Return the formula of the cured share, if it has covariates."""
    design = recipe.designs.get(CURE.name)
    terms = " + ".join(x for x in (design.terms if design else ()) if x != INTERCEPT)
    return f"~ {terms}" if terms else None


def describe_fit(fit: Results) -> str:
    """Return the name that `describe` gives the model of a fit."""
    family = fit.record.spec.family
    knots, cure = family.options.knots, family.options.cure
    cured = cure_formula(fit.record.recipe) or bool(cure)
    options = {"knots": knots and len(knots) - 2, "cure": cured, "cure_type": cure}
    return describe(family, {**options, "fixed": fit.record.estimate.fixed})


def numbered(names: Sequence[str]) -> list[str]:
    """Return names with a number after each that is repeated."""
    return [
        f"{name} ({names[: i + 1].count(name)})" if names.count(name) > 1 else name
        for i, name in enumerate(names)
    ]


def labelled(fits: Sequence[object]) -> tuple[list[object], list[str]]:
    """Return fits given one by one, as a list or as a dict, with a distinct label for each."""
    if len(fits) == 1 and isinstance(fits[0], Mapping) and not isinstance(fits[0], CompetingFits):
        return list(fits[0].values()), list(fits[0])
    listed = list(fits[0] if len(fits) == 1 and isinstance(fits[0], list | tuple) else fits)
    own = [fit if isinstance(fit, Results | CompetingFits) else None for fit in listed]
    names = [
        type(fit).__name__ if x is None else x.family for fit, x in zip(listed, own, strict=True)
    ]
    names = [
        describe_fit(fit)
        if isinstance(fit, Results)
        and (names.count(name) > 1 or CURE.name in fit.record.spec.slices)
        else name
        for name, fit in zip(names, listed, strict=True)
    ]
    names = [
        f"{name}: {fit.formula}" if names.count(name) > 1 and fit is not None else name
        for name, fit in zip(names, own, strict=True)
    ]
    return listed, numbered(names)
