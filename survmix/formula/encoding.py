"""Arrays, mappings, dates and non-finite numbers as strict JSON."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

_REBUILD: dict[str, Callable[[Any], object]] = {
    "array": np.array,
    "dict": dict,
    "float": float,
    "date": pd.Timestamp,
    "duration": pd.Timedelta,
    "series": lambda parts: pd.Series(parts[1], parts[0]),
}


def encode(value: object) -> Any:
    """Return strict JSON data. What JSON has no form for gets a one-key wrapper."""
    if isinstance(value, np.ndarray):
        if value.dtype.kind in "MO":
            return [encode(item) for item in value]
        return {"array": encode(value.tolist())}
    if isinstance(value, datetime.date | np.datetime64):
        return {"date": pd.Timestamp(value).isoformat()}
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return {"duration": str(pd.Timedelta(value))}
    if isinstance(value, pd.Series):
        return {"series": encode([value.index.tolist(), value.tolist()])}
    if isinstance(value, np.generic):
        return encode(value.item())
    if isinstance(value, Mapping):
        return {"dict": [[encode(key), encode(item)] for key, item in value.items()]}
    if isinstance(value, list | tuple | range):
        return [encode(item) for item in value]
    if isinstance(value, float) and not np.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    raise TypeError(type(value).__name__)


def decode(value: object) -> Any:
    """Undo `encode`."""
    if isinstance(value, list):
        return [decode(item) for item in value]
    if isinstance(value, dict):
        ((kind, inner),) = value.items()
        return _REBUILD[kind](decode(inner))
    return value


def can_encode(value: object) -> bool:
    """Whether a saved file can hold a value."""
    try:
        encode(value)
    except TypeError:
        return False
    return True
