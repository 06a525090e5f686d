"""A posterior as an ArviZ tree."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..data.observations import Observations
from ..errors import DataError
from ..imports import keeping_filters
from ..inference.units import Independent, Runs
from ..likelihood.scores import working_values
from ..likelihood.specification import Specification
from ..numerics.arrays import Array

if TYPE_CHECKING:
    from xarray import DataTree

_DIMENSIONS = ("chain", "draw")
_MOST_UNITS = 10**6


def _by_group(spec: Specification, data: Observations, working: Array) -> Array:
    """Return the log-likelihood of each independent group, once for each time that it occurs."""
    # A posterior ignores clusters.
    groups, inside, copies = Independent.of(replace(data, clusters=None))
    if copies.sum() > max(_MOST_UNITS, len(data)):
        raise DataError(
            f"ArviZ needs a log-likelihood for each unit, and the weights count {copies.sum():,.0f}"
            " of them. Take the parameters from `draws` instead."
        )
    used = np.flatnonzero(data.response.counts > 0)
    used = used[np.argsort(groups[used], kind="stable")]
    runs = Runs.of(groups[used], len(used))
    sums = runs.sum(working_values(spec, data, working)[:, used] * inside[used])
    return np.repeat(sums, copies[groups[used][runs.first]].astype(int), axis=1)


def _variable_names(names: Sequence[str]) -> list[str]:
    """Return names that a tree can hold. A slash would start a group, and a dimension hide one."""
    found: list[str] = []
    for name in (x.replace("/", "|") for x in names):
        while name in (*_DIMENSIONS, *found):
            name = f"`{name}`"
        found.append(name)
    return found


def to_tree(
    spec: Specification, data: Observations, working: Array, free: Sequence[int]
) -> DataTree:
    """Return the free parameters and log-likelihoods of vectors shaped (chain, draw, entry)."""
    with keeping_filters("arviz_base"):
        import arviz_base
        import xarray

    names, draws = _variable_names([spec.names[i] for i in free]), spec.reported(working)
    posterior = {name: draws[..., i] for name, i in zip(names, free, strict=True)}
    pointwise = _by_group(spec, data, np.concatenate(working)).reshape(*working.shape[:2], -1)
    groups = {
        "posterior": arviz_base.dict_to_dataset(posterior, sample_dims=_DIMENSIONS),
        "log_likelihood": arviz_base.dict_to_dataset(
            {"lifetime": pointwise}, dims={"lifetime": ["observation"]}, sample_dims=_DIMENSIONS
        ),
    }
    return xarray.DataTree.from_dict(groups)
