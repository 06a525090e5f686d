"""The response and the options of a formula, evaluated on every row."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from ..data.columns import align, not_a_duration, plain, refuse
from ..data.intervals import open_bounds
from ..errors import DataError, FormulaError, warn
from ..numerics.arrays import Mask
from .expression import Expression
from .rows import Gaps, add_gaps, explain, without
from .source import Source
from .tokens import quote, words
from .values import LOGICAL, Vector

# In such a column 1 often marks the rows without an event. CNSR is the name in CDISC's data sets.
_SAYS_CENSORED = re.compile(r"(?<![a-z])(?:[lr]?cens|cnsr|susp(?:en|$)|survived|alive)")
_DENIES = re.compile(r"(?<![a-z])(?:un|non|not?)(?![a-z])")
_TIMES = words("time time2 entry rtrunc")
_FLAGS = words("0 1 0.0 1.0 true false yes no y n")


def as_text(value: object, role: str, source: Source) -> str:
    """Return an option, which is a column, an expression or a vector, as an expression."""
    if isinstance(value, str):
        return quote(value) if value in source.names else value
    while role in source.names:
        role += "_"
    source.add(role, value)
    return role


def evaluate(
    expression: Expression, source: Source, wanted: Mask, *, is_bound: bool = False
) -> tuple[pd.Series, Gaps]:
    """Return a value for every row, and where it is missing."""
    if expression.is_column:
        name = expression.columns[0]
        return source.table[name], {name: source.table.missing(name)}
    outcome = expression.learn(source, None)
    vector = outcome.vector
    if vector.values.ndim == 2:
        if vector.values.shape[1] != 1:
            raise FormulaError(f"{expression.text!r} must give one column.")
        vector = Vector(vector.kind, vector.values[:, 0])
    gaps = explain(expression, outcome, source, wanted, None)
    # The user's own function may leave a bound open by giving NaN.
    if not (is_bound and outcome.is_opaque):
        undefined = without(vector.missing & wanted, gaps.values())
        remedy = "Give the expression a value on every row."
        refuse(undefined, expression.text, "an undefined value", source.index(None), remedy)
    is_logical = vector.kind == LOGICAL
    return pd.Series(vector.values == 1, copy=False) if is_logical else vector.series(), gaps


def evaluate_roles(
    kind: str, roles: Mapping[str, Expression], source: Source, wanted: Mask
) -> tuple[dict[str, pd.Series], dict[str, Gaps]]:
    """Return the values and gaps of each role. A missing bound of an interval is an open end."""
    bounds = ("time", "time2") if kind.startswith("interval") else ()
    values, gaps = {}, {}
    for role, expression in roles.items():
        if role in _TIMES and expression.is_column and source.text_dates(expression.columns):
            raise not_a_duration(expression.text)
        values[role], gaps[role] = evaluate(expression, source, wanted, is_bound=role in bounds)
    if bounds:
        lower, upper = (plain(open_bounds(values[role])).isna().to_numpy() for role in bounds)
        both = " and ".join(roles[role].text for role in bounds)
        gaps["time"], gaps["time2"] = {both: lower & upper}, {}
    return values, gaps


def merged(gaps: Mapping[str, Gaps]) -> Gaps:
    """Return the gaps of several roles together."""
    found: Gaps = {}
    for more in gaps.values():
        add_gaps(found, more)
    return found


def warn_of_blank_events(roles: Mapping[str, Expression], gaps: Gaps, usable: Mask) -> None:
    """Warn if rows that are otherwise usable lack the event: they are usually the survivors."""
    count = np.count_nonzero(usable & ~without(usable, gaps.values()))
    if not count:
        return
    tree = roles["event"].tree
    name, value = quote(roles["event"].columns[0]), "VALUE"
    # Only a value that the user has named as the event is repeated.
    if tree.kind == "chain" and [x.label for x in tree.children[1:]] == ["=="]:
        name, value = tree.children[0].text, tree.children[1].children[0].text
    rows = "1 row that has" if count == 1 else f"{count} rows that have"
    warn(
        f"Dropped {rows} a time but no value for the event {roles['event'].text!r}. If a blank "
        f"means that there was no event, write Surv({roles['time'].text}, {name} %in% c({value})), "
        "which counts such rows as censored."
    )


def warn_of_censoring_flag(event: Expression, values: pd.Series) -> None:
    """Warn if a bare flag is named as if it marked the rows without an event."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", event.columns[0]).casefold()
    if not event.is_column or not _SAYS_CENSORED.search(spaced) or _DENIES.search(spaced):
        return
    if {str(x).strip().casefold() for x in values.dropna().unique()} <= _FLAGS:
        warn(
            f"{event.text!r} is named as if it marked the censored rows, but 1, true and yes are "
            f"read as an event. Say which is the event: {event.text} == 0 or {event.text} == 1, or "
            "the word in quotes."
        )


def read_subset(subset: object, source: Source, bind: Callable[[str], Expression]) -> Mask:
    """Return the rows chosen by a condition, a boolean vector or index labels."""
    everything, index = np.ones(len(source), dtype=bool), source.index(None)
    if subset is None:
        return everything
    if type(subset).__module__.startswith("polars") and hasattr(subset, "to_list"):
        subset = subset.to_list()
    usage = DataError(
        "`subset` must be boolean, a condition as text, or distinct labels of the index."
    )
    if isinstance(subset, str):
        # As in R, a row on which the condition has no value is left out, whatever the cause.
        expression = bind(as_text(subset, "subset", source))
        chosen = expression.learn(source, None).vector.series()
    elif not pd.api.types.is_list_like(subset):
        raise usage
    elif pd.api.types.infer_dtype(subset) == "boolean":
        chosen = plain(align(subset, index, "subset"))
    else:
        labels = pd.Index(subset)
        if labels.has_duplicates or not labels.isin(index).all():
            raise usage
        return np.asarray(index.isin(labels))
    if chosen.dtype != bool and not chosen.dropna().isin([0, 1]).all():
        raise DataError(f"`subset` must be a condition, but {subset!r} is not true or false.")
    return np.asarray(chosen == 1)


def check_rows(gaps: Gaps, wanted: Mask, keep: Mask, missing: str, index: pd.Index) -> None:
    """Refuse missing values if asked to, and data of which no row is left."""
    if missing == "raise":
        for name, gap in gaps.items():
            remedy = "Fill them in, or pass missing='drop'."
            refuse(gap & wanted, name, "a missing value", index, remedy)
    if not keep.any():
        counts = ((name, np.sum(gap & wanted)) for name, gap in gaps.items())
        raise DataError(
            f"No rows are left to fit. The data have {len(keep)}"
            + ("" if wanted.all() else f", `subset` keeps {wanted.sum()}")
            + "".join(f", {name!r} is missing in {count}" for name, count in counts if count)
            + "."
        )
