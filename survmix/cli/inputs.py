"""Read the columns of a file that a command needs, as Python would."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Sequence

import pandas as pd

from ..errors import DataError
from ..formula.dataset import Dataset, columns_used, read_formula
from ..tables.reader import read_table
from .flags import DATA, READING, given

_CONSTANTS = frozenset(["TRUE", "FALSE", "True", "False", "NA", "NULL", "None", "Inf", "NaN"])


def read_dataset(args: argparse.Namespace) -> Dataset:
    """Evaluate the formula and its options on the file."""
    return read_formula(args.formula, read_frame(args), eval_env={}, **given(args, DATA))


def read_frame(args: argparse.Namespace) -> pd.DataFrame:
    """Read the columns that the formula and its options use, under the names that they use."""
    options = given(args, DATA)
    text = "\n".join(map(str, [args.formula, *options.values()]))

    def mentions(header: str) -> set[str]:
        words = r"\s+".join(map(re.escape, header.split()))
        return set(re.findall(rf"(?<!\w){words}(?!\w)", text, re.IGNORECASE))

    # The parser needs the headers, so the first reading guesses which columns are needed.
    frame = _read(args, lambda header: bool(mentions(header)))
    others = {name for header in frame for name in mentions(header)} - {*frame, *_CONSTANTS}
    used = columns_used(args.formula, [*frame, *sorted(others)], **options)
    if not all(map(mentions, used)):  # as under a `.`
        frame = _read(args, lambda header: header in used or bool(mentions(header)))
    written = [name for name in used if name in mentions(name)]
    return _renamed(frame, written)


def read_rows(args: argparse.Namespace, names: Sequence[str]) -> pd.DataFrame:
    """Read a file of which the named columns are needed."""
    needed = set(map(_folded, names))
    return _renamed(_read(args, lambda header: _folded(header) in needed), names)


def _read(args: argparse.Namespace, needed: Callable[[str], bool]) -> pd.DataFrame:
    frame = read_table(args.file, columns=needed, **given(args, READING))
    frame.index += 1
    return frame


def _folded(name: str) -> str:
    return " ".join(name.split()).casefold()


def _renamed(frame: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Give each name to the column that differs from it only in case, unless that is named too."""
    for name in names:
        matches = [x for x in frame if _folded(x) == _folded(name) and x not in names]
        if name in frame or not matches:
            continue
        if len(matches) > 1:
            raise DataError(
                f"{name!r} could be any of the columns {matches}. Spell it as one of them."
            )
        frame = frame.rename(columns={matches[0]: name})
    return frame
