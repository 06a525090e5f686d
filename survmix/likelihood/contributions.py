"""One row's log-likelihood, with exact derivatives by its linear predictors."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from ..families.records import Baseline, Generator, Link, Terms
from ..numerics.derivatives import Node, Program, derive
from ..numerics.special import log1mexp, log_cdf_from, opaque

Law = Callable[[Any], Terms]
_GAUSS = (0.5 - 12**-0.5, 0.5 + 12**-0.5)


def _exact(law: Law, log_sigma: Any, y: Any, event: Any = 1.0) -> Any:
    at = law(y)
    return event * (at.log_hazard - log_sigma - y) - at.cumhaz


def _right(law: Law, log_sigma: Any, y: Any) -> Any:
    return -law(y).cumhaz


def _left(law: Law, log_sigma: Any, y: Any) -> Any:
    return law(y).log_cdf


def _interval(law: Law, log_sigma: Any, y: Any, width: Any) -> Any:
    low, high = law(y), law(y + width)
    from_left = high.log_cdf + log1mexp(high.log_cdf - low.log_cdf)
    return np.where(high.cumhaz < 0.5, from_left, log1mexp(high.cumhaz - low.cumhaz) - low.cumhaz)


def _narrow(law: Law, log_sigma: Any, y: Any, width: Any) -> Any:
    """Integrate the hazard across an interval too narrow for a difference."""
    first, second = (law(y + node * width).log_hazard for node in _GAUSS)
    log_step = np.logaddexp(first, second) + np.log(0.5 * width) - log_sigma
    return log_cdf_from(log_step) - law(y).cumhaz


#: Each kind of row, with the number of data vectors that it takes.
KINDS: dict[str, tuple[Callable[..., Any], int]] = {
    "exact": (_exact, 1),
    "exact or right": (_exact, 2),
    "right": (_right, 1),
    "left": (_left, 1),
    "interval": (_interval, 2),
    "narrow": (_narrow, 2),
}


class Contribution(NamedTuple):
    """A program of (shift, location, log sigma, *shapes, *data), and what each output is.

    An output's key lists the predictors that it is a derivative by. Zeros are left out.
    """

    program: Program
    keys: tuple[tuple[int, ...], ...]


@cache
def contribution(
    generator: Generator,
    baseline: Baseline,
    kind: str,
    links: tuple[Link, ...],
    free: tuple[int, ...],
    order: int,
    shifted: bool,
) -> Contribution:
    """Build the log-likelihood of one kind of row, and derivatives by the `free` predictors."""
    row, n_data = KINDS[kind]
    shift, *predictors = (Node() for _ in range(3 + len(links)))
    data = [Node() for _ in range(n_data)]
    location, log_sigma = predictors[:2]
    # The costly part is differentiated by z and the shapes alone. The chain rule does the rest.
    inner = [opaque(predictor) for predictor in predictors[1:]]
    shapes = [link.inverse(x) for link, x in zip(links, inner[1:], strict=True)]

    def law(y: Node) -> Terms:
        z = opaque((y - location) * np.exp(-log_sigma) + (shift if shifted else 0.0))
        inner.append(z)
        return generator.transform(baseline.terms(z), *shapes)

    outputs: dict[tuple[int, ...], Any] = {(): row(law, inner[0], *data)}
    if order:
        first = [derive(outputs[()], node) for node in inner]
        path = {i: [derive(node, predictors[i]) for node in inner] for i in free}
        outputs |= {(i,): _dot(first, path[i]) for i in free}
    if order > 1:
        count = range(len(inner))
        second = [[derive(first[min(a, b)], inner[max(a, b)]) for b in count] for a in count]
        for i, j in combinations_with_replacement(free, 2):
            bend = _dot(first, [derive(slope, predictors[j]) for slope in path[i]])
            outputs[i, j] = _dot([_dot(line, path[i]) for line in second], path[j]) + bend
    outputs = {key: out for key, out in outputs.items() if isinstance(out, Node) or out != 0}
    return Contribution(
        Program([shift, *predictors, *data], list(outputs.values())), tuple(outputs)
    )


def _dot(left: list, right: list) -> Any:
    return sum(a * b for a, b in zip(left, right, strict=True))
