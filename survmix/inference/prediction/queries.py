"""A request for predictions, which any working vector can answer."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...data.observations import Covariates
from ...errors import DataError, ParameterError, check_choice
from ...likelihood.specification import Specification
from ...numerics.arrays import Array, ArrayLike, Mask, Numbers
from .answers import ALL, Answer, chunks
from .averages import Average, ask, group
from .lifetimes import Subjects
from .predictors import ModelRows, cells_for
from .quantities import Condition, Kind, Scale
from .questions import Question, find_kind, read_condition, read_frailty, read_points

#: The most numbers that a prediction may hold, which take 2 GB.
MOST_NUMBERS = 250_000_000
_AVERAGED = ("survival", "cdf", "restricted_mean", "mean", "cure")


@dataclass(frozen=True)
class Query:
    """Quantities with points (times or probabilities) down and rows across.

    The `answer` gives them on `scale`, for the rows that are `complete` or else for all. The others
    are NaN. Values and intervals are clipped to `bounds`. `contrast` says if they compare two sets.
    """

    name: str
    answer: Answer
    scale: Scale
    rows: pd.Index
    points: pd.Index | None
    bounds: tuple[Numbers, Numbers] = (-np.inf, np.inf)
    complete: Mask | None = None
    contrast: str | None = None
    #: What the times are called on an axis.
    time_name: str = "Time"

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of points and of rows."""
        return 1 if self.points is None else len(self.points), len(self.rows)

    @property
    def answered(self) -> Mask:
        """The rows that the answer is about."""
        return np.ones(len(self.rows), dtype=bool) if self.complete is None else self.complete

    @property
    def ends(self) -> tuple[Array, Array]:
        """The least and the greatest value that the quantities can take."""
        low, high = (self.natural(np.full((1, 1), x * self.scale.sign)) for x in (-np.inf, np.inf))
        return low, high

    def check_size(self, copies: int = 1, reason: str = "") -> None:
        """Refuse a table that would not fit in memory if so many numbers stood in each cell."""
        points, rows = self.shape
        if points * rows * copies > MOST_NUMBERS:
            each = f", with {copies:,} numbers for each ({reason})" if copies > 1 else ""
            raise DataError(
                f"This prediction is too large: {rows:,} rows at {points:,} points{each}. The "
                f"limit is {MOST_NUMBERS:,} numbers (2 GB). Ask for fewer `times`, predict some "
                "rows at a time, or use `standardize` for their average."
            )

    def natural(self, linked: Array) -> Array:
        """Return the quantities from their interval scale."""
        with np.errstate(over="ignore"):
            return np.clip(self.scale.inverse(linked), *self.bounds)

    def linked(self, working: Array) -> Array:
        """Return the quantities on their interval scale, for one vector or for each of a batch."""
        return self._fill(working, is_natural=False)

    def __call__(self, working: Array) -> Array:
        """Return the quantities, for one vector or for each of a batch."""
        return self._fill(working, is_natural=True)

    def _fill(self, working: Array, is_natural: bool) -> Array:
        batch = np.atleast_2d(working)
        self.check_size(len(batch), "one for each replicate or draw")
        found = np.full((len(batch), *self.shape), np.nan)
        for vectors, points, rows in chunks(*found.shape):
            part = self.take(points, rows)
            if part.answered.any():
                values = part.answer.values(batch[vectors])
                values = part.natural(values) if is_natural else values
                found[vectors, points, rows][..., part._columns] = values
        return found.reshape(*working.shape[:-1], *self.shape)

    def slopes(self, working: Array, axes: Array) -> tuple[Array, Array]:
        """Return `linked`, and its derivative along each row of `axes`, all at once."""
        value, slopes = np.full(self.shape, np.nan), np.full((len(axes), *self.shape), np.nan)
        if self.answered.any():
            value[:, self._columns], slopes[..., self._columns] = self.answer.slopes(working, axes)
        return value, slopes

    def delta(self, working: Array, axes: Array) -> tuple[Array, Array]:
        """Return `linked` and its standard error, given the axes of the vector's covariance."""
        self.check_size(4, "the value, its error and its limits")
        value, error = np.empty(self.shape), np.empty(self.shape)
        for cell in chunks(*self.shape, cells=cells_for(axes)):
            value[cell], slopes = self.take(*cell).slopes(working, axes)
            with np.errstate(over="ignore"):
                error[cell] = np.linalg.norm(slopes, axis=0)
        return value, np.where(np.isnan(value), np.nan, error)

    @property
    def _columns(self) -> Mask | slice:
        return ALL if self.complete is None else self.complete

    def take(self, points: slice, rows: slice) -> Query:
        """Return the query for a range of the points and of the rows."""
        start, stop, _ = rows.indices(len(self.rows))
        if (len(range(self.shape[0])[points]), stop - start) == self.shape:
            return self
        complete = self.complete
        if complete is not None:
            start, stop = (int(complete[:x].sum()) for x in (start, stop))
        low, high = (x[points] if isinstance(x, np.ndarray) else x for x in self.bounds)
        return replace(
            self,
            answer=self.answer.take(points, slice(start, stop)),
            rows=self.rows[rows],
            points=None if self.points is None else self.points[points],
            bounds=(low, high),
            complete=None if complete is None else complete[rows],
        )

    def cells(self) -> Iterator[tuple[tuple[int, int], Query]]:
        """Yield the place of each point and complete row, with the query for it alone."""
        for row in np.flatnonzero(self.answered).tolist():
            for point in range(self.shape[0]):
                yield (point, row), self.take(slice(point, point + 1), slice(row, row + 1))

    def wide(self, values: Array) -> pd.Series | pd.DataFrame:
        """Label values: a Series on the rows, or points down and rows across."""
        if self.points is None:
            return pd.Series(values[0], index=self.rows, name=self.name)
        return pd.DataFrame(values, index=self.points, columns=self.rows)

    def tidy(self, columns: Mapping[str, Array]) -> pd.DataFrame:
        """Return one line for each row and point, on the rows' index."""
        flat = {name: values.T.ravel() for name, values in columns.items()}
        if self.points is not None:
            flat = {self.points.name: np.tile(self.points, len(self.rows)), **flat}
        return pd.DataFrame(flat, index=self.rows.repeat(self.shape[0]))


def _bounds(kind: Kind, points: Array) -> tuple[Numbers, Numbers]:
    return -np.inf, points if kind.is_area else np.inf


def subject_query(
    subjects: Subjects,
    complete: Mask,
    index: pd.Index,
    kind: str,
    times: ArrayLike | None = None,
    q: ArrayLike | None = None,
    given: ArrayLike | None = None,
    conditional_after: ArrayLike | None = None,
) -> Query:
    """Ask for a quantity of each subject. They are those of the `index` that are `complete`."""
    name, record = find_kind(kind)
    points, labels = read_points(name, times, q)
    start, is_remaining = read_condition(given, conditional_after, index)
    if (is_unknown := np.isnan(start)).any():
        subjects, complete = subjects.take(~is_unknown[complete]), complete & ~is_unknown
    answer = ask(subjects, Question(record, points, Condition(start[complete], is_remaining)))
    some = None if complete.all() else complete
    return Query(name, answer, record.scale, index, labels, _bounds(record, points), some)


def row_query(
    spec: Specification,
    rows: tuple[Covariates, Mask, pd.Index],
    kind: str,
    times: ArrayLike | None = None,
    q: ArrayLike | None = None,
    given: ArrayLike | None = None,
    conditional_after: ArrayLike | None = None,
    frailty: ArrayLike | None = None,
) -> Query:
    """Ask for a quantity of each row. `rows` is what a `Recipe` returns."""
    covariates, complete, index = rows
    subjects = ModelRows(spec, covariates)
    factors = read_frailty(frailty, index, spec.family.options.has_frailty)
    if factors is not None and find_kind(kind)[0] != "linear_predictor":
        is_known = ~np.isnan(factors)
        subjects = ModelRows(spec, covariates, factors[complete]).take(is_known[complete])
        complete = complete & is_known
    return subject_query(subjects, complete, index, kind, times, q, given, conditional_after)


def average_query(
    groups: Sequence[tuple[Subjects, Array]],
    labels: pd.Index,
    kind: str,
    times: ArrayLike | None,
    given: Condition,
) -> Query:
    """Ask for the weighted mean of a quantity over each group's rows or subjects."""
    name, record = find_kind(kind)
    check_choice("kind for an average", name, _AVERAGED)
    points, point_labels = read_points(name, times)
    parts = []
    for subjects, weights in groups:
        if not weights.sum() > 0:
            raise ParameterError("There are no rows to average over.")
        parts.append(group(subjects, Question(record, points, given), weights))
    answer = Average(parts, record.scale)
    return Query(name, answer, record.scale, labels, point_labels, _bounds(record, points))
