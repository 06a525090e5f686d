import numpy as np
import pytest
from scipy import optimize, stats

from survmix import ParameterError, aging, distributions


@pytest.mark.parametrize(
    ("shape", "weight", "classes"),
    [
        (1.5, None, "IFR IFRA IGFR IHFR"),
        (0.5, aging.power_weight(1), "DFR Dw-AFR Dw-GFR Dw-HFR"),
        (1.5, aging.exponential_weight(-1), "IFR Iw-AFR Iw-GFR Iw-HFR"),
        (1.0, None, "IFR DFR IFRA DFRA IGFR DGFR IHFR DHFR"),
        (3.0, None, "IFR IFRA IGFR"),
    ],
)
def test_weibull_classes(shape, weight, classes):
    found = aging.classify(stats.weibull_min(shape), weight=weight)
    assert found.classes == tuple(classes.split())
    assert (found.harmonic.kind == "degenerate") == (shape == 3)


def test_bathtub_change_points():
    law = aging.additive_weibull(1, 0.5, 1, 2)
    found = aging.classify(law, 0, 5)
    assert set(found.to_frame()["kind"]) == {"bathtub"}
    assert found.hazard.change_points == pytest.approx([0.25], rel=1e-6)
    assert found.arithmetic.change_points == pytest.approx([0.5 ** (2 / 3)], rel=1e-6)
    (turn,) = found.harmonic.change_points
    assert aging.mean_failure_rate(law, turn, "harmonic") == pytest.approx(law.hazard(turn), 1e-6)
    assert aging.classify(law, 1, 5).hazard == ("increasing", ())


def test_hump_and_wave():
    found = aging.classify(stats.fisk(3), 0, 10)
    assert found.hazard.kind == "upside-down bathtub"
    assert found.hazard.change_points == pytest.approx([2 ** (1 / 3)], rel=1e-6)
    wave = aging.classify(lambda t: 2 + np.sin(t), high=6).hazard
    assert wave.kind == "other"
    assert wave.change_points == pytest.approx([np.pi / 2, 3 * np.pi / 2], rel=1e-6)


def test_a_mean_can_increase_when_the_hazard_does_not():
    found = aging.classify(lambda t: np.select([t < 1, t < 1.5], [1 + t, 4.0], 3.5), high=4)
    assert found.classes == ("UBFR", "IFRA", "IGFR", "IHFR")


def test_kies_shapes():
    assert aging.classify(aging.kies(1, 3, 1, 0.5), start=1).hazard.kind == "bathtub"
    assert aging.classify(aging.kies(1, 3, 1, 1.5), start=1).classes[0] == "IFR"


def test_bad_ranges():
    with pytest.raises(ParameterError, match="Give `high`"):
        aging.classify(lambda t: t)
    with pytest.raises(ParameterError, match="above 2"):
        aging.classify(stats.expon(), 2, 1)


@pytest.mark.parametrize("sigma", [3, 12])
@pytest.mark.parametrize("unit", [1e-5, 1e6])
def test_a_wide_lognormal_hazard_is_a_hump(sigma, unit):
    # The log hazard is level where the normal hazard at z equals z + sigma.
    z = optimize.brentq(lambda z: stats.norm.pdf(z) / stats.norm.sf(z) - z - sigma, -20, 0)
    for law in (distributions.lognormal(np.log(unit), sigma), stats.lognorm(sigma, scale=unit)):
        found = aging.classify(law)
        assert found.hazard.change_points == pytest.approx([unit * np.exp(sigma * z)], 1e-4, 0)
        assert found.classes == ("UBFR", "UBFRA", "UBGFR")


def test_a_hazard_function_is_followed_down_but_not_into_its_rounding():
    hump = aging.classify(distributions.lognormal(0, 3).hazard, high=1e4)
    assert hump.hazard.kind == "upside-down bathtub"
    assert aging.classify(lambda t: -np.expm1(-t) / t, high=5).hazard.kind == "decreasing"


def test_a_hazard_that_starts_more_flatly_than_any_power():
    found = aging.classify(distributions.frechet(mu=0, sigma=0.2))
    assert found.classes == ("UBFR", "UBFRA")
