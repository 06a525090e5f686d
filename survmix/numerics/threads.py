"""Sharing the chunks of one large calculation among the cores."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import cache
from typing import TypeVar

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

#: Beyond this many, threads mostly wait for the interpreter's lock.
_MOST = 4
#: The variables by which users, clusters and joblib limit the threads of numerical libraries.
_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "LOKY_MAX_CPU_COUNT")


def in_order(
    function: Callable[[_Task], _Result], tasks: Sequence[_Task], share: bool = True
) -> Iterator[_Result]:
    """Yield a function of each task in the order of the tasks, however many threads do the work.

    So a sum of the results is the same to the last digit on any number of cores. Tasks that are
    small, or that use several cores already, are better not to `share`.
    """
    count = min(len(tasks), allowed()) if share and len(tasks) > 1 else 1
    if count == 1:
        yield from map(function, tasks)
        return
    # NumPy keeps what it does about overflow in the context, which a new thread does not inherit.
    context = copy_context()
    # A pool that outlived the call would hang in a forked process.
    with ThreadPoolExecutor(count) as pool:
        yield from pool.map(lambda task: context.copy().run(function, task), tasks)


def allowed() -> int:
    """Return how many threads a calculation may use."""
    if _is_worker():
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # OpenMP's variable may list a number for each level of nesting.
    texts = (os.environ.get(name, "").partition(",")[0].strip() for name in _LIMITS)
    limits = [int(text) for text in texts if text.isdecimal() and int(text)]
    if "threadpoolctl" in sys.modules:
        limits += [library() for library in _library_limits()]
    return min(cores or 1, _MOST, *limits)


def _is_worker() -> bool:
    """Return whether this is one of several threads or processes, which share the cores already."""
    processes = sys.modules.get("multiprocessing")
    is_child = processes is not None and processes.parent_process() is not None
    return is_child or threading.current_thread() is not threading.main_thread()


@cache
def _library_limits() -> list[Callable[[], int]]:
    """Return, for each BLAS that is loaded, what reads the limit set by ``threadpool_limits``."""
    controller = sys.modules["threadpoolctl"].ThreadpoolController().select(user_api="blas")
    return [lambda x=x: x.get_num_threads() or _MOST for x in controller.lib_controllers]  # type: ignore[misc]
