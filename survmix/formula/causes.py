"""A response whose event says which of several causes ended the life."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import pandas as pd

from ..data.events import means_censored, spelling
from ..errors import DataError, FormulaError, ParameterError, listing, suggest, warn
from .dataset import caller_scope
from .expression import Expression
from .source import Source
from .terms import read_left, split
from .values import Level, native


class Causes(NamedTuple):
    """The values of the event that are causes and that are not, and the texts in ``Surv()``."""

    labels: list[Level]
    censored: list[Level]
    times: list[str]
    event: str

    def response(self, label: Level) -> str:
        """Return the response in which one cause is the event, and everything else censors."""
        # Unlike ==, this is false where the event is blank.
        return f"Surv({', '.join(self.times)}, {self.event} %in% c({label!r}))"


def one_or_more(labels: object) -> list[Hashable]:
    """Return an argument that is None, one label or several as a list."""
    if isinstance(labels, Iterable) and not isinstance(labels, str):
        return list(labels)
    return [] if labels is None else [labels]


def find_label(key: Hashable, labels: Iterable[Level], what: str = "cause") -> Level:
    """Return the label that a key names: itself, or else one that is spelt alike, as 1 and "1"."""
    labels = list(labels)
    alike = [x for x in labels if x == key] or [x for x in labels if spelling(x) == spelling(key)]
    if len(alike) != 1:
        raise ParameterError(f"Unknown {what} {key!r}. {suggest(key, labels)}")
    return alike[0]


def read_causes(formula: str, data: object, censored: object, eval_env: object = None) -> Causes:
    """Find the causes in a formula's event. `censored` holds further values that are none."""
    source, left = Source(data), split(formula)[0]
    kind, roles = read_left(left, source.names)
    if "event" not in roles or kind not in ("right", "counting"):
        raise FormulaError(
            f"{left!r} names no causes. Write Surv(time, cause) or Surv(start, stop, cause). Under "
            "left or interval censoring the causes cannot be fitted one at a time."
        )
    event = Expression.bind(roles["event"], source, caller_scope(eval_env), None)
    values = _distinct(event.learn(source, None).vector.series())
    named = (x for x in one_or_more(censored) if not means_censored(x, values))
    more = [find_label(x, values, "value in `censored`") for x in named]
    others = [x for x in values if x in more or means_censored(x, values)]
    labels = [x for x in values if x not in others]
    if not labels:
        raise DataError(f"No unit has failed: {event.text!r} holds only {listing(values)}.")
    _warn_of_doubtful(labels, bool(others), event.text)
    times = [roles[role] for role in ("entry", "time") if role in roles]
    return Causes(labels, others, times, event.text if event.is_column else f"({event.text})")


def _distinct(column: pd.Series) -> list[Level]:
    """Return the values that occur, in the order of a factor's levels or else sorted."""
    values = [native(x) for x in pd.factorize(column, sort=True)[1]]
    return [int(x) if isinstance(x, float) and x.is_integer() else x for x in values]


def _warn_of_doubtful(labels: list[Level], has_censored: bool, name: str) -> None:
    words = [spelling(label) for label in labels]
    if twins := [x for x, word in zip(labels, words, strict=True) if words.count(word) > 1]:
        warn(
            f"{name!r} holds {listing(twins)}, which differ only in case or spacing and are fitted "
            "as separate causes. If they are one, spell them alike."
        )
    # Among modes A, B and C, a C is no doubt a mode.
    doubtful = {"s"} if "b" in words else {"s", "c"}
    letters = [x for x, word in zip(labels, words, strict=True) if word in doubtful]
    if letters and not has_censored:
        warn(
            f"{listing(letters)} in {name!r} is fitted as a cause of failure. If it marks the "
            f"units that have not failed, pass censored={letters[0]!r}."
        )
