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

_HOMES = {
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
