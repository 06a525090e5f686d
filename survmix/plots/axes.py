"""What every plot needs from matplotlib."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import ParameterError
from ..imports import load


def axes(ax: Any = None, **subplot: Any) -> Any:
    """Return `ax`, or the axes of a new figure."""
    if ax is not None:
        return ax
    return load("matplotlib.pyplot").subplots(layout="constrained", subplot_kw=subplot)[1]


def grid(ax: Any, rows: int, columns: int, size: tuple[float, float] = (4.6, 3.4)) -> Any:
    """Return a rows-by-columns array of axes: the caller's, or those of a new figure."""
    if ax is None:
        figsize = (size[0] * columns, size[1] * rows)
        pyplot = load("matplotlib.pyplot")
        ax = pyplot.subplots(rows, columns, figsize=figsize, layout="constrained")[1]
    if np.size(ax) != rows * columns:
        raise ParameterError(f"This plot needs {rows * columns} axes; `ax` has {np.size(ax)}.")
    return np.reshape(ax, (rows, columns))


def literal(text: object) -> str:
    """Keep a user's text from being read as mathtext or hidden from a legend."""
    escaped = str(text).replace("$", r"\$")
    return " " + escaped if escaped.startswith("_") else escaped


def diagonal(ax: Any) -> Any:
    """Draw the line y = x without changing the limits."""
    middle = float(np.mean(ax.get_xlim()))
    ax.axline((middle, middle), slope=1, color="0.5", linestyle="--", linewidth=1)
    return ax


def finish(ax: Any, xlabel: str, ylabel: str) -> Any:
    """Label the axes and add the legend."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.legend(fontsize="small")
    return ax
