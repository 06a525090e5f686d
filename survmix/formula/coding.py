"""Choosing contrasts so that no column repeats others. Order and names are patsy's."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import patsy
from patsy.contrasts import code_contrast_matrix

from ..data.observations import INTERCEPT
from ..errors import FormulaError
from ..numerics.arrays import Array
from .factors import Factor
from .terms import Term

#: The factors of a part of a term, and whether each keeps all its columns.
_Part = dict[str, bool]


class Block(NamedTuple):
    """Columns of a term: all products of its factors' columns, each coded by its contrast.

    The bases in `reduced` add up to one, as indicators do, and here lack their first column.
    """

    term: str
    factors: tuple[str, ...]
    contrasts: dict[str, Array]
    reduced: tuple[str, ...] = ()


def name_of(term: Term) -> str:
    """Return the name of a term."""
    return ":".join(term) or INTERCEPT


def code(
    terms: Sequence[Term],
    factors: Mapping[str, Factor],
    contrasts: Mapping[str, object],
    spanning: Collection[str],
) -> tuple[list[Block], list[str]]:
    """Return the blocks of some terms, and the names of their columns.

    `contrasts` holds those that were asked for. `spanning` names the bases that add up to one.
    """
    groups: dict[frozenset[str], list[Term]] = {frozenset(): []}
    for term in terms:
        groups.setdefault(frozenset(x for x in term if factors[x].levels is None), []).append(term)
    blocks, names, covered = [], [], set[frozenset[str]]()
    for term in (term for group in groups.values() for term in sorted(group, key=len)):
        coded = [x for x in term if factors[x].levels is not None or x in spanning]
        for part in _parts(coded, frozenset(term).difference(coded), covered):
            members = tuple(x for x in term if x in part or x not in coded)
            matrices, suffixes = {}, []
            for x in members:
                levels, is_full, width = factors[x].levels, part.get(x, True), factors[x].width
                if levels is None:
                    labels = [f"[{j}]" for j in range(not is_full, width)] if width > 1 else [""]
                else:
                    matrices[x], labels = _contrast(x, list(levels), contrasts.get(x), is_full)
                suffixes.append([x + label for label in labels])
            reduced = tuple(x for x in members if x in spanning and not part[x])
            blocks.append(Block(name_of(term), members, matrices, reduced))
            names += [name_of(pieces[::-1]) for pieces in product(*reversed(suffixes))]
    return blocks, names


def _parts(coded: list[str], numeric: frozenset[str], covered: set[frozenset[str]]) -> list[_Part]:
    """Return what a term adds to the terms before it, in as few parts as possible.

    A term spans each subset of its factors, with every factor less one column. A subset that no
    earlier term covers is joined to one with a further factor, which then keeps all its columns.
    """
    parts = []
    for subset in _subsets(coded):
        if (key := numeric.union(subset)) not in covered:
            covered.add(key)
            parts.append(dict.fromkeys(subset, False))
    while pair := next(_joinable(parts), None):
        short, long = pair
        parts[long] = {x: parts[short].get(x, True) for x in parts[long]}
        del parts[short]
    return parts


def _subsets(items: list[str]) -> Iterator[tuple[str, ...]]:
    for size in range(len(items) + 1):
        yield from combinations(items, size)


def _joinable(parts: list[_Part]) -> Iterator[tuple[int, int]]:
    for i, short in enumerate(parts):
        for j in range(i + 1, len(parts)):
            if len(parts[j]) == len(short) + 1 and short.items() <= parts[j].items():
                yield i, j


def _contrast(text: str, levels: list, asked: object, is_full: bool) -> tuple[Array, list[str]]:
    if asked is None:
        first, mark = (0, "") if is_full else (1, "T.")
        return np.eye(len(levels))[:, first:], [f"[{mark}{level}]" for level in levels[first:]]
    try:
        found = code_contrast_matrix(is_full, levels, asked)
    except (patsy.PatsyError, AttributeError, IndexError, TypeError, ValueError) as error:
        cause = getattr(error, "message", error)
        raise FormulaError(f"Cannot code the factor {text!r}: {cause}.") from error
    if len(found.matrix) != len(levels):
        raise FormulaError(
            f"{text!r} has {len(levels)} levels in the rows used, but its contrast has "
            f"{len(found.matrix)} rows."
        )
    return np.asarray(found.matrix, dtype=float), found.column_suffixes
