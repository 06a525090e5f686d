"""The units of a fleet: their ages, counts and covariates, read as the training rows were."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd

from ..data.observations import Observations
from ..errors import DataError, listing, warn
from .dataset import caller_scope, read_formula
from .expression import Expression
from .recipe import Recipe
from .roles import as_text
from .source import Source
from .syntax import parse
from .terms import columns_in, read_frailty, read_left, split
from .tokens import tokenize


def _columns(text: str, names: Collection[str]) -> list[str]:
    """Return the columns that a text uses, with any quoted ones that the data lack."""
    quoted = (token.name for token in tokenize(text) if token.kind == "quoted")
    return columns_in(text, {*names, *quoted})


def _inherited(recipe: Recipe, names: Collection[str], wants_history: bool) -> dict[str, str]:
    """Return the fit's expression for each role that the fleet has the columns for.

    The fleet's history is a whole response, under the key "left". It can do without entry times.
    """

    def has(text: str) -> bool:
        return bool(wanted := _columns(text, names)) and all(name in names for name in wanted)

    left = split(recipe.formula)[0]
    kind, response = read_left(left, {*names, *_columns(left, names)})
    if kind == "counting" and "event" in response and not has(response["entry"]):
        del response["entry"]
        left = f"Surv({response['time']}, {response['event']})"
    texts = {"time": response["time"], "weights": recipe.weights}
    if term := recipe.frailty:
        texts["frailty"] = read_frailty(term, {*names, *_columns(term, names)})
    if wants_history and len(response) > 1 and all(map(has, response.values())):
        texts |= {"left": left, "id": recipe.id}
        texts |= {} if "entry" in response else {"entry": recipe.entry}
    elif wants_history and "event" in response and has(response["event"]) and has(response["time"]):
        raise DataError(
            f"The fleet has the event column of {left!r}, but not all of its times. Add them, or "
            "pass only the running units, with `age=`."
        )
    return {role: text for role, text in texts.items() if text and has(text)}


def _check_plain(texts: dict[str, str], source: Source) -> None:
    """Refuse anything but arithmetic, which is all that the formula of a saved model may run."""
    others = dict(texts)
    response = read_left(others.pop("left"), source.names)[1] if "left" in others else {}
    for text in (*response.values(), *others.values()):
        # It is not bound, since that would give it Python's own functions.
        Expression(text, parse(text, source.names)).check_plain()


def read_fleet(
    recipe: Recipe, data: object, age: object, weights: object, is_loaded: bool
) -> Observations:
    """Return the rows of a fleet.

    Without an `age`, the formula's response gives the ages and, if its event is in the data too,
    says which units have failed already. The fit's own options apply where their columns are.
    """
    source, (covariates, complete, _) = Source(data), recipe(data)
    texts = _inherited(recipe, source.names, wants_history=age is None)
    given = {role: x for role, x in (("time", age), ("weights", weights)) if x is not None}
    if is_loaded:
        _check_plain({role: x for role, x in texts.items() if role not in given}, source)
    for role, value in given.items():
        vector = np.full(len(source), value) if isinstance(value, Real) else value
        texts[role] = as_text(vector, "age" if role == "time" else role, source)
    if "time" not in texts:
        raise DataError(
            f"The fleet needs each unit's age. Give it the time column of {recipe.formula!r}, or "
            "pass `age=` as a column, a vector or a number (0 for new units). Its columns are "
            f"{listing(source.names, 10)}."
        )
    if "left" not in texts:
        texts["left"] = f"Surv({texts['time']}, {as_text(np.zeros(len(source)), 'event', source)})"

    used = {name for text in texts.values() for name in columns_in(text, source.names)}
    dataset = read_formula(
        f"{texts['left']} ~ {recipe.frailty if 'frailty' in texts else 1}",
        pd.DataFrame({name: source.table[name].array for name in used}, index=source.index(None)),
        subset=complete,
        weights=texts.get("weights"),
        entry=texts.get("entry"),
        id=texts.get("id"),
        eval_env={} if is_loaded else caller_scope(),
    )
    if dropped := np.count_nonzero(~dataset.kept):
        warn(f"Left out {dropped} of the fleet's {len(source)} rows, which have missing values.")
    return replace(dataset.observations, covariates=covariates.take(dataset.kept[complete]))
