"""Reading the options of a model and of its fit."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from ..data.observations import LOCATION, Observations
from ..errors import NoEstimateError, ParameterError, check_choice, warn
from ..families.cure import CURE, CURES, MIXTURE
from ..families.effects import EFFECTS
from ..families.family import SPLINE_SCALES, Family, get_family
from ..families.records import Baseline
from ..formula.dataset import Dataset
from ..inference.fit import COV_TYPES
from ..likelihood.knots import place_knots
from ..likelihood.specification import Specification
from ..numerics.arrays import ArrayLike
from ..numerics.column_space import is_spanned


def option_names(function: Callable[..., object], after: str) -> list[str]:
    """Return the names of the arguments after one, so that a signature is the only list of them."""
    arguments = inspect.signature(function).parameters.values()
    names = [x.name for x in arguments if x.kind is not x.VAR_KEYWORD]
    return names[names.index(after) + 1 :]


def check_options(what: str, given: Iterable[str], known: Sequence[str]) -> None:
    """Refuse any option that is not known."""
    for name in given:
        check_choice(what, name, known)


def named_family(family: str | Family | Baseline | None, dist: str | None, default: str) -> Family:
    """Return the family that is given under either of its argument's names."""
    if family is not None and dist is not None:
        raise ParameterError("`dist` is R's name for `family`. Give one of them.")
    return get_family(family or dist or default)


def with_cure_formula(ancillary: object, cure: bool | str | None) -> object:
    """Return the ancillary formulas, with that of the cured share if it has one."""
    if not isinstance(cure, str) or not isinstance(ancillary, Mapping | None):
        return ancillary
    if "~" not in cure:
        raise ParameterError(f"cure is {cure!r}. Give True, or a formula such as '~ age'.")
    if CURE.name in (ancillary or {}):
        raise ParameterError("The cured share has a formula in both `cure` and `ancillary`.")
    return {**(ancillary or {}), CURE.name: cure}


def complete_family(
    family: Family,
    dataset: Dataset,
    effects: str | None = None,
    knots: int | ArrayLike | None = None,
    cure: bool | str | None = None,
    cure_type: str | None = None,
) -> Family:
    """Return a family with a model's options. Refuse those that cannot be combined."""
    data, options = dataset.observations, family.options
    effects = options.effects if effects is None else effects
    check_choice("kind of effects", effects, EFFECTS)
    if family.is_spline and effects not in SPLINE_SCALES:
        raise ParameterError(
            "A spline's covariates act on its own scale, not on time. Use effects='hazard', 'odds' "
            "or 'probit'."
        )
    if knots is not None and not family.is_spline:
        raise ParameterError(f"`knots` belongs to family='spline', not to {family.name!r}.")
    if data.sharing is not None and data.response.background is not None:
        raise ParameterError(
            "frailty() and `background` cannot be combined: the frailty could then not be averaged "
            "out exactly. Use cluster() with `background`."
        )
    if family.is_spline and (knots is not None or not options.knots):
        options = options._replace(knots=place_knots(data.response, knots))
    cured = _cure_type(cure, cure_type, options.cure)
    return family.with_options(
        options._replace(effects=effects, cure=cured, has_frailty=data.sharing is not None)
    )


def _cure_type(cure: bool | str | None, cure_type: str | None, present: str | None) -> str | None:
    if not isinstance(cure, bool | np.bool_ | str | None):
        raise ParameterError(
            f"cure is {cure!r}. Give True, or a formula. To hold it, add fixed={{'cure': p}}."
        )
    if not (present if cure is None else cure):
        if cure_type is not None:
            raise ParameterError("`cure_type` needs a cured share. Add cure=True.")
        return None
    cure_type = cure_type or present or "mixture"
    check_choice("cure_type", cure_type, CURES)
    return cure_type


def check_identified(spec: Specification, data: Observations, fixed: Mapping[str, float]) -> None:
    """Refuse a model with free parameters on which the likelihood does not depend."""
    held = spec.own_names(fixed)
    for shape in spec.shapes:
        names = [spec.names[i] for i in spec.reported_at(np.r_[spec.slices[shape.name]])]
        free = [name for name in names if name not in held]
        if free and shape.name in held:
            with np.errstate(all="ignore"):
                is_at_end = np.isinf(shape.link.forward(held[shape.name]))
            if is_at_end:
                raise ParameterError(
                    f"{shape.name} is fixed at {held[shape.name]:g}, an end of its range, where "
                    "its slopes have no effect. Drop its formula, or fix it inside the range."
                )
        if free and shape is CURE and MIXTURE in spec.chain.steps and _sees_only_failures(data):
            raise NoEstimateError(
                "With `rtrunc` on every row, a unit that never fails could not have been seen, so "
                "these data say nothing of a cured share. Fit without `cure`."
            )


def warn_if_unit_matters(spec: Specification, data: Observations) -> None:
    """Warn of a spline with an effect that changes over time from nothing at time 1."""
    if not spec.family.is_spline:
        return
    name, matrices = spec.chain.timing_names[0], data.covariates.matrices
    if name not in matrices or matrices[name].shape[1] < 2:
        return
    # A change of unit adds a multiple of these columns, which the main ones must be able to absorb.
    if not is_spanned(matrices[name], matrices[LOCATION]):
        warn(
            f"{name} has a covariate that the main formula lacks. Its effect is then nil at time "
            "1, so the fit depends on the unit of time. Add it to the main formula."
        )


def _sees_only_failures(data: Observations) -> bool:
    rtrunc = data.response.rtrunc
    return rtrunc is not None and bool(np.isfinite(rtrunc[data.response.counts > 0]).all())


def read_cov_type(cov_type: str | None, data: Observations) -> str:
    """Return the covariance that is meant: a robust one respects any clusters."""
    if not cov_type:
        return "nonrobust" if data.clusters is None else "cluster"
    check_choice("cov_type", cov_type, (*COV_TYPES, "HC0"))
    if cov_type == "cluster" and data.clusters is None:
        raise ParameterError("cov_type='cluster' needs clusters. Add cluster(id) to the formula.")
    if cov_type == "nonrobust":
        return cov_type
    return "robust" if data.clusters is None else "cluster"
