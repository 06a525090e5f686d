"""The ways in which each family's parameters are written.

A form lists aliases, and shapes by name, in the order in which they are printed. Any parameter of
the chain that it leaves out follows under its own name.
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from ..data.observations import LOCATION
from .marshall_olkin import THETA
from .records import SIGMA, unbounded
from .scales import BETA, LAMBDA, MU, RATE, SCALE, SHAPE, Alias

Form: TypeAlias = tuple[Alias | str, ...]
#: ``"distribution"`` is the form in which `survmix.distributions` takes the family.
FORMS = ("usual", "distribution", "paper")


class Forms(NamedTuple):
    """A family's usual form, by default that of its distribution, and its paper's if it differs."""

    usual: Form | None = None
    paper: Form | None = None


BY_RATE = Forms((RATE,))
BY_SCALE = Forms((SHAPE, SCALE))
OF_WEIBULL = Forms((SHAPE, SCALE), paper=(SHAPE.called("alpha"), SCALE.called("beta")))
OF_LOGLOGISTIC = Forms((SHAPE, SCALE), paper=(SCALE.called("alpha"), BETA))
OF_LOGNORMAL = Forms((MU.called("meanlog"), Alias.of(SIGMA).called("sdlog")))
#: Ghitany, Al-Hussaini and Al-Jarallah's: the tilt is alpha, and u = (lambda_ t)^beta.
OF_MOEW = Forms((Alias.of(THETA).called("alpha"), BETA, LAMBDA))
OF_GAMMA = Forms(("shape", RATE))
OF_GENGAMMA = Forms((MU, SIGMA.name, "Q"))
#: The hazard is rate exp(shape t).
OF_GOMPERTZ = Forms(
    (Alias(unbounded("shape"), "shape", per=LOCATION), RATE._replace(absorbs="hazard"))
)
OF_BURR = Forms((SHAPE, "k", SCALE))
OF_EXPWEIBULL = Forms((SHAPE, "alpha", SCALE))
OF_BIRNBAUM_SAUNDERS = Forms(("shape", SCALE))
OF_SPLINE = Forms((MU.called("gamma0"),))
