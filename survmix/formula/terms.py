"""Reading a formula's text into its parts."""

from __future__ import annotations

import ast
import re
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import patsy

from ..data.observations import INTERCEPT
from ..errors import FormulaError, ParameterError, suggest
from .expression import parse
from .names import Masked, quote, tokens

_SPECIAL = re.compile(r"(offset|cluster|strata|frailty)(?:(?<=frailty)\.\w+)?\s*\(")
# The arguments of each type of Surv, by their number.
_FORMS: dict[Any, dict[int, tuple[str, ...]]] = {
    "right": {1: ("time",), 2: ("time", "event")},
    "left": {2: ("time", "event")},
    "counting": {3: ("entry", "time", "event")},
    "interval": {3: ("time", "time2", "event")},
    "interval2": {2: ("time", "time2")},
}
_USAGE = (
    "Write Surv(time), Surv(time, event), Surv(start, stop, event), "
    "Surv(time, event, type='left') or Surv(lower, upper, type='interval2')."
)


class RightSide(NamedTuple):
    """Terms as tuples of expressions, the intercept being the empty one, and R's specials."""

    terms: list[tuple[str, ...]]
    specials: dict[str, list[str]]


def split(formula: str) -> tuple[str, str]:
    """Return the two sides of a formula. Without a ``~`` all of it is the left side."""
    if not isinstance(formula, str):
        raise FormulaError(
            f"A formula is text such as 'Surv(time, status) ~ age', not a {type(formula).__name__}."
        )
    depth = 0
    for token in tokens(formula):
        depth += (token[0] == "(") - (token[0] == ")")
        if token[0] == "~" and not depth:
            return formula[: token.start()].strip(), formula[token.end() :].strip()
    if depth:
        raise FormulaError(f"The parentheses of {formula!r} do not match.")
    return formula.strip(), "1"


def read_left(text: str, known: Collection[str]) -> tuple[str, dict[str, str]]:
    """Return the type of censoring, and the expression in each role."""
    if not text:
        raise FormulaError(f"The formula has no lifetimes to the left of ~. {_USAGE}")
    masked = Masked(text, known, as_code=True)
    call = parse(masked, known).body
    if not (isinstance(call, ast.Call) and getattr(call.func, "id", None) == "Surv"):
        if isinstance(call, ast.Tuple) or (
            isinstance(call, ast.BinOp) and isinstance(call.op, ast.Add)
        ):
            raise FormulaError(f"{text!r} is not one lifetime; a sum belongs in Surv(). {_USAGE}")
        return "right", {"time": text}
    named = {keyword.arg: keyword.value for keyword in call.keywords}
    kind = getattr(named.pop("type"), "value", None) if "type" in named else None
    if unknown := [name for name in named if name not in ("time", "time2", "event")]:
        raise FormulaError(f"Surv() has no argument {unknown[0]!r}. {_USAGE}")
    # As in R, named arguments take their places and the others fill the gaps.
    positional = list(call.args)
    slots = [
        named.get(x) or (positional.pop(0) if positional else None)
        for x in ("time", "time2", "event")
    ]
    given = [slot for slot in slots if slot is not None] + positional
    if kind is None and all(keyword.arg != "type" for keyword in call.keywords):
        kind = "counting" if len(given) == 3 else "right"
    if kind not in _FORMS:
        raise FormulaError(f"Surv() has no type {kind!r}. {suggest(kind, _FORMS)}")
    if len(given) not in _FORMS[kind]:
        raise FormulaError(f"{text!r} has the wrong number of arguments. {_USAGE}")
    texts = (masked.restore(ast.unparse(argument)) for argument in given)
    roles = dict(zip(_FORMS[kind][len(given)], texts, strict=True))
    if kind != "interval" and roles.get("event") in ("1", "TRUE", "True"):
        del roles["event"]
    return str(kind), roles


def read_frailty(text: str, known: Collection[str]) -> str:
    """Return the expression that names the groups of a ``frailty()`` term."""
    masked = Masked(text, known, as_code=True)
    call = parse(masked, known).body
    usage = FormulaError(f"Cannot read {text!r}. Write frailty(id), with one column of groups.")
    if not isinstance(call, ast.Call) or len(call.args) not in (1, 2):
        raise usage
    if any(keyword.arg not in ("dist", "distribution") for keyword in call.keywords):
        raise usage
    asked = [getattr(x, "value", None) for x in (*call.args[1:], *(k.value for k in call.keywords))]
    if any(name != "gamma" for name in (*asked, getattr(call.func, "attr", "gamma"))):
        raise FormulaError(f"{text!r} asks for a frailty that is not gamma. Write frailty(id).")
    return masked.restore(ast.unparse(call.args[0]))


def read_right(text: str, known: Collection[str], taken: Collection[str]) -> RightSide:
    """Expand a right-hand side. A dot stands for the columns not `taken` nor in a special."""
    if any(token[0] == "." for token in tokens(text)):
        specials = _expand(_fill_dot(text, ["others"]), known).specials
        used = {
            x
            for texts in specials.values()
            for special in texts
            for x in Masked(special, known).columns.values()
        }
        text = _fill_dot(
            text, [quote(name) for name in known if name not in taken and name not in used]
        )
    return _expand(text, known)


def _fill_dot(text: str, names: list[str]) -> str:
    filled = f"({' + '.join(names) or '1'})"
    return "".join(filled if token[0] == "." else token[0] for token in tokens(text))


def _expand(text: str, known: Collection[str]) -> RightSide:
    masked = Masked(text, known)
    try:
        listed = (
            [patsy.INTERCEPT]
            if text == "1"
            else patsy.ModelDesc.from_formula(masked.code).rhs_termlist
        )
    except Exception as error:
        cause = masked.restore(getattr(error, "message", str(error)))
        raise FormulaError(
            f"Cannot read {text!r}: {cause}. A name with spaces or symbols needs backticks."
        ) from error
    found = RightSide([], {})
    for term in listed:
        texts = tuple(masked.restore(factor.name()) for factor in term.factors)
        texts = tuple(f"`{x}`" if x == INTERCEPT else x for x in texts)
        if any(re.match(r"_column\d+_ in ", factor.name()) for factor in term.factors):
            raise FormulaError("Write nested terms as a / b, and a test of membership inside I().")
        special = next(filter(None, map(_SPECIAL.match, texts)), None)
        if special is None:
            found.terms.append(texts)
        elif len(texts) > 1:
            raise FormulaError(
                f"{special[1]}() cannot be part of the interaction {':'.join(texts)!r}."
            )
        else:
            found.specials.setdefault(special[1], []).append(texts[0])
    return found


def read_constraints(constraints: Any, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return R and q of the hypothesis R params = q, given in any form that statsmodels takes."""
    try:
        found = patsy.DesignInfo(names).linear_constraint(constraints)
    except (patsy.PatsyError, ValueError) as error:
        cause = getattr(error, "message", error)
        raise ParameterError(
            f"Cannot read the hypothesis: {cause}. The parameters are {names}."
        ) from error
    return found.coefs, found.constants[:, 0]
