"""Plots of laws and samples. Each takes ``ax``, labels it and returns it.

The diagnostics of a fit are methods of its results.
"""

from .draws import convergence
from .laws import density, hazard, moment_surface, survival
from .samples import cdf, histogram, pp, qq, ttt

__all__ = [
    "cdf",
    "convergence",
    "density",
    "hazard",
    "histogram",
    "moment_surface",
    "pp",
    "qq",
    "survival",
    "ttt",
]
