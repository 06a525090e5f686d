"""Many rows: interpolation, batches and chunks change no result, and size has a limit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survmix
from survmix import datasets
from survmix.results import requests

RNG = np.random.default_rng(0)
MANY = pd.DataFrame({"age": RNG.uniform(20, 100, 1500), "sex": RNG.choice(["F", "M"], 1500)})
OPTIONS = [
    {"family": "hmw"},
    {"family": "lognormal", "effects": "hazard", "ancillary": {"sigma": "~ sex"}},
]


@pytest.fixture(scope="module", params=OPTIONS)
def fit(request):
    data = datasets.load_mgus2()[::3]
    return survmix.fit("Surv(futime, death) ~ age + sex", data, **request.param)


@pytest.mark.parametrize(
    "asked", [{"kind": "rmst", "times": [0, 120]}, {"kind": "mean", "conditional_after": 60}]
)
def test_interpolated_rows_have_the_stated_accuracy(fit, asked):
    # So few rows are each integrated.
    few = fit.get_prediction(MANY[::50], **asked).summary_frame()
    many = fit.get_prediction(MANY, **asked).summary_frame().loc[MANY.index[::50]]
    assert_allclose(many["predicted"], few["predicted"], rtol=1e-9)
    assert_allclose(many, few, rtol=1e-6)


@pytest.mark.parametrize("kind", ["survival", "cdf", "rmst"])
def test_averages_have_the_stated_accuracy(fit, kind):
    record, times = fit.record, [1e-9, 10, 120, 600, 3000]
    working, axes = record.estimate.working, record.estimate.root.T
    each = requests.for_rows(record, MANY, kind, times)
    values = each(working)
    slopes = each.scale.slope(each.linked(working)) * each.slopes(working, axes)[1]
    table = fit.standardize(kind, times, data=MANY).summary_frame()
    assert_allclose(table["predicted"], values.mean(axis=1), rtol=1e-9)
    assert_allclose(table["se"], np.linalg.norm(slopes.mean(axis=2), axis=0), rtol=1e-6, atol=1e-18)


def test_a_batch_of_vectors_is_answered_as_each_alone(fit):
    record, rows = fit.record, MANY[:120].assign(age=MANY["age"].mask(MANY.index == 3))
    batch = record.estimate.working + 0.1 * record.estimate.root.T[:3]
    for query in (
        requests.for_rows(record, rows, "survival", np.linspace(0, 300, 400), given=MANY["age"]),
        requests.for_rows(record, rows, "rmst", [60, 120]),
        requests.for_contrast(record, rows, rows[:1], "mean", None, "difference"),
        requests.for_population(record, "rmst", [60], {"sex": ["F", "M"]}, "ratio", MANY),
        requests.for_population(record, "survival", [1, 10, 60, 200], None, None, MANY),
    ):
        assert_allclose(query(batch), [query(x) for x in batch], rtol=1e-9, atol=1e-9)


def test_each_cell_is_a_query_of_its_own(fit):
    working, rows = fit.record.estimate.working, MANY[:3].assign(age=[50, np.nan, 70])
    query = requests.for_rows(fit.record, rows, "rmst", [60, 120], given=[0, 10, 20])
    cells = dict(query.cells())
    assert list(cells) == [(0, 0), (1, 0), (0, 2), (1, 2)]
    for place, cell in cells.items():
        assert_allclose(cell(working).item(), query(working)[place])
        own, whole = (x.slopes(working, np.eye(len(working)))[1] for x in (cell, query))
        assert_allclose(own[:, 0, 0], whole[:, *place], atol=1e-8)


def test_too_large_a_table_is_refused(fit):
    with pytest.raises(survmix.DataError, match=r"1,500 rows at 200,000 points.*250,000,000"):
        fit.predict(MANY, "survival", np.arange(200_000))
    with pytest.raises(survmix.DataError, match="4 numbers for each"):
        fit.get_prediction(MANY, "survival", np.arange(50_000))
