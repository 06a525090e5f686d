"""Plots of laws and samples. Each takes ``ax``, labels it and returns it.

The diagnostics of a fit are methods of its results.
"""

from .aging import mean_failure_rates, weighted_laws
from .laws import density, hazard, moment_surface, survival
from .samples import cdf, histogram, pp, qq, ttt
from .studies import convergence

__all__ = [
    "cdf",
    "convergence",
    "density",
    "hazard",
    "histogram",
    "mean_failure_rates",
    "moment_surface",
    "pp",
    "qq",
    "survival",
    "ttt",
    "weighted_laws",
]
