"""What each command does."""

from __future__ import annotations

import argparse
import json
import sys

import pandas as pd

import survmix

from ..analyses import comparison
from ..errors import DataError
from ..files import write_atomically
from ..inference.queries import find_kind
from ..results.rendering import csv_cell
from .flags import MODEL, given
from .inputs import read_dataset, read_rows


def _records(table: pd.DataFrame, label: str) -> list[dict[str, object]]:
    return [
        {label: name, **line}
        for name, line in zip(table.index, table.to_dict("records"), strict=True)
    ]


def _print_json(value: object) -> None:
    # The round trip turns NaN and infinities, which JSON lacks, into null.
    print(json.dumps(json.loads(json.dumps(value), parse_constant=lambda _: None), indent=2))


def _fit(args: argparse.Namespace) -> None:
    fit = survmix.AFT(read_dataset(args), **given(args, MODEL)).fit()
    if args.json:
        figures = (
            "formula",
            "family",
            "limit",
            "converged",
            "nobs",
            "llf",
            "llnull",
            "llr_pvalue",
            "aic",
            "bic",
        )
        facts = fit.record.facts
        counts = {
            "rows": facts.rows,
            "dropped": facts.dropped,
            "events": facts.events,
        }
        estimates = {"params": fit.params.to_dict(), "table": _records(fit.summary_frame(), "name")}
        _print_json(
            {
                **{name: getattr(fit, name) for name in figures},
                **counts,
                "concordance": fit.concordance_index_,
                **estimates,
                "notes": fit.summary().notes,
            }
        )
    else:
        fit.print_summary()
    if args.save:
        fit.save(args.save)
    if args.report:
        fit.report(args.report)


def _compare(args: argparse.Namespace) -> None:
    families = args.families and [name.strip() for name in args.families.split(",")]
    fits, failures = comparison.fit_families(read_dataset(args), families)
    table = comparison.ranking(fits, failures)
    if args.json:
        _print_json(_records(table, "family"))
    else:
        shown = table.drop(columns=["delta_AICc", "note"])
        print(
            shown.to_string(
                float_format="{:.2f}".format, formatters={"parameters": "{:.0f}".format}, na_rep=""
            )
        )
        for name, note in table["note"][table["note"] != ""].items():
            print(f"{name}: {note}")
    if args.report:
        fits[table.index[0]].report(args.report, table)


def _predict(args: argparse.Namespace) -> None:
    fit = survmix.load(args.model)
    frame = read_rows(args, fit.record.recipe.variables)
    kind = args.kind or ("survival" if args.times else "quantile" if args.q else "median")
    if args.times is None and find_kind(kind)[1].points == "time":
        raise DataError(f"--kind {kind} needs --times, such as --times 30,90.")
    table = (
        fit.get_prediction(frame, kind, args.times, q=args.q)
        .summary_frame()
        .rename(columns={"predicted": kind})
    )
    rows = frame.loc[table.index].rename(
        columns=lambda name: f"{name} (input)" if name in table else name
    )
    joined = rows.reset_index(drop=True).join(table.reset_index(drop=True))
    text = joined.map(csv_cell).rename(columns=csv_cell).to_csv(index=False, lineterminator="\n")
    if args.output:
        write_atomically(args.output, text.encode())
    else:
        sys.stdout.write(text)


RUN = {"fit": _fit, "compare": _compare, "predict": _predict}
