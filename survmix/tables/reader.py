"""Read a table from a CSV, TSV or xlsx file, as people save them."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from pathlib import Path

import pandas as pd

from ..data.dates import holds_dates, read_dates, shared_order
from ..errors import DataError, ParameterError, check_count, suggest
from .columns import Converter
from .delimited import split_text
from .encoding import check_guess, decode
from .grid import UNCOMPUTED, Grid, clean, option
from .layout import Layout, find_layout
from .notation import OTHER, Notation, is_missing, plain
from .workbook import Sheet, split_workbook

__all__ = ["read_table"]

_SEPARATOR_NAMES = {"tab": "\t", r"\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "a compressed file",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "a rich text document",
    b"<?xml": "an XML document",
    b"<html": "a web page",
    b"<!DOCTYPE": "a web page",
}


def read_table(
    path: str | os.PathLike[str],
    *,
    sep: str | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    na_values: str | float | Iterable[str | float] | None = None,
    columns: Callable[[str], bool] | None = None,
    dates: bool | str | Iterable[str] = False,
    dayfirst: bool | None = None,
) -> pd.DataFrame:
    r"""Read a CSV, TSV or xlsx file, working out how it was saved.

    The format, encoding, separator, header line and notation of numbers come from the
    content. The options settle what the content leaves open.

    Parameters
    ----------
    path : str or path-like
        The file. Its extension does not matter.
    sep : str, optional
        The character between cells, or "tab", "space", "comma" or "semicolon".
    decimal : {".", ","}, optional
        The decimal mark.
    thousands : {",", ".", " ", "'", ""}, optional
        The thousands separator. A point or a comma implies the other as the decimal mark.
    encoding : str, optional
        The encoding of a text file that has no byte-order mark, such as "cp1251".
    sheet : str or int, optional
        The name of a worksheet, or its position counted from 1.
    header_row : int, optional
        The line or worksheet row with the column names, counted from 1.
    na_values : str, number or iterable of them, optional
        Spellings of missing, besides the usual ones.
    columns : callable, optional
        Takes a cleaned header and says whether the column is needed. The others are not
        checked, and come back as stripped text.
    dates : bool, str or iterable of str, default False
        The columns to return as dates, or True for all that hold dates. Otherwise dates stay
        text, which a formula can use too.
    dayfirst : bool, optional
        Whether 01/02/2024 is the first of February, where no cell settles that. It implies
        ``dates=True`` unless `dates` names columns.

    Returns
    -------
    pandas.DataFrame
        Integer, float, boolean and text columns, with NaN for missing values. A numeric
        column with a stray text cell stays text.

    Raises
    ------
    DataError
        If the file cannot be read, or can be read in two ways.
    ParameterError
        If an option is invalid.

    Warns
    -----
    SurvmixWarning
        If rows under the header are left out as units, totals or notes, or if a reading is
        likely but not certain.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "pumps.csv")
    ...     _ = file.write_text("fitted;load\n01.02.2024;2,5\n05.03.2024;n/a\n")
    ...     survmix.read_table(file, dayfirst=True)
          fitted  load
    0 2024-02-01   2.5
    1 2024-03-05   NaN
    """
    if not isinstance(path, str | os.PathLike):
        raise ParameterError(f"path must be the name of a file, not a {type(path).__name__}.")
    if header_row is not None:
        check_count("header_row (--header-row)", header_row)
    if columns is not None and not callable(columns):
        raise ParameterError("columns must be a function that takes a header and returns a bool.")
    if dayfirst not in (None, True, False):
        raise ParameterError(f"dayfirst is {dayfirst!r}; it must be True, False or None.")
    if not isinstance(dates, bool | Iterable):
        raise ParameterError(f"dates is {dates!r}; it must be True, False or names of columns.")
    sep, notation = _separator(sep), _notation(decimal, thousands)
    if not isinstance(na_values, Iterable) or isinstance(na_values, str):
        na_values = [] if na_values is None else [na_values]
    missing = frozenset(clean(str(value)) for value in na_values)

    try:
        grid, guess = _split(_load(path), sheet, encoding, sep, header_row)
        layout = find_layout(grid, header_row, columns)
        if isinstance(grid, Sheet):
            grid = grid.spread(layout.rows, layout.names)
        found = _name_columns(grid, layout, columns)
        if guess:
            _check_encoding(guess, grid, layout, found)
        converter = Converter(grid, layout.rows, notation, missing)
        frame = pd.DataFrame(
            {
                name: converter.convert(j, name) if used else converter.text(j)
                for name, (j, used) in found.items()
            }
        )
        if dates is not False or dayfirst is not None:
            needed = [name for name, (_, used) in found.items() if used]
            chosen = _date_columns(frame, dates, needed)
            _convert_dates(frame, chosen, dayfirst, pd.Index(grid.lines[layout.rows], name="line"))
        return frame
    except DataError as error:
        raise DataError(f"Cannot read {os.fspath(path)}: {error}") from error.__cause__


def _separator(sep: str | None) -> str | None:
    if sep is None:
        return None
    if isinstance(sep, str):
        sep = _SEPARATOR_NAMES.get(sep.lower(), sep)
        if len(sep) == 1 and sep not in '"\r\n':
            return sep
    raise ParameterError(f"sep (--sep) is {sep!r}; it must be one character, 'tab' or 'space'.")


def _notation(decimal: str | None, thousands: str | None) -> Notation | None:
    if decimal not in (None, ".", ","):
        raise ParameterError(f"decimal (--decimal) is {decimal!r}; it must be '.' or ','.")
    if isinstance(thousands, str):
        thousands = _SEPARATOR_NAMES.get(thousands, plain(thousands))
    if thousands not in (None, ",", ".", " ", "'", ""):
        raise ParameterError(
            f"thousands (--thousands) is {thousands!r}; it must be a comma, a point, a space, "
            "an apostrophe or empty."
        )
    if decimal is not None and decimal == thousands:
        raise ParameterError(f"decimal and thousands are both {decimal!r}; they must differ.")
    decimal = decimal or OTHER.get(thousands or "")
    return Notation.of(decimal, thousands) if decimal else None


def _load(path: str | os.PathLike[str]) -> bytes:
    file = Path(os.path.expanduser(path))
    try:
        if file.is_dir():
            raise DataError("it is a folder, not a file.")
        data = file.read_bytes()
    except FileNotFoundError:
        raise DataError("there is no such file.") from None
    except OSError as error:
        raise DataError(f"{error.strerror or error}.") from error
    for mark, kind in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise DataError(f"this is {kind}. Save the table as plain .xlsx or CSV.")
    return data


def _split(
    data: bytes,
    sheet: str | int | None,
    encoding: str | None,
    sep: str | None,
    header_row: int | None,
) -> tuple[Grid, str | None]:
    """Return the cells of a file, and its encoding if that had to be guessed."""
    if data.startswith(b"PK\x03\x04"):
        return split_workbook(data, sheet), None
    if sheet is not None:
        raise DataError(f"this is not a workbook, so leave out {option('sheet', sheet)}.")
    text, guess = decode(data, encoding)
    return split_text(text, sep, header_row), guess


def _date_columns(
    frame: pd.DataFrame, dates: bool | str | Iterable[str], needed: list[str]
) -> list[str]:
    if isinstance(dates, bool):
        return [name for name in needed if holds_dates(frame[name])]
    names = [dates] if isinstance(dates, str) else list(dates)
    for name in names:
        if name not in frame:
            raise DataError(f"`dates` names {name!r}, which is no column. {suggest(name, frame)}")
    return names


def _convert_dates(
    frame: pd.DataFrame, names: list[str], dayfirst: bool | None, lines: pd.Index
) -> None:
    """Turn some columns into dates. One column may settle the order for the others."""
    if dayfirst is None:
        dayfirst = shared_order(frame[name] for name in names)
    for name in names:
        cells = frame[name].astype(object)
        gaps = [cell for cell in cells.dropna().unique() if is_missing(str(cell))]
        frame[name] = read_dates(cells.mask(cells.isin(gaps)), name, lines, dayfirst).values


def _name_columns(
    grid: Grid, layout: Layout, wanted: Callable[[str], bool] | None
) -> dict[str, tuple[int, bool]]:
    """Map a distinct name for each column to its position and whether it is needed."""
    found: dict[str, tuple[int, bool]] = {}
    line = grid.lines[layout.header]
    for j in range(max(len(layout.names), grid.widths[layout.rows].max())):
        header = layout.names[j] if j < len(layout.names) else ""
        if not header and not grid.filled(j, layout.rows).any():
            continue
        name = header if header and header != UNCOMPUTED else f"column_{j + 1}"
        used = wanted is None or bool(wanted(name))
        if name == header and name in found and used:
            raise DataError(
                f"the header on line {line} has {name!r} twice, in columns {found[name][0] + 1} "
                f"and {j + 1}. Rename one or, if that line is not the header, name the right "
                f"one, as in {option('header_row', int(line) + 1)}."
            )
        while name in found or (name != header and name in layout.names):
            name += f"_{j + 1}"
        found[name] = j, used
    return found


def _check_encoding(
    guess: str, grid: Grid, layout: Layout, found: dict[str, tuple[int, bool]]
) -> None:
    line, lines = int(grid.lines[layout.header]), grid.lines[layout.rows]
    cells = {name: line for name, (_, used) in found.items() if used}
    for j, used in found.values():
        if used:
            for at, cell in zip(lines.tolist(), grid.column(j, layout.rows), strict=True):
                if not cell.isascii():
                    cells.setdefault(cell, at)
    check_guess(guess, ((at, cell) for cell, at in cells.items()), ((line, n) for n in found))
