"""The tokens of a formula, and the spelling by which its terms are named."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple


def words(text: str) -> frozenset[str]:
    """Return the words of some text, for a table of names or operators."""
    return frozenset(text.split())


_NAME = r"(?:[^\W\d]|\.(?=[^\W\d]))[\w.]*"
_STRING = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
_DIGITS = r"\d+(?:_\d+)*"
_TOKEN = re.compile(
    rf"""(?P<space>\s+ | \#[^\n]* | (?:survival|splines|stats|base)::)
    | (?P<quoted>`[^`]*` | Q\(\s*(?:{_STRING})\s*\))
    | (?P<string>[rRuU]?(?:{_STRING}))
    | (?P<number>0[xX][\da-fA-F]+ | (?:{_DIGITS}\.?\d*|\.\d+)(?:[eE][-+]?\d+)?L?)
    | (?P<attribute>(?<=[)\]}}`'"])\.[^\W\d][\w.]*)
    | (?P<name>{_NAME})
    | (?P<symbol>%in% | %/% | %% | [=!<>]= | \*\* | // | << | >> | && | \|\| | .)""",
    re.VERBOSE | re.DOTALL,
)
_IS_NAME = re.compile(_NAME).fullmatch
_SPACED = words("+ - * / % & | < > == != <= >= << >> ** // && || %% %/% %in%")


class Token(NamedTuple):
    """A piece of text: a name, a quoted name, an attribute, a string, a number or a symbol."""

    kind: str
    text: str
    start: int
    end: int

    @property
    def name(self) -> str:
        """The name without its quotes."""
        if self.kind != "quoted":
            return self.text
        return self.text[1:-1] if self.text[0] == "`" else ast.literal_eval(self.text[2:-1].strip())


def tokenize(text: str) -> list[Token]:
    """Split text, leaving out spaces and comments."""
    return [
        Token(match.lastgroup or "", match[0], *match.span())
        for match in _TOKEN.finditer(text)
        if match.lastgroup != "space"
    ]


def quote(name: str) -> str:
    """Return a column's name as a formula spells it."""
    if _IS_NAME(name):
        return name
    return f"Q({name!r})" if "`" in name else f"`{name}`"


def spell(tokens: Iterable[Token], synonyms: Mapping[str, str]) -> str:
    """Join tokens with patsy's spacing, quirks included, since it names the coefficients."""
    parts, brackets, previous = [], [], ""
    after_word = wants_space = False
    for token in tokens:
        text = synonyms.get(token.text, token.text)
        is_word = token.kind != "symbol" or text.isalpha()
        if text in ("(", "[", "{"):
            brackets.append(text)
        elif text in (")", "]", "}"):
            del brackets[-1:]
        is_sign = text in ("+", "-") and not (after_word or previous == ")")
        is_star = text in ("*", "**") and previous in ("(", ",")
        is_spaced = text in _SPACED and not (is_sign or is_star)
        joins_words = is_word and after_word and token.kind != "attribute"
        if wants_space or is_spaced or joins_words or text == "~":
            parts.append(" ")
        parts.append(text)
        wants_space = is_spaced or text == "," or (text == ":" and brackets[-1:] != ["["])
        after_word, previous = is_word, text
    return "".join(parts).strip()
