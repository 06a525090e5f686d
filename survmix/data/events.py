"""Reading an event column, however it is coded."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..errors import DataError, listing
from .columns import plain

# Each vocabulary is (words for an event, words for censoring). A column must keep to one.
_VOCABULARIES = (
    ({"yes", "y", "true"}, {"no", "n", "false"}),
    (
        {"dead", "died", "death", "deceased", "failed", "failure", "event"},
        {"alive", "censored", "suspended"},
    ),
)


def decode_events(column: pd.Series, name: str, keep: np.ndarray) -> tuple[np.ndarray, str | None]:
    """Return which kept rows are events, and a sentence if the coding was not 0/1.

    The coding is read from all rows: a subset of a 1/2 column may hold only ones.
    """
    column = plain(column)
    if column.dtype == bool:
        return column.to_numpy()[keep], "Events were read as True = event, False = censored."
    if column.dtype.kind in "if" and ((events := column.to_numpy() == 1) | (column == 0)).all():
        return events[keep], None
    codes, values = pd.factorize(column)
    found = [_meaning(value) for value in values]
    present, used = set(found), {found[code] for code in pd.unique(codes[keep])}
    if present <= {1, 2} and 2 in present:
        wanted, note = {2}, "Events were read as in R: 2 = event, 1 = censored."
    elif used <= {0, 1}:
        wanted, note = {1}, None
    else:
        wanted, note = _words(present, values, name)
    return np.array([value in wanted for value in found], dtype=bool)[codes[keep]], note


def _meaning(value: object) -> float | str:
    text = str(value).strip().casefold()
    try:
        return float(text)
    except ValueError:
        return text


def _words(present: set, values: pd.Index, name: str) -> tuple[set, str]:
    for events, censorings in _VOCABULARIES:
        if present <= events | censorings:
            sides = {"event": present & events, "censored": present & censorings}
            said = [f"{'/'.join(sorted(words))} = {side}" for side, words in sides.items() if words]
            return events, f"Events were read as {', '.join(said)}."
    shown = sorted(values.tolist(), key=str)
    example = f"{name} == {shown[-1]!r}" if isinstance(shown[-1], str) else f"{name} == 2"
    raise DataError(
        f"Cannot tell which values of {name!r} are events: it holds {listing(shown, 10)}. "
        f"Name the event, as in Surv(time, {example})"
        + ("." if example == "status == 2" else "; the usual form is `status == 2`.")
    )
