"""What an expression learns from the training rows, so that no later row depends on another."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..numerics.arrays import Array, Mask
from .values import Level

State = dict[str, object]


@dataclass
class Memory:
    """By the text of a part of an expression: its value over all rows, or its function's state."""

    summaries: dict[str, object] = field(default_factory=dict)
    states: dict[str, State] = field(default_factory=dict)


@dataclass
class Context:
    """What one evaluation knows besides its operands, and what it notes on the way.

    `index` labels the rows, and `call` is the text of the call being made. `excuses` holds rows
    that were left without a value on purpose, by the reason to be told.
    """

    memory: Memory = field(default_factory=Memory)
    is_learning: bool = True
    dayfirst: bool | None = None
    index: pd.Index | None = None
    call: str = ""
    excuses: dict[str, Mask] = field(default_factory=dict)

    def recall(self, learn: Callable[[], State]) -> State:
        """Return the state of the present call, learning it first if these are training rows."""
        states = self.memory.states
        if self.call not in states:
            if not self.is_learning:
                raise ValueError(f"the model holds nothing learnt for {self.call}")
            states[self.call] = learn()
        return states[self.call]

    def excuse(self, rows: Mask, reason: str = "") -> None:
        """Note that some rows are missing because of a function, and not of a fault."""
        if rows.any():
            self.excuses[reason] = rows | self.excuses.get(reason, False)


def floats(state: Mapping[str, object], key: str, ndim: int, *, finite: bool = True) -> Array:
    """Return numbers from a state, which may have come from a damaged file."""
    found = np.asarray(state[key])
    if found.dtype.kind not in "if" or found.ndim != ndim:
        raise ValueError(f"its {key} are not numbers of the right shape")
    if np.isnan(found).any() or (finite and np.isinf(found).any()):
        raise ValueError(f"its {key} are not finite")
    return found.astype(float)


def rising(state: Mapping[str, object], key: str, *, finite: bool = True) -> Array:
    """Return two or more sorted numbers from a state."""
    found = floats(state, key, 1, finite=finite)
    if len(found) < 2 or (found[1:] < found[:-1]).any() or found[0] == found[-1]:
        raise ValueError(f"its {key} do not rise")
    return found


def distinct(levels: object) -> list[Level]:
    """Return saved levels, if they are distinct text or numbers."""
    if not isinstance(levels, list) or not all(isinstance(x, Level) for x in levels):
        raise ValueError("its levels are not a list of text or numbers")
    if len(set(levels)) < len(levels):
        raise ValueError("a level is repeated")
    return levels
