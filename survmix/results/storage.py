"""The saved form of a model: versioned JSON without training rows or code."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import asdict

import numpy as np

from ..errors import DataError
from ..families.family import SPLINE_SCALES, Family, Options, get_family, make_family
from ..files import write_atomically
from ..formula.encoding import decode, encode
from ..formula.recipe import Recipe
from ..inference.facts import Facts
from ..inference.fit import Fit, Kept
from ..likelihood.estimate import Candidate, Estimate
from ..likelihood.specification import Specification
from ..numerics.newton import Status
from .saved_checks import check_loaded
from .saved_format import FORMAT, VERSION, Damage, Document, checked, parse, reporting_damage


def write(fit: Fit, path: str | os.PathLike) -> None:
    """Write a fit."""
    write_document(document_of(fit), path)


def write_document(document: Document, path: str | os.PathLike) -> None:
    """Write strict JSON, atomically."""
    write_atomically(path, json.dumps(document, allow_nan=False, indent=1).encode() + b"\n")


def document_of(fit: Fit) -> Document:
    """Return the saved form of a fit."""
    estimate, family = fit.estimate, fit.spec.family
    return {
        "format": FORMAT,
        "version": VERSION,
        "family": {
            "name": family.name,
            "generator": family.generator.name,
            "baseline": family.baseline.name,
            "is_built_in": family.is_built_in,
            "options": family.options._asdict(),
        },
        "as_paper": fit.spec.as_paper,
        "recipe": fit.recipe.to_json(),
        "working": encode(estimate.working),
        "root": encode(estimate.root),
        "llf": estimate.llf,
        "limit": fit.limit,
        "status": estimate.status.name,
        "fixed": encode(estimate.fixed),
        "infinite": encode(estimate.infinite),
        "optima": [encode(candidate._asdict()) for candidate in estimate.candidates],
        "is_restrained": estimate.is_restrained,
        "pending": estimate.pending,
        "cov_type": fit.cov_type,
        "facts": asdict(fit.facts),
        "llnull": encode(fit.llnull),
        "concordance": encode(fit.concordance),
        "fingerprint": fit.fingerprint,
    }


def read(
    path: str | os.PathLike, functions: Mapping[str, Callable] | None, family: Family | None
) -> Fit:
    """Read the record of a fit."""
    return restore(parse(path), path, functions, family)


def restore(
    document: Document,
    path: str | os.PathLike,
    functions: Mapping[str, Callable] | None,
    family: Family | None,
) -> Fit:
    """Return the record of a fit from its unchecked document, which came from `path`."""
    document = checked(document, path)
    with reporting_damage(path):
        fit = _rebuild(document, functions or {}, family)
        check_loaded(fit)
    return fit


def _family(saved: Document, given: Family | None) -> Family:
    family = _plain_family(saved, given)
    options = Options(**saved["options"])
    knots = None if options.knots is None else tuple(options.knots)
    if family.is_spline != (knots is not None):
        raise Damage("a spline has knots, and no other family has")
    if family.is_spline and options.effects not in SPLINE_SCALES:
        raise Damage("a spline cannot have those effects")
    return family.with_options(options._replace(knots=knots))


def _plain_family(saved: Document, given: Family | None) -> Family:
    if saved["options"]["knots"]:
        return get_family(saved["name"])
    if saved["is_built_in"]:
        return make_family(saved["generator"], saved["baseline"], saved["name"])
    found = None if given is None else get_family(given)
    if found is None or (found.generator.name, found.baseline.name) != (
        saved["generator"],
        saved["baseline"],
    ):
        raise DataError(
            f"The model needs your own baseline {saved['baseline']!r} under the generator "
            f"{saved['generator']!r}. Pass it: survmix.load(path, family=...)."
        )
    return found


def _rebuild(document: Document, functions: Mapping[str, Callable], given: Family | None) -> Fit:
    family, recipe = (
        _family(document["family"], given),
        Recipe.from_json(document["recipe"], functions),
    )
    spec = Specification(family, recipe.columns, document["as_paper"])
    working = np.asarray(decode(document["working"]), dtype=float).reshape(spec.size)
    estimate = Estimate(
        spec,
        working,
        np.asarray(decode(document["root"]), dtype=float).reshape(spec.size, spec.size),
        float(document["llf"]),
        spec.limit_index(document["limit"], working),
        Status[document["status"]],
        decode(document["fixed"]),
        decode(document["infinite"]),
        [Candidate(**decode(candidate)) for candidate in document["optima"]],
        document["is_restrained"],
        document["pending"],
    )
    kept = Kept(
        Facts(**document["facts"]),
        decode(document["llnull"]),
        decode(document["concordance"]),
        document["fingerprint"],
    )
    cov_type = document["cov_type"]
    model_based = estimate if cov_type == "nonrobust" else None
    return Fit(estimate, model_based, recipe, None, cov_type, kept)
