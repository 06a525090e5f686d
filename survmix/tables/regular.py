"""A quick grid for text in which every line is a row of the same width.

It holds the same cells as the `csv` module finds, but makes text of them only on demand. Every
check of the layout and of the columns therefore runs on it unchanged.
"""

from __future__ import annotations

import csv

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..numerics.arrays import Ints
from .decimals import Decimals, read_decimals, windows
from .grid import Grid, Text, clean

_NEWLINE, _QUOTE, _SPACE, _DELETE = b'\n" \x7f'
_WIDEST_KEY = 64  # bytes; longer cells are compared as Python's strings
_BLOCK = 1 << 18  # bytes searched at a time


class RegularGrid(Grid):
    """Cells as places in the bytes of a file. `starts` and `lengths` have a row for each column."""

    def __init__(self, data: bytes, starts: Ints, lengths: Ints, first_line: int, sep: str) -> None:
        width, count = starts.shape
        super().__init__(np.full(count, width), first_line + np.arange(count), sep)
        self._data, self._bytes = data, np.frombuffer(data, np.uint8)
        self._starts, self._lengths = starts, lengths
        self._numbers: dict[int, Decimals] = {}
        self._texts: dict[int, tuple[Ints, Text]] = {}

    def raw_row(self, i: int) -> list[str]:
        """Return the cells of one row as they were written."""
        return self._decode(self._starts[:, i], self._lengths[:, i])

    def column(self, j: int, rows: Ints) -> Text:
        """Return the raw cells of one column."""
        codes, cells = self.levels(j, rows)
        return cells[codes]

    def levels(self, j: int, rows: Ints) -> tuple[Ints, Text]:
        """Return a code for each cell of a column, and the distinct cells in their order."""
        if 2 * len(rows) < len(self):
            return self._distinct(self._starts[j, rows], self._lengths[j, rows])
        if j not in self._texts:
            self._texts[j] = self._distinct(self._starts[j], self._lengths[j])
        every, cells = self._texts[j]
        codes, present = pd.factorize(every[rows])
        return codes, cells[present]

    def decimals(self, j: int, rows: Ints) -> Decimals:
        """Return the plain numbers of one column."""
        if j not in self._numbers:
            self._numbers[j] = read_decimals(self._bytes, self._starts[j], self._lengths[j])
        read, values, places = self._numbers[j]
        return Decimals(read[rows], values[rows], places[rows])

    def _decode(self, starts: Ints, lengths: Ints) -> list[str]:
        spans = zip(starts.tolist(), (starts + lengths).tolist(), strict=True)
        return [self._data[start:end].decode() for start, end in spans]

    def _distinct(self, starts: Ints, lengths: Ints) -> tuple[Ints, Text]:
        width = 8 * (int(lengths.max(initial=0)) // 8 + 1)
        if width > _WIDEST_KEY or not len(starts):
            codes, cells = pd.factorize(np.array(self._decode(starts, lengths), object))
            return codes, cells
        keys = windows(self._bytes, starts, width)
        keys *= np.tri(width, k=-1, dtype=np.uint8).take(lengths, axis=0)  # blank what follows
        words = keys.view(np.int64).T
        codes = pd.factorize(words[0])[0]
        for word in words[1:]:
            codes = pd.factorize(codes * len(codes) + pd.factorize(word)[0])[0]
        examples = np.empty(codes.max() + 1, int)
        examples[codes] = np.arange(len(codes))
        keys = keys[examples]
        keys[:, -1] = _NEWLINE
        text = keys.tobytes().translate(None, b"\0").decode()
        return codes, np.array(text.split("\n")[:-1], object)


def split_regular(text: str, sep: str) -> RegularGrid | None:
    """Split text that has no NUL, or return None if anything in it needs the `csv` module."""
    body = text.strip("\n")
    if sep == " " or not sep.isascii() or not body:
        return None
    if not sep and ("\t" in body or " \n" in body or "\x1f" in body or body.endswith(" ")):
        return None
    try:
        data = body.encode() + b"\n" + bytes(_WIDEST_KEY)
    except UnicodeError:
        return None
    codes, quoted = np.frombuffer(data, np.uint8), '"' in body
    ends = _cell_ends(codes, ord(sep or "\n"), quoted)
    if ends is None:
        return None
    breaks = np.flatnonzero(codes[ends] == _NEWLINE)
    width = int(breaks[0]) + 1
    if (np.diff(breaks) != width).any():
        return None

    ends = np.ascontiguousarray(ends.reshape(-1, width).T)
    starts = np.empty_like(ends)
    starts[0, 0], starts[0, 1:], starts[1:] = 0, ends[-1, :-1] + 1, ends[:-1] + 1
    if " " in body and (codes[starts] == _SPACE).any():
        return None
    if quoted:
        enclosed = codes[starts] == _QUOTE
        starts, ends = starts + enclosed, ends - enclosed
    lengths = ends - starts
    if lengths.max() >= csv.field_size_limit():
        return None
    grid = RegularGrid(data, starts, lengths, text.index(body[0]) + 1, sep)
    blank = (not clean("".join(grid.raw_row(i))) for i in _faint_rows(codes, starts, lengths))
    return None if any(blank) else grid


def _cell_ends(codes: NDArray[np.uint8], sep: int, quoted: bool) -> Ints | None:
    """Find the separators and line ends, unless quotes do more than enclose cells of one line."""
    found: list[Ints] = []
    kind = np.int32 if len(codes) < 2**31 else np.int64
    for first in range(0, len(codes), _BLOCK):
        block = codes[first : first + _BLOCK]
        marked = (block == sep) | (block == _NEWLINE)
        if quoted:
            marked |= block == _QUOTE
        found.append((first + np.flatnonzero(marked)).astype(kind))
    marks = np.concatenate(found)
    if not quoted:
        return marks
    is_quote = codes[marks] == _QUOTE
    inside, quotes = np.logical_xor.accumulate(is_quote), marks[is_quote]
    opening = quotes[::2]
    neighbours = codes[np.concatenate([opening[opening > 0] - 1, quotes[1::2] + 1])]
    if ((neighbours != sep) & (neighbours != _NEWLINE)).any():
        return None
    return None if (codes[marks[inside]] == _NEWLINE).any() else marks[~(inside | is_quote)]


def _faint_rows(codes: NDArray[np.uint8], starts: Ints, lengths: Ints) -> Ints:
    """Return the rows that may be blank: none of their cells starts with visible ASCII."""
    rows = np.arange(starts.shape[1])
    for places, sizes in zip(starts, lengths, strict=True):
        first = codes[places[rows]]
        rows = rows[(sizes[rows] == 0) | (first <= _SPACE) | (first >= _DELETE)]
    return rows
