"""The spellings of numbers and of missing values, and the choice of a decimal mark."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

from ..errors import DataError, warn
from .grid import option

MISSING = frozenset(
    ["", ".", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "<NA>", "#N/A", "#NA", r"\N"]
)
# These can be levels of a text column, so they are missing only among numbers.
_MISSING_NUMBER = {item.casefold() for item in MISSING} | {
    *("none", "missing", "unknown", "n.a.", "n.a", "-nan", "#null!", "#nv", "#n/d"),
    *("-", "--", "---", "\u2013", "\u2014", "\u2212", "?", "..", "*"),
}
_PLAIN: dict[int, int | str] = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # full-width forms
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013"), "-"),
    **dict.fromkeys(map(ord, "\xa0\u2007\u2009\u202f"), " "),
    0x2019: "'",
    0x221E: "inf",
}
OTHER = {".": ",", ",": "."}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_HUNDREDS = re.compile(r"[+-]?[1-9]\d\d(?:[.,]\d\d?)?")


def plain(cell: str) -> str:
    """Replace typographic minus signs, spaces and digits by their ASCII forms."""
    return cell if cell.isascii() else cell.translate(_PLAIN)


def is_missing(cell: str) -> bool:
    """Tell whether a cleaned cell of a numeric column means that there is no value."""
    return cell.casefold() in _MISSING_NUMBER


@cache
def pattern(decimal: str, groups: str) -> re.Pattern[str]:
    """Match a number with this decimal mark, and any one of `groups` between thousands."""
    mark, whole = re.escape(decimal), r"\d+"
    for group in map(re.escape, groups):  # in threes, or in twos and a three as in India
        whole += rf"|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(
        rf"[+-]?(?:(?:(?:{whole})(?:{mark}\d*)?|{mark}\d+)(?:e[+-]?\d+)?|inf(?:inity)?)",
        re.ASCII | re.IGNORECASE,
    )


@dataclass(frozen=True)
class Notation:
    """One way to write numbers: a decimal mark and the marks allowed between thousands."""

    decimal: str
    groups: str

    @classmethod
    def of(cls, decimal: str, thousands: str | None = None) -> Notation:
        """Allow every usual thousands separator, unless one is named."""
        return cls(decimal, OTHER[decimal] + " '" if thousands is None else thousands)

    def matches(self, cells: Sequence[str]) -> list[bool]:
        """Mark the cells that are numbers."""
        return list(map(bool, map(pattern(self.decimal, self.groups).fullmatch, cells)))

    def respell(self, cell: str) -> str:
        """Write a number as Python does."""
        for group in self.groups:
            cell = cell.replace(group, "")
        return cell.replace(self.decimal, ".")


POINT, COMMA = Notation.of("."), Notation.of(",")
_NUMBER = re.compile(
    "|".join(pattern(x.decimal, x.groups).pattern for x in (POINT, COMMA)), re.ASCII | re.IGNORECASE
)


def is_number(cell: str) -> bool:
    """Tell whether a cleaned cell is a number under either decimal mark."""
    return _NUMBER.fullmatch(plain(cell)) is not None


def proven_mark(cells: Sequence[str]) -> str | None:
    """Return the decimal mark under which alone all of these cells are numbers."""
    point, comma = all(POINT.matches(cells)), all(COMMA.matches(cells))
    return None if point == comma else "." if point else ","


def choose_notation(
    cells: Sequence[str],
    sep: str | None,
    evidence: Callable[[], set[str]],
    locate: Callable[[str], str],
) -> Notation:
    """Decide how one column writes its numbers, or refuse to guess.

    Parameters
    ----------
    cells : sequence of str
        The distinct cells of the column that are numbers under either mark.
    sep : str or None
        The separator of the file, as in `Grid`.
    evidence : callable
        Returns the decimal marks that the file's columns prove.
    locate : callable
        Says where a cell is, for a message.
    """
    marked = [cell for cell in cells if "." in cell or "," in cell]
    if not marked:
        return POINT
    doubtful = list(filter(_EITHER.fullmatch, marked))
    clear = [cell for cell in marked if not _EITHER.fullmatch(cell)] if doubtful else marked
    # Values in the hundreds make it credible that their neighbours are in the thousands.
    hundreds = any(map(_HUNDREDS.fullmatch, cells))
    if clear:
        point = POINT.matches(clear)
        mark = "." if 2 * sum(point) >= len(clear) else ","
        grouped = [cell for cell in doubtful if mark not in cell]
        both = any(OTHER[mark] in cell for cell in clear) and proven_mark(clear) == mark
        if grouped and not (both or (hundreds and len(grouped) == len(doubtful))):
            raise _ambiguous(grouped[0], locate)
        if mark == "," and sep == "," and "." in evidence():
            raise DataError(
                f"{locate(clear[point.index(False)])}, but other columns have decimal points. "
                f"Pass {option('decimal', '.')} to keep it as text, or {option('decimal', ',')}."
            )
        return Notation.of(mark)
    seen = {cell[-4] for cell in doubtful}
    if len(seen) == 1:
        marks = evidence()
        if sep == ",":
            if "." in marks or (not marks and (seen == {"."} or hundreds)):
                return POINT
            if marks and (seen == {","} or hundreds):
                return COMMA
        elif len(marks) == 1:
            return Notation.of(*marks)
        elif not marks and seen == {"."} and sep != ";" and len(marked) == len(cells):
            warn(
                f"{locate(doubtful[0])}, read with a decimal point. Confirm that with "
                f"{option('decimal', '.')}, or pass {option('thousands', '.')}."
            )
            return POINT
    raise _ambiguous(doubtful[0], locate)


def _ambiguous(cell: str, locate: Callable[[str], str]) -> DataError:
    mark = cell[-4]
    return DataError(
        f"{locate(cell)}, which can mean {cell.replace(mark, '.')} or {cell.replace(mark, '')}. "
        f"Pass {option('decimal', mark)} for the first or {option('thousands', mark)} for the "
        "second."
    )
