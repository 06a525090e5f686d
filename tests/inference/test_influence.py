"""What the sandwich takes to be independent."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from support import KIDNEY

import survmix
from survmix import datasets

kidney = datasets.load_kidney().assign(w=np.random.default_rng(0).uniform(25, 200, 76))


def test_fractional_weights_are_not_frequencies():
    fit = survmix.fit(KIDNEY, kidney, weights="w", robust=True)
    alone = survmix.fit(KIDNEY + " + cluster(row)", kidney.assign(row=range(76)), weights="w")
    assert_allclose(fit.bse, alone.bse)
    assert_allclose(fit.bse, survmix.fit(KIDNEY, kidney, weights="w / 100", robust=True).bse, 1e-6)
    assert_allclose(np.linalg.norm(fit.residuals("dfbeta"), axis=0), fit.bse)
    assert "robust=True" in str(survmix.fit(KIDNEY, kidney, weights="w").summary())


def test_a_row_without_weight_is_never_drawn():
    data = kidney.assign(w=kidney["w"] * (kidney.index > 9))
    fits = (survmix.fit(KIDNEY, x, weights="w") for x in (data, data[10:]))
    assert_allclose(*(fit.bootstrap(10, seed=0).summary() for fit in fits), rtol=1e-5)


def test_the_sandwich_of_a_frailty_sums_over_its_groups():
    formula = KIDNEY + " + frailty(id)"
    fit = survmix.fit(formula, kidney, robust=True)
    moves = fit.residuals("dfbeta").groupby(kidney["id"]).sum()
    assert_allclose(np.linalg.norm(moves, axis=0), fit.bse)
    without = survmix.fit(formula, kidney.query("id != 3"))
    assert_allclose(moves.loc[3], fit.params - without.params, rtol=0.3, atol=0.02 * fit.bse.min())


def test_statsmodels_covariances_sum_the_scores_of_a_unit_or_frailty():
    whole = kidney.assign(start=0.0, unit=range(76))
    cut = whole["time"] / 3
    split = pd.concat(
        [whole.assign(time=cut, status=0), whole.assign(start=cut)], ignore_index=True
    )
    formula = "Surv(start, time, status) ~ sex"
    one, two = (
        survmix.fit(formula, x, id="unit", weights="w", robust=True) for x in (whole, split)
    )
    assert_allclose([two.bsejhj, two.bsejac], [one.bse, one.bsejac], 1e-6)
    scores = one.score_obsv
    assert_allclose(np.linalg.inv(one.covjac), (scores.T / whole["w"].to_numpy()) @ scores, 1e-6)
    shared = survmix.fit(KIDNEY + " + frailty(id)", kidney, robust=True)
    assert_allclose(shared.bsejhj, shared.bse, 1e-5)
