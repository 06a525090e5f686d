"""The two generators without shapes: the baseline itself, and the law at a corner."""

from __future__ import annotations

import numpy as np

from .baselines import log_odds_from
from .records import Step, Terms, from_log_odds, unchanged


def _odds(base: Terms) -> Terms:
    """S = 1 / (1 + u)."""
    log_u = np.log(base.cumhaz)
    return from_log_odds(log_u, base.log_hazard - log_u)


NONE = Step("none", lambda base: base, unchanged)
ODDS = Step("odds", _odds, log_odds_from)
