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
from survmix.cli.flags import COMMANDS
from survmix.errors import collecting_warnings

FILE = str(ROOT / "datasets/kidney.csv")
kidney = survmix.datasets.load_kidney()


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


@pytest.mark.parametrize("form", ["%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "workbook"])
def test_dates_need_no_flag_from_the_fit_to_the_prediction(run, form):
    start = pd.Timestamp("2020-01-01") + pd.to_timedelta(kidney["age"], "D")
    dated = kidney.assign(start=start, end=start + pd.to_timedelta(kidney["time"], "D"))
    if form == "workbook":
        dated.to_excel(name := "dates.xlsx", index=False)
    else:
        dated.to_csv(name := "dates.csv", index=False, date_format=form)
    formula = "Surv(pmin(end - start, 600), status) ~ I(start - as.Date('2020-01-01'))"
    run("fit", name, formula, "--save", "m.json")
    expected = survmix.fit("Surv(time, status) ~ age", kidney).predict()
    assert_allclose(pd.read_csv(io.StringIO(run("predict", "m.json", name)))["median"], expected)


def test_the_order_of_dates_is_saved_and_reaches_quoted_dates(run, tmp_path):
    (tmp_path / "a.csv").write_text(
        "t,day\n5,01/02/2020\n9,01/04/2020\n4,01/03/2020\n9,02/03/2020\n"
    )
    formula = "t ~ I(day - '01/02/2020')"
    assert "Pass --dayfirst for the first" in run("fit", "a.csv", formula, status=1)
    run("fit", "a.csv", formula, "--dayfirst", "--save", "m.json")
    expected = survmix.fit("t ~ x", {"t": [5, 9, 4, 9], "x": [0, 60, 29, 30]}).predict()
    assert_allclose(pd.read_csv(io.StringIO(run("predict", "m.json", "a.csv")))["median"], expected)


#: Flags, with the options of `survmix.fit` that they stand for.
OPTIONS = [
    (["--entry", "first"], {"entry": "first"}),
    (["--entry", "0.5"], {"entry": 0.5}),
    (["--rtrunc", "time + 900"], {"rtrunc": "time + 900"}),
    (["--background", "base rate"], {"background": "base rate"}),
    (["--id", "unit"], {"id": "unit"}),
    (["--effects", "odds"], {"effects": "odds"}),
    (["--family", "spline", "--knots", "1"], {"family": "spline", "knots": 1}),
    (["--family", "spline", "--knots", "30,"], {"family": "spline", "knots": [30]}),
    (["--cure"], {"cure": True}),
    (["--cure", "sex", "--cure-type", "nonmixture"], {"cure": "~ sex", "cure_type": "nonmixture"}),
    (["--ancillary", "sigma ~ sex"], {"ancillary": {"sigma": "~ sex"}}),
    (["--fixed", "shape=2", "--fixed", "age=-1e-2"], {"fixed": {"shape": 2, "age": -0.01}}),
    (["--robust"], {"robust": True}),
]


@pytest.mark.parametrize("place", range(len(OPTIONS)), ids=lambda i: " ".join(OPTIONS[i][0]))
def test_each_flag_alone_and_with_another_equals_python(capsys, tmp_path, place):
    data = kidney.assign(first=kidney["time"] / 9, unit=kidney.index, **{"base rate": 1e-4})
    data.loc[data["time"] > 200, "status"] = 0
    data.rename(columns=str.upper).to_csv(path := tmp_path / "rows.csv", index=False)
    formula, (flags, options) = "Surv(time, status) ~ age", OPTIONS[place]
    for more, others in (([], {}), OPTIONS[(place + 5) % len(OPTIONS)]):
        status = main(["fit", str(path), formula, *flags, *more, "--level", "90"])
        with collecting_warnings():
            try:
                expected = f"{survmix.fit(formula, data, **options | others).summary(0.1)}\n"
            except survmix.SurvmixError:
                assert more
                expected = ""
        assert (capsys.readouterr().out, status) == (expected, int(not expected))


def test_compare_gives_its_options_to_every_family(run):
    table = survmix.compare_families(KIDNEY, kidney, ["weibull", "lognormal"], entry=1, cure=True)
    flags = ["--families", "weibull,lognormal", "--entry", "1", "--cure", "--jobs", "1"]
    assert run("compare", FILE, KIDNEY, *flags) == f"{table}\n"


def test_a_column_to_plot_by_matches_in_any_case(run, tmp_path):
    kidney.rename(columns=str.upper).to_csv("rows.csv", index=False)
    run("fit", "rows.csv", KIDNEY, "--survival-plot", "out.svg", "--by", "SEX")
    assert "sex = 2" in (tmp_path / "out.svg").read_text()


def test_groups(run):
    formula, flags = "Surv(time, status) ~ age", ["--by", "sex", "--q", "0.1", "--at", "AGE=40"]
    table = survmix.fit_groups(formula, kidney, "sex", q=0.1, at={"age": 40})
    assert run("groups", FILE, formula, *flags) == f"{table}\n"
    assert run("groups", FILE, formula, *flags, "-o", "out.csv") == ""
    assert_allclose(pd.read_csv("out.csv", index_col="sex")["q0.1"], table["q0.1"])
    assert [x["sex"] for x in json.loads(run("groups", FILE, formula, *flags, "--json"))] == [1, 2]


def test_predict_takes_conditions_frailties_and_paths(run):
    formula = "Surv(time, status) ~ age + frailty(id)"
    run("fit", FILE, formula, "--save", "m.json")
    fit = survmix.fit(formula, kidney)
    text = run("predict", "m.json", "--conditional-after", "time", "--frailty", "2", FILE)
    expected = fit.predict(kidney, conditional_after=kidney["time"], frailty=2)
    assert_allclose(pd.read_csv(io.StringIO(text))["median"], expected)

    path = pd.DataFrame({"who": list("aab"), "from": [0, 50, 0], "age": [20, 70, 40]})
    path.to_csv("path.csv", index=False)
    text = run("predict", "m.json", "path.csv", "--path", "from", "--id", "who", "--times", "90")
    table, expected = (
        pd.read_csv(io.StringIO(text)),
        fit.predict(path, "survival", 90, path="from", id="who"),
    )
    assert table["who"].tolist() == ["a", "b"]
    assert_allclose(table["survival"], expected.iloc[0])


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
        (("fit", "a.png", KIDNEY, "--probability-plot", "a.png"), "overwrite"),
        (("fit", FILE, KIDNEY, "--knots", "2"), "--knots belongs to --family spline"),
        (("fit", FILE, KIDNEY, "--cure-type", "mixture"), "Add --cure."),
        (("fit", FILE, KIDNEY, "--q", "0.1"), "Add --at age=VALUE,sex=VALUE"),
        (("fit", FILE, KIDNEY, "--at", "age=1"), "Add sex=VALUE"),
        (("fit", FILE, KIDNEY, "--at", "age=1,sx=1"), "Did you mean 'sex'"),
        (("fit", FILE, KIDNEY, "--fleet", FILE), "--fleet goes with --forecast"),
        (("fit", FILE, KIDNEY, "--life-stress-plot", "a.png"), "needs --stress"),
        (("fit", FILE, "Surv(time, status == 7) ~ 1"), "`survmix weibayes`"),
        (("fit", FILE, "time ~ ns(age, knots=500)"), "ns(age, knots=500)"),
        (("weibayes", FILE, KIDNEY), "without covariates"),
        (("predict", FILE, "new.csv"), "not a saved survmix model"),
    ],
)
def test_an_error_is_one_line(run, args, message):
    (line,) = run(*args, status=1).splitlines()
    assert line.startswith("survmix: error: ") and message in line


@pytest.mark.parametrize("command", COMMANDS)
def test_the_manual_has_every_flag_of_the_help(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    flags = set(re.findall(r"--[a-z][a-z-]*[a-z]\b(?!-)|--q", capsys.readouterr().out))
    manual = "".join((ROOT / "docs" / page).read_text() for page in ("cli.md", "files.md"))
    assert {flag for flag in flags if flag not in manual} == set()


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "survmix", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert "predict" in done.stdout and "numpy" not in done.stderr
