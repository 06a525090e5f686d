"""Recipes in saved files: old ones keep their meaning, and damaged ones are refused at once."""

import copy
import json
import pickle
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survmix
from survmix.formula.dataset import read_formula
from survmix.formula.recipe import Recipe

OLD = json.loads(Path(__file__).with_name("version1.json").read_text())
lung = survmix.datasets.load_lung()
lung["start"] = pd.Series(pd.Timestamp("2001-01-01"), lung.index).dt.as_unit("ns")
lung["end"] = lung["start"] + pd.to_timedelta(lung["age"], "D")
RICH = (
    "Surv(time, status) ~ ns(age, 2) * factor(sex, labels=c('m', 'f')) + poly(wt.loss, 2) + "
    "cut(meal.cal, 2) + I(ph.karno - mean(ph.karno)) + cr(pat.karno, df=3) + scale(inst, 1, 2) + "
    "offset(as.numeric(end - min(start)) / 99) + strata(sex)"
)


@pytest.mark.parametrize("case", OLD, ids=lambda case: case["model"]["recipe"]["formula"][21:40])
def test_version_1_keeps_its_predictions_through_another_save(case, tmp_path):
    (path := tmp_path / "model.json").write_text(json.dumps(case["model"]))
    expected, loaded = np.array(case["medians"].split(), dtype=float), survmix.load(path)
    loaded.save(path)
    for model in (loaded, survmix.load(path), pickle.loads(pickle.dumps(loaded))):
        assert_allclose(model.predict(lung[:20]), expected, rtol=1e-10)


def test_a_version_1_spline_predicts_the_rows_that_it_can():
    recipe = Recipe.from_json(OLD[-1]["model"]["recipe"], {})
    with pytest.warns(survmix.SurvmixWarning, match="outside the spline's range"):
        kept = recipe({"age": [60, 200, None], "wt.loss": 5, "sex": 1})[1]
    assert kept.tolist() == [True, False, False]


def test_only_what_was_learnt_is_saved_and_not_the_rows_behind_it(tmp_path):
    term = "I(age - age[sex == 1].mean() + pd.Series.median(age))"
    fit = survmix.fit(f"Surv(time, status) ~ {term}", lung)
    fit.save(path := tmp_path / "model.json")
    (factor,) = json.loads(path.read_text())["recipe"]["designs"]["location"]["factors"]
    assert len(json.dumps(factor["memory"])) < 200
    assert_allclose(survmix.load(path).predict(lung[5:6]), fit.predict()[5:6])


@pytest.mark.parametrize(
    "term",
    [
        "ifelse(age > 60, word, NA)",
        "I(word.astype(str) + word)",
        "I((end - start) / week)",
        "I(age %in% age[inst == 1])",
        "age.between(*age.quantile([0.2, 0.8]))",
    ],
)
def test_a_sound_term_is_loaded(term):
    week = pd.Timedelta(days=7)  # noqa: F841
    data = lung.assign(word=lung["ph.ecog"].map({0: "well", 1: "ill"}))
    found = read_formula(f"time ~ {term}", data)
    loaded = Recipe.from_json(json.loads(json.dumps(found.recipe.to_json())), {})
    assert_allclose(loaded(data)[0].matrices["location"], found.rows()[0].matrices["location"])


def places(value, path=()):
    items = value.items() if isinstance(value, dict) else enumerate(value)
    for key, item in items:
        yield (*path, key)
        if isinstance(item, dict | list):
            yield from places(item, (*path, key))


def edited(document, place, value):
    part = document = copy.deepcopy(document)
    for key in place[:-1]:
        part = part[key]
    if value is ...:
        del part[place[-1]]
    else:
        part[place[-1]] = value
    return document


@pytest.mark.filterwarnings("ignore::survmix.SurvmixWarning")
@pytest.mark.parametrize("version", [1, 2])
def test_an_edit_is_refused_at_once_or_leaves_a_recipe_that_works(version):
    document = OLD[-1]["model"]["recipe"]
    if version == 2:
        document = json.loads(json.dumps(read_formula(RICH, lung).recipe.to_json()))
    width = len(document["designs"]["location"]["names"])
    edits = [(x, value) for x in places(document) for value in (..., None, "x", [], {}, True)]
    refused = 0
    for place, value in random.Random(0).sample(edits, 150):
        try:
            recipe = Recipe.from_json(edited(document, place, value), {})
        except survmix.SurvmixError:
            refused += 1
            continue
        try:
            matrix = recipe(lung[:9])[0].matrices["location"]
        except survmix.DataError as error:
            # Version 1 has no checksum, and a renamed level makes a sound model of other data.
            assert version == 1 and "the model has not seen" in str(error), (place, value)
        else:
            assert matrix.shape[1] == width and np.isfinite(matrix).all(), (place, value)
    assert refused > 120


def test_a_changed_level_is_refused_but_another_layout_of_the_json_is_not():
    document = read_formula("time ~ C(sex)", lung).recipe.to_json()
    with pytest.raises(survmix.DataError, match="terms have been changed"):
        Recipe.from_json(
            edited(document, ("designs", "location", "factors", 0, "levels", 0), 0), {}
        )
    text = json.dumps(document, sort_keys=True).replace(".0,", ",")
    assert Recipe.from_json(json.loads(text), {}).variables == ["sex"]


@pytest.mark.parametrize("part", ["blocks", "factors", "names", "offsets"])
def test_no_part_can_be_removed(part):
    document = read_formula(RICH, lung).recipe.to_json()
    place = (part,) if part == "offsets" else ("designs", "location", part)
    with pytest.raises(survmix.DataError, match="damaged"):
        Recipe.from_json(edited(document, (*place, -1), ...), {})
