"""The names by which arrays are annotated."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["Array", "ArrayLike", "Ints", "Mask", "Numbers", "Rows", "Seed"]

Array: TypeAlias = NDArray[np.floating]
Ints: TypeAlias = NDArray[np.integer]
Mask: TypeAlias = NDArray[np.bool_]
#: An array, or one number that broadcasts as one.
Numbers: TypeAlias = Array | float
#: What picks some rows of an array.
Rows: TypeAlias = slice | Ints | Mask | list[int]
Seed: TypeAlias = int | np.random.Generator | None
