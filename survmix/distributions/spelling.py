"""The call that makes a law, as text that can be typed back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from numbers import Integral, Real

import numpy as np


@dataclass(frozen=True)
class Call:
    """A function with its arguments, or with `owner` a method of the result of another call."""

    name: str
    args: tuple[object, ...] = ()
    options: Mapping[str, object] = field(default_factory=dict)
    owner: Call | None = None

    def __format__(self, numbers: str) -> str:
        """Return the text, with floats in the given format or else in full."""
        given = [_spell(value, numbers) for value in self.args]
        given += [f"{name}={_spell(value, numbers)}" for name, value in self.options.items()]
        owner = "" if self.owner is None else format(self.owner, numbers) + "." * bool(self.name)
        return f"{owner}{self.name}({', '.join(given)})"


def _spell(value: object, numbers: str) -> str:
    if callable(fitted := getattr(value, "distribution", None)):
        value = fitted()
    call = value if isinstance(value, Call) else getattr(value, "call", None) or call_of(value)
    if isinstance(call, Call):
        return format(call, numbers)
    if isinstance(value, Real):
        if isinstance(value, Integral):
            return str(value)
        number = float(value)
        return format(number, numbers) if np.isfinite(number) else f"float('{number}')"
    if hasattr(value, "__array__") and not hasattr(value, "columns"):
        return _spell(np.asarray(value).tolist(), numbers)
    if isinstance(value, list | tuple):
        return f"[{', '.join(_spell(item, numbers) for item in value)}]"
    if isinstance(value, np.ufunc):
        return f"np.{value.__name__}" if hasattr(np, value.__name__) else value.__name__
    # A lambda or a local function has no name to type. Its address still tells it from others.
    name = getattr(value, "__qualname__", "<")
    text = repr(value) if "<" in name or hasattr(value, "__self__") else name
    return object.__repr__(value) if "\n" in text else text


def call_of(value: object) -> Call | None:
    """Return the call that makes a frozen scipy distribution, or a record of functions."""
    if (dist := getattr(value, "dist", None)) is not None and hasattr(value, "kwds"):
        prefix = "stats." if type(dist).__module__.startswith("scipy.") else ""
        return Call(prefix + dist.name, getattr(value, "args", ()), value.kwds)
    if is_dataclass(value):
        given = [getattr(value, entry.name) for entry in fields(value)]
        if all(item is None or callable(item) for item in given):
            return Call(type(value).__name__, tuple(item for item in given if item is not None))
    return None
