"""A chain at given parameters: the one law that everything after a fit sees."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..data.observations import LOCATION
from ..errors import DataError
from ..numerics.arrays import Array, ArrayLike, Numbers
from ..numerics.special import log1mexp
from .baselines import WEIBULL
from .chain import Chain, undo
from .clocks import Linear, Spline
from .frailty import FRAILTY, VARIANCE
from .records import EFFECT, Step, Terms

_CHUNK = 16384
#: (chain, x, its shapes by name) -> values
_Run = Callable[[Chain, Array, Mapping[str, Array]], Array]


@dataclass(frozen=True)
class Law:
    """A chain with a value for each of its parameters. They broadcast, also against times."""

    chain: Chain
    values: Mapping[str, Array]

    @property
    def location(self) -> Array:
        """The location. It stretches time if the law `is_stretched`."""
        return self.values[LOCATION]

    @property
    def is_stretched(self) -> bool:
        """Whether adding to the location only multiplies every lifetime."""
        return isinstance(self.chain.clock, Linear)

    @property
    def linear_predictor(self) -> Array:
        """The predictor that holds the slopes of the main formula."""
        return self.values.get(EFFECT.name, self.location)

    def map(self, function: Callable[[Array], Array]) -> Law:
        """Return the law with a function, such as a choice of rows, applied to each value."""
        return Law(self.chain, {name: function(value) for name, value in self.values.items()})

    def before(self, step: Step) -> Law:
        """Return the law without one of its steps."""
        chain = self.chain.without(step)
        return Law(chain, {name: self.values[name] for name in chain.names})

    @property
    def conditional(self) -> Law:
        """The law given a frailty of one. Without a frailty it is the law itself."""
        return self.before(FRAILTY)

    def standardise(self, log_time: ArrayLike) -> tuple[Array, Array]:
        """Return z, and the log of its derivative by log time."""
        clock, y = self.chain.clock, np.asarray(log_time, dtype=float)
        with np.errstate(all="ignore"):
            z, log_slope = clock.formula(
                clock.features(y), self.location, *self.chain.timing(self.values)
            )
        return np.where(np.isinf(y), y, z), np.asarray(log_slope)

    def at_z(self, term: str, z: ArrayLike) -> Array:
        """Return one of the `Terms` at standardised log time."""

        def run(chain: Chain, z: Array, shapes: Mapping[str, Array]) -> Array:
            program, names = chain.program(term)
            return program(z, *(shapes[name] for name in names))[0]

        return _evaluate(run, self.chain, z, self._shapes)

    def at_log(self, term: str, log_time: ArrayLike) -> Array:
        """Return the cumulative hazard, the log cdf, or the log hazard of log time."""
        z, log_slope = self.standardise(log_time)
        found = self.at_z(term, z)
        if term == "log_hazard":
            with np.errstate(invalid="ignore"):
                return found + log_slope
        if np.isinf(z).any():
            with np.errstate(all="ignore"):
                start, end = (0.0, self.total) if term == "cumhaz" else (-np.inf, self._log_failing)
            found = np.where(z == -np.inf, start, np.where(z == np.inf, end, found))
        return found

    def at(self, term: str, time: ArrayLike) -> Array:
        """Return the cumulative hazard, the log cdf, or the log hazard in time."""
        with np.errstate(all="ignore"):
            y = np.log(np.asarray(time, dtype=float))
            found = self.at_log(term, y)
            if term != "log_hazard":
                return found
            found = found - y
        is_origin = y == -np.inf
        return np.where(is_origin, self._log_hazard_at_zero(), found) if is_origin.any() else found

    def solve_z(self, log_cumhaz: ArrayLike) -> Array:
        """Return the z at which the log cumulative hazard takes the given values."""
        return _evaluate(Chain.solve, self.chain, log_cumhaz, self._shapes)

    def log_time(self, log_cumhaz: ArrayLike) -> Array:
        """Return the log time of a log cumulative hazard. It is infinite beyond the `total`."""
        with np.errstate(all="ignore"):
            z = self.solve_z(log_cumhaz)
            return self.chain.clock.solve(z, self.location, *self.chain.timing(self.values))

    @property
    def total(self) -> Array:
        """The cumulative hazard at the end of time. It is finite if a share never fails."""
        return _evaluate(_total, self.chain, np.inf, self._shapes)

    @property
    def _log_failing(self) -> Array:
        return np.asarray(log1mexp(self.total))

    @property
    def tail_index(self) -> Array:
        """The limit of the hazard of log time. Only moments of a lower order are finite."""
        if VARIANCE.name in self.values:
            return self._marginal_tail_index()
        with np.errstate(all="ignore"):
            # Where the hazard of z is still growing at these cumulative hazards, it has no limit.
            far, farther = (self.at_z("log_hazard", self.solve_z(x)) for x in (11.0, 12.0))
            rate = np.where(farther - far < 1e-4, np.exp(farther), np.inf)
            return np.where(self.total < np.inf, 0.0, rate * self._beyond(np.inf)[1])

    def _marginal_tail_index(self) -> Array:
        """Return the limit of d log H / d log t at a frailty of one, over the frailty's variance.

        The marginal law's own tail lies where the conditional cumulative hazard overflows.
        """
        law, variance = self.conditional, self.values[VARIANCE.name]
        with np.errstate(all="ignore"):
            far, farther = (law.at_z("log_hazard", law.solve_z(x)) - x for x in (20.0, 21.0))
            trend = farther - far
            rate = np.select([trend > 0.01, trend > -0.01], [np.inf, np.exp(farther)], 0.0)
            index = np.where(law.total < np.inf, 0.0, rate * self._beyond(np.inf)[1] / variance)
        return np.where(variance > 0, index, law.tail_index)

    def check(self) -> None:
        """Refuse covariates at which a spline's survival would rise."""
        clock, gammas = self.chain.clock, self.chain.timing(self.values)
        if isinstance(clock, Spline) and (rising := clock.turns_back(*gammas)).any():
            raise DataError(
                f"The spline is no law for {rising.sum()} of these rows: its survival would rise, "
                "because their covariates lie beyond the fitted ones and have effects that change "
                "with time. Predict within the range of the data, or drop the gammas' formulas."
            )

    @property
    def _shapes(self) -> dict[str, Array]:
        return {name: self.values[name] for part in self.chain.parts for name in part.names}

    def _beyond(self, z: float) -> tuple[Array, Numbers]:
        return self.chain.clock.beyond(z, self.location, *self.chain.timing(self.values))

    def _log_hazard_at_zero(self) -> Array:
        """Return the limit of the log hazard in time as time goes to 0."""

        def at(z: float) -> Array:
            y, slope = self._beyond(z)
            return np.asarray(self.at_z("log_hazard", z) + np.log(slope) - y)

        with np.errstate(all="ignore"):
            near, nearer = at(-1000.0), at(-2000.0)
            trend = np.where(nearer > -np.inf, nearer - near, -1.0)
        return np.where(np.abs(trend) < 1e-9, near, np.copysign(np.inf, trend))


def _total(chain: Chain, total: Array, shapes: Mapping[str, Array]) -> Array:
    for part in chain.parts:
        own = [shapes[name] for name in part.names]
        endless = np.inf if part.total is None else part.total(*own)
        if isinstance(part, Step) and (total < np.inf).any():
            passed = part.transform(Terms(total, log1mexp(total), np.zeros(1)), *own).cumhaz
            total = np.where(total < np.inf, passed, endless)
        else:
            total = np.asarray(endless)
    return total


def _evaluate(run: _Run, chain: Chain, x: ArrayLike, shapes: Mapping[str, Numbers]) -> Array:
    """Call ``run(chain, x, shapes)`` in cache-sized chunks, with limits standing in where due."""
    arrays = [np.asarray(array, dtype=float) for array in (x, *shapes.values())]
    shape = np.broadcast_shapes(*(array.shape for array in arrays))
    flat = [a.reshape(1) if a.size == 1 else np.broadcast_to(a, shape).ravel() for a in arrays]
    out = np.empty(int(np.prod(shape)))
    with np.errstate(all="ignore"):
        for start in range(0, out.size, _CHUNK):
            part = slice(start, start + _CHUNK)
            some, *values = (a if a.size == 1 else a[part] for a in flat)
            named = dict(zip(shapes, values, strict=True))
            cases = [(limit.chain, limit.holds(named)) for limit in chain.stand_ins]
            cases = [(chain, np.array(True)), *(case for case in cases if case[1].any())]
            # The last case that holds everywhere makes the earlier ones needless.
            first = max(i for i, (_, holds) in enumerate(cases) if holds.all())
            out[part] = run(cases[first][0], some, named)
            for other, holds in cases[first + 1 :]:
                out[part] = np.where(holds, run(other, some, named), out[part])
    return out.reshape(shape)


def evaluate(
    run: Callable[..., Array], generator: Step, x: ArrayLike, shapes: Sequence[Numbers]
) -> Array:
    """Call ``run(generator, x, *shapes)`` in chunks, with corners given their law."""

    def with_generator(chain: Chain, x: Array, named: Mapping[str, Array]) -> Array:
        return run(chain.generator, x, *(named[name] for name in chain.generator.names))

    named = dict(zip(generator.names, shapes, strict=True))
    return _evaluate(with_generator, Chain(WEIBULL, (generator,)), x, named)


def invert(generator: Step, log_cumhaz: ArrayLike, shapes: Sequence[Numbers]) -> Array:
    """Return any baseline's log cumulative hazard from that of the generated law."""
    return evaluate(lambda step, x, *own: undo(step, x, own), generator, log_cumhaz, shapes)
