"""The right-hand side of a formula as plain data that builds a design matrix."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ..data.observations import INTERCEPT, Columns
from ..errors import DataError
from ..numerics.arrays import Array
from .coding import Block, code, name_of
from .factors import Factor
from .levels import MAX_COLUMNS
from .terms import Term

#: The most cells that a design matrix may have: 8 GB of floats.
MAX_CELLS = 10**9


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
        terms: Sequence[Term],
        factors: Mapping[str, Factor],
        values: Mapping[str, np.ndarray],
        contrasts: Mapping[str, object],
        rows: int,
        *,
        is_strata: bool = False,
    ) -> tuple[Design, Array]:
        """Code the terms on the training rows. The empty term is the intercept."""
        used = {text: factors[text] for term in terms for text in term}
        for text, factor in used.items():
            if factor.levels is not None and len(factor.levels) < 2 and not is_strata:
                raise DataError(
                    f"{text!r} has the single level {factor.levels[0]!r} in the rows used, so it "
                    "is collinear with the intercept. Remove it from the formula."
                )
        spanning = [x for x in used if used[x].width > 1 and _adds_up_to_one(values[x])]
        _check_size([[used[text] for text in term] for term in terms], rows)
        blocks, names = code(terms, used, contrasts, spanning)
        if is_strata:
            names = [str(level) for level in next(iter(used.values())).levels or ()]
        order = tuple(map(name_of, sorted(terms, key=len)))
        design = cls(used, blocks, Columns(tuple(names), np.zeros(len(names)), is_strata), order)
        matrix = design.assemble(values, rows)
        if names[:1] == [INTERCEPT]:
            design.columns.centre[1:] = matrix[:, 1:].sum(axis=0) / rows
        return design, matrix

    def widths(self, block: Block) -> list[int]:
        """Return how many columns each factor has in a block."""
        return [
            block.contrasts[x].shape[1]
            if x in block.contrasts
            else self.factors[x].width - (x in block.reduced)
            for x in block.factors
        ]

    def assemble(self, values: Mapping[str, np.ndarray], rows: int) -> Array:
        """Return the design matrix, given each factor's values."""
        check_cells(rows, len(self.columns.names))
        matrix = np.empty((rows, len(self.columns.names)), order="F")
        targets = iter(matrix.T)
        for block in self.blocks:
            # As in R and patsy, the first factor varies fastest.
            for choice in product(*map(range, reversed(self.widths(block)))):
                parts = (
                    block.contrasts[x][:, j][values[x]]
                    if x in block.contrasts
                    else values[x][:, j + (x in block.reduced)]
                    for x, j in zip(block.factors, reversed(choice), strict=True)
                )
                target = next(targets)
                target[:] = next(parts, 1.0)
                for part in parts:
                    target *= part
        return matrix

    @property
    def terms(self) -> dict[str, list[int]]:
        """The positions of each term's columns."""
        found: dict[str, list[int]] = {}
        start = 0
        for block in self.blocks:
            found.setdefault(block.term, []).extend(
                range(start, start := start + math.prod(self.widths(block)))
            )
        return found


def _adds_up_to_one(basis: Array) -> bool:
    return bool((np.abs(basis.sum(axis=1) - 1) < 1e-10).all())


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
    for term in terms:
        # With the margins that it brings, a term has a column for each combination of levels.
        if (
            span := math.prod(f.width if f.levels is None else len(f.levels) for f in term)
        ) > MAX_COLUMNS:
            check_cells(rows, span)
    check_cells(rows, sum(sizes))


def check_cells(rows: int, columns: int) -> None:
    """Refuse a design matrix above the stated limits."""
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise DataError(
            f"The design matrix would have {rows:,} rows and {columns:,} columns, above the limit "
            f"of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells. Merge levels, remove terms, or "
            "pool equal rows with `weights`."
        )
