"""The document in a saved model's file: its versions, and the form of each field."""

from __future__ import annotations

import json
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..errors import DataError, SurvmixError
from ..families.cure import CURES
from ..families.effects import EFFECTS
from ..formula.encoding import decode
from ..inference.fit import COV_TYPES
from ..numerics.newton import Status

FORMAT, VERSION = "survmix model", 2
#: Parsed JSON, which may hold anything until it has been checked.
Document: TypeAlias = dict[str, Any]


class Damage(Exception):
    """A part of a saved model is not as it was written."""


class Form(NamedTuple):
    """What a decoded field must be: in words, and as a test."""

    words: str
    holds: Callable[[object], bool]


def _number(words: str, holds: Callable[[float], bool]) -> Form:
    return Form(
        words, lambda x: isinstance(x, int | float) and not isinstance(x, bool) and holds(float(x))
    )


def _one_of(*names: str) -> Form:
    return Form(f"one of {', '.join(names)}", lambda x: isinstance(x, str) and x in names)


def _or_null(form: Form) -> Form:
    return Form(f"{form.words}, or null", lambda x: x is None or form.holds(x))


def _are_knots(x: object) -> bool:
    is_numbers = isinstance(x, list) and len(x) > 1 and all(map(FINITE.holds, x))
    return is_numbers and bool(np.all(np.diff(np.asarray(x)) > 0))


def _floats(words: str, ndim: int) -> Form:
    return Form(
        words, lambda x: isinstance(x, np.ndarray) and x.dtype.kind in "fi" and x.ndim == ndim
    )


def _by_name(value: Form) -> Form:
    return Form(
        f"a mapping of names, each to {value.words}",
        lambda x: isinstance(x, dict) and all(TEXT.holds(k) and value.holds(x[k]) for k in x),
    )


TEXT = Form("text", lambda x: isinstance(x, str) and not re.search("[\ud800-\udfff]", x))
FLAG = Form("true or false", lambda x: isinstance(x, bool))
NUMBER = _number("a number", lambda _: True)
FINITE = _number("a finite number", math.isfinite)
TOTAL = _number("a finite number, at least 0", lambda x: 0 <= x < math.inf)
COUNT = Form("a whole number, at least 0", lambda x: type(x) is int and TOTAL.holds(x))

#: The fields of the current version. A dict is a block of fields, and a list holds such blocks.
#: The recipe checks itself as it is rebuilt.
FIELDS: Mapping[str, object] = {
    "family": {
        "name": TEXT,
        "generator": TEXT,
        "baseline": TEXT,
        "is_built_in": FLAG,
        "options": {
            "effects": _one_of(*EFFECTS),
            "knots": _or_null(Form("two or more rising numbers", _are_knots)),
            "cure": _or_null(_one_of(*CURES)),
            "has_frailty": FLAG,
            "is_whole": FLAG,
        },
    },
    "as_paper": FLAG,
    "recipe": {},
    "working": _floats("a vector of numbers", 1),
    "root": _floats("a matrix of numbers", 2),
    "llf": FINITE,
    "limit": _or_null(TEXT),
    "status": _one_of(*(x.name for x in Status if x != Status.DROPPED)),
    "fixed": _by_name(NUMBER),
    "infinite": _by_name(_number("an infinity", math.isinf)),
    "optima": [
        {
            "llf": FINITE,
            "limit": _or_null(TEXT),
            **dict.fromkeys(["spike", "selected", "converged"], FLAG),
            "late_failures": NUMBER,
            "params": Form(
                "a list of numbers", lambda x: isinstance(x, list) and all(map(NUMBER.holds, x))
            ),
        }
    ],
    "is_restrained": FLAG,
    "pending": NUMBER,
    "cov_type": _one_of(*COV_TYPES),
    "facts": {
        **dict.fromkeys(["rows", "dropped", "clusters", "units"], COUNT),
        **dict.fromkeys(["nobs", "exact", "left", "interval", "delayed", "right_truncated"], TOTAL),
        "event_note": _or_null(TEXT),
        "has_fractional_weights": FLAG,
        "has_background": FLAG,
    },
    "llnull": _number("a finite number or NaN", lambda x: not math.isinf(x)),
    # Its sums of weights are rounded.
    "concordance": _number("a share or NaN", lambda x: not abs(x - 0.5) > 0.5 + 1e-6),
    "fingerprint": Form(
        "a SHA-256 digest", lambda x: isinstance(x, str) and bool(re.fullmatch("[0-9a-f]{64}", x))
    ),
}


def _from_version_1(document: Document) -> Document:
    """Add what version 2 has for the models that version 1 could not hold."""
    options = dict(effects="time", knots=None, cure=None, has_frailty=False, is_whole=False)
    family = {**document["family"], "options": options}
    facts = {
        **document["facts"],
        "units": 0,
        "has_fractional_weights": False,
        "has_background": False,
    }
    return {
        **document,
        "version": 2,
        "family": family,
        "is_restrained": False,
        "pending": 0.0,
        "facts": facts,
    }


#: For each older version, the step to the next.
_MIGRATIONS = {1: _from_version_1}


@contextmanager
def reporting_damage(path: str | os.PathLike) -> Iterator[None]:
    """Turn whatever a file's content makes go wrong into an error that names the file."""
    try:
        yield
    except SurvmixError:
        raise
    except Exception as error:
        cause = error if isinstance(error, Damage) else f"{type(error).__name__}: {error}"
        raise DataError(f"{str(path)!r} is damaged ({cause}). Save the model again.") from error


def parse(path: str | os.PathLike) -> Document:
    """Return a file's document unchecked, or an empty one if the file holds none."""
    try:
        parsed = json.loads(Path(path).expanduser().read_bytes())
    except OSError as error:
        raise DataError(f"Cannot read {str(path)!r}: {error.strerror}.") from error
    except (ValueError, RecursionError):
        parsed = None
    return parsed if isinstance(parsed, dict) else {}


def check_version(document: Document, path: str | os.PathLike) -> None:
    """Refuse a document that a later survmix wrote."""
    check_form(document, {"version": COUNT}, "")
    if document["version"] not in (*_MIGRATIONS, VERSION):
        raise DataError(
            f"{str(path)!r} has format version {document['version']}, and this survmix reads "
            f"versions 1 to {VERSION}. Upgrade survmix."
        )


def checked(document: Document, path: str | os.PathLike) -> Document:
    """Return a model's document in the current version, with every field of the right form."""
    name = repr(str(path))
    if document.get("format") != FORMAT:
        raise DataError(
            f"{name} is not a saved survmix model, or is cut short. Write one with Results.save."
        )
    with reporting_damage(path):
        check_version(document, path)
        while document["version"] != VERSION:
            document = _MIGRATIONS[document["version"]](document)
        check_form(document, FIELDS, "")
    return document


def check_form(value: object, form: object, where: str) -> None:
    """Refuse a part of a document that does not have its form."""
    if isinstance(form, Form):
        if not form.holds(_decoded(value, where)):
            raise Damage(f"{where} is not {form.words}")
    elif isinstance(form, list):
        if not isinstance(value, list):
            raise Damage(f"{where} is not a list")
        for i, item in enumerate(value):
            check_form(_decoded(item, f"{where}[{i}]"), form[0], f"{where}[{i}]")
    elif isinstance(form, Mapping):
        if not isinstance(value, dict):
            raise Damage(f"{where} is not a block of fields")
        for key, inner in form.items():
            place = f"{where}.{key}".lstrip(".")
            if key not in value:
                raise Damage(f"{place} is missing")
            check_form(value[key], inner, place)


def _decoded(value: object, where: str) -> object:
    try:
        return decode(value)
    except (LookupError, TypeError, ValueError, OverflowError):
        raise Damage(f"{where} cannot be decoded") from None
