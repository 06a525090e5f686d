"""The commands that run the analyses give the library's results."""

import io
import json

import pandas as pd
from numpy.testing import assert_allclose
from support import KIDNEY, ROOT

import survmix
from survmix.cli import main


def test_compare_takes_a_named_list(capsys):
    assert (
        main(["compare", str(ROOT / "datasets/kidney.csv"), KIDNEY, "--families", "standard"]) == 0
    )
    table = survmix.compare_families(KIDNEY, survmix.datasets.load_kidney(), "standard")
    assert capsys.readouterr().out == f"{table}\n"


def test_causes_are_fitted_saved_and_predicted(run, tmp_path):
    data, formula = survmix.datasets.load_mgus2_causes().head(200), "Surv(etime, cause) ~ age"
    data["cause"] = data["cause"].map({"death": 1, "pcm": 2, "censored": 9})
    data.to_csv("rows.csv", index=False)
    causes = survmix.fit_competing(formula, data, {1: "lognormal", 2: "exponential"}, censored=9)
    flags = ["--family", "2=exponential", "--family", "lognormal", "--censored", "9"]
    assert run("causes", "rows.csv", formula, *flags, "--save", "m.json") == f"{causes.summary()}\n"
    found = json.loads(run("causes", "rows.csv", formula, *flags, "--json"))
    assert found["llf"] == causes.llf and found["causes"][1]["params"] == causes[2].params.to_dict()

    table = pd.read_csv(
        io.StringIO(run("predict", "m.json", "rows.csv", "--cause", "2", "--times", "60"))
    )
    assert_allclose(table["incidence"], causes.predict(data, "incidence", 60, cause=2).iloc[0])
    table = pd.read_csv(io.StringIO(run("predict", "m.json", "rows.csv", "--without", "2")))
    assert_allclose(table["median"], causes[1].predict(data))
    asked = ["--cause", "2", "--times", "60", "--at", "age=70", "--side", "upper", "--json"]
    drawn = ["--incidence-plot", "out.svg", "--by", "sex"]
    (line,) = json.loads(run("causes", "rows.csv", formula, *flags, *asked, *drawn))["predictions"]
    expected = causes.get_prediction({"age": 70}, "incidence", 60, cause=2).conf_int(side="upper")
    assert_allclose([line["ci_lower"], line["ci_upper"]], expected.iloc[0])
    assert "2, sex = " in (tmp_path / "out.svg").read_text()
    causes[1].save("one.json")
    assert "survmix causes" in run("predict", "one.json", "rows.csv", "--cause", "1", status=1)
