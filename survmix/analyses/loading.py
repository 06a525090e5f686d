"""Reading a saved file, be it of one model or of several causes."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping

from ..errors import ParameterError
from ..families.family import Family
from ..results import storage
from ..results.results import Results
from ..results.saved_format import parse
from .causes import storage as saved_causes
from .causes.fits import CompetingFits


def load(
    path: str | os.PathLike,
    functions: Mapping[str, Callable] | None = None,
    family: Family | Mapping[object, Family] | None = None,
) -> Results | CompetingFits:
    """Read what `Results.save` or `CompetingFits.save` wrote. No code from the file is run.

    Parameters
    ----------
    path : path-like
        The file.
    functions : dict of str to callable, optional
        Your own functions that the formula calls, by name.
    family : Family, optional
        The family, if it has a baseline of your own. For several causes, a dict of them by cause.

    Returns
    -------
    Results or CompetingFits
        It predicts and prints as the original did, but has no residuals, since it has no rows.

    Examples
    --------
    >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
    >>> fit.save("glass.json")
    >>> survmix.load("glass.json").predict().round(2).tolist()
    [1.53]
    """
    document = parse(path)
    if document.get("format") == saved_causes.FORMAT:
        return CompetingFits(saved_causes.restore(document, path, functions, family))
    if isinstance(family, Mapping):
        raise ParameterError(f"{str(path)!r} holds one model, so `family` is one family.")
    return Results(storage.restore(document, path, functions, family))
