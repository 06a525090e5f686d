"""The command line. It imports the library only after the arguments are read."""

from __future__ import annotations

import argparse
import io
import json
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import survmix

from .errors import DataError, SurvmixError, SurvmixWarning
from .files import write_atomically
from .imports import keeping_filters

_FORMULA = 'such as "Surv(time, status) ~ age + sex"; put a name with spaces in `backticks`'


def _parser() -> argparse.ArgumentParser:
    reading = argparse.ArgumentParser(add_help=False)
    group = reading.add_argument_group("reading the file (each is detected unless it is ambiguous)")
    group.add_argument("--sep", help="the delimiter")
    group.add_argument("--decimal", help="the decimal mark: . or ,")
    group.add_argument("--thousands", help="the thousands separator")
    group.add_argument("--encoding", help="such as utf-8 or cp1252")
    group.add_argument("--sheet", help="the sheet of an xlsx file")
    group.add_argument(
        "--header-row", type=int, metavar="N", help="the line of the column names, from 1"
    )
    group.add_argument(
        "--na",
        action="append",
        metavar="TEXT",
        help="one more spelling of missing; may be repeated",
    )

    fitting = argparse.ArgumentParser(add_help=False)
    fitting.add_argument("file", metavar="FILE", help="a CSV, TSV or xlsx file")
    fitting.add_argument("formula", metavar="FORMULA", help=_FORMULA)
    fitting.add_argument("--weights", metavar="COLUMN", help="how often each row occurs")
    fitting.add_argument("--subset", metavar="CONDITION", help='such as "age > 60"')
    fitting.add_argument("--json", action="store_true", help="print JSON, for programs")
    fitting.add_argument(
        "--report", metavar="OUT.html", help="write a page with the summary, a comparison and plots"
    )

    parser = argparse.ArgumentParser(
        prog="survmix", description="Fit parametric lifetime models to a file."
    )
    parser.add_argument("--version", action="version", version=f"survmix {survmix.__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    fit = commands.add_parser(
        "fit", parents=[fitting, reading], help="fit one family and print its summary"
    )
    fit.add_argument(
        "--family",
        default="weibull",
        help="weibull (the default), hmw, moapr, lognormal, loglogistic and others",
    )
    fit.add_argument("--save", metavar="MODEL.json", help="write the model, for `survmix predict`")
    fit.set_defaults(run=_fit)
    compare = commands.add_parser(
        "compare", parents=[fitting, reading], help="rank several families by AIC"
    )
    compare.add_argument("--families", metavar="A,B", help="the families, with commas between them")
    compare.set_defaults(run=_compare)
    predict = commands.add_parser(
        "predict", parents=[reading], help="write a saved model's predictions as CSV"
    )
    predict.add_argument("model", metavar="MODEL", help="a file from `survmix fit --save`")
    predict.add_argument("file", metavar="FILE", help="the rows to predict for")
    predict.add_argument(
        "--kind",
        help="median (the default), mean, quantile, survival (with --times), hazard and others",
    )
    predict.add_argument(
        "--times", type=_numbers, metavar="T1,T2", help="the times, for survival and its kin"
    )
    predict.add_argument(
        "--q", type=_numbers, metavar="Q1,Q2", help="probabilities of failure, for quantiles"
    )
    predict.add_argument("--output", "-o", metavar="OUT.csv", help="write here instead of printing")
    predict.set_defaults(run=_predict)
    return parser


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a list of numbers such as 30,90"
        ) from None


def _read(args: argparse.Namespace, wanted: Sequence[str], *, everything: bool = False) -> Any:
    """Read the file. Columns that differ from a wanted name only in case take that name."""
    spelling = {" ".join(name.split()).casefold(): name for name in wanted}
    options = {
        name: getattr(args, name)
        for name in ("sep", "decimal", "thousands", "encoding", "sheet", "header_row")
    }
    used = None if everything else lambda name: name.casefold() in spelling
    frame = survmix.read_table(args.file, na_values=args.na, columns=used, **options)
    for folded, name in spelling.items():
        matches = [column for column in frame if column.casefold() == folded]
        if name not in frame and len(matches) > 1:
            raise DataError(
                f"{name!r} could be any of the columns {matches}. Spell it as one of them."
            )
        if name not in frame and matches:
            frame = frame.rename(columns={matches[0]: name})
    frame.index += 1
    return frame


def _refuse_overwriting(args: argparse.Namespace) -> None:
    roles = ("file", "model", "save", "report", "output")
    paths = [os.path.realpath(path) for role in roles if (path := getattr(args, role, None))]
    if len(set(paths)) < len(paths):
        raise DataError(
            "The same file is named twice, so one would overwrite the other. Choose another name "
            "for the output."
        )


def _dataset(args: argparse.Namespace) -> Any:
    with keeping_filters("survmix.formula.dataset"):
        from .formula import dataset, names

    wanted = [*names.names_in(f"{args.formula} {args.subset or ''}"), *filter(None, [args.weights])]
    frame = _read(
        args, wanted, everything=any(token[0] == "." for token in names.tokens(args.formula))
    )
    return dataset.read_formula(
        args.formula, frame, weights=args.weights, subset=args.subset, eval_env={}
    )


def _records(table: Any, label: str) -> list[dict[str, Any]]:
    return [
        {label: name, **line}
        for name, line in zip(table.index, table.to_dict("records"), strict=True)
    ]


def _print_json(value: Any) -> None:
    # The round trip turns NaN and infinities, which JSON lacks, into null.
    print(json.dumps(json.loads(json.dumps(value), parse_constant=lambda _: None), indent=2))


def _fit(args: argparse.Namespace) -> None:
    fit = survmix.AFT(_dataset(args), family=args.family).fit()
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
    with keeping_filters("survmix.analyses.comparison"):
        from .analyses import comparison

    families = args.families and [name.strip() for name in args.families.split(",")]
    fits, failures = comparison.fit_families(_dataset(args), families)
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
    with keeping_filters("survmix.results.results"):
        from .inference.queries import find_kind
        from .results.rendering import csv_cell

    fit = survmix.load(args.model)
    frame = _read(args, fit.record.recipe.variables)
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


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    args = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SurvmixWarning)
            _refuse_overwriting(args)
            args.run(args)
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        expected = isinstance(error, SurvmixError | OSError)
        print(
            f"survmix: error: {'' if expected else type(error).__name__ + ': '}{error}",
            file=sys.stderr,
        )
        return 1
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        print(f"survmix: warning: {message}", file=sys.stderr)
    return 0
