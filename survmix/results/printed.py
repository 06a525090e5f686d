"""Tables that are DataFrames, yet print for a reader: in words, in 100 columns, with notes."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from .rendering import html_block, html_table, number, wrap_note

_WIDTH = 100
#: Text that is longer than this runs on to more lines. The label columns share one allowance.
_WIDEST_TEXT = 44
_MOST_ROWS = 200
_GAP = "  "


class Heading(NamedTuple):
    """The words over a column, and how its numbers are written: a format spec or a function."""

    words: str
    style: str | Callable[[float], str] = number


@dataclass(frozen=True)
class Layout:
    """How a table is printed. It holds no figure, so an edited table still prints truly.

    A column without one of `headings` is headed by its name, and one whose heading is None is not
    printed. `labels` are columns that name the rows, in place of the index. The text in the
    `remarks` columns is moved under the table, before the `notes`.
    """

    headings: Mapping[str, Heading | str | None] = field(default_factory=dict)
    title: str = ""
    notes: Sequence[str] = ()
    labels: Sequence[str] = ()
    remarks: Sequence[str] = ()


class _Column(NamedTuple):
    words: str
    cells: list[str]

    @property
    def width(self) -> int:
        """The room for the longest cell, and for the heading broken at its spaces."""
        return max(map(len, [" ", *self.words.split(), *self.cells]))


class PrintedTable(pd.DataFrame):
    """A DataFrame with a printed form. Whatever is derived from it is a plain DataFrame."""

    _metadata: ClassVar[list[str]] = ["_layout"]
    _layout = Layout()
    _constructor = pd.DataFrame

    @classmethod
    def of(cls, table: pd.DataFrame, layout: Layout) -> PrintedTable:
        """Give a finished table its printed form."""
        printed = cls(table)
        printed._layout = layout
        printed.attrs = dict(table.attrs)
        return printed

    def as_text(self) -> str:
        """Return plain text. Columns that do not fit go on in a block below."""
        labels, columns = _columns(self, self._layout)
        blocks = ["\n".join(lines) for lines in _blocks(labels, columns)]
        notes = [wrap_note(note, _WIDTH) for note in _notes(self, self._layout)]
        parts = [wrap_note(self._layout.title, _WIDTH), *blocks, "\n".join(notes)]
        return "\n\n".join(filter(None, parts))

    def as_html(self) -> str:
        """Return an HTML fragment."""
        labels, columns = _columns(self, self._layout)
        rows = list(zip(*([x.words, *x.cells] for x in (*labels, *columns)), strict=True))
        title = [self._layout.title] if self._layout.title else []
        return html_block(title, [html_table(rows)], _notes(self, self._layout))

    __repr__ = __str__ = as_text
    _repr_html_ = as_html


def _cell(value: object, style: str | Callable[[float], str] = number) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return " ".join(str(value).split())
    return format(value, style) if isinstance(style, str) else style(value)


def _column(name: object, values: pd.Series | pd.Index, layout: Layout) -> _Column | None:
    """Return a column as text, or None if it is hidden or empty."""
    heading = layout.headings.get(str(name), "" if name is None else str(name).replace("_", " "))
    if heading is None:
        return None
    words, style = Heading(heading) if isinstance(heading, str) else heading
    cells = [_cell(value, style) for value in values[:_MOST_ROWS].tolist()]
    return _Column(words, cells) if any(cells) else None


def _label_values(table: pd.DataFrame, layout: Layout) -> list[pd.Index]:
    given = [pd.Index(table[name]) for name in layout.labels if name in table]
    return given or [table.index.get_level_values(i) for i in range(table.index.nlevels)]


def _columns(table: pd.DataFrame, layout: Layout) -> tuple[list[_Column], list[_Column]]:
    """Return the columns that label the rows, and the others."""
    labels = [_column(x.name, x, layout) for x in _label_values(table, layout)]
    apart = {*layout.labels, *layout.remarks}
    others = [_column(name, x.array, layout) for name, x in table.items() if name not in apart]
    return list(filter(None, labels)), list(filter(None, others))


def _notes(table: pd.DataFrame, layout: Layout) -> list[str]:
    """Return each remark after the rows that it is about, then the layout's notes."""
    rows = [" ".join(map(_cell, x)) for x in zip(*_label_values(table, layout), strict=True)]
    about: dict[str, list[str]] = {}
    for name in (x for x in layout.remarks if x in table):
        for row, remark in zip(rows, map(_cell, table[name]), strict=True):
            about.setdefault(remark, []).append(row)
    notes = [f"{', '.join(names)}: {remark}" for remark, names in about.items() if remark]
    if len(table) > _MOST_ROWS:
        notes.append(f"These are the first {_MOST_ROWS} of {len(table):,} rows.")
    return [*notes, *layout.notes]


def _blocks(labels: list[_Column], columns: list[_Column]) -> Iterator[list[str]]:
    """Yield the lines of as many columns at a time as fit beside the labels."""
    label_widths = [x.width for x in labels]
    while sum(label_widths) > max(_WIDEST_TEXT, len(labels)):
        label_widths[label_widths.index(max(label_widths))] -= 1
    room = _WIDTH - sum(label_widths) - len(_GAP) * (len(labels) - 1)

    # A heading stays on one line if every heading can.
    widths = [max(x.width, len(x.words)) for x in columns]
    if sum(widths) + len(_GAP) * len(widths) > room:
        widths = [min(x.width, _WIDEST_TEXT) for x in columns]
    placed, block, used = [], 0, 0
    for column, width in zip(columns, widths, strict=True):
        used += width + len(_GAP)
        if used > room:
            block, used = block + 1, width + len(_GAP)
        placed.append((block, column, width))

    groups = [list(group) for _, group in groupby(placed, key=lambda x: x[0])]
    for group in groups or [[]]:
        shown = [*labels, *(column for _, column, _ in group)]
        sizes = [*label_widths, *(width for _, _, width in group)]
        lines = _lines([x.words for x in shown], sizes, len(labels), is_header=True)
        for row in zip(*(x.cells for x in shown), strict=True):
            lines += _lines(row, sizes, len(labels))
        yield lines


def _lines(
    row: Sequence[str], widths: list[int], label_count: int, is_header: bool = False
) -> list[str]:
    """Return one row, with long cells wrapped. Labels are flush left and the rest flush right."""
    cells = [textwrap.wrap(text, width) for text, width in zip(row, widths, strict=True)]
    height = max(map(len, cells), default=0)
    padded = []
    for i, (cell, width) in enumerate(zip(cells, widths, strict=True)):
        blank, align = [""] * (height - len(cell)), str.ljust if i < label_count else str.rjust
        padded.append([align(x, width) for x in (blank + cell if is_header else cell + blank)])
    return [_GAP.join(parts).rstrip() for parts in zip(*padded, strict=True)]
