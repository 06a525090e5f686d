"""Read the cells of one worksheet."""

from __future__ import annotations

import datetime
import io
import re
import zipfile
from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..errors import DataError, listing, suggest
from ..imports import keeping_filters
from ..numerics.arrays import Ints, Mask
from .grid import UNCOMPUTED, Grid, TextGrid, clean, option
from .notation import is_number

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.cell import Cell
    from openpyxl.worksheet.worksheet import Worksheet

# Quoted text, an escaped character, a colour or a locale, in a number format.
_FORMAT_LITERAL = re.compile(r""""[^"]*"|\\.|\[[^]]*]""")


class Entry(NamedTuple):
    """A cell as text, and whether it is stored as a number."""

    text: str = ""
    stored: bool = False


class Sheet(TextGrid):
    """The rows of a worksheet, each given as its entries by column, counted from 1.

    `merges` holds, for some lines, the first and last columns of cells that are merged across.
    """

    def __init__(
        self, rows: dict[int, dict[int, Entry]], merges: dict[int, list[tuple[int, int]]]
    ) -> None:
        self._rows, self._merges = rows, merges
        lines = sorted(rows)
        widths = [max(rows[line]) for line in lines]
        blank = Entry()
        entries = [
            rows[line].get(column, blank)
            for line, width in zip(lines, widths, strict=True)
            for column in range(1, width + 1)
        ]
        super().__init__([entry.text for entry in entries], widths, lines, None)
        self._stored = np.array([entry.stored for entry in entries], bool)

    def stored_in(self, j: int, rows: Ints) -> Mask:
        """Mark the cells of one column that are stored as numbers, whose spelling is sure."""
        stored: Mask = self._stored.take(self._starts[rows] + j, mode="clip")
        return stored & (self.widths[rows] > j)

    def spread(self, rows: Ints, names: list[str]) -> Grid:
        """Return the sheet with the cells that data rows merge across under each of their headers.

        This waits for the layout, since a title that filled its row would look like a header.
        """
        lines = self._merges.keys() & set(self.lines[rows].tolist())
        filled = {line: dict(self._rows[line]) for line in lines}
        for line, row in filled.items():
            for first, last in self._merges[line]:
                if first in row and len(row) > 1:  # alone in its row, it heads a section
                    named = (j for j, name in enumerate(names, 1) if name and first < j <= last)
                    row.update(dict.fromkeys(named, row[first]))
        return Sheet(self._rows | filled, {}) if filled else self


def split_workbook(data: bytes, sheet: str | int | None) -> Sheet:
    """Return the cells of the named sheet, or of the only visible one with a table."""
    page = _choose(_open(data, computed=False), sheet)
    cells = _cells(page)
    formulas = [place for place, cell in cells.items() if cell.data_type == "f"]
    entries = {place: _spell(cell) for place, cell in cells.items()}
    entries |= _results(data, page.title, formulas) if formulas else {}
    rows: dict[int, dict[int, Entry]] = defaultdict(dict)
    for (line, column), entry in entries.items():
        if clean(entry.text):
            rows[line][column] = entry

    merges: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for area in page.merged_cells.ranges:
        if corner := rows.get(area.min_row, {}).get(area.min_col):
            # A line with no cell of its own only makes the row above it taller.
            for line in filter(rows.__contains__, range(area.min_row, area.max_row + 1)):
                rows[line][area.min_col] = corner
                if area.max_col > area.min_col:
                    merges[line].append((area.min_col, area.max_col))
    return Sheet(rows, merges)


def _results(
    data: bytes, title: str, places: list[tuple[int, int]]
) -> dict[tuple[int, int], Entry]:
    """Return the saved results of some formulas."""
    page = _open(data, computed=True)[title]
    cells = {place: page.cell(*place) for place in places}
    stale = all(cell.value in (0, None) for cell in cells.values()) and _awaits_calculation(data)
    # A formula that gave "" has no value either, but is marked as text.
    return {
        place: Entry(UNCOMPUTED)
        if stale or (cell.value is None and cell.data_type == "n")
        else _spell(cell)
        for place, cell in cells.items()
    }


def _open(data: bytes, computed: bool) -> Workbook:
    with keeping_filters("openpyxl"):
        import openpyxl
    try:
        return openpyxl.load_workbook(io.BytesIO(data), data_only=computed, keep_links=False)
    except MemoryError:
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile and the XML parser raise
        raise DataError(
            "this is a damaged workbook, or another kind of archive (.ods, .xlsb, .zip). "
            "Save the table as .xlsx or CSV."
        ) from error


def _awaits_calculation(data: bytes) -> bool:
    """Recognise a workbook from a program that saves 0 as the result of every formula."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        part = "xl/workbook.xml"
        settings = archive.read(part) if part in archive.namelist() else b""
    return re.search(rb'fullCalcOnLoad="(1|true)"', settings) is not None


def _cells(page: Worksheet) -> dict[tuple[int, int], Cell]:
    # The public iter_rows would create every cell up to the last formatted one, often a million
    # rows down, and in read-only mode a sheet does not tell which cells are merged.
    return {place: cell for place, cell in page._cells.items() if cell.value is not None}


def _is_prose(page: Worksheet) -> bool:
    """Recognise a cover or a page of notes: one column, with no number in it."""
    cells = _cells(page)
    texts = (clean(_spell(cell).text) for cell in cells.values())
    return len({column for _, column in cells}) == 1 and not any(
        is_number(text) or text.startswith("=") for text in texts
    )


def _choose(book: Workbook, sheet: str | int | None) -> Worksheet:
    pages = book.worksheets
    names = [page.title for page in pages]
    if sheet is None:
        used = [page for page in pages if _cells(page)]
        used = [page for page in used if page.sheet_state == "visible"] or used
        used = [page for page in used if not _is_prose(page)] or used
        if not used:
            raise DataError("the workbook is empty.")
        if len(used) > 1:
            raise DataError(
                f"the workbook has several sheets: {listing([p.title for p in used], 20)}. "
                f"Choose one, as in {option('sheet', used[0].title)}."
            )
        return used[0]
    if isinstance(sheet, str):
        for page in pages:
            if clean(page.title).casefold() == clean(sheet).casefold():
                return page
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(pages):
        return pages[int(sheet) - 1]
    raise DataError(
        f"there is no sheet {sheet!r}; sheet (--sheet) is a name, or a position from 1 to "
        f"{len(pages)}. {suggest(sheet, names)}"
    )


def _spell(cell: Cell) -> Entry:
    value = cell.value
    if isinstance(value, datetime.time | datetime.datetime) and _is_clock(cell.number_format):
        from openpyxl.utils.datetime import to_excel

        value = float(to_excel(value, cell.base_date))
    if isinstance(value, datetime.timedelta):
        value = value / datetime.timedelta(days=1)
    if isinstance(value, bool):
        return Entry(str(value).upper())
    if isinstance(value, int | float):
        return Entry(repr(value), stored=True)
    if isinstance(value, datetime.datetime):
        return Entry(str(value).removesuffix(" 00:00:00"))
    return Entry("" if value is None else str(value).replace("_x000D_", ""))


def _is_clock(number_format: str) -> bool:
    """Recognise a format for durations, such as mm:ss: it shows a time, but no date or AM/PM."""
    codes = set(_FORMAT_LITERAL.sub("", number_format).lower())
    return bool(codes & set("hs")) and not codes & set("dya")
