"""The quick route through a regular file must end as the careful one does."""

import warnings
from contextlib import ExitStack
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from survmix import DataError, read_table
from survmix.tables import decimals, delimited
from survmix.tables.columns import Converter
from survmix.tables.regular import split_regular

NUMBERS = ["1", "0", "-0", "007", "12", "250", "-3.5", ".5", "0.125", "1.250", "", "NA", "1e3"]
ODD = [
    *("5.", "+4", "-", ".", "1.2.3", "1.250.000", "2,5", '"2,5"', '"1,250"', '"7"', '""', '"'),
    *("9007199254740993", "0.30000000000000004", "1" * 30, "inf", "true", "12%", " 3", "3 ", "é"),
    *("Total", "a", "A", "b", '"a""b"', 'a"b', '"a\nb"', "\xa0", "x" * 70, "long label", "days"),
]


def outcome(path, careful, **options):
    with ExitStack() as stack:
        caught = stack.enter_context(warnings.catch_warnings(record=True))
        warnings.simplefilter("always")
        if careful:
            stack.enter_context(mock.patch.object(delimited, "split_regular", return_value=None))
            stack.enter_context(mock.patch.object(Converter, "_labels", return_value=None))
        try:
            frame = read_table(path, **options)
            found = repr([frame.dtypes.tolist(), frame.to_dict("list")])
        except DataError as error:
            found = str(error)
    return found, [str(warning.message) for warning in caught]


@st.composite
def files(draw):
    width, count = draw(st.integers(1, 3)), draw(st.integers(1, 8))
    cells = st.sampled_from(NUMBERS * 5 + ODD)
    pools = [draw(st.lists(cells, min_size=1, max_size=4)) for _ in range(width)]
    rows = [[draw(st.sampled_from(pool)) for pool in pools] for _ in range(count)]
    header = ["a", "b", "c"][:width]
    last = draw(st.sampled_from([[], [], [header], [[str(count)] * width], [[]]]))
    return "\n".join(map(draw(st.sampled_from(",;\t")).join, [header, *rows, *last]))


@settings(max_examples=400, derandomize=True, deadline=None)
@given(files(), st.sampled_from([{}, {}, {"header_row": 2}, {"na_values": 12}, {"decimal": ","}]))
def test_both_routes_agree(tmp_path_factory, text, options):
    path = tmp_path_factory.getbasetemp() / "routes.csv"
    path.write_bytes(text.encode())
    assert outcome(path, False, **options) == outcome(path, True, **options)


@pytest.mark.parametrize("odd", ["P1", "NA", "P1 ", "12", "Grand total", "id"])
def test_both_routes_agree_on_many_labels(tmp_path, odd):
    text = "id,t\n" + "".join(f"{odd if i == 9 else f'Patient{i}'},{i}\n" for i in range(250))
    (path := tmp_path / "labels.csv").write_text(text)
    assert split_regular(text, ",") is not None
    assert outcome(path, False) == outcome(path, True)


@pytest.mark.parametrize("wide", {False, decimals._HAS_WIDE_FLOATS})
def test_each_number_is_the_nearest_float(tmp_path, monkeypatch, wide):
    monkeypatch.setattr(decimals, "_HAS_WIDE_FLOATS", wide)
    rng = np.random.default_rng(0)
    values = (rng.normal(size=20_000) * 10.0 ** rng.integers(-6, 18, 20_000)).tolist()
    cells = [*map(repr, values), *(f"{x:.17f}" for x in values), "9007199254740993.0"]
    (path := tmp_path / "floats.csv").write_text("x\n" + "\n".join(cells))
    assert read_table(path)["x"].tolist() == list(map(float, cells))
