"""A saved model is checked whole when it is loaded."""

import json
import operator
import random
from functools import reduce

import numpy as np
import pytest
from support import DATA, INTERVALS, KIDNEY, mixed

import survmix
from survmix.results.saved_format import checked, parse

kidney = survmix.datasets.load_kidney()
V1 = DATA / "model-v1.json"
REMOVED = object()
VALUES = [REMOVED, None, True, -1, 0, 2.5, 10**400, "x", [], [1], {}, {"float": "nan"}]
VALUES += [{"float": "inf"}, {"array": [1.0]}, {"dict": [["age", 1.0]]}]


def places(value, path=()):
    """Yield the path of every block and field. The ends of a long list stand for all of it."""
    if isinstance(value, dict | list):
        keys = list(value) if isinstance(value, dict) else list(range(len(value)))
        for key in keys if isinstance(value, dict) or len(keys) < 8 else (0, -1):
            yield (*path, key)
            yield from places(value[key], (*path, key))


def edited(text, place, value, path):
    document = json.loads(text)
    block = reduce(operator.getitem, place[:-1], document)
    if value is REMOVED:
        del block[place[-1]]
    else:
        block[place[-1]] = value
    path.write_text(json.dumps(document))
    return path


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "model.json"
    formula = KIDNEY + " + disease + cluster(id)"
    survmix.fit(formula, kidney, "spline", knots=1, fixed={"age": 0.01}).save(path)
    return {1: V1.read_text(), 2: path.read_text()}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("version", [1, 2])
def test_an_edit_is_refused_at_once_or_does_no_harm(saved, version, tmp_path):
    text, refused = saved[version], 0
    everywhere = list(places(json.loads(text)))
    edits = [(place, REMOVED) for place in everywhere if len(place) <= 2]
    edits += random.Random(0).sample([(x, value) for x in everywhere for value in VALUES], 200)
    for place, value in edits:
        try:
            fit = survmix.load(edited(text, place, value, tmp_path / "m"))
        except survmix.SurvmixError:
            refused += 1
            continue
        try:
            fit.summary().as_latex(), fit.optima, fit.summary_frame(), fit.wald_test_terms()
            survmix.compare(fit), fit.predict(kidney[:3]), fit.save(tmp_path / "again")
        except survmix.DataError as error:
            # Version 1 has no checksum, and a renamed level makes a sound model of other data.
            assert version == 1 and "the model has not seen" in str(error), (place, value)
        except Exception as error:
            pytest.fail(f"{place} = {value}: {error!r}")
    assert refused > 0.7 * len(edits)


@pytest.mark.parametrize(
    ("version", "place", "value", "message"),
    [
        (1, ("facts", "exact"), REMOVED, "facts.exact is missing"),
        (1, ("facts", "exact"), 77, "more of one kind"),
        (1, ("concordance",), 1.5, "concordance is not a share"),
        (1, ("llf",), -300.0, "selected in optima"),
        (1, ("limit",), "weibull", "shapes are not those of the limit"),
        (1, ("working", "array", 1), {"float": "inf"}, "no estimate has"),
        (1, ("root", "array", 0, 0), {"float": "nan"}, "root is not finite"),
        (1, ("optima", 0, "dict", 6, 1), [1.0], "another model"),
        (2, ("fixed", "dict", 0, 1), 0.5, "does not have the fixed values"),
        (2, ("fixed", "dict", 0, 0), "theta", "cannot have"),
        (2, ("family", "options", "knots", 0), 99.0, "knots is not two or more rising"),
        (2, ("family", "options", "effects"), "time", "spline cannot have those effects"),
        (2, ("cov_type",), "HC3", "cov_type is not one of"),
        (2, ("version",), True, "version is not a whole number"),
    ],
)
def test_the_error_names_the_fault(saved, version, place, value, message, tmp_path):
    with pytest.raises(survmix.DataError, match=f"damaged .*{message}"):
        survmix.load(edited(saved[version], place, value, tmp_path / "m"))


@pytest.mark.filterwarnings("ignore::survmix.ConvergenceWarning")
@pytest.mark.parametrize("family", ["exponential", "hmw", "moapr", "burr", "gompertz", "spline"])
def test_sound_files_open(family, tmp_path):
    no_events = kidney.assign(status=kidney["status"].where(kidney["disease"] != "PKD", 0))
    rich = dict(weights="w / 3", entry="entry", rtrunc="limit", fixed={"x": 0.3}, robust=True)
    for fit in (
        survmix.fit(INTERVALS, mixed(40), family, **rich),
        survmix.fit("Surv(time, status) ~ I(disease == 'PKD')", no_events, family),
        survmix.fit(KIDNEY, kidney, family, cure=True),
    ):
        fit.save(tmp_path / "m")
        assert str(survmix.load(tmp_path / "m").summary()) == str(fit.summary())


def test_version_1_is_migrated_and_written_as_version_2(tmp_path):
    assert json.loads(V1.read_text())["version"] == 1
    assert checked(parse(V1), V1)["version"] == 2
    old = survmix.load(V1)
    old.save(tmp_path / "m")
    new = survmix.load(tmp_path / "m")
    assert json.loads((tmp_path / "m").read_text())["version"] == 2
    assert np.array_equal(*(x.get_prediction(kidney).summary_frame() for x in (old, new)))
    assert str(old.summary()) == str(new.summary())
