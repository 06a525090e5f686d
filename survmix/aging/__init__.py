"""Ageing analysis: means of the failure rate, weighted laws and ageing classes.

Each function takes a survmix or scipy.stats distribution, a fitted result, a hazard function or
a kernel estimate. The definitions are those of Bhattacharjee, Sunoj and Anwar, "A new weighted
means of failure rate and associated quantile versions".
"""

from ..nonparametric.kernel import KernelHazard, kernel_hazard
from .classes import Classification, Shape, classify
from .law import Law
from .laws import (
    Mixture,
    additive_weibull,
    kies,
    marshall_olkin_weight,
    mixture,
    rao_law,
    series_system,
    weighted_law,
)
from .means import aging_intensity, confidence_band, failure_rate, mean_failure_rate
from .quantile import QuantileFunction, hazard_quantile, quantile_mean_failure_rate
from .weights import exponential_weight, power_weight

__all__ = [
    "Classification",
    "KernelHazard",
    "Law",
    "Mixture",
    "QuantileFunction",
    "Shape",
    "additive_weibull",
    "aging_intensity",
    "classify",
    "confidence_band",
    "exponential_weight",
    "failure_rate",
    "hazard_quantile",
    "kernel_hazard",
    "kies",
    "marshall_olkin_weight",
    "mean_failure_rate",
    "mixture",
    "power_weight",
    "quantile_mean_failure_rate",
    "rao_law",
    "series_system",
    "weighted_law",
]
