"""The saved form of several causes: each one's model as it is saved alone, in one file."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from ...families.family import Family
from ...formula.encoding import decode, encode
from ...results import storage
from ...results.saved_format import (
    FIELDS,
    FINITE,
    TEXT,
    VERSION,
    Damage,
    Document,
    Form,
    check_form,
    check_version,
    reporting_damage,
)
from .record import Competing

FORMAT = "survmix competing causes"
_LABEL = Form("text or a number", lambda x: TEXT.holds(x) or FINITE.holds(x) or type(x) is bool)
_LABELS = Form("a list of labels", lambda x: isinstance(x, list) and all(map(_LABEL.holds, x)))
_FIELDS = {"formula": TEXT, "labels": _LABELS, "censored": _LABELS, "root": FIELDS["root"]}


def write(record: Competing, path: str | os.PathLike) -> None:
    """Write the fits of several causes."""
    document = {
        "format": FORMAT,
        "version": VERSION,
        "formula": record.formula,
        "labels": list(record.fits),
        "censored": record.censored,
        "root": encode(record.root),
        "models": [storage.document_of(fit) for fit in record.fits.values()],
    }
    storage.write_document(document, path)


def restore(
    document: Document,
    path: str | os.PathLike,
    functions: Mapping[str, Callable] | None,
    family: Family | Mapping[object, Family] | None,
) -> Competing:
    """Return the record from its unchecked document, which came from `path`."""
    with reporting_damage(path):
        check_version(document, path)
        check_form(document, _FIELDS, "")
        labels, models = document["labels"], document.get("models")
        if not isinstance(models, list) or not 0 < len(set(labels)) == len(labels) == len(models):
            raise Damage("there is not one model for each of the labels")
        fits = {}
        for label, model in zip(labels, models, strict=True):
            own = family.get(label) if isinstance(family, Mapping) else family
            fits[label] = storage.restore(model, path, functions, own)
        root = np.asarray(decode(document["root"]), dtype=float)
        record = Competing(document["formula"], fits, document["censored"], root)
        if fault := next(_faults(record), None):
            raise Damage(fault)
    return record


def _faults(record: Competing) -> Iterator[str]:
    """Yield the ways in which the parts contradict each other."""
    if len({(x.facts.rows, x.facts.nobs, x.cov_type) for x in record.fits.values()}) > 1:
        yield "the causes were not fitted alike to the same rows"
    if record.root.shape != (len(record.working),) * 2:
        yield "root is not of the size of the parameters"
    for label, fit in record.fits.items():
        joint, own = (x @ x.T for x in (record.root[record.parts[label]], fit.estimate.root))
        errors = np.sqrt(np.diag(own))
        if np.isfinite(own).all() and not np.all(
            abs(joint - own) <= 1e-4 * np.outer(errors, errors)
        ):
            yield f"root does not give the covariance of the cause {label!r}"
