"""The families, the parts of their laws, and the means to fit a family of your own."""

from .family import Family, make_family
from .records import Baseline

__all__ = ["Baseline", "Family", "make_family"]
