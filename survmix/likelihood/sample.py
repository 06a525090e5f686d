"""The log-likelihood of a sample, with score and Hessian, for a batch of parameter vectors."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..data.observations import LOCATION
from ..data.response import Response
from ..families.records import IDENTITY, SIGMA, Baseline, Generator, Link
from .contributions import contribution

#: Rows times parameter vectors in one NumPy call, so that temporaries stay in the cache.
CHUNK = 8192
#: An interval narrower than this in log time is integrated, not differenced.
_NARROW = 1e-4


class Predictor(NamedTuple):
    """A linear predictor: offset + coefficients @ matrix.

    Without a matrix it has one coefficient, a constant, or none. `has_constant` says that the
    first coefficient adds the same to every row.
    """

    size: int
    matrix: np.ndarray | None = None
    offset: Any = 0.0
    link: Link = IDENTITY
    has_constant: bool = True

    def take(self, rows: Any) -> Predictor:
        """Return the predictor of some of the rows."""
        if self.matrix is None and np.ndim(self.offset) == 0:
            return self
        matrix = None if self.matrix is None else self.matrix[:, rows]
        offset = self.offset[rows] if np.ndim(self.offset) else self.offset
        return self._replace(matrix=matrix, offset=offset)

    def __call__(self, coefficients: np.ndarray) -> Any:
        """Return the values, with vectors down and rows (or one column for all) across."""
        if not self.size:
            return self.offset
        values = coefficients if self.matrix is None else coefficients @ self.matrix
        return (
            values if isinstance(self.offset, float) and not self.offset else values + self.offset
        )


class _Piece(NamedTuple):
    """At most `CHUNK` rows of one kind. Arrays have replicates (or one for all) down."""

    kind: str
    rows: Any
    data: tuple[np.ndarray, ...]
    weights: np.ndarray
    sign: float
    predictors: dict[str, Predictor]


class Likelihood:
    """A sample, or replicates of one, ready for any generator whose shapes have predictors.

    A parameter vector holds the coefficients of the location, of log sigma, then of each shape.
    `owner` says which replicate each vector of a batch is evaluated on.
    """

    def __init__(
        self,
        response: Response,
        baseline: Baseline,
        predictors: Mapping[str, Predictor],
        shift: float = 0.0,
    ) -> None:
        self.response, self.baseline, self.shift = response, baseline, shift
        self.predictors = dict(predictors)
        self.rows, self.replicates = response.lower.shape[-1], response.replicates
        self._pieces = list(self._split(response.lower, response.upper, 1.0))
        if response.entry is not None or response.rtrunc is not None:
            # Truncation divides by the probability of being seen.
            entry = np.zeros(self.rows) if response.entry is None else response.entry
            rtrunc = np.full(self.rows, np.inf) if response.rtrunc is None else response.rtrunc
            self._pieces += self._split(entry, rtrunc, -1.0)
        self._slices: dict[Generator, dict[str, slice]] = {}

    def _split(self, lower: np.ndarray, upper: np.ndarray, sign: float) -> Iterator[_Piece]:
        lower, upper = np.broadcast_arrays(np.atleast_2d(lower), np.atleast_2d(upper))
        weights = np.atleast_2d(self.response.counts)
        for start in range(0, self.rows, CHUNK):
            part = slice(start, start + CHUNK)
            for kind, mask, data in _kinds(lower[:, part], upper[:, part]):
                rows: Any = part
                if not mask.all():
                    used = np.flatnonzero(mask.any(axis=0))
                    rows, mask, data = used + start, mask[:, used], [x[:, used] for x in data]
                    # Where a row is of another kind in this replicate, give it no weight.
                    data = [np.where(mask, x, x[mask][0]) for x in data]
                taken = {name: p.take(rows) for name, p in self.predictors.items()}
                scale = sign * mask if not mask.all() else sign
                yield _Piece(kind, rows, tuple(data), weights[:, rows] * scale, sign, taken)

    def take(self, rows: Any) -> Likelihood:
        """Return the problem of some of the rows."""
        predictors = {name: predictor.take(rows) for name, predictor in self.predictors.items()}
        return Likelihood(self.response.take(rows), self.baseline, predictors, self.shift)

    def slices(self, generator: Generator) -> dict[str, slice]:
        """Return where each predictor's coefficients lie in a parameter vector."""
        if generator not in self._slices:
            found, start = {}, 0
            for name in (LOCATION, SIGMA.name, *generator.names):
                found[name] = slice(start, start := start + self.predictors[name].size)
            self._slices[generator] = found
        return self._slices[generator]

    def size(self, generator: Generator) -> int:
        """Return the length of a parameter vector."""
        return max(part.stop for part in self.slices(generator).values())

    def values(self, generator: Generator, params: np.ndarray) -> list[Any]:
        """Return the location, log sigma and the shapes of every row."""
        found = []
        for name, part in self.slices(generator).items():
            predictor = self.predictors[name]
            found.append(predictor.link.inverse(predictor(params[:, part])))
        return found

    def _outputs(
        self, generator: Generator, params: np.ndarray, owner: np.ndarray | None, order: int
    ) -> Iterator[tuple[_Piece, slice, np.ndarray, Iterator[tuple[tuple, np.ndarray]]]]:
        slices = self.slices(generator)
        links = tuple(self.predictors[name].link for name in generator.names)
        free = tuple(i for i, part in enumerate(slices.values()) if part.stop > part.start)
        for piece in self._pieces:
            program, keys = contribution(
                generator, self.baseline, piece.kind, links, free, order, bool(self.shift)
            )
            width = piece.weights.shape[1]
            step = max(CHUNK // width, 1)
            for start in range(0, len(params), step):
                batch = slice(start, start + step)
                own = batch if owner is None else owner[batch]
                weights, *data = (
                    x if len(x) == 1 else x[own] for x in (piece.weights, *piece.data)
                )
                inputs = (piece.predictors[name](params[batch, s]) for name, s in slices.items())
                outputs = (
                    out if out.shape[-1:] == (width,) else out + np.zeros((1, width))
                    for out in program(self.shift, *inputs, *data)
                )
                yield piece, batch, weights, zip(keys, outputs, strict=True)

    def evaluate(
        self,
        generator: Generator,
        params: np.ndarray,
        owner: np.ndarray | None = None,
        order: int = 2,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return log-likelihoods, scores and Hessians. Those above `order` are left at zero."""
        count, size = params.shape
        value, score = np.zeros(count), np.zeros((count, size))
        hessian = np.zeros((count, size, size) if order > 1 else (0, size, size))
        names, parts = zip(*self.slices(generator).items(), strict=True)
        with np.errstate(all="ignore"):
            for piece, batch, weights, outputs in self._outputs(generator, params, owner, order):
                matrices = [piece.predictors[name].matrix for name in names]
                for key, out in outputs:
                    if not key:
                        value[batch] += np.vecdot(out, weights)
                        continue
                    i, j = key[0], key[-1]
                    left, right = matrices[i], matrices[j] if len(key) == 2 else None
                    if left is None and right is None:
                        total, where = np.vecdot(out, weights), (parts[i].start, parts[j].start)
                    elif right is None:
                        total, where = (out * weights) @ left.T, (parts[i], parts[j].start)
                    elif left is None:
                        total, where = (out * weights) @ right.T, (parts[i].start, parts[j])
                    else:
                        total = (left * (out * weights)[:, None, :]) @ right.T
                        where = (parts[i], parts[j])
                    if len(key) == 1:
                        score[batch, where[0]] += total
                    else:
                        hessian[batch, where[0], where[1]] += total
        above = np.arange(size)[:, None] <= np.arange(size)
        return value, score, np.where(above, hessian, hessian.transpose(0, 2, 1))

    def by_row(
        self, generator: Generator, params: np.ndarray, order: int = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's own log-likelihood and score, without weights, on one sample."""
        count, size = params.shape
        value, score = np.zeros((count, self.rows)), np.zeros((count, size * order, self.rows))
        names, parts = zip(*self.slices(generator).items(), strict=True)
        with np.errstate(all="ignore"):
            for piece, batch, _, outputs in self._outputs(generator, params, None, order):
                for key, out in outputs:
                    if not key:
                        value[batch, piece.rows] += piece.sign * out
                        continue
                    matrix = piece.predictors[names[key[0]]].matrix
                    slope = piece.sign * out[:, None, :] * (1.0 if matrix is None else matrix)
                    score[batch, parts[key[0]], piece.rows] += slope
        return value, score.transpose(0, 2, 1)


def _kinds(lower: np.ndarray, upper: np.ndarray) -> list[tuple[str, np.ndarray, list[np.ndarray]]]:
    """Sort rows by kind. A row that is open at both ends says nothing and is of no kind."""
    exact, begun, ended = lower == upper, lower > 0, upper < np.inf
    right, between = begun & ~ended, begun & ended & ~exact
    with np.errstate(all="ignore"):
        y = np.log(lower)
        if exact.any() and right.any():
            found = [("exact or right", exact | right, [y, exact.astype(float)])]
        else:
            found = [("exact", exact, [y]), ("right", right, [y])]
        if not begun.all():
            found.append(("left", ended & ~begun, [np.log(upper)]))
        if between.any():
            width = np.log1p((upper - lower) / lower)
            width = np.where(width < np.inf, width, np.log(upper) - y)
            found.append(("interval", between & (width >= _NARROW), [y, width]))
            found.append(("narrow", between & (width < _NARROW), [y, width]))
    return [group for group in found if group[1].any()]
