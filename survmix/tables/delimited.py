"""Split delimited text into cells."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from itertools import islice

from ..errors import DataError
from .grid import Grid, TextGrid, clean, excerpt, option
from .notation import is_missing, is_number
from .regular import split_regular

_SEPARATORS = "\t;|,"
_CONTENT = re.compile(f'[^{_SEPARATORS} \n"]')
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_SAMPLE_ROWS = 300


def split_text(text: str, sep: str | None, header_row: int | None) -> Grid:
    """Split text at `sep`, or at the separator that it declares or appears to use."""
    if not _CONTENT.search(text):
        raise DataError("the file is empty.")
    skipped = header_row - 1 if header_row else 0
    if declared := _DECLARED.match(text):
        sep, skipped = sep or declared[1], max(skipped, 1)
    if skipped:  # blanked, not cut, so that lines keep their numbers
        parts = text.split("\n", skipped)
        text = "\n" * (len(parts) - 1) + (parts[-1] if len(parts) > skipped else "")
    if sep is None:
        sep = _detect(text)
    if regular := split_regular(text, sep):
        return regular
    try:
        return _split(text, sep)
    except DataError:  # a space after a closing quote is harmless, but `csv` refuses it
        return _split(re.sub(rf'" +(?={re.escape(sep or chr(10))}|\n|\Z)', '"', text), sep)


def _split(text: str, sep: str) -> Grid:
    if sep in ("", " "):
        text = "\n".join(line.rstrip() for line in text.replace("\t", " ").split("\n"))
    reader = csv.reader(
        io.StringIO(text), delimiter=sep or "\x1f", skipinitialspace=True, strict=True
    )
    cells: list[str] = []
    widths, lines, line = [], [], 1
    try:
        for row in reader:
            # A lone "" is how a one-column file writes a missing value.
            if row and (row[0].isalnum() or clean("".join(row)) or (not sep and row == [""])):
                cells += row
                widths.append(len(row))
                lines.append(line)
            if reader.line_num > line:
                _check_line_breaks(row, sep, line)
            line = reader.line_num + 1
    except csv.Error:
        start = excerpt(text.split("\n", line)[line - 1])
        raise DataError(
            f"line {line} ({start}) has a quotation mark that is not closed at the end of its "
            f"cell, or a cell of over {csv.field_size_limit()} characters. Correct the line, or "
            f"name the separator, as in {option('sep', ';')}."
        ) from None
    return TextGrid(cells, widths, lines, sep)


def _check_line_breaks(row: list[str], sep: str, line: int) -> None:
    """Refuse a quoted cell that is really several rows, between two stray quotes."""
    for cell in row:
        breaks = cell.count("\n")
        if not breaks:
            continue
        parts = re.split(f"[\n{re.escape(sep)}]", cell)
        if len(parts) - 1 == breaks * len(row) and any(is_number(p.strip()) for p in parts):
            raise DataError(
                f"a quotation mark on line {line} joins it to the rows up to line "
                f"{line + breaks}: {excerpt(cell)}. Remove the stray marks."
            )


def _sample(text: str, sep: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=sep, skipinitialspace=True)
    rows = ([clean(cell) for cell in row] for row in reader)
    return list(islice(filter(any, rows), _SAMPLE_ROWS))


def _detect(text: str) -> str:
    """Return the separator that gives the most table-like start, or "" for one column."""
    text = text[: csv.field_size_limit()]
    scores = {sep: _score(_sample(text, sep), sep) for sep in _SEPARATORS if sep in text}
    sep = max(scores, key=scores.__getitem__, default="")
    lines = [row[0] for row in _sample(text, "\x1f")]
    if not sep or not scores[sep][1]:
        return " " if _spaced(lines) else ""
    first = next((i for i, line in enumerate(lines) if is_number(line)), 0)
    numbers = [line for line in lines[first:] if is_number(line)]
    body = [line for line in lines[first:] if not is_missing(line)]
    if sep != "," or not first or 2 * len(numbers) <= len(body):
        return sep
    # Whole lines such as 0,55 are numbers, so only the header can tell one column from two.
    header = next((line for line in reversed(lines[:first]) if not is_missing(line)), "")
    if "," not in header:
        return ""
    tails = {line.rpartition(",")[2] for line in numbers}
    if ", " in header and header.count(",") == 1 and not tails <= {"0", "1", "2"}:
        raise DataError(
            f"under the header {excerpt(header)}, {numbers[0]!r} can be one number or two. Pass "
            f"{option('sep', ',')} for two columns or {option('sep', ';')} for one."
        )
    return sep


def _score(rows: list[list[str]], sep: str) -> tuple[bool, float]:
    """Rate a separator: does it split a header as it does the rows, and into tidy cells."""
    split = [row for row in rows if len(row) > 1]
    numeric = [row for row in rows if any(map(is_number, row))]
    wordy = [row for row in split if not any(map(is_number, row))]
    if not split or (2 * len(split) <= len(rows) and not any(len(row) > 1 for row in numeric)):
        return False, 0.0
    width = Counter(map(len, split)).most_common(1)[0][0]
    headed = any(len(row) >= width - (width > 2) for row in wordy)
    if not headed and 2 * sum(len(row) > 1 for row in numeric) < len(numeric):
        return False, 0.0
    others = re.compile(f"[{_SEPARATORS.replace(sep, '')}]")
    tidy = sum(
        sum(not others.search(cell) or is_number(cell) for cell in row) / len(row) for row in split
    )
    return headed and 2 * len(split) > len(rows), tidy + 1


def _spaced(lines: list[str]) -> bool:
    """Tell whether spaces alone separate the columns."""
    rows = [line.split() for line in lines]
    if len(rows) < 2 or len(rows[0]) < 2 or any(len(row) != len(rows[0]) for row in rows[:-1]):
        return False
    if not all(any(map(is_number, row)) for row in rows[1:-1] or rows[1:]):
        return False
    if all(map(is_number, lines[1:])):
        raise DataError(
            f"under the header {excerpt(lines[0])}, {lines[1]!r} can be one number or several. "
            f"Pass {option('sep', ' ')} for several columns or {option('sep', ';')} for one."
        )
    return len(rows[1]) > 1
