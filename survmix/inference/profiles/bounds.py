"""Likelihood-ratio bounds of predictions: their extremes over the likelihood region."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...data.observations import Observations
from ...likelihood.estimate import Estimate, axes_of
from ...numerics.arrays import Array
from ..prediction.answers import Each
from ..prediction.lifetimes import total
from ..prediction.quantities import KINDS
from ..prediction.queries import Query
from .region import Function, Region, Target


def _linked(cell: Query, working: Array) -> Array:
    return cell.linked(working)[:, 0, 0]


def _log_tail(each: Each, working: Array) -> Array:
    """Return the log of what must stay large for the quantity to be finite."""
    law = each.law(working)
    left = total(law)
    if each.question.kind.is_area:
        left = np.where(left < np.inf, left, law.tail_index)
    return np.broadcast_to(np.log(left), (len(working), 1, 1))[:, 0, 0]


def _guides(estimate: Estimate, cell: Query) -> list[Function]:
    """Return what may make a quantity infinite: a share that never fails, or a heavy tail."""
    spec, kind = estimate.spec, KINDS.get(cell.name)
    if kind is None or not (kind.is_area or kind.is_quantile):
        return []
    if kind.is_area and cell.points is not None and np.isfinite(cell.points).all():
        return []
    if kind.is_quantile and not any(part.total for part in spec.chain.parts):
        return []
    levels = [part.start for part in spec.slices.values()][1:]
    guides: list[Function] = [partial(np.take, indices=level, axis=1) for level in levels]
    return [*guides, partial(_log_tail, cell.answer)] if isinstance(cell.answer, Each) else guides


def _target(estimate: Estimate, cell: Query, scale: float) -> Target:
    is_area = cell.name in KINDS and KINDS[cell.name].is_area
    is_costly = is_area or not isinstance(cell.answer, Each)
    return Target(partial(_linked, cell), scale, _guides(estimate, cell), is_costly)


def likelihood_limits(
    estimate: Estimate, data: Observations, query: Query, scores: Array
) -> tuple[Array, Array]:
    """Return where the signed root of the likelihood ratio takes each of two normal `scores`.

    For an infinite score that is an end of the quantity's range.
    """
    linked, error = query.delta(estimate.working, axes_of(estimate.root))
    # An error that is huge on its scale says nothing of how far the region reaches.
    scales = np.minimum(error, np.maximum(np.abs(linked), 1.0))
    scales = np.where((scales > 0) & (scales < np.inf), scales, 1.0)
    ways = np.sign(scores) * query.scale.sign
    found = np.array([np.where(np.isnan(linked), np.nan, np.copysign(np.inf, x)) for x in ways])
    found[scores == 0] = linked
    for size in np.unique(np.abs(scores[np.isfinite(scores) & (scores != 0)])):
        region, own = Region(estimate, data, size * size / 2), np.abs(scores) == size
        for place, cell in query.cells():
            target = _target(estimate, cell, float(scales[place]))
            found[(own, *place)] = region.extremes(target, ways[own])
    return query.natural(found[0]), query.natural(found[1])
