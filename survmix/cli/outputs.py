"""Tables as text, JSON and CSV, and plots as files."""

from __future__ import annotations

import io
import json
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ..files import write_atomically
from ..imports import keeping_filters
from ..results.printed import Heading, Layout, PrintedTable
from ..results.rendering import csv_cell

_HEADINGS = {"se": "std err", "ci_lower": "lower", "ci_upper": "upper", "name": ""}
_PICTURE_INCHES, _DOTS_PER_INCH = (6.4, 4.4), 150

Record = dict[str, object]


class Section(NamedTuple):
    """A table with its key in JSON and its title in text. The `labels` columns name its rows."""

    key: str
    title: str
    table: pd.DataFrame
    labels: Sequence[str] = ()
    notes: Sequence[str] = ()

    def __str__(self) -> str:
        headings: dict[str, Heading | str] = dict(_HEADINGS)
        headings |= {name: Heading(name, ".10g") for name in self.labels if name != "name"}
        layout = Layout(headings, self.title, self.notes, self.labels)
        # Without labels there is one row, which needs no name.
        return PrintedTable.of(self.table.set_axis([""] * len(self.table)), layout).as_text()


def beside(rows: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Put before each line of a table the row that its index names."""
    inputs = rows.loc[table.index].rename(
        columns=lambda name: f"{name} (input)" if name in table else name
    )
    return inputs.reset_index(drop=True).join(table.reset_index(drop=True))


def records(table: pd.DataFrame, label: str | None = None) -> list[Record]:
    """Return a table's lines. Its index is kept if it has a `label`."""
    lines: list[Record] = table.to_dict("records")
    if label is None:
        return lines
    return [{label: name, **line} for name, line in zip(table.index, lines, strict=True)]


def by_key(sections: Iterable[Section]) -> dict[str, list[Record]]:
    """Return the lines of some tables, for JSON."""
    found: dict[str, list[Record]] = {}
    for section in sections:
        found.setdefault(section.key, []).extend(records(section.table))
    return found


def print_json(value: object) -> None:
    """Print JSON, with null for NaN and the infinities that it lacks, and dates as text."""
    text = json.dumps(value, default=lambda x: None if pd.isna(x) else str(x))
    print(json.dumps(json.loads(text, parse_constant=lambda _: None), indent=2))


def print_text(*parts: object) -> None:
    """Print some parts with blank lines between them."""
    print(*parts, sep="\n\n")


def write_csv(table: pd.DataFrame, path: str | None) -> None:
    """Write a table to a file, or else print it. A spreadsheet runs none of its text."""
    text = table.map(csv_cell).rename(columns=csv_cell).to_csv(index=False, lineterminator="\n")
    if path:
        write_atomically(path, text.encode())
    else:
        sys.stdout.write(text)


def picture(draw: Callable[..., object], path: str) -> bytes:
    """Return what a function draws on its `ax`, in the format that a file's name asks for."""
    with keeping_filters("matplotlib.figure"):
        from matplotlib.figure import Figure

    # pyplot is not involved, so no display is needed.
    figure, content = Figure(_PICTURE_INCHES, _DOTS_PER_INCH, layout="constrained"), io.BytesIO()
    draw(ax=figure.add_subplot())
    figure.savefig(content, format=Path(path).suffix[1:].lower())
    return content.getvalue()
