"""What every plot promises: clear legends, readable ticks, literal text and no global change."""

from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import survmix
from survmix import distributions as d
from survmix import plots
from survmix.plots import axes, curves


def table(x, y):
    return pd.DataFrame({"time": x, "predicted": y, "ci_lower": y - 0.05, "ci_upper": y + 0.05})


def legend_texts(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def assert_legend_is_clear(ax):
    ax.figure.canvas.draw()
    box = ax.get_legend().get_window_extent()
    assert ax.figure.bbox.contains(*box.p0) and ax.figure.bbox.contains(*box.p1)
    for line in ax.lines:
        x, y = line.get_data()
        fine = np.linspace(x.min(), x.max(), 2000)
        pixels = ax.transData.transform(np.c_[fine, np.interp(fine, x, y)])
        assert not box.count_contains(pixels)


@pytest.mark.parametrize("layout", ["constrained", None])
@pytest.mark.parametrize("waves", [0.5, 40])
def test_a_legend_finds_an_empty_place_or_leaves_the_axes(layout, waves):
    x, ax = np.linspace(0, 1, 400), plt.subplots(layout=layout)[1]
    curves.bands({k: table(x, np.sin(np.pi * waves * x + k)) for k in (0, 0.3)}, "y", ax)
    assert_legend_is_clear(ax)
    assert (ax.get_legend().get_window_extent().x0 >= ax.bbox.x1) == (waves == 40)


def test_a_legend_follows_later_limits_until_it_is_given_a_place():
    ax = plots.survival([d.weibull(2, 1), d.weibull(3, 1)])
    ax.set_xlim(-3, 1)
    assert_legend_is_clear(ax)
    ax.get_legend().set_loc("upper right")
    ax.figure.canvas.draw()
    assert ax.get_legend().get_window_extent().x1 > 0.95 * ax.bbox.x1
    ax.get_legend().remove()
    assert ax.get_legend() is None


def test_one_curve_has_no_legend_and_later_curves_differ_in_colour_and_dashes():
    before = dict(plt.rcParams)
    ax = plots.density({"_$a^": d.weibull(2, 1)})
    assert ax.get_legend() is None
    plots.density({"b": stats.gamma(2), "c": stats.gamma(3)}, ax=ax).figure.canvas.draw()
    assert legend_texts(ax) == [r" _\$a^", "b", "c"]
    assert len({x.get_color() for x in ax.lines}) == len({x.get_linestyle() for x in ax.lines}) == 3
    assert dict(plt.rcParams) == before


@pytest.mark.parametrize(
    ("scale", "low", "high"),
    [
        *(("linear", 0.00101, 0.00109), ("linear", -455.71, -455.62), ("linear", 0, 900_000)),
        *(("log", 0.9, 1.4), ("log", 0.002, 0.07), ("log", 1e-40, 1e25)),
    ],
)
@pytest.mark.parametrize("width", [2.2, 7])
def test_ticks_never_overprint(scale, low, high, width):
    ax = plt.subplots(figsize=(width, 1.5))[1]
    ax.set(xscale=scale, xlim=(low, high))
    axes.finish(ax, "x", "y").figure.canvas.draw()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert len(boxes) >= (1 if width < 3 else 4)
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))


def test_thinning_keeps_every_part_of_a_curve():
    x = stats.lognorm(2).ppf((np.arange(10**5) + 0.5) / 10**5)
    kept = axes.thinned(x)
    assert (
        len(kept) <= 2000 and np.diff(kept).max() <= 101 and set(kept) >= {0, *range(99990, 10**5)}
    )


@pytest.mark.parametrize("is_ratio", [True, False])
def test_a_contrast_has_its_line_of_no_effect(is_ratio):
    x = np.linspace(0, 1, 5)
    ax = curves.contrast({"a": table(x, 2 + x)}, "Effect", is_ratio=is_ratio)
    assert ax.lines[-1].get_ydata()[0] == is_ratio and (ax.get_yscale() == "log") == is_ratio


def test_a_study_shows_infinite_values_names_settings_and_keeps_bars_in_range():
    study = pd.DataFrame(
        {"setting": [0, 0, 1, 1], "n": [20, 80] * 2, "estimator": "mle", "parameter": "theta"}
    ).assign(truth=[0.1, 0.1, 0.5, 0.5], bias=[np.inf, -0.08, 0.4, 0.1], bias_mcse=0.1)
    study.attrs["ranges"] = {"theta": (0, 1)}
    (ax,) = plots.convergence(study, "bias")
    assert legend_texts(ax) == ["theta = 0.1", "theta = 0.5", "Infinite"]
    bars = [x[:, 1] for bar in ax.collections for x in bar.get_segments() if len(x)]
    assert_allclose(bars, [[-0.1, 0.12], [0.2, 0.5], [-0.1, 0.3]])
    assert list(ax.lines[-1].get_ydata()) == [0, 0]


def test_a_study_records_what_its_plot_needs():
    study = survmix.simulation_study(
        "hmw", dict(alpha=0.1, beta=2, lambda_=1, theta=0.2), 20, runs=2
    )
    assert study[study["n"] > 0].attrs["ranges"]["theta"] == (0, 1)
    assert plots.convergence(study, "coverage")[0].lines[-1].get_ydata()[0] == 0.95


def test_weighted_laws_of_an_estimate_share_one_condition():
    estimate = survmix.kernel_hazard(survmix.datasets.load_leukemia()["days"])
    panels = plots.weighted_laws(estimate, weight=np.ones_like)
    plain, weighted, rao = (line.get_ydata() for line in panels[1].lines)
    assert_allclose([plain, weighted], [rao, rao], atol=1e-5)
    assert panels[1].get_title().startswith("Given failure by")
