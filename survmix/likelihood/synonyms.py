"""The usual names of a law's parameters, as other names for those that a model reports."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..data.observations import INTERCEPT, LOCATION
from ..errors import ParameterError, check_choice
from ..families.family import Family
from ..families.forms import FORMS
from ..families.records import SIGMA, Parameter
from ..families.scales import Alias
from ..numerics.arrays import Numbers


class Synonym(NamedTuple):
    """A natural parameter that stands for a reported one, its `target`.

    The two determine each other, unless the alias has a `per`: lambda_ depends on sigma too.
    """

    alias: Alias
    target: Parameter

    def to_target(self, value: Numbers, sigma: Numbers = 1.0) -> Numbers:
        """Return the reported parameter from the natural one."""
        with np.errstate(divide="ignore", over="ignore"):
            own = self.alias.parameter.link.forward(value)
            return self.target.link.inverse(self.alias.read(own, {SIGMA.name: np.log(sigma)}))

    def from_target(self, value: Numbers, sigma: Numbers = 1.0) -> Numbers:
        """Return the natural parameter from the reported one. It may fall as that rises."""
        with np.errstate(divide="ignore", over="ignore"):
            linked = {SIGMA.name: np.log(sigma), self.alias.source: self.target.link.forward(value)}
            return self.alias.parameter.link.inverse(self.alias.write(linked))


def synonyms(family: Family, reported: Sequence[Parameter]) -> dict[str, Synonym]:
    """Return the natural names that a model with these reported parameters takes.

    A reported name keeps its meaning. A form in which a name means something else than in an
    earlier one is left out whole: the Weibull beta is the shape, though one paper's is the scale.
    """
    known = {parameter.name: parameter for parameter in reported}
    meanings: dict[str, Alias] = {}
    for form in FORMS:
        aliases = family.aliases(form)
        if all(meanings.get(alias.name, alias) == alias for alias in aliases):
            meanings |= {alias.name: alias for alias in aliases}
    found = {}
    for alias in meanings.values():
        source = INTERCEPT if alias.source == LOCATION else alias.source
        link = family.chain.links[alias.source]
        if alias.per is not None and (alias.per != SIGMA.name or alias.per not in known):
            continue
        # With strata there is a sigma for each level, and so a shape.
        levels = (x for x in known if source == SIGMA.name and x.startswith(f"{source}["))
        for name in (x for x in (source, *levels) if x in known):
            own = alias.called(alias.name + name.removeprefix(source))
            if own.name not in known and known[name].link is link:
                found[own.name] = Synonym(own, known[name])
    return found


def translate(
    fixed: Mapping[str, float], names: Sequence[str], known: Mapping[str, Synonym]
) -> dict[str, float]:
    """Return held values by their reported names.

    A lambda_ that is not reported stays as it is while sigma is free, since it then holds no one
    reported parameter.
    """
    found: dict[str, float] = {}
    given: dict[str, str] = {}
    for name, value in fixed.items():
        check_choice("parameter", name, [*names, *known])
        target, value = name, _number(name, value)
        if (synonym := known.get(name)) is not None:
            synonym.alias.parameter.check(value)
            if synonym.alias.per is None:
                target, value = synonym.target.name, float(synonym.to_target(value))
        if given.setdefault(target, name) != name:
            raise ParameterError(f"{given[target]} and {name} are one parameter. Fix only one.")
        found[target] = value
    for name in [x for x in found if x in known]:
        if INTERCEPT in found:
            with np.errstate(all="ignore"):
                sigma = float(-found[INTERCEPT] / np.log(found.pop(name)))
            if SIGMA.name in found or not 0 < sigma < np.inf:
                raise ParameterError(
                    f"{name} and {given[INTERCEPT]} both set the scale of time. Fix only one."
                )
            found[SIGMA.name] = sigma
        elif SIGMA.name in found:
            SIGMA.check(found[SIGMA.name])
            found[INTERCEPT] = float(known[name].to_target(found.pop(name), found[SIGMA.name]))
    return found


def _number(name: str, value: float) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise ParameterError(f"{name} must be fixed at one number, not {value!r}.") from None
