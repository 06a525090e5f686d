"""Expressions and fits against R's, from the table that make_r_answers.py wrote."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import survmix
from survmix.formula.dataset import read_formula
from survmix.formula.expression import Expression
from survmix.formula.factors import Factor
from survmix.formula.recipe import Recipe
from survmix.formula.saved import read_factor, write_factor
from survmix.formula.source import Source
from survmix.formula.syntax import canonical
from survmix.formula.tokens import tokenize

ANSWERS = json.loads(Path(__file__).with_name("r_answers.json").read_text())
FITS = ANSWERS["rows_llf_coefficients"]
lung = survmix.datasets.load_lung()


def figures(line):
    return np.array(line.replace("NA", "nan").split(), dtype=float)


@pytest.mark.parametrize("is_nullable", [False, True])
def test_generated_expressions_have_rs_values(is_nullable):
    frame = pd.DataFrame(json.loads(ANSWERS["columns"]))
    source = Source(frame.convert_dtypes() if is_nullable else frame)
    some, wrong = np.array([7, 1, 3]), []
    assert len(ANSWERS["expressions"]) > 400
    for text, line in ANSWERS["expressions"].items():
        expression = Expression.bind(canonical(tokenize(text), source.names), source, {})
        found = expression.learn(source, None).vector.numbers()
        if not np.allclose(found, figures(line), rtol=1e-12, equal_nan=True):
            wrong.append(text)
        loaded = read_factor(json.loads(json.dumps(write_factor(Factor(expression)))), {})
        again = loaded.expression(source, some).vector.numbers()
        assert_allclose(again, found[some], err_msg=text)
    assert not wrong


@pytest.mark.parametrize("right", FITS)
def test_fits_have_rs_coefficients(right):
    fit = survmix.fit(f"Surv(time, status) ~ {right}", lung)
    rows, llf, *coefficients = figures(FITS[right])
    assert (fit.nobs, fit.llf) == (rows, pytest.approx(llf, abs=1e-7))
    assert_allclose(fit.params[:-1], coefficients, rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize("right", FITS)
def test_a_row_alone_gets_what_it_got_in_the_fit(right):
    found = read_formula(f"Surv(time, status) ~ {right}", lung)
    saved = Recipe.from_json(json.loads(json.dumps(found.recipe.to_json(), allow_nan=False)), {})
    matrix = found.observations.covariates.matrices["location"]
    for row in (0, 5, len(matrix) - 1):
        alone = saved(lung.loc[found.index[[row]]])[0].matrices["location"]
        assert_allclose(alone[0], matrix[row], atol=1e-13)
    assert lung.index[saved(lung)[1]].equals(found.index)
