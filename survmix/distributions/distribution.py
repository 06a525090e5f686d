"""A definition as a scipy distribution."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from ..errors import ParameterError
from ..families.records import Parameter, unbounded
from ..numerics.arguments import as_floats, read_numbers, vectorised
from ..numerics.arrays import Array, ArrayLike, Mask, Numbers
from .definitions import Definition, RandomSource, Size
from .frozen import FrozenDistribution
from .member import Member
from .order_statistics import OrderStatistic

_LOC, _SCALE = unbounded("loc"), Parameter("scale")


class _ShapeRange(NamedTuple):
    """A parameter's range, as `scipy.stats.fit` and `scipy.stats.make_distribution` read it."""

    name: str
    endpoints: tuple[float, float]
    inclusive: tuple[bool, bool]
    #: The least and greatest valid floats.
    domain: list[float]
    integrality: bool = False


def _shape_range(parameter: Parameter) -> _ShapeRange:
    low, high = parameter.valid
    closed = (parameter.closed and low > -np.inf, parameter.closed and high < np.inf)
    domain = [
        end if is_closed or np.isinf(end) else float(np.nextafter(end, other))
        for end, other, is_closed in zip((low, high), (high, low), closed, strict=True)
    ]
    return _ShapeRange(parameter.name, (low, high), closed, domain)


class Distribution(stats.rv_continuous):
    """A `scipy.stats.rv_continuous` that is accurate in both tails and has hazard functions.

    Call it with its parameters for a `FrozenDistribution`. Unlike scipy's, it raises on invalid
    parameters, and ``rvs`` without `random_state` leaves NumPy's global generator alone.

    Parameters
    ----------
    definition : Definition
        The law.
    synonym : Distribution, optional
        The same law under other parameters, whose names may be used to freeze this one.
    **options
        Those of `scipy.stats.rv_continuous`.

    Examples
    --------
    >>> weibull = survmix.distributions.weibull
    >>> print(weibull.shapes, weibull.hazard(2, beta=2, lambda_=1).round(6))
    beta, lambda_ 4.0
    """

    def __init__(
        self, definition: Definition, synonym: Distribution | None = None, **options: object
    ) -> None:
        self.definition, self._synonym = definition, synonym
        self._names = [parameter.name for parameter in definition.parameters]
        low, high = definition.support
        super().__init__(**{"a": low, "b": high, "shapes": ", ".join(self._names), **options})

    def __repr__(self) -> str:
        return f"<distribution {self.name}({self.shapes or ''})>"

    def _updated_ctor_param(self) -> dict[str, object]:
        own = {"definition": self.definition, "synonym": self._synonym}
        return {**super()._updated_ctor_param(), **own}

    def freeze(self, *args: ArrayLike, **kwds: ArrayLike) -> FrozenDistribution:
        """Return the distribution at the given parameters."""
        if self._synonym is not None:
            others = {parameter.name for parameter in self._synonym.definition.parameters}
            if others.difference(self._names).intersection(kwds):
                return self._synonym.freeze(*args, **kwds)
        self.unpack(args, kwds)
        return FrozenDistribution(self, *args, **kwds)

    def ranked(self) -> Distribution:
        """Return the distribution of order statistics. A rank and a count lead its parameters."""
        return Distribution(OrderStatistic(self.definition), name="order_statistic")

    def unpack(
        self, args: Sequence[ArrayLike], kwds: Mapping[str, ArrayLike]
    ) -> tuple[list[Array], Array, Array]:
        """Return the checked parameters, `loc` and `scale` of a call."""
        try:
            params, loc, scale = self._parse_args(*args, **kwds)
        except TypeError as error:
            cause = str(error).removeprefix("_parse_args() ")
            raise ParameterError(f"{self.name} takes ({self.shapes or ''}): {cause}.") from None
        self._argcheck(*params)
        _LOC.check(loc)
        _SCALE.check(scale)
        return [np.asarray(p, dtype=float) for p in params], np.asarray(loc), np.asarray(scale)

    def each(
        self,
        function: Callable[..., float],
        args: Sequence[ArrayLike],
        kwds: Mapping[str, ArrayLike],
        *extra: ArrayLike,
    ) -> Numbers:
        """Call a function of a `Member` and scalars for each element of the broadcast arguments."""
        params, loc, scale = self.unpack(args, kwds)
        return self._each(function, params, loc, scale, *extra)

    def _each(
        self, function: Callable[..., float], params: Sequence[Numbers], *rest: ArrayLike
    ) -> Numbers:
        """Do as `each` does. `rest` is loc, scale and the function's own arguments."""
        arrays, count = np.broadcast_arrays(*params, *rest), len(params)
        found = np.full(arrays[0].shape, np.nan)
        with np.errstate(all="ignore"):
            for where in np.ndindex(found.shape):
                given = [float(array[where]) for array in arrays]
                if not np.isnan(given).any():
                    member = Member(
                        self.definition, tuple(given[:count]), *given[count : count + 2]
                    )
                    found[where] = function(member, *given[count + 2 :])
        return found[()]

    # What scipy calls. Its older distributions pass parameters by position, the newer by name.

    def _ordered(self, params: Sequence[Array], named: Mapping[str, Array]) -> list[Array]:
        return [*params, *(named[name] for name in self._names[len(params) :])]

    def _shape_info(self) -> list[_ShapeRange]:
        return [_shape_range(parameter) for parameter in self.definition.parameters]

    def _argcheck(self, *params: ArrayLike) -> Mask:
        for parameter, value in zip(self.definition.parameters, params, strict=True):
            parameter.check(value)
        return np.ones(np.broadcast_shapes(*map(np.shape, params)), dtype=bool)

    def _logsf(self, x: Array, *params: Array, **named: Array) -> Array:
        with np.errstate(all="ignore"):
            return 0.0 - self.definition.at("cumhaz", x, *self._ordered(params, named))

    def _logcdf(self, x: Array, *params: Array, **named: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.definition.at("log_cdf", x, *self._ordered(params, named))

    def _logpdf(self, x: Array, *params: Array, **named: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.definition.log_density(np.asarray(x), *self._ordered(params, named))

    def _sf(self, x: Array, *params: Array, **named: Array) -> Array:
        return np.exp(self._logsf(x, *params, **named))

    def _cdf(self, x: Array, *params: Array, **named: Array) -> Array:
        return np.exp(self._logcdf(x, *params, **named))

    def _pdf(self, x: Array, *params: Array, **named: Array) -> Array:
        return np.exp(self._logpdf(x, *params, **named))

    def _ppf(self, q: Array, *params: Array, **named: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.definition.solve(np.log(-np.log1p(-q)), *self._ordered(params, named))

    def _isf(self, q: Array, *params: Array, **named: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.definition.solve(np.log(-np.log(q)), *self._ordered(params, named))

    def _rvs(self, *params: Array, size: Size, random_state: RandomSource, **named: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.definition.sample(size, random_state, *self._ordered(params, named))

    def _munp(self, n: float, *params: Array, **named: Array) -> Numbers:
        return self._each(Member.moment, self._ordered(params, named), 0.0, 1.0, n)

    def _entropy(self, *params: Array, **named: Array) -> Numbers:
        return self._each(Member.entropy, self._ordered(params, named), 0.0, 1.0)

    def _stats(
        self, *params: Array, moments: str = "mv", **named: Array
    ) -> tuple[Numbers | None, ...]:
        def central(order: int) -> Numbers:
            return self._each(Member.moment, shapes, 0.0, 1.0, order, mean)

        shapes, mean = self._ordered(params, named), self._munp(1, *params, **named)
        if not set(moments) & set("vsk"):
            return mean, None, None, None
        variance = central(2)
        with np.errstate(all="ignore"):
            skewness = central(3) / variance / np.sqrt(variance) if "s" in moments else None
            kurtosis = central(4) / variance / variance - 3 if "k" in moments else None
        return mean, variance, skewness, kurtosis

    # The public methods. scipy's own would take the cdf to be 1 at infinity.

    def _standard(
        self, x: ArrayLike, args: Sequence[ArrayLike], kwds: Mapping[str, ArrayLike]
    ) -> tuple[Array, list[Array], Array]:
        """Return x without its `loc` and `scale`, the parameters, and the log of the scale."""
        params, loc, scale = self.unpack(args, kwds)
        return np.asarray((as_floats("x", x) - loc) / scale), params, np.log(scale)

    def logcdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Return the log of the probability of failure by `x`."""
        x, params, _ = self._standard(x, args, kwds)
        return self._logcdf(x, *params)[()]

    def logsf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Return the log of the probability of survival past `x`."""
        x, params, _ = self._standard(x, args, kwds)
        return np.asarray(self._logsf(x, *params))[()]

    def cdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Return the probability of failure by `x`. At infinity it is the share that ever fails."""
        return _exp(self.logcdf(x, *args, **kwds))

    def sf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Return the probability of survival past `x`."""
        return _exp(self.logsf(x, *args, **kwds))

    def cumulative_hazard(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Return -log(sf) at `x`."""
        return 0.0 - self.logsf(x, *args, **kwds)

    def log_hazard(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Return the log of the hazard at `x`."""
        x, params, log_scale = self._standard(x, args, kwds)
        with np.errstate(all="ignore"):
            return np.asarray(self.definition.log_hazard(x, *params) - log_scale)[()]

    def hazard(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Return the hazard, pdf / sf, at `x`."""
        return _exp(self.log_hazard(x, *args, **kwds))

    def reverse_hazard(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Return pdf / cdf at `x`. It is infinite at the start of the support."""
        x, params, log_scale = self._standard(x, args, kwds)
        with np.errstate(all="ignore"):
            found = _exp(self._logpdf(x, *params) - self._logcdf(x, *params) - log_scale)
        return np.where(x == self.a, np.inf, found)[()]

    def rvs(self, *args: ArrayLike, **kwds: object) -> Numbers:
        """Return random draws. Takes the parameters, `size` and `random_state`, as in scipy."""
        if kwds.get("random_state") is None and self.random_state is stats.norm.random_state:
            kwds["random_state"] = np.random.default_rng()
        return np.asarray(super().rvs(*args, **kwds))[()]

    def moment(self, order: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Return E[X^order], or ``inf`` where it diverges. The order may be any real number."""
        return self.each(Member.moment, args, kwds, read_numbers("order", order))

    def entropy(self, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        """Return the differential entropy, the integral of -pdf log(pdf)."""
        return self.each(Member.entropy, args, kwds)

    def expect(
        self,
        func: Callable[..., ArrayLike] | None = None,
        args: Sequence[ArrayLike] = (),
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        conditional: bool = False,
        **options: object,
    ) -> Numbers:
        """Return E[func(X); lb < X <= ub], or with `conditional` the mean within that range.

        The arguments are scipy's. Of the `options` of its integrator, only those that change the
        integral matter, and they leave the work to scipy.
        """
        if options.get("weight") or options.get("complex_func"):
            found = super().expect(func, args, loc, scale, lb, ub, conditional, **options)
            return np.asarray(found)[()]
        function = np.positive if func is None else vectorised("func", func)

        def mean(member: Member, lower: float, upper: float) -> float:
            found = member.mean_of(function, min(lower, upper), max(lower, upper), conditional)
            return found if conditional or lower <= upper else -found

        ends = (-np.inf if lb is None else lb), (np.inf if ub is None else ub)
        return self.each(mean, args, {"loc": loc, "scale": scale}, *ends)

    def fit(self, *args: object, **kwds: object) -> tuple[float, ...]:
        """Refuse to fit shapes: scipy's general fit stops short of these likelihoods' maxima."""
        if not self._names:
            return tuple(super().fit(*args, **kwds))
        raise ParameterError(
            "Fit with survmix.fit('time ~ 1', data, family=...), which needs no starting values."
        )


def _exp(logs: Numbers) -> Numbers:
    with np.errstate(over="ignore", under="ignore"):
        return np.asarray(np.exp(logs))[()]
