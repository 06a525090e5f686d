"""The tables that flags ask of a model."""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..analyses.causes.fits import CompetingFits
from ..analyses.causes.record import INCIDENCE, Competing
from ..distributions import FrozenDistribution
from ..errors import DataError, ParameterError, suggest
from ..inference.prediction.questions import find_kind, read_points
from ..results import natural
from ..results.prediction import Prediction
from ..results.results import Results
from .flags import CHOICE_OF_CAUSES, PATH, given
from .inputs import example, read_fleet, typed_rows
from .outputs import Section, beside

Model = Results | CompetingFits

_FOR_EACH_ROW = ("given", "conditional_after", "frailty")
#: More distinct rows than this are not the conditions of a test.
_MOST_CONDITIONS = 30


class Bounds(NamedTuple):
    """The intervals that are wanted."""

    alpha: float = 0.05
    method: str = "wald"
    side: str = "two-sided"

    @classmethod
    def of(cls, args: argparse.Namespace) -> Bounds:
        """Read the flags."""
        found = {name: getattr(args, name) for name in cls._fields}
        return cls(**{name: value for name, value in found.items() if value is not None})

    @property
    def figures(self) -> dict[str, object]:
        """What they are, for JSON."""
        return {"level": round(1 - self.alpha, 12), "side": self.side, "method": self.method}

    def title(self, subject: str, kind: str | None = None) -> str:
        """Return the title of a table that has such intervals."""
        kind = kind or {"wald": "Wald", "profile": "likelihood-ratio"}[self.method]
        side = "intervals" if self.side == "two-sided" else f"{self.side} bounds"
        return f"{subject}, with {100 * (1 - self.alpha):g}% {kind} {side}"


def variables(model: Model) -> list[str]:
    """Return the covariates that a row must have."""
    record = model.record
    return record.variables if isinstance(record, Competing) else record.recipe.variables


def named_columns(args: argparse.Namespace) -> list[str]:
    """Return the columns that a prediction needs besides the covariates."""
    named = [*(getattr(args, role) for role in _FOR_EACH_ROW), *(args.path or ()), args.id]
    return [name for name in named if isinstance(name, str)]


def rows_at(args: argparse.Namespace, model: Model) -> pd.DataFrame | None:
    """Return the rows of ``--at``, or the one row of a model without covariates."""
    if args.at:
        return typed_rows([row for rows in args.at for row in rows], variables(model), "--at")
    return None if variables(model) else pd.DataFrame(index=[1])


def row_of_use(args: argparse.Namespace, model: Model) -> pd.DataFrame:
    """Return the row of ``--use``."""
    if len(args.use) > 1:
        raise ParameterError("--use takes one value for each covariate.")
    return typed_rows(args.use, variables(model), "--use")


def kinds(args: argparse.Namespace) -> list[str]:
    """Return the kinds of prediction that the flags ask for."""
    if args.kind or args.cause:
        return [args.kind or INCIDENCE]
    found = [kind for kind, points in (("quantile", args.q), ("survival", args.times)) if points]
    return found or (["median"] if has_condition(args) else [])


def has_condition(args: argparse.Namespace) -> bool:
    """Return whether a flag changes what a prediction is of."""
    return any(getattr(args, role) is not None for role in (*_FOR_EACH_ROW, "without", "path"))


def predicted(
    args: argparse.Namespace, model: Model, rows: pd.DataFrame, kind: str, is_alone: bool = True
) -> pd.DataFrame:
    """Return a line for each row and point. Unless a kind `is_alone`, it takes only its points."""
    points = "time" if kind == INCIDENCE else find_kind(kind)[1].points
    if points == "time" and args.times is None:
        raise DataError(f"--kind {kind} needs --times, such as --times 30,90.")
    times, q = (
        value if is_alone or role == points else None
        for role, value in (("time", args.times), ("q", args.q))
    )
    options = given(args, CHOICE_OF_CAUSES)
    options |= {x: _for_each(args, x, rows) for x in _FOR_EACH_ROW if getattr(args, x) is not None}
    if args.command == "predict":
        options |= given(args, PATH)
        if args.path:
            options["path"] = tuple(args.path) if args.path[1:] else args.path[0]
    prediction = model.get_prediction(rows, kind, times, q=q, **options)
    return _with_bounds(args, prediction, kind)


def _for_each(args: argparse.Namespace, role: str, rows: pd.DataFrame) -> object:
    value = getattr(args, role)
    if isinstance(value, str) and value not in rows:
        flag = f"--{role.replace('_', '-')}"
        hint = suggest(value, rows.columns) if args.command == "predict" and args.file else ""
        raise DataError(
            f"{flag} is {value!r}, which is neither a number nor a column. {hint}".strip()
        )
    return rows[value] if isinstance(value, str) else value


def _with_bounds(args: argparse.Namespace, prediction: Prediction, name: str) -> pd.DataFrame:
    return prediction.summary_frame(*Bounds.of(args)).rename(columns={"predicted": name})


def acceleration(args: argparse.Namespace, fit: Results, rows: pd.DataFrame) -> pd.DataFrame:
    """Return the life at ``--use`` over that at each row."""
    factor = fit.acceleration_factor(rows, row_of_use(args, fit), args.q)
    return _with_bounds(args, factor, "acceleration_factor")


def _section(
    args: argparse.Namespace, key: str, subject: str, rows: pd.DataFrame, table: pd.DataFrame
) -> Section:
    joined = beside(rows, table)
    labels = list(joined.columns[: joined.columns.get_loc("se") - 1])
    return Section(key, Bounds.of(args).title(subject), joined, labels)


def predictions(
    args: argparse.Namespace, model: Model, rows: pd.DataFrame | None
) -> Iterator[Section]:
    """Yield a table for each kind of prediction that is asked for."""
    wanted = kinds(args)
    conditions = {"cause": args.cause, "without": args.without and ", ".join(args.without)}
    conditions |= {role.replace("_", " "): getattr(args, role) for role in _FOR_EACH_ROW}
    said = "".join(f", {name} {x}" for name, x in conditions.items() if x is not None)
    for kind in wanted:
        if rows is None:
            raise DataError(f"Predictions need covariates. Add --at {example(variables(model))}.")
        table = predicted(args, model, rows, kind, len(wanted) == 1)
        yield _section(args, "predictions", kind.replace("_", " ").capitalize() + said, rows, table)


def parameters(args: argparse.Namespace, fit: Results) -> Section:
    """Return the reported parameters with their intervals."""
    bounds = Bounds.of(args)
    ends = fit.conf_int(bounds.alpha, None, bounds.method, bounds.side)
    columns = {"estimate": fit.params, "se": fit.bse, "ci_lower": ends[0], "ci_upper": ends[1]}
    table = pd.DataFrame(columns).rename_axis("name").reset_index()
    return Section("intervals", bounds.title("Parameters"), table, ["name"])


def usual_terms(args: argparse.Namespace, fit: Results, rows: pd.DataFrame) -> Iterator[Section]:
    """Yield the natural parameters of each row's law, and its mean life and B lives."""
    bounds = Bounds.of(args)._asdict()
    for key, subject, find in (
        ("natural_params", "The law in its usual terms", natural.natural_params),
        ("lives", "Mean life and B lives", natural.lives),
    ):
        tables = {i: find(fit.record, row=rows.loc[[i]], **bounds) for i in rows.index}
        table = pd.concat(tables, names=[None, "name"]).reset_index("name")
        yield _section(args, key, subject, rows, table)


def of_fit(args: argparse.Namespace, fit: Results) -> Iterator[Section]:
    """Yield what is asked of a fit besides its summary. JSON always has the first tables."""
    tested, use = rows_at(args, fit), row_of_use(args, fit) if args.use else None
    rows = tested if use is None else pd.concat([use, tested], ignore_index=True)
    # The summary has the two-sided Wald intervals of these.
    goes_beyond = args.json or Bounds.of(args)._replace(alpha=0.05) != Bounds()
    if goes_beyond:
        yield parameters(args, fit)
    if rows is not None and (goes_beyond or variables(fit)):
        yield from usual_terms(args, fit, rows)
    is_for_plot = rows is None and args.life_stress_plot and kinds(args) == ["quantile"]
    if not is_for_plot:
        yield from predictions(args, fit, rows)
    if use is not None:
        tested = _conditions_tested(fit) if tested is None else tested
        subject = (
            f"Life at {', '.join(f'{x} = {use[x].iloc[0]}' for x in use)} over life under test"
        )
        yield _section(args, "acceleration", subject, tested, acceleration(args, fit, tested))
    if args.horizons:
        yield forecast(args, fit)


def _conditions_tested(fit: Results) -> pd.DataFrame:
    rows = fit.record.training.frame().drop_duplicates()
    if len(rows) > _MOST_CONDITIONS:
        raise DataError(f"--use needs the conditions of the test. Add --at {example(rows)}.")
    return rows.sort_values(list(rows.columns))


def forecast(args: argparse.Namespace, fit: Results) -> Section:
    """Return the failures to expect within each horizon."""
    bounds = Bounds.of(args)
    fleet = read_fleet(args, fit.record.recipe) if args.fleet else None
    table = fit.forecast(
        args.horizons, fleet, bounds.alpha, bounds.side, age=args.age, weights=args.units
    )
    title = bounds.title("Failures to come", "prediction")
    return Section("forecast", title, table.reset_index(), ["horizon"])


def lower_bounds(
    law: FrozenDistribution, q: Sequence[float] | None, times: Sequence[float] | None
) -> Iterator[Section]:
    """Yield the lives, quantiles and survival of a Weibayes law."""
    lives = {f"B{share} life": law.ppf(share / 100) for share in natural.B_LIVES}
    lives = {"scale": law.isf(np.exp(-1)), "mean life": law.mean(), **lives}
    table = pd.DataFrame({"name": list(lives), "ci_lower": np.array([*lives.values()], float)})
    yield Section("lives", "", table, ["name"])
    for kind, name, function, points in (
        ("quantile", "q", law.ppf, {"times": None, "q": q}),
        ("survival", "time", law.sf, {"times": times, "q": None}),
    ):
        if any(points.values()):
            at = read_points(kind, **points)[0].ravel()
            table = pd.DataFrame({name: at, kind: function(at)})
            yield Section("predictions", "", table, [name])
