"""What each command does."""

from __future__ import annotations

import argparse
import json
import sys

import pandas as pd

import survmix

from ..analyses.causes.fits import CompetingFits
from ..analyses.causes.record import INCIDENCE
from ..errors import DataError
from ..files import write_atomically
from ..inference.queries import find_kind
from ..results.rendering import csv_cell
from .flags import CHOICE_OF_CAUSES, DATA, JOBS, MODEL, given
from .inputs import read_dataset, read_frame, read_rows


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
    options = given(args, (*DATA, JOBS))
    fits = survmix.fit_families(
        args.formula, read_frame(args), families or None, eval_env={}, **options
    )
    if args.json:
        _print_json(_records(fits.table, "family"))
    else:
        print(fits.table)
    if args.report:
        fits[fits.table.index[0]].report(args.report, fits.table)


def _causes(args: argparse.Namespace) -> None:
    frame, usual, own = read_frame(args), None, {}
    for text in args.family or []:
        cause, _, family = text.rpartition("=")
        if cause:
            own[cause] = family
        else:
            usual = family
    options = given(args, DATA) | {"censored": args.censored, "default": usual, "eval_env": {}}
    causes = survmix.fit_competing(args.formula, frame, own, **options)
    if args.json:
        lines = _records(causes.table, "cause")
        for line, fit in zip(lines, causes.values(), strict=True):
            line.update(params=fit.params.to_dict(), table=_records(fit.summary_frame(), "name"))
        figures = {
            x: getattr(causes, x) for x in ("formula", "converged", "nobs", "llf", "aic", "bic")
        }
        _print_json({**figures, "causes": lines, "notes": causes.summary().notes})
    else:
        causes.print_summary()
    if args.save:
        causes.save(args.save)


def _predict(args: argparse.Namespace) -> None:
    fit = survmix.load(args.model)
    chosen = given(args, CHOICE_OF_CAUSES)
    if chosen and not isinstance(fit, CompetingFits):
        raise DataError("--cause and --without need a file from `survmix causes --save`.")
    source = fit.record if isinstance(fit, CompetingFits) else fit.record.recipe
    frame = read_rows(args, source.variables)
    usual = "survival" if args.times else "quantile" if args.q else "median"
    kind = args.kind or (INCIDENCE if args.cause else usual)
    if args.times is None and (kind == INCIDENCE or find_kind(kind)[1].points == "time"):
        raise DataError(f"--kind {kind} needs --times, such as --times 30,90.")
    table = (
        fit.get_prediction(frame, kind, args.times, q=args.q, **chosen)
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


RUN = {"fit": _fit, "compare": _compare, "causes": _causes, "predict": _predict}
