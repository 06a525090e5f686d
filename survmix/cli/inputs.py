"""Read the columns of a file that a command needs, as Python would."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from ..errors import DataError, suggest
from ..formula.outline import columns_used
from ..formula.recipe import Recipe
from ..formula.tokens import quote
from ..models.options import with_cure_formula
from ..tables.reader import read_table
from .flags import DATA, DATE_ORDER, MODEL, READING, given
from .values import Value

_CONSTANTS = frozenset(["TRUE", "FALSE", "True", "False", "NA", "NULL", "None", "Inf", "NaN"])


def fit_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the options of `survmix.fit`. The formula reads dates, so their order is saved."""
    return {**given(args, (*DATA, *DATE_ORDER, *MODEL)), "eval_env": {}}


def read_frame(args: argparse.Namespace, formula: str, more: Sequence[str] = ()) -> pd.DataFrame:
    """Read the columns that a formula and its options use, and `more`, under the names typed."""
    options = fit_options(args)
    options["ancillary"] = with_cure_formula(options.get("ancillary"), args.cure)
    formulas = options["ancillary"].values() if options["ancillary"] else ()
    text = _joined([formula, *given(args, DATA).values(), *formulas, *more])

    def read(needed: Callable[[str], object]) -> pd.DataFrame:
        return _read(args.file, needed, given(args, READING))

    # The parser needs the headers, so the first reading guesses which columns are needed.
    frame = read(lambda header: _mentions(header, text))
    others = {name for header in frame for name in _mentions(header, text)} - {*frame, *_CONSTANTS}
    used = columns_used(formula, [*frame, *sorted(others)], **options)
    if not all(_mentions(name, text) for name in used):  # as under a `.`
        frame = read(lambda header: header in used or _mentions(header, text))
    written = [name for name in used if name in _mentions(name, text)]
    return _renamed(frame, [*written, *(spelt(name, written) for name in more)])


def read_rows(args: argparse.Namespace, names: Sequence[str]) -> pd.DataFrame:
    """Read a file of which the named columns are needed."""
    needed, reading = set(map(_folded, names)), given(args, (*READING, *DATE_ORDER))
    return _renamed(_read(args.file, lambda header: _folded(header) in needed, reading), names)


def read_fleet(args: argparse.Namespace, recipe: Recipe) -> pd.DataFrame:
    """Read a fleet, which may have any of the columns that the fit used."""
    parts = [recipe.formula, recipe.weights, recipe.entry, recipe.id, args.age, args.units]
    text = _joined([*parts, *map(quote, recipe.variables)])
    reading = given(args, (*READING, *DATE_ORDER))
    if args.file is not None:
        # These say where in FILE its table is.
        reading = {name: x for name, x in reading.items() if name not in ("sheet", "header_row")}
    frame = _read(args.fleet, lambda header: _mentions(header, text), reading)
    return _renamed(
        frame, sorted({x for name in frame for x in _mentions(name, text)} - _CONSTANTS)
    )


def typed_rows(
    rows: Sequence[Mapping[str, Value]], variables: Sequence[str], flag: str
) -> pd.DataFrame:
    """Return the rows of a flag such as ``--at``, each with a value for every covariate."""
    if not variables:
        raise DataError(f"{flag} gives values to covariates, but the model has none. Leave it out.")
    lines = []
    for row in rows:
        line = {spelt(name, variables): value for name, value in row.items()}
        for name in line:
            if name not in variables:
                raise DataError(
                    f"{flag} names {name!r}, which is not a covariate. {suggest(name, variables)}"
                )
        if absent := [name for name in variables if name not in line]:
            raise DataError(f"{flag} needs a value for every covariate. Add {example(absent)}.")
        lines.append(line)
    return pd.DataFrame(lines, pd.RangeIndex(1, len(lines) + 1), list(variables))


def spelt(name: str, known: Collection[str]) -> str:
    """Return the one known name that differs from a name only in case, or else the name."""
    matches = [x for x in known if _folded(x) == _folded(name)]
    return matches[0] if len(matches) == 1 else name


def example(variables: Iterable[str]) -> str:
    """Return the form in which a flag takes values for some covariates."""
    return ",".join(f"{name}=VALUE" for name in variables)


def _joined(parts: Iterable[object]) -> str:
    return "\n".join(part for part in parts if isinstance(part, str))


def _mentions(header: str, text: str) -> set[str]:
    """Return the spellings of a header in some text."""
    words = r"\s+".join(map(re.escape, header.split()))
    return set(re.findall(rf"(?<!\w){words}(?!\w)", text, re.IGNORECASE))


def _read(path: str, needed: Callable[[str], object], reading: Mapping[str, Any]) -> pd.DataFrame:
    frame = read_table(path, columns=lambda header: bool(needed(header)), **reading)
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
