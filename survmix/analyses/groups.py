"""One fit for each group of rows, such as each part number or site."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..data.columns import Table, align, plain, refuse
from ..data.observations import Covariates, Observations
from ..data.weights import counted_units, has_whole_weights
from ..errors import DataError, ParameterError, check_choice, collecting_warnings, warn
from ..families.family import Family
from ..formula.dataset import Dataset, read_formula
from ..formula.parts import Parts
from ..inference import parallel
from ..inference.prediction.questions import read_points
from ..inference.resampling.resample import refit
from ..likelihood.specification import Specification
from ..likelihood.thinning import LARGE
from ..models.model import AFT, LAW_OPTIONS, split_options
from ..models.options import named_family, with_cure_formula
from ..numerics.arrays import Array, ArrayLike, Ints, Mask
from ..numerics.newton import Status
from ..results.printed import Heading, Layout, PrintedTable
from .candidates import Keywords
from .group_lines import Request, failure, of_batch, of_fit
from .selection import FAILURES, attempt

#: The most rows, padding included, that are fitted at once.
_CELLS = 2**15
#: Groups share a batch if their sizes are within this factor, which bounds the padding.
_LIKE_SIZE = 1.4
_LAYOUT = Layout(
    {
        "nobs": Heading("Units", "g"),
        "events": Heading("Events", "g"),
        "log_likelihood": None,
        "AIC": Heading("AIC", ".2f"),
        "limit": "Becomes",
        "converged": None,
    },
    remarks=["note"],
)


class _Groups(NamedTuple):
    """The groups' labels, the group of each row, and those rows in order of group."""

    labels: pd.Index
    codes: Ints
    order: Ints
    starts: Ints

    @classmethod
    def of(cls, labels: pd.Index, codes: Ints) -> _Groups:
        order = np.argsort(codes, kind="stable")
        return cls(labels, codes, order, np.searchsorted(codes[order], np.arange(len(labels) + 1)))

    @property
    def sizes(self) -> Ints:
        return np.diff(self.starts)

    def rows(self, group: int) -> Ints:
        return self.order[self.starts[group] : self.starts[group + 1]]

    def total(self, values: Array) -> Array | Ints:
        found = np.bincount(self.codes, values, len(self.labels) + 1)[:-1]
        return found if np.any(found % 1) else found.astype(int)


def fit_groups(
    formula: str,
    data: object,
    by: str | Sequence[str] | ArrayLike,
    family: str | Family | None = None,
    *,
    q: ArrayLike | None = None,
    at: object = None,
    n_jobs: int | None = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Fit one model to each group of rows, with the results of separate calls of `fit`.

    Without covariates the groups are fitted as one batch, which is far quicker than a loop.

    Parameters
    ----------
    formula, data, family
        As for `survmix.fit`.
    by : str, list of str or array_like
        The column or columns that name the groups, or a label for each row.
    q : float or array_like, optional
        Shares failed whose quantiles are wanted, such as 0.1 for B10.
    at : dict, Series or DataFrame, optional
        One row of covariates, for the natural parameters and quantiles of a regression.
    n_jobs : int, optional
        As in joblib.
    progress : bool, default True
        Whether a long run shows a progress bar.
    **options
        As for `survmix.fit`.

    Returns
    -------
    pandas.DataFrame
        A row for each group: ``nobs``, ``events``, each natural parameter and slope, quantiles such
        as ``q0.1``, each followed by its standard error as in ``shape_se``, ``log_likelihood``,
        ``AIC``, ``limit``, ``converged``, and a ``note`` with any warning or the reason why there
        is no estimate.

    Examples
    --------
    >>> kidney = survmix.datasets.load_kidney()
    >>> table = survmix.fit_groups("Surv(time, status) ~ 1", kidney, by="sex", q=0.1)
    >>> table["shape"].round(2).tolist(), table["events"].tolist()
    ([0.72, 1.07], [18, 40])
    """
    for_model, for_fit = split_options(options)
    if {"cov_kwds", "start_params"} & set(for_fit):
        raise ParameterError("`cov_kwds` and `start_params` belong to one fit. Leave them out.")
    for_law = {name: for_model.pop(name) for name in LAW_OPTIONS if name in for_model}
    chosen = named_family(family, for_law.pop("dist", None), "weibull")
    for_model["ancillary"] = with_cure_formula(for_model.get("ancillary"), for_law.get("cure"))
    dataset = read_formula(formula, data, **for_model)
    parts = Parts(dataset, data, for_model)
    given = _read_groups(by, Table(data), parts.wanted, dataset.kept, for_model)
    groups = _Groups.of(given.labels, given.codes[dataset.kept])
    # The model of all rows refuses, once, options that no group could take.
    spec = AFT(dataset, family=chosen, **for_law).spec.holding(for_fit.get("fixed") or {})
    spec.constraints(for_fit.get("fixed") or {})
    request = _read_request(dataset, q, at)

    lines, left = list[pd.DataFrame](), groups.sizes > 0
    if _can_batch(spec, dataset.observations, for_fit):
        fixed = spec.own_names(for_fit.get("fixed") or {})
        tasks = [(spec, *x, fixed, request) for x in _batches(dataset.observations, groups)]
        lines += parallel.run(_fit_batch, tasks, n_jobs, progress, "batches")
        for done in lines:
            left[done.index] = False
    singles = [
        (group, _part(parts, given.rows(group)), chosen, for_law, for_fit, request)
        for group in np.flatnonzero(left).tolist()
    ]
    lines += [pd.DataFrame(dict(parallel.run(_fit_one, singles, n_jobs, progress, "groups"))).T]
    return _table(lines, dataset.observations, groups, _is_robust(dataset.observations, for_fit))


def _read_groups(by: object, table: Table, wanted: Mask, kept: Mask, options: Keywords) -> _Groups:
    """Return the sorted groups of all rows. One whose wanted rows are all incomplete is kept."""
    is_names = (isinstance(by, list | tuple) and len(by) != len(table)) or _are_names(by, table)
    if isinstance(by, str) or is_names:
        names = [by] if isinstance(by, str) else list(by)  # type: ignore[call-overload]
        for name in names or [None]:
            check_choice("column in `by`", name, table.names)
        columns = [table[name].rename(name) for name in names]
    else:
        columns = [align(by, table.index, "by").rename(getattr(by, "name", None) or "group")]
    frame = pd.concat([plain(x).rename(x.name).reset_index(drop=True) for x in columns], axis=1)
    is_blank = frame.isna().any(axis=1).to_numpy()
    if options.get("missing") == "raise":
        refuse(is_blank & kept, "by", "a missing value", table.index, "Give every row a group.")
    if not (kept & ~is_blank).any():
        raise DataError("No row that can be fitted has a value of `by`.")
    if count := np.count_nonzero(is_blank & kept):
        warn(f"{count} of the rows have no value of `by`, and are in no group.")
    grouped = frame[~is_blank].groupby(list(frame.columns), observed=True, sort=True)
    found = grouped.ngroup().to_numpy()
    is_shown = np.bincount(found, wanted[~is_blank]) > 0
    labels = grouped.size().index[is_shown]
    if isinstance(labels, pd.MultiIndex):
        labels = labels.remove_unused_levels()
    # Rows in no group get the number after the last.
    codes = np.full(len(table), len(labels))
    codes[~is_blank] = np.where(is_shown, np.cumsum(is_shown) - 1, len(labels))[found]
    return _Groups.of(labels, codes)


def _are_names(by: object, table: Table) -> bool:
    return isinstance(by, list | tuple) and all(isinstance(x, str) and x in table.names for x in by)


def _read_request(dataset: Dataset, q: ArrayLike | None, at: object) -> Request:
    shares = np.empty(0) if q is None else read_points("quantile", None, q)[0].ravel()
    if at is None and dataset.recipe.variables:
        if len(shares):
            raise ParameterError(
                f"Quantiles depend on the covariates. Pass `at`, with values for "
                f"{dataset.recipe.variables}."
            )
        return Request(shares, None)
    request = Request(shares, pd.DataFrame(index=[0]) if at is None else at)
    request.row(dataset.recipe)
    return request


def _is_robust(data: Observations, for_fit: Keywords) -> bool:
    return data.clusters is not None or for_fit.get("cov_type") not in (None, "nonrobust")


def _can_batch(spec: Specification, data: Observations, for_fit: Keywords) -> bool:
    """Return whether groups differ only in their responses. A spline's knots are each group's."""
    is_plain = all(map(spec.is_constant, spec.columns)) and data.covariates.offset is None
    is_plain &= has_whole_weights(data.response) and not _is_robust(data, for_fit)
    return is_plain and data.sharing is None and not spec.family.is_spline


def _batches(data: Observations, groups: _Groups) -> Iterator[tuple[Ints, Observations]]:
    """Yield groups of like size as replicates, padded with copies of a row that have no weight."""
    sizes = groups.sizes
    usable = np.flatnonzero((sizes > 0) & (sizes <= LARGE))
    classes = np.floor(np.log(sizes[usable]) / np.log(_LIKE_SIZE))
    for members in (usable[classes == x] for x in np.unique(classes)):
        place = np.arange(width := sizes[members].max())
        covariates = Covariates({x: np.ones((width, 1)) for x in data.covariates.matrices})
        for some in np.array_split(members, -(-len(members) * width // _CELLS)):
            is_real = place < sizes[some, None]
            response = data.response.take(groups.order[groups.starts[some, None] + place * is_real])
            padded = replace(response, weights=response.counts * is_real)
            yield some, Observations(padded, covariates)


def _fit_batch(
    spec: Specification,
    members: Ints,
    data: Observations,
    fixed: dict[str, float],
    request: Request,
) -> pd.DataFrame:
    """Return the lines of the groups that have a maximum. The others need a fit of their own."""
    fits = refit(spec, data, fixed)
    is_sound = fits.status == Status.MAXIMUM
    sound = type(fits)(*(field[is_sound] for field in fits))
    return of_batch(spec, sound, len(fixed), request).set_axis(members[is_sound])


def _part(parts: Parts, rows: Ints) -> Dataset | str:
    """Return the dataset of one group, or the reason why it has none."""
    try:
        with collecting_warnings():
            return parts.of(rows)
    except FAILURES as error:
        return str(error)


def _fit_one(
    group: int,
    dataset: Dataset | str,
    family: Family,
    for_law: Keywords,
    for_fit: Keywords,
    request: Request,
) -> tuple[int, dict[str, object]]:
    if isinstance(dataset, str):
        return group, failure(dataset)
    try:
        fit, note = attempt(AFT(dataset, family=family, **for_law), for_fit)
    except FAILURES as error:
        fit, note = None, str(error)
    return group, failure(note) if fit is None else of_fit(fit.record, note, request)


def _table(
    lines: list[pd.DataFrame], data: Observations, groups: _Groups, is_robust: bool
) -> pd.DataFrame:
    response, is_first = data.response.recorded, np.ones(len(data), dtype=bool)
    if data.units is not None:
        is_first = ~pd.DataFrame({0: groups.codes, 1: data.units}).duplicated().to_numpy()
    counts = {"nobs": is_first, "events": response.failed}
    units = counted_units(response, is_robust)
    table = pd.DataFrame({name: groups.total(units * x) for name, x in counts.items()})
    found = pd.concat([x.infer_objects() for x in lines if len(x)]).reindex(table.index)
    empty = failure("Every row has a missing value.")
    for name, value in empty.items():
        found[name] = found.pop(name).where(groups.sizes > 0, value)
    table = pd.concat([table, found.astype({"converged": bool})], axis=1)
    return PrintedTable.of(table.set_axis(groups.labels), _LAYOUT)
