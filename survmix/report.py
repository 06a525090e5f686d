"""One self-contained HTML page about a fit."""

from __future__ import annotations

import base64
import html
import io
import os
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from .analyses.comparison import DEFAULT_FAMILIES, fit_families, ranking
from .files import write_atomically
from .imports import keeping_filters
from .results import curve_plots, plotting
from .results.rendering import cells, html_table
from .results.results import Results

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222 }
body { max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums }
table { display: block; overflow-x: auto }
th, td { padding: .2rem .7rem; border-bottom: 1px solid #ddd }
th { font-weight: 600 }
img { max-width: 100% }
figure { margin: 1.5rem 0 }
figcaption { color: #555 }
"""


def _figure(
    caption: str, rows: int, columns: int, draw: Callable[[Any], Any], height: float = 3.4
) -> str:
    """Draw on a figure that pyplot does not know of, so the caller's figures are left alone."""
    with keeping_filters("matplotlib.figure"):
        from matplotlib.figure import Figure

    figure = Figure((9.2, height * rows), layout="constrained")
    draw(figure.subplots(rows, columns))
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=105, metadata={"Software": None})
    source = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
    return (
        f'<figure><img alt="{caption}" src="{source}"><figcaption>{caption}</figcaption></figure>'
    )


def _figures(fit: Results) -> Iterator[str]:
    caption = (
        "Under a good fit the fitted curve follows the steps, and the residuals follow the "
        "dashed lines."
    )
    yield _figure(caption, 2, 2, fit.plot)
    if count := len(plotting.effects(fit.record, 0.05)[1]):
        yield _figure(
            "Time ratios with 95% intervals.",
            1,
            1,
            lambda ax: fit.plot_forest(ax=ax),
            min(1.4 + 0.3 * count, 30),
        )
    if names := [
        name
        for name in fit.record.recipe.variables
        if (x := curve_plots.read_covariate(fit.record, name)).nunique() <= 12
        or x.dtype.kind in "if"
    ][:6]:

        def martingale(panels: Any) -> None:
            for name, ax in zip(names, np.ravel(panels), strict=False):
                fit.plot_residuals("martingale", name, ax)
            for ax in np.ravel(panels)[len(names) :]:
                ax.set_axis_off()

        yield _figure(
            "A trend in the martingale residuals suggests another form for that covariate.",
            -(-len(names) // 2),
            2,
            martingale,
        )


def write(fit: Results, path: str | os.PathLike, comparison: pd.DataFrame | None) -> None:
    """Write the page."""
    if comparison is None:
        fits, failures = fit_families(fit.record.training, DEFAULT_FAMILIES)
        label = f"{fit.family} (fixed)" if fit.record.estimate.fixed else fit.family
        comparison = ranking(
            {**fits, label: fit}, {name: x for name, x in failures.items() if name != label}
        )
    shown = comparison.drop(columns=["AICc", "delta_AICc", "delta_BIC"], errors="ignore").round(2)
    shown = shown.map(lambda x: f"{x:.2f}" if isinstance(x, float) and x == x else x)
    body = [
        "<h1>Lifetime model</h1>",
        fit.summary().as_html(),
        "<h2>Comparison</h2>\n<p>A lower AIC is better. A difference under 2 is slight.</p>",
        html_table(cells(shown)),
        "<h2>Diagnostics</h2>",
        *_figures(fit),
    ]
    head = (
        '<meta charset="utf-8">\n<meta name="viewport" '
        f'content="width=device-width">\n<title>{html.escape(fit.formula)}</title>'
        f"\n<style>{_STYLE}</style>"
    )
    write_atomically(
        path,
        "\n".join(
            [
                '<!DOCTYPE html>\n<html lang="en">\n<head>',
                head,
                "</head>\n<body>",
                *body,
                "</body>\n</html>\n",
            ]
        ).encode(),
    )
