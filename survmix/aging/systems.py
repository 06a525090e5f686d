"""The lives of systems of independent components, and mixtures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import log_expit, logsumexp

from ..distributions.any_law import is_fit, law_of
from ..distributions.definitions import Definition, joined
from ..distributions.distribution import Distribution
from ..distributions.frozen import FrozenDistribution
from ..distributions.mixtures import FiniteMixture
from ..distributions.numerical import Composite, from_tails
from ..distributions.spelling import Call
from ..errors import ParameterError, check_count
from ..numerics.arguments import log_product, read_numbers
from ..numerics.arrays import Array, ArrayLike
from .law import as_law, integrated, mended, whole_life
from .sources import Rate, as_rate
from .weight_functions import Weight
from .weighted import announced, times_weight

__all__ = ["Mixture", "k_out_of_n_system", "mixture", "parallel_system", "series_system"]


def _rates(sources: object, row: object) -> list[Rate]:
    if not isinstance(sources, Sequence) or isinstance(sources, str) or not sources:
        raise ParameterError("The components must be a list with at least one member.")
    fits = any(is_fit(source) for source in sources)
    # A component that is listed many times is read, and later evaluated, once.
    rates = {id(x): as_rate(x, row if is_fit(x) or not fits else None) for x in sources}
    return [rates[id(source)] for source in sources]


def _definitions(rates: list[Rate]) -> list[Definition]:
    distinct = {id(rate): rate for rate in rates}
    laws = {key: as_law(rate).single() for key, rate in distinct.items()}
    return [laws[id(rate)] for rate in rates]


def _shown(rates: list[Rate], sources: Sequence[object]) -> list[object]:
    return [rate.law or source for rate, source in zip(rates, sources, strict=True)]


def series_system(
    components: Sequence[object], weights: Sequence[object] | None = None, *, row: object = None
) -> FrozenDistribution:
    """Return the life of independent components in series, with hazard sum w_i(x) h_i(x).

    Parameters
    ----------
    components : list
        Distributions, fitted results, hazard functions or kernel estimates.
    weights : list, optional
        A function or number for each component. They need not sum to 1. By default each is 1.
    row : dict, Series or DataFrame, optional
        The covariates, for the components that are fitted results.

    Returns
    -------
    Law
        If it may never fail, there is a warning, and its ``defect`` is that probability.

    Examples
    --------
    >>> parts = [survmix.distributions.exponential(rate) for rate in (1, 3)]
    >>> print(survmix.aging.series_system(parts).mean().round(6))
    0.25
    """
    rates = [mended(rate) for rate in _rates(components, row)]
    given = [None] * len(rates) if weights is None else weights
    if not hasattr(given, "__len__") or len(given) != len(rates):
        raise ParameterError(f"weights must be a list of {len(rates)}, one for each component.")

    def ended(rate: Rate, t: Array) -> Array:
        return np.where(t >= rate.upper, -np.inf, rate.log(np.minimum(t, rate.upper)))

    terms = [
        times_weight(partial(ended, rate), w, rate) for rate, w in zip(rates, given, strict=True)
    ]

    def log(t: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(np.logaddexp.reduce([term(t) for term in terms], axis=0))

    # A bounded component ends the system's life, unless its weight fades fast enough to spare it.
    fatal = []
    for rate, term in zip(rates, terms, strict=True):
        if rate.upper < np.inf:
            integral, beyond = whole_life(replace(rate, log=term))
            fatal += [rate.upper] if max(integral.log_total, beyond) == np.inf else []
    first, last, knots, poles = joined((rate.marks, (rate.lower, rate.upper)) for rate in rates)
    lower, upper = max(min(rate.lower for rate in rates), first), min(fatal, default=np.inf)
    definition = integrated(Rate(log, lower, upper, first, last, np.array(knots), poles))
    options = {} if weights is None else {"weights": list(weights)}
    call = Call("series_system", (_shown(rates, components),), options)
    return announced(law_of(definition, "series", call))


class _KOutOfN(Composite):
    """The life of a system that works while at least k of its parts do."""

    def __init__(self, parts: Sequence[Definition], k: int) -> None:
        super().__init__(parts)
        self._k = k
        lows, highs = np.sort([part.support for part in parts], axis=0).T
        self.support = (float(lows[-k]), float(highs[-k]))
        with np.errstate(all="ignore"):
            self.final = float(self.inside("cumhaz", np.array([np.inf]))[0])

    def inside(self, term: str, x: Array) -> Array:
        """Add the parts one at a time, keeping the law of the number that work.

        Row j of `chance` is the log probability that j work, and that of `strain` the log of the
        expected sum of their hazards. Only sums of positive terms occur, so both tails are exact.
        """
        chance, strain = np.full((2, len(self.parts) + 1, len(x)), -np.inf)
        chance[0], is_hazard = 0.0, term == "log_hazard"
        log_cdfs, cumhazes = self.each("log_cdf", x), self.each("cumhaz", x)
        log_hazards = self.each(term, x) if is_hazard else cumhazes
        for log_cdf, cumhaz, log_hazard in zip(log_cdfs, cumhazes, log_hazards, strict=True):
            failed, works = chance + log_cdf, np.roll(chance, 1, axis=0) - cumhaz
            if is_hazard:
                added = np.logaddexp(np.roll(strain, 1, axis=0), log_hazard)
                strain = np.logaddexp(
                    log_product(log_expit(failed - works), strain),
                    log_product(log_expit(works - failed), added),
                )
            chance = np.logaddexp(failed, works)
        working = chance[self._k :]
        if not is_hazard:
            log_cdf = np.logaddexp.reduce(chance[: self._k])
            return from_tails(term, log_cdf, np.logaddexp.reduce(working))
        # The system fails when one of exactly k working parts does.
        working = working - working.max(axis=0)
        found = working[0] - logsumexp(working, axis=0) + strain[self._k]
        found = np.where(np.isnan(working[0]), np.inf, found)
        return np.where(x == self.support[0], np.nan, found)  # the caller takes the limit

    def is_heavy(self, side: int, *params: float) -> bool:
        """Tell whether the right tail is heavy, as it is if k of the parts' are."""
        return sum(part.is_heavy(side) for part in self.parts) >= self._k


def k_out_of_n_system(
    components: Sequence[object], k: int, *, row: object = None
) -> FrozenDistribution:
    """Return the life of a system that works while at least `k` independent components do.

    Parameters
    ----------
    components : list
        Distributions, fitted results, hazard functions or kernel estimates. They may differ.
    k : int
        How many must work: 1 for a parallel system, and all for a series.
    row : dict, Series or DataFrame, optional
        The covariates, for the components that are fitted results.

    Returns
    -------
    Law
        The distribution.

    Examples
    --------
    >>> engine = survmix.distributions.exponential(1)
    >>> print(survmix.aging.k_out_of_n_system([engine] * 3, k=2).mean().round(4))
    0.8333
    """
    rates = _rates(components, row)
    check_count("k", k)
    if k > len(rates):
        raise ParameterError(f"k is {k}, but there are only {len(rates)} components.")
    call = Call("k_out_of_n_system", (_shown(rates, components),), {"k": k})
    return law_of(_KOutOfN(_definitions(rates), k), "k-out-of-n", call)


def parallel_system(components: Sequence[object], *, row: object = None) -> FrozenDistribution:
    """Return the life of a system that works until the last of its independent components fails.

    Parameters
    ----------
    components, row
        As in `k_out_of_n_system`.

    Returns
    -------
    Law
        The distribution, whose cdf is the product of the components'.

    Examples
    --------
    >>> engine = survmix.distributions.exponential(1)
    >>> print(survmix.aging.parallel_system([engine, engine]).mean().round(6))
    1.5
    """
    rates = _rates(components, row)
    call = Call("parallel_system", (_shown(rates, components),))
    return law_of(_KOutOfN(_definitions(rates), 1), "parallel", call)


class Mixture(FrozenDistribution):
    """A finite mixture, as `mixture` returns it.

    Attributes
    ----------
    weights : tuple of callable
        For each component, its share of the survivors as a function of age. The mixture is the
        `series_system` of its components with these weights.

    Examples
    --------
    >>> laws = [survmix.distributions.exponential(rate) for rate in (1, 2)]
    >>> mixed = survmix.aging.mixture(laws, [0.5, 0.5])
    >>> print(np.round(mixed.weights[0](np.log(3)), 3))
    0.75
    """

    def __init__(self, parts: Sequence[Definition], proportions: Array, call: Call) -> None:
        definition = FiniteMixture(parts, proportions)
        super().__init__(Distribution(definition, name="mixture"))
        self.call = call

        def log_share(index: int, t: Array) -> Array:
            if not proportions[index]:
                return np.full(np.shape(t), -np.inf)
            with np.errstate(all="ignore"):
                shares = definition.log_survivors(np.ravel(t))
            return np.reshape(shares[np.count_nonzero(proportions[:index])], np.shape(t))

        self.weights = tuple(
            Weight(partial(log_share, index), f"{call}.weights[{index}]")
            for index in range(len(parts))
        )


def mixture(components: Sequence[object], proportions: ArrayLike, *, row: object = None) -> Mixture:
    """Return a finite mixture, with the weights that give its hazard from its components'.

    Parameters
    ----------
    components : list
        Distributions, fitted results, hazard functions or kernel estimates.
    proportions : array_like
        The share of each at age 0. They sum to 1.
    row : dict, Series or DataFrame, optional
        The covariates, for the components that are fitted results.

    Returns
    -------
    Mixture
        The distribution.

    Examples
    --------
    >>> parts = [survmix.distributions.exponential(rate) for rate in (1, 3)]
    >>> print(survmix.aging.mixture(parts, [0.25, 0.75]).mean().round(6))
    0.5
    """
    rates, shares = _rates(components, row), read_numbers("proportions", proportions)
    if shares.shape != (len(rates),) or (shares < 0).any() or abs(shares.sum() - 1) > 1e-9:
        raise ParameterError(
            f"proportions are {shares.tolist()}; give {len(rates)} that are not negative and "
            "sum to 1."
        )
    call = Call("mixture", (_shown(rates, components), shares))
    return Mixture(_definitions(rates), shares / shares.sum(), call)
