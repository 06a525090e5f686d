"""Weighted sums over rows, with score and Hessian, for a batch of parameter vectors."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ..families.chain import Chain
from ..families.clocks import Clock
from ..numerics import threads, weighted_sums
from ..numerics.arrays import Array, Ints, Mask, Numbers
from .contributions import Contribution, Kind, contribution
from .predictors import Predictor, positions

#: Rows times parameter vectors in one NumPy call. With more the temporaries leave the cache, and
#: with fewer the calls are so short that threads mostly wait for each other.
CHUNK = 32768
#: From this many rows on, a piece is summed one vector at a time.
_LONG = 4096
#: NumPy joins lines that are shorter than its buffer by copying them, which from here on is a loss.
_UNBUFFERED = 512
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
    """A group ready for evaluation. `signs` are zero where a replicate's row is of another kind.

    `weights` include the signs. A piece that `is_long` has none if they are all one.
    """

    kind: Kind
    rows: slice | Ints
    width: int
    is_long: bool
    data: tuple[Array, ...]
    signs: Numbers
    weights: Array | None
    predictors: dict[str, Predictor]


class _Target(NamedTuple):
    """Where the sum of a program's output goes, and whose matrices it is multiplied by first."""

    place: tuple[slice, int | slice, int | slice]
    through: tuple[str, ...]


class _Plan(NamedTuple):
    """How one kind of row is evaluated for a chain, up to some order."""

    contribution: Contribution
    slices: dict[str, slice]
    targets: list[_Target]


class _Task(NamedTuple):
    """One call of a program: the rows of a piece, under some of the vectors."""

    piece: _Piece
    plan: _Plan
    batch: slice
    own: slice | Ints


def chunks(count: int) -> list[slice]:
    """Return runs of consecutive rows, of equal length and at most `CHUNK`."""
    length = -(-count // -(-count // CHUNK)) if count else 1
    return [slice(start, start + length) for start in range(0, count, length)]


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
        is_slim = all(x.size <= weighted_sums.FEW_COLUMNS for x in predictors.values())
        #: Whether work on the chunks of these rows gains from threads.
        self.suits_threads = is_slim and self.rows > CHUNK
        self._pieces = [self._piece(x, np.atleast_2d(weights)) for x in groups if x.mask.any()]
        self._plans: dict[tuple[Chain, int], dict[Kind, _Plan]] = {}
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
        weights, width = weights[:, rows] * signs, mask.shape[1]
        is_long = width >= _LONG
        kept = None if is_long and (weights == 1).all() else weights
        return _Piece(group.kind, rows, width, is_long, data, signs, kept, taken)

    def slices(self, chain: Chain) -> dict[str, slice]:
        """Return where each predictor's coefficients lie in a parameter vector."""
        if chain.names not in self._slices:
            self._slices[chain.names] = positions(self.predictors, chain)
        return self._slices[chain.names]

    def size(self, chain: Chain) -> int:
        """Return the length of a parameter vector."""
        return int(self.slices(chain)[chain.names[-1]].stop)

    def values(self, chain: Chain, params: Array, rows: slice = slice(None)) -> dict[str, Array]:
        """Return each parameter of each of some rows, on its natural scale."""
        taken = {name: self.predictors[name].take(rows) for name in chain.names}
        return {
            name: taken[name].link.inverse(taken[name](params[:, part]))
            for name, part in self.slices(chain).items()
        }

    def _plan(self, chain: Chain, kind: Kind, order: int) -> _Plan:
        """Lay out the sums in a table: the value, then the score, and under that the Hessian."""
        slices = self.slices(chain)
        links = tuple(self.predictors[name].link for name in slices)
        free = tuple(i for i, part in enumerate(slices.values()) if part.stop > part.start)
        found = contribution(chain, kind, links, free, order, bool(self.shift))
        has_matrix = [self.predictors[name].matrix is not None for name in slices]
        # A predictor without a matrix has one position, and its sums need no axis.
        places: list[int | slice] = [
            slice(part.start + 1, part.stop + 1) if is_wide else part.start + 1
            for part, is_wide in zip(slices.values(), has_matrix, strict=True)
        ]
        targets = []
        for key in found.keys:
            *_, down, across = 0, 0, *[places[i] for i in key]
            through = tuple([chain.names[i] for i in key if has_matrix[i]])
            targets.append(_Target((slice(None), down, across), through))
        return _Plan(found, slices, targets)

    def _tasks(self, chain: Chain, count: int, owner: Ints | None, order: int) -> Iterator[_Task]:
        plans = self._plans.setdefault((chain, order), {})
        for piece in self._pieces:
            if (plan := plans.get(piece.kind)) is None:
                plan = plans[piece.kind] = self._plan(chain, piece.kind, order)
            step = max(CHUNK // piece.width, 1)
            for start in range(0, count, step):
                batch = slice(start, start + step)
                yield _Task(piece, plan, batch, batch if owner is None else owner[batch])

    def _outputs(
        self, task: _Task, predictors: Mapping[str, Predictor], params: Array
    ) -> list[Array]:
        """Return each row's value and its derivatives by the predictors, for a task's vectors."""
        piece, plan, batch, own = task
        linear = [predictors[name](params[batch, part]) for name, part in plan.slices.items()]
        data = [of_owner(x, own) for x in piece.data]
        outputs = plan.contribution.program(self.shift, *linear, *data)
        full = (piece.width,)
        return [x if x.shape[-1:] == full else x + np.zeros((1, *full)) for x in outputs]

    def _task_sums(self, params: Array, order: int, factors: Array | None, task: _Task) -> Array:
        """Return the table of sums for each of a task's vectors. Its Hessian has one triangle."""
        piece, predictors = task.piece, task.piece.predictors
        weights = None if piece.weights is None else of_owner(piece.weights, task.own)
        if factors is not None:
            weights = factors[task.batch, piece.rows] * (1.0 if weights is None else weights)
        if piece.is_long and order:
            predictors = {
                name: x.contiguous() if x.size <= weighted_sums.FEW_COLUMNS else x
                for name, x in predictors.items()
            }
        matrices = {name: x.matrix for name, x in predictors.items() if x.matrix is not None}
        outputs, table = self._outputs(task, predictors, params), _table(params[task.batch], order)
        for (place, through), out in zip(task.plan.targets, outputs, strict=True):
            columns = [matrices[name] for name in through] if through else ()
            if weights is None or piece.is_long:
                table[place] = weighted_sums.of_long(out, weights, columns)
            else:
                table[place] = weighted_sums.of_many(out, weights, columns)
        return table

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
        tasks = list(self._tasks(chain, count, owner, order))
        sums = partial(self._task_sums, params, order, factors)
        with np.errstate(all="ignore"):
            if count > 1 and self.rows >= _UNBUFFERED:
                np.setbufsize(_UNBUFFERED)  # until the end of this block
            if len(tasks) == 1:
                table = sums(tasks[0])
            else:
                table = _table(params, order)
                parts = threads.in_order(sums, tasks, self.suits_threads)
                for task, part in zip(tasks, parts, strict=True):
                    table[task.batch] += part
        score = table[:, 0, 1:] if order else np.zeros((count, size))
        if order < 2:
            return table[:, 0, 0], score, np.zeros((0, size, size))
        hessian = table.reshape(count, (size + 1) ** 2).take(_mirrored(size), axis=1)
        return table[:, 0, 0], score, hessian

    def by_row(
        self, chain: Chain, params: Array, order: int = 0, owner: Ints | None = None
    ) -> tuple[Array, Array]:
        """Return each row's own contribution and, with `order` 1, its score, without weights."""
        count, size = params.shape
        value, score = np.zeros((count, self.rows)), np.zeros((count, size * order, self.rows))
        names, parts = zip(*self.slices(chain).items(), strict=True)
        with np.errstate(all="ignore"):
            for task in self._tasks(chain, count, owner, order):
                piece, plan, batch, own = task
                signs = of_owner(np.atleast_2d(piece.signs), own)
                outputs = self._outputs(task, piece.predictors, params)
                for key, out in zip(plan.contribution.keys, outputs, strict=True):
                    if not key:
                        value[batch, piece.rows] += signs * out
                        continue
                    matrix = piece.predictors[names[key[0]]].matrix
                    slope = (signs * out)[:, None, :] * (1.0 if matrix is None else matrix)
                    score[batch, parts[key[0]], piece.rows] += slope
        return value, score.transpose(0, 2, 1)


def _table(params: Array, order: int) -> Array:
    """Return an empty table of sums for each vector."""
    count, size = params.shape
    return np.zeros((count, 1 + size * (order > 1), 1 + size * (order > 0)))


@cache
def _mirrored(size: int) -> Ints:
    """Return where in a flattened table each entry of the Hessian lies, or its mirror image."""
    down, across = np.indices((size, size)) + 1
    return np.asarray(np.minimum(down, across) * (size + 1) + np.maximum(down, across))
