"""Reading whatever a caller passes as a law."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol, TypeGuard

import numpy as np

from ..errors import ParameterError
from ..numerics.arrays import Array, ArrayLike
from .definitions import Definition
from .distribution import Distribution
from .foreign import ForeignDefinition, Methods
from .frozen import FrozenDistribution
from .quantile_function import QuantileDefinition, QuantileFunction
from .spelling import Call, call_of

# The names of `Methods` in scipy's random variables of the newer kind.
_NEWER_NAMES = ("logpdf", "cdf", "ccdf", "icdf", "iccdf")


class Fit(Protocol):
    """What is asked of a fitted result, whose class lies in a layer above."""

    def distribution(self, row: object = None) -> FrozenDistribution:
        """Return the fitted law of one row."""

    def delta_method(
        self, statistic: Callable[[FrozenDistribution], ArrayLike], row: object = None
    ) -> tuple[Array, Array]:
        """Return a function of that law, and its standard error."""


def is_fit(source: object) -> TypeGuard[Fit]:
    """Tell whether this is a fitted result."""
    return callable(getattr(source, "distribution", None))


def is_law(source: object) -> bool:
    """Tell whether this is meant as a law, though it may yet be refused."""
    return is_fit(source) or isinstance(source, QuantileFunction) or hasattr(source, "support")


def check_no_row(row: object, what: str = "row") -> None:
    """Refuse covariates that were given for something other than a fit."""
    if row is not None:
        raise ParameterError(
            f"`{what}` gives the covariates of a fitted result; leave it out here."
        )


def law_of(
    definition: Definition, name: str, call: Call, **shapes: ArrayLike
) -> FrozenDistribution:
    """Return a definition as a law, shown as the call that made it."""
    return Distribution(definition, name=name).freeze(**shapes).spelt(call)


def as_distribution(law: object, row: object = None) -> FrozenDistribution:
    """Return a law of survmix or scipy, a quantile function or a fit as a `FrozenDistribution`."""
    if is_fit(law):
        return law.distribution(row)
    check_no_row(row)
    if isinstance(law, FrozenDistribution):
        return law
    with np.errstate(all="ignore"):
        definition = QuantileDefinition(law) if isinstance(law, QuantileFunction) else _foreign(law)
    call = call_of(law) or Call("as_distribution", (law,))
    return law_of(definition, call.name.removeprefix("stats."), call)


def as_definition(law: object) -> Definition:
    """Return the definition of any one law."""
    return as_distribution(law).single()


def _foreign(law: object) -> ForeignDefinition:
    support = getattr(law, "support", None)
    kinds = {kind.__name__ for kind in type(law).__mro__}
    if support is not None and (not hasattr(law, "logpdf") or "DiscreteDistribution" in kinds):
        raise ParameterError("The distribution is discrete; a hazard needs a continuous one.")
    names = Methods._fields if hasattr(law, "sf") else _NEWER_NAMES
    if support is None or not all(hasattr(law, name) for name in names):
        raise ParameterError(
            f"Expected a frozen continuous distribution, such as scipy.stats.gamma(2), not {law!r}."
        )
    try:
        low, high = support()
    except TypeError:
        raise ParameterError(
            "The distribution has no parameters yet, and a frozen one is needed. Freeze it, as in "
            "stats.weibull_min(1.5)."
        ) from None
    if np.size(low) != 1 or np.size(high) != 1 or not low < high:
        raise ParameterError(
            "The distribution's parameters are invalid, or are arrays. Give each one valid number."
        )
    ends = float(np.ravel(low)[0]), float(np.ravel(high)[0])
    return ForeignDefinition(Methods(*(getattr(law, name) for name in names)), ends)
