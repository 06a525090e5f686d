"""An engineer's report from the command line is that of Python."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support import ROOT

import survmix
from survmix.inference.prediction.quantities import KINDS

FANS, MOTORS = (str(ROOT / f"datasets/{name}.csv") for name in ("genfan", "imotor"))
LIFE, STRESS = "Surv(hours, status) ~ 1", "Surv(time, status) ~ arrhenius(temp)"
fans, motors = survmix.datasets.load_genfan(), survmix.datasets.load_imotor()


def limits(lines):
    """Return the ends of some lines of JSON, where an open upper end is null."""
    return np.nan_to_num(pd.DataFrame(lines)[["ci_lower", "ci_upper"]].astype(float), nan=np.inf)


def csv(text):
    return pd.read_csv(io.StringIO(text))


@pytest.mark.parametrize(("method", "side"), [("wald", "lower"), ("profile", "two-sided")])
def test_every_table_has_the_bounds_asked_for(run, method, side):
    asked = ["--q", "0.1", "--times", "8000", "--forecast", "1000", "--json"]
    found = json.loads(
        run("fit", FANS, LIFE, "--level=90", "--method", method, "--side", side, *asked)
    )
    fit, bounds = survmix.fit(LIFE, fans), {"alpha": 0.1, "method": method, "side": side}
    b10 = fit.get_prediction(kind="quantile", q=0.1).conf_int(**bounds)
    survival = fit.get_prediction(kind="survival", times=8000).conf_int(**bounds)
    assert_allclose(limits(found["predictions"]), np.vstack([b10, survival]))
    assert_allclose(limits(found["lives"][2:3]), b10)
    assert_allclose(limits(found["intervals"]), ends := fit.conf_int(**bounds).to_numpy())
    assert_allclose(limits(found["natural_params"])[1], np.exp(ends[0]), 1e-5)
    assert found["forecast"] == fit.forecast(1000, None, 0.1, side).reset_index().to_dict("records")
    assert (found["level"], found["side"], found["method"]) == (0.9, side, method)


def test_an_accelerated_test(run, tmp_path):
    fit, tested = survmix.fit(STRESS, motors, "lognormal"), {"temp": [150, 170, 190, 220]}
    flags = ["--family", "lognormal", "--use", "temp=130", "--save", "m.json", "--by", "temp"]
    plots = ["--life-stress-plot", "a.svg", "--probability-plot", "b.png"]
    found = json.loads(run("fit", MOTORS, STRESS, *flags, *plots, "--json"))
    factors = fit.acceleration_factor(tested, {"temp": 130})
    assert_allclose(limits(found["acceleration"]), factors.conf_int())
    assert_allclose(found["lives"][3]["estimate"], fit.predict({"temp": 130}))
    assert "Arrhenius" in (tmp_path / "a.svg").read_text()
    assert (tmp_path / "b.png").read_bytes().startswith(b"\x89PNG")
    table = csv(run("predict", "m.json", "--at", "TEMP=150,170,190,220", "--use", "temp=130"))
    assert_allclose(table["acceleration_factor"], factors.predicted)
    assert "FILE, or --at temp=VALUE" in run("predict", "m.json", status=1)
    assert "`survmix fit`" in run("predict", "m.json", MOTORS, "--profile", status=1)


def test_the_text_adds_to_the_summary_only_what_is_asked(run):
    summary = f"{survmix.fit(LIFE, fans).summary()}\n"
    assert run("fit", FANS, LIFE) == summary
    added = run("fit", FANS, LIFE, "--side", "lower").removeprefix(summary)
    assert "Mean life and B lives, with 95% Wald lower bounds" in added


def test_every_kind_is_predicted_without_a_file(run):
    run("fit", FANS, LIFE, "--save", "m.json")
    fit = survmix.fit(LIFE, fans)
    for kind, record in KINDS.items():
        points = {"time": {"times": 5000}, "q": {"q": 0.1}, None: {}}[record.points]
        flags = [f"--{name}={value}" for name, value in points.items()]
        table = csv(run("predict", "m.json", "--kind", kind, *flags, "--alpha", "0.2"))
        expected = fit.get_prediction(kind=kind, **points).summary_frame(0.2)
        assert_allclose(table.iloc[:, -4:], expected.iloc[:, -4:], err_msg=kind)


def test_a_fleet_is_read_as_the_data_were(run):
    fans.assign(count=2).to_csv("fans.csv", index=False)
    fleet = pd.DataFrame({"hours": [0, 4000, 900], "status": [0, 0, 1], "count": [50, 20, 5]})
    fleet.rename(columns=str.title).to_csv("fleet.csv", index=False)
    fit = survmix.fit(LIFE, fans.assign(count=2), weights="count")
    flags = ["--weights", "count", "--forecast", "500", "--fleet", "fleet.csv", "--save", "m.json"]
    found = json.loads(run("fit", "fans.csv", LIFE, *flags, "--json"))
    assert_allclose(pd.DataFrame(found["forecast"]), fit.forecast(500, fleet).reset_index())
    table = csv(run("forecast", "m.json", "fleet.csv", "--horizons=500", "--age=0", "--units=9"))
    assert_allclose(table, fit.forecast(500, fleet, age=0, weights=9).reset_index())


@pytest.mark.parametrize(("lives", "failures"), [("hours", 0), (LIFE, 12)])
def test_weibayes_is_its_closed_form(run, lives, failures):
    flags = ["--shape", "1.5", "--level", "90", "--times", "1000"]
    found = json.loads(run("weibayes", FANS, lives, *flags, "--json"))
    scale = (2 * (fans["hours"] ** 1.5).sum() / stats.chi2.ppf(0.9, 2 * failures + 2)) ** (1 / 1.5)
    assert (found["events"], found["lives"][0]["name"]) == (failures, "scale")
    assert_allclose(found["lives"][0]["ci_lower"], scale)
    assert_allclose(found["predictions"][0]["survival"], np.exp(-((1000 / scale) ** 1.5)))
    assert f"Failures: {failures} " in run("weibayes", FANS, lives, *flags)
