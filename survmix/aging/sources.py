"""One view of everything that has a hazard."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..distributions.any_law import as_distribution, check_no_row, is_law
from ..distributions.definitions import Marks
from ..distributions.frozen import FrozenDistribution
from ..errors import ParameterError
from ..nonparametric.kernel import KernelHazard
from ..numerics.arguments import Curve, checked, logarithm, vectorised
from ..numerics.arrays import Array
from ..numerics.power_laws import mend_origin


@dataclass(frozen=True)
class Rate:
    """A log hazard, which is -inf before `lower`. Life ends by `upper`.

    An estimate is known only from `first` to `last`. The hazard may have a kink at `knots` and
    be singular at `poles`. `law` is the distribution, if there is one.
    """

    log: Curve
    lower: float = 0.0
    upper: float = np.inf
    first: float = 0.0
    last: float = np.inf
    knots: Array = field(default_factory=lambda: np.empty(0))
    poles: tuple[float, ...] = ()
    law: FrozenDistribution | None = None

    @property
    def marks(self) -> Marks:
        """The known range, the knots and the poles, as a distribution holds them."""
        return Marks(self.first, self.last, tuple(self.knots), self.poles)

    def check_ages(self, x: Array, what: str = "x") -> None:
        """Refuse ages at which there is no hazard."""
        if (x < 0).any():
            raise ParameterError(f"{what} holds {x.min():g}; an age must be 0 or more.")
        self.marks.check_known(x, what)
        if (x >= self.upper).any():
            raise ParameterError(
                f"{what} reaches {x.max():g}, but every life has ended by {self.upper:g}, so "
                "there is no hazard there. Use ages below that."
            )

    def mended(self, span: float) -> tuple[Curve, float]:
        """Return the checked log hazard for ages up to `span`, and the age where guesses end."""
        log, guessed = (self.log, 0.0) if self.lower > 0 else mend_origin(self.log, span)
        return checked("The hazard", log), guessed


def as_rate(source: object, row: object = None) -> Rate:
    """Read a law, a fitted result, a hazard function or a kernel estimate."""
    if is_law(source):
        return _from_law(as_distribution(source, row))
    check_no_row(row)
    if isinstance(source, KernelHazard):
        grid, hazard = source.grid.copy(), source.hazard.copy()
        log = logarithm(lambda t: np.interp(t, grid, hazard))
        return Rate(log, grid[0], first=grid[0], last=grid[-1], knots=grid)
    if callable(source):
        return Rate(logarithm(vectorised("The hazard", source)))
    raise ParameterError(
        f"Cannot find a hazard in a {type(source).__name__}. Pass a distribution, a fitted result, "
        "a hazard function, or for raw lifetimes survmix.kernel_hazard(times, event)."
    )


def _from_law(law: FrozenDistribution) -> Rate:
    definition = law.single()
    (lower, upper), (first, last, knots, poles) = definition.support, definition.marks
    if lower < 0:
        raise ParameterError(
            f"The distribution reaches down to {lower:g}, but a lifetime is not negative. "
            "Truncate it at 0, as stats.truncnorm does."
        )

    def log(t: Array) -> Array:
        with np.errstate(all="ignore"):
            return definition.given_log_hazard(t)

    return Rate(log, max(lower, first), upper, first, last, np.array(knots), (lower, *poles), law)
