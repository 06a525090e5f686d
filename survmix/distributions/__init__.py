"""The families as distributions in the style of `scipy.stats`.

Call one with its parameters to freeze it: ``hmw(alpha=0.1, beta=2, lambda_=1, theta=0.01)``. Its
``shapes`` attribute lists them in order.
"""

from . import catalogue as _catalogue
from .catalogue import family_law
from .distribution import Distribution
from .frozen import FrozenDistribution
from .generated import alpha_power, exponentiated, harmonic_mixture, marshall_olkin, moap
from .mixtures import arithmetic_mixture, geometric_mixture, power_mean_mixture
from .reliability import stress_strength

exponential = _catalogue.named("exponential")
rayleigh = _catalogue.named("rayleigh")
weibull = _catalogue.named("weibull")
lognormal = _catalogue.named("lognormal")
loglogistic = _catalogue.named("loglogistic")
hmw = _catalogue.named("hmw")
moapr = _catalogue.named("moapr")
moew = _catalogue.named("moew")
mor = _catalogue.named("mor")
apr = _catalogue.named("apr")
gr = _catalogue.named("gr")
moape = _catalogue.named("moape")
moapw = _catalogue.named("moapw")
gamma = _catalogue.named("gamma")
gengamma = _catalogue.named("gengamma")
gompertz = _catalogue.named("gompertz")
burr = _catalogue.named("burr")
expweibull = _catalogue.named("expweibull")
frechet = _catalogue.named("frechet")
birnbaum_saunders = _catalogue.named("birnbaum_saunders")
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
