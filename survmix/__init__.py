"""Parametric lifetime models that fit without starting values.

Names are imported on first use, so that the command line starts at once.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import _imports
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
    from .aging.kernel import kernel_hazard
    from .data.table import read_table
    from .models.anova import anova
    from .models.comparison import compare, compare_families
    from .models.model import AFT, HMW, LHMW, MOAPR, fit
    from .models.results import Results
    from .models.storage import load
    from .models.study import simulation_study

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
    "Results": "models.results",
    "anova": "models.anova",
    "compare": "models.comparison",
    "compare_families": "models.comparison",
    "load": "models.storage",
    "simulation_study": "models.study",
    "kernel_hazard": "aging.kernel",
    "read_table": "data.table",
}
_MODULES = ("aging", "datasets", "distributions", "families", "plots")


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return _imports.load(f"{__name__}.{name}")
    if name in _HOMES:
        value = globals()[name] = getattr(_imports.load(f"{__name__}.{_HOMES[name]}"), name)
        return value
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
