import csv
import datetime
import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from survmix import DataError, ParameterError, SurvmixWarning, read_table

DATASETS = sorted((Path(__file__).parents[2] / "datasets").glob("*.csv"))
NAN = np.nan
WORD = "Лилия"
TEXT = "time,dose,site\n306,2.5,Zürich\n1010,-0.75,None\n455,,Zürich\n"
EUROPEAN = TEXT.replace(",", ";").replace(".", ",")
ROWS = [
    ["time", "dose", "site"],
    [306, 2.5, "Zürich"],
    [1010, -0.75, "None"],
    [455, None, "Zürich"],
]
CLEAN = pd.DataFrame(ROWS[1:], columns=ROWS[0])


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


def workbook(merge=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
        if merge:
            page.merge_cells(merge)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def edited(book, old, new):
    with (
        zipfile.ZipFile(io.BytesIO(book)) as source,
        zipfile.ZipFile(out := io.BytesIO(), "w") as z,
    ):
        for name in source.namelist():
            z.writestr(name, source.read(name).replace(b"<v />", b"<v></v>").replace(old, new))
    return out.getvalue()


def same(frame, **columns):
    assert_frame_equal(frame, pd.DataFrame(columns), check_exact=True)


@pytest.mark.parametrize("path", DATASETS, ids=lambda path: path.stem)
def test_data_sets_read_as_in_pandas_also_with_decimal_commas(path, read):
    expected = pd.read_csv(path)
    assert_frame_equal(read_table(path), expected, check_exact=True)
    assert_frame_equal(read(expected.to_csv(index=False, sep=";", decimal=",")), expected)


FORMS = {
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "utf-32": TEXT.encode("utf-32"),
    **{repr(end): TEXT.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n \n", ",\n")},
    **{repr(sep): TEXT.replace(",", sep) for sep in ("\t", ";", "|", " , ", ",,", "\xa0,")},
    "decimal commas": EUROPEAN,
    "sep line": "sep=;\n" + EUROPEAN,
    "points for thousands": EUROPEAN.replace("1010", "1.010"),
    "spaces for thousands": EUROPEAN.replace("1010", "1\u202f010"),
    "commas for thousands": TEXT.replace("1010", '"1,010"'),
    "apostrophes": TEXT.replace("1010", "1'010"),
    "space after quote": TEXT.replace("None", '"None" '),
    "minus": TEXT.replace("-", "\u2212"),
    "decomposed accent": TEXT.replace("ü", "u\u0308", 1),
    "titles": "Trial, second run\nPatients,3\n\n" + TEXT,
    "titles with commas": "Trial, second run\nBern, Basel\n" + EUROPEAN,
    "group names": "Outcome,Covariates,\n" + TEXT,
    "offset": "".join(f",{line}\n" for line in ["", *TEXT.splitlines()]),
    "bare separators": TEXT + ",,\n,,\n",
    "repeated header": TEXT.replace("455", "\ufefftime,dose,site\n455"),
    "missing": TEXT.replace(",,", ",N.A.,"),
    "xlsx": workbook(data=ROWS),
    "xlsx with titles": workbook(data=[["Trial"], [], *([None, *row] for row in ROWS)]),
    "xlsx with notes": workbook(about=[["Read me"], ["A trial"]], data=ROWS, blank=[]),
    "xlsx of text": workbook(data=[line.split(";") for line in EUROPEAN.splitlines()]),
}


@pytest.mark.parametrize("form", FORMS)
def test_saved_forms_give_the_clean_table(form, read):
    assert_frame_equal(read(FORMS[form]), CLEAN, check_exact=True)


@pytest.mark.parametrize(
    ("content", "line"),
    [
        (TEXT + "Total,1.75,\n", 5),
        (TEXT + ",,Total\n", 5),
        (TEXT + "\nSource: registry, 1991\n", 6),
        (TEXT + "Times are in days,,\n", 5),
        (TEXT.replace("455", "Subtotal,1.75,\n455"), 4),
        (TEXT.replace("306", "days,mg,\n306"), 2),
        (TEXT.replace("306", "-,-,\n306"), 2),
        (workbook(data=[*ROWS, ["Mean", "=AVERAGE(B2:B4)"]]), 5),
    ],
    ids=range(8),
)
def test_units_totals_and_notes_are_left_out_aloud(content, line, read):
    with pytest.warns(SurvmixWarning, match=f"Left out .* line {line} "):
        assert_frame_equal(read(content), CLEAN)


@pytest.mark.parametrize("title", ["Trial\n\n", 'Trial\n""\n', "# Exported: today\n"])
def test_a_header_may_be_the_name_of_a_unit(title, read):
    same(read(title + "days\n7\n47\n"), days=[7, 47])
    same(read(title + "days,cycles\n7,1\n47,9\n"), days=[7, 47], cycles=[1, 9])


def test_a_total_is_told_from_a_level_called_total(read):
    with pytest.warns(SurvmixWarning, match="Left out"):
        same(read("unit,t\na,3\nb,4\nTotal,7\n"), unit=["a", "b"], t=[3, 4])
    assert read("resection,t\nTotal,3\nPartial,4\nTotal,7\n")["t"].tolist() == [3, 4, 7]
    with pytest.warns(SurvmixWarning, match="Kept as data: line 4"):
        assert read("resection,t\nPartial,3\nPartial,4\nTotal,9\n")["t"].tolist() == [3, 4, 9]


def test_subtotals_are_told_from_levels(read):
    with pytest.warns(SurvmixWarning, match="line 4 .* line 7"):
        frame = read("g,t\na,1\na,2\nSubtotal,3\nb,4\nb,5\nSubtotal,9\n")
    assert frame["t"].tolist() == [1, 2, 4, 5]
    assert len(read("g,t\nwedge,1\ntotal,2\nsubtotal,3\ntotal,4\nsubtotal,5\n")) == 5
    assert len(read("name,t\nTom,1\nAnn,2\nBo,3\nMax,2\n")) == 4
    assert len(read("g,t\nStandard of care,1\nNew,2\nStandard of care,\n")) == 3


def test_a_total_without_a_label(read):
    with pytest.warns(SurvmixWarning, match="Left out .* line 7"):
        assert len(read("t,d\n1,1\n2,0\n3,1\n4,1\n5,0\n15,3\n")) == 5
    with pytest.warns(SurvmixWarning, match="Kept as data: line 7"):
        assert len(read("t\n1\n2\n3\n4\n5\n15\n")) == 6


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("t\n0,55\n2\n1,5\n", [0.55, 2, 1.5]),
        ("Glass, 1987\n\nt\n0,55\n1,5\n", [0.55, 1.5]),
        ('# Exported: today\n""\nt\n0.55\n  \n""\n1.5\n', [0.55, NAN, 1.5]),
        ("t\n1,200,000\n1,500\n", [1200000, 1500]),
        ("t\n1 200\n12 500\n", [1200, 12500]),
        ('t,d\n"1,23,456.5",1\n7,0\n', [123456.5, 7]),
        ('t,d\n"1,010",1\n306,0\n', [1010, 306]),
        ("t,d\n1.234,1\n2.345,0\n", [1.234, 2.345]),
        ("t;x\n1,234;0,5\n2,345;1\n", [1.234, 2.345]),
        ("t,d\n5,1\n12,0\n", [5, 12]),
        ("t  d\n 5  1.5\n12  0\n", [5, 12]),
        ("t,d\n1e3,1\nInf,0\n-,1\nNone,0\n", [1000, np.inf, NAN, NAN]),
        ("t,d\n9007199254740993,1\n1,0\n", [9007199254740993, 1]),
        ("t,d\nTRUE,1\nfalse,0\n", [True, False]),
        ("t,d\nTRUE,1\nNA,0\nFALSE,1\n", [1, NAN, 0]),
        ("t,d\n+,1\n-,0\nNone,1\nNA,0\nNa,1\n", ["+", "-", "None", NAN, "Na"]),
        ("t,d\n1,1\n2,0\n3a,1\nunknown,0\n", ["1", "2", "3a", "unknown"]),
        ("t;d\nabout 3;1\n2,5;0\n1,5;1\n", ["about 3", "2.5", "1.5"]),
        ("t\n5\n7\n>100\n", ["5", "7", ">100"]),
        ("t\n5\n7\nbroken\n", ["5", "7", "broken"]),
        ("t,d\n1_000,1\n10²,0\n3,1\n4,1\n", ["1_000", "10²", "3", "4"]),
        ('t,d\n"a, b\nc",1\n"x;y",0\n', ["a, b\nc", "x;y"]),
        ("t,u\nM,a\nF,b\n", ["M", "F"]),
    ],
)
def test_values(content, values, read):
    same(read(content)[["t"]], t=values)


@pytest.mark.parametrize(
    ("content", "message", "options", "values"),
    [
        (
            "t;d\n980;1\n1.250;0\n",
            "line 3 has '1.250'.*--thousands",
            {"thousands": "."},
            [980, 1250],
        ),
        ("t;d\n980;1\n1.250;0\n", r"decimal='\.' \(--decimal", {"decimal": "."}, [980, 1.25]),
        ("t\n1,250\n2,500\n", "1.250 or 1250", {"decimal": ","}, [1.25, 2.5]),
        ("t;d\n1.250;1\n2,5;0\n", "line 2 has '1.250'", {"decimal": ","}, [1250, 2.5]),
        ('t,x\n"1,2",0.5\n3,1\n', "decimal points", {"decimal": "."}, ["1,2", "3"]),
        ("Glass\nt\n1.5\n", r"header_row=2 \(--header-row 2\)", {"header_row": 2}, [1.5]),
        ("t\nbad\n1.5\n", "header_row=1", {"header_row": 1}, ["bad", "1.5"]),
        ("t, GPa\n0,55\n1,5\n", "one number or two.*--sep", {"sep": ";"}, [0.55, 1.5]),
        ("t x\n1 200\n2 300\n", "--sep", {"sep": "space"}, [1, 2]),
        (
            f"t,d\n{WORD},1\n".encode("cp1251"),
            "line 2.*--encoding",
            {"encoding": "cp1251"},
            [WORD],
        ),
        ("t,d\n男,1\n".encode("gbk"), "--encoding", {"encoding": "gbk"}, ["男"]),
        (workbook(a=ROWS, b=[["t"], [4]]), "'a', 'b'.*--sheet", {"sheet": "B"}, [4]),
        (workbook(a=ROWS, b=[["t"], [4]]), "several sheets", {"sheet": "2"}, [4]),
    ],
    ids=range(13),
)
def test_an_ambiguity_names_the_option_that_settles_it(content, message, options, values, read):
    with pytest.raises(DataError, match=message):
        read(content)
    assert read(content, **options).iloc[:, 0].tolist() == values


def test_likely_readings_are_reported(read):
    with pytest.warns(SurvmixWarning, match="Windows-1252.*Zürich"):
        assert_frame_equal(read(TEXT.encode("cp1252")), CLEAN)
    with pytest.warns(SurvmixWarning, match="read with a decimal point"):
        same(read("t\n1.901\n2.132\n"), t=[1.901, 2.132])
    with pytest.warns(SurvmixWarning, match="'Aa' and 'AA'"):
        same(read("g,t\nAa,1\nAA,2\n"), g=["Aa", "AA"], t=[1, 2])
    with pytest.warns(SurvmixWarning, match="stays text"):
        assert read("t,d\n" + "".join(f"({k}),1\n" for k in range(20)))["t"][3] == "(3)"


def test_unused_columns_never_stop_a_read_but_give_evidence(read):
    content = "t;x;x;odd;city\n1.250;2,5;a; 1.234 ;Лилия\n980;1;b;1,234;NA\n".encode("cp1251")
    frame = read(content, columns=lambda name: name == "t")
    same(frame.iloc[:, :4], t=[1250, 980], x=["2,5", "1"], x_3=["a", "b"], odd=["1.234", "1,234"])
    same(read("Glass\nt\n1.5\n", columns=lambda name: name == "t"), t=[1.5])


def test_headers_and_missing_codes(read):
    frame = read(", Body\xa0 Mass ,g\n0,-99.0,x\n1,70,?\n", na_values=[-99, "?"])
    same(frame, **{"column_1": [0, 1], "Body Mass": [NAN, 70], "g": ["x", NAN]})
    assert list(read("2019,2020\n1,2\n", header_row=1)) == ["2019", "2020"]


def test_worksheet_cells(read):
    rows = [
        ["arm", "t", "span", "day"],
        ["A", 1.234, datetime.timedelta(hours=36), datetime.date(2020, 1, 2)],
        [None, "1.234", datetime.timedelta(days=2), datetime.date(2020, 1, 3)],
    ]
    frame = read(workbook(merge="A2:A3", data=rows), thousands=".")
    same(frame, arm=["A", "A"], t=[1.234, 1234], span=[1.5, 2], day=["2020-01-02", "2020-01-03"])


def test_cells_merged_down_and_across(read):
    rows = [["lower", "upper", "n"], [5, None, 1], [None, None, 2], [6, 7, 3]]
    same(read(workbook(merge="A2:B3", data=rows)), lower=[5, 5, 6], upper=[5, 5, 7], n=[1, 2, 3])
    titled = workbook(merge="A1:C2", data=[["Bearing test"], [], *ROWS])
    assert_frame_equal(read(titled), read(TEXT))


@pytest.mark.parametrize("shown", ["mm:ss", "mm:ss.0", "h:mm:ss", "[mm]:ss"])
def test_cells_shown_as_a_clock_are_days(read, shown):
    book = openpyxl.Workbook()
    book.active["A1"] = "t"
    for line, days in enumerate([0.0078125, 1.5], 2):
        book.active.cell(line, 1, days).number_format = shown
    book.save(saved := io.BytesIO())
    same(read(saved.getvalue()), t=[0.0078125, 1.5])


def test_dates_stay_text_unless_asked_for(read):
    text = "start,end,n\n01/02/2024,13/02/2024,1\n03/02/2024,-,2\n"
    assert read(text)["start"].tolist() == ["01/02/2024", "03/02/2024"]
    for options in (dict(dates=True), dict(dayfirst=True), dict(dates=["start", "end"])):
        frame = read(text, **options)
        np.testing.assert_array_equal((frame["end"] - frame["start"]).dt.days, [12, NAN])
    assert read(text, dates="start", dayfirst=False)["start"].dt.month.tolist() == [1, 3]
    with pytest.raises(DataError, match="--dayfirst"):
        read(text, dates="start")
    with pytest.raises(DataError, match="line 2; values '13/02/2024'"):
        read(text, dayfirst=False)


def test_formulas(read):
    book = workbook(data=[["t", "u"], [3, "=A2*2"], [4, 8]])
    for unsaved in (book, edited(book, b"<v></v>", b"<v>0</v>")):
        with pytest.raises(DataError, match="line 2 has a formula in column 'u'"):
            read(unsaved)
    assert read(book, columns=lambda name: name == "t")["t"].tolist() == [3, 4]
    same(read(edited(book, b"<v></v>", b"<v>6</v>")), t=[3, 4], u=[6, 8])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (" \n,,\n", "empty"),
        ("t,d\n", "no data rows"),
        ("5,1\n6,0\n", "no header"),
        ("t,t \n1,2\n", "'t' twice"),
        ("t,x,d\n1,2,1\n3,1\n4,5,0\n", "line 3 .* 2 cells"),
        ("t,x,d\n1,2,1\n4,5,0\n3,1", "line 4 .* 2 cells"),
        ("t,x,d\n1,2,1\n3,2,5,1\n4,5,0\n", "line 3 .* 4 cells"),
        ("t,x,d\n1,2,\n3,2,5,\n4,5,0\n", "line 3 .* 4 cells"),
        ("t,x,\n1,2,\n3,2,5,\n4,5,\n", "line 3 .* 4 cells"),
        ("t,d\n1,5,1\n2,5,0\n", "line 2 .* 3 cells"),
        ('t,g\n1,"a\n2,b\n', "line 2 .* quotation mark"),
        ('t,g\n1,"\n2,b\n3,"\n', "joins it to the rows up to line 4"),
        (TEXT.encode().replace("ü".encode(), b"\xfc", 1), "line 2.*--encoding"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r"old \.xls"),
        (b"PK\x03\x04 cut short", "damaged workbook"),
        (bytes(range(256)), "binary file"),
    ],
    ids=range(17),
)
def test_faulty_files(content, message, read):
    with pytest.raises(DataError, match=message):
        read(content)


def test_faulty_paths_and_options(tmp_path, read):
    with pytest.raises(DataError, match=r"absent\.csv: there is no such file"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(DataError, match="folder"):
        read_table(tmp_path)
    with pytest.raises(DataError, match="Did you mean 'data'"):
        read(workbook(data=ROWS), sheet="dta")
    with pytest.raises(DataError, match="past the end"):
        read(TEXT, header_row=9)
    for keyword, value in {"sep": ";;", "decimal": ";", "encoding": "x", "header_row": 0}.items():
        with pytest.raises(ParameterError, match=keyword):
            read(TEXT, **{keyword: value})


@given(
    rows=st.lists(
        st.tuples(
            st.integers(-(10**9), 10**9),
            st.integers(-(10**8), 10**8).map(lambda cents: cents / 100),
            st.sampled_from(["None", "Zürich", "a, b", "x;y", 'say "no"', "東京"]),
        ),
        min_size=1,
        max_size=5,
    ),
    sep=st.sampled_from(",;\t|"),
    marks=st.sampled_from([",.", ".,", " ,", "'."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from([[], [["A trial"], []]]),
)
def test_round_trip(tmp_path_factory, rows, sep, marks, encoding, end, title):
    spell = str.maketrans(",.", marks)
    body = [[f"{n:,}".translate(spell), f"{x:,.2f}".translate(spell), g] for n, x, g in rows]
    text = io.StringIO()
    csv.writer(text, delimiter=sep, lineterminator=end).writerows([*title, ["n", "x", "g"], *body])
    path = tmp_path_factory.getbasetemp() / "round_trip.csv"
    path.write_bytes(text.getvalue().encode(encoding))
    expected = pd.DataFrame(rows, columns=["n", "x", "g"])
    if sep + marks == ",.,":  # between commas, a lone 1.234 is open to doubt
        assert_frame_equal(read_table(path, decimal=","), expected, check_exact=True)
    else:
        assert_frame_equal(read_table(path), expected, check_exact=True)
