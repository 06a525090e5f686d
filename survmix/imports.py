"""Late imports that leave the caller's warning filters alone."""

from __future__ import annotations

import importlib
import sys
import warnings
from contextlib import AbstractContextManager, nullcontext
from types import ModuleType


def load(name: str) -> ModuleType:
    """Import a module, undoing the warning filters that it or its dependencies install."""
    if name in sys.modules:
        return importlib.import_module(name)
    with warnings.catch_warnings():
        return importlib.import_module(name)


def keeping_filters(name: str) -> AbstractContextManager[object]:
    """Return a block in which to import a heavy library, or a module that imports one.

    It undoes the warning filters that the import installs. Once the module `name` is loaded the
    block does nothing, since saving the filters is not safe among threads.
    """
    return nullcontext() if name in sys.modules else warnings.catch_warnings()
