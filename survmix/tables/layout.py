"""Find the header and the data rows among titles, notes and totals."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median_high, median_low

import numpy as np

from ..errors import DataError, warn
from ..numerics.arrays import Array, Ints, Mask
from .grid import UNCOMPUTED, Grid, clean, option
from .notation import COMMA, POINT, Notation, is_missing, is_number, plain

_SAMPLE_ROWS = 300
_NOTE = re.compile(r"(?i)#+ |[#*\u2020]+ ?[^\W\d]+[ :]|```|(sources?|notes?|quelle|exported)\b.*:")
_SUM = r"(?:(?:grand|sub)[ -]?)?totals?|totale|totaal|sum|summe|somme|suma|gesamt|итого|合计|合計"
_MEAN = "mean|average|avg|median|mittelwert|moyenne"
_TOTAL = re.compile(
    rf"(?i)(?:(?P<sum>{_SUM})|(?P<mean>{_MEAN})|sd|std|stdev|min|max|count|n)(?: ?\(.*\))?[ .:=]*"
)
_SUBTOTAL = re.compile(rf"(?im)^ *(?:(.*\S) )?({_SUM})[ :]*$")
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|(?:second|sec|minute|min|hour|hr|day|week|month|year|yr|cycle|unit)s?"
    r"|[shd%]|[kmµμc]?[gml](?:/\w+)?|[kmg]?(?:pa|n|v)|°[cf]"
)


@dataclass
class Layout:
    """Where the table is: its header row, the cleaned names in it and its data rows."""

    header: int
    names: list[str]
    rows: Ints


def find_layout(grid: Grid, header_row: int | None, wanted: Callable[[str], bool] | None) -> Layout:
    """Locate the table, and warn of the rows under its header that are left out."""
    start = 0
    if header_row is not None:
        start = int(np.searchsorted(grid.lines, header_row))
        if start == len(grid) or grid.lines[start] != header_row:
            raise DataError(
                f"{option('header_row', header_row)} names a line that is blank or past the end."
            )
    if not len(grid):
        raise DataError("the file is empty.")
    sample = [grid.row(i) for i in range(start, min(start + _SAMPLE_ROWS, len(grid)))]
    numeric = _numeric_columns(sample if header_row is None else sample[1:])
    header = start if header_row is not None else _find_header(grid, sample, numeric, wanted)
    names = _names(grid.row(header))
    rows: Ints = np.arange(header + 1, len(grid))
    rows = _without(rows, _repeated_headers(grid, rows, names))

    aside = _subtotals(grid, rows, names, numeric)
    if len(rows) > 1 and _is_units(grid.row(rows[0]), numeric, header_row is not None):
        aside.append(rows[0])
    rows = _without(rows, aside)
    end = _footer_start(grid, rows, names, numeric)
    aside, rows = sorted({*aside, *rows[end:]}), rows[:end]
    if not len(rows):
        raise DataError(f"there are no data rows under the header, {grid.show(header)}.")
    if grid.sep is not None:
        _check_widths(grid, header, rows, names)
    if aside:
        shown = ", ".join(map(grid.show, aside[:5]))
        more = f" and {len(aside) - 5} more" if len(aside) > 5 else ""
        warn(f"Left out as units, totals or notes: {shown}{more}.")
    return Layout(header, names, rows)


def _without(rows: Ints, unwanted: list[int]) -> Ints:
    return np.delete(rows, np.searchsorted(rows, unwanted)) if unwanted else rows


def _names(row: list[str]) -> list[str]:
    return [" ".join(cell.split()) for cell in row]


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _kinds(row: list[str], columns: set[int]) -> tuple[int, int]:
    """Count the numbers and the words that a row has in some columns."""
    cells = [cell for j, cell in enumerate(row) if j in columns and not is_missing(cell)]
    numbers = sum(is_number(cell) or cell == UNCOMPUTED for cell in cells)
    return numbers, len(cells) - numbers


def _numeric_columns(sample: list[list[str]]) -> set[int]:
    """Return the columns that are mostly numbers, from their first number down."""
    balance: dict[int, int] = {}
    for row in sample:
        for j, cell in enumerate(row):
            if is_number(cell):
                balance[j] = balance.get(j, 0) + 1
            elif j in balance and not is_missing(cell):
                balance[j] -= 1
    return {j for j, lead in balance.items() if lead >= 0}


def _find_header(
    grid: Grid, sample: list[list[str]], numeric: set[int], wanted: Callable[[str], bool] | None
) -> int:
    """Return the fullest row of words above the first full row of data."""
    usual = median_high([_filled(row) for row in sample if _kinds(row, numeric)[0]] or [0])
    if not usual:  # words only: nothing but its width tells a title from a header
        usual = median_low(map(_filled, sample))
        return next(i for i, row in enumerate(sample) if _filled(row) >= usual)
    usual = max(usual, len(numeric) // 2 + 1)
    found: list[int] = []
    for i, row in enumerate(sample):
        numbers, words = _kinds(row, numeric)
        if numbers and any(_filled(sample[k]) >= max(usual, len(numeric)) for k in found):
            break
        # A header may have a few numeric names, but a first row with a stray cell is data.
        if numbers and _filled(row) >= usual and (found or words <= numbers):
            break
        if words <= numbers or 2 * _filled(row) < usual:
            continue
        # "days" is a unit right under a header, but may be the header under a title.
        under = found and found[-1] == i - 1 and not grid.follows_gap(i)
        under = under and _filled(sample[i - 1]) >= max(_filled(row), 1 + row[0].isalpha())
        if (under and _is_units(row, numeric, False)) or (
            found and _has_levels(sample, i, numeric)
        ):
            continue
        found.append(i)
    found = [k for k in found if _filled(sample[k]) > 1 or not _NOTE.match(sample[k][0])] or found
    if not found:
        raise DataError(
            f"{grid.show(i)} looks like data, and no header is above it. Add a line of column "
            f"names, or name the line that has them, as in {option('header_row', 1)}."
        )
    most = max(_filled(sample[k]) for k in found)
    found = [k for k in found if _filled(sample[k]) == most]
    found = [k for n, k in enumerate(found) if all(sample[k] != sample[m] for m in found[:n])]
    if wanted is not None:
        hits = {k: sum(bool(name and wanted(name)) for name in _names(sample[k])) for k in found}
        found = [k for k in found if hits[k] == max(hits.values())]
    gap = max(
        (k for k in range(found[-1] + 1) if grid.follows_gap(k) or not any(sample[k])), default=0
    )
    found = [k for k in found if k >= gap]
    if len(found) > 1:
        one, two = found[0], found[-1]
        raise DataError(
            f"both {grid.show(one)} and {grid.show(two)} can be the header. Pass "
            f"{option('header_row', int(grid.lines[one]))} or "
            f"{option('header_row', int(grid.lines[two]))}."
        )
    return found[0]


def _has_levels(sample: list[list[str]], i: int, numeric: set[int]) -> bool:
    """Tell whether a row shares a text level with the data under it, and so is data too."""
    words = {(j, cell) for j, cell in enumerate(sample[i]) if cell and j not in numeric}
    return any(words & set(enumerate(row)) for row in sample[i + 1 :] if _kinds(row, numeric)[0])


def _is_units(row: list[str], numeric: set[int], header_known: bool) -> bool:
    """Recognise a second header line."""
    numbers, words = _kinds(row, numeric)
    if numbers or not words:
        return any(row) and not "".join(row).strip("-=\u2013\u2014")
    cells = [cell for cell in row if not is_missing(cell)]
    return all(map(_UNIT.fullmatch, cells)) or (header_known and words == len(numeric) > 1)


def _repeated_headers(grid: Grid, rows: Ints, names: list[str]) -> list[int]:
    j = next((j for j, name in enumerate(names) if name), 0)
    word = names[j].partition(" ")[0]
    if not is_number(names[j]):
        rows = grid.unread(j, rows)
    codes, cells = grid.levels(j, rows)
    suspects = rows[np.array([word in cell for cell in cells.tolist()], bool)[codes]]
    return [i for i in suspects if _trimmed(_names(grid.row(i))) == _trimmed(names)]


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((j + 1 for j, cell in enumerate(row) if cell), default=0)]


def _subtotals(grid: Grid, rows: Ints, names: list[str], numeric: set[int]) -> list[int]:
    """Return the rows, anywhere, whose first cell calls them a sum and cannot be a level."""
    j = next((j for j, name in enumerate(names) if name), 0)
    worded = grid.unread(j, rows)
    codes, cells = grid.levels(j, worded)
    levels = {cell for cell in cells.tolist() if not cell[-1:].isdigit()}
    found = []
    for match in filter(None, map(_SUBTOTAL.fullmatch, levels)):
        marked = worded[(cells == match[0])[codes]]
        certain = j in numeric or match[1] in levels or match[2].lower().startswith("grand")
        if certain or (not match[1] and _sum_blocks(grid, rows, np.isin(rows, marked), numeric)):
            found += marked.tolist()
    return found


def _sum_blocks(grid: Grid, rows: Ints, marked: Mask, numeric: set[int]) -> bool:
    """Tell whether each of several marked rows sums the rows since the one before."""
    blocks = np.split(rows, np.flatnonzero(marked) + 1)[:-1]
    return len(blocks) > 1 and any(
        all(_summarises(grid, block[:-1], grid.row(block[-1]), j, False) for block in blocks)
        for j in numeric
    )


def _footer_start(grid: Grid, rows: Ints, names: list[str], numeric: set[int]) -> int:
    """Return how many of the rows come before the notes and totals at the bottom."""
    top = len(rows)
    while top > max(1, len(rows) - _SAMPLE_ROWS):
        row = grid.row(rows[top - 1])
        label = next(filter(None, row), "")
        if not (_TOTAL.fullmatch(label) or _is_note(grid, rows[top - 1], names, numeric)):
            break
        top -= 1
    if _is_bare_total(grid, rows[:top], numeric):
        return top - 1
    for k in range(top, len(rows)):
        row = grid.row(rows[k])
        j, label = next((j, cell) for j, cell in enumerate(row) if cell)
        if j not in numeric:  # "Total" can be a kind of surgery, and "Max" a name
            cells = list(map(clean, grid.column(j, rows)))
            if cells.count(label) > 1:
                continue
        total = _TOTAL.fullmatch(label)
        if not total or j in numeric or grid.follows_gap(rows[k]):
            return k
        if numeric and (total["sum"] or total["mean"]):
            mean = bool(total["mean"])
            if _filled(row) == 1 or any(_summarises(grid, rows[:k], row, c, mean) for c in numeric):
                return k
            warn(f"Kept as data: {grid.show(rows[k])}. If it is a summary, delete it.")
    return len(rows)


def _is_note(grid: Grid, i: int, names: list[str], numeric: set[int]) -> bool:
    """Recognise a remark. A lone word or value in a numeric column is a stray cell instead."""
    row = grid.row(i)
    j, first = next(((j, cell) for j, cell in enumerate(row) if cell), (0, ""))
    if is_missing(first) or is_number(first) or first == UNCOMPUTED:
        return False
    numbers = _kinds(row, numeric)[0]
    short = grid.sep is not None and len(row) < len(_trimmed(names))
    if _NOTE.match(first) and (short or j in numeric or not numbers):
        return True
    if not re.match(r"\W*[^\W\d]", first) or re.fullmatch(r"\S*\s*[\d.,]+", first):
        return False
    prose = len(first.split()) > 2
    if numbers:
        return prose and short
    if short:
        return True
    if not numeric or _filled(row) > max(1, _filled(names) // 2):
        return False
    return prose or grid.follows_gap(i) or (j in numeric and _filled(names) > 1)


def _summarises(grid: Grid, above: Ints, row: list[str], j: int, averages: bool) -> bool:
    """Tell whether a cell is the sum, or an average, of its column to the digits it shows."""
    if j >= len(row) or len(above) < 2 or not is_number(row[j]):
        return False
    cell = plain(row[j])
    for notation in (POINT, COMMA):
        if not notation.matches([cell])[0]:
            continue
        text, values = notation.respell(cell), _values(grid, j, above, notation)
        value = float(text)
        if len(values) < 2 or not value or not (np.isfinite(value) and np.isfinite(values).all()):
            continue
        digits = len(text.partition(".")[2])
        slack = (0.5 * 10.0**-digits if digits else 0) + 1e-9 * abs(value)
        with np.errstate(over="ignore", invalid="ignore"):
            summaries = [values.sum()] if values.max() < value or values.min() < 0 else []
            if averages and len(np.unique(values)) > 2:
                summaries += [values.mean(), np.median(values)]
            if any(abs(value - summary) <= slack for summary in summaries):
                return True
    return False


def _values(grid: Grid, j: int, rows: Ints, notation: Notation) -> Array:
    """Return the numbers that a column has under one notation, in their order."""
    read, values, places = grid.decimals(j, rows)
    other = ~read if notation.decimal == "." else ~read | (places > 0)
    codes, distinct = grid.levels(j, rows[other])
    cells = [plain(clean(cell)) for cell in distinct]
    pairs = zip(cells, notation.matches(cells), strict=True)
    values[other] = np.array([notation.respell(x) if ok else "nan" for x, ok in pairs], object)[
        codes
    ]
    return values[~np.isnan(values)]


def _is_bare_total(grid: Grid, rows: Ints, numeric: set[int]) -> bool:
    """Recognise a last row that sums the others, whatever its label."""
    if len(rows) < 6:
        return False
    row, sums = grid.row(rows[-1]), 0
    columns = [j for j in numeric if j < len(row) and is_number(row[j])]
    for j in columns:
        # A sum is far longer than the cells it adds, which spares reading most long columns.
        if len(rows) > 10_000:
            others = grid.column(j, rows[: -1 : len(rows) // _SAMPLE_ROWS])
            if _whole_digits(row[j]) <= max(map(_whole_digits, others)) + 1:
                continue
        sums += _summarises(grid, rows[:-1], row, j, averages=False)
    if sums >= max(2, len(columns) / 2) or 0 < sums == len(columns) < len(numeric):
        return True
    if sums and sums == len(columns):
        warn(f"Kept as data: {grid.show(rows[-1])}, which is the sum of the rows above it.")
    return False


def _whole_digits(cell: str) -> int:
    return len(re.sub(r"[.,]\d*$|\D", "", cell))


def _check_widths(grid: Grid, header: int, rows: Ints, names: list[str]) -> None:
    """Refuse rows whose cells may sit under the wrong names."""
    widths, named = grid.widths[rows], len(_trimmed(names))
    usual = max(int(np.bincount(widths).argmax()), named)
    bad = widths < named
    for k in np.flatnonzero(widths > min(usual, len(names))):
        limit = named if widths[k] > usual else len(names)
        bad[k] |= any(grid.row(rows[k])[limit:])
    # A spare separator at the end may also be a split cell that pushed an empty one along.
    longer = widths > usual
    if longer.any() and not grid.filled(named - 1, rows[~longer]).all():
        bad |= longer
    if bad.any():
        i, others = rows[bad][0], int(bad.sum()) - 1
        raise DataError(
            f"{grid.show(i)} has {grid.widths[i]} cells, but the header, {grid.show(header)}, "
            f"has {named}{f'; {others} more rows differ too' if others else ''}. Give each row "
            "one cell per column and quote cells that hold the separator, or name the separator "
            f"or the header line, as in {option('sep', ';')} or {option('header_row', 2)}."
        )
