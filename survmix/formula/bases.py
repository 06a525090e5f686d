"""Splines, polynomials and scaling: functions whose knots or moments are learnt once."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
from patsy import builtins as patsy_builtins

from ..errors import DataError
from ..imports import keeping_filters
from ..numerics.arrays import Array, Mask
from .levels import MAX_COLUMNS
from .memory import Context, State, floats, rising
from .values import NUMBER, Vector, lift, lower, made


def stateful_class(function: object) -> type | None:
    """Return the class behind a transform that remembers its data in patsy's manner."""
    return getattr(function, "__patsy_stateful_transform__", None)


#: The classes of patsy's own transforms, by the transforms' names.
PATSY = {
    name: getattr(patsy_builtins, name).__patsy_stateful_transform__
    for name in ("bs", "cr", "cc", "te", "center", "standardize")
}


def _check_df(context: Context, df: object) -> None:
    if isinstance(df, int | float) and df > MAX_COLUMNS:
        raise DataError(f"{context.call!r} asks for more than {MAX_COLUMNS} columns. Lower df.")


def _finite(values: Array) -> Array:
    found = values[np.isfinite(values)]
    if not len(found):
        raise ValueError("no row has a value")
    return found


def learn_as_patsy(kind: type, args: list[object], options: Mapping[str, object]) -> State:
    """Show some rows to one of patsy's transforms, and return what it keeps of them."""
    transform = kind()
    transform.memorize_chunk(*args, **options)
    transform.memorize_finish()
    return {key: _narrow(value) for key, value in vars(transform).items()}


def _narrow(value: object) -> object:
    """Round patsy's extended-precision sums to the floats that a saved file holds."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind == "f":
        return np.asarray(value, dtype=float)
    return value


def restored(kind: type, state: State) -> Callable[..., object]:
    """Return one of patsy's transforms as it was after training."""
    transform = kind()
    vars(transform).update(state)
    return transform.transform  # type: ignore[no-any-return]


def check_patsy_state(name: str, state: State) -> None:
    """Refuse a state that patsy's transform of that name cannot have had."""
    if state.keys() != vars(PATSY[name]()).keys() - {"_tmp"}:
        raise ValueError(f"the state of {name}() has other fields")
    if name == "center":
        positive = [floats(state, "_count", 0)]
        floats(state, "_sum", 1)
    elif name == "standardize":
        positive = [floats(state, "current_n", 0), floats(state, "current_M2", 1)]
        floats(state, "current_mean", 1)
    else:
        positive = [floats(state, "_degree", 0) + 1] if name == "bs" else []
        if name != "te":
            rising(state, "_all_knots")
        if state.get("_constraints") is not None:
            floats(state, "_constraints", 2)
    if not all(x.size and (x > 0).all() for x in positive):
        raise ValueError(f"the state of {name}() is out of range")
    if name in ("cr", "cc"):
        free, held = len(rising(state, "_all_knots")) - (name == "cc"), state["_constraints"]
        is_fitting = held is None or floats(state, "_constraints", 2).shape[1] == free
        if state["_cyclic"] is not (name == "cc") or not is_fitting:
            raise ValueError(f"the state of {name}() is that of another spline")


def outside_range(values: Array, knots: Array) -> tuple[Mask, str]:
    """Return the rows on which ``bs`` has no value, and the reason."""
    return np.isfinite(values) & ((values < knots[0]) | (values > knots[-1])), (
        f"a value lies outside the spline's range, {knots[0]:g} to {knots[-1]:g}. Set bs()'s "
        "lower_bound and upper_bound, or use ns()"
    )


def patsy_spline(
    context: Context, name: str, x: object, *args: object, **options: object
) -> Vector:
    """Return ``bs``, ``cr`` or ``cc``. Rows beyond the range of ``bs`` have no value."""
    given = lift(x)
    values = given.numbers()
    _check_df(context, options.get("df", args[0] if args else None))
    if "Boundary_knots" in options:
        options["lower_bound"], options["upper_bound"] = lift(options.pop("Boundary_knots")).array()
    if options.get("knots") is not None:
        options["knots"] = lift(options["knots"]).numbers().ravel()
    if "intercept" in options:
        options["include_intercept"] = options.pop("intercept")
    if name == "bs" and not args and not options.keys() & {"df", "knots"}:
        options["knots"] = []
    state = context.recall(lambda: learn_as_patsy(PATSY[name], [_finite(values), *args], options))
    check_patsy_state(name, state)
    knots = rising(state, "_all_knots")
    usable = np.isfinite(values)
    if name == "bs":
        outside, reason = outside_range(values, knots)
        if context.is_learning and outside.any():
            raise ValueError(reason)
        context.excuse(outside, reason)
        usable &= ~outside
    basis = np.asarray(
        restored(PATSY[name], state)(np.where(usable, values, knots[0]), *args, **options)
    )
    return made(NUMBER, np.where(usable[:, None], basis, np.nan), given)


def tensor(context: Context, *margins: object, **options: object) -> Vector:
    """Return patsy's tensor product of splines."""
    vectors = [lift(margin) for margin in margins]
    bases = [vector.numbers() for vector in vectors]
    whole = ~np.any([vector.missing for vector in vectors], axis=0)
    state = context.recall(lambda: learn_as_patsy(PATSY["te"], [x[whole] for x in bases], options))
    check_patsy_state("te", state)
    return made(NUMBER, restored(PATSY["te"], state)(*bases, **options), *vectors)


def standardize(
    context: Context, x: object, center: object = True, rescale: object = True, ddof: int = 0
) -> Vector:
    """Subtract the mean and divide by the standard deviation, as patsy does."""
    given = lift(x)

    def learn() -> State:
        rows = _complete_rows(given)
        spread = rows.std(axis=0, ddof=ddof)
        return {"centre": rows.mean(axis=0) * bool(center), "scale": spread ** bool(rescale)}

    return _scaled(given, context.recall(learn))


def center(context: Context, x: object) -> Vector:
    """Subtract the mean."""
    return standardize(context, x, rescale=False)


def scale(context: Context, x: object, center: object = True, scale: object = True) -> Vector:
    """Centre and scale as R does: by given numbers, or by the mean and the root mean square."""
    given = lift(x)

    def learn() -> State:
        rows = _complete_rows(given)
        middle = rows.mean(axis=0) if center is True else lift(center).numbers()
        spread = np.sqrt(((rows - middle) ** 2).sum(axis=0) / max(len(rows) - 1, 1))
        if scale is not True:
            spread = lift(1 if scale is False else scale).numbers()
        return {"centre": np.ravel(middle), "scale": np.ravel(spread)}

    return _scaled(given, context.recall(learn))


def _complete_rows(given: Vector) -> Array:
    values = given.numbers().reshape(len(given.values), -1)
    rows = values[np.isfinite(values).all(axis=1)]
    _finite(rows)
    return np.asarray(rows)


def _scaled(given: Vector, state: State) -> Vector:
    middle, spread = floats(state, "centre", 1), floats(state, "scale", 1)
    if not spread.all():
        raise ValueError("the values do not vary, so they cannot be scaled")
    return made(NUMBER, (given.numbers() - middle) / spread, given)


def ns(
    context: Context,
    x: object,
    df: int | None = None,
    knots: object = None,
    intercept: bool = False,
    Boundary_knots: object = None,
) -> Vector:
    """Return R's basis of a natural cubic spline, which is linear beyond its boundary knots."""
    with keeping_filters("scipy.interpolate"):
        from scipy.interpolate import BSpline

    given = lift(x)
    values = given.numbers()
    _check_df(context, df)

    def learn() -> State:
        seen = _finite(values)
        ends = seen if Boundary_knots is None else lift(Boundary_knots).numbers()
        low, high = ends.min(), ends.max()
        if knots is None:
            count = max(int(df or 1) - 1 - intercept, 0)
            inside = seen[(low <= seen) & (seen <= high)]
            inner = np.quantile(inside, np.linspace(0, 1, count + 2)[1:-1])
        else:
            inner = np.sort(lift(knots).numbers().ravel())
        if low == high or ((inner <= low) | (inner >= high)).any():
            raise ValueError(
                f"the knots {lower(lift(inner))} are not all between {low:g} and {high:g}. Lower "
                "df, or give other knots"
            )
        return {"knots": np.array([low, *inner, high])}

    points = rising(context.recall(learn), "knots")
    splines = BSpline(np.pad(points, 3, "edge"), np.eye(len(points) + 2)[:, 1 - intercept :], 3)
    # The combinations with no curvature at either end, by the same reflections as R's qr().
    free = np.linalg.qr(splines(points[[0, -1]], 2).T, mode="complete")[0][:, 2:]
    natural = BSpline(splines.t, splines.c @ free, 3)
    nearest = np.clip(values, points[0], points[-1])
    return made(NUMBER, natural(nearest) + (values - nearest)[:, None] * natural(nearest, 1), given)


def poly(context: Context, x: object, degree: int = 1, raw: bool = False) -> Vector:
    """Return R's orthonormal polynomials, or with `raw` the powers themselves."""
    given = lift(x)
    values = given.numbers()
    if not isinstance(degree, int | float) or degree not in range(1, MAX_COLUMNS + 1):
        raise ValueError(f"poly() takes one column and a whole degree from 1 to {MAX_COLUMNS}")
    degree = int(degree)
    if raw:
        return made(NUMBER, values[:, None] ** np.arange(1, degree + 1), given)
    state = context.recall(lambda: _recurrence(_finite(values), degree))
    centres, norms = floats(state, "centres", 1), floats(state, "norms", 1)
    if (len(centres), len(norms)) != (degree, degree + 1) or (norms <= 0).any():
        raise ValueError("its recurrence does not match its degree")
    columns = [np.zeros(len(values)), np.full(len(values), 1 / norms[0])]
    for k in range(degree):
        columns.append(
            ((values - centres[k]) * columns[-1] - norms[k] * columns[-2]) / norms[k + 1]
        )
    return made(NUMBER, np.column_stack(columns[2:]), given)


def _recurrence(values: Array, degree: int) -> State:
    """Return the three-term recurrence of the polynomials that are orthonormal on some values."""
    if degree >= len(np.unique(values)):
        raise ValueError("the degree must be less than the number of distinct values")
    mean = values.mean()
    shifted, centres, norms = values - mean, [], [np.sqrt(len(values))]
    columns = [np.full(len(values), 1 / norms[0])]
    for _ in range(degree):
        following = shifted * columns[-1]
        centres.append(mean + following @ columns[-1])
        # Against every earlier column, and not just two, so that rounding does not build up.
        for column in columns[::-1]:
            following -= (following @ column) * column
        norms.append(np.linalg.norm(following))
        columns.append(following / norms[-1])
    return {"centres": np.array(centres), "norms": np.array(norms)}
