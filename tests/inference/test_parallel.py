"""Where tasks run, and that it makes no difference."""

import os
import time

import joblib
import pytest
from support import KIDNEY

import survmix
from survmix.inference import parallel


def places(count, pause=0.0):
    def task(i):
        time.sleep(pause)
        return i, os.getpid()

    order, found = zip(*parallel.run(task, [(i,) for i in range(count)], 2, False, ""), strict=True)
    assert order == tuple(range(count))
    return found


def test_short_work_starts_no_process():
    assert set(places(6)) == {os.getpid()}


def test_long_work_moves_to_processes(monkeypatch):
    monkeypatch.setattr(parallel, "WORTH_PROCESSES", 0.0)
    found = places(40, 0.02)
    assert found[0] == os.getpid() != found[-1]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
def test_a_chosen_backend_gives_the_same_replicates(backend):
    fit = survmix.fit(KIDNEY, survmix.datasets.load_kidney())
    with joblib.parallel_config(backend=backend, n_jobs=2):
        found = fit.bootstrap(300, seed=0).params
    assert found.equals(fit.bootstrap(300, seed=0).params)


def test_an_error_in_a_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(parallel.run(divmod, [(1, 1), (1, 0), (1, 2)], 2, False, ""))


@pytest.mark.parametrize("n_jobs", [0, 1.5, "2"])
def test_a_bad_number_of_workers(n_jobs):
    with pytest.raises(survmix.ParameterError, match="n_jobs"):
        parallel.run(divmod, [(1, 1)], n_jobs, False, "")


def test_a_bar_appears_only_after_a_while(monkeypatch, capsys):
    tasks = [(7, 2), (7, 3), (7, 4)]
    assert list(parallel.run(divmod, tasks, None, True, "dividing")) == [(3, 1), (2, 1), (1, 3)]
    assert not capsys.readouterr().err
    monkeypatch.setattr(parallel, "_QUIET", -1.0)
    assert list(parallel.run(divmod, tasks, None, True, "dividing")) == [(3, 1), (2, 1), (1, 3)]
    assert "dividing" in capsys.readouterr().err
