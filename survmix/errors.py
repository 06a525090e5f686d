"""The errors and warnings that survmix raises."""

from __future__ import annotations

import difflib
import inspect
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

__all__ = [
    "ConvergenceWarning",
    "DataError",
    "FormulaError",
    "NoEstimateError",
    "ParameterError",
    "SurvmixError",
    "SurvmixWarning",
]

_PACKAGE = os.path.dirname(__file__) + os.sep
_COLLECTED: ContextVar[list[str] | None] = ContextVar("collected", default=None)


class SurvmixError(ValueError):
    """Base class of every error that bad input causes.

    Examples
    --------
    >>> try:
    ...     survmix.fit("time ~ 1", {"time": [3, -1, 4]})
    ... except survmix.SurvmixError as error:
    ...     print(type(error).__name__)
    DataError
    """


class DataError(SurvmixError):
    """The data, or a file, cannot be used as given.

    Examples
    --------
    >>> survmix.fit("time ~ 1", {"time": [3, -1, 4]})
    Traceback (most recent call last):
    survmix.errors.DataError: ...
    """


class FormulaError(SurvmixError):
    """A formula cannot be read or evaluated.

    Examples
    --------
    >>> survmix.fit("time ~ (", {"time": [3, 1, 4]})
    Traceback (most recent call last):
    survmix.errors.FormulaError: ...
    """


class ParameterError(SurvmixError):
    """A parameter or an option is outside its valid range.

    Examples
    --------
    >>> survmix.distributions.weibull(beta=-1, lambda_=1)
    Traceback (most recent call last):
    survmix.errors.ParameterError: ...
    """


class NoEstimateError(SurvmixError):
    """The data are valid, but the model has no estimate on them.

    Examples
    --------
    >>> survmix.fit("Surv(time, event) ~ 1", {"time": [3, 1, 4], "event": [0, 0, 0]})
    Traceback (most recent call last):
    survmix.errors.NoEstimateError: ...
    """


class SurvmixWarning(UserWarning):
    """Base class of every warning.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=survmix.SurvmixWarning):
    ...     fit = survmix.fit("Surv(time, state) ~ 1", {"time": [3, 1, 4], "state": ["F"] * 3})
    """


class ConvergenceWarning(SurvmixWarning):
    """A fit or a sampler did not settle.

    Examples
    --------
    >>> import warnings
    >>> data = {"time": [3, 1, 4, 2, 5], "event": [1, 1, 1, 0, 0], "arm": list("aaabb")}
    >>> with warnings.catch_warnings(action="error", category=survmix.ConvergenceWarning):
    ...     survmix.fit("Surv(time, event) ~ arm", data)
    Traceback (most recent call last):
    survmix.errors.ConvergenceWarning: ...
    """


def warn(message: str, category: type[SurvmixWarning] = SurvmixWarning) -> None:
    """Warn at the first line of the call stack that is outside survmix."""
    if (collected := _COLLECTED.get()) is not None:
        collected.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Gather the text of survmix's warnings in this thread, without touching any filter."""
    token = _COLLECTED.set(collected := list[str]())
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)


def suggest(name: object, known: Iterable[object]) -> str:
    """Return a sentence with the known names nearest to a misspelt one."""
    folded = {str(item).casefold(): str(item) for item in known}
    near = difflib.get_close_matches(str(name).casefold(), folded, n=3, cutoff=0.6)
    if near:
        return "Did you mean " + " or ".join(repr(folded[item]) for item in near) + "?"
    return f"Choose from: {listing(folded.values(), 20)}."


def listing(items: Iterable[object], most: int = 5) -> str:
    """Join the first few items for a message."""
    items = list(items)
    shown = ", ".join(repr(str(x)) if isinstance(x, str) else str(x) for x in items[:most])
    return shown + (", ..." if len(items) > most else "")


def check_choice(what: str, value: object, known: Iterable[str]) -> None:
    """Refuse an option that is not one of the known names."""
    known = list(known)
    if not isinstance(value, str) or value not in known:
        raise ParameterError(f"Unknown {what} {value!r}. {suggest(value, known)}")


def check_alpha(alpha: float) -> None:
    """Refuse a significance level outside (0, 1)."""
    if not 0 < alpha < 1:
        raise ParameterError(f"alpha is {alpha}; it must lie in (0, 1). 0.05 gives 95% intervals.")


def check_count(what: str, value: object, least: int = 1) -> None:
    """Refuse a count that is not a whole number of at least `least`."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < least:
        raise ParameterError(f"{what} is {value!r}; it must be a whole number, at least {least}.")
