"""Running tasks through joblib, with the same result on any number of workers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..errors import ParameterError
from ..imports import keeping_filters


def entropy(seed: Any) -> int:
    """Return the integer that all of a run's random numbers follow from."""
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    if seed is not None and not (hasattr(seed, "__index__") and seed >= 0):
        raise ParameterError(
            f"seed is {seed!r}; it must be a non-negative integer, a Generator or None."
        )
    return int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])


def stream(root: int, *key: int) -> np.random.Generator:
    """Return the generator of one task."""
    return np.random.default_rng(np.random.SeedSequence(root, spawn_key=key))


def run(
    function: Callable[..., Any],
    tasks: Sequence[tuple],
    n_jobs: int | None,
    progress: bool,
    label: str,
) -> Iterator[Any]:
    """Yield ``function(*task)`` in order. A progress bar appears after two seconds."""
    with keeping_filters("joblib"):
        import joblib

    with keeping_filters("tqdm"):
        from tqdm import tqdm

    results = joblib.Parallel(n_jobs=n_jobs, return_as="generator")(
        joblib.delayed(function)(*task) for task in tasks
    )
    yield from tqdm(
        results, desc=label, total=len(tasks), delay=2, leave=False, disable=not progress
    )
