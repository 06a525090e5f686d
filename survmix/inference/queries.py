"""A request for predictions, which any working vector can answer."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import align, numbers
from ..data.observations import Covariates
from ..errors import DataError, ParameterError, check_choice, listing
from ..formula.recipe import Recipe
from ..likelihood.specification import Specification
from .quantities import KINDS, LOG, PLAIN, SURVIVAL, SYNONYMS, Condition, Kind, Scale, cumhaz


@dataclass(frozen=True)
class Query:
    """Quantities with points (times or probabilities) down and rows across.

    `linked` maps a working vector to them on `scale`. Intervals are clipped to `bounds`.
    """

    name: str
    linked: Callable[[np.ndarray], np.ndarray]
    scale: Scale
    rows: pd.Index
    points: pd.Index | None
    bounds: tuple[Any, Any] = (-np.inf, np.inf)

    def natural(self, linked: np.ndarray) -> np.ndarray:
        """Return the quantities from their interval scale."""
        with np.errstate(over="ignore"):
            return np.clip(self.scale.inverse(linked), *self.bounds)

    def __call__(self, working: np.ndarray) -> np.ndarray:
        """Return the quantities."""
        return self.natural(self.linked(working))

    def wide(self, values: np.ndarray) -> pd.Series | pd.DataFrame:
        """Label values: a Series on the rows, or points down and rows across."""
        if self.points is None:
            return pd.Series(values[0], index=self.rows, name=self.name)
        return pd.DataFrame(values, index=self.points, columns=self.rows)

    def tidy(self, columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
        """Return one line for each row and point, on the rows' index."""
        count = 1 if self.points is None else len(self.points)
        flat = {name: values.T.ravel() for name, values in columns.items()}
        if self.points is not None:
            flat = {self.points.name: np.tile(self.points, len(self.rows)), **flat}
        return pd.DataFrame(flat, index=self.rows.repeat(count))


def find_kind(kind: str) -> tuple[str, Kind]:
    """Return a kind's own name and its record."""
    name = SYNONYMS.get(kind, kind) if isinstance(kind, str) else kind
    check_choice("kind", name, KINDS)
    return name, KINDS[name]


def _read_points(values: Any, name: str, top: float) -> np.ndarray:
    column = pd.Series(values if pd.api.types.is_list_like(values) else [values])
    found = numbers(column, name, column.index)
    if not len(found) or not np.all(valid := (found >= 0) & (found <= top)):
        bad = listing(found[~valid].tolist()) if len(found) else "nothing"
        raise ParameterError(f"`{name}` holds {bad}; it takes values from 0 to {top:g}.")
    return found


def _points(name: str, kind: Kind, times: Any, q: Any) -> tuple[np.ndarray, pd.Index | None]:
    for role, argument, value in (("time", "times", times), ("q", "q", q)):
        if (value is None) == (kind.points == role):
            raise ParameterError(
                f"kind={name!r} {'needs' if value is None else 'takes no'} `{argument}`."
            )
    if kind.points is None:
        return np.zeros((1, 1)), None
    found = _read_points(times, "times", np.inf) if q is None else _read_points(q, "q", 1.0)
    return found[:, None], None if q is not None and not np.ndim(q) else pd.Index(
        found, name=kind.points
    )


def _condition(given: Any, conditional_after: Any, index: pd.Index) -> Condition:
    if given is not None and conditional_after is not None:
        raise ParameterError("Pass `given` or `conditional_after`, not both.")
    name, value = (
        ("given", given) if conditional_after is None else ("conditional_after", conditional_after)
    )
    if value is None:
        return Condition(np.zeros(len(index)))
    start = numbers(align(value, index, name), name, index)
    if np.any((start < 0) | (start == np.inf)):
        raise ParameterError(f"`{name}` is the time survived so far: finite, and at least 0.")
    return Condition(start, conditional_after is not None)


def row_query(
    spec: Specification,
    rows: tuple[Covariates, np.ndarray, pd.Index],
    kind: str,
    times: Any = None,
    q: Any = None,
    given: Any = None,
    conditional_after: Any = None,
) -> Query:
    """Ask for a quantity of each row. `rows` is what a `Recipe` returns."""
    covariates, complete, index = rows
    name, record = find_kind(kind)
    points, labels = _points(name, record, times, q)
    condition = _condition(given, conditional_after, index)
    known = ~np.isnan(condition.start)
    if not known.all():
        covariates, complete = covariates.take(known[complete]), complete & known
    condition = condition._replace(start=condition.start[complete])

    def linked(working: np.ndarray) -> np.ndarray:
        found = np.full((len(points), len(index)), np.nan)
        if complete.any():
            with np.errstate(all="ignore"):
                found[:, complete] = record.function(
                    spec.law(working, covariates), points, condition
                )
        return found

    return Query(
        name,
        linked,
        record.scale,
        index,
        labels,
        (-np.inf, points if record.is_below_points else np.inf),
    )


def average_query(
    spec: Specification,
    groups: list[tuple[Covariates, np.ndarray]],
    labels: pd.Index,
    kind: str,
    times: Any,
    contrast: str | None = None,
    given: float = 0.0,
) -> Query:
    """Ask for the weighted mean over each group's rows, or its contrast with the first group's."""
    name, record = find_kind(kind)
    check_choice("kind for an average", name, ("survival", "restricted_mean"))
    points, point_labels = _points(name, record, times, None)
    is_survival = name == "survival"

    def average(working: np.ndarray, covariates: Covariates, weights: np.ndarray) -> np.ndarray:
        law, share = spec.law(working, covariates), weights / weights.sum()
        condition = Condition(np.full(len(covariates), given))
        if not is_survival:
            return np.log(np.exp(record.function(law, points, condition)) @ share)
        spent = cumhaz(law, points, condition)
        failed = -np.expm1(-spent) @ share
        return np.log(-np.where(failed < 0.5, np.log1p(-failed), np.log(np.exp(-spent) @ share)))

    def linked(working: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            found = np.transpose([average(working, *group) for group in groups])
            if contrast is None:
                return found
            logs = -np.exp(found) if is_survival else found
            if contrast == "ratio":
                return np.where(logs[:, 1:] == logs[:, :1], 0.0, logs[:, 1:] - logs[:, :1])
            return np.exp(logs[:, 1:]) - np.exp(logs[:, :1])

    top = 1.0 if is_survival else points
    if contrast is None:
        return Query(
            name, linked, SURVIVAL if is_survival else LOG, labels, point_labels, (0.0, top)
        )
    check_choice("contrast", contrast, ("difference", "ratio"))
    if len(groups) < 2:
        raise ParameterError("A contrast needs two groups or more, as in at={'sex': [1, 2]}.")
    if contrast == "ratio":
        return Query(name, linked, LOG, labels[1:], point_labels)
    return Query(name, linked, PLAIN, labels[1:], point_labels, (-top, top))


def scenarios(
    recipe: Recipe, frame: pd.DataFrame, weights: np.ndarray, at: Mapping[str, Any] | None
) -> tuple[list[tuple[Covariates, np.ndarray]], pd.Index]:
    """Return a population's covariates with some columns set to each combination of values."""
    settings = {
        name: list(x) if pd.api.types.is_list_like(x) else [x] for name, x in (at or {}).items()
    }
    for name in settings:
        check_choice("covariate", name, recipe.variables)
    groups, combinations = [], list(product(*settings.values()))
    for values in combinations:
        changed = frame.copy()
        for name, value in zip(settings, values, strict=True):
            changed[name] = value
        covariates, complete, _ = recipe(changed)
        if not complete.all() or not len(complete):
            raise DataError(
                f"{np.sum(~complete)} of the {len(complete)} rows to average over have missing "
                "covariates. Drop or fill them first."
            )
        groups.append((covariates, weights))
    if not settings:
        return groups, pd.Index(["all"])
    labels = pd.MultiIndex.from_tuples(combinations, names=list(settings))
    return groups, labels if len(settings) > 1 else labels.get_level_values(0)
