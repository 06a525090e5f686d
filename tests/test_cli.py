import io
import json
import re
import subprocess
import sys

import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import KIDNEY, ROOT

import survmix
from survmix.cli import main

FILE = str(ROOT / "datasets/kidney.csv")
kidney = survmix.datasets.load_kidney()


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*args, status=0):
        assert main(args) == status
        out, err = capsys.readouterr()
        return err if status else out

    return call


def test_fit_prints_the_librarys_result(run):
    fit = survmix.fit(KIDNEY, kidney, "hmw")
    assert run("fit", FILE, KIDNEY, "--family", "hmw") == f"{fit.summary()}\n"
    found = json.loads(
        run("fit", FILE, KIDNEY, "--family", "hmw", "--json"), parse_constant=pytest.fail
    )
    assert (found["llf"], found["limit"], found["params"]) == (
        fit.llf,
        "loglogistic",
        fit.params.to_dict(),
    )
    assert found["table"][-1]["se(coef)"] is None


def test_compare(run):
    found = json.loads(run("compare", FILE, KIDNEY, "--json"))
    assert [line["family"] for line in found] == list(
        survmix.compare_families(KIDNEY, kidney).index
    )
    assert (
        run("compare", FILE, KIDNEY, "--families", "weibull, hmw").splitlines()[1].startswith("hmw")
    )


def test_a_spreadsheets_file_gives_the_clean_result(run, tmp_path):
    text = kidney.rename(columns=lambda name: f" {name.upper()} ").to_csv(
        index=False, sep=";", decimal=","
    )
    (tmp_path / "messy.csv").write_bytes(f"Katheter\r\n\r\n{text}".encode("utf-16"))
    assert run("fit", "messy.csv", KIDNEY + " + frail") == run("fit", FILE, KIDNEY + " + frail")


TERMS = [
    *("age", "ph.ecog", "wt.loss.fillna(0)", "`meal cal`", "log(age)", "site", "site.notna()"),
    *("is.na(`meal cal`)", "I(age > 60):sex", "C(sex)", "Q('meal cal')", "I(site == 'a')"),
]


@settings(
    max_examples=20,
    phases=[Phase.generate],
    derandomize=True,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(
    st.sampled_from(["status", "status == 2", "mode.notna()", "mode %in% c('x')"]),
    st.lists(st.sampled_from(TERMS), min_size=1, max_size=2, unique=True),
    st.sampled_from([{}, {"weights": "sex"}, {"subset": "inst.notna() & age > 50"}]),
    st.sampled_from([str, str.upper]),
)
def test_the_command_line_equals_python(capsys, tmp_path, event, terms, options, case):
    lung = survmix.datasets.load_lung().rename(columns={"meal.cal": "meal cal"})
    lung["site"] = (lung.index % 3).map({0: "a", 1: "b"})
    lung["mode"] = lung["status"].map({2: "x"})
    lung.rename(columns=case).to_csv(path := tmp_path / "lung.csv", index=False)
    formula = f"Surv(time, {event}) ~ {' + '.join(terms)}"
    status = main(
        ["fit", str(path), formula, "--json", *(f"--{k}={v}" for k, v in options.items())]
    )
    out, err = capsys.readouterr()
    try:
        fit = survmix.fit(formula, lung, **options)
    except survmix.SurvmixError as error:
        assert status == 1 and str(error)[:20] in err
    else:
        found = json.loads(out)
        assert found["nobs"] == fit.nobs and list(found["params"]) == list(fit.params.index)
        assert_allclose([found["llf"], *found["params"].values()], [fit.llf, *fit.params], 1e-9)


@pytest.mark.parametrize(
    ("flag", "days"), [("--dayfirst", [1, 3, 8]), ("--monthfirst", [31, 90, 243])]
)
def test_a_flag_settles_the_order_of_dates(run, tmp_path, flag, days):
    rows = "".join(f"01/01/2021,0{k}/01/2021\n" for k in (2, 4, 9))
    (tmp_path / "dates.csv").write_text("start,end\n" + rows)
    found = json.loads(run("fit", "dates.csv", "Surv(end - start) ~ 1", "--json", flag))
    assert_allclose(found["llf"], survmix.fit("Surv(t) ~ 1", {"t": days}).llf)


def test_predict(run, tmp_path):
    run("fit", FILE, KIDNEY, "--save", "model.json")
    (tmp_path / "new.csv").write_text("=name,AGE,sex\n=1+1,40,1\nb,,2\n")
    table = pd.read_csv(io.StringIO(run("predict", "model.json", "new.csv")))
    assert table["'=name"].tolist() == ["'=1+1", "b"]
    assert_allclose(
        table["median"], survmix.fit(KIDNEY, kidney).predict({"age": [40, None], "sex": 1})
    )
    run("predict", "model.json", "new.csv", "--times", "30,90", "-o", "out.csv")
    table = pd.read_csv("out.csv")
    assert table["time"].tolist() == [30, 90, 30, 90] and table["survival"].notna().sum() == 2


def test_the_report_stands_alone_and_keeps_names_as_text(run, tmp_path):
    kidney.rename(columns={"age": "<script>$x^"}).to_csv("odd.csv", index=False)
    run("fit", "odd.csv", "Surv(time, status) ~ `<script>$x^` + disease", "--report", "out.html")
    page = (tmp_path / "out.html").read_text()
    assert "<script" not in page and "&lt;script&gt;" in page and "loglogistic" in page
    assert re.findall(r'(?:src|href)="(.{14})', page) == ["data:image/png"] * page.count("<figure>")


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (("fit", "absent.csv", KIDNEY), "absent.csv"),
        (("fit", FILE, "Surv(time, status) ~ agee"), "Did you mean 'age'"),
        (("fit", FILE, KIDNEY, "--family", "hwm"), "'hmw'"),
        (("fit", FILE, KIDNEY, "--save", "no/folder.json"), "folder does not exist"),
        (("fit", "a.csv", KIDNEY, "--save", "a.csv"), "overwrite"),
        (("predict", FILE, "new.csv"), "not a saved survmix model"),
    ],
)
def test_an_error_is_one_line(run, args, message):
    (line,) = run(*args, status=1).splitlines()
    assert line.startswith("survmix: error: ") and message in line


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "survmix", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "predict" in done.stdout and "numpy" not in done.stderr
