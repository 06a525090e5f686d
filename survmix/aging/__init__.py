"""Ageing analysis: means of the failure rate, weighted laws and ageing classes.

Each function takes a survmix or scipy.stats distribution, a fitted result, a hazard function, a
quantile function or a kernel estimate. The definitions are those of Bhattacharjee, Sunoj and
Anwar, "A new weighted means of failure rate and associated quantile versions".
"""

from ..distributions.frozen import FrozenDistribution as Law
from ..distributions.quantile_function import QuantileFunction
from ..nonparametric.kernel import KernelHazard, kernel_hazard
from .bathtubs import additive_weibull, kies
from .classes import Classification, classify
from .means import aging_intensity, confidence_band, failure_rate, mean_failure_rate
from .orders import hazard_rate_order, likelihood_ratio_order, star_shape
from .quantile import hazard_quantile, quantile_mean_failure_rate
from .shapes import Shape
from .systems import Mixture, k_out_of_n_system, mixture, parallel_system, series_system
from .weight_functions import exponential_weight, power_weight
from .weighted import marshall_olkin_weight, rao_law, weighted_law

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
    "hazard_rate_order",
    "k_out_of_n_system",
    "kernel_hazard",
    "kies",
    "likelihood_ratio_order",
    "marshall_olkin_weight",
    "mean_failure_rate",
    "mixture",
    "parallel_system",
    "power_weight",
    "quantile_mean_failure_rate",
    "rao_law",
    "series_system",
    "star_shape",
    "weighted_law",
]
