"""Turn the bytes of a text file into text."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable

import numpy as np

from ..errors import DataError, ParameterError, warn
from .grid import excerpt, option

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1e]")
_ACCENTED = "\xc0-\xd6\xd8-\xf6\xf8-\xff\u0152\u0153\u0160\u0161\u017d\u017e"
# What other code pages look like when they are read as Windows-1252.
_GARBLED = re.compile(
    rf"[\ufffd\xa4\xa6\xa8\xac\xaf\xb6\xb8\u0192\u02c6\u02dc\u201a]|[^\x00-\x7f\xa0]{{4}}"
    rf"|[{_ACCENTED}]{{3}}|(?<![A-Za-z])[^\x00-\x7f\xa0]{{2}}(?![A-Za-z])"
    rf"|[^\W\d][\xa3\xa5\xb1\xb3\xb9\xbc-\xbf][A-Za-z{_ACCENTED}]|[\xc2\xc3][\xa1-\xbf]"
)
_SAVE = "or save the file as CSV UTF-8"


def decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """Return the text, with plain line ends, and the encoding if it had to be guessed."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known, guess = marked or encoding or _unmarked_utf16(data), None
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise ParameterError(
            f"Unknown encoding {encoding!r}. Usual ones are 'utf-8', 'utf-16' and 'cp1252'."
        ) from None
    except UnicodeError as error:
        if known and marked != "utf-8":
            before = data[: getattr(error, "start", 0)].decode(known, "ignore")
            line = len((before + ".").splitlines())
            raise DataError(
                f"line {line} is not valid {known} text. Name the file's encoding, as in "
                f"{option('encoding', 'cp1252')}, {_SAVE}."
            ) from None
        text, guess = data.decode("utf-8", "replace"), "utf-8"
        broken = text.count("\ufffd")
        intact = len(text) - len(text.encode("ascii", "ignore")) - broken
        if not marked and intact < broken:
            text, guess = data.decode("cp1252", "replace"), "cp1252"
    start = re.sub(r"(?<=[ -~])\x00+(?=[,;\t|\"\r\n])", "", text[:4096])  # fixed-width padding
    if len(_CONTROL.findall(start)) > 0.02 * len(start):
        raise DataError(
            "this is a binary file, not CSV, TSV or xlsx. If it is text, name its encoding, "
            f"as in {option('encoding', 'utf-16')}."
        )
    if "\r" in text:
        text = _plain_line_ends(text)
    return text.replace("\0", " ").lstrip("\ufeff").rstrip("\x1a"), guess


def _plain_line_ends(text: str) -> str:
    """End every line with a line feed alone."""
    codes = np.frombuffer(text.encode(errors="surrogatepass") + b" ", np.uint8)
    if (codes[1:][codes[:-1] == ord("\r")] == ord("\n")).all():  # as Windows writes them
        return text.replace("\r", "")  # several times quicker than a search for the pairs
    for end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(end, "\n")
    return text


def _unmarked_utf16(data: bytes) -> str | None:
    """Recognise UTF-16 by the zero byte beside each digit, separator and line end."""
    even, odd = data[0:4096:2], data[1:4096:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > max(0.2 * len(high), 10 * low.count(0)):
            return name
    return None


def check_guess(
    guess: str, used: Iterable[tuple[int, str]], headers: Iterable[tuple[int, str]]
) -> None:
    """Refuse a guessed encoding that garbles a used cell, and report one that may have."""
    example = None
    for line, cell in used:
        if cell.replace("\xa0", " ").isascii():
            continue
        if guess == "utf-8" and "\ufffd" in cell:
            raise DataError(
                f"line {line} has {excerpt(cell)}, whose encoding differs from the UTF-8 of the "
                f"rest. Retype it, or name the file's encoding, as in {option('encoding', 'gbk')}."
            )
        if guess == "cp1252" and _GARBLED.search(cell):
            raise DataError(
                f"the encoding is neither UTF-8 nor Western European: line {line} would read "
                f"{excerpt(cell)}. Name it, as in {option('encoding', 'cp1251')} for Cyrillic, "
                f"'cp1250' for Central European, 'gbk', 'cp932' or 'cp949', {_SAVE}."
            )
        example = example or (line, cell)
    example = example or next((item for item in headers if not item[1].isascii()), None)
    if example and guess == "cp1252":
        warn(
            f"The file is not UTF-8 and was read as Windows-1252, so line {example[0]} has "
            f"{excerpt(example[1])}. Confirm or change that with {option('encoding', 'cp1252')}."
        )
