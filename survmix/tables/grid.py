"""The cells of a file, before anything is known about headers or types."""

from __future__ import annotations

import unicodedata
from abc import ABC, abstractmethod
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..numerics.arrays import Ints, Mask
from .decimals import Decimals

Text: TypeAlias = NDArray[np.object_]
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


class Grid(ABC):
    """The rows that are not blank.

    Attributes
    ----------
    widths, lines : ndarray of int
        The number of cells in each row, and the line of the file on which it starts.
    sep : str or None
        The separator: empty for a one-column text file, None for a worksheet.
    """

    def __init__(self, widths: Ints, lines: Ints, sep: str | None) -> None:
        self.widths, self.lines, self.sep = widths, lines, sep

    def __len__(self) -> int:
        return len(self.widths)

    @abstractmethod
    def raw_row(self, i: int) -> list[str]:
        """Return the cells of one row as they were written."""

    @abstractmethod
    def column(self, j: int, rows: Ints) -> Text:
        """Return the raw cells of one column, empty where a row is too short."""

    def row(self, i: int) -> list[str]:
        """Return the cleaned cells of one row."""
        return list(map(clean, self.raw_row(i)))

    def levels(self, j: int, rows: Ints) -> tuple[Ints, Text]:
        """Return a code for each cell of a column, and the distinct cells in their order."""
        codes, cells = pd.factorize(self.column(j, rows))
        return codes, cells

    def decimals(self, j: int, rows: Ints) -> Decimals:
        """Return the plain numbers of one column that can be had without making text of them."""
        return Decimals.unread(len(rows))

    def unread(self, j: int, rows: Ints) -> Ints:
        """Return the rows whose cell in one column is not among its `decimals`."""
        return rows[~self.decimals(j, rows).read]

    def stored_in(self, j: int, rows: Ints) -> Mask:
        """Mark the cells of one column that are stored as numbers, whose spelling is sure."""
        return np.zeros(len(rows), bool)

    def filled(self, j: int, rows: Ints) -> Mask:
        """Mark the cells of one column that hold something."""
        mask = self.decimals(j, rows).read.copy()
        codes, cells = self.levels(j, rows[~mask])
        mask[~mask] = np.array([bool(clean(cell)) for cell in cells], bool)[codes]
        return mask

    def follows_gap(self, i: int) -> bool:
        """Tell whether a blank line comes just before a row."""
        if i == 0:
            return False
        above = self.raw_row(i - 1)
        breaks = 0 if self.sep is None else sum(cell.count("\n") for cell in above)
        return bool(self.lines[i] - self.lines[i - 1] > 1 + breaks)

    def show(self, i: int) -> str:
        """Name a row for a message, by its line and its first cells."""
        text = (self.sep or ",").join(self.row(i)).rstrip(self.sep or ",")
        return f"line {self.lines[i]} ({excerpt(text)})"


class TextGrid(Grid):
    """Rows of any widths, stored end to end so that one long row costs little."""

    def __init__(
        self, cells: list[str], widths: list[int], lines: list[int], sep: str | None
    ) -> None:
        super().__init__(np.array(widths, int), np.array(lines, int), sep)
        self._cells = np.array(cells, object)
        self._starts = np.cumsum(self.widths) - self.widths

    def raw_row(self, i: int) -> list[str]:
        """Return the cells of one row as they were written."""
        return list(self._cells[self._starts[i] : self._starts[i] + self.widths[i]])

    def column(self, j: int, rows: Ints) -> Text:
        """Return the raw cells of one column, empty where a row is too short."""
        cells: Text = self._cells.take(self._starts[rows] + j, mode="clip")
        cells[self.widths[rows] <= j] = ""
        return cells
