"""From a formula and data to checked observations."""

from __future__ import annotations

import inspect
from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import Table, align, common_index, numbers, plain, refuse
from ..data.observations import LOCATION, Covariates, Observations
from ..data.response import Given, Response, build_response
from ..errors import DataError, FormulaError, ParameterError, check_choice
from ..families.records import SIGMA
from .design import Design
from .expression import Expression
from .factors import Factor, refuse_stray_text
from .groups import Grouping, check_nested, check_units, share
from .names import Masked, quote, tokens
from .recipe import Recipe
from .terms import RightSide, read_frailty, read_left, read_right, split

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
    variables: dict[str, Any]
    response_name: str
    dropped: int
    event_note: str | None
    time_name: str = "Time"
    units: Grouping | None = None
    frailty: Grouping | None = None

    def rows(self) -> tuple[Covariates, np.ndarray, pd.Index]:
        """Return the training rows as a `Recipe` returns new ones."""
        return self.observations.covariates, np.ones(len(self.index), dtype=bool), self.index.copy()

    def clustered(self, groups: Any) -> Dataset:
        """Return the same data with a cluster for each row used."""
        codes = pd.factorize(align(groups, self.index, "groups"))[0]
        refuse(codes < 0, "groups", "a missing value", self.index, "Give every row a cluster.")
        for inner in filter(None, (self.units, self.frailty)):
            check_nested(inner, codes, "groups", self.index)
        return replace(self, observations=replace(self.observations, clusters=codes))

    def frame(self) -> pd.DataFrame:
        """Return a copy of the covariates of the rows used."""
        return pd.DataFrame(self.variables, index=self.index, copy=True)


def caller_scope(environment: Any = None) -> Mapping[str, Any]:
    """Return the variables of the nearest frame outside survmix, or of a frame that far above."""
    if isinstance(environment, Mapping):
        return environment
    if hasattr(environment, "namespace"):
        return environment.namespace
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] == "survmix":
        frame = frame.f_back
    for _ in range(environment or 0):
        frame = frame and frame.f_back
    return {} if frame is None else ChainMap(dict(frame.f_locals), frame.f_globals)


def read_formula(
    formula: str,
    data: Any,
    *,
    subset: Any = None,
    weights: Any = None,
    entry: Any = None,
    rtrunc: Any = None,
    cluster: Any = None,
    id: object = None,
    background: object = None,
    ancillary: Mapping[str, str] | None = None,
    missing: str = "drop",
    eval_env: Any = None,
) -> Dataset:
    """Evaluate a formula and its options on the data."""
    check_choice("value of `missing`", missing, ("drop", "raise"))
    table, scope = Table(data), caller_scope(eval_env)
    given, bound = table.names, {}

    def bind(text: str) -> Expression:
        if text not in bound:
            bound[text] = Expression.bind(text, table, scope)
        return bound[text]

    left, right = split(formula)
    kind, texts = read_left(left, given)
    roles = {role: bind(text) for role, text in texts.items()}
    options = dict(weights=weights, entry=entry, rtrunc=rtrunc, cluster=cluster)
    for role, value in dict(options, id=id, background=background).items():
        if value is not None and role in roles:
            raise FormulaError("The entry time is given twice: in Surv() and as `entry`.")
        if value is not None:
            roles[role] = bind(_as_text(value, role, table))
    taken = {name for expression in roles.values() for name in expression.columns}
    main = read_right(right, given, taken)
    sides = {LOCATION: main.terms, **_ancillary(ancillary, main, given, taken)}
    terms = {name: [tuple(map(bind, term)) for term in side] for name, side in sides.items()}
    offsets = [bind(text) for text in main.specials.get("offset", [])]
    for text in main.specials.get("cluster", []):
        if "cluster" in roles:
            raise FormulaError("A model takes one cluster(). Combine the columns into one.")
        roles["cluster"] = bind(text)
    shared = None
    for text in main.specials.get("frailty", []):
        if shared is not None:
            raise FormulaError("A model takes one frailty(). Combine the columns into one.")
        shared, roles["frailty"] = text, bind(read_frailty(text, given))

    covariate = [*(x for side in terms.values() for term in side for x in term), *offsets]
    wanted = _subset(subset, table, scope)
    values = {role: _evaluate_all(expression, table) for role, expression in roles.items()}
    gaps = {name: table.missing(name) for x in covariate for name in x.required}
    gaps |= _response_gaps(kind, roles, values, table)
    keep = _complete(gaps, wanted, missing, table.index)
    rows, index = (None, table.index) if keep.all() else (keep, table.index[keep])

    parts = {role: Given(roles[role].text, values[role]) for role in roles if role not in _GROUPS}
    response, note = build_response(kind, parts, keep, index)
    if "background" in parts:
        response = _with_background(response, parts["background"], keep, index)
    columns = {name: table.take(name, rows) for x in covariate for name in x.columns}
    designs, matrices = {}, {}
    for name, side in terms.items():
        is_strata = name == SIGMA.name and "strata" in main.specials
        designs[name], matrices[name] = Design.learn(side, columns, index, is_strata=is_strata)
    learnt = [Factor.learn(expression, columns, index) for expression in offsets]
    if any(factor.levels is not None or factor.width != 1 for factor, _, _ in learnt):
        raise FormulaError("offset() takes one numeric column.")
    offset = np.sum([found[:, 0] for _, found, _ in learnt], axis=0) if learnt else None
    clusters = pd.factorize(values["cluster"][keep])[0] if "cluster" in roles else None
    units = frailty = sharing = None
    if "id" in roles:
        units = Grouping.of(roles["id"].text, values["id"][keep])
        check_units(units, response, index)
    if shared is not None:
        frailty = Grouping.of(shared, values["frailty"][keep])
        if units is not None:
            check_nested(units, frailty.codes, shared, index)
        sharing = share(frailty, units, response, index)
    if clusters is not None:
        for inner in filter(None, (units, frailty)):
            check_nested(inner, clusters, roles["cluster"].text, index)

    # A column that is in the design matrix as it stands is not stored twice.
    own = {
        factor.expression.columns[0]: matrices[LOCATION][:, designs[LOCATION].terms[text][0]]
        for text, factor in designs[LOCATION].factors.items()
        if factor.expression.is_column and factor.levels is None and text in designs[LOCATION].terms
    }
    return Dataset(
        Observations(
            response, Covariates(matrices, offset), clusters, units and units.codes, sharing
        ),
        Recipe(formula, designs, [factor for factor, _, _ in learnt], shared, units and units.text),
        index.copy(),
        {
            name: own[name] if name in own else column.array.copy()
            for name, column in columns.items()
        },
        left,
        int(wanted.sum() - keep.sum()),
        note,
        _time_name(kind, roles["time"]),
        units,
        frailty,
    )


def _time_name(kind: str, time: Expression) -> str:
    """Return the name of the column that holds the lifetimes, if one does."""
    if kind.startswith("interval") or not time.is_column:
        return "Time"
    name = time.columns[0]
    return "Time" if kind == "counting" and name.casefold() in _ENDS else name


def _with_background(
    response: Response, given: Given, keep: np.ndarray, index: pd.Index
) -> Response:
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


def read_arrays(times: Any, event: Any, exog: Any, offset: Any, **options: Any) -> Dataset:
    """Treat separate vectors as columns. An intercept is added unless `exog` has one."""
    if np.ndim(event) == 2 and np.shape(event)[1] > 1:
        raise DataError("The second argument is the event indicator. Pass covariates as `exog=`.")
    if isinstance(times, str) or not np.ndim(times):
        raise DataError("`times` must be a vector of lifetimes. For a formula use from_formula().")
    if exog is None:
        exog = pd.DataFrame()
    elif not isinstance(exog, pd.Series | pd.DataFrame):
        array = np.asarray(exog).reshape(len(exog), -1)
        vectors = [column for column in array.T if not (column == 1).all()]
        exog = {f"x{j + 1}": column for j, column in enumerate(vectors)}
    elif isinstance(exog, pd.Series):
        exog = {exog.name or "x1": exog}
    columns = {str(name): x for name, x in exog.items() if not pd.Series(x).eq(1).all()}
    terms = [quote(name) for name in columns]

    def add(name: Any, values: Any) -> str:
        name = str(name)
        while name in columns:
            name += "_"
        columns[name] = values
        return quote(name)

    response = [add(getattr(times, "name", None) or "time", times)]
    if event is not None:
        response.append(add(getattr(event, "name", None) or "event", event))
    if offset is not None:
        terms.append(f"offset({add('offset', offset)})")
    index = common_index([times, *columns.values(), *options.values()])
    frame = pd.DataFrame({name: align(x, index, name) for name, x in columns.items()}, copy=False)
    formula = f"Surv({', '.join(response)}) ~ {' + '.join(terms) or 1}"
    dataset = read_formula(formula, frame.set_axis(index), eval_env={}, **options)
    return dataset if getattr(times, "name", None) else replace(dataset, time_name="Time")


def _as_text(value: Any, role: str, table: Table) -> str:
    """Return an option, which is a column, an expression or a vector, as an expression."""
    if isinstance(value, str):
        return quote(value) if value in table.names else value
    while role in table.names:
        role += "_"
    table.add(role, value)
    return role


def _ancillary(
    formulas: Mapping[str, str] | None, main: RightSide, known: list[str], taken: set[str]
) -> dict[str, list[tuple[str, ...]]]:
    if formulas is not None and not isinstance(formulas, Mapping):
        raise ParameterError("`ancillary` maps parameters to formulas: {'sigma': '~ sex'}.")
    found = {}
    for name, formula in (formulas or {}).items():
        side = read_right(split(formula)[1] if "~" in formula else formula, known, taken)
        if side.specials or () not in side.terms or name == LOCATION:
            raise FormulaError(
                f"The formula of {name!r} must be for a parameter other than the location, keep "
                "its intercept, and hold no offset(), cluster(), strata() or frailty()."
            )
        found[name] = side.terms
    if strata := main.specials.get("strata"):
        if SIGMA.name in found:
            raise FormulaError("strata() and an ancillary formula both model sigma. Use one.")
        found[SIGMA.name] = [(strata[0] if len(strata) == 1 else f"strata({', '.join(strata)})",)]
    return found


def _evaluate_all(expression: Expression, table: Table) -> pd.Series:
    """Evaluate on every row, missing or not."""
    if expression.is_column:
        return table[expression.columns[0]]
    columns = {name: table.take(name) for name in expression.columns}
    for name, column in columns.items():
        if expression.text != f"cluster({quote(name)})":
            refuse_stray_text(column, name, table.index)
    result = expression(columns, learn=True)
    result = result.data if hasattr(result, "contrast") else result
    return plain(align(result, pd.RangeIndex(len(table)), expression.text))


def _response_gaps(
    kind: str, roles: dict[str, Expression], values: dict[str, pd.Series], table: Table
) -> dict[str, np.ndarray]:
    """Return where the response is missing. A missing bound of an interval is an open end."""
    gaps: dict[str, np.ndarray] = {}
    for role, expression in roles.items():
        if role != "time2" and (role, kind) != ("time", "interval2"):
            gaps |= {name: table.missing(name) for name in expression.required}
            if not expression.is_column:
                explained = np.any([table.missing(name) for name in expression.columns], axis=0)
                undefined = values[role].isna().to_numpy()
                remedy = "Give the expression a value on every row."
                refuse(
                    undefined & ~explained,
                    expression.text,
                    "an undefined value",
                    table.index,
                    remedy,
                )
                gaps[expression.text] = undefined
    if kind == "interval2":
        both = (plain(values["time"]).isna() & plain(values["time2"]).isna()).to_numpy()
        gaps[f"{roles['time'].text} and {roles['time2'].text}"] = both
    return gaps


def _subset(subset: Any, table: Table, scope: Mapping[str, Any]) -> np.ndarray:
    """Return the rows chosen by a condition, a boolean vector or index labels."""
    if subset is None:
        return np.ones(len(table), dtype=bool)
    unknown = np.zeros(len(table), dtype=bool)
    if isinstance(subset, str):
        expression = Expression.bind(subset, table, scope)
        unknown = np.any([unknown, *(table.missing(name) for name in expression.required)], axis=0)
        chosen = _evaluate_all(expression, table)
    elif pd.api.types.infer_dtype(subset) == "boolean":
        chosen = plain(align(subset, table.index, "subset"))
    else:
        labels = pd.Index(subset)
        if labels.has_duplicates or not labels.isin(table.index).all():
            raise DataError(
                "`subset` must be boolean, a condition as text, or distinct labels of the index."
            )
        return table.index.isin(labels)
    if not chosen.dropna().isin([0, 1]).all():
        raise DataError(f"`subset` must be a condition, but {subset!r} is not true or false.")
    return (chosen == 1).to_numpy() & ~unknown


def _complete(
    gaps: Mapping[str, np.ndarray], wanted: np.ndarray, missing: str, index: pd.Index
) -> np.ndarray:
    keep = wanted.copy()
    for name, gap in gaps.items():
        if missing == "raise":
            remedy = "Fill them in, or pass missing='drop'."
            refuse(gap & wanted, name, "a missing value", index, remedy)
        keep &= ~gap
    if not keep.any():
        counts = [
            f"{name!r} is missing in {np.sum(gap & wanted)}"
            for name, gap in gaps.items()
            if (gap & wanted).any()
        ]
        raise DataError(
            f"No rows are left to fit. The data have {len(keep)}"
            + ("" if wanted.all() else f", `subset` keeps {wanted.sum()}")
            + "".join(f", {count}" for count in counts)
            + "."
        )
    return keep


def columns_used(formula: str, names: Sequence[str], **options: object) -> list[str]:
    """Return those of `names` that a formula and the options of `read_formula` use."""
    ancillary = options.pop("ancillary", None)
    formulas = [formula, *(ancillary.values() if isinstance(ancillary, Mapping) else ())]
    if any(token[0] == "." for text in formulas for token in tokens(text)):
        return list(names)
    given = (quote(x) if x in names else x for x in options.values() if isinstance(x, str))
    used = {x for text in (*formulas, *given) for x in Masked(text, names).columns.values()}
    return [name for name in names if name in used]
