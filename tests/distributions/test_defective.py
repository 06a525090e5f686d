"""Laws under which a life may never end."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate
from support import in_own_unit

from survmix import SurvmixWarning, aging
from survmix import distributions as d


def cured(share, **place):
    """S = share + (1 - share) exp(-x)."""
    return d.family_law("exponential", mu=0, cure=share, **place)


LAW = cured(0.25)


def test_the_rest_of_the_probability_lies_at_infinity():
    assert LAW.defective
    assert_allclose(
        [LAW.defect, LAW.sf(np.inf), LAW.cdf(np.inf), LAW.pdf(np.inf)], [0.25, 0.25, 0.75, 0]
    )
    assert_allclose(LAW.ppf([0.375, 0.76, 1]), [np.log(2), np.inf, np.inf])
    assert np.isinf(LAW.rvs(4000, random_state=0)).mean() == pytest.approx(0.25, abs=0.02)
    assert_allclose(cured([0, 0.25]).mean(), [1, np.inf])


def test_moments_are_infinite():
    found = [LAW.mean(), LAW.var(), LAW.moment(0.5), LAW.central_moment(4), LAW.mgf(1e-9)]
    assert found == [np.inf] * 5
    assert LAW.expect() == LAW.mean_residual_life(2) == LAW.truncated_moment(1, 3) == np.inf


def test_bounded_functions_have_their_expectations():
    assert_allclose(LAW.mgf(-1), 0.375)
    assert_allclose(LAW.moment(-0.5), 0.75 * np.sqrt(np.pi))
    assert_allclose(LAW.expect(np.arctan), np.pi / 8 + 0.75 * d.exponential(1).expect(np.arctan))
    assert_allclose(LAW.expect(lambda x: x * np.exp(-x)), 0.75 / 4)
    assert_allclose(LAW.truncated_moment(2, upper=1e300), 2, rtol=1e-8)
    law = cured(0.25, scale=3)
    assert_allclose(law.entropy(), integrate.quad(lambda x: -law.pdf(x) * law.logpdf(x), 0, 150)[0])


def test_what_is_built_from_it_has_the_right_defect():
    proper = d.exponential(1)
    with pytest.warns(SurvmixWarning, match="defective"):
        series = aging.series_system([LAW, LAW])
    for law, defect in [
        (d.exponentiated(LAW, 2), 1 - 0.75**2),
        (d.marshall_olkin(LAW, 3), 0.5),
        (d.arithmetic_mixture(LAW, proper, 0.4), 0.1),
        (d.geometric_mixture(LAW, LAW, 0.4), 0.25),
        (LAW.order_statistic(1, 2), 0.25**2),
        (aging.parallel_system([LAW, proper]), 0.25),
        (series, 0.25**2),
    ]:
        assert_allclose(law.defect, defect, rtol=1e-9)
        assert law.mean() == law.isf(0.99 * defect) == np.inf
        assert_allclose(law.sf(law.isf(1.01 * defect)), 1.01 * defect, rtol=1e-9)
    assert_allclose(d.geometric_mixture(LAW, proper, 0.4).mean(), 1)
    assert_allclose(aging.k_out_of_n_system([LAW, proper], 2).mean(), 0.625)
    assert_allclose(aging.rao_law(LAW, lambda t: t).mean(), 2)


def test_comparisons():
    proper = d.exponential(1)
    assert_allclose(d.stress_strength(proper, LAW), 0.25 + 0.75 / 2)
    assert_allclose(d.stress_strength(LAW, proper), 0.75 / 2)
    assert_allclose(d.stress_strength(LAW, LAW), (1 - 0.25**2) / 2)
    assert aging.classify(LAW).hazard.kind == "decreasing"
    assert aging.hazard_rate_order(proper, LAW).kind == "smaller"
    assert aging.likelihood_ratio_order(proper, LAW).kind == "smaller"


def test_a_gompertz_law_with_a_falling_hazard():
    law = d.family_law("gompertz", mu=0, shape=-0.5)
    assert law.mean() == law.isf(0.99 * np.exp(-2)) == np.inf
    assert np.isnan(law.cdf(np.nan))
    assert_allclose(law.isf(np.exp(-1)), 2 * np.log(2))
    assert_allclose(law.mgf(-1), integrate.quad(lambda x: np.exp(-x) * law.pdf(x), 0, 60)[0])


def test_a_shape_at_its_infinite_limit():
    found, known = (in_own_unit(law, 1.0) for law in (d.burr(2, np.inf, 1), d.weibull(2, 1)))
    for name, value in known.items():
        assert_allclose(found[name], value, rtol=1e-9, err_msg=name)
