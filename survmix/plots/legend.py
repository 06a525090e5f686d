"""A legend that keeps clear of the data. This module imports matplotlib."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.legend import Legend
from matplotlib.legend_handler import HandlerBase
from matplotlib.lines import Line2D
from matplotlib.offsetbox import DrawingArea, OffsetBox
from matplotlib.path import Path
from matplotlib.transforms import Bbox

#: Lines that share one entry, such as each group's Kaplan-Meier curve, with that entry's text.
SHARED: WeakKeyDictionary[Artist, str] = WeakKeyDictionary()
#: The places inside the axes, best first, as shares of the free width and height.
_PLACES = [(x, y) for x in (1, 0) for y in (1, 0)] + [
    (x, y) for x in (1, 0, 0.5, 0.75, 0.25) for y in (0.5, 1, 0, 0.75, 0.25)
]


def entries(ax: Axes) -> list[tuple[str, Artist]]:
    """Return the labelled artists that have an entry of their own."""
    handles, labels = ax.get_legend_handles_labels()
    return [
        (label, x)
        for label, x in zip(labels, handles, strict=True)
        if isinstance(x, tuple) or x not in SHARED
    ]


class _Stairs(HandlerBase):
    """Draws the key of a step curve as steps, so that it differs from a fitted curve's."""

    def legend_artist(
        self, legend: Legend, orig_handle: Artist, fontsize: float, handlebox: OffsetBox
    ) -> Artist:
        assert isinstance(orig_handle, Line2D) and isinstance(handlebox, DrawingArea)
        x, y = np.linspace(0, 1, 4) * handlebox.width, np.array([1, 0.5, 0, 0]) * handlebox.height
        key = Line2D(x, y, color=orig_handle.get_color(), linewidth=1, drawstyle="steps-post")
        key.set_linestyle(orig_handle.get_linestyle())
        handlebox.add_artist(key)
        return key


def _shapes(ax: Axes) -> Iterator[tuple[Path, bool]]:
    """Yield in pixels each line or area that holds data, and whether it is filled."""
    for line in ax.lines:
        if line.get_linestyle() != "None":
            yield line.get_transform().transform_path(line.get_path()), False
    for bar in ax.patches:
        if bar.get_data_transform() is ax.transData:
            yield bar.get_transform().transform_path(bar.get_path()), True
    for group in ax.collections:
        if isinstance(group, LineCollection | PolyCollection):
            for path in group.get_paths():
                yield group.get_transform().transform_path(path), isinstance(group, PolyCollection)


def covered(ax: Axes, boxes: Sequence[Bbox]) -> Iterator[int]:
    """Yield the number of points, lines and areas that each box, in pixels, would cover."""
    with np.errstate(all="ignore"):
        shapes = [(path, filled) for path, filled in _shapes(ax) if len(path)]
        points = [x.get_transform().transform(np.asarray(x.get_xydata())) for x in ax.lines]
    for box in boxes:
        touched = sum(path.intersects_bbox(box, filled) for path, filled in shapes)
        yield touched + sum(box.count_contains(x) for x in points)


class ClearLegend(Legend):
    """A legend that takes an empty part of the axes, or else stands beside them.

    It chooses whenever the figure is laid out or drawn, so it follows later changes of size and
    limits, until a caller gives it a place.
    """

    is_free = False

    def settle(self, may_leave: bool) -> None:
        """Move to the best place. Only before the layout is there room to be had outside."""
        if not self.is_free:
            return
        frame, gap = self.axes.bbox, 4 * self.figure.dpi / 72
        size = np.asarray(self.get_window_extent().size) + 2 * gap
        free = frame.size - size
        boxes = [Bbox.from_bounds(*(frame.p0 + free * place), *size) for place in _PLACES]
        costs = []
        for cost in covered(self.axes, boxes):
            costs.append(cost)
            if not cost:
                break
        if may_leave and (min(costs) or free.min() < 0):
            self.set_loc("upper left")
            self.set_bbox_to_anchor((1.0, 1.0))
        else:
            corner = boxes[int(np.argmin(costs))].p0 + gap
            super().set_loc(tuple((corner - frame.p0) / frame.size))

    def set_loc(self, loc: str | int | tuple[float, float] | None = None) -> None:
        """Stay at a given place."""
        self.is_free = False
        super().set_loc(loc)  # type: ignore[arg-type]

    def set_bbox_to_anchor(self, bbox: object, transform: object = None) -> None:
        """Stay at a given anchor."""
        self.is_free = False
        super().set_bbox_to_anchor(bbox, transform)  # type: ignore[arg-type]

    def get_tightbbox(self, renderer: RendererBase | None = None) -> Bbox | None:
        """Return the extent that a layout must allow for."""
        self.settle(may_leave=True)
        return super().get_tightbbox(renderer)

    def draw(self, renderer: RendererBase) -> None:
        """Draw the legend."""
        self.settle(may_leave=False)
        super().draw(renderer)

    def remove(self) -> None:
        """Take the legend off its axes."""
        self.axes.legend_ = None


def add_legend(ax: Axes) -> float:
    """Name the curves if there are several. Return the points of width needed beside the axes."""
    named = entries(ax)
    shared = {SHARED[line]: line for line in ax.lines if line in SHARED}
    for label, line in shared.items():
        key = Line2D([], [])
        key.update_from(line)
        key.set(color="#222222", drawstyle=line.get_drawstyle())
        named.append((label, key))
    # One curve needs no name, but a sign, such as that of an infinite value, does.
    if len(named) < 2 and not shared:
        return 0.0
    labels, handles = zip(*named, strict=True)
    stairs: dict[Artist | type, HandlerBase] = {
        x: _Stairs()
        for x in handles
        if isinstance(x, Line2D) and x.get_drawstyle() != "default" and x.get_linestyle() != "None"
    }
    legend = ax.legend_ = ClearLegend(
        ax,
        handles,
        labels,
        loc="upper right",
        handler_map=stairs,
        fontsize="small",
        frameon=False,
        handlelength=2.6,
        labelspacing=0.35,
    )
    legend.is_free = True
    if ax.figure.figure.get_layout_engine() is None:
        ax.get_xlim()  # settles limits that are still to be scaled
        legend.settle(may_leave=True)
    return 0.0 if legend.is_free else legend.get_window_extent().width * 72 / ax.figure.dpi
