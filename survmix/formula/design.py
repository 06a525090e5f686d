"""The right-hand side of a formula as plain data that builds a design matrix.

patsy chooses the contrasts and names the columns. Its own record of them can be neither pickled
nor saved, so the choice is kept here.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy

from ..data.observations import INTERCEPT, Columns
from ..errors import DataError, FormulaError
from .expression import MAX_COLUMNS, Expression
from .factors import Factor
from .transforms import Categories

#: The most cells that a design matrix may have: 8 GB of floats.
MAX_CELLS = 10**9


class Block(NamedTuple):
    """Columns of a term: all products of its factors' columns, each coded by its contrast."""

    term: str
    factors: tuple[str, ...]
    contrasts: dict[str, np.ndarray]


@dataclass
class Design:
    """Factors by their text, the blocks that they form, and the resulting columns.

    `order` lists the terms as R orders them: as typed, with interactions after main effects.
    """

    factors: dict[str, Factor]
    blocks: list[Block]
    columns: Columns
    order: tuple[str, ...] = ()

    @classmethod
    def learn(
        cls,
        terms: Sequence[tuple[Expression, ...]],
        values: Mapping[str, pd.Series],
        index: pd.Index,
        *,
        is_strata: bool = False,
    ) -> tuple[Design, np.ndarray]:
        """Code the terms on the training rows. The empty term is the intercept."""
        factors, found, stand_ins = {}, {}, {}
        for text, expression in {x.text: x for term in terms for x in term}.items():
            factor, found[text], coding = Factor.learn(expression, values, index)
            if factor.levels is not None and len(factor.levels) < 2 and not is_strata:
                raise DataError(
                    f"{text!r} has the single level {factor.levels[0]!r} in the rows used, so it "
                    "is collinear with the intercept. Remove it from the formula."
                )
            factors[text], stand_ins[text] = factor, _StandIn(factor, coding)
        _check_size([[factors[x.text] for x in term] for term in terms], len(index))
        listed = [patsy.Term([stand_ins[x.text] for x in term]) for term in terms]
        if all(factor.levels is None and factor.width == 1 for factor in factors.values()):
            blocks = [
                Block(term.name(), tuple(x.name() for x in term.factors), {}) for term in listed
            ]
            names = [block.term for block in blocks]
        else:
            blocks, names = _code(listed)
        if is_strata:
            names = [str(level) for level in next(iter(factors.values())).levels or ()]
        order = tuple(term.name() for term in sorted(listed, key=lambda term: len(term.factors)))
        design = cls(factors, blocks, Columns(tuple(names), np.zeros(len(names)), is_strata), order)
        matrix = design._assemble(found, len(index))
        if names[:1] == [INTERCEPT]:
            design.columns.centre[1:] = matrix[:, 1:].mean(axis=0)
        return design, matrix

    def __call__(self, values: Mapping[str, pd.Series], index: pd.Index) -> np.ndarray:
        """Return the design matrix of new rows."""
        return self._assemble(
            {text: f(values, index) for text, f in self.factors.items()}, len(index)
        )

    def _widths(self, block: Block) -> list[int]:
        return [
            block.contrasts[x].shape[1] if x in block.contrasts else self.factors[x].width
            for x in block.factors
        ]

    def _assemble(self, found: Mapping[str, np.ndarray], rows: int) -> np.ndarray:
        check_cells(rows, len(self.columns.names))
        matrix = np.empty((rows, len(self.columns.names)), order="F")
        targets = iter(matrix.T)
        for block in self.blocks:
            # As in R and patsy, the first factor varies fastest.
            for choice in product(*map(range, reversed(self._widths(block)))):
                column: Any = 1.0
                for position, (text, j) in enumerate(
                    zip(block.factors, reversed(choice), strict=True)
                ):
                    coded = block.contrasts.get(text)
                    part = found[text][:, j] if coded is None else coded[:, j][found[text]]
                    column = column * part if position else part
                next(targets)[:] = column
        return matrix

    @property
    def terms(self) -> dict[str, list[int]]:
        """The positions of each term's columns."""
        found: dict[str, list[int]] = {}
        start = 0
        for block in self.blocks:
            found.setdefault(block.term, []).extend(
                range(start, start := start + math.prod(self._widths(block)))
            )
        return found


class _StandIn:
    """One row of a factor's kind, from which patsy can choose its coding."""

    origin = None

    def __init__(self, factor: Factor, coding: Categories | None) -> None:
        self.factor, self.coding = factor, coding

    def name(self) -> str:
        return self.factor.expression.text

    def memorize_passes_needed(self, state: dict, environment: Any) -> int:
        return 0

    def eval(self, state: dict, data: Any) -> Any:
        if self.coding is None:
            return np.zeros((1, self.factor.width))
        return patsy.builtins.C(self.coding.labels[:1], self.coding.contrast, self.coding.labels)


def _code(terms: list[patsy.Term]) -> tuple[list[Block], list[str]]:
    try:
        (info,) = patsy.design_matrix_builders(
            [terms], lambda: iter([{}]), patsy.EvalEnvironment([{}])
        )
    except patsy.PatsyError as error:
        raise FormulaError(f"Cannot code the formula's factors: {error.message}.") from error
    blocks = [
        Block(
            term.name(),
            tuple(factor.name() for factor in part.factors),
            {
                f.name(): np.asarray(c.matrix, dtype=float)
                for f, c in part.contrast_matrices.items()
            },
        )
        for term, parts in info.term_codings.items()
        for part in parts
    ]
    return blocks, info.column_names


def _check_size(terms: list[list[Factor]], rows: int) -> None:
    """Refuse an oversized design from the counts of levels, before any contrast is built."""
    sizes = [
        math.prod(f.width if f.levels is None else max(len(f.levels) - 1, 1) for f in term)
        for term in terms
    ]
    if sum(sizes) > MAX_COLUMNS:
        largest = ":".join(factor.expression.text for factor in terms[int(np.argmax(sizes))])
        raise DataError(
            f"The formula needs {sum(sizes):,} columns, above the limit of {MAX_COLUMNS:,}; "
            f"{largest!r} alone needs {max(sizes):,}. Merge levels or remove terms. An "
            "identifier belongs in cluster()."
        )
    check_cells(rows, sum(sizes))


def check_cells(rows: int, columns: int) -> None:
    """Refuse a design matrix above the stated limits."""
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise DataError(
            f"The design matrix would have {rows:,} rows and {columns:,} columns, above the limit "
            f"of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells. Merge levels, remove terms, or "
            "pool equal rows with `weights`."
        )
