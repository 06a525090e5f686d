import copy
import json
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import DATA, KIDNEY

import survmix
from survmix import datasets
from survmix.families import Baseline, make_family

kidney = datasets.load_kidney()
RICH = (
    "Surv(time, status) ~ bs(age, df=4) + center(frail):C(sex) + C(disease, Sum) + "
    "offset(log(age) / 9)"
)


def same(fit, other):
    for kind, times in (("median", None), ("survival", [9, 90])):
        tables = (x.get_prediction(kidney, kind, times).summary_frame() for x in (fit, other))
        assert next(tables).equals(next(tables))
    assert str(fit.summary()) == str(other.summary()) and fit.optima.equals(other.optima)


@pytest.mark.parametrize(
    ("kind", "formula", "options"),
    [
        (survmix.LHMW, RICH, {}),
        (survmix.MOAPR, KIDNEY + " + cluster(id)", {}),
        (
            survmix.HMW,
            "Surv(time, status) ~ cr(age, df=3, constraints='center')",
            {"ancillary": {"sigma": "~ scale(age)"}},
        ),
        (survmix.AFT, "Surv(time, status) ~ np.sqrt(age) + I(age > 40) + strata(sex)", {}),
    ],
)
def test_round_trips(kind, formula, options, tmp_path):
    fit = kind.from_formula(formula, kidney, **options).fit()
    fit.save(tmp_path / "model.json")
    same(fit, survmix.load(tmp_path / "model.json"))
    for other in (pickle.loads(pickle.dumps(fit)), copy.deepcopy(fit)):
        same(fit, other)
        assert other.resid_deviance.equals(fit.resid_deviance) and other.model.fit().llf == fit.llf


def test_remove_data_keeps_what_a_saved_model_has():
    fit, light = survmix.fit(KIDNEY, kidney), survmix.fit(KIDNEY, kidney)
    light.remove_data()
    same(fit, light)
    assert len(pickle.dumps(light)) < len(pickle.dumps(fit)) - 76 * 8 * 4


def test_a_new_process_predicts_identically(tmp_path):
    fit = survmix.fit(RICH, kidney, "hmw")
    fit.save(tmp_path / "model.json")
    code = (
        "import survmix; "
        "print(survmix.load('model.json').predict(survmix.datasets.load_kidney()).tolist())"
    )
    printed = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, check=True
    ).stdout
    assert json.loads(printed) == fit.predict(kidney).tolist()


def test_the_file_holds_no_rows(tmp_path):
    sizes = []
    for rows in (200, 1384):
        survmix.fit("Surv(futime, death) ~ age + cluster(id)", datasets.load_mgus2()[:rows]).save(
            tmp_path / "m"
        )
        sizes.append((tmp_path / "m").stat().st_size)
    assert abs(sizes[1] - sizes[0]) < 60
    with pytest.raises(survmix.DataError, match="training rows"):
        survmix.load(tmp_path / "m").residuals()


def test_format_version_1_opens():
    loaded, fit = survmix.load(DATA / "model-v1.json"), survmix.fit(RICH, kidney, "hmw")
    assert (loaded.limit, loaded.nobs, list(loaded.params.index)) == (
        fit.limit,
        76,
        list(fit.params.index),
    )
    assert_allclose(*(x.get_prediction(kidney).summary_frame() for x in (loaded, fit)), rtol=1e-5)
    assert survmix.compare(loaded, fit)["delta_AIC"].max() < 1e-6 and "Concordance" in str(
        loaded.summary()
    )


def test_version_2_keeps_opening():
    # The figures are those of the fits that wrote the files.
    fit = survmix.load(DATA / "model-v2.json")
    new = {"age": [30, 60], "frail": [0.5, 2], "sex": [1, 2]}
    found = fit.get_prediction(new, "survival", [50]).summary_frame()
    assert_allclose(
        found[["predicted", "se"]],
        [[0.305593582, 0.1060082714], [0.3776527251, 0.1177286708]],
        rtol=1e-6,
    )
    assert (fit.limit, round(fit.llf, 4)) == ("spline", -324.0018) and "odds ratio" in str(
        fit.summary()
    )

    causes, new = survmix.load(DATA / "causes-v2.json"), {"age": [60, 80], "sex": ["F", "M"]}
    found = causes.get_prediction(new, "incidence", [120], cause="pcm").summary_frame()
    assert_allclose(
        found[["predicted", "se"]],
        [[0.0805704916, 0.0116819487], [0.0509534684, 0.0084856351]],
        rtol=1e-6,
    )


def test_the_callers_functions_are_passed_in_again(tmp_path):
    double, knots = (lambda x: 2 * x), np.array([40.0])  # noqa: F841
    fit = survmix.fit("Surv(time, status) ~ double(sex) + bs(age, knots=knots)", kidney)
    same(fit, pickle.loads(pickle.dumps(fit)))
    fit.save(tmp_path / "m")
    with pytest.raises(survmix.DataError, match=r"functions=\{'double'"):
        survmix.load(tmp_path / "m")
    same(fit, survmix.load(tmp_path / "m", functions={"double": double}))


def test_families_of_ones_own(tmp_path):
    own = make_family("exponentiated", Baseline("mine", np.exp, lambda z: z))
    survmix.fit(KIDNEY, kidney, make_family("harmonic", "lognormal")).save(tmp_path / "built")
    assert survmix.load(tmp_path / "built").family == "harmonic-lognormal"
    fit = survmix.fit("Surv(time, status) ~ 1", kidney, own)
    fit.save(tmp_path / "own")
    with pytest.raises(survmix.DataError, match="own baseline 'mine'"):
        survmix.load(tmp_path / "own")
    same(fit, survmix.load(tmp_path / "own", family=own))


@pytest.mark.parametrize(
    "code",
    [
        "I(age + open('marker', 'w').close())",
        "I(age + open('marker', 'w'))",
        "I(age + __import__('os'))",
        "I(age + np.save('marker', 1))",
        "age.to_csv('marker')",
        "I(age + (lambda: 1)())",
        "I(age + [x for x in (1,)][0])",
        "I(age + I(np).load)",
    ],
)
def test_loading_runs_no_code(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    survmix.fit("Surv(time, status) ~ log(age)", kidney).save("m")
    (tmp_path / "m").write_text((tmp_path / "m").read_text().replace("log(age)", code))
    with pytest.raises(survmix.FormulaError, match="built-in transform"):
        survmix.load("m").predict(kidney)
    assert os.listdir() == ["m"]


def test_other_files_are_refused(tmp_path):
    good = (DATA / "model-v1.json").read_bytes()
    for content, message in [
        (pickle.dumps({}), "not a saved survmix model"),
        (good[:900], "cut short"),
        (good.replace(b'"version": 1', b'"version": 99'), "Upgrade"),
        (good.replace(b'"working"', b'"other"'), "damaged"),
    ]:
        (tmp_path / "m").write_bytes(content)
        with pytest.raises(survmix.DataError, match=message):
            survmix.load(tmp_path / "m")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError("No space left on device")

    (tmp_path / "m").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        survmix.fit(KIDNEY, kidney).save(tmp_path / "m")
    assert os.listdir(tmp_path) == ["m"] and (tmp_path / "m").read_text() == "old"
