"""Reading the options of a model and of its fit."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Sequence

from ..data.observations import Observations
from ..errors import ParameterError, check_choice
from ..inference.fit import COV_TYPES


def option_names(function: Callable[..., object], after: str) -> list[str]:
    """Return the names of the arguments after one, so that a signature is the only list of them."""
    arguments = inspect.signature(function).parameters.values()
    names = [x.name for x in arguments if x.kind is not x.VAR_KEYWORD]
    return names[names.index(after) + 1 :]


def check_options(what: str, given: Iterable[str], known: Sequence[str]) -> None:
    """Refuse any option that is not known."""
    for name in given:
        check_choice(what, name, known)


def read_cov_type(cov_type: str | None, data: Observations) -> str:
    """Return the covariance that is meant: a robust one respects any clusters."""
    if not cov_type:
        return "nonrobust" if data.clusters is None else "cluster"
    check_choice("cov_type", cov_type, (*COV_TYPES, "HC0"))
    if cov_type == "cluster" and data.clusters is None:
        raise ParameterError("cov_type='cluster' needs clusters. Add cluster(id) to the formula.")
    if cov_type == "nonrobust":
        return cov_type
    return "robust" if data.clusters is None else "cluster"
