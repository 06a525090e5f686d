"""Column names in formulas: dotted, keywords or in backticks, beside R's operators."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator

import pandas as pd

from ..errors import FormulaError, suggest

_NAME = r"(?:[^\W\d]|\.(?=[^\W\d]))[\w.]*"
_TOKEN = re.compile(
    rf"""Q\(\s*(?P<mark>["'])(?P<quoted>.*?)(?P=mark)\s*\)
    | `(?P<ticked>[^`]*)`
    | "(?:[^"\\]|\\.)*" | '(?:[^'\\]|\\.)*'
    | (?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?
    | (?<=[)\]`])\.{_NAME}
    | survival::
    | (?P<name>{_NAME})
    | %in% | %% | %/% | != | .""",
    re.VERBOSE | re.DOTALL,
)
_R_SPELLINGS = {
    "^": "**",
    "%%": "%",
    "%/%": "//",
    "survival::": "",
    "%in%": " in ",
    "!": " not ",
    "\n": " ",
    "\r": " ",
}
_R_FUNCTIONS = {
    "as.factor": "factor",
    "as.numeric": "as_numeric",
    "as.integer": "as_integer",
    "is.na": "isna",
}
_RANGE = re.compile(r" in\s+(\d+)\s*:\s*(\d+)")
_PLACEHOLDER = re.compile(r"_column(\d+)_")
_CALL, _KEYWORD = re.compile(r"\s*\("), re.compile(r"\s*=(?!=)")


def tokens(text: str) -> Iterator[re.Match]:
    """Split into strings, names, numbers and single characters."""
    return _TOKEN.finditer(text)


def names_in(text: str) -> list[str]:
    """Return every name in a formula that could be a column."""
    found = (
        token["quoted"] or token["ticked"] or token["name"]
        for token in tokens(text)
        if not _is_syntax(token)
    )
    return list(dict.fromkeys(name for name in found if name))


def quote(name: str) -> str:
    """Return a column's name as a formula spells it."""
    if re.fullmatch(_NAME, name):
        return name
    return f"Q({name!r})" if "`" in name else f"`{name}`"


def _is_syntax(token: re.Match) -> bool:
    """Whether a bare name is that of a function or of a keyword argument."""
    following = (pattern.match(token.string, token.end()) for pattern in (_CALL, _KEYWORD))
    return token["name"] is not None and any(following)


class Masked:
    """A formula or an expression as valid Python, with each column under a placeholder."""

    def __init__(self, text: str, known: Collection[str], *, as_code: bool = False) -> None:
        self._typed: list[str] = []
        #: The column behind each placeholder.
        self.columns: dict[str, str] = {}
        # R's & and | bind more loosely than comparisons, like Python's words.
        spellings = _R_SPELLINGS | ({"&": " and ", "|": " or ", **_R_FUNCTIONS} if as_code else {})
        parts = []
        for token in tokens(text):
            typed, name = token[0], token["name"]
            quoted = token["quoted"] if token["quoted"] is not None else token["ticked"]
            if quoted is not None:
                if quoted not in known:
                    raise FormulaError(
                        f"The data have no column {quoted!r}. {suggest(quoted, known)}"
                    )
                typed = self._mask(quoted, typed)
            elif name in known and not _is_syntax(token):
                typed = self._mask(name, name)
            elif name and "." in name:
                owner, _, method = name.rpartition(".")
                if owner in known and _is_syntax(token) and hasattr(pd.Series, method):
                    typed = f"{self._mask(owner, owner)}.{method}"
                elif name in _R_FUNCTIONS and not as_code:
                    typed = self._mask(None, name)
            parts.append(spellings.get(typed, typed))
        self.code = "".join(parts).strip()
        if as_code:
            self.code = _RANGE.sub(r" in _range(\1, \2)", self.code)

    def _mask(self, column: str | None, typed: str) -> str:
        if typed not in self._typed:
            self._typed.append(typed)
        placeholder = f"_column{self._typed.index(typed)}_"
        if column is not None:
            self.columns[placeholder] = column
        return placeholder

    def restore(self, code: str) -> str:
        """Put the names back as they were typed."""
        return _PLACEHOLDER.sub(lambda match: self._typed[int(match[1])], code)
