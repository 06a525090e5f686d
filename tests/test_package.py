"""The shape of the package: its layers, its public names, and its manners."""

import ast
import configparser
import subprocess
import sys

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


def imports(path):
    """Yield the modules that a file imports, by statement or through `load`."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = [*package[: len(package) + 1 - node.level]] if node.level else []
            yield from (
                [*start, *filter(None, (node.module or "").split(".")), x.name] for x in node.names
            )
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "load":
            yield from (x.value.split(".") for x in node.args[:1] if isinstance(x, ast.Constant))


def test_imports_go_only_down():
    for path in SOURCES:
        part = path.relative_to(ROOT / "survmix").parts[0].removesuffix(".py")
        for name in imports(path):
            assert name[0] != "patsy" or part == "formula", path
            if name[0] == "survmix":
                assert DEPTH[(*name, "__init__")[1]] >= DEPTH[part], (path, name)


def test_every_subpackage_is_shipped():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    found = {".".join(path.parent.relative_to(ROOT).parts) for path in SOURCES}
    assert set(setup["options"]["packages"].split()) == found | {"survmix._csv"}


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    for module in (survmix, *(getattr(survmix, x) for x in survmix._MODULES)):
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
