"""A fit's forecast of failures, as a table."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..data.observations import Observations
from ..errors import ConvergenceWarning, DataError, ParameterError, warn
from ..formula.fleet import read_fleet
from ..inference.fit import Fit
from ..inference.prediction.forecast import Fleet, Forecast, running_rows
from ..inference.units import warn_if_split
from ..numerics.arguments import tails
from ..numerics.arrays import Array, ArrayLike


def _read_horizons(horizons: ArrayLike) -> Array:
    given = np.atleast_1d(np.asarray(horizons))
    if given.ndim > 1 or given.dtype.kind not in "iuf" or not given.size or not (given >= 0).all():
        raise ParameterError(
            f"`horizons` is {horizons!r}. It must be one or more lengths of time from now, as "
            "numbers in the unit of the data, and not negative."
        )
    return given.astype(float)


def _rows(fit: Fit, data: object, age: object, weights: object) -> Observations:
    if data is not None:
        return read_fleet(fit.recipe, data, age, weights, is_loaded=fit.dataset is None)
    if age is not None or weights is not None:
        raise ParameterError("`age` and `weights` describe a fleet: pass its rows as `data`.")
    if fit.dataset is None:
        raise DataError(
            "A loaded model does not hold the units that it was fitted to. Pass a fleet as `data`."
        )
    return fit.data


def forecast(
    fit: Fit,
    horizons: ArrayLike,
    data: object,
    alpha: float,
    side: str,
    age: object,
    weights: object,
) -> pd.DataFrame:
    """Return the failures to expect within each horizon, with a prediction interval."""
    levels, lengths = tails(alpha, side), _read_horizons(horizons)
    rows = _rows(fit, data, age, weights)
    warn_if_split(rows, "A forecast")
    if not fit.estimate.converged and not fit.estimate.has_threshold:
        warn("The fit did not converge, so its forecast is unreliable.", ConvergenceWarning)
    if len(running_rows(rows)):
        fleet = Fleet(fit.estimate, rows)
        found = [fleet.forecast(length, levels) for length in lengths.tolist()]
    else:
        warn(
            "No unit is still running: by the event column all have failed. Pass the units at "
            "risk as `data`, with `age=` to count every row."
        )
        found = [Forecast(0.0, 0, 0)] * len(lengths)
    return pd.DataFrame(found, index=pd.Index(lengths, name="horizon"))
