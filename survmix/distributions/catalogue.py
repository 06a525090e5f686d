"""The distribution of each family."""

from __future__ import annotations

from functools import cache

from ..families.family import Family, get_family
from .distribution import Distribution
from .family import FamilyDefinition


@cache
def of_family(family: Family, scale: str | None = None) -> Distribution:
    """Return a family's distribution, with the parameters of its paper or of another scale.

    The first also takes mu and sigma, in which a fit shows its law.
    """
    synonym = None if scale else of_family(family, "location")
    return Distribution(FamilyDefinition(family, scale or family.scale), synonym, name=family.name)


def of_log_time(family: str, name: str) -> Distribution:
    """Return the distribution of log time."""
    return Distribution(FamilyDefinition(get_family(family), "location", of_log=True), name=name)
