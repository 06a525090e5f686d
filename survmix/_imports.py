"""Late imports that leave the caller's warning filters alone."""

from __future__ import annotations

import importlib
import sys
import warnings
from types import ModuleType


def load(name: str) -> ModuleType:
    """Import a module, undoing the warning filters that it or its dependencies install."""
    if name in sys.modules:
        return importlib.import_module(name)
    with warnings.catch_warnings():
        return importlib.import_module(name)
