"""Which figures a report holds. Each has one panel, so that it can be read on a phone."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from ..imports import keeping_filters
from ..inference.fit import Fit
from ..plots.regression import FEW_LEVELS
from ..results import curve_plots, parameters, plotting, training_rows

_WIDTH, _HEIGHT, _DPI = 4.8, 3.5, 140
_MOST_GROUPINGS, _MOST_COVARIATES, _MOST_LEVELS = 2, 6, 8


class Figure(NamedTuple):
    """A caption, a function that draws on the axes that it is given as `ax`, and a height."""

    caption: str
    draw: Callable[..., object]
    height: float = _HEIGHT

    def png(self) -> bytes:
        """Draw on a figure that pyplot does not know of, so the caller's figures are left alone."""
        with keeping_filters("matplotlib.backends.backend_agg"):
            from matplotlib import figure
            from matplotlib.backends.backend_agg import FigureCanvasAgg

        sheet = figure.Figure((_WIDTH, self.height), _DPI, layout="constrained")
        canvas, picture = FigureCanvasAgg(sheet), io.BytesIO()
        self.draw(ax=sheet.add_subplot())
        # This draws once, where savefig would draw twice.
        canvas.print_png(picture, metadata={"Software": None}, pil_kwargs={"compress_level": 3})
        return picture.getvalue()


def groupings(fit: Fit) -> dict[str, int]:
    """Return the first covariates whose levels can be drawn apart, with their numbers of levels."""
    found = {}
    for name in fit.recipe.variables:
        column = training_rows.read_covariate(fit, name)[fit.data.response.counts > 0]
        count = column.nunique()
        # A lone covariate with repeated values is the stress of a test, and may have more.
        is_alone = len(fit.recipe.variables) == 1 and fit.facts.nobs >= 4 * count
        most = _MOST_LEVELS if is_alone or column.dtype.kind not in "iuf" else FEW_LEVELS
        if 1 < count <= most:
            found[name] = count
    return dict(list(found.items())[:_MOST_GROUPINGS])


def _is_stress(fit: Fit, name: str, levels: int) -> bool:
    """Tell whether a grouping is a quantity. Two numbers are mere codes unless transformed."""
    is_transformed = any(term.endswith(f"({name})") for term in fit.spec.names)
    is_numeric = training_rows.read_covariate(fit, name).dtype.kind in "iuf"
    return is_numeric and (levels > 2 or is_transformed)


def curves(fit: Fit, groups: dict[str, int]) -> Iterator[Figure]:
    """Yield the fitted curves over the data, and the effects."""
    is_net, first = curve_plots.is_net(fit), next(iter(groups), None)
    stresses = [name for name, levels in groups.items() if _is_stress(fit, name, levels)]
    if not is_net and (stresses or set(fit.recipe.variables) <= {first}):
        yield Figure(
            "Probability plot with 95% bands. Under a good fit the points follow the lines.",
            partial(curve_plots.probability, fit, next(iter(stresses), first)),
            4.0,
        )
    for name in stresses:
        draw = partial(curve_plots.life_stress, fit, name)
        yield Figure(f"Life against {name}, with 95% bands.", draw, 4.0)
    for by, levels in groups.items() or [(None, 0)]:
        what = f"survival by {by}" if by else "survival"
        yield Figure(
            f"Net {what} with 95% bands."
            if is_net
            else f"Fitted {what} with 95% bands, over the steps of the data.",
            partial(curve_plots.survival, fit, by, at_risk=True),
            _HEIGHT + 0.17 * (levels + 1),
        )
    caption = f"The fitted {'excess ' * is_net}hazard with 95% bands."
    yield Figure(caption, partial(curve_plots.hazard, fit, first))
    name, table = parameters.effects(fit, 0.05)
    if len(table) > 1:
        draw = partial(plotting.forest, fit, 0.05)
        yield Figure(f"{name}s with 95% intervals.", draw, min(1.2 + 0.3 * len(table), 30))


def diagnostics(fit: Fit) -> Iterator[Figure]:
    """Yield the plots of residuals."""
    residuals = partial(plotting.draw_residuals, fit, plotting.residuals_of(fit))
    if not curve_plots.is_net(fit):
        line = "Under a good fit they follow the dashed line."
        yield Figure(f"Cox-Snell residuals. {line}", partial(residuals, "cox_snell"))
        yield Figure(f"Quantile residuals. {line}", partial(residuals, "quantile"))
    if fit.recipe.variables or curve_plots.is_net(fit):
        caption = "Deviance residuals. Points far from the rest are poorly fitted."
        yield Figure(caption, partial(residuals, "deviance"))
    columns = {name: training_rows.read_covariate(fit, name) for name in fit.recipe.variables}
    # A model gives each level of a factor its own slope, so only a quantity can show a trend.
    names = [name for name, x in columns.items() if x.dtype.kind in "iuf" and x.nunique() > 2]
    for name in names[:_MOST_COVARIATES]:
        caption = f"Martingale residuals. A trend suggests another form for {name}."
        yield Figure(caption, partial(residuals, "martingale", name))
