"""The cells of a file, before anything is known about headers or types."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass
from functools import cached_property

import numpy as np

UNCOMPUTED = "=<formula without a saved value>"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u202a\u202c\xad"))


def clean(cell: str) -> str:
    """Strip a cell of outer spaces and invisible marks, and compose its accents."""
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell.translate(_INVISIBLE).replace("\xa0", " ")).strip()


def option(keyword: str, value: object) -> str:
    """Spell an option for a message, both as a keyword and as a command-line flag."""
    typed = repr(value) if isinstance(value, str) and not value[:1].isalnum() else value
    return f"{keyword}={value!r} (--{keyword.replace('_', '-')} {typed})"


def excerpt(text: str) -> str:
    """Quote the start of a text for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


@dataclass
class Grid:
    """The rows that are not blank, stored end to end so that one long row costs little.

    Attributes
    ----------
    cells : ndarray of str
        Every cell, row after row.
    widths, lines : ndarray of int
        The number of cells in each row, and the line of the file on which it starts.
    sep : str or None
        The separator: empty for a one-column text file, None for a worksheet.
    stored : ndarray of bool, optional
        The cells that a worksheet stores as numbers, whose spelling is never in doubt.
    """

    cells: np.ndarray
    widths: np.ndarray
    lines: np.ndarray
    sep: str | None
    stored: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.widths)

    @cached_property
    def _starts(self) -> np.ndarray:
        return np.cumsum(self.widths) - self.widths

    def row(self, i: int) -> list[str]:
        """Return the cleaned cells of one row."""
        start = self._starts[i]
        return [clean(cell) for cell in self.cells[start : start + self.widths[i]]]

    def column(self, j: int, rows: np.ndarray) -> np.ndarray:
        """Return the raw cells of one column, empty where a row is too short."""
        cells = self.cells.take(self._starts[rows] + j, mode="clip")
        cells[self.widths[rows] <= j] = ""
        return cells

    def stored_in(self, j: int, rows: np.ndarray) -> np.ndarray:
        """Mark the cells of one column that are stored as numbers."""
        if self.stored is None:
            return np.zeros(len(rows), bool)
        return self.stored.take(self._starts[rows] + j, mode="clip") & (self.widths[rows] > j)

    def filled(self, j: int, rows: np.ndarray) -> np.ndarray:
        """Mark the cells of one column that hold something."""
        cells = self.column(j, rows)
        mask = cells != ""
        mask[mask] = [bool(clean(cell)) for cell in cells[mask]]
        return mask

    def follows_gap(self, i: int) -> bool:
        """Tell whether a blank line comes just before a row."""
        if i == 0:
            return False
        above = self.cells[self._starts[i - 1] : self._starts[i]]
        breaks = 0 if self.sep is None else sum(cell.count("\n") for cell in above)
        return bool(self.lines[i] - self.lines[i - 1] > 1 + breaks)

    def show(self, i: int) -> str:
        """Name a row for a message, by its line and its first cells."""
        text = (self.sep or ",").join(self.row(i)).rstrip(self.sep or ",")
        return f"line {self.lines[i]} ({excerpt(text)})"
