"""The commands and their flags, as data. Nothing here imports the library.

A flag's value is passed on under the flag's name. So a new option of `read_table`, of
`read_formula` or of the model is one more line in `READING`, `DATA` or `MODEL`.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import survmix

from . import values


@dataclass(frozen=True)
class Flag:
    """An option such as ``--sep``, or a positional argument.

    It stores its text after `convert`, or `constant` if it is given without text. `is_optional`
    says that the text may be left out. `keyword` is the name under which it is stored, where that
    is not its own.
    """

    spelling: str
    help: str
    metavar: str | None = None
    convert: Callable[[str], object] = str
    keyword: str | None = None
    constant: object = None
    repeats: bool = False
    is_optional: bool = False
    is_required: bool = False
    choices: tuple[str, ...] | None = None

    @property
    def name(self) -> str:
        """The name of its value."""
        return self.keyword or self.spelling.split()[0].lstrip("-").replace("-", "_")

    def add_to(self, add_argument: Callable[..., object]) -> None:
        """Declare it to argparse."""
        settings: dict[str, object] = {"help": self.help, "const": self.constant}
        if self.spelling.startswith("-"):
            settings.update(dest=self.name, required=self.is_required)
        if self.constant is not None and not self.is_optional:
            settings.update(action="store_const")
        else:
            settings.update(action="append" if self.repeats else "store", type=self.convert)
            settings.update(metavar=self.metavar, choices=self.choices)
            settings.update(nargs="?" if self.is_optional else None)
        add_argument(*self.spelling.split(), **settings)


def _repeated(
    spelling: str, help: str, metavar: str, convert: Callable[[str], object] = str
) -> Flag:
    return Flag(spelling, f"{help}; may be repeated", metavar, convert, repeats=True)


def _picture(spelling: str, help: str) -> Flag:
    return Flag(spelling, help, "OUT.png", values.picture)


def _for_rows(spelling: str, help: str) -> Flag:
    return Flag(spelling, f"{help}, or one number for all", "COLUMN", values.number_or_column)


FILE = Flag("file", "a CSV, TSV or xlsx file", "FILE")
FORMULA = Flag(
    "formula",
    'such as "Surv(time, status) ~ age + sex"; put a name with spaces in `backticks`',
    "FORMULA",
)
SAVED = Flag("model", "a file that --save wrote", "MODEL")
READING = (
    Flag("--sep", "the delimiter"),
    Flag("--decimal", "the decimal mark: . or ,"),
    Flag("--thousands", "the thousands separator"),
    Flag("--encoding", "such as utf-8 or cp1252"),
    Flag("--sheet", "the sheet of an xlsx file"),
    Flag("--header-row", "the line of the column names, from 1", "N", int),
    replace(_repeated("--na", "one more spelling of missing", "TEXT"), keyword="na_values"),
)
DATE_ORDER = (
    Flag("--dayfirst", "01/02/2024 is 1 February", constant=True),
    Flag("--monthfirst", "01/02/2024 is 2 January", keyword="dayfirst", constant=False),
)
ROWS = (
    Flag("--weights", "how often each row occurs", "COLUMN"),
    Flag("--subset", 'such as "age > 60"', "CONDITION"),
)
UNITS = (
    _for_rows("--entry", "the age at which each unit came under observation"),
    Flag("--id", "the unit that each (start, stop] row belongs to", "COLUMN"),
)
DATA = (
    *ROWS,
    *UNITS,
    _for_rows("--rtrunc", "the age beyond which a unit would not be in the data"),
    _for_rows("--background", "the hazard expected from other causes"),
)
FAMILY = Flag(
    "--family",
    "weibull (the default), lognormal, loglogistic, exponential, gamma, gengamma, gompertz, "
    "spline, hmw, moapr and others",
)
MODEL = (
    Flag("--effects", "what the covariates act on", choices=("time", "hazard", "odds", "probit")),
    Flag("--knots", "a spline's inner knots: how many, or their times", "N|T1,T2", values.knots),
    Flag(
        "--cure",
        'a share never fails; a formula such as "~ age" lets it vary',
        "FORMULA",
        values.right_side,
        constant=True,
        is_optional=True,
    ),
    Flag("--cure-type", "the kind of cure model", choices=("mixture", "nonmixture")),
    _repeated("--ancillary", 'a formula such as "sigma ~ sex"', "FORMULA", values.ancillary),
    _repeated("--fixed", "hold a parameter, as in shape=2", "NAME=VALUE", values.held),
    Flag("--robust", "sandwich standard errors", constant=True),
)
LEVEL = (
    Flag(
        "--level --confidence",
        "the confidence level, as 90 or 0.9 (default 95)",
        "LEVEL",
        values.alpha_of_level,
        keyword="alpha",
    ),
    Flag("--alpha", "or one minus that level, as 0.1", convert=float),
)
SIDE = Flag("--side", "an interval, or one bound", choices=("two-sided", "lower", "upper"))
METHOD = (
    Flag("--method", "the kind of bounds (default wald)", choices=("wald", "profile")),
    Flag(
        "--profile",
        "likelihood-ratio bounds, which are better with few failures: --method profile",
        keyword="method",
        constant="profile",
    ),
)
AT = _repeated(
    "--at", "covariates, as in temp=150,170,sex=1 for two rows", "NAME=VALUE", values.conditions
)
TIMES = Flag("--times", "the times, for survival and its kin", "T1,T2", values.numbers)
Q = Flag("--q", "shares failed, for quantiles: 0.1 gives B10", "Q1,Q2", values.numbers)
QUESTION = (
    AT,
    TIMES,
    Q,
    Flag(
        "--kind",
        "median, mean, cure or linear_predictor; with --q, quantile; with --times, survival (the "
        "default), cdf, density, hazard, cumulative_hazard or restricted_mean",
    ),
    _for_rows("--given", "condition on survival to this age"),
    _for_rows("--conditional-after", "the same, with times counted from this age"),
)
ONE_MODEL = (
    _for_rows("--frailty", "condition on this frailty"),
    Flag(
        "--use",
        "the conditions of use, as in temp=130, for acceleration factors",
        "NAME=VALUE",
        values.conditions,
    ),
)
PATH = (
    Flag("--path", "the rows are a unit's covariates over time", "START,STOP", values.names),
    Flag("--id", "the unit of each row of a --path", "COLUMN"),
)
CHOICE_OF_CAUSES = (
    Flag("--cause", "the cause whose incidence or hazard is wanted", "CAUSE"),
    _repeated("--without", "a cause to remove", "CAUSE"),
)
CAUSES = (
    _repeated("--family", "the family of every cause, or CAUSE=FAMILY for one", "FAMILY"),
    _repeated("--censored", "one more value that means no failure", "TEXT"),
)
FORECAST = Flag(
    "--forecast --horizons",
    "count the failures to come within these lengths of time",
    "H1,H2",
    values.numbers,
    keyword="horizons",
)
FLEET = (
    _for_rows("--age", "the fleet's ages, if not its time column"),
    _for_rows("--units", "the units in each row of the fleet"),
)
OTHER_FLEET = Flag("--fleet", "the units at risk, if not those still running in FILE", "FLEET.csv")
BY = Flag("--by", "draw each level of this column apart", "COLUMN")
PLOTS = (
    _picture("--probability-plot", "the percentage failed, on the family's paper"),
    _picture("--life-stress-plot", "quantiles of life against the stress"),
    _picture("--survival-plot", "survival over the nonparametric curve"),
    _picture("--hazard-plot", "the hazard over a kernel estimate"),
)
STRESS = Flag("--stress", "the stress, if there are several covariates", "COLUMN")
JSON = Flag("--json", "print JSON, for programs", constant=True)
REPORT = Flag("--report", "write a page with the summary, a comparison and plots", "OUT.html")
SAVE = Flag("--save", "write the model, for `survmix predict`", "MODEL.json")
CSV = Flag("--output -o", "write CSV here instead of printing", "OUT.csv")
JOBS = Flag("--jobs", "the number of workers, or -1 for all cores", "N", int, keyword="n_jobs")
FAMILIES = Flag(
    "--families", "the families, with commas between them; or standard, or all", "A,B", values.names
)
GROUPS = replace(_repeated("--by", "the column that names the groups", "COLUMN"), is_required=True)
LIVES = Flag(
    "formula",
    'a column of ages at which nothing has failed, or such as "Surv(hours, status) ~ 1"',
    "AGES|FORMULA",
)
SHAPE = Flag("--shape", "the Weibull shape that is taken as known (default 2)", convert=float)
INCIDENCE_PLOT = _picture("--incidence-plot", "the incidences over the Aalen-Johansen estimate")
#: The flags that name a file to write.
WRITTEN = (*PLOTS, INCIDENCE_PLOT, REPORT, SAVE, CSV)


class Command(NamedTuple):
    """What a command does, its positional arguments, and its flags under their headings."""

    summary: str
    arguments: tuple[Flag, ...]
    groups: Mapping[str, tuple[Flag, ...]]

    @property
    def sections(self) -> Mapping[str, tuple[Flag, ...]]:
        """Its own groups, then that of every command."""
        heading = "reading the file (each is detected unless it is ambiguous)"
        return {**self.groups, heading: (*READING, *DATE_ORDER)}


#: Each is run by its entry in `commands.RUN`.
COMMANDS = {
    "fit": Command(
        "fit one family and print its summary, with predictions and forecasts if asked",
        (FILE, FORMULA),
        {
            "the rows": DATA,
            "the model": (FAMILY, *MODEL),
            "intervals": (*LEVEL, SIDE, *METHOD),
            "predictions": (*QUESTION, *ONE_MODEL),
            "a forecast": (FORECAST, OTHER_FLEET, *FLEET),
            "plots (.png, .svg or .pdf)": (*PLOTS, BY, STRESS),
            "output": (JSON, REPORT, SAVE),
        },
    ),
    "compare": Command(
        "rank several families by AIC",
        (FILE, FORMULA),
        {"the rows": DATA, "the models": (FAMILIES, *MODEL, JOBS), "output": (JSON, REPORT)},
    ),
    "causes": Command(
        "fit each cause of failure",
        (FILE, FORMULA),
        {
            "the rows": (*ROWS, *UNITS),
            "the models": (*CAUSES, *MODEL),
            "intervals": (*LEVEL, SIDE),
            "predictions": (*QUESTION, *CHOICE_OF_CAUSES),
            "output": (INCIDENCE_PLOT, BY, JSON, SAVE),
        },
    ),
    "groups": Command(
        "fit one model to each group of rows",
        (FILE, FORMULA),
        {
            "the rows": (GROUPS, *DATA),
            "the model": (FAMILY, *MODEL, JOBS),
            "output": (Q, AT, JSON, CSV),
        },
    ),
    "weibayes": Command(
        "bound the life from no failures or few, for a known Weibull shape",
        (FILE, LIVES),
        {"the rows": ROWS, "the bound": (SHAPE, *LEVEL), "output": (Q, TIMES, JSON)},
    ),
    "predict": Command(
        "write a saved model's predictions as CSV",
        (SAVED, Flag("file", "the rows, if there are covariates", "FILE", is_optional=True)),
        {
            "predictions (by default the median)": (*QUESTION, *ONE_MODEL, *PATH),
            "with several causes": CHOICE_OF_CAUSES,
            "intervals": (*LEVEL, SIDE, *METHOD),
            "output": (JSON, CSV),
        },
    ),
    "forecast": Command(
        "count the failures to expect in a fleet, from a saved model",
        (SAVED, Flag("fleet", "the units at risk", "FLEET")),
        {
            "the forecast": (replace(FORECAST, spelling="--horizons", is_required=True), *FLEET),
            "intervals": (*LEVEL, SIDE),
            "output": (JSON, CSV),
        },
    ),
}


def _command_parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    top = argparse.ArgumentParser(
        prog="survmix",
        description="Fit parametric lifetime models to a file.",
        epilog="`survmix COMMAND --help` lists a command's options.",
    )
    top.add_argument("--version", action="version", version=f"survmix {survmix.__version__}")
    parsers = top.add_subparsers(required=True, metavar="COMMAND", dest="command")
    for name, command in COMMANDS.items():
        usage = " ".join(["%(prog)s", *map(_usage, command.arguments), "[options]"])
        own = parsers.add_parser(
            name, help=command.summary, description=command.summary, usage=usage
        )
        for flag in command.arguments:
            flag.add_to(own.add_argument)
        for heading, flags in command.sections.items():
            group = own.add_argument_group(heading)
            for flag in flags:
                flag.add_to(group.add_argument)
    return top, parsers.choices


def _usage(argument: Flag) -> str:
    return f"[{argument.metavar}]" if argument.is_optional else str(argument.metavar)


def parse(words: list[str]) -> argparse.Namespace:
    """Read the arguments. The flags of other commands are there too, as None."""
    top, parsers = _command_parsers()
    if words and words[0] in parsers:
        # Otherwise an optional FILE could not follow a flag.
        args = parsers[words[0]].parse_intermixed_args(words[1:])
        args.command = words[0]
    else:
        args = top.parse_args(words)
    for command in COMMANDS.values():
        for flags in (command.arguments, *command.sections.values()):
            for flag in flags:
                vars(args).setdefault(flag.name, None)
    return args


def given(args: argparse.Namespace, flags: Iterable[Flag]) -> dict[str, Any]:
    """Return the values of those flags that have one, as keyword arguments of any type."""
    found = {flag.name: getattr(args, flag.name) for flag in flags}
    return {name: _merged(value) for name, value in found.items() if value is not None}


def _merged(value: object) -> object:
    """Return the dicts of a repeated flag as one."""
    if isinstance(value, list) and value and all(isinstance(part, dict) for part in value):
        return {name: x for part in value for name, x in part.items()}
    return value
