"""Every public name has a docstring with an example, and every example in the package runs."""

import doctest
import importlib
import inspect
import pkgutil
import re
from fnmatch import filter as matching

import numpy as np
import pandas as pd
import public
import pytest

import survmix

ENTRIES = [entry for entries in public.sections().values() for entry in entries]
OBJECTS = {entry.path: entry.value for entry in ENTRIES} | {
    f"{entry.path}.{name}": getattr(entry.value, name)
    for entry in ENTRIES
    for name in entry.members
}
MODULES = [
    module.name
    for module in pkgutil.walk_packages(survmix.__path__, "survmix.")
    if not module.name.endswith("__main__")
]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = importlib.import_module(name)
    given = {"survmix": survmix, "np": np, "pd": pd}
    tests = doctest.DocTestFinder().find(module, globs=given)
    if module is survmix.distributions:  # the finder passes over instances
        tests += [
            doctest.DocTestParser().get_doctest(law.__doc__, given, key, None, None)
            for key, law in vars(module).items()
            if isinstance(law, module.Distribution)
        ]
    runner, report = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS), []
    for test in tests:
        runner.run(test, out=report.append)
    assert not runner.failures, "".join(report)


def test_whatever_can_be_called_has_an_example():
    without = [k for k, v in OBJECTS.items() if callable(v) and ">>> " not in (v.__doc__ or "")]
    assert without == []


def test_the_reference_covers_the_list_of_names():
    """A name has an entry, is an argument or an attribute in one, or is borrowed."""
    known = {"help", "ValueError", "survmix", "np", "pd", *public.sections()}
    known |= {path.rpartition(".")[2] for path in OBJECTS}
    for value in OBJECTS.values():
        known |= {*public.borrowed(value)}
        for names in re.findall(r"^([\w, ]+) : ", inspect.getdoc(value), re.M):
            known |= {*names.split(", ")}
        if inspect.isroutine(value) or value in public.MODELS:
            known |= {*inspect.signature(value).parameters}
    assert [name for name in public.LISTED if not matching(known, name)] == []
