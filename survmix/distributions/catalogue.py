"""The distribution of each family."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..errors import ParameterError, check_choice
from ..families.clocks import Spline
from ..families.cure import CURES
from ..families.effects import EFFECTS
from ..families.family import SPLINE_SCALES, Family, Options, get_family, make_family
from ..families.frailty import FRAILTY
from ..families.records import EFFECT, SIGMA
from ..numerics.arguments import read_numbers
from ..numerics.arrays import ArrayLike
from .distribution import Distribution
from .family import FamilyDefinition
from .frozen import FrozenDistribution

_DOCSTRING = """{title}: ``{name}({shapes})``.

It is a `Distribution`. Call it with its parameters for a `FrozenDistribution`.

Examples
--------
>>> law = survmix.distributions.{name}({call})
>>> print(law.cdf(law.ppf(0.1)).round(6))
0.1
"""


@lru_cache(maxsize=512)
def of_family(family: Family, scale: str | None = None) -> Distribution:
    """Return a family's distribution, with the parameters of its paper or of another scale.

    The first also takes mu and sigma, in which a fit shows its law.
    """
    synonym = None if scale else of_family(family, "location")
    return Distribution(FamilyDefinition(family, scale or family.scale), synonym, name=family.name)


def named(name: str) -> Distribution:
    """Return the distribution of a built-in family."""
    family = get_family(name)
    return _described(of_family(family), f"{family.title} distribution")


def of_log_time(family: str, name: str) -> Distribution:
    """Return the distribution of log time."""
    chosen = get_family(family)
    distribution = Distribution(FamilyDefinition(chosen, "location", of_log=True), name=name)
    return _described(distribution, f"{chosen.title} distribution of log time")


def _described(distribution: Distribution, title: str) -> Distribution:
    """Give a distribution a docstring of its own, in place of its class's."""
    call = ", ".join(f"{x.name}=0.5" for x in distribution.definition.parameters)
    distribution.__doc__ = _DOCSTRING.format(
        title=title, name=distribution.name, shapes=distribution.shapes, call=call
    )
    return distribution


def family_law(
    family: str | Family,
    *,
    generator: str | None = None,
    effects: str | None = None,
    log_knots: ArrayLike | None = None,
    cure_type: str = "mixture",
    **params: ArrayLike,
) -> FrozenDistribution:
    """Return the law of any model at given parameters, as a fit's ``distribution`` shows it.

    Parameters
    ----------
    family : str or Family
        As in `survmix.fit`.
    generator : str, optional
        A generator to apply to that family, as in `survmix.families.make_family`.
    effects : {"time", "hazard", "odds", "probit"}, optional
        The scale on which ``effect`` acts, or that of a spline. By default it is the family's own.
    log_knots : array_like, optional
        For a spline, the logs of all its knots, the two boundary ones included.
    cure_type : {"mixture", "nonmixture"}
        How ``cure`` enters.
    **params
        The location ``mu`` and the parameters that follow the coefficients in a fit's summary.
        Giving ``cure`` or ``frailty_variance`` adds that step. Unless effects are on time, or the
        family is a spline, ``effect`` is the sum of the covariates' terms, by default 0.

    Returns
    -------
    FrozenDistribution

    Examples
    --------
    >>> law = survmix.distributions.family_law("weibull", mu=0, sigma=0.5, cure=0.2)
    >>> print(law.defect.round(6), law.mean())
    0.2 inf
    """
    base = get_family(family)
    if generator is not None:
        base = make_family(generator, base.name)
    effects = effects or base.options.effects
    check_choice("effects", effects, SPLINE_SCALES if base.is_spline else EFFECTS)
    check_choice("cure_type", cure_type, CURES)
    options = Options(
        effects,
        _read_knots(base, log_knots),
        cure_type if CURES[cure_type].names[0] in params else None,
        FRAILTY.names[0] in params,
    )
    chosen = base.with_options(options)
    chain = chosen.chain
    if chain.effect is not None:
        params.setdefault(EFFECT.name, 0.0)
    if chain.baseline.sigma is not None:
        params.setdefault(SIGMA.name, chain.baseline.sigma)
    law = of_family(chosen, "location").freeze(**params)
    if isinstance(chain.clock, Spline):
        gammas = (np.asarray(params[p.name], dtype=float) for p in chain.clock.parameters)
        if np.any(chain.clock.turns_back(*gammas)):
            raise ParameterError("The spline falls somewhere, so it is no law. Check the gammas.")
    return law


def _read_knots(family: Family, log_knots: ArrayLike | None) -> tuple[float, ...] | None:
    if not family.is_spline:
        if log_knots is not None:
            raise ParameterError(f"The {family.name} family has no knots. Leave out `log_knots`.")
        return None
    knots = read_numbers("log_knots", family.options.knots if log_knots is None else log_knots)
    if knots.ndim != 1 or len(knots) < 2 or (np.diff(knots) <= 0).any():
        raise ParameterError("A spline needs `log_knots`: two or more increasing log times.")
    return tuple(knots.tolist())
