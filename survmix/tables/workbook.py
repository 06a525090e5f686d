"""Read the cells of one worksheet."""

from __future__ import annotations

import datetime
import io
import re
import zipfile
from collections import defaultdict
from typing import Any

import numpy as np

from ..errors import DataError, listing, suggest
from ..imports import load
from .grid import UNCOMPUTED, Grid, clean, option
from .numbers import is_number


def split_workbook(data: bytes, sheet: str | int | None) -> Grid:
    """Return the cells of the named sheet, or of the only visible one with a table."""
    page = _choose(_open(data, computed=False), sheet)
    values = _values(page)
    formulas = [place for place in values if page.cell(*place).data_type == "f"]
    if formulas:
        computed = _open(data, computed=True)[page.title]
        results = [computed.cell(*place) for place in formulas]
        stale = all(cell.value in (0, None) for cell in results) and _awaits_calculation(data)
        for place, cell in zip(formulas, results, strict=True):
            # A formula that gave "" has no value either, but is marked as text.
            absent = stale or (cell.value is None and cell.data_type == "n")
            values[place] = UNCOMPUTED if absent else cell.value
    for area in page.merged_cells.ranges:  # a cell merged down a column belongs to each row
        if area.min_col == area.max_col:
            for line in range(area.min_row + 1, area.max_row + 1):
                values[line, area.min_col] = values.get((area.min_row, area.min_col))

    rows: dict[int, dict[int, tuple[str, bool]]] = defaultdict(dict)
    for (line, column), value in values.items():
        text, stored = _spell(value)
        if clean(text):
            rows[line][column] = text, stored
    lines = sorted(rows)
    widths = [max(rows[line]) for line in lines]
    cells = [
        rows[line].get(column, ("", False))
        for line, width in zip(lines, widths, strict=True)
        for column in range(1, width + 1)
    ]
    return Grid(
        np.array([text for text, _ in cells], object),
        np.array(widths, int),
        np.array(lines, int),
        None,
        np.array([stored for _, stored in cells], bool),
    )


def _open(data: bytes, computed: bool) -> Any:
    openpyxl = load("openpyxl")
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


def _values(page: Any) -> dict[tuple[int, int], Any]:
    # iter_rows would create every cell up to the last formatted one, often a million rows down.
    return {place: cell.value for place, cell in page._cells.items() if cell.value is not None}


def _is_prose(page: Any) -> bool:
    """Recognise a cover or a page of notes: one column, with no number in it."""
    values = _values(page)
    texts = (clean(_spell(value)[0]) for value in values.values())
    return len({column for _, column in values}) == 1 and not any(
        is_number(text) or text.startswith("=") for text in texts
    )


def _choose(book: Any, sheet: str | int | None) -> Any:
    pages = book.worksheets
    names = [page.title for page in pages]
    if sheet is None:
        used = [page for page in pages if _values(page)]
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


def _spell(value: Any) -> tuple[str, bool]:
    """Return a cell as text, and whether it is stored as a number."""
    if isinstance(value, datetime.timedelta):
        value = value / datetime.timedelta(days=1)
    if isinstance(value, bool):
        return str(value).upper(), False
    if isinstance(value, int | float):
        return repr(value), True
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00"), False
    return "" if value is None else str(value).replace("_x000D_", ""), False
