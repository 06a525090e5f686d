"""What a comparison needs to know of a fit, be it survmix's or lifelines'."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..data.response import Response
from ..errors import DataError, ParameterError
from ..inference.facts import fingerprint
from ..inference.fit import Fit, warn_if_sampled
from ..results.results import Results
from .causes.fits import CompetingFits


class Entry(NamedTuple):
    """One line of a comparison. `note` is anything that its reader should be told."""

    parameters: int
    llf: float
    limit: str = ""
    converged: bool = True
    note: str = ""
    has_threshold: bool = False

    @classmethod
    def of(cls, fit: Fit) -> Entry:
        """Return the line of one of survmix's fits."""
        estimate = fit.estimate
        found = estimate.free, estimate.llf, fit.limit or "", estimate.converged
        return cls(*found, has_threshold=estimate.has_threshold)


class Sample(NamedTuple):
    """What a fit was fitted to."""

    nobs: float
    fingerprint: str
    has_background: bool = False
    causes: int = 1

    @classmethod
    def of(cls, fit: Fit) -> Sample:
        """Return the sample of one of survmix's fits."""
        return cls(fit.facts.nobs, fit.fingerprint, fit.facts.has_background)


def read_fit(fit: object) -> tuple[Entry, Sample]:
    """Return the line and the sample of anything that can be compared."""
    if isinstance(fit, Results):
        warn_if_sampled(fit.record)
        return Entry.of(fit.record), Sample.of(fit.record)
    if isinstance(fit, CompetingFits):
        record = fit.record
        warn_if_sampled(record.first)
        limits = ", ".join(f"{label}: {x.limit}" for label, x in record.fits.items() if x.limit)
        entry = Entry(record.free, record.llf, limits, record.converged)
        return entry, Sample(fit.nobs, record.fingerprint, causes=len(fit))
    entry, response = _from_lifelines(fit)
    return entry, Sample(float(response.counts.sum()), fingerprint(response))


def check_same_data(names: Sequence[str], samples: Sequence[Sample]) -> None:
    """Refuse fits whose likelihoods are not of the same thing."""
    for name, sample in zip(names, samples, strict=True):
        if sample.fingerprint != samples[0].fingerprint:
            raise DataError(
                f"{names[0]!r} and {name!r} were fitted to different data: "
                f"{_difference(samples[0], sample)}"
            )


def _difference(first: Sample, other: Sample) -> str:
    backgrounds = {first.has_background, other.has_background}
    if backgrounds == {True, False}:
        return (
            "only one has a `background`. Its log-likelihood omits the population's share, so it "
            "is on another scale. Give every fit the same background, or none."
        )
    if first.causes != other.causes:
        return (
            "they do not tell the same causes of failure apart, so their likelihoods are of "
            "different outcomes. Compare fits of the same causes."
        )
    if not np.isclose(first.nobs, other.nobs, rtol=1e-12):
        return (
            f"{first.nobs:g} and {other.nobs:g} observations (missing values drop rows). Fit both "
            "to the same rows."
        )
    rates = "" if backgrounds == {False} else ", background rates"
    return (
        f"as many observations, but other times, events, entries{rates} or weights (lifelines "
        "reads a 1/2 status as all events). Fit both to the same rows."
    )


def _from_lifelines(fitter: Any) -> tuple[Entry, Response]:
    """Read a fitted lifelines model, or refuse whatever else was passed."""
    name = type(fitter).__name__
    kinds = {kind.__name__ for kind in type(fitter).__mro__}
    if not kinds & {"ParametricUnivariateFitter", "ParametricRegressionFitter"}:
        raise ParameterError(
            f"Cannot compare a {name}. Pass survmix results, or fitted parametric lifelines "
            "models: a Cox model's partial likelihood is on another scale."
        )
    if "log_likelihood_" not in vars(fitter):
        raise ParameterError(f"The {name} has not been fitted. Call its fit() first.")
    if np.any(getattr(fitter, "penalizer", 0)):
        raise ParameterError(
            f"The {name} is penalised, so its AIC is not comparable. Set penalizer=0."
        )
    size = np.size(
        fitter._fitted_parameters_ if "ParametricUnivariateFitter" in kinds else fitter.params_
    )
    return Entry(int(size), float(fitter.log_likelihood_)), _lifelines_response(fitter)


def _lifelines_response(fitter: Any) -> Response:
    censoring = fitter._censoring_type.value
    if censoring == "interval":
        # lifelines stands in a tiny and a huge number for the open ends.
        lower, upper = (
            np.asarray(x, dtype=float) for x in (fitter.lower_bound, fitter.upper_bound)
        )
        lower, upper = np.where(lower <= 1e-20, 0.0, lower), np.where(upper >= 1e25, np.inf, upper)
    else:
        time, event = (
            np.asarray(fitter.durations, dtype=float),
            np.asarray(fitter.event_observed, dtype=bool),
        )
        lower, upper = (
            (time, np.where(event, time, np.inf)) if censoring == "right" else (time * event, time)
        )
    entry = None if fitter.entry is None else np.asarray(fitter.entry, dtype=float)
    if entry is not None and (early := int(np.sum(lower < entry))):
        raise ParameterError(
            f"The {type(fitter).__name__} has another likelihood, so its AIC is not comparable: "
            f"{early} of its left- or interval-censored rows begin before their entry, and "
            "lifelines counts the chance of failing before entry too. Refit it with "
            "fit_interval_censoring and lower bounds no smaller than the entry times, or fit that "
            "family with survmix."
        )
    return Response(lower, upper, entry, None, np.asarray(fitter.weights, dtype=float))
