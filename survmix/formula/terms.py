"""Reading a formula's text into its parts."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import patsy

from ..data.observations import INTERCEPT
from ..errors import FormulaError, ParameterError, suggest
from ..numerics.arrays import Array
from .syntax import Node, Reader, canonical, parse
from .tokens import Token, quote, tokenize

#: The most terms that a formula may expand to, at any step.
MAX_TERMS = 2000

_SPECIALS = ("offset", "cluster", "strata", "frailty")
_OPERATORS = {"+": 1, "-": 1, "*": 2, "/": 2, "%in%": 3, ":": 4, "^": 5, "**": 5}
_NESTING = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}
# The arguments of each type of Surv, by their number.
_FORMS: dict[str, dict[int, tuple[str, ...]]] = {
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

Term = tuple[str, ...]


class RightSide(NamedTuple):
    """Terms as tuples of expressions, the intercept being the empty one, and R's specials."""

    terms: list[Term]
    specials: dict[str, list[str]]


def split(formula: str) -> tuple[str, str]:
    """Return the two sides of a formula. Without a ``~`` all of it is the left side."""
    if not isinstance(formula, str):
        raise FormulaError(
            f"A formula is text such as 'Surv(time, status) ~ age', not a {type(formula).__name__}."
        )
    depth = 0
    for token in tokenize(formula):
        depth += _NESTING.get(token.text, 0)
        if token.text == "~" and not depth:
            return formula[: token.start].strip(), formula[token.end :].strip()
    if depth:
        raise FormulaError(f"The parentheses of {formula!r} do not match.")
    return formula.strip(), "1"


def _arguments(call: Node) -> tuple[list[Node], dict[str, Node]]:
    named = {x.label: x.children[0] for x in call.children[1:] if x.kind == "keyword"}
    return [x for x in call.children[1:] if x.kind != "keyword"], named


def _word(node: Node) -> str:
    return node.label.strip("'\"") if node.kind == "literal" else f"{node.text} without quotes"


def read_left(text: str, known: Collection[str]) -> tuple[str, dict[str, str]]:
    """Return the type of censoring, and the expression in each role."""
    if not text:
        raise FormulaError(f"The formula has no lifetimes to the left of ~. {_USAGE}")
    call = parse(f"({text}\n)" if "," in text and "(" not in text else text, known)
    if call.function != "Surv":
        if call.kind == "tuple" or (call.kind == "chain" and call.children[-1].label == "+"):
            raise FormulaError(f"{text!r} is not one lifetime; a sum belongs in Surv(). {_USAGE}")
        return "right", {"time": text}
    positional, named = _arguments(call)
    if unknown := [name for name in named if name not in ("time", "time2", "event", "type")]:
        raise FormulaError(f"Surv() has no argument {unknown[0]!r}. {_USAGE}")
    # As in R, named arguments take their places and the others fill the gaps.
    slots = [
        named.get(x) or (positional.pop(0) if positional else None)
        for x in ("time", "time2", "event")
    ]
    given = [slot for slot in slots if slot is not None] + positional
    kind = _word(named["type"]) if "type" in named else "counting" if len(given) == 3 else "right"
    if kind not in _FORMS:
        raise FormulaError(f"Surv() has no type {kind!r}. {suggest(kind, _FORMS)}")
    if len(given) not in _FORMS[kind]:
        raise FormulaError(f"{text!r} has the wrong number of arguments. {_USAGE}")
    roles = dict(zip(_FORMS[kind][len(given)], (x.text for x in given), strict=True))
    if kind != "interval" and roles.get("event") in ("1", "TRUE", "True"):
        del roles["event"]
    return kind, roles


def read_frailty(text: str, known: Collection[str]) -> str:
    """Return the expression that names the groups of a ``frailty()`` term."""
    call = parse(text, known)
    positional, named = _arguments(call)
    if call.kind != "call" or not positional or named.keys() - {"dist", "distribution"}:
        raise FormulaError(f"Cannot read {text!r}. Write frailty(id), with one column of groups.")
    asked = {*map(_word, (*positional[1:], *named.values())), *call.function.split(".")[1:]}
    if asked - {"gamma"}:
        raise FormulaError(f"{text!r} asks for a frailty that is not gamma. Write frailty(id).")
    return positional[0].text


def columns_in(text: str, known: Collection[str]) -> list[str]:
    """Return the columns that an expression uses."""
    return list(dict.fromkeys(x.label for x in parse(text, known).walk() if x.kind == "column"))


def read_right(text: str, known: Collection[str], taken: Collection[str]) -> RightSide:
    """Expand a right-hand side. A dot stands for the columns not `taken` nor in a special."""
    expansion = _Expansion(text, known, ["."])
    side = expansion.whole()
    if not expansion.has_dot:
        return side
    used = {name for x in chain(*side.specials.values()) for name in columns_in(x, known)}
    others = [quote(name) for name in known if name not in taken and name not in used]
    return _Expansion(text, known, others).whole()


class _Terms(NamedTuple):
    """Distinct terms in order, and whether they add the intercept, remove it, or neither.

    A term's key has one bit for each of its factors, so that a:b and b:a are one.
    """

    terms: dict[int, Term]
    intercept: bool | None = None


class _Expansion(Reader):
    """Wilkinson and Rogers' operators, with the terms in patsy's order."""

    def __init__(self, text: str, columns: Collection[str], dot: Sequence[str]) -> None:
        super().__init__(text, columns)
        self._dot, self.has_dot = dot, False
        self._bits: dict[str, int] = {}
        self._specials: dict[str, str] = {}

    def whole(self) -> RightSide:
        found = self._operation(0)
        self.expect("")
        side = RightSide([] if found.intercept is False else [()], {})
        for term in found.terms.values():
            special = next((self._specials[x] for x in term if x in self._specials), None)
            if special is None:
                side.terms.append(term)
            elif len(term) > 1:
                raise FormulaError(
                    f"{special}() cannot be part of the interaction {':'.join(term)!r}."
                )
            else:
                side.specials.setdefault(special, []).append(term[0])
        return side

    def _operation(self, looser: int) -> _Terms:
        self.descend()
        left = self._operand()
        while (rank := _OPERATORS.get(self.peek().text, 0)) > looser:
            operator = self.take().text
            is_list = self.peek().kind == "number" or self.peek().text + self.peek(1).text == "c("
            if operator == "%in%" and is_list:
                raise FormulaError(
                    "Outside I(), %in% nests terms. Put a test of membership in I()."
                )
            if operator in ("^", "**"):
                left = self._power(left)
            elif operator in ("+", "-"):
                left = self._sum(left, operator, self._operation(rank))
            else:
                left = self._product(left, operator, self._operation(rank))
        self.depth -= 1
        return left

    def _operand(self) -> _Terms:
        if self.peek().text in ("+", "-"):
            sign, operand = self.take().text, self._operation(1)
            if sign == "-" and operand.terms:
                raise FormulaError(
                    f"Cannot read {self.text!r}: only 1 can be removed at the start."
                )
            return self._sum(_Terms({}), sign, operand)
        if self.peek().text == "(" and not self._is_inside_variable():
            self.take()
            inner = self._operation(0)
            self.expect(")")
            return inner
        tokens = self._variable()
        text = canonical(tokens, self.columns)
        if text in ("0", "1"):
            return _Terms({}, text == "1")
        if text == ".":
            self.has_dot = True
            return _Terms(self._gather(map(self._main_effect, self._dot)))
        name = tokens[0].text.partition(".")[0]
        is_method = name in self.columns and name != tokens[0].text != "frailty.gamma"
        if name in _SPECIALS and not is_method and tokens[1:] and tokens[1].text == "(":
            self._specials[text] = name
        return _Terms(dict([self._main_effect(text)]))

    def _is_inside_variable(self) -> bool:
        """Whether the coming brackets only begin a variable, as in ``(a > 1) & (b > 1)``."""
        ahead, depth = 1, 1
        while depth and self.peek(ahead).text:
            depth += _NESTING.get(self.peek(ahead).text, 0)
            ahead += 1
        return self.peek(ahead).text not in (*_OPERATORS, ")", "")

    def _variable(self) -> list[Token]:
        """Take the tokens up to the next operator of the formula outside any brackets."""
        found: list[Token] = []
        depth = 0
        while (token := self.peek()).text and (depth or token.text not in (*_OPERATORS, ")", "~")):
            depth += _NESTING.get(token.text, 0)
            found.append(self.take())
            if not depth and token.text in ("<", "<=", ">", ">=", "==", "!="):
                found += [self.take()] if self.peek().text == "-" else []
        if not found:
            raise self.fault()
        return found

    def _main_effect(self, text: str) -> tuple[int, Term]:
        text = f"`{text}`" if text == INTERCEPT else text
        return self._bits.setdefault(text, 1 << len(self._bits)), (text,)

    def _gather(self, terms: Iterable[tuple[int, Term]]) -> dict[int, Term]:
        """Collect distinct terms, and stop as soon as there are too many."""
        found: dict[int, Term] = {}
        for key, term in terms:
            found.setdefault(key, term)
            self._count(found)
        return found

    def _count(self, terms: Collection[int]) -> None:
        if len(terms) > MAX_TERMS:
            shown = self.text if len(self.text) < 60 else f"{self.text[:57]}..."
            raise FormulaError(
                f"{shown!r} expands to more than {MAX_TERMS:,} terms, which is the limit. Use "
                "fewer columns, or interactions of a lower order, as in (a + b + c)^2."
            )

    def _sum(self, left: _Terms, operator: str, right: _Terms) -> _Terms:
        for key, term in right.terms.items():
            if operator == "+":
                left.terms.setdefault(key, term)
            else:
                left.terms.pop(key, None)
        self._count(left.terms)
        if right.intercept is None:
            return left
        return _Terms(left.terms, right.intercept == (operator == "+"))

    def _crossed(self, left: dict[int, Term], right: dict[int, Term]) -> dict[int, Term]:
        found: dict[int, Term] = {}
        for one, first in left.items():
            for two, second in right.items():
                if one | two not in found:
                    found[one | two] = tuple(dict.fromkeys(first + second))
            self._count(found)
        return found

    def _product(self, left: _Terms, operator: str, right: _Terms) -> _Terms:
        self._refuse_intercept(left, right)
        first, second = left.terms, right.terms
        kept = {"*": (first, second), "/": (first,)}.get(operator, ())
        crossed = self._crossed(
            _merged(first) if operator == "/" else first,
            _merged(second) if operator == "%in%" else second,
        )
        return _Terms(self._gather(chain(*(x.items() for x in (*kept, crossed)))))

    def _power(self, base: _Terms) -> _Terms:
        self._refuse_intercept(base)
        if not (order := self.take().text).isdecimal() or not int(order):
            raise FormulaError(
                f"Cannot read {self.text!r}: outside I(), ^ takes the highest order of "
                "interactions, a whole number. For a power write I(x^0.5)."
            )
        found = highest = base.terms
        for _ in range(1, int(order)):
            count, highest = len(found), self._crossed(base.terms, highest)
            if len(found := self._gather(chain(found.items(), highest.items()))) == count:
                break
        return _Terms(found)

    def _refuse_intercept(self, *sides: _Terms) -> None:
        if any(side.intercept for side in sides):
            raise FormulaError(f"Cannot read {self.text!r}: 1 cannot be part of an interaction.")


def _merged(terms: dict[int, Term]) -> dict[int, Term]:
    """Return the one term that has all the factors of some terms."""
    key = 0
    for bits in terms:
        key |= bits
    return {key: tuple(dict.fromkeys(chain(*terms.values())))}


def read_constraints(constraints: object, names: list[str]) -> tuple[Array, Array]:
    """Return R and q of the hypothesis R params = q, given in any form that statsmodels takes."""
    try:
        found = patsy.DesignInfo(names).linear_constraint(constraints)
    except (patsy.PatsyError, ValueError) as error:
        cause = getattr(error, "message", error)
        raise ParameterError(
            f"Cannot read the hypothesis: {cause}. The parameters are {names}."
        ) from error
    return found.coefs, found.constants[:, 0]
