from argparse import ArgumentTypeError

import pytest

from survmix.cli import values


@pytest.mark.parametrize(
    ("read", "text", "expected"),
    [
        *((values.alpha_of_level, text, 0.1) for text in ("90", "90%", "0.9")),
        (values.knots, "3", 3),
        (values.knots, "3.0", [3.0]),
        (
            values.held,
            "C(g, Sum)[S.a]=-1e-2, I(x == 2)=3",
            {"C(g, Sum)[S.a]": -0.01, "I(x == 2)": 3},
        ),
        *((values.ancillary, f"k{x}a + b", {"k": "~ a + b"}) for x in ("=", " ~ ", "=~")),
        (values.conditions, "t=1,2.5,lot=01", [{"t": 1, "lot": "01"}, {"t": 2.5, "lot": "01"}]),
        (values.conditions, "`my x`=TRUE, e=e", [{"my x": True, "e": "e"}]),
        (values.number_or_column, "1e3", 1000.0),
        (values.number_or_column, "inf", "inf"),
    ],
)
def test_a_flag_is_read(read, text, expected):
    assert read(text) == expected


@pytest.mark.parametrize(
    ("read", "text"),
    [
        *((values.alpha_of_level, text) for text in ("0.05", "5", "100", "1", "nan", "x")),
        *((values.held, text) for text in ("shape", "shape=x", "a=1,b", "a=1.2.3", "")),
        *((values.conditions, text) for text in ("130", "t=", "t=1,t=2")),
        (values.ancillary, "~ sex"),
        (values.picture, "plot.txt"),
    ],
)
def test_a_doubtful_flag_is_refused(read, text):
    with pytest.raises(ArgumentTypeError):
        read(text)
