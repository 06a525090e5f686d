"""The names that books, papers and other packages give to a law's location and sigma."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..data.observations import LOCATION
from ..numerics.derivatives import Value
from .records import SIGMA, Parameter, unbounded


class Alias(NamedTuple):
    """A parameter that stands for one of a chain's, its `source`.

    On the link scales it is ``sign * source + constant``, over exp(`per`) if it has one.
    """

    parameter: Parameter
    source: str
    sign: float = 1.0
    constant: float = 0.0
    per: str | None = None
    #: The kind of effect that only adds to its link value.
    absorbs: str | None = None

    @classmethod
    def of(cls, parameter: Parameter) -> Alias:
        """Return a parameter of a chain under its own name."""
        return cls(parameter, parameter.name)

    @property
    def name(self) -> str:
        """The name of the parameter."""
        return self.parameter.name

    def called(self, name: str) -> Alias:
        """Return the same parameter under another name."""
        return self._replace(parameter=self.parameter._replace(name=name))

    def write(self, linked: Mapping[str, Value]) -> Value:
        """Return its link value from those of the chain's parameters."""
        found = self.sign * linked[self.source] + self.constant
        return found if self.per is None else found * np.exp(-linked[self.per])

    def read(self, own: Value, linked: Mapping[str, Value]) -> Value:
        """Return the link value of the source from its own and that of `per`."""
        found = own if self.per is None else own * np.exp(linked[self.per])
        return self.sign * (found - self.constant)


MU = Alias(unbounded("mu"), LOCATION)
#: z = shape log(t / scale)
SHAPE = Alias(Parameter("shape"), SIGMA.name, -1.0)
SCALE = Alias(Parameter("scale"), LOCATION)
RATE = Alias(Parameter("rate"), LOCATION, -1.0)
BETA, LAMBDA = SHAPE.called("beta"), RATE.called("lambda_")


class Scale(NamedTuple):
    """A distribution's parameters that stand for the location and sigma, in that order."""

    aliases: tuple[Alias, ...]
    #: The sigma of a law in which no parameter stands for it.
    sigma: float = 1.0

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters."""
        return tuple(alias.parameter for alias in self.aliases)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the parameters."""
        return tuple(alias.name for alias in self.aliases)

    @property
    def shift(self) -> str | None:
        """The parameter that, when fixed, adds its log to z instead of fixing the location."""
        return next((alias.name for alias in self.aliases if alias.per), None)

    def read(self, *values: Value) -> tuple[Value, Value]:
        """Return the location and log sigma."""
        linked: dict[str, Value] = {SIGMA.name: np.log(self.sigma)}
        for alias, value in reversed(list(zip(self.aliases, values, strict=True))):
            linked[alias.source] = alias.read(alias.parameter.link.forward(value), linked)
        return linked[LOCATION], linked[SIGMA.name]

    def write(self, location: Value, log_sigma: Value) -> tuple[Value, ...]:
        """Return the parameters on their link scales."""
        return tuple(x.write({LOCATION: location, SIGMA.name: log_sigma}) for x in self.aliases)


SCALES = {
    # z = (log t - mu) / sigma
    "location": Scale((MU, Alias.of(SIGMA))),
    # exp(z) = lambda_ t^beta
    "power": Scale((LAMBDA._replace(per=SIGMA.name), BETA)),
    # exp(z) = t^2 / (2 lambda_^2)
    "mode": Scale((SCALE.called("lambda_")._replace(constant=-0.5 * np.log(2.0)),), sigma=0.5),
    # exp(z) = lambda_ t
    "rate": Scale((LAMBDA,)),
}
