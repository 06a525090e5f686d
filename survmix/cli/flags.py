"""The commands and their flags, as data. Nothing here imports the library.

A flag's value is passed on under the flag's name. So a new option of `read_table`, of
`read_formula` or of the model is one more line in `READING`, `DATA` or `MODEL`.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import survmix


@dataclass(frozen=True)
class Flag:
    """An option such as ``--sep``, or a positional argument.

    It stores `constant`, if it has one, and otherwise its text after `convert`. `keyword` is the
    name under which it is stored, where that is not its own.
    """

    spelling: str
    help: str
    metavar: str | None = None
    convert: Callable[[str], object] = str
    keyword: str | None = None
    constant: bool | None = None
    repeats: bool = False
    default: object = None

    @property
    def name(self) -> str:
        """The name of its value."""
        return self.keyword or self.spelling.split()[0].lstrip("-").replace("-", "_")

    def add_to(self, add_argument: Callable[..., object]) -> None:
        """Declare it to argparse."""
        settings: dict[str, object] = {"help": self.help, "default": self.default}
        if self.spelling.startswith("-"):
            settings["dest"] = self.name
        if self.constant is not None:
            settings.update(action="store_const", const=self.constant)
        else:
            action = "append" if self.repeats else "store"
            settings.update(action=action, type=self.convert, metavar=self.metavar)
        add_argument(*self.spelling.split(), **settings)


def numbers(text: str) -> list[float]:
    """Read a flag's numbers, which have commas between them."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a list of numbers such as 30,90"
        ) from None


FILE = Flag("file", "a CSV, TSV or xlsx file", "FILE")
FORMULA = Flag(
    "formula",
    'such as "Surv(time, status) ~ age + sex"; put a name with spaces in `backticks`',
    "FORMULA",
)
READING = (
    Flag("--sep", "the delimiter"),
    Flag("--decimal", "the decimal mark: . or ,"),
    Flag("--thousands", "the thousands separator"),
    Flag("--encoding", "such as utf-8 or cp1252"),
    Flag("--sheet", "the sheet of an xlsx file"),
    Flag("--header-row", "the line of the column names, from 1", "N", int),
    Flag(
        "--na",
        "one more spelling of missing; may be repeated",
        "TEXT",
        keyword="na_values",
        repeats=True,
    ),
    Flag("--dayfirst", "01/02/2024 is 1 February", constant=True),
    Flag("--monthfirst", "01/02/2024 is 2 January", keyword="dayfirst", constant=False),
)
DATA = (
    Flag("--weights", "how often each row occurs", "COLUMN"),
    Flag("--subset", 'such as "age > 60"', "CONDITION"),
)
MODEL = (
    Flag(
        "--family",
        "weibull (the default), hmw, moapr, lognormal, loglogistic and others",
        default="weibull",
    ),
)
JSON = Flag("--json", "print JSON, for programs", constant=True)
OUTPUT = (
    JSON,
    Flag("--report", "write a page with the summary, a comparison and plots", "OUT.html"),
)
SAVE = Flag("--save", "write the model, for `survmix predict`", "MODEL.json")
FAMILIES = Flag("--families", "the families, with commas between them; or standard, or all", "A,B")
JOBS = Flag("--jobs", "the number of workers, or -1 for all cores", "N", int, keyword="n_jobs")
CAUSES = (
    Flag(
        "--family",
        "the family of every cause, or CAUSE=FAMILY for one; may be repeated",
        "FAMILY",
        repeats=True,
    ),
    Flag(
        "--censored", "one more value that means no failure; may be repeated", "TEXT", repeats=True
    ),
)
CHOICE_OF_CAUSES = (
    Flag("--cause", "the cause whose incidence or hazard is wanted", "CAUSE"),
    Flag("--without", "a cause to remove; may be repeated", "CAUSE", repeats=True),
)
PREDICTION = (
    Flag("model", "a file from `survmix fit --save` or `survmix causes --save`", "MODEL"),
    Flag("file", "the rows to predict for", "FILE"),
    Flag(
        "--kind", "median (the default), mean, quantile, survival (with --times), hazard and others"
    ),
    Flag("--times", "the times, for survival and its kin", "T1,T2", numbers),
    Flag("--q", "probabilities of failure, for quantiles", "Q1,Q2", numbers),
    Flag("--output -o", "write here instead of printing", "OUT.csv"),
)
#: Each is run by its entry in `commands.RUN`, and takes `READING` too.
COMMANDS = {
    "fit": ("fit one family and print its summary", (FILE, FORMULA, *DATA, *MODEL, *OUTPUT, SAVE)),
    "compare": ("rank several families by AIC", (FILE, FORMULA, *DATA, FAMILIES, JOBS, *OUTPUT)),
    "causes": ("fit each cause of failure", (FILE, FORMULA, *DATA, *CAUSES, JSON, SAVE)),
    "predict": ("write a saved model's predictions as CSV", (*PREDICTION, *CHOICE_OF_CAUSES)),
}


def parser() -> argparse.ArgumentParser:
    """Return the parser of every command."""
    top = argparse.ArgumentParser(
        prog="survmix", description="Fit parametric lifetime models to a file."
    )
    top.add_argument("--version", action="version", version=f"survmix {survmix.__version__}")
    commands = top.add_subparsers(required=True, metavar="COMMAND", dest="command")
    for name, (summary, flags) in COMMANDS.items():
        command = commands.add_parser(name, help=summary)
        for flag in flags:
            flag.add_to(command.add_argument)
        reading = command.add_argument_group(
            "reading the file (each is detected unless it is ambiguous)"
        )
        for flag in READING:
            flag.add_to(reading.add_argument)
    return top


def given(args: argparse.Namespace, flags: Iterable[Flag]) -> dict[str, Any]:
    """Return the values of those flags that have one, as keyword arguments of any type."""
    values = {flag.name: getattr(args, flag.name) for flag in flags}
    return {name: value for name, value in values.items() if value is not None}
