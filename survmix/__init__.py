"""Parametric lifetime models that fit without starting values.

Names are imported on first use, so that the command line starts at once.
"""

from __future__ import annotations

from types import ModuleType
from typing import TYPE_CHECKING

from .errors import (
    ConvergenceWarning,
    DataError,
    FormulaError,
    NoEstimateError,
    ParameterError,
    SurvmixError,
    SurvmixWarning,
)
from .imports import keeping_filters

__version__ = "0.2.0"

if TYPE_CHECKING:
    from . import aging, datasets, distributions, families, plots
    from .analyses.anova import anova
    from .analyses.causes.fitting import fit_competing
    from .analyses.comparison import compare
    from .analyses.groups import fit_groups
    from .analyses.loading import load
    from .analyses.selection import compare_families, fit_families
    from .analyses.study import simulation_study
    from .analyses.weibayes import weibayes
    from .models.model import AFT, HMW, LHMW, MOAPR, fit
    from .nonparametric.kernel import kernel_hazard
    from .results.results import Results
    from .tables.reader import read_table

__all__ = [
    "AFT",
    "HMW",
    "LHMW",
    "MOAPR",
    "ConvergenceWarning",
    "DataError",
    "FormulaError",
    "NoEstimateError",
    "ParameterError",
    "Results",
    "SurvmixError",
    "SurvmixWarning",
    "aging",
    "anova",
    "compare",
    "compare_families",
    "datasets",
    "distributions",
    "families",
    "fit",
    "fit_competing",
    "fit_families",
    "fit_groups",
    "kernel_hazard",
    "load",
    "plots",
    "read_table",
    "simulation_study",
    "weibayes",
]


def _home(name: str) -> ModuleType:
    """Import the module that holds a public name, and return it."""
    match name:
        case "AFT" | "HMW" | "LHMW" | "MOAPR" | "fit":
            with keeping_filters("survmix.models.model"):
                from .models import model
            return model
        case "Results":
            with keeping_filters("survmix.results.results"):
                from .results import results
            return results
        case "load":
            with keeping_filters("survmix.analyses.loading"):
                from .analyses import loading
            return loading
        case "fit_competing":
            with keeping_filters("survmix.analyses.causes.fitting"):
                from .analyses.causes import fitting
            return fitting
        case "fit_groups":
            with keeping_filters("survmix.analyses.groups"):
                from .analyses import groups
            return groups
        case "anova":
            with keeping_filters("survmix.analyses.anova"):
                from .analyses import anova
            return anova
        case "compare_families" | "fit_families":
            with keeping_filters("survmix.analyses.selection"):
                from .analyses import selection
            return selection
        case "compare":
            with keeping_filters("survmix.analyses.comparison"):
                from .analyses import comparison
            return comparison
        case "simulation_study":
            with keeping_filters("survmix.analyses.study"):
                from .analyses import study
            return study
        case "weibayes":
            with keeping_filters("survmix.analyses.weibayes"):
                from .analyses import weibayes
            return weibayes
        case "kernel_hazard":
            with keeping_filters("survmix.nonparametric.kernel"):
                from .nonparametric import kernel
            return kernel
        case "read_table":
            with keeping_filters("survmix.tables.reader"):
                from .tables import reader
            return reader
    # A relative import of a subpackage would ask this module for it, and so come back here.
    with keeping_filters(f"survmix.{name}"):
        match name:
            case "aging":
                import survmix.aging
            case "datasets":
                import survmix.datasets
            case "distributions":
                import survmix.distributions
            case "families":
                import survmix.families
            case "plots":
                import survmix.plots
    return survmix


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(_home(name), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
