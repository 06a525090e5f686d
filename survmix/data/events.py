"""Reading an event column, however it is coded."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from ..errors import DataError, listing, warn
from ..numerics.arrays import Mask
from .columns import plain

# Words are compared as `spelling` gives them: in lower case, with spaces for hyphens.
FAILED = frozenset(
    {"dead", "died", "death", "deceased", "event", "exact", "exact failure", "uncensored", "f"}
    | {"fail", "fails", "failed", "failure", "failures", "not censored"}
)
RIGHT = frozenset(["right", "right censored", "right censoring", "rightcensored"])
LEFT = frozenset(["left", "left censored", "left censoring", "leftcensored"])
INTERVAL = frozenset(["interval", "interval censored", "interval censoring", "intervalcensored"])
# These do not say on which side the lifetime lies.
CENSORED = frozenset(["censor", "censored", "censoring", "cens", "c"])
SURVIVED = frozenset(
    {"alive", "living", "running", "runout", "run out", "unfailed", "s"}
    | {"survive", "survives", "survived", "surviving", "survival", "survivor", "survivors"}
    | {"suspend", "suspends", "suspended", "suspension", "suspensions"}
    | {"not failed", "no failure", "no event", "did not fail", "still running"}
)
_YES, _NO = frozenset(["yes", "y", "true"]), frozenset(["no", "n", "false"])

Code = float | str


def spelling(value: object) -> Code:
    """Return a cell as a number, or as a word in the form in which words are listed."""
    text = str(value).strip().casefold()
    try:
        return float(text)
    except ValueError:
        return re.sub(r"[\s_-]+", " ", text)


def means_censored(value: object, among: Iterable[object] = ()) -> bool:
    """Tell whether a cell of a column of causes says that the unit has not failed.

    That is a gap, 0, or a usual word. A single letter is not one, since modes are often named A,
    B and C. Nor is "right" if "left" is `among` the column's values, for those are then places.
    """
    word = spelling(value)
    if pd.isna(value) or word in (0, "", "none", "no", "false"):
        return True
    if word == "right":
        return "left" not in map(spelling, among)
    return word in CENSORED | SURVIVED | RIGHT and len(str(word)) > 1


def decode_events(
    column: pd.Series, name: str, keep: Mask, side: str = "right"
) -> tuple[Mask, str | None]:
    """Return which kept rows are events, and a sentence if the coding was not 0/1.

    The coding is read from all rows: a subset of a 1/2 column may hold only ones. `side` is that
    on which the other rows are censored, "right" or "left".
    """
    column = plain(column)
    if column.dtype == bool:
        return column.to_numpy()[keep], "Events were read as True = event, False = censored."
    cells = column.to_numpy()
    if column.dtype.kind in "if" and ((events := cells == 1) | (cells == 0)).all():
        return events[keep], None
    codes, values = pd.factorize(column)
    found = [spelling(value) for value in values]
    present, used = set(found), {found[code] for code in pd.unique(codes[keep])}
    wanted: Collection[Code]
    if present <= {1, 2} and 2 in present:
        wanted, note = {2}, "Events were read as in R: 2 = event, 1 = censored."
    elif used <= {0, 1}:
        wanted, note = {1}, None
    elif vocabulary := _vocabulary(present, side):
        wanted, censored = vocabulary
        note = describe(present, {"event": wanted, "censored": censored})
    else:
        raise DataError(
            f"Cannot tell which values of {name!r} are events: it holds "
            f"{listing(sorted(values.tolist(), key=str), 10)}. {_remedy(present, name, side)}"
        )
    if present == {"f"}:
        warn(f"{name!r} holds only F, which is read as failed and not as false.")
    return np.array([value in wanted for value in found], dtype=bool)[codes[keep]], note


def describe(present: set[Code], meanings: dict[str, Collection[Code]]) -> str:
    """Say how the words that are present were read."""
    sides = {side: sorted(map(str, present & set(words))) for side, words in meanings.items()}
    said = [f"{'/'.join(words)} = {side}" for side, words in sides.items() if words]
    return f"Events were read as {', '.join(said)}."


def _vocabulary(present: set[Code], side: str) -> tuple[frozenset[str], frozenset[str]] | None:
    """Return the words for an event and for censoring, if the column keeps to one such pair."""
    censored = CENSORED | (LEFT if side == "left" else RIGHT | SURVIVED)
    pairs = ((_YES, _NO), (FAILED, censored), (frozenset("t"), frozenset("f")))
    return next((pair for pair in pairs if present <= pair[0] | pair[1]), None)


def _remedy(present: set[Code], name: str, side: str) -> str:
    """Show the form that names the event. Only the user knows which value that is."""
    if present <= FAILED | CENSORED | SURVIVED | RIGHT | LEFT | INTERVAL:
        return (
            f"Not all of them mean a failure or {side} censoring. Write Surv(lower, upper, {name}, "
            "type='interval'), with the same column twice if there is only one."
        )
    return (
        f"Name the value that means an event, as in Surv(time, {name} == VALUE), or several, as "
        f"in {name} %in% c(VALUE, VALUE)."
    )
