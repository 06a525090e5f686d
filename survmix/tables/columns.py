"""Give each column of cells its type."""

from __future__ import annotations

import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from ..errors import DataError, warn
from ..numerics.arrays import Array, Ints, Mask
from .decimals import Decimals
from .grid import UNCOMPUTED, Grid, Text, clean
from .notation import (
    COMMA,
    MISSING,
    POINT,
    Notation,
    choose_notation,
    is_missing,
    is_number,
    plain,
    proven_mark,
)

_TRUTH = {
    **dict.fromkeys(["true", "wahr", "vrai", "verdadero"], 1.0),
    **dict.fromkeys(["false", "falsch", "faux", "falso"], 0.0),
}
_NOT_SIMPLE = re.compile(r"[^0-9.eE+\- ]")
_FOUR_DECIMALS_OR_FEW = re.compile(r"\.(?:\d{4}|\d\d? )")
_DECORATED = re.compile(r"\([\d.,]+\)|-?[\d.,]+ ?[-+%$€£¥]|-?[$€£¥] ?-?[\d.,]+")
_ONES = str.maketrans("0123456789", "1" * 10)
_FEW_LEVELS, _MOST_LEVELS = 10, 200


@dataclass
class Converter:
    """Converts the columns of one table, which share their way of writing numbers."""

    grid: Grid
    rows: Ints
    notation: Notation | None
    missing: frozenset[str]

    def text(self, j: int) -> Text:
        """Return a column as stripped text."""
        codes, cells = self.grid.levels(j, self.rows)
        return np.array(list(map(clean, cells)), object)[codes]

    def convert(self, j: int, name: str) -> np.ndarray:
        """Return a column as integers, floats, booleans or, failing those, text."""
        if (simple := self._simple(j)) is not None:
            return simple
        codes, distinct = self.grid.levels(j, self.rows)
        if (labels := self._labels(distinct)) is not None:
            return labels[codes]
        return self._examine(j, name, codes, distinct)

    def _examine(self, j: int, name: str, codes: Ints, distinct: Text) -> np.ndarray:
        """Convert any column, by looking at each of its distinct cells."""
        stored = self.grid.stored_in(j, self.rows)
        # The stored number 1.234 and the text "1.234" must not share a reading.
        codes, keys = pd.factorize(2 * codes + stored)
        cells = [clean(cell) for cell in distinct[keys // 2]]
        exact = (keys % 2).astype(bool)
        spelt = list(map(plain, cells))

        def locate(cell: str) -> str:
            k = next(k for k, other in enumerate(spelt) if other == cell and not exact[k])
            line = self.grid.lines[self.rows[np.argmax(codes == k)]]
            return f"line {line} has {cells[k]!r} in column {name!r}"

        if UNCOMPUTED in cells:
            raise DataError(
                f"{locate(UNCOMPUTED).replace(repr(UNCOMPUTED), 'a formula')} whose result was "
                "never saved. Open the workbook in a spreadsheet program and save it again."
            )
        named = np.array([cell in self.missing for cell in cells], bool)
        blank = named | np.array(list(map(is_missing, cells)), bool)
        absent = named | np.array([cell in MISSING for cell in cells], bool)
        counts = np.bincount(codes)
        number = np.array(POINT.matches(spelt), bool)
        number[~number] = COMMA.matches(list(compress(spelt, ~number)))
        number &= ~blank
        if number.any() and 2 * counts[number].sum() >= counts[~blank].sum():
            typed = number & ~exact
            notation = self.notation or choose_notation(
                list(compress(spelt, typed)), self.grid.sep, lambda: self._marks, locate
            )
            number[typed] = notation.matches(list(compress(spelt, typed)))
            for k in np.flatnonzero(number & ~exact):
                cells[k] = notation.respell(spelt[k])
            if (number | blank).all():
                return self._numbers(cells, blank)[codes]
            # Numbers keep their plain spelling, so that only the stray cells stand out.
            _check_decorated(cells, name)
            return np.where(absent, np.nan, np.array(cells, object))[codes]

        truth = np.array([_TRUTH.get(cell.casefold(), np.nan) for cell in cells])
        truth[blank] = np.nan
        if not blank.all() and (blank | ~np.isnan(truth)).all():
            return (truth if blank.any() else truth.astype(bool))[codes]
        if absent.all():
            return np.full(len(codes), np.nan)
        _check_decorated(cells, name)
        _check_levels(list(compress(cells, ~absent)), name)
        return np.where(absent, np.nan, np.array(cells, object))[codes]

    def _simple(self, j: int) -> Array | Ints | None:
        """Convert a column of plain numbers in one pass; return None for any other column."""
        if self.missing or (self.notation and self.notation.decimal != "."):
            return None
        read, values, places = self.grid.decimals(j, self.rows)
        raw = self.grid.column(j, self.rows[~read])
        if _NOT_SIMPLE.search("".join(cell for cell in raw[:_FEW_LEVELS] if cell != "NA")):
            return None
        present = (raw != "") & (raw != "NA")
        joined = " ".join(raw[present].tolist()) + " "
        if _NOT_SIMPLE.search(joined):
            return None
        pointed = "." in joined or (read & (places > 0)).any()
        if pointed and not self._shows_decimal_point(Decimals(read, values, places), joined):
            return None
        with suppress(ValueError, OverflowError):
            if present.all() and not pointed and "e" not in joined.lower():
                whole = np.where(read, values, 0).astype(np.int64)
                whole[~read] = raw.astype(np.int64)
                return whole
            values[~read] = np.where(present, raw, np.nan).astype(float)
            return values
        return None

    def _shows_decimal_point(self, found: Decimals, others: str) -> bool:
        """Tell whether a point in some cell cannot stand between thousands, as in 1.250 it can."""
        if self.grid.sep is None:
            return False
        pointed = found.read & (found.places > 0)
        return bool(
            (pointed & (found.places != 3)).any()
            or (pointed & ((abs(found.values) < 1) | (abs(found.values) >= 1000))).any()
            or _FOUR_DECIMALS_OR_FEW.search(others)
        )

    def _labels(self, cells: Text) -> Text | None:
        """Convert many distinct labels, such as serial numbers or dates, by their few shapes."""
        if self.missing or len(cells) <= _MOST_LEVELS + len(MISSING):
            return None
        shapes = set("\0".join(cells.tolist()).translate(_ONES).split("\0"))
        for shape in shapes - MISSING:
            special = shape == UNCOMPUTED or shape.casefold() in _TRUTH or shape != clean(shape)
            if special or is_number(shape) or _DECORATED.fullmatch(shape):
                return None
        labels = cells.copy()
        for gap in shapes & MISSING:
            labels[cells == gap] = np.nan
        return labels

    def _numbers(self, cells: list[str], blank: Mask) -> np.ndarray:
        texts = np.array(cells, object)
        values = np.full(len(cells), np.nan)
        values[~blank] = texts[~blank].astype(float)
        for code in self.missing:  # the code -99 also covers -99.0
            with suppress(ValueError):
                values[values == float(code.replace(",", ".", proven_mark([code]) == ","))] = np.nan
        if not np.isnan(values).any():
            with suppress(ValueError, OverflowError):
                return texts.astype(np.int64)
        return values

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that whole columns prove, whether or not they are used."""
        marks = set()
        for j in range(self.grid.widths[self.rows].max()):
            typed = self.grid.column(j, self.rows)[~self.grid.stored_in(j, self.rows)]
            cells = [plain(clean(cell)) for cell in set(typed) if "." in cell or "," in cell]
            mark = proven_mark([c for c in cells if not is_missing(c) and c not in self.missing])
            if mark:
                marks.add(mark)
        return marks


def _check_decorated(cells: list[str], name: str) -> None:
    """Point out numbers such as (12), 12+ or 12%, whose meaning only their owner knows."""
    found = list(filter(_DECORATED.fullmatch, cells))
    if len(found) > _FEW_LEVELS:
        warn(
            f"Column {name!r} stays text because of cells such as {found[0]!r}. To use it as "
            "numbers, save it without brackets, trailing signs, % or currency symbols."
        )


def _check_levels(levels: list[str], name: str) -> None:
    """Point out two spellings of what may be one level. "Aa" and "AA" can differ, so both stay."""
    if len(levels) > _MOST_LEVELS:
        return
    seen: dict[str, str] = {}
    for level in levels:
        key = " ".join(unicodedata.normalize("NFKC", level).casefold().rstrip(".").split())
        if seen.setdefault(key, level) != level:
            warn(f"Column {name!r} has both {seen[key]!r} and {level!r}; each is kept as written.")
            return
