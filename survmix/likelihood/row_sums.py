"""Weighted sums over rows, with score and Hessian, for a batch of parameter vectors."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..families.chain import Chain
from ..families.clocks import Clock
from ..numerics.arrays import Array, Ints, Mask, Numbers
from .contributions import Kind, contribution
from .predictors import Predictor, positions

#: Rows times parameter vectors in one NumPy call, so that temporaries stay in the cache.
CHUNK = 8192
#: Values, scores and Hessians, with vectors down.
Evaluation = tuple[Array, Array, Array]


class Group(NamedTuple):
    """The rows of one kind among some consecutive rows. Arrays have replicates down.

    `points` are the log times at which the kind takes the law. A `sign` of -1 divides by it.
    """

    kind: Kind
    rows: slice
    mask: Mask
    points: Sequence[Array]
    extras: Sequence[Array] = ()
    sign: float = 1.0


class _Piece(NamedTuple):
    """A group ready for evaluation. `signs` are zero where a replicate's row is of another kind."""

    kind: Kind
    rows: slice | Ints
    data: tuple[Array, ...]
    signs: Numbers
    weights: Array
    predictors: dict[str, Predictor]


class _Output(NamedTuple):
    """Derivatives by some predictors, for the rows of a piece and some of the vectors."""

    piece: _Piece
    batch: slice
    own: slice | Ints
    values: list[tuple[tuple[int, ...], Array]]


def chunks(count: int) -> Iterator[slice]:
    """Yield consecutive rows, at most `CHUNK` at a time."""
    return (slice(start, start + CHUNK) for start in range(0, count, CHUNK))


def of_owner(array: Array, own: slice | Ints) -> Array:
    """Return each vector's line of an array with replicates down, or the one line for all."""
    return array if len(array) == 1 else array[own]


class RowSum:
    """A sum over rows, ready for any chain whose parameters have predictors.

    A parameter vector holds the coefficients of each of the chain's parameters in turn. `owner`
    says which replicate each vector of a batch is evaluated on. `shift` is added to z.
    """

    def __init__(
        self,
        groups: Iterable[Group],
        weights: Array,
        predictors: Mapping[str, Predictor],
        clock: Clock,
        shift: float = 0.0,
    ) -> None:
        self.predictors, self.clock, self.shift = dict(predictors), clock, shift
        self.rows = weights.shape[-1]
        self._pieces = [self._piece(x, np.atleast_2d(weights)) for x in groups if x.mask.any()]
        self._slices: dict[tuple[str, ...], dict[str, slice]] = {}

    def _piece(self, group: Group, weights: Array) -> _Piece:
        rows: slice | Ints = group.rows
        arrays, mask = [*group.points, *group.extras], group.mask
        if not mask.all():
            used = np.flatnonzero(mask.any(axis=0))
            rows, mask = used + group.rows.start, mask[:, used]
            arrays = [np.broadcast_to(x, group.mask.shape)[:, used] for x in arrays]
            # Where a row is of another kind in this replicate, give it harmless data.
            arrays = [np.where(mask, x, x[mask][0]) for x in arrays]
        count = group.kind.points
        data = (*(x for y in arrays[:count] for x in self.clock.features(y)), *arrays[count:])
        signs = group.sign if mask.all() else group.sign * mask
        taken = {name: predictor.take(rows) for name, predictor in self.predictors.items()}
        return _Piece(group.kind, rows, data, signs, weights[:, rows] * signs, taken)

    def slices(self, chain: Chain) -> dict[str, slice]:
        """Return where each predictor's coefficients lie in a parameter vector."""
        if chain.names not in self._slices:
            self._slices[chain.names] = positions(self.predictors, chain)
        return self._slices[chain.names]

    def size(self, chain: Chain) -> int:
        """Return the length of a parameter vector."""
        return int(self.slices(chain)[chain.names[-1]].stop)

    def values(self, chain: Chain, params: Array) -> dict[str, Array]:
        """Return each parameter of each row, on its natural scale."""
        return {
            name: self.predictors[name].link.inverse(self.predictors[name](params[:, part]))
            for name, part in self.slices(chain).items()
        }

    def _outputs(
        self, chain: Chain, params: Array, owner: Ints | None, order: int
    ) -> Iterator[_Output]:
        slices = self.slices(chain)
        links = tuple(self.predictors[name].link for name in slices)
        free = tuple(i for i, part in enumerate(slices.values()) if part.stop > part.start)
        for piece in self._pieces:
            program, keys = contribution(chain, piece.kind, links, free, order, bool(self.shift))
            width = piece.weights.shape[1]
            step = max(CHUNK // width, 1)
            for start in range(0, len(params), step):
                batch = slice(start, start + step)
                own = batch if owner is None else owner[batch]
                inputs = (piece.predictors[name](params[batch, s]) for name, s in slices.items())
                outputs = program(self.shift, *inputs, *(of_owner(x, own) for x in piece.data))
                full = (
                    x if x.shape[-1:] == (width,) else x + np.zeros((1, width)) for x in outputs
                )
                yield _Output(piece, batch, own, list(zip(keys, full, strict=True)))

    def evaluate(
        self,
        chain: Chain,
        params: Array,
        owner: Ints | None = None,
        order: int = 2,
        factors: Array | None = None,
    ) -> Evaluation:
        """Return the sums with their scores and Hessians. Those above `order` are left at zero.

        `factors`, one for each vector and row, multiply the weights.
        """
        count, size = params.shape
        value, score = np.zeros(count), np.zeros((count, size))
        hessian = np.zeros((count, size, size) if order > 1 else (0, size, size))
        names, parts = zip(*self.slices(chain).items(), strict=True)
        with np.errstate(all="ignore"):
            for piece, batch, own, outputs in self._outputs(chain, params, owner, order):
                weights = of_owner(piece.weights, own)
                if factors is not None:
                    weights = weights * factors[batch, piece.rows]
                matrices = [piece.predictors[name].matrix for name in names]
                # A predictor without a matrix has one position, and its sums need no axis.
                where = [s.start if x is None else s for s, x in zip(parts, matrices, strict=True)]
                for key, out in outputs:
                    total = _contract(out, weights, [matrices[i] for i in key])
                    (value, score, hessian)[len(key)][(batch, *(where[i] for i in key))] += total
        above = np.arange(size)[:, None] <= np.arange(size)
        return value, score, np.where(above, hessian, hessian.transpose(0, 2, 1))

    def by_row(
        self, chain: Chain, params: Array, order: int = 0, owner: Ints | None = None
    ) -> tuple[Array, Array]:
        """Return each row's own contribution and, with `order` 1, its score, without weights."""
        count, size = params.shape
        value, score = np.zeros((count, self.rows)), np.zeros((count, size * order, self.rows))
        names, parts = zip(*self.slices(chain).items(), strict=True)
        with np.errstate(all="ignore"):
            for piece, batch, own, outputs in self._outputs(chain, params, owner, order):
                signs = of_owner(np.atleast_2d(piece.signs), own)
                for key, out in outputs:
                    if not key:
                        value[batch, piece.rows] += signs * out
                        continue
                    matrix = piece.predictors[names[key[0]]].matrix
                    slope = (signs * out)[:, None, :] * (1.0 if matrix is None else matrix)
                    score[batch, parts[key[0]], piece.rows] += slope
        return value, score.transpose(0, 2, 1)


def _contract(derivative: Array, weights: Array, matrices: list[Array | None]) -> Array:
    """Sum a derivative by predictors over the rows, into one by their coefficients."""
    columns = [matrix for matrix in matrices if matrix is not None]
    if not columns:
        return np.vecdot(derivative, weights)  # type: ignore[no-any-return]
    weighted = derivative * weights
    if len(columns) == 1:
        return weighted @ columns[0].T
    return (columns[0] * weighted[:, None, :]) @ columns[1].T
