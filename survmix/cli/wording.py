"""The library's messages in the words of the command line."""

from __future__ import annotations

import re
from collections.abc import Sequence

from .flags import COMMANDS

_QUOTES = "'\""
# Some messages name the flag already, as in dayfirst=True (--dayfirst).
_BOTH = re.compile(r"\b\w+=(?:'[^']*'|\S*) \((--[^()]*)\)")
# `name`, `name=`, name=True, name='text' or name=2, but not inside a call such as Surv(type='left')
_ARGUMENT = re.compile(
    r"`(?P<quoted>\w+)=?`|(?<![\w(])(?P<name>\w+)=(?P<value>True|'[^']*'|\"[^\"]*\"|\d+)"
)


def with_flags(message: str, command: str, typed: Sequence[str]) -> str:
    """Name a command's flags in place of Python's arguments. What the user typed stays as it is."""
    flags = _spellings(command)

    def reworded(match: re.Match[str]) -> str:
        flag = flags.get(match["quoted"] or match["name"])
        if flag is None or any(match[0] in word for word in typed):
            return match[0]
        value = match["value"]
        return flag if value in (None, "True") else f"{flag} {value.strip(_QUOTES)}"

    message = _ARGUMENT.sub(reworded, _BOTH.sub(r"\1", message))
    return message.replace("survmix.weibayes", "`survmix weibayes`")


def _spellings(command: str) -> dict[str, str]:
    """Return the first flag that gives each keyword."""
    flags = [flag for group in COMMANDS[command].sections.values() for flag in group]
    found = {flag.name: flag.spelling.split()[0] for flag in reversed(flags)}
    # alpha is also a parameter of several families, and a fleet is the `data` of a forecast.
    found.pop("alpha", None)
    return found | ({"data": found["fleet"]} if "fleet" in found else {})
