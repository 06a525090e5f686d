import html
import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from support import KIDNEY

import survmix
from survmix import datasets
from survmix.report import figures, findings

kidney = datasets.load_kidney()
WEIBULL = survmix.fit(KIDNEY, kidney)


def captions(fit):
    return [x.caption for x in figures.curves(fit.record, figures.groupings(fit.record))]


def test_the_page_opens_with_its_findings_and_has_words_for_headers(tmp_path):
    fit = survmix.fit("Surv(hours, status) ~ 1", datasets.load_genfan())
    fit.report(tmp_path / "fans.html")
    page = html.unescape((tmp_path / "fans.html").read_text(encoding="utf-8"))
    sections = ["Findings", "Curves", "Comparison", "Diagnostics", "Estimates"]
    assert re.findall("<h2>(.*?)<", page) == sections
    # survreg(Surv(hours, status) ~ 1, genfan) in survival 3.5-3: scale 26297, shape 1.0584.
    assert "10% have failed by 3,140 (" in page and "half have failed by 18,600 (" in page
    assert "The data end at 11,500" in page and "With only 12 failures" in page
    assert re.search("<figcaption>(.{16})", page)[1] == "Probability plot"
    headers = re.findall("<th [^>]*>(.*?)<", page)
    assert "AIC above best" in headers and not [x for x in headers if re.search(r"_|\||\[", x)]
    assert headers.count("weibull") == 1 and not plt.get_fignums()


def test_a_comparison_needs_aic(tmp_path):
    with pytest.raises(survmix.ParameterError, match="column of AIC"):
        WEIBULL.report(tmp_path / "out.html", pd.DataFrame({"x": [1]}))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("gaps", "weights", "words"),
    [
        ([0, 1, 20], [1, 1, 1], "a fits best. Its AIC is below that of b by 1.0, too little"),
        ([0, 2, 20], [1, 0, 1], "below that of c by 20.0, a decisive margin. It is the model of"),
        ([-30, -7, -3], [0, 1, 1], "b fits best"),
        ([-7, -3, 0], [1, 1, 1], "trails the best by 7.0, a clear margin"),
        ([0, np.nan, np.nan], [1, np.nan, np.nan], "No other model"),
    ],
)
def test_the_ranking_passes_over_models_without_weight(gaps, weights, words):
    table = pd.DataFrame({"AIC": np.add(gaps, WEIBULL.aic), "weight": weights}, index=list("abc"))
    assert words in findings.ranking(WEIBULL.record, table)


def test_effects_in_words():
    ratio, low, high = np.exp([WEIBULL.params["sex"], *WEIBULL.conf_int().loc["sex"]])
    assert list(findings.effects(WEIBULL.record)) == [
        f"Against sex = 1, sex = 2 multiplies the lifetime by {ratio:.2f} "
        f"(95% interval {low:.2f} to {high:.2f}).",
        "The data show no clear effect of age.",
    ]


def test_a_slope_that_is_only_part_of_an_effect_is_not_called_a_ratio():
    fit = survmix.fit("Surv(futime, death) ~ age * sex", datasets.load_mgus2())
    assert next(findings.effects(fit.record)).startswith("The coefficient of age is")


def test_a_cure_model_says_who_is_meant_and_what_never_happens():
    fit = survmix.fit("Surv(time, status) ~ node4", datasets.load_colon(), cure=True)
    assert "the lifetime, among those who can fail, by" in next(findings.effects(fit.record))
    fit = survmix.fit(
        "Surv(time, status) ~ 1", datasets.load_colon().query("node4 == 0"), cure=True
    )
    lives, never = findings.lifetimes(fit.record, {})
    assert lives.endswith("fewer than half ever fail.")
    assert f"never fails is {100 * fit.params['cure']:.1f} (" in never


def test_groups_and_stresses_are_drawn_apart():
    assert captions(WEIBULL)[0].startswith("Fitted survival by sex")
    motors = survmix.fit("Surv(time, status) ~ arrhenius(temp)", datasets.load_imotor())
    assert [x[:16] for x in captions(motors)[:2]] == ["Probability plot", "Life against tem"]
    assert "activation energy" in next(findings.effects(motors.record))


@pytest.mark.parametrize(
    ("value", "text"),
    [(1.00042, "1.00042"), (1.5, "1.50"), (135.2, "135"), (18649, "18,600"), (np.inf, "infinity")],
)
def test_rounding(value, text):
    assert findings.rounded(value) == text
