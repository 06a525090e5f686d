import pickle

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import survmix
from survmix.results.printed import Heading, Layout, PrintedTable

PLAIN = pd.DataFrame(
    {
        "delta_AIC": [0.0, 2.345, np.nan],
        "hidden": 1,
        "mean_life": [1.5, 2e9, None],
        "limit": "",
        "note": ["", "<b>odd</b>", "<b>odd</b>"],
    },
    index=["a", "<i>", "c"],
)
LAYOUT = Layout(
    {"delta_AIC": Heading("AIC above best", ".2f"), "hidden": None},
    title="Fits",
    notes=["Lower is better."],
    remarks=["note"],
)
TEXT = """Fits

     AIC above best  mean life
a              0.00     1.5000
<i>            2.35      2e+09
c

<i>, c: <b>odd</b>
Lower is better."""


def test_the_printed_form():
    table = PrintedTable.of(PLAIN, LAYOUT)
    assert repr(table) == str(table) == str(pickle.loads(pickle.dumps(table))) == TEXT
    page = table._repr_html_()
    assert "AIC above best" in page and "&lt;i&gt;, c: &lt;b&gt;odd" in page
    assert not any(x in page for x in ("<i>", "<b>", "hidden", "limit"))


def test_it_is_a_data_frame_and_its_slices_are_plain():
    table = PrintedTable.of(PLAIN.copy(), LAYOUT)
    pd.testing.assert_frame_equal(table, PLAIN)
    assert table.to_csv() == PLAIN.to_csv() and table.to_string() == PLAIN.to_string()
    for part in (table[:2], table[["hidden"]], table.T, table.round(1), pd.concat([table] * 2)):
        assert type(part) is pd.DataFrame and "hidden" in repr(part)
    table["own_column"] = 7
    assert "own column" in repr(table)


def test_columns_can_label_the_rows():
    frame = pd.DataFrame({"n": range(1000, 1300), "bias": 0.5})
    lines = str(PrintedTable.of(frame, Layout(labels=["n"]))).splitlines()
    assert lines[:2] == ["n       bias", "1000  0.5000"] and "200 of 300" in lines[-1]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 30), st.integers(1, 4), st.integers(1, 150), st.integers(1, 150))
def test_any_table_fits_and_keeps_every_figure(columns, levels, label, heading):
    values = 1000 + np.arange(2 * columns).reshape(2, columns)
    index = pd.MultiIndex.from_arrays([["x" * label, "y z"]] * levels)
    frame = pd.DataFrame(values, index, ["h" * heading + "_i" * i for i in range(columns)])
    text = str(PrintedTable.of(frame, Layout(title="t " * 80, notes=["n" * 250])))
    assert max(map(len, text.splitlines())) <= 100
    assert all(text.count(str(x)) == 1 for x in values.ravel())


def test_comparisons_and_tests_print_in_words():
    data = {"t": [1, 2, 4, 5], "d": [1, 1, 0, 0], "x": [0, 1, 1, 0]}
    table = survmix.compare_families("Surv(t, d) ~ 1", data, ["weibull", "hmw"])
    assert "AIC above best" in str(table) and "\nhmw: failed: " in str(table)
    assert "delta" not in str(table) and "Becomes" not in str(table) and "delta_AIC" in table
    tests = survmix.anova(survmix.fit("Surv(t, d) ~ x", data, "exponential"))
    assert "p-value" in str(tests) and "x: chi-square" in str(tests) and "NaN" not in str(tests)
