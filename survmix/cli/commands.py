"""What each command does. All is worked out before anything is printed or written."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

import survmix

from ..analyses.causes.fits import CompetingFits
from ..analyses.weibayes import weibayes
from ..errors import DataError, FormulaError, ParameterError, check_choice
from ..files import write_atomically
from ..formula.dataset import read_formula
from ..formula.tokens import quote
from ..results.results import Results
from . import answers
from .answers import Bounds, Model
from .flags import CHOICE_OF_CAUSES, JOBS, ONE_MODEL, PATH, given
from .inputs import example, fit_options, read_frame, read_rows, spelt
from .outputs import beside, by_key, picture, print_json, print_text, records, write_csv

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIGURES = ("formula", "family", "limit", "converged", "nobs", "llf", "llnull", "llr_pvalue")
_USUAL_SHAPE = 2.0


def _figures(model: Model, *names: str) -> dict[str, object]:
    return {name: getattr(model, name) for name in (*names, "aic", "bic")}


def _estimates(fit: Results, alpha: float) -> dict[str, object]:
    return {"params": fit.params.to_dict(), "table": records(fit.summary_frame(alpha), "name")}


def _read_with_groups(args: argparse.Namespace) -> pd.DataFrame:
    return read_frame(args, args.formula, [args.by] if args.by else [])


def _levels(args: argparse.Namespace, model: Model, frame: pd.DataFrame) -> str | pd.Series | None:
    """Return what ``--by`` names, as a plot takes it."""
    name = None if args.by is None else spelt(args.by, list(frame))
    if name is None or name in answers.variables(model):
        return name
    check_choice("column in --by", name, frame.columns)
    return frame[name]


def _draw_life_stress(args: argparse.Namespace, fit: Results, ax: Axes) -> None:
    names = answers.variables(fit)
    if args.stress is None and len(names) != 1:
        raise ParameterError(
            f"--life-stress-plot needs --stress, with one of {names}."
            if names
            else "--life-stress-plot needs a formula with a stress, such as ~ arrhenius(temp)."
        )
    stress = spelt(args.stress, names) if args.stress else names[0]
    options = {"q": args.q} if args.q else {}
    if args.use and stress in names:
        options["use"] = answers.row_of_use(args, fit)[stress].iloc[0]
    fit.plot_life_stress(stress, alpha=Bounds.of(args).alpha, ax=ax, **options)


def _pictures(plots: Mapping[str | None, Callable[..., object]]) -> dict[str, bytes]:
    """Draw the plots that have a file."""
    return {path: picture(draw, path) for path, draw in plots.items() if path}


def _write(args: argparse.Namespace, model: Model, pictures: Mapping[str, bytes]) -> None:
    if args.save:
        model.save(args.save)
    for path, content in pictures.items():
        write_atomically(path, content)


def _fit(args: argparse.Namespace) -> None:
    frame, bounds = _read_with_groups(args), Bounds.of(args)
    fit = survmix.fit(args.formula, frame, args.family, **fit_options(args))
    summary, sections = fit.summary(bounds.alpha), list(answers.of_fit(args, fit))
    by = _levels(args, fit, frame)
    pictures = _pictures(
        {
            args.probability_plot: partial(fit.plot_probability, by, alpha=bounds.alpha),
            args.survival_plot: partial(fit.plot_survival, by, alpha=bounds.alpha),
            args.hazard_plot: partial(fit.plot_hazard, by, alpha=bounds.alpha),
            args.life_stress_plot: partial(_draw_life_stress, args, fit),
        }
    )
    if args.json:
        counts = {name: getattr(fit.record.facts, name) for name in ("rows", "dropped", "events")}
        figures = _figures(fit, *_FIGURES) | counts | {"concordance": fit.concordance_index_}
        estimates = _estimates(fit, bounds.alpha) | {"notes": summary.notes}
        tables = {"natural_params": [], "lives": [], **by_key(sections)}
        print_json({**figures, **estimates, **bounds.figures, **tables})
    else:
        print_text(summary, *sections)
    _write(args, fit, pictures)
    if args.report:
        fit.report(args.report)


def _compare(args: argparse.Namespace) -> None:
    frame, options = read_frame(args, args.formula), fit_options(args) | given(args, [JOBS])
    fits = survmix.fit_families(args.formula, frame, args.families or None, **options)
    if args.json:
        print_json(records(fits.table, "family"))
    else:
        print(fits.table)
    if args.report:
        fits[fits.table.index[0]].report(args.report, fits.table)


def _causes(args: argparse.Namespace) -> None:
    frame, bounds = _read_with_groups(args), Bounds.of(args)
    # A family without a cause is that of all the others.
    own = {cause: family for cause, _, family in (x.rpartition("=") for x in args.family or [])}
    options = fit_options(args) | {"censored": args.censored, "default": own.pop("", None)}
    causes = survmix.fit_competing(args.formula, frame, own, **options)
    summary = causes.summary(bounds.alpha)
    sections = list(answers.predictions(args, causes, answers.rows_at(args, causes)))
    draw = partial(causes.plot, _levels(args, causes, frame), bounds.alpha)
    pictures = _pictures({args.incidence_plot: draw})
    if args.json:
        lines = zip(records(causes.table, "cause"), causes.values(), strict=True)
        each = [line | _estimates(fit, bounds.alpha) for line, fit in lines]
        figures = _figures(causes, "formula", "converged", "nobs", "llf") | bounds.figures
        print_json({**figures, "causes": each, "notes": summary.notes, **by_key(sections)})
    else:
        print_text(summary, *sections)
    _write(args, causes, pictures)


def _groups(args: argparse.Namespace) -> None:
    frame, at = read_frame(args, args.formula, args.by), None
    if args.at:
        row, *others = (row for rows in args.at for row in rows)
        if others:
            raise ParameterError("For groups, --at takes one value for each covariate.")
        at = {spelt(name, list(frame)): value for name, value in row.items()}
    by = [spelt(name, list(frame)) for name in args.by]
    options = fit_options(args) | given(args, [JOBS])
    table = survmix.fit_groups(args.formula, frame, by, args.family, q=args.q, at=at, **options)
    if args.json or args.output:
        _write_table(args, beside(table.index.to_frame(), table))
    else:
        print(table)


def _write_table(args: argparse.Namespace, table: pd.DataFrame) -> None:
    if args.json:
        print_json(records(table))
    if args.output or not args.json:
        write_csv(table, args.output)


def _weibayes(args: argparse.Namespace) -> None:
    is_ages = "~" not in args.formula and "Surv(" not in args.formula
    formula = f"Surv({quote(args.formula.strip('`'))})" if is_ages else args.formula
    formula += "" if "~" in formula else " ~ 1"
    dataset = read_formula(formula, read_frame(args, formula), **fit_options(args))
    rows, alpha = dataset.observations.response, Bounds.of(args).alpha
    if dataset.recipe.variables or not rows.is_right_censored or rows.entry is not None:
        raise FormulaError(
            "weibayes takes exact and right-censored ages without covariates or delayed entry, as "
            'in "Surv(hours, status) ~ 1". Choose one condition with --subset.'
        )
    failed, shape = rows.failed & (not is_ages), _USUAL_SHAPE if args.shape is None else args.shape
    law = weibayes(rows.lower, failed, shape, rows.weights, alpha)
    sections = list(answers.lower_bounds(law, args.q, args.times))
    units, failures = float(rows.counts.sum()), float(rows.counts @ failed)
    if args.json:
        figures = {"shape": shape, "nobs": units, "events": failures, "dropped": dataset.dropped}
        print_json({**figures, "level": round(1 - alpha, 12), **by_key(sections)})
    else:
        heading = (
            f"Weibayes: {100 * (1 - alpha):g}% lower bounds, if the Weibull shape is {shape:g}\n"
            f"Units: {units:,.10g}    Failures: {failures:,.10g}    "
            f"Rows dropped (missing): {dataset.dropped:,}"
        )
        print_text(heading, *sections)


def _rows_to_predict(args: argparse.Namespace, model: Model) -> pd.DataFrame:
    names = answers.variables(model)
    if args.file is None:
        if (rows := answers.rows_at(args, model)) is None:
            raise DataError(f"The model has covariates. Give a FILE, or --at {example(names)}.")
        return rows
    if args.at:
        raise ParameterError("The rows come from FILE or from --at. Give one of them.")
    unit = model.record.recipe.id if isinstance(model, Results) and args.path else None
    return read_rows(args, [*names, *answers.named_columns(args), *filter(None, [unit])])


def _predict(args: argparse.Namespace) -> None:
    model = survmix.load(args.model)
    if args.method == "profile":
        raise ParameterError(
            "Likelihood-ratio bounds need the data, which a saved model does not hold. Give "
            "--profile to `survmix fit`, with --q, --times or --kind, and --at for covariates."
        )
    if isinstance(model, CompetingFits) and given(args, (*ONE_MODEL, *PATH)):
        raise DataError("--frailty, --use, --path and --id need a file from `survmix fit --save`.")
    if isinstance(model, Results) and given(args, CHOICE_OF_CAUSES):
        raise DataError("--cause and --without need a file from `survmix causes --save`.")
    rows = _rows_to_predict(args, model)
    if isinstance(model, Results) and args.use:
        if answers.kinds(args) not in ([], ["quantile"]) or answers.has_condition(args):
            raise ParameterError("--use gives acceleration factors, which take only --q.")
        table = answers.acceleration(args, model, rows)
    else:
        table = answers.predicted(args, model, rows, (answers.kinds(args) or ["median"])[-1])
    # Along a path there is a line for each unit, and not for each row.
    inputs = table.index.unique().to_frame(name=table.index.name or "unit") if args.path else rows
    _write_table(args, beside(inputs, table))


def _forecast(args: argparse.Namespace) -> None:
    fit = survmix.load(args.model)
    if isinstance(fit, CompetingFits):
        raise DataError("A forecast needs a file from `survmix fit --save`.")
    _write_table(args, answers.forecast(args, fit).table)


RUN = {
    "fit": _fit,
    "compare": _compare,
    "causes": _causes,
    "groups": _groups,
    "weibayes": _weibayes,
    "predict": _predict,
    "forecast": _forecast,
}
