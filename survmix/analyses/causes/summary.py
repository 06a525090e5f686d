"""The summary of the fits of several causes."""

from __future__ import annotations

import pandas as pd

from ...errors import listing
from ...results.rendering import Summary, number
from ...results.summary import kind_of_fit, row_facts, summarise
from .record import Competing


def overview(record: Competing) -> pd.DataFrame:
    """Return a line for each cause."""
    lines = {
        label: {
            "family": fit.spec.family.name,
            "events": fit.facts.events,
            "parameters": fit.estimate.free,
            "log_likelihood": fit.estimate.llf,
            "AIC": fit.aic,
            "limit": fit.limit or "",
            "converged": fit.estimate.converged,
        }
        for label, fit in record.fits.items()
    }
    return pd.DataFrame.from_dict(lines, orient="index").rename_axis("cause")


def summarise_causes(record: Competing, alpha: float, side: str) -> Summary:
    """Return the facts of the whole, then each cause's tables and notes under its name."""
    lines = overview(record)
    shown = {
        "family": lines["family"],
        "events": lines["events"].map(number),
        "parameters": lines["parameters"].map(str),
        "log-likelihood": lines["log_likelihood"].map("{:.3f}".format),
        "fit": [kind_of_fit(fit) for fit in record.fits.values()],
    }
    tables, said = [pd.DataFrame(shown)], dict[str, list[str]]()
    for label, fit in record.fits.items():
        own = summarise(fit, alpha, side=side)
        tables += [table.set_axis([f"{label}: {x}" for x in table.index]) for table in own.tables]
        for note in own.notes:
            if note != fit.facts.event_note:
                said.setdefault(note, []).append(str(label))
    notes = [
        note if len(labels) == len(record.fits) else f"{', '.join(labels)}: {note}"
        for note, labels in said.items()
    ]
    notes.append(
        "Each model is of one cause's hazard, with the other causes as censoring, so its lives "
        "are those of that cause acting alone. For the chance of failing from a cause while the "
        "others act, predict its incidence. Likelihood-ratio bounds need a cause's own fit."
    )
    if record.censored:
        notes.append(f"No failure was read from {listing(record.censored, 20)}, and from a blank.")
    facts = [
        *row_facts(record.first),
        ("Events", number(lines["events"].sum())),
        ("Log-likelihood", f"{record.llf:.3f}"),
        ("AIC", f"{record.aic:.2f}"),
        ("BIC", f"{record.bic:.2f}"),
    ]
    return Summary(["Competing causes", record.formula], facts, tables, notes)
