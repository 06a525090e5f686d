"""What a formula and its options ask for, before any column is read."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from ..data.observations import LOCATION
from ..errors import FormulaError, ParameterError
from ..families.records import SIGMA
from .syntax import parse
from .terms import RightSide, Term, columns_in, read_frailty, read_left, read_right, split
from .tokens import quote

#: The options that give a value for each row.
ROLES = ("weights", "entry", "rtrunc", "cluster", "id", "background")
# Any dot that is not inside a name or a number.
_DOT = re.compile(r"(?<![\w.])\.(?![\w.])")


class Outline(NamedTuple):
    """The expressions of a model, as text.

    `kind` is the type of censoring. `roles` holds the response, the options and the groups, and
    `sides` the terms of each parameter that has a formula. `frailty` is the whole term.
    """

    left: str
    kind: str
    roles: dict[str, str]
    sides: dict[str, list[Term]]
    offsets: list[str]
    frailty: str | None
    has_strata: bool

    @classmethod
    def read(
        cls, formula: str, names: Collection[str], options: Mapping[str, str], ancillary: object
    ) -> Outline:
        """Read a formula, given the columns that a dot may stand for."""
        left, right = split(formula)
        kind, roles = read_left(left, names)
        if "entry" in roles and "entry" in options:
            raise FormulaError("The entry time is given twice: in Surv() and as `entry`.")
        roles |= options
        has_dot = _DOT.search(f"{right} {ancillary}")
        taken = {name for x in roles.values() for name in columns_in(x, names)} if has_dot else ()
        main = read_right(right, names, taken)
        for role, read in (("cluster", _clustered), ("frailty", read_frailty)):
            for text in main.specials.get(role, []):
                if role in roles:
                    raise FormulaError(f"A model takes one {role}(). Combine the columns into one.")
                roles[role] = read(text, names)
        sides = {LOCATION: main.terms, **_ancillary(ancillary, main, names, taken)}
        frailty, offsets = main.specials.get("frailty", [None])[0], main.specials.get("offset", [])
        return cls(left, kind, roles, sides, offsets, frailty, "strata" in main.specials)

    @classmethod
    def of_options(
        cls, formula: str, names: Collection[str], options: Mapping[str, object]
    ) -> Outline:
        """Read a formula with the options of `read_formula`, but for those that are vectors."""
        return cls.read(formula, names, _texts(options, ROLES, names), options.get("ancillary"))

    @property
    def covariates(self) -> list[str]:
        """The distinct expressions of all terms and offsets."""
        return list(dict.fromkeys(chain(*chain(*self.sides.values()), self.offsets)))


def columns_used(formula: str, names: Sequence[str], **options: object) -> list[str]:
    """Return those of `names` that a formula and the options of `read_formula` use."""
    known = dict.fromkeys(names)
    outline = Outline.of_options(formula, known, options)
    subset = _texts(options, ["subset"], known).values()
    expressions = (*outline.roles.values(), *outline.covariates, *subset)
    used = {name for text in expressions for name in columns_in(text, known)}
    return [name for name in names if name in used]


def _texts(
    options: Mapping[str, object], roles: Collection[str], names: Collection[str]
) -> dict[str, str]:
    """Return the expressions of those of some options that are given as text."""
    return {
        role: quote(value) if value in names else value
        for role, value in options.items()
        if role in roles and isinstance(value, str)
    }


def _clustered(text: str, names: Collection[str]) -> str:
    """Return what a ``cluster()`` term holds."""
    _, *arguments = parse(text, names).children
    return arguments[0].text if len(arguments) == 1 and arguments[0].text else text


def _ancillary(
    formulas: object, main: RightSide, known: Collection[str], taken: Collection[str]
) -> dict[str, list[Term]]:
    if formulas is not None and not isinstance(formulas, Mapping):
        raise ParameterError("`ancillary` maps parameters to formulas: {'sigma': '~ sex'}.")
    found = {}
    for name, formula in (formulas or {}).items():
        left, right = split(formula)
        side = read_right(left if left == formula.strip() else right, known, taken)
        if side.specials or () not in side.terms or name == LOCATION:
            raise FormulaError(
                f"The formula of {name!r} must be for a parameter other than the location, keep "
                "its intercept, and hold no offset(), cluster(), strata() or frailty()."
            )
        found[name] = side.terms
    if strata := main.specials.get("strata"):
        if SIGMA.name in found:
            raise FormulaError("strata() and an ancillary formula both model sigma. Use one.")
        found[SIGMA.name] = [(strata[0] if len(strata) == 1 else f"strata({', '.join(strata)})",)]
    return found
