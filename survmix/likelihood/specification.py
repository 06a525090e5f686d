"""The parameters as reported, and the working vector behind them.

A *working* vector holds the coefficients of the location, of log sigma and of each shape on its
link scale, for centred columns. At a limit a pinned shape is its link value, which may be
infinite. Reported parameters are on their natural scales, for the columns as given. A parameter
with a formula is reported as its value at zero covariates, then slopes on its link scale.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..data.observations import LOCATION, Columns, Covariates
from ..errors import ParameterError, check_choice
from ..families.family import Family, Law
from ..families.records import SIGMA, Limit, Parameter, unbounded
from ..families.scales import SCALES
from ..numerics.change_of_variables import ChangeOfVariables


class Constraints(NamedTuple):
    """Fixed coefficients by predictor and column, and a constant that is added to z.

    A shape without a formula is held at its natural value, anything else on its link scale.
    """

    values: dict[str, dict[int, float]]
    shift: float = 0.0


class Specification:
    """The names, order and scales of one model's parameters.

    `as_paper` puts the parameters of the family's paper first, in place of the intercept and sigma,
    provided that there is one of each.
    """

    def __init__(
        self,
        family: Family,
        columns: Mapping[str, Columns],
        as_paper: bool = False,
    ) -> None:
        self._arguments, self.as_paper = (family, dict(columns), as_paper), as_paper
        self.family, self.shapes = family, family.generator.shapes
        heads = (*([SIGMA] if family.baseline.sigma is None else []), *self.shapes)
        for name, given in columns.items():
            if name != LOCATION and name not in [head.name for head in heads]:
                raise ParameterError(
                    f"{'strata()' if given.is_strata else 'ancillary'} needs a parameter "
                    f"{name!r}, which family {family.name!r} does not estimate. It has: "
                    f"{', '.join(head.name for head in heads) or 'only a location'}."
                )
        self.columns = {LOCATION: columns[LOCATION]}
        self.columns |= {head.name: columns.get(head.name, Columns()) for head in heads}
        self.slices: dict[str, slice] = {}
        self._working: list[Parameter] = []
        for head in (None, *heads):
            name, start = head.name if head else LOCATION, len(self._working)
            self._working += _parameters(head, self.columns[name])
            self.slices[name] = slice(start, len(self._working))
        self.size = len(self._working)

        plain = (
            self.columns[LOCATION].has_intercept
            and not self.columns.get(SIGMA.name, Columns()).is_strata
        )
        self._scale = SCALES[family.scale] if as_paper and plain else None
        self._scaled = [0, *([self.slices[SIGMA.name].start] if SIGMA.name in self.slices else [])]
        taken = set() if self._scale is None else set(self._scale.names)
        taken |= {head.name for head in heads}
        for i in range(self.slices[LOCATION].stop):
            if self._working[i].name in taken:
                self._working[i] = unbounded(f"`{self._working[i].name}`")
        if self._scale is not None:
            for i, parameter in zip(self._scaled, self._scale.parameters, strict=True):
                self._working[i] = parameter
        names = [parameter.name for parameter in self._working]
        first = [names.index(name) for name in family.order(family.scale)] if self._scale else []
        #: The working position of each reported parameter.
        self.positions = np.array([*first, *(i for i in range(self.size) if i not in first)], int)
        self.parameters = [self._working[i] for i in self.positions]
        self.names = [parameter.name for parameter in self.parameters]

    def __reduce__(self) -> tuple:
        return Specification, self._arguments

    def reported_at(self, working: Any) -> np.ndarray:
        """Return the reported position of some working positions."""
        return np.argsort(self.positions)[working]

    @cached_property
    def slopes(self) -> np.ndarray:
        """Which reported parameters are effects of covariates."""
        found = np.ones(self.size, dtype=bool)
        for name, part in self.slices.items():
            columns = self.columns[name]
            found[part][: part.stop if columns.is_strata else int(columns.has_intercept)] = False
        return found[self.positions]

    def uncentre(self, working: np.ndarray, sign: float = -1.0) -> np.ndarray:
        """Move the intercepts from the mean row to zero covariates, or back if `sign` is 1."""
        raw = np.array(working, dtype=float)
        for name, part in self.slices.items():
            if self.columns[name].has_intercept:
                raw[..., part.start] += sign * (
                    raw[..., part][..., 1:] @ self.columns[name].centre[1:]
                )
        return raw

    def linked(self, working: np.ndarray) -> np.ndarray:
        """Return the reported parameters on their link scales."""
        raw = self.uncentre(working)
        if self._scale is not None:
            with np.errstate(all="ignore"):
                written = self._scale.write(raw[..., 0], raw[..., self._scaled[-1]])
            raw[..., self._scaled] = np.stack(written, axis=-1)
        return raw[..., self.positions]

    def unlink(self, linked: np.ndarray) -> np.ndarray:
        """Return reported parameters from their link scales."""
        with np.errstate(over="ignore"):
            values = [p.link.inverse(linked[..., i]) for i, p in enumerate(self.parameters)]
        return np.stack(values, axis=-1)

    def reported(self, working: np.ndarray) -> np.ndarray:
        """Return the reported parameters."""
        return self.unlink(self.linked(working))

    def linked_root(self, working: np.ndarray, root: np.ndarray) -> np.ndarray:
        """Carry a square root of the working covariance to the link scales."""
        moved = self.uncentre(root.swapaxes(-1, -2)).swapaxes(-1, -2)
        if self._scale is not None:
            jacobian = self._write.expand(np.atleast_2d(self.uncentre(working)))[1]
            moved = jacobian.reshape(*working.shape, self.size) @ moved
        return moved[..., self.positions, :]

    def log_own_slopes(self, working: np.ndarray) -> np.ndarray:
        """Return the log of each reported parameter's derivative by its own working entry."""
        linked = self.linked(working)
        found = np.zeros_like(linked)
        for i, parameter in enumerate(self.parameters):
            found[:, i] = parameter.link.log_slope(linked[:, i])
        if self._scale is not None:
            jacobian = self._write.expand(self.uncentre(working))[1]
            found[:, self.reported_at(self._scaled)] += np.log(
                np.abs(jacobian[:, self._scaled, self._scaled])
            )
        return found

    def pooled(self, working: np.ndarray, limit: Limit | None) -> np.ndarray:
        """Return the reported parameters, with those that diverge at a corner as their limits."""
        linked = self.linked(working)
        if limit is None or not limit.diverges:
            return self.unlink(linked)
        # Follow the path to the corner. The location outruns sigma, as sigma log(sigma) does.
        path = np.zeros((2, self.size))
        for name, part in self.slices.items():
            if name in limit.diverges:
                size = np.sign(limit.diverges[name]) * np.array([1e1, 1e2])
                width = 1 if self.columns[name].has_intercept else part.stop - part.start
                path[:, part.start : part.start + width] = size[:, None]
        if SIGMA.name in limit.diverges:
            path[:, self.slices[LOCATION]] *= np.exp([[1e1], [1e2]])
        trend = np.diff(self.linked(path), axis=0)[0]
        return self.unlink(np.where(trend == 0, linked, np.copysign(np.inf, trend)))

    @cached_property
    def _write(self) -> ChangeOfVariables:
        scale = self._scale
        assert scale is not None
        return ChangeOfVariables(lambda *x: scale.write(x[0], x[-1]), self._scaled)

    def is_constant(self, name: str) -> bool:
        """Return whether a predictor is the same for every row."""
        return self.columns[name].names == Columns().names

    @cached_property
    def to_raw(self) -> ChangeOfVariables:
        """The map from reported parameters, in working order, to uncentred coefficients.

        A shape without a formula stays on its natural scale, where its edges are finite.
        """
        natural = [self.slices[s.name].start for s in self.shapes if self.is_constant(s.name)]
        scaled = self._scaled if self._scale else []
        linked = [
            i for i, p in enumerate(self._working) if p.valid[0] == 0 and i not in natural + scaled
        ]
        scale, links = self._scale, [self._working[i].link for i in linked]

        def function(*x: Any) -> list[Any]:
            head = scale.read(*x[: len(scaled)])[: len(scaled)] if scale else ()
            return [
                *head,
                *(link.forward(v) for link, v in zip(links, x[len(scaled) :], strict=True)),
            ]

        return ChangeOfVariables(function, scaled + linked)

    def raw(self, reported: np.ndarray) -> np.ndarray:
        """Return reported vectors in working order, as `to_raw` takes them."""
        return np.atleast_2d(reported)[:, np.argsort(self.positions)]

    def working(self, reported: np.ndarray) -> np.ndarray:
        """Return working vectors from reported ones, moved to the canonical half."""
        raw = self.to_raw(self.raw(reported))
        names = [shape.name for shape in self.shapes if self.is_constant(shape.name)]
        where, mirror = [self.slices[name].start for name in names], self.family.generator.mirror
        with np.errstate(all="ignore"):
            if mirror is not None and len(names) == len(self.shapes):
                log_factor, *shapes = mirror(*raw[:, where].T)
                raw[:, where] = np.transpose(shapes)
                sigma = self.family.baseline.sigma or np.exp(raw[:, self._scaled[-1]])
                raw[:, 0] -= sigma * log_factor
            for i in where:
                raw[:, i] = self._working[i].link.forward(raw[:, i])
        return self.uncentre(raw, 1.0)

    def law(self, working: np.ndarray, covariates: Covariates) -> Law:
        """Return the law of each row under each working vector."""
        working = np.atleast_2d(working)
        values = {}
        for name, part in self.slices.items():
            values[name] = working[:, part]
            if not self.is_constant(name):
                values[name] = (
                    values[name] @ (covariates.matrices[name] - self.columns[name].centre).T
                )
        offset = np.zeros(len(covariates)) if covariates.offset is None else covariates.offset
        with np.errstate(over="ignore"):
            sigma = self.family.baseline.sigma or np.exp(values[SIGMA.name])
            shapes = tuple(shape.link.inverse(values[shape.name]) for shape in self.shapes)
        return Law(self.family, values[LOCATION] + offset, np.atleast_2d(sigma), shapes)

    def constraints(self, fixed: Mapping[str, float]) -> Constraints:
        """Translate fixed reported parameters."""
        values: dict[str, dict[int, float]] = {name: {} for name in self.slices}
        shift, scale = 0.0, self._scale
        for name, value in fixed.items():
            check_choice("parameter", name, self.names)
            position = int(self.positions[self.names.index(name)])
            parameter = self._working[position]
            parameter.check(value)
            if scale is not None and name in scale.names:
                location, log_sigma = scale.read(
                    *(value if x == name else 1.0 for x in scale.names)
                )
                if name == scale.shift:
                    if not self.is_constant(SIGMA.name):
                        raise ParameterError(
                            f"{name} cannot be fixed while sigma has a formula. Use LHMW or AFT."
                        )
                    values[LOCATION][0], shift = 0.0, float(np.log(value))
                elif scale.shift:
                    values[SIGMA.name][0] = float(log_sigma)
                else:
                    values[LOCATION][0] = float(location)
                continue
            block = next(key for key, part in self.slices.items() if position < part.stop)
            with np.errstate(all="ignore"):
                linked = float(parameter.link.forward(value))
            if np.isnan(linked):
                raise ParameterError(
                    f"{name} is fixed at {value}, outside {list(parameter.canonical)}. Each law "
                    "has two parameter vectors: use its mirror image in that range."
                )
            natural = block in self.family.generator.names and self.is_constant(block)
            values[block][position - self.slices[block].start] = value if natural else linked
        return Constraints(values, shift)


def _parameters(head: Parameter | None, columns: Columns) -> list[Parameter]:
    if head is None:
        return [unbounded(name) for name in columns.names]
    if columns.is_strata:
        return [head._replace(name=f"{head.name}[{level}]") for level in columns.names]
    return [head, *(unbounded(f"{head.link.name}({head.name}):{x}") for x in columns.names[1:])]
