"""The parameters as reported, and the working vector behind them.

A *working* vector holds the coefficients of the location, of log sigma and of each shape on its
link scale, for centred columns. At a limit a pinned shape is its link value, which may be
infinite. Reported parameters are on their natural scales, for the columns as given. A parameter
with a formula is reported as its value at zero covariates, then slopes on its link scale.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ..data.observations import LOCATION, Columns, Covariates
from ..errors import ParameterError
from ..families.baselines import is_weibull
from ..families.chain import Chain, Limit
from ..families.family import Family
from ..families.frailty import VARIANCE
from ..families.law import Law
from ..families.records import EFFECT, IDENTITY, SIGMA, Link, Parameter, unbounded
from ..families.scales import SCALES, Scale
from ..numerics.arrays import Array, ArrayLike, Ints, Mask, Numbers
from ..numerics.change_of_variables import ChangeOfVariables
from ..numerics.derivatives import Value
from .synonyms import Synonym, synonyms, translate


class Block(NamedTuple):
    """One linear predictor: its formula, its place in a working vector, and its columns.

    The columns are those of the formula's matrix from the `first` on. An effect's stay centred even
    in the reported parameters: otherwise the origin of a covariate would change the model.
    """

    formula: str
    part: slice
    columns: Columns
    first: int = 0

    def matrix(self, covariates: Covariates) -> Array | None:
        """Return the columns, or None if there is only a constant."""
        if self.columns.names == Columns().names:
            return None
        return covariates.matrices[self.formula][:, self.first :]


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
        self.family, self.chain, self.shapes = family, family.chain, family.chain.shapes
        heads = (
            *(self.chain.clock.parameters if family.baseline.sigma is None else ()),
            *self.shapes,
        )
        _check_formulas(family, columns, [head.name for head in heads])
        main, self._centre = columns[LOCATION], columns[LOCATION].centre
        if self.chain.effect is not None:
            # The intercept is the location of the baseline, which is the law of the mean row.
            main = replace(main, centre=np.zeros(len(main.names)))
        self.columns = {LOCATION: main}
        self.columns |= {head.name: columns.get(head.name, Columns()) for head in heads}
        #: Where the coefficients of each formula lie in a working vector.
        self.slices: dict[str, slice] = {}
        self._working: list[Parameter] = []
        for head in (None, *heads):
            name, start = head.name if head else LOCATION, len(self._working)
            self._working += _parameters(head, self.columns[name])
            self.slices[name] = slice(start, len(self._working))
        self.size = len(self._working)

        plain = (
            self.columns[LOCATION].has_intercept
            and not family.is_spline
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

    def __reduce__(self) -> tuple[object, ...]:
        return Specification, self._arguments

    @cached_property
    def blocks(self) -> dict[str, Block]:
        """The chain's predictors. Under an effect, the main formula feeds two of them."""
        found = {name: Block(name, part, self.columns[name]) for name, part in self.slices.items()}
        if self.chain.effect is None:
            return found
        main = found.pop(LOCATION)
        slopes = Columns(main.columns.names[1:], self._centre[1:])
        return {
            LOCATION: Block(LOCATION, slice(0, 1), Columns()),
            EFFECT.name: Block(LOCATION, slice(1, main.part.stop), slopes, first=1),
            **found,
        }

    def used(self, chain: Chain) -> Ints:
        """Return the positions in a working vector that the chain of a limit takes."""
        parts = (block.part for name, block in self.blocks.items() if name in chain.names)
        return np.concatenate([np.arange(part.start, part.stop) for part in parts])

    def offset(self, name: str, covariates: Covariates) -> Numbers:
        """Return what is added to a predictor. The formula's offset goes where its slopes do."""
        takes = name == (LOCATION if self.chain.effect is None else EFFECT.name)
        return covariates.offset if takes and covariates.offset is not None else 0.0

    @cached_property
    def synonyms(self) -> dict[str, Synonym]:
        """The natural names that stand for reported parameters."""
        return synonyms(self.family, self.parameters)

    def own_names(self, fixed: Mapping[str, float]) -> dict[str, float]:
        """Return held values, given by reported or natural names, by the reported ones."""
        return translate(fixed, self.names, self.synonyms) if fixed else {}

    def held(self, fixed: Mapping[str, float]) -> list[str]:
        """Return the reported parameters that held values leave with no freedom of their own."""
        own = self.own_names(fixed)
        return [x if x in self.names else self.synonyms[x].target.name for x in own]

    def holding(self, fixed: Mapping[str, float]) -> Specification:
        """Return this model, over both halves of its mirror if the held values make them differ."""
        generator = self.chain.generator
        if generator.mirror is None or not all(map(self.is_constant, generator.names)):
            return self
        first, moves = generator.shapes[0], set(generator.mirror.moves)
        if LOCATION in moves and not is_weibull(self.chain.baseline):
            return self
        fixed, held = self.own_names(fixed), set(self.held(fixed))
        held |= {LOCATION} if self._working[0].name in held else set()
        if first.name in fixed:
            breaks = np.isnan(_linked(first, fixed[first.name]))
        else:
            breaks = bool(held & moves)
        if not (breaks and moves):
            return self
        whole = self.family.with_options(self.family.options._replace(is_whole=True))
        return Specification(whole, *self._arguments[1:])

    def limit_index(self, name: str | None, working: Array) -> int:
        """Return the position among the family's limits of the named one, or -1 for none."""
        if name is None:
            return -1
        named = [i for i, x in enumerate(self.family.limits) if self.family.limit_name(x) == name]
        # The two halves of a mirror have limits of one name, and the shapes tell them apart.
        shapes = {x.name: x.link.inverse(working[self.slices[x.name].start]) for x in self.shapes}
        return next((i for i in named if self.family.limits[i].holds(shapes)), named[0])

    def adopt(self, other: Specification, working: Array) -> Array:
        """Return a working vector of the same model on one half of its mirror as one of this."""
        return working if other is self else self.working(other.reported(working))[0]

    def reported_at(self, working: ArrayLike) -> Ints:
        """Return the reported position of some working positions."""
        return np.asarray(np.argsort(self.positions)[np.asarray(working, dtype=int)])[()]

    @cached_property
    def slopes(self) -> Mask:
        """Which reported parameters are effects of covariates."""
        found = np.ones(self.size, dtype=bool)
        for name, part in self.slices.items():
            columns = self.columns[name]
            found[part][: part.stop if columns.is_strata else int(columns.has_intercept)] = False
        return np.asarray(found[self.positions])

    def uncentre(self, working: Array, sign: float = -1.0) -> Array:
        """Move the intercepts from the mean row to zero covariates, or back if `sign` is 1."""
        raw = np.array(working, dtype=float)
        for name, part in self.slices.items():
            if self.columns[name].has_intercept:
                raw[..., part.start] += sign * (
                    raw[..., part][..., 1:] @ self.columns[name].centre[1:]
                )
        return raw

    def linked(self, working: Array) -> Array:
        """Return the reported parameters on their link scales."""
        raw = self.uncentre(working)
        if self._scale is not None:
            with np.errstate(all="ignore"):
                written = self._scale.write(raw[..., 0], raw[..., self._scaled[-1]])
            raw[..., self._scaled] = np.stack(written, axis=-1)
        return raw[..., self.positions]

    def unlink(self, linked: Array) -> Array:
        """Return reported parameters from their link scales."""
        with np.errstate(over="ignore"):
            values = [p.link.inverse(linked[..., i]) for i, p in enumerate(self.parameters)]
        return np.stack(values, axis=-1)

    def reported(self, working: Array) -> Array:
        """Return the reported parameters."""
        return self.unlink(self.linked(working))

    def linked_root(self, working: Array, root: Array) -> Array:
        """Carry a square root of the working covariance to the link scales."""
        moved = self.uncentre(root.swapaxes(-1, -2)).swapaxes(-1, -2)
        if self._scale is not None:
            jacobian = self._write.expand(np.atleast_2d(self.uncentre(working)))[1]
            moved = jacobian.reshape(*working.shape, self.size) @ moved
        return moved[..., self.positions, :]

    def log_own_slopes(self, working: Array) -> Array:
        """Return the log of the derivative of each link value by its own working entry."""
        found = np.zeros_like(working)
        if self._scale is not None:
            jacobian = self._write.expand(self.uncentre(working))[1]
            found[:, self.reported_at(self._scaled)] = np.log(
                np.abs(jacobian[:, self._scaled, self._scaled])
            )
        return found

    def pooled(self, working: Array, limit: Limit | None) -> Array:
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
        assert self._scale is not None
        return _writing(self._scale, tuple(self._scaled))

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
        links = tuple(self._working[i].link for i in linked)
        return _reading(self._scale, links, (*scaled, *linked))

    def raw(self, reported: Array) -> Array:
        """Return reported vectors in working order, as `to_raw` takes them."""
        return np.atleast_2d(reported)[:, np.argsort(self.positions)]

    def working(self, reported: Array) -> Array:
        """Return working vectors from reported ones, moved to the canonical half."""
        raw, generator = self.to_raw(self.raw(reported)), self.chain.generator
        with np.errstate(all="ignore"):
            if generator.mirror is not None and all(map(self.is_constant, generator.names)):
                where = [self.slices[name].start for name in generator.names]
                low, high = generator.shapes[0].canonical
                flip = np.flatnonzero((raw[:, where[0]] < low) | (raw[:, where[0]] > high))
                log_factor, *shapes = generator.mirror.image(*raw[flip][:, where].T)
                raw[flip[:, None], where] = np.column_stack(shapes)
                sigma = self.family.baseline.sigma or np.exp(raw[flip, self._scaled[-1]])
                raw[flip, 0] -= sigma * log_factor
            for shape in (x for x in self.shapes if self.is_constant(x.name)):
                position = self.slices[shape.name].start
                raw[:, position] = shape.link.forward(raw[:, position])
        return self.uncentre(raw, 1.0)

    def law(self, working: Array, covariates: Covariates) -> Law:
        """Return the law of each row under each working vector, with vectors down."""
        working, values = np.atleast_2d(working), {}
        for parameter in self.chain.parameters:
            if (block := self.blocks.get(parameter.name)) is None:
                values[parameter.name] = np.full((1, 1), self.family.baseline.sigma)
                continue
            linked, matrix = working[:, block.part], block.matrix(covariates)
            if matrix is not None:
                linked = linked @ (matrix - block.columns.centre).T
            with np.errstate(over="ignore"):
                linked = linked + self.offset(parameter.name, covariates)
                values[parameter.name] = parameter.link.inverse(linked)
        # The location always has a column for each row, so that everything computed from it has.
        values[LOCATION] = values[LOCATION] + np.zeros(len(covariates))
        return Law(self.chain, values)

    def constraints(self, fixed: Mapping[str, float]) -> Constraints:
        """Translate fixed reported parameters."""
        values: dict[str, dict[int, float]] = {name: {} for name in self.blocks}
        shift, scale = 0.0, self._scale
        for name, value in self.own_names(fixed).items():
            if name in self.synonyms or (scale is not None and name == scale.shift):
                if not self.is_constant(SIGMA.name):
                    raise ParameterError(
                        f"{name} cannot be fixed while sigma has a formula. Fix the Intercept of "
                        "LHMW or AFT instead."
                    )
                Parameter(name).check(value)
                values[LOCATION][0], shift = 0.0, float(np.log(value))
                continue
            position = int(self.positions[self.names.index(name)])
            parameter = self._working[position]
            parameter.check(value)
            if scale is not None and name in scale.names:
                alias = scale.aliases[scale.names.index(name)]
                values[alias.source][0] = np.asarray(alias.read(np.log(value), {})).item()
                continue
            block = next(key for key, x in self.blocks.items() if position < x.part.stop)
            linked = _linked(parameter, value)
            if np.isnan(linked):
                raise ParameterError(
                    f"{name} is fixed at {value}, outside {list(parameter.canonical)}. Each law "
                    "has two parameter vectors: use its mirror image in that range."
                )
            natural = parameter in self.shapes and self.is_constant(block)
            values[block][position - self.blocks[block].part.start] = value if natural else linked
        return Constraints(values, shift)


@cache
def _writing(scale: Scale, positions: tuple[int, ...]) -> ChangeOfVariables:
    """Return the change from the location and log sigma to a paper's parameters."""
    return ChangeOfVariables(lambda *x: scale.write(x[0], x[-1]), positions)


@cache
def _reading(
    scale: Scale | None, links: tuple[Link, ...], positions: tuple[int, ...]
) -> ChangeOfVariables:
    """Return the change from any paper's parameters, then from the others, to link scales."""
    count = len(positions) - len(links)

    def function(*x: Value) -> list[Value]:
        head = scale.read(*x[:count])[:count] if scale else ()
        return [*head, *(link.forward(v) for link, v in zip(links, x[count:], strict=True))]

    return ChangeOfVariables(function, positions)


def _parameters(head: Parameter | None, columns: Columns) -> list[Parameter]:
    if head is None:
        return [unbounded(name) for name in columns.names]
    if columns.is_strata:
        return [head._replace(name=f"{head.name}[{level}]") for level in columns.names]
    linked = head.name if head.link is IDENTITY else f"{head.link.name}({head.name})"
    return [head, *(unbounded(f"{linked}:{x}") for x in columns.names[1:])]


def _linked(parameter: Parameter, value: float) -> float:
    with np.errstate(all="ignore"):
        return float(parameter.link.forward(value))


def _check_formulas(family: Family, columns: Mapping[str, Columns], known: list[str]) -> None:
    """Refuse formulas that the family has no place for."""
    for name, given in columns.items():
        if name != LOCATION and name not in known:
            raise ParameterError(
                f"{'strata()' if given.is_strata else 'ancillary'} needs a parameter "
                f"{name!r}, which family {family.name!r} does not estimate. It has: "
                f"{', '.join(known) or 'only a location'}."
            )
    if VARIANCE.name in columns:
        raise ParameterError("The frailty has one variance for all groups, and takes no formula.")
    if family.chain.effect is not None and not columns[LOCATION].has_intercept:
        raise ParameterError(
            f"With effects={family.options.effects!r} the intercept is the baseline's own scale, "
            "so the formula must keep it. Remove the 0 or the -1."
        )
