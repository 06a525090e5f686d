"""The public objects, for the site's reference and for the tests of the docstrings."""

import inspect
import re
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from types import FunctionType
from typing import NamedTuple

import survmix
from survmix.analyses.causes.fits import CompetingFits
from survmix.analyses.family_fits import FamilyFits
from survmix.results.bayes import BayesResults
from survmix.results.bootstrap import BootstrapResults
from survmix.results.prediction import Prediction
from survmix.results.profiles import Profile
from survmix.results.rendering import Summary

DOCS = Path(__file__).parent.parent
MODELS = [survmix.AFT, survmix.LHMW, survmix.HMW, survmix.MOAPR]
#: The classes that users get from a call and never import.
RETURNED = [Summary, Prediction, Profile, BootstrapResults, BayesResults, FamilyFits, CompetingFits]
DESCRIBED = (FunctionType, classmethod, property, cached_property)


class Entry(NamedTuple):
    """A public object, the dotted path to it, and the names of its public members."""

    path: str
    value: object
    members: list[str]


def names_in(pattern: str, *pages: str) -> list[str]:
    """Return what a pattern finds in some pages of the manual."""
    return re.findall(pattern, "".join((DOCS / page).read_text(encoding="utf-8") for page in pages))


#: The name, perhaps with a ``*``, that begins each code span of the list of public names.
LISTED = names_in(r"(?<![^\s(\[])`([A-Za-z][\w.*]*)[^`]*`", "api.md")
#: The members of the modules' types are too many for that list, and appear with their subject.
WITH_SUBJECT = names_in(r"[`.]([a-z]\w+)[`(]", "distributions.md", "aging.md")


def members(value: object, listed: list[str]) -> list[str]:
    """Return the listed members that survmix gives a class, unless a public parent shows them."""
    if not inspect.isclass(value) or value is survmix.distributions.Distribution:
        return []  # its methods are those of a frozen law, with the parameters added
    found = {}
    for owner in value.__mro__:
        if owner is not value and owner in (survmix.AFT, survmix.aging.Law):
            break
        if owner.__module__.startswith("survmix."):
            found = vars(owner) | found
    return [
        name
        for name, member in found.items()
        if isinstance(member, DESCRIBED)
        and member.__doc__
        and not (isinstance(member, property) and member.fget.__name__ != name)  # a synonym
        and any(fnmatchcase(name, pattern) for pattern in listed)
    ]


def borrowed(value: object) -> list[str]:
    """Return a class's other listed members: those of statsmodels, and lifelines' synonyms."""
    if value not in (survmix.AFT, survmix.Results):
        return []
    own = members(value, LISTED)
    return [name for name in dict.fromkeys(LISTED) if hasattr(value, name) and name not in own]


def sections() -> dict[str, list[Entry]]:
    """Return the entries of each page of the reference, by its title."""

    def entry(home: str, name: str, value: object, listed: list[str] = LISTED) -> Entry:
        return Entry(f"{home}.{name}", value, members(value, listed))

    top = {name: getattr(survmix, name) for name in survmix.__all__}
    modules = [value for value in top.values() if inspect.ismodule(value)]
    classes = [*MODELS, survmix.Results]
    found = {
        "Functions": [entry("survmix", k, v) for k, v in top.items() if inspect.isfunction(v)],
        "Models": [entry("survmix", x.__name__, x) for x in MODELS],
        "Results": [entry("survmix", "Results", survmix.Results)],
        "Returned objects": [entry(x.__module__, x.__name__, x) for x in RETURNED],
        "Errors": [
            entry("survmix", k, v)
            for k, v in top.items()
            if inspect.isclass(v) and v not in classes
        ],
    }
    for module in modules:
        found[module.__name__] = [
            entry(module.__name__, name, getattr(module, name), WITH_SUBJECT)
            for name in module.__all__
        ]
    return found
