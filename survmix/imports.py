"""Late imports that leave the caller's warning filters alone."""

from __future__ import annotations

import sys
import warnings
from contextlib import AbstractContextManager, nullcontext


def keeping_filters(name: str) -> AbstractContextManager[object]:
    """Return a block in which to import a heavy library, or a module that imports one.

    It undoes the warning filters that the import installs. Once the module `name` is loaded the
    block does nothing, since saving the filters is not safe among threads.
    """
    return nullcontext() if name in sys.modules else warnings.catch_warnings()
