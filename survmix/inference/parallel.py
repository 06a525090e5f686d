"""Running tasks in threads or through joblib, with the same result on any number of workers."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from ..errors import ParameterError
from ..imports import keeping_filters
from ..numerics.arrays import Seed

T = TypeVar("T")
Tasks = Sequence[tuple[object, ...]]
#: Processes take a second or two to start, so they repay it only on work that lasts longer.
WORTH_PROCESSES = 4.0
_QUIET = 2.0


def entropy(seed: Seed) -> int:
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
    function: Callable[..., T], tasks: Tasks, n_jobs: int | None, progress: bool, label: str
) -> Iterator[T]:
    """Yield ``function(*task)`` in order. A progress bar appears after two seconds.

    Several workers start as threads, so `function` must be safe among them. A backend that the
    caller has chosen with ``joblib.parallel_config`` gets every task instead.
    """
    workers, is_chosen = _workers(n_jobs)
    if is_chosen:
        results = _through_joblib(function, tasks, n_jobs)
    elif min(workers, len(tasks)) > 1:
        results = _in_threads_first(function, tasks, workers)
    else:
        results = (function(*task) for task in tasks)
    return _with_bar(results, len(tasks), label) if progress else results


def _workers(n_jobs: int | None) -> tuple[int, bool]:
    """Return the number of workers, and whether the caller has chosen a backend."""
    if n_jobs is not None and (not hasattr(n_jobs, "__index__") or n_jobs == 0):
        raise ParameterError(
            f"n_jobs is {n_jobs!r}; it must be a number of workers, -1 for all cores, or None."
        )
    # Nothing can have been configured before joblib is imported, and importing it takes time.
    if "joblib" not in sys.modules and (n_jobs or 1) > 0:
        return n_jobs or 1, False
    with keeping_filters("joblib"):
        import joblib

    backend = joblib.parallel.get_active_backend()[0]
    is_default = isinstance(backend, joblib.parallel.LokyBackend)
    return joblib.effective_n_jobs(n_jobs), not is_default


def _in_threads_first(function: Callable[..., T], tasks: Tasks, workers: int) -> Iterator[T]:
    """Work in threads, and hand the tasks not yet begun to processes once those would gain."""
    pool, start = ThreadPoolExecutor(workers), time.perf_counter()
    try:
        futures = [pool.submit(function, *task) for task in tasks]
        done = 0
        while done < len(futures) and not _is_long(start, done, len(tasks), workers):
            if wait([futures[done]], timeout=0.25).done:
                yield futures[done].result()
                done += 1
        begun = _cancel_waiting(futures)
        rest = _through_joblib(function, tasks[begun:], workers)
        yield from (future.result() for future in futures[done:begun])
        yield from rest
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _is_long(start: float, done: int, count: int, workers: int) -> bool:
    """Return whether, at the pace so far, the tasks not yet begun will repay starting processes."""
    elapsed, begun = time.perf_counter() - start, done + workers
    # The first moments go to compiling formulas, and say little of the pace.
    return elapsed > WORTH_PROCESSES / 8 and elapsed * (count - begun) / begun > WORTH_PROCESSES


def _cancel_waiting(futures: Sequence[Future[T]]) -> int:
    """Cancel tasks from the last one back, and return how many are left."""
    count = len(futures)
    while count and futures[count - 1].cancel():
        count -= 1
    return count


def _through_joblib(function: Callable[..., T], tasks: Tasks, n_jobs: int | None) -> Iterator[T]:
    """Yield the results from joblib's active backend."""
    if not tasks:
        return
    with keeping_filters("joblib"):
        import joblib

    calls = [joblib.delayed(function)(*task) for task in tasks]
    if joblib.parallel.get_active_backend()[0].supports_return_generator:
        yield from joblib.Parallel(n_jobs=n_jobs, return_as="generator")(calls)
        return
    # Such a backend returns a whole list. Short ones keep checkpoints and the bar going.
    size = 4 * joblib.effective_n_jobs(n_jobs)
    with joblib.Parallel(n_jobs=n_jobs) as pool:
        for first in range(0, len(calls), size):
            yield from pool(calls[first : first + size])


def _with_bar(results: Iterator[T], total: int, label: str) -> Iterator[T]:
    start = time.perf_counter()
    for done, result in enumerate(results, 1):
        yield result
        if done < total and time.perf_counter() - start > _QUIET:
            with keeping_filters("tqdm"):
                from tqdm import tqdm

            yield from tqdm(results, desc=label, total=total, initial=done, leave=False)
