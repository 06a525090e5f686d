"""The text of a flag as a value. A fault here is one of usage, found before any file is read."""

from __future__ import annotations

import itertools
import re
from argparse import ArgumentTypeError
from contextlib import suppress
from pathlib import Path

#: A covariate's value, as typed.
Value = bool | int | float | str

_PICTURES = (".png", ".svg", ".pdf")
# A parameter's name may hold commas and equals signs, as in C(site, Sum)[S.a].
_HELD = re.compile(r"\s*(.+?)\s*=\s*([-+]?(?:[\d.]+(?:e[-+]?\d+)?|inf))\s*(?:,|$)", re.IGNORECASE)


def numbers(text: str) -> list[float]:
    """Read numbers with commas between them."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a list of numbers such as 30,90") from None


def names(text: str) -> list[str]:
    """Read names with commas between them."""
    return [name.strip() for name in text.split(",") if name.strip()]


def number_or_column(text: str) -> float | str:
    """Read one number for all rows, or else a column's name or an expression."""
    return text if isinstance(_value(text), str | bool) else float(text)


def alpha_of_level(text: str) -> float:
    """Read a confidence level, such as 90, 90% or 0.9, and return one minus it."""
    with suppress(ValueError):
        level = float(text.removesuffix("%"))
        level /= 100 if level > 1 or text.endswith("%") else 1
        if 0.5 <= level < 1:
            return round(1 - level, 12)
    raise ArgumentTypeError(f"{text!r} is not a level from 50% to under 100%, such as 90 or 0.9")


def knots(text: str) -> int | list[float]:
    """Read a count of knots, or their times."""
    return int(text) if text.isdecimal() else numbers(text.removesuffix(","))


def right_side(text: str) -> str:
    """Read a formula of covariates, whose tilde is optional."""
    return text if "~" in text else f"~ {text}"


def held(text: str) -> dict[str, float]:
    """Read parameters with their values."""
    with suppress(ValueError):
        if text and not _HELD.sub("", text):
            return {name: float(value) for name, value in _HELD.findall(text)}
    raise ArgumentTypeError(f"{text!r} is not a parameter with a number, such as shape=2")


def ancillary(text: str) -> dict[str, str]:
    """Read a parameter with its formula."""
    if not (match := re.fullmatch(r"\s*(\w+)\s*(?:=\s*~|=|~)\s*(\S.*)", text)):
        raise ArgumentTypeError(
            f"{text!r} is not a parameter with a formula, such as 'sigma ~ sex'"
        )
    return {match[1]: f"~ {match[2]}"}


def conditions(text: str) -> list[dict[str, Value]]:
    """Read ``temp=150,170,sex=1`` as a row for each combination of the values."""
    columns: dict[str, list[Value]] = {}
    for part in re.split(r",(?=[^,=]+=)", text):
        name, _, values = (piece.strip().strip("`") for piece in part.partition("="))
        if not name or not names(values) or name in columns:
            raise ArgumentTypeError(
                f"{text!r} does not name each covariate once with a value, as in temp=130,sex=1"
            )
        columns[name] = list(map(_value, names(values)))
    return [dict(zip(columns, row, strict=True)) for row in itertools.product(*columns.values())]


def picture(text: str) -> str:
    """Read the name of a picture's file, whose ending gives its format."""
    if Path(text).suffix.lower() not in _PICTURES:
        raise ArgumentTypeError(f"{text!r} must end in one of {', '.join(_PICTURES)}")
    return text


def _value(text: str) -> Value:
    # Codes such as 01 and 1_2, which Python would take for numbers, stay text.
    if re.fullmatch(r"[-+]?(?:0|[1-9]\d*)", text):
        return int(text)
    if re.fullmatch(r"[-+]?(?:0|[1-9]\d*)?(?:\.\d*)?(?:[eE][-+]?\d+)?", text):
        with suppress(ValueError):
            return float(text)
    return {"true": True, "false": False}.get(text.casefold(), text)
