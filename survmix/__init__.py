"""Parametric lifetime models that fit without starting values.

Names are imported on first use, so that the command line starts at once.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import imports
from .errors import (
    ConvergenceWarning,
    DataError,
    FormulaError,
    NoEstimateError,
    ParameterError,
    SurvmixError,
    SurvmixWarning,
)

__version__ = "0.1.0"

if TYPE_CHECKING:
    from . import aging, datasets, distributions, families, plots
    from .analyses.anova import anova
    from .analyses.comparison import compare, compare_families
    from .analyses.study import simulation_study
    from .models.model import AFT, HMW, LHMW, MOAPR, fit
    from .nonparametric.kernel import kernel_hazard
    from .results.results import Results
    from .results.storage import load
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
    "kernel_hazard",
    "load",
    "plots",
    "read_table",
    "simulation_study",
]
_HOMES = {
    "AFT": "models.model",
    "HMW": "models.model",
    "LHMW": "models.model",
    "MOAPR": "models.model",
    "fit": "models.model",
    "Results": "results.results",
    "anova": "analyses.anova",
    "compare": "analyses.comparison",
    "compare_families": "analyses.comparison",
    "load": "results.storage",
    "simulation_study": "analyses.study",
    "kernel_hazard": "nonparametric.kernel",
    "read_table": "tables.reader",
}
_MODULES = ("aging", "datasets", "distributions", "families", "plots")


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return imports.load(f"{__name__}.{name}")
    if name in _HOMES:
        value = globals()[name] = getattr(imports.load(f"{__name__}.{_HOMES[name]}"), name)
        return value
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
