"""From a formula and data to checked observations."""

from __future__ import annotations

import inspect
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..data.centre import mean_row
from ..data.columns import align, common_index, numbers, refuse
from ..data.observations import LOCATION, Covariates, Observations
from ..data.response import Given, Response, build_response
from ..errors import DataError, FormulaError, ParameterError, check_choice
from ..families.records import SIGMA
from ..numerics.arrays import ArrayLike, Mask
from . import roles
from .design import Design
from .expression import Expression, share_day_order
from .factors import Factor
from .groups import Grouping, check_nested, check_units, share
from .outline import Outline
from .recipe import Recipe
from .rows import Settled, add_gaps, settle, without
from .source import Source
from .tokens import quote

# Names that say which end of a row a time is, and not what it measures.
_ENDS = frozenset(["stop", "tstop", "end", "exit", "time2", "t1", "t2", "to"])
_GROUPS = ("cluster", "id", "frailty")


@dataclass(frozen=True)
class Dataset:
    """Observations with what is needed to describe them. It shares no memory with the caller.

    `variables` holds the covariates as given, for plots and averaged predictions. `time_name`
    labels a time axis. `units` and `frailty` hold the text and labels of `id` and ``frailty()``.
    """

    observations: Observations
    recipe: Recipe
    index: pd.Index
    variables: dict[str, ArrayLike]
    response_name: str
    dropped: int
    event_note: str | None
    time_name: str = "Time"
    units: Grouping | None = None
    frailty: Grouping | None = None
    #: Which of all the rows of the data were used.
    kept: Mask = field(kw_only=True)

    def rows(self) -> tuple[Covariates, Mask, pd.Index]:
        """Return the training rows as a `Recipe` returns new ones."""
        return self.observations.covariates, np.ones(len(self.index), dtype=bool), self.index.copy()

    def clustered(self, groups: ArrayLike) -> Dataset:
        """Return the same data with a cluster for each row used."""
        codes = pd.factorize(align(groups, self.index, "groups"))[0]
        refuse(codes < 0, "groups", "a missing value", self.index, "Give every row a cluster.")
        for inner in filter(None, (self.units, self.frailty)):
            check_nested(inner, codes, "groups", self.index)
        return replace(self, observations=replace(self.observations, clusters=codes))

    def frame(self) -> pd.DataFrame:
        """Return a copy of the covariates of the rows used."""
        return pd.DataFrame(self.variables, index=self.index, copy=True)


def caller_scope(environment: object = None) -> Mapping[str, object]:
    """Return the variables of the nearest frame outside survmix, or of a frame that far above."""
    namespace = getattr(environment, "namespace", environment)
    if not isinstance(namespace, int | None):
        return namespace  # type: ignore[return-value]  # patsy's is a mapping in all but name
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "survmix":
        frame = frame.f_back
    for _ in range(namespace or 0):
        frame = frame and frame.f_back
    return {} if frame is None else ChainMap(dict(frame.f_locals), frame.f_globals)


def read_formula(
    formula: str,
    data: object,
    *,
    subset: object = None,
    weights: object = None,
    entry: object = None,
    rtrunc: object = None,
    cluster: object = None,
    id: object = None,
    background: object = None,
    ancillary: Mapping[str, str] | None = None,
    missing: str = "drop",
    dayfirst: bool | None = None,
    eval_env: object = None,
) -> Dataset:
    """Evaluate a formula and its options on the data."""
    check_choice("value of `missing`", missing, ("drop", "raise"))
    if not isinstance(dayfirst, bool | None):
        raise ParameterError(f"dayfirst is {dayfirst!r}; it must be True, False or None.")
    source, scope = Source(data), caller_scope(eval_env)
    names = dict(source.names)
    given = dict(
        weights=weights, entry=entry, rtrunc=rtrunc, cluster=cluster, id=id, background=background
    )
    options = {role: roles.as_text(x, role, source) for role, x in given.items() if x is not None}
    outline = Outline.read(formula, names, options, ancillary)

    def bind(text: str) -> Expression:
        return Expression.bind(text, source, scope, dayfirst)

    parts = {role: bind(text) for role, text in outline.roles.items()}
    covariates = [bind(text) for text in outline.covariates]
    if dayfirst is None:
        dayfirst = share_day_order([*parts.values(), *covariates], source)
    wanted = roles.read_subset(subset, source, bind)
    values, settled = _choose_rows(outline.kind, parts, covariates, source, wanted, missing)
    keep, index = settled.keep, source.index(settled.rows)
    named = {role: Given(parts[role].text, values[role]) for role in parts}

    timed = {role: part for role, part in named.items() if role not in _GROUPS}
    response, note = build_response(outline.kind, timed, keep, index)
    if "background" in named:
        response = _with_background(response, named["background"], keep, index)
    recipe, matrices = learn_recipe(formula, outline, covariates, source, settled, response)
    dataset = Dataset(
        Observations(response, matrices),
        recipe,
        index.copy(),
        variables_used(recipe, matrices, source, settled),
        outline.left,
        int(np.count_nonzero(wanted)) - len(index),
        note,
        _time_name(outline.kind, parts["time"]),
        kept=keep,
    )
    return with_groups(dataset, named, keep) if named.keys() & _GROUPS else dataset


def _choose_rows(
    kind: str,
    parts: Mapping[str, Expression],
    covariates: list[Expression],
    source: Source,
    wanted: Mask,
    missing: str,
) -> tuple[dict[str, pd.Series], Settled]:
    """Return each role's values on all rows, and the covariates on the rows that can be used."""
    values, by_role = roles.evaluate_roles(kind, parts, source, wanted)
    gaps = roles.merged(by_role)
    settled = settle(covariates, source, without(wanted, gaps.values()), learn=True)
    add_gaps(gaps, settled.gaps)
    roles.check_rows(gaps, wanted, settled.keep, missing, source.index(None))
    if "event" in parts:
        blank = by_role.pop("event")
        if gaps:
            others = (*roles.merged(by_role).values(), *settled.gaps.values())
            roles.warn_of_blank_events(parts, blank, without(wanted, others))
        roles.warn_of_censoring_flag(parts["event"], values["event"])
    return values, settled


def learn_recipe(
    formula: str,
    outline: Outline,
    covariates: list[Expression],
    source: Source,
    settled: Settled,
    response: Response,
) -> tuple[Recipe, Covariates]:
    """Return how the covariates are coded, and their matrices on the rows used."""
    index = source.index(settled.rows)
    factors, values, contrasts = {}, {}, {}
    for x in covariates:
        outcome = settled.outcomes[x.text]
        factors[x.text], values[x.text] = Factor.learn(x, outcome, source, settled.rows, index)
        contrasts[x.text] = outcome.vector.contrast
    designs, matrices = {}, {}
    for name, terms in outline.sides.items():
        is_strata = name == SIGMA.name and outline.has_strata
        designs[name], matrices[name] = Design.learn(
            terms, factors, values, contrasts, len(index), is_strata=is_strata
        )
    offsets = [factors[text] for text in outline.offsets]
    if any(factor.levels is not None or factor.width != 1 for factor in offsets):
        raise FormulaError("offset() takes one numeric column.")
    offset = np.sum([values[x][:, 0] for x in outline.offsets], axis=0) if offsets else None
    texts = (outline.roles.get(role) for role in ("id", "weights", "entry"))
    recipe = Recipe(formula, designs, offsets, outline.frailty, *texts)
    location = recipe.designs[LOCATION].columns
    is_grouped = response.weights is not None or response.entry is not None
    if is_grouped and location.has_intercept and response.counts.any():
        location.centre[1:] = mean_row(matrices[LOCATION][:, 1:], response)
    return recipe, Covariates(matrices, offset)


def variables_used(
    recipe: Recipe, covariates: Covariates, source: Source, settled: Settled
) -> dict[str, ArrayLike]:
    """Return the columns used. One that the design matrix holds as it is is not stored twice."""
    design, own = recipe.designs[LOCATION], {}
    for text, columns in design.terms.items():
        factor = design.factors.get(text)
        if factor and factor.expression.is_column and factor.levels is None:
            own[factor.expression.columns[0]] = covariates.matrices[LOCATION][:, columns[0]]
    return {
        name: own[name] if name in own else source[name].take(settled.rows).series().array.copy()
        for name in recipe.variables
    }


def with_groups(dataset: Dataset, named: Mapping[str, Given], keep: Mask) -> Dataset:
    """Add the units, the groups that share a frailty and the clusters, each inside the next."""
    response, index = dataset.observations.response, dataset.index
    units = frailty = sharing = clusters = None
    if "id" in named:
        units = Grouping.of(named["id"].name, named["id"].values[keep])
        check_units(units, response, index)
    if (term := dataset.recipe.frailty) is not None:
        frailty = Grouping.of(term, named["frailty"].values[keep])
        if units is not None:
            check_nested(units, frailty.codes, term, index)
        sharing = share(frailty, units, response, index)
    if "cluster" in named:
        clusters = pd.factorize(named["cluster"].values[keep])[0]
        for inner in filter(None, (units, frailty)):
            check_nested(inner, clusters, named["cluster"].name, index)
    codes = None if units is None else units.codes
    observations = replace(dataset.observations, clusters=clusters, units=codes, sharing=sharing)
    return replace(dataset, observations=observations, units=units, frailty=frailty)


def _time_name(kind: str, time: Expression) -> str:
    """Return the name of the column that holds the lifetimes, if one does."""
    if kind.startswith("interval") or not time.is_column:
        return "Time"
    name = time.columns[0]
    return "Time" if kind == "counting" and name.casefold() in _ENDS else name


def _with_background(response: Response, given: Given, keep: Mask, index: pd.Index) -> Response:
    """Add each row's expected hazard from other causes."""
    if not response.is_right_censored:
        raise DataError(
            "`background` takes exact and right-censored times, with or without delayed entry: a "
            "rate at exit says too little under left or interval censoring or right truncation."
        )
    rates = np.array(numbers(given.values[keep], given.name, index))
    remedy = "A background rate is a hazard per unit of time: finite, and zero or more."
    refuse(
        (rates < 0) | np.isinf(rates),
        given.name,
        "a negative or infinite rate",
        index,
        remedy,
        rates,
    )
    return replace(response, background=rates)


def read_arrays(
    times: object, event: ArrayLike | None, exog: object, offset: object, **options: Any
) -> Dataset:
    """Treat separate vectors as columns. An intercept is added unless `exog` has one."""
    if event is not None and len(shape := np.shape(event)) == 2 and shape[1] > 1:
        raise DataError("The second argument is the event indicator. Pass covariates as `exog=`.")
    if not pd.api.types.is_list_like(times) or getattr(times, "ndim", 1) == 0:
        raise DataError("`times` must be a vector of lifetimes. For a formula use from_formula().")
    columns = _named_columns(exog)
    terms = [quote(name) for name in columns]
    index = common_index([times, *columns.values(), event, offset, *options.values()])

    def add(label: object, values: object) -> str:
        name = str(label)
        while name in columns:
            name += "_"
        columns[name] = values
        return quote(name)

    response = [add(getattr(times, "name", None) or "time", times)]
    if event is not None:
        response.append(add(getattr(event, "name", None) or "event", event))
    if offset is not None:
        terms.append(f"offset({add('offset', offset)})")
    data = {name: align(x, index, name) for name, x in columns.items()}
    for column in data.values():
        column.index = index
    formula = f"Surv({', '.join(response)}) ~ {' + '.join(terms) or 1}"
    dataset = read_formula(formula, data, eval_env={}, **options)
    return dataset if getattr(times, "name", None) else replace(dataset, time_name="Time")


def _named_columns(exog: Any) -> dict[str, object]:
    """Return the columns of covariates in any form, without a column of ones."""
    if exog is None:
        return {}
    if hasattr(exog, "get_columns"):
        exog = {column.name: column for column in exog.get_columns()}
    elif hasattr(exog, "name") and hasattr(exog, "to_list") and not isinstance(exog, pd.DataFrame):
        exog = {exog.name or "x1": exog}
    elif not isinstance(exog, pd.DataFrame | Mapping):
        vectors = (x for x in np.asarray(exog).reshape(len(exog), -1).T if not (x == 1).all())
        return {f"x{j + 1}": column for j, column in enumerate(vectors)}
    ones = (align(x, common_index([x]), str(name)).eq(1).all() for name, x in exog.items())
    return {
        str(name): x for (name, x), is_one in zip(exog.items(), ones, strict=True) if not is_one
    }
