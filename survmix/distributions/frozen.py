"""The class of every law: a distribution at given parameters."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import wraps
from typing import TYPE_CHECKING, Protocol

import numpy as np
from scipy import stats

from ..errors import ParameterError
from ..numerics.arguments import as_floats
from ..numerics.arrays import Array, ArrayLike, Numbers
from .definitions import Definition
from .member import Member
from .order_statistics import read_counts
from .spelling import Call

_ScipyFrozen = type(stats.norm())
#: What a law without parameters shares with the distribution that it was frozen from.
_UNFROZEN = {"badvalue", "fit", "fit_loc_scale", "moment_type", "nnlf", "numargs", "shapes", "xtol"}


class Unfrozen(Protocol):
    """What a law asks of the `Distribution` that it was frozen from."""

    name: str
    definition: Definition
    unpack: Callable[..., tuple[list[Array], Array, Array]]
    freeze: Callable[..., FrozenDistribution]
    ranked: Callable[[], Unfrozen]
    each: Callable[..., Numbers]
    expect: Callable[..., Numbers]
    hazard: Callable[..., Numbers]
    log_hazard: Callable[..., Numbers]
    cumulative_hazard: Callable[..., Numbers]
    reverse_hazard: Callable[..., Numbers]


def _movable(name: str, leading: int) -> Callable[..., Numbers]:
    """Return scipy's frozen method, widened to take `loc` and `scale` after its own arguments."""
    method = getattr(_ScipyFrozen, name)

    @wraps(method)
    def moved(self: FrozenDistribution, *args: ArrayLike, **kwds: ArrayLike) -> Numbers:
        place = {key: kwds.pop(key) for key in ("loc", "scale") if key in kwds}
        found: Numbers = method(self.freeze(*args[leading:], **place), *args[:leading], **kwds)
        return found

    return moved


class FrozenDistribution(_ScipyFrozen):  # type: ignore[misc, valid-type]
    """A law: scipy's frozen methods, and those below. `survmix.aging.Law` is the same class.

    Every method broadcasts over its arguments and the parameters. Its ``repr`` is the call that
    makes it, and ``f"{law:.3g}"`` is that call with rounded numbers.

    Examples
    --------
    >>> law = survmix.distributions.weibull(beta=2, lambda_=1 / 3)
    >>> print(f"{law:.2g}", law.moment(2).round(6), law.defect)
    weibull(beta=2, lambda_=0.33) 3.0 0.0
    """

    dist: Unfrozen

    def __init__(self, dist: Unfrozen, *args: ArrayLike, **kwds: ArrayLike) -> None:
        super().__init__(dist, *args, **kwds)
        self.call = dist.definition.spelling(Call(dist.name, args, kwds))

    def __repr__(self) -> str:
        return format(self.call)

    def __format__(self, numbers: str) -> str:
        return format(self.call, numbers)

    if not TYPE_CHECKING:  # or a type checker would take scipy's methods to come from here

        def __getattr__(self, name):
            if name in _UNFROZEN and not (self.args or self.kwds):
                return getattr(self.dist, name)
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def freeze(self, loc: ArrayLike = 0.0, scale: ArrayLike = 1.0) -> FrozenDistribution:
        """Return the law of loc + scale X. Calling the law does the same."""
        if np.array_equal(loc, 0) and np.array_equal(scale, 1):
            return self
        params, shift, stretch = self.dist.unpack(self.args, self.kwds)
        shift, stretch = np.add(loc, np.multiply(scale, shift)), np.multiply(scale, stretch)
        law = self.dist.freeze(*params, loc=shift, scale=stretch)
        law.call = Call("", (), {"loc": loc, "scale": scale}, self.call)
        return law

    __call__ = freeze

    pdf, logpdf = _movable("pdf", 1), _movable("logpdf", 1)
    cdf, logcdf = _movable("cdf", 1), _movable("logcdf", 1)
    sf, logsf = _movable("sf", 1), _movable("logsf", 1)
    ppf, isf = _movable("ppf", 1), _movable("isf", 1)
    moment, interval = _movable("moment", 1), _movable("interval", 1)
    entropy, median = _movable("entropy", 0), _movable("median", 0)
    support = _movable("support", 0)

    def expect(
        self,
        func: Callable[..., ArrayLike] | None = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        conditional: bool = False,
        *,
        loc: ArrayLike = 0.0,
        scale: ArrayLike = 1.0,
        **options: object,
    ) -> Numbers:
        """Return E[func(X); lb < X <= ub], or with `conditional` the mean within that range.

        Examples
        --------
        >>> law = survmix.distributions.exponential(lambda_=2)
        >>> print(law.expect(lambda x: x**2).round(3))
        0.5
        """
        law = self.freeze(loc, scale)
        params, loc, scale = law.dist.unpack(law.args, law.kwds)
        options.pop("args", None)  # the parameters of a law that has none to give
        return self.dist.expect(func, tuple(params), loc, scale, lb, ub, conditional, **options)

    @property
    def name(self) -> str:
        """The name of the kind of law."""
        return str(self.dist.name)

    @property
    def defect(self) -> Numbers:
        """The probability of never failing.

        It is NaN for a law from a kernel estimate, which says nothing of ages past its grid.
        """
        with np.errstate(all="ignore"):
            return np.asarray(np.exp(-self._total()))[()]

    @property
    def defective(self) -> bool | None:
        """Whether a life may never end; None for a law from a kernel estimate."""
        total = self._total()
        return None if np.isnan(total).all() else bool(np.any(total < np.inf))

    def _total(self) -> Numbers:
        with np.errstate(all="ignore"):
            return self.dist.definition.total(*self.dist.unpack(self.args, self.kwds)[0])

    def single(self) -> Definition:
        """Return the definition of this one law, for building others from it."""
        params, loc, scale = self.dist.unpack(self.args, self.kwds)
        if any(np.size(value) != 1 for value in (*params, loc, scale)):
            raise ParameterError(
                "The distribution's parameters are arrays. Give each one valid number."
            )
        if not params and loc == 0 and scale == 1:
            return self.dist.definition
        values = tuple(param.item() for param in params)
        return Member(self.dist.definition, values, float(loc.item()), float(scale.item()))

    def spelt(self, call: Call) -> FrozenDistribution:
        """Return the same law, shown as the given call."""
        law = copy.copy(self)
        law.call = call
        return law

    def _each(self, function: Callable[..., float], *extra: ArrayLike) -> Numbers:
        return self.dist.each(function, self.args, self.kwds, *extra)

    def hazard(self, x: ArrayLike) -> Numbers:
        """Return the hazard, pdf / sf, at `x`.

        Examples
        --------
        >>> law = survmix.distributions.weibull(beta=2, lambda_=1)
        >>> print(law.hazard([1, 2]).round(3))
        [2. 4.]
        """
        return self.dist.hazard(x, *self.args, **self.kwds)

    def log_hazard(self, x: ArrayLike) -> Numbers:
        """Return the log of the hazard at `x`.

        Examples
        --------
        >>> law = survmix.distributions.weibull(beta=2, lambda_=1)
        >>> print(law.log_hazard(1).round(3))
        0.693
        """
        return self.dist.log_hazard(x, *self.args, **self.kwds)

    def cumulative_hazard(self, x: ArrayLike) -> Numbers:
        """Return -log(sf) at `x`.

        Examples
        --------
        >>> law = survmix.distributions.weibull(beta=2, lambda_=1)
        >>> print(law.cumulative_hazard([1, 2]).round(3))
        [1. 4.]
        """
        return self.dist.cumulative_hazard(x, *self.args, **self.kwds)

    def reverse_hazard(self, x: ArrayLike) -> Numbers:
        """Return pdf / cdf at `x`.

        Examples
        --------
        >>> law = survmix.distributions.exponential(lambda_=2)
        >>> print(law.reverse_hazard(np.log(2) / 2).round(3))
        2.0
        """
        return self.dist.reverse_hazard(x, *self.args, **self.kwds)

    def central_moment(self, order: ArrayLike) -> Numbers:
        """Return the moment of a whole `order` about the mean.

        Examples
        --------
        >>> law = survmix.distributions.exponential(lambda_=2)
        >>> print(law.central_moment(3).round(3))
        0.25
        """
        return self._each(Member.central_moment, read_counts("order", order, least=0))

    def cv(self) -> Numbers:
        """Return the coefficient of variation, std / mean.

        Examples
        --------
        >>> law = survmix.distributions.exponential(lambda_=2)
        >>> print(law.cv().round(3))
        1.0
        """
        mean, variance = self.stats("mv")
        with np.errstate(invalid="ignore"):
            return np.asarray(np.sqrt(variance) / mean)[()]

    def skewness(self) -> Numbers:
        """Return the third standardised moment.

        Examples
        --------
        >>> law = survmix.distributions.exponential(lambda_=2)
        >>> print(law.skewness().round(3))
        2.0
        """
        return np.asarray(self.stats("s"))[()]

    def kurtosis(self) -> Numbers:
        """Return the fourth standardised moment, 3 for a normal law. ``stats("k")`` is 3 less.

        Examples
        --------
        >>> law = survmix.distributions.exponential(lambda_=2)
        >>> print(law.kurtosis().round(3))
        9.0
        """
        return np.asarray(self.stats("k") + 3)[()]

    def galton_skewness(self) -> Numbers:
        """Return (Q3 - 2 Q2 + Q1) / (Q3 - Q1), from the quartiles.

        Examples
        --------
        >>> law = survmix.distributions.exponential(lambda_=2)
        >>> print(law.galton_skewness().round(3))
        0.262
        """
        first, second, third = (self.ppf(q) for q in (0.25, 0.5, 0.75))
        with np.errstate(invalid="ignore"):
            return (third - 2 * second + first) / (third - first)

    def mgf(self, s: ArrayLike) -> Numbers:
        """Return the moment generating function E[exp(s X)], or ``inf`` where it diverges.

        Examples
        --------
        >>> law = survmix.distributions.exponential(lambda_=2)
        >>> print(law.mgf([1, 3]).round(3))
        [ 2. inf]
        """
        return self._each(Member.mgf, s)

    def truncated_moment(
        self, order: ArrayLike, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> Numbers:
        """Return E[X^order | lower < X <= upper].

        Examples
        --------
        >>> law = survmix.distributions.exponential(lambda_=2)
        >>> print(law.truncated_moment(1, lower=3).round(3))
        3.5
        """
        if not np.all(np.less(lower, upper)):
            raise ParameterError("`lower` must be below `upper`.")
        return self._each(Member.moment, order, 0.0, lower, upper)

    def mean_residual_life(self, x: ArrayLike) -> Numbers:
        """Return E[X - x | X > x].

        Examples
        --------
        >>> law = survmix.distributions.exponential(lambda_=2)
        >>> print(law.mean_residual_life(10).round(3))
        0.5
        """
        return self._each(Member.residual_life, as_floats("x", x))

    def order_statistic(self, i: ArrayLike, n: ArrayLike) -> FrozenDistribution:
        """Return the law of the `i`-th smallest of `n` independent draws. Both may be arrays.

        Examples
        --------
        >>> law = survmix.distributions.exponential(lambda_=2)
        >>> print(law.order_statistic(1, 5).mean().round(3))
        0.1
        """
        ranks = read_counts("i", i)
        counts = read_counts("n", n, least=ranks)
        params, loc, scale = self.dist.unpack(self.args, self.kwds)
        law = self.dist.ranked().freeze(ranks, counts, *params, loc=loc, scale=scale)
        return law.spelt(Call("order_statistic", (i, n), owner=self.call))
