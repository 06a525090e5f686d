"""The lists of models that `fit_families` tries."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..data.observations import LOCATION
from ..errors import ParameterError
from ..families.effects import EFFECTS
from ..families.family import FAMILIES, SPLINE_SCALES, Family, get_family
from ..families.records import Baseline
from ..formula.dataset import Dataset
from ..models.model import LAW_OPTIONS, split_options
from ..models.options import check_options, named_family
from .labels import describe

DEFAULT = (
    *("exponential", "weibull", "lognormal", "loglogistic", "moew", "hmw", "moapr"),
    *("gamma", "gengamma", "gompertz", "spline"),
)
#: The seven that health-technology assessors ask for.
STANDARD = ("exponential", "weibull", "gompertz", "lognormal", "loglogistic", "gamma", "gengamma")
#: What may differ between models of the same responses.
OWN_OPTIONS = ("family", *LAW_OPTIONS, "formula", "ancillary", "fixed", "start_params")

#: The keywords of `survmix.fit`, as a user gave them.
Keywords: TypeAlias = Mapping[str, Any]
OneModel: TypeAlias = str | Family | Baseline | Keywords
Families: TypeAlias = OneModel | Iterable[OneModel] | None


class Candidate(NamedTuple):
    """A model to try, with every option that applies to it."""

    label: str
    family: Family
    options: Keywords
    #: Whether the user named this very model, and not a list that holds it.
    is_named: bool = True


def sort_options(options: Keywords) -> tuple[Keywords, Keywords]:
    """Return the options that choose and describe the rows, and those that every model shares."""
    if {"family", "dist"} & set(options):
        raise ParameterError("Name the families once, in the argument that follows the data.")
    for_model, for_fit = split_options(options)
    for_rows = {name: x for name, x in for_model.items() if name not in OWN_OPTIONS}
    shared = {**for_model, **for_fit}
    return for_rows, {k: v for k, v in shared.items() if k not in for_rows and v is not None}


def candidate(model: OneModel, shared: Keywords) -> Candidate:
    """Read a family, or a dict of options. Its own options override the `shared` ones."""
    own: dict[str, Any] = dict(model) if isinstance(model, Mapping) else {"family": model}
    check_options("option of one model", own, (*OWN_OPTIONS, "label"))
    family = named_family(own.pop("family", None), own.pop("dist", None), "weibull")
    label = own.pop("label", None)
    options = {k: v for k, v in shared.items() if k != "knots" or family.is_spline} | own
    return Candidate(describe(family, own) if label is None else str(label), family, options)


def list_candidates(families: Families, dataset: Dataset, shared: Keywords) -> list[Candidate]:
    """Return the models that the argument `families` stands for, in order."""
    if families is None:
        return [candidate(name, shared)._replace(is_named=False) for name in DEFAULT]
    is_one = isinstance(families, str | Mapping) or not isinstance(families, Iterable)
    found = []
    for model in [families] if is_one else families:  # type: ignore[union-attr]
        if (models := _named_list(model, dataset)) is None:
            found.append(candidate(model, shared))  # type: ignore[arg-type]
            continue
        # What the user has chosen for every model is not varied.
        for each in ({k: v for k, v in x.items() if k not in shared} for x in models):
            found.append(candidate(each, shared)._replace(is_named=False))
    if not found:
        raise ParameterError("`families` is empty. Name some, or pass None, 'standard' or 'all'.")
    return found


def _named_list(name: object, dataset: Dataset) -> Iterable[Keywords] | None:
    match name.lower() if isinstance(name, str) else None:
        case "standard":
            return [{"family": x} for x in STANDARD]
        case "all":
            return _everything(dataset)
    return None


def _everything(dataset: Dataset) -> Iterator[Keywords]:
    names = list(dict.fromkeys([*DEFAULT, *FAMILIES]))
    yield from ({"family": name} for name in names)
    for name in names:
        if get_family(name).is_spline:
            for knots in (1, 2, 3):
                yield from ({"family": name, "knots": knots, "effects": x} for x in SPLINE_SCALES)
        elif len(dataset.recipe.columns[LOCATION].names) > 1:
            yield from ({"family": name, "effects": effects} for effects in EFFECTS)
    response = dataset.observations.response.recorded
    if np.any(~response.failed & (response.counts > 0)):
        yield from ({"family": name, "cure": True} for name in STANDARD)
