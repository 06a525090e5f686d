"""Sharing work among threads, within the limits that a user has set."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from survmix.numerics import threads

LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "LOKY_MAX_CPU_COUNT")


@pytest.fixture
def three_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1, 2}, raising=False)
    own = threading.current_thread()
    monkeypatch.setattr(threading, "main_thread", lambda: own)
    monkeypatch.delitem(threads.sys.modules, "threadpoolctl", raising=False)
    for name in LIMITS:
        monkeypatch.delenv(name, raising=False)


pytestmark = pytest.mark.usefixtures("three_cores")


def test_results_keep_their_order_when_a_later_task_ends_first():
    second_is_done = threading.Event()

    def task(i):
        if i:
            second_is_done.set()
        return i, second_is_done.wait(10)

    assert list(threads.in_order(task, [0, 1])) == [(0, True), (1, True)]


def test_threads_treat_overflow_as_the_caller_does():
    with np.errstate(over="raise"), pytest.raises(FloatingPointError):
        list(threads.in_order(np.exp, [1.0, 1000.0]))


@pytest.mark.parametrize("name", LIMITS)
@pytest.mark.parametrize(("text", "count"), [("1", 1), ("2,1", 2), ("64", 3), ("", 3), ("0", 3)])
def test_limits_in_the_environment_hold(monkeypatch, name, text, count):
    monkeypatch.setenv(name, text)
    assert threads.allowed() == count


def test_a_worker_starts_no_threads_of_its_own():
    with ThreadPoolExecutor(1) as pool:
        assert (threads.allowed(), pool.submit(threads.allowed).result()) == (3, 1)
