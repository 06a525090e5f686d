"""The parts of a recipe in a saved file. Reading checks each against the others."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from ..data.observations import INTERCEPT, LOCATION, Columns
from ..errors import DataError, FormulaError, SurvmixError
from . import version1
from .builtin import BUILT_IN
from .coding import Block
from .design import Design
from .encoding import can_encode, decode, encode
from .evaluation import Evaluation
from .expression import Expression
from .factors import Factor
from .levels import MAX_COLUMNS
from .memory import Context, Memory, distinct, floats
from .source import Reading
from .syntax import parse
from .terms import read_right, split
from .values import KINDS, Vector

_T = TypeVar("_T")


@contextmanager
def checking(part: str) -> Iterator[None]:
    """Report any fault in reading a part of a file as damage to it."""
    try:
        yield
    except SurvmixError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise DataError(
            f"The saved model is damaged in {part}: {cause}. Save the model again."
        ) from error


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


class Fields:
    """An object of a file, whose fields must be of the types asked for."""

    def __init__(self, saved: object) -> None:
        if not isinstance(saved, dict):
            raise TypeError("a part is not an object")
        self.saved = saved

    def get(self, key: str, kind: type[_T]) -> _T:
        """Return a field."""
        value = self.saved[key]
        if type(value) is not kind:
            raise TypeError(f"{key!r} is not of type {kind.__name__}")
        return value

    def optional(self, key: str, kind: type[_T]) -> _T | None:
        """Return a field that may be null or absent."""
        return None if self.saved.get(key) is None else self.get(key, kind)

    def texts(self, key: str) -> tuple[str, ...]:
        """Return a list of distinct strings."""
        found = tuple(self.get(key, list))
        _require(all(isinstance(x, str) for x in found), f"{key!r} holds more than text")
        _require(len(set(found)) == len(found), f"{key!r} repeats an item")
        return found


def digest(parts: Mapping[str, object]) -> str:
    """Return a checksum that the layout of the JSON, or 1 for 1.0, does not change."""
    plain = json.loads(json.dumps(parts), parse_int=float)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:16]


def check_digest(fields: Fields) -> None:
    """Refuse an edit that leaves another valid model, such as a changed level or knot."""
    terms = {key: fields.saved[key] for key in ("designs", "offsets")}
    # Files of version 1 have no checksum.
    _require(fields.optional("digest", str) in (None, digest(terms)), "its terms have been changed")


def write_design(design: Design) -> dict[str, object]:
    """Return a design as plain data."""
    return {
        "factors": [write_factor(factor) for factor in design.factors.values()],
        "blocks": [encode(block._asdict()) for block in design.blocks],
        "names": list(design.columns.names),
        "centre": encode(design.columns.centre),
        "is_strata": design.columns.is_strata,
    }


def write_factor(factor: Factor) -> dict[str, object]:
    """Return a factor as plain data. One from a file of version 1 is written as it was."""
    expression = factor.expression
    learnt: dict[str, object]
    if isinstance(expression, version1.OldExpression):
        learnt = {"states": expression.states}
    else:
        expression.check_plain()
        readings = {name: reading._asdict() for name, reading in expression.readings.items()}
        learnt = {"memory": vars(expression.memory), "readings": readings}
        learnt["dayfirst"] = expression.dayfirst
    try:
        learnt = {key: encode(value) for key, value in learnt.items()}
    except TypeError as error:
        raise DataError(
            f"{expression.text!r} remembers a {error}, which JSON cannot hold. Use pickle."
        ) from None
    names = {x: expression.names[x] for x in expression.live_names if x in expression.names}
    return {
        "text": expression.text,
        "columns": list(expression.columns),
        "constants": {name: encode(value) for name, value in names.items() if can_encode(value)},
        "numpy": [name for name, value in names.items() if value is np],
        "supplied": [name for name, x in names.items() if x is not np and not can_encode(x)],
        **learnt,
        "levels": encode(factor.levels),
        "width": factor.width,
        "is_row_wise": factor.is_row_wise,
    }


def read_designs(saved: Mapping[str, object], functions: Mapping[str, object]) -> dict[str, Design]:
    """Return the designs, with that of the location first."""
    designs = {}
    for name in dict.fromkeys([LOCATION, *saved]):
        with checking(f"the terms of the {name}"):
            designs[name] = _read_design(Fields(saved[name]), functions)
            columns = designs[name].columns
            is_plain = columns.has_intercept != columns.is_strata
            _require(not columns.is_strata if name == LOCATION else is_plain, "it has no such form")
    return designs


def _read_design(fields: Fields, functions: Mapping[str, object]) -> Design:
    listed = [read_factor(factor, functions) for factor in fields.get("factors", list)]
    factors = {factor.expression.text: factor for factor in listed}
    blocks = [_read_block(Fields(decode(x)), factors) for x in fields.get("blocks", list)]
    used = {text for block in blocks for text in block.factors}
    _require(len(used) == len(listed), "its factors are not those of its blocks")
    centre = floats({"centres": decode(fields.saved["centre"])}, "centres", 1)
    names = tuple(fields.get("names", list))
    design = Design(factors, blocks, Columns(names, centre, fields.get("is_strata", bool)))
    owners = [x for x in blocks for _ in range(min(math.prod(design.widths(x)), MAX_COLUMNS + 1))]
    _require(len(owners) == len(names) == len(centre), "its blocks do not fill its columns")
    if design.columns.is_strata:
        (factor,) = listed
        _require(names == tuple(map(str, factor.levels or ())), "its names are not its levels")
        return design
    for name, block in zip(fields.texts("names"), owners, strict=True):
        first, *others = block.factors or (INTERCEPT,)
        is_its = name.startswith(first) and all(text in name for text in others)
        _require(is_its, f"the column {name!r} is not of the term {block.term!r}")
    _require(
        not centre[: 1 if design.columns.has_intercept else None].any(), "it cannot be centred"
    )
    return design


def _read_block(fields: Fields, factors: Mapping[str, Factor]) -> Block:
    term, members = fields.get("term", str), fields.texts("factors")
    _require(all(x in term for x in members or [INTERCEPT]), f"{term!r} has other factors")
    counts = {x: len(levels) for x in members if (levels := factors[x].levels) is not None}
    saved = fields.get("contrasts", dict)
    _require(saved.keys() == counts.keys(), f"{term!r} needs a contrast for each of its factors")
    contrasts = {x: floats({"contrasts": saved[x]}, "contrasts", 2) for x in counts}
    fits = all(len(contrasts[x]) == counts[x] and contrasts[x].size for x in counts)
    _require(fits, f"a contrast of {term!r} does not match its levels")
    reduced = fields.texts("reduced") if "reduced" in fields.saved else ()
    _require(all(x in members and factors[x].width > 1 for x in reduced), f"{term!r} has no basis")
    return Block(term, members, contrasts, reduced)


def read_factor(saved: object, functions: Mapping[str, object]) -> Factor:
    """Return a factor. One with a list of `states` has the meaning that it had in version 1."""
    fields = Fields(saved)
    text, columns = fields.get("text", str), fields.texts("columns")
    with checking(f"the term {text!r}"):
        names, tree = _read_names(fields, functions), parse(text, columns)
        levels = fields.saved["levels"]
        levels = None if levels is None else tuple(distinct(decode(levels)))
        width = fields.get("width", int)
        _require(1 <= width <= (MAX_COLUMNS if levels is None else 1), "its width is out of range")
        expression: Expression
        if "states" in fields.saved:
            states = decode(fields.get("states", list))
            expression = old = version1.OldExpression(text, tree, names, states=states)
            old.check_plain(version1.NAMES)
            old.check_states(width)
            expression = Expression(text, tree) if old.is_column else old
        else:
            memory, readings = _read_memory(fields), _read_readings(fields)
            dayfirst = fields.optional("dayfirst", bool)
            expression = Expression(text, tree, names, memory, readings, dayfirst)
            expression.check_plain()
        _require(columns and set(columns) == set(expression.columns), "it uses other columns")
        _require(width == 1 or not expression.is_column, "a column has the width 1")
        factor = Factor(expression, levels, width, fields.get("is_row_wise", bool))
        if type(expression) is Expression and not expression.is_column:
            _rehearse(factor, bool(fields.texts("supplied")))
    return factor


def _read_names(fields: Fields, functions: Mapping[str, object]) -> dict[str, object]:
    names = {name: decode(value) for name, value in fields.get("constants", dict).items()}
    names |= dict.fromkeys(fields.texts("numpy"), np)
    for name in fields.texts("supplied"):
        if name not in functions:
            raise DataError(
                f"{fields.saved['text']!r} needs your own {name!r}, which a saved model never "
                f"holds. Pass it: survmix.load(path, functions={{{name!r}: {name}}})."
            )
        names[name] = functions[name]
    return names


def _read_memory(fields: Fields) -> Memory:
    saved = Fields(decode(fields.saved["memory"]))
    memory = Memory(saved.get("summaries", dict), saved.get("states", dict))
    _require(all(x is not None for x in memory.summaries.values()), "a summary has no value")
    _require(all(isinstance(x, dict) for x in memory.states.values()), "a state is not an object")
    return memory


def _read_readings(fields: Fields) -> dict[str, Reading]:
    readings = {}
    for name, saved in Fields(decode(fields.saved["readings"])).saved.items():
        parts = Fields(saved)
        kind, order = parts.get("kind", str), parts.optional("order", list)
        _require(kind in KINDS, f"{name!r} is of an unknown kind")
        order = None if order is None else distinct(order)
        readings[name] = Reading(kind, parts.optional("dayfirst", bool), order)
    return readings


def _rehearse(factor: Factor, has_own_code: bool) -> None:
    """Evaluate on one row of gaps, so that each function checks what it has learnt."""
    expression = factor.expression
    columns = {name: Vector.blank(expression.readings[name].kind, 1) for name in expression.columns}
    if has_own_code or not factor.is_row_wise:
        return
    context = Context(expression.memory, False, expression.dayfirst)
    evaluation = Evaluation({**BUILT_IN, **expression.names}, columns, context)
    # NumPy's and pandas' functions are not run on gaps, so the kind of their result is not known.
    try:
        with np.errstate(all="ignore"):
            found = expression.checked(evaluation.value(expression.tree), 1)
    except (TypeError, AttributeError):
        if evaluation.is_opaque:
            return
        raise
    is_fitting = evaluation.is_opaque or found.values.size == factor.width
    _require(is_fitting, "what it learnt does not match its width")


def check_offsets(formula: str, offsets: list[Factor], variables: list[str]) -> None:
    """Refuse offsets that are not single numbers, or not as many as the formula has."""
    _require(all(x.levels is None and x.width == 1 for x in offsets), "an offset is not a number")
    try:
        typed = read_right(split(formula)[1], variables, variables).specials.get("offset", [])
    except FormulaError:
        return  # The formula is only a label, and may name columns that new rows do not have.
    _require(len(typed) == len(offsets), "its offsets are not those of its text")
