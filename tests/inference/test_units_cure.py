"""What a summary says of a cured share, when follow-up is split into rows."""

import pandas as pd

import survmix


def test_the_share_of_failures_to_come_counts_each_unit_once():
    rows = survmix.datasets.load_mgus2_causes().head(300).assign(start=0.0, unit=range(300))
    old, half = rows[rows["age"] > 70], lambda x: x["futime"] / 2
    pieces = [rows.drop(old.index), old.assign(futime=half, death=0), old.assign(start=half)]
    formula = "Surv(start, futime, death) ~ age"
    whole, split = (
        survmix.fit(formula, x, "loglogistic", cure=True, id="unit").summary().notes
        for x in (rows, pd.concat(pieces))
    )
    assert whole == split and any("come after the last time seen" in x for x in whole)
