"""Exact derivatives of a law's cumulative hazard and log hazard by its parameters."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...families.chain import Chain
from ...families.law import Law
from ...numerics.arrays import Array
from ...numerics.derivatives import Node, Program, derive


def law_slopes(law: Law, names: tuple[str, ...], term: str, time: Array) -> Array:
    """Return a term's derivative by each named parameter, along a new first axis.

    It is not finite where the formulas give no answer, as at the end of time.
    """
    # At a limit the chain's own formulas may fail, and a simpler chain stands in.
    holding = [x.chain for x in law.chain.stand_ins if x.holds(law.values).all()]
    chain = holding[-1] if holding else law.chain
    features = chain.clock.features(np.log(time))
    slopes = _program(chain, term, names)(*features, *(law.values[x] for x in chain.names))
    found = np.array(np.broadcast_arrays(time, *law.values.values(), *slopes)[-len(names) :])
    return np.where(time == 0, 0.0 if term == "cumhaz" else np.nan, found)


@lru_cache(maxsize=128)
def _program(chain: Chain, term: str, names: tuple[str, ...]) -> Program:
    features = [Node() for _ in range(chain.clock.width)]
    values = {name: Node() for name in chain.names}
    location, *_ = values.values()
    z, log_slope = chain.clock.formula(features, location, *chain.timing(values))
    terms = chain.terms(z, values)
    output = terms.cumhaz if term == "cumhaz" else terms.log_hazard + log_slope
    slopes = [derive(output, values[name]) if name in values else 0.0 for name in names]
    return Program([*features, *values.values()], slopes)
