"""What delayed entry says of a shared frailty.

A group is seen only if all its units survive to their entry, so those seen are the less frail: the
gamma law's rate grows by each unit's cumulative hazard at entry.
"""

from __future__ import annotations

import numpy as np

from ..data.observations import Observations
from ..families.law import Law
from ..numerics.arrays import Array
from .units import Runs


def entry_hazards(law: Law, data: Observations) -> tuple[Array, Array]:
    """Return for each row the hazard up to entry of its own unit, and of the rest of its group.

    Both are at a frailty of one. The rows must be in order of unit and time.
    """
    assert data.sharing is not None and data.response.entry is not None
    groups, counts, is_first = data.sharing
    units, order = Runs(is_first), np.argsort(groups, kind="stable")
    own = law.conditional.at("cumhaz", data.response.entry)[..., units.first[units.of_row]]
    runs, total = Runs.of(groups[order], len(order)), np.empty(own.shape)
    spent = np.where(is_first & (counts > 0), own, 0.0) * counts
    total[..., order] = runs.sum(spent[..., order])[..., runs.of_row]
    return own, np.maximum(total - np.where(counts > 0, own, 0.0), 0.0)
