import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from survmix import DataError, datasets
from survmix.data.response import Response
from survmix.nonparametric.curves import survival_curve
from survmix.nonparametric.product_limit import cumulative_incidence, product_limit

# R 4.2, survival 3.5-3, with w = 1 + (1:228 %% 4) / 3 and a = floor(time * (1:228 %% 3) / 4):
# summary(survfit(Surv(a, time, status) ~ 1, lung, weights = w), times = DAYS)
DAYS = [92.0, 183.0, 365.0, 730.0]
lung, row = datasets.load_lung(), np.arange(1, 229)
time = lung["time"].to_numpy(float)
LUNG = Response(
    time, np.where(lung["status"] == 2, time, np.inf), time * (row % 3) // 4, None, 1 + row % 4 / 3
)


def test_survival_and_cumulative_hazard_match_survfit():
    curve = survival_curve(LUNG)
    assert curve.method == "Kaplan-Meier"
    assert_allclose(curve.at(DAYS), [0.7602853067, 0.5785571229, 0.3118524694, 0.0839883217])
    watched = [LUNG.weights[(LUNG.entry < day) & (day <= time)].sum() for day in DAYS]
    assert_allclose(curve.at_risk(DAYS), watched)
    expected = [0.2716621442, 0.5432569317, 1.1563911153, 2.4378005738]
    assert_allclose([curve.hazards[curve.times <= day].sum() for day in DAYS], expected)


def test_cumulative_incidence_matches_survfit():
    # As above, with factor(ifelse(status == 2, 1 + age %% 2, 0)) for status, and id = 1:228.
    found = cumulative_incidence(LUNG, 1 + lung["age"].to_numpy(int) % 2).asof(DAYS)
    assert_allclose(found[1], [0.1222560486, 0.2154424000, 0.3550461189, 0.4921274176])
    assert_allclose(found[2], [0.1174586447, 0.2060004771, 0.3331014117, 0.4238842607])


@given(st.integers(0, 999), st.booleans())
def test_each_replicate_has_its_own_curve(seed, late):
    rng = np.random.default_rng(seed)
    entry = rng.integers(0, 4, 30) * float(late)
    times, weights = entry + rng.integers(1, 7, (3, 30)), rng.integers(0, 4, (3, 30)) / 3
    upper = np.where(rng.random((3, 30)) < 0.7, times, np.inf)
    batch = Response(times, upper, entry if late else None, weights=weights)
    steps = product_limit(batch)
    for i in range(3):
        last = np.diff(steps.times[i], append=np.inf) > 0
        expected = survival_curve(batch.pick(i)).at(steps.times[i, last])
        assert_allclose(steps.survival[i, last], expected, atol=1e-12)


def test_intervals_are_refused():
    with pytest.raises(DataError, match="right-censored"):
        cumulative_incidence(Response(np.array([1.0]), np.array([2.0])), np.array([1]))
