"""The shape of the package: its layers, its public names, and its manners."""

import ast
import configparser
import re
import subprocess
import sys
from functools import cache
from graphlib import TopologicalSorter
from types import ModuleType

import pytest
from support import ROOT

import survmix

LAYERS = [
    {"__init__", "__main__", "cli", "report"},
    {"analyses"},
    {"models"},
    {"results"},
    {"plots"},
    {"inference", "aging"},
    {"nonparametric"},
    {"likelihood", "distributions"},
    {"families", "formula"},
    {"data", "tables", "datasets"},
    {"numerics"},
    {"errors", "files", "imports"},
]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts}
SOURCES = sorted((ROOT / "survmix").rglob("*.py"))
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in SOURCES
}
#: `Results.report` is a method, though the report fits models and so lies above them.
UPWARD = ("survmix.results.results", "survmix.report")


def nodes(module):
    return ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8")))


@cache
def imports(module):
    """Return the modules that a module imports, anywhere in its text."""
    package, found = MODULES[module].relative_to(ROOT).parts[:-1], set()
    for node in nodes(module):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else ()
            source = ".".join(filter(None, [*start, node.module]))
            inner = (f"{source}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else source for name in inner}
    return found


def own_imports():
    return {(a, b) for a in MODULES for b in imports(a) if b in MODULES}


def part(module):
    return (*module.split("."), "__init__")[1]


def test_imports_go_only_down():
    assert {(a, b) for a, b in own_imports() if DEPTH[part(b)] < DEPTH[part(a)]} == {UPWARD}


@pytest.mark.parametrize("unit", [str, part], ids=["modules", "parts"])
def test_imports_make_no_circle(unit):
    graph = TopologicalSorter()
    for a, b in own_imports() - {UPWARD}:
        if unit(a) != unit(b):
            graph.add(unit(a), unit(b))
    assert len(list(graph.static_order())) >= len(LAYERS)  # a circle raises, and is named


def test_only_the_formula_imports_patsy():
    users = {part(x) for x in MODULES if "patsy" in {name.split(".")[0] for name in imports(x)}}
    assert users <= {"formula"}


def test_the_package_loads_none_of_its_modules_by_string():
    for module in MODULES:
        for call in (x for x in nodes(module) if isinstance(x, ast.Call) and x.args):
            function = ast.unparse(call.func).rpartition(".")[2]
            if function in ("load", "import_module", "__import__"):
                is_own = re.match(r"f?['\"](survmix|\.|\{__)", ast.unparse(call.args[0]))
                assert not is_own, (module, ast.unparse(call))


def test_names_are_imported_on_first_use():
    code = "import sys, survmix; assert not {'numpy', 'survmix.models'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_every_subpackage_is_shipped():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    found = {".".join(path.parent.relative_to(ROOT).parts) for path in SOURCES}
    assert set(setup["options"]["packages"].split()) == found | {"survmix._csv"}


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    public = [getattr(survmix, name) for name in survmix.__all__]
    for module in (survmix, *(x for x in public if isinstance(x, ModuleType))):
        for name in module.__all__:
            assert getattr(module, name).__doc__ and (
                f"`{name}" in reference or f".{name}`" in reference
            ), name


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        *dict(glass=63, fatigue=101, leukemia=43, kidney=76, lung=228, mgus2=1384).items(),
        *dict(mgus2_causes=1384, colon=929, genfan=70, imotor=40).items(),
    ],
)
def test_data_sets(name, rows):
    assert len(getattr(survmix.datasets, f"load_{name}")()) == rows


def test_global_state_is_left_alone():
    code = """
import pickle, warnings, numpy as np
def state():
    return list(warnings.filters), pickle.dumps(np.random.get_state()), np.geterr()
before = state()
import survmix, sys
fit = survmix.fit("Surv(time, status) ~ bs(age, df=3)", survmix.datasets.load_kidney())
assert not {"lifelines", "matplotlib", "emcee", "statsmodels.api"} & set(sys.modules)
fit.summary(), fit.bootstrap(5), fit.simulate(), fit.residuals("quantile"), fit.goodness_of_fit(5)
fit.plot(), fit.plot_residuals("martingale"), fit.model.fit_bayes().to_arviz()
survmix.kernel_hazard(survmix.distributions.weibull(2, 1).rvs(50))
assert state() == before, [x for x in warnings.filters if x not in before[0]]
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
