"""scipy-style distribution objects on top of a definition."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from ..errors import ParameterError, check_count
from ..families.records import Parameter, unbounded
from .definitions import Definition, OrderStatistic
from .moments import Member

_LOC, _SCALE = unbounded("loc"), Parameter("scale")


class Distribution(stats.rv_continuous):
    """A `scipy.stats.rv_continuous` that is accurate in both tails and has hazard functions.

    Call it with its parameters for a `FrozenDistribution`. Unlike scipy's, it raises on invalid
    parameters, and ``rvs`` without `random_state` leaves NumPy's global generator alone.
    """

    def __init__(self, definition: Definition, **options: Any) -> None:
        self.definition = definition
        low, high = definition.support
        shapes = ", ".join(parameter.name for parameter in definition.parameters)
        super().__init__(**{"a": low, "b": high, "shapes": shapes, **options})

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {**super()._updated_ctor_param(), "definition": self.definition}

    def freeze(self, *args: Any, **kwds: Any) -> FrozenDistribution:
        """Return the distribution at the given parameters."""
        self._unpack(args, kwds)
        return FrozenDistribution(self, *args, **kwds)

    def _unpack(self, args: tuple, kwds: dict) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
        try:
            params, loc, scale = self._parse_args(*args, **kwds)
        except TypeError as error:
            cause = str(error).removeprefix("_parse_args() ")
            raise ParameterError(f"{self.name} takes ({self.shapes}): {cause}.") from None
        self._argcheck(*params)
        _LOC.check(loc)
        _SCALE.check(scale)
        return [np.asarray(p, dtype=float) for p in params], np.asarray(loc), np.asarray(scale)

    def _argcheck(self, *params: Any) -> Any:
        for parameter, value in zip(self.definition.parameters, params, strict=True):
            parameter.check(value)
        return np.ones(np.broadcast_shapes(*map(np.shape, params)), dtype=bool)

    def _at(self, term: str, x: Any, params: Any) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self.definition.at(term, x, *params)

    def _logsf(self, x: Any, *params: Any) -> Any:
        return -self._at("cumhaz", x, params)

    def _logcdf(self, x: Any, *params: Any) -> Any:
        return self._at("log_cdf", x, params)

    def _logpdf(self, x: Any, *params: Any) -> Any:
        log_sf = self._logsf(x, *params)
        return np.where(log_sf > -np.inf, self._at("log_hazard", x, params), 0.0) + log_sf

    def _sf(self, x: Any, *params: Any) -> Any:
        return np.exp(self._logsf(x, *params))

    def _cdf(self, x: Any, *params: Any) -> Any:
        return np.exp(self._logcdf(x, *params))

    def _pdf(self, x: Any, *params: Any) -> Any:
        return np.exp(self._logpdf(x, *params))

    def _ppf(self, q: Any, *params: Any) -> Any:
        with np.errstate(all="ignore"):
            return self.definition.solve(np.log(-np.log1p(-q)), *params)

    def _isf(self, q: Any, *params: Any) -> Any:
        with np.errstate(all="ignore"):
            return self.definition.solve(np.log(-np.log(q)), *params)

    def _rvs(self, *params: Any, size: Any = None, random_state: Any = None) -> Any:
        with np.errstate(all="ignore"):
            return self.definition.sample(size, random_state, *params)

    def rvs(self, *args: Any, **kwds: Any) -> Any:
        """Return random draws. Takes the parameters, `size` and `random_state`, as in scipy."""
        if kwds.get("random_state") is None and self.random_state is stats.norm.random_state:
            kwds["random_state"] = np.random.default_rng()
        return super().rvs(*args, **kwds)

    def _each(
        self, function: Callable[..., float], params: Any, loc: Any, scale: Any, *extra: Any
    ) -> Any:
        """Call a function of a `Member` and scalars for each element of the broadcast arguments."""
        arrays = np.broadcast_arrays(loc, scale, *params, *extra)
        found = np.empty(arrays[0].shape)
        with np.errstate(all="ignore"):
            for where in np.ndindex(found.shape):
                shift, stretch, *rest = (float(array[where]) for array in arrays)
                member = Member(self.definition, tuple(rest[: len(params)]), shift, stretch)
                found[where] = function(member, *rest[len(params) :])
        return found[()]

    def _munp(self, n: Any, *params: Any) -> Any:
        return self._each(Member.moment, params, 0.0, 1.0, n)

    def _stats(self, *params: Any, moments: str = "mv") -> tuple:
        def central(order: int) -> Any:
            return self._each(Member.central_moment, params, 0.0, 1.0, order)

        variance: Any = central(2) if set(moments) & set("vsk") else None
        with np.errstate(all="ignore"):
            skewness = central(3) / np.power(variance, 1.5) if "s" in moments else None
            kurtosis = central(4) / np.square(variance) - 3 if "k" in moments else None
        return self._munp(1, *params), variance, skewness, kurtosis

    def _term(self, term: str, x: Any, args: tuple, kwds: dict) -> Any:
        params, loc, scale = self._unpack(args, kwds)
        x = (np.asarray(x, dtype=float) - loc) / scale
        found = self._at(term, x, params)
        if term == "log_hazard":
            found = np.where(x < self.a, -np.inf, found - np.log(scale))
        return found[()]

    def log_hazard(self, x: Any, *args: Any, **kwds: Any) -> Any:
        """Return the log of the hazard at `x`."""
        return self._term("log_hazard", x, args, kwds)

    def hazard(self, x: Any, *args: Any, **kwds: Any) -> Any:
        """Return the hazard, pdf / sf, at `x`."""
        with np.errstate(over="ignore"):
            return np.exp(self.log_hazard(x, *args, **kwds))

    def cumulative_hazard(self, x: Any, *args: Any, **kwds: Any) -> Any:
        """Return -log(sf) at `x`."""
        return self._term("cumhaz", x, args, kwds)

    def reverse_hazard(self, x: Any, *args: Any, **kwds: Any) -> Any:
        """Return pdf / cdf at `x`. It is infinite at the start of the support."""
        log_cdf = self.logcdf(x, *args, **kwds)
        with np.errstate(all="ignore"):
            found = np.exp(self.logpdf(x, *args, **kwds) - log_cdf)
        return np.where(x == self.support(*args, **kwds)[0], np.inf, found)[()]

    def fit(self, *args: Any, **kwds: Any) -> Any:
        """Refuse: scipy's general fit stops short of these likelihoods' maxima."""
        raise ParameterError(
            "Fit with survmix.fit('time ~ 1', data, family=...), which needs no starting values."
        )


class FrozenDistribution(type(stats.norm())):  # type: ignore[misc]
    """A `Distribution` at given parameters: scipy's frozen methods, and those below.

    Every method broadcasts over its arguments and the parameters.
    """

    def __repr__(self) -> str:
        given = [*map(repr, self.args), *(f"{name}={value!r}" for name, value in self.kwds.items())]
        return f"{self.dist.name}({', '.join(given)})"

    def _each(self, function: Callable[..., float], *extra: Any) -> Any:
        return self.dist._each(function, *self.dist._unpack(self.args, self.kwds), *extra)

    def hazard(self, x: Any) -> Any:
        """Return the hazard, pdf / sf, at `x`."""
        return self.dist.hazard(x, *self.args, **self.kwds)

    def log_hazard(self, x: Any) -> Any:
        """Return the log of the hazard at `x`."""
        return self.dist.log_hazard(x, *self.args, **self.kwds)

    def cumulative_hazard(self, x: Any) -> Any:
        """Return -log(sf) at `x`."""
        return self.dist.cumulative_hazard(x, *self.args, **self.kwds)

    def reverse_hazard(self, x: Any) -> Any:
        """Return pdf / cdf at `x`."""
        return self.dist.reverse_hazard(x, *self.args, **self.kwds)

    def _solve(self, log_cumhaz: Any) -> Any:
        params, loc, scale = self.dist._unpack(self.args, self.kwds)
        return loc + scale * self.dist.definition.solve(log_cumhaz, *params)

    def central_moment(self, order: int) -> Any:
        """Return the moment of a whole `order` about the mean."""
        check_count("order", order, 0)
        return self._each(Member.central_moment, order)

    def cv(self) -> Any:
        """Return the coefficient of variation, std / mean."""
        with np.errstate(invalid="ignore"):
            return self.std() / self.mean()

    def skewness(self) -> Any:
        """Return the third standardised moment."""
        return self.stats("s")

    def kurtosis(self) -> Any:
        """Return the fourth standardised moment, 3 for a normal law. ``stats("k")`` is 3 less."""
        return self.stats("k") + 3

    def galton_skewness(self) -> Any:
        """Return (Q3 - 2 Q2 + Q1) / (Q3 - Q1), from the quartiles."""
        first, second, third = (self.ppf(q) for q in (0.25, 0.5, 0.75))
        return (third - 2 * second + first) / (third - first)

    def mgf(self, s: Any) -> Any:
        """Return the moment generating function E[exp(s X)], or ``inf`` where it diverges."""
        return self._each(Member.mgf, s)

    def truncated_moment(self, order: Any, lower: Any = -np.inf, upper: Any = np.inf) -> Any:
        """Return E[X^order | lower < X <= upper]."""
        if not np.all(np.less(lower, upper)):
            raise ParameterError("`lower` must be below `upper`.")
        return self._each(Member.moment, order, 0.0, lower, upper)

    def mean_residual_life(self, x: Any) -> Any:
        """Return E[X - x | X > x]."""
        return self._each(Member.moment, 1, x, x)

    def order_statistic(self, i: int, n: int) -> FrozenDistribution:
        """Return the law of the `i`-th smallest of `n` independent draws."""
        check_count("i", i)
        check_count("n", n, i)
        return Distribution(OrderStatistic(self, i, n), name="order_statistic")()
