"""The families as distributions in the style of `scipy.stats`.

Call one with its parameters to freeze it: ``hmw(alpha=0.1, beta=2, lambda_=1, theta=0.01)``. Its
``shapes`` attribute lists them in order.
"""

from ..families.family import FAMILIES as _FAMILIES
from . import catalogue as _catalogue
from .catalogue import family_law
from .distribution import Distribution
from .frozen import FrozenDistribution
from .generated import alpha_power, exponentiated, harmonic_mixture, marshall_olkin, moap
from .mixtures import arithmetic_mixture, geometric_mixture, power_mean_mixture
from .reliability import stress_strength

exponential = _catalogue.of_family(_FAMILIES["exponential"])
rayleigh = _catalogue.of_family(_FAMILIES["rayleigh"])
weibull = _catalogue.of_family(_FAMILIES["weibull"])
lognormal = _catalogue.of_family(_FAMILIES["lognormal"])
loglogistic = _catalogue.of_family(_FAMILIES["loglogistic"])
hmw = _catalogue.of_family(_FAMILIES["hmw"])
moapr = _catalogue.of_family(_FAMILIES["moapr"])
moew = _catalogue.of_family(_FAMILIES["moew"])
mor = _catalogue.of_family(_FAMILIES["mor"])
apr = _catalogue.of_family(_FAMILIES["apr"])
gr = _catalogue.of_family(_FAMILIES["gr"])
moape = _catalogue.of_family(_FAMILIES["moape"])
moapw = _catalogue.of_family(_FAMILIES["moapw"])
gamma = _catalogue.of_family(_FAMILIES["gamma"])
gengamma = _catalogue.of_family(_FAMILIES["gengamma"])
gompertz = _catalogue.of_family(_FAMILIES["gompertz"])
burr = _catalogue.of_family(_FAMILIES["burr"])
expweibull = _catalogue.of_family(_FAMILIES["expweibull"])
frechet = _catalogue.of_family(_FAMILIES["frechet"])
birnbaum_saunders = _catalogue.of_family(_FAMILIES["birnbaum_saunders"])
lhmw = _catalogue.of_log_time("hmw", "lhmw")

__all__ = [
    "Distribution",
    "FrozenDistribution",
    "alpha_power",
    "apr",
    "arithmetic_mixture",
    "birnbaum_saunders",
    "burr",
    "exponential",
    "exponentiated",
    "expweibull",
    "family_law",
    "frechet",
    "gamma",
    "gengamma",
    "geometric_mixture",
    "gompertz",
    "gr",
    "harmonic_mixture",
    "hmw",
    "lhmw",
    "loglogistic",
    "lognormal",
    "marshall_olkin",
    "moap",
    "moape",
    "moapr",
    "moapw",
    "moew",
    "mor",
    "power_mean_mixture",
    "rayleigh",
    "stress_strength",
    "weibull",
]
