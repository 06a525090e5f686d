"""What turns rows of new data into covariates, and its form in a saved file."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import Table
from ..data.observations import LOCATION, Columns, Covariates
from ..errors import DataError
from .design import Block, Design
from .expression import Expression
from .factors import Factor


@dataclass
class Recipe:
    """A formula's designs and offsets. It holds no rows of the training data.

    `frailty` is the text of the ``frailty()`` term and `id` that of the units. New rows need
    neither.
    """

    formula: str
    designs: dict[str, Design]
    offsets: list[Factor]
    frailty: str | None = None
    id: str | None = None

    @property
    def columns(self) -> dict[str, Columns]:
        """The columns of each design."""
        return {name: design.columns for name, design in self.designs.items()}

    def expressions(self) -> Iterator[Expression]:
        """Yield every expression that new rows must feed."""
        for design in self.designs.values():
            yield from (factor.expression for factor in design.factors.values())
        yield from (factor.expression for factor in self.offsets)

    @property
    def variables(self) -> list[str]:
        """The columns that new rows must have."""
        return list(dict.fromkeys(name for x in self.expressions() for name in x.columns))

    def __call__(self, new: Any) -> tuple[Covariates, np.ndarray, pd.Index]:
        """Return the covariates of the complete rows, which rows those are, and the full index."""
        table = Table(self._as_columns(new))
        keep = np.ones(len(table), dtype=bool)
        for name in {name for x in self.expressions() for name in x.required}:
            keep &= ~table.missing(name)
        if not keep.any():
            empty = {name: np.empty((0, len(c.names))) for name, c in self.columns.items()}
            return Covariates(empty), keep, table.index
        rows, index = (None, table.index) if keep.all() else (keep, table.index[keep])
        values = {name: table.take(name, rows) for name in self.variables}
        matrices = {name: design(values, index) for name, design in self.designs.items()}
        offsets = [factor(values, index)[:, 0] for factor in self.offsets]
        return Covariates(matrices, np.sum(offsets, axis=0) if offsets else None), keep, table.index

    def _as_columns(self, new: Any) -> Any:
        variables = self.variables
        if isinstance(new, pd.Series) and [new.name] != variables:
            # One row, such as frame.iloc[0].
            return pd.DataFrame([new.to_dict()], index=[0 if new.name is None else new.name])
        if isinstance(new, list) and new and isinstance(new[0], Mapping):
            return pd.DataFrame(new)
        if isinstance(new, np.ndarray | list | tuple):
            array = np.asarray(new)
            array = (
                array.reshape(-1, 1)
                if array.ndim < 2 and len(variables) == 1
                else np.atleast_2d(array)
            )
            if array.shape[1] == len(variables) + 1 and (array[:, 0] == 1).all():
                array = array[:, 1:]
            if array.shape[1] != len(variables):
                raise DataError(
                    f"The new rows have {array.shape[1]} columns, but the model takes "
                    f"{variables}. Times go in `times=`."
                )
            return pd.DataFrame(array, columns=variables)
        return new

    def to_json(self) -> dict[str, Any]:
        """Return plain data. The caller's functions are left out, to be passed in again."""
        return {
            "formula": self.formula,
            "designs": {
                name: {
                    "factors": [_factor_to_json(factor) for factor in design.factors.values()],
                    "blocks": [encode(block._asdict()) for block in design.blocks],
                    "names": list(design.columns.names),
                    "centre": encode(design.columns.centre),
                    "is_strata": design.columns.is_strata,
                }
                for name, design in self.designs.items()
            },
            "offsets": [_factor_to_json(factor) for factor in self.offsets],
            "frailty": self.frailty,
            "id": self.id,
        }

    @classmethod
    def from_json(cls, saved: Mapping[str, Any], functions: Mapping[str, Callable]) -> Recipe:
        """Rebuild a recipe, refusing any expression that could do more than compute columns."""
        designs = {}
        for name, design in saved["designs"].items():
            factors = [_factor_from_json(factor, functions) for factor in design["factors"]]
            designs[name] = Design(
                {factor.expression.text: factor for factor in factors},
                [
                    Block(x["term"], tuple(x["factors"]), x["contrasts"])
                    for x in decode(design["blocks"])
                ],
                Columns(tuple(design["names"]), decode(design["centre"]), design["is_strata"]),
            )
        offsets = [_factor_from_json(factor, functions) for factor in saved["offsets"]]
        return cls(
            saved["formula"],
            {LOCATION: designs[LOCATION], **designs},
            offsets,
            saved.get("frailty"),
            saved.get("id"),
        )


def encode(value: Any) -> Any:
    """Return strict JSON data. Arrays, dicts and non-finite floats get a one-key wrapper."""
    if isinstance(value, np.ndarray):
        return {"array": encode(value.tolist())}
    if isinstance(value, np.generic):
        return encode(value.item())
    if isinstance(value, Mapping):
        return {"dict": [[encode(key), encode(item)] for key, item in value.items()]}
    if isinstance(value, list | tuple | range):
        return [encode(item) for item in value]
    if isinstance(value, float) and not np.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    raise TypeError(type(value).__name__)


def decode(value: Any) -> Any:
    """Undo `encode`."""
    if isinstance(value, list):
        return [decode(item) for item in value]
    if isinstance(value, dict):
        ((kind, inner),) = value.items()
        rebuild: dict[str, Callable] = {"array": np.array, "dict": dict, "float": float}
        return rebuild[kind](decode(inner))
    return value


def _factor_to_json(factor: Factor) -> dict[str, Any]:
    expression, constants, aliases = factor.expression, {}, []
    expression.check_plain()
    for name, value in expression.names.items():
        if value is np:
            aliases.append(name)
            continue
        try:
            constants[name] = encode(value)
        except TypeError:
            continue
    try:
        states = encode(expression.states)
    except TypeError as error:
        raise DataError(
            f"{expression.text!r} remembers a {error}, which JSON cannot hold. Use pickle."
        ) from None
    return {
        "text": expression.text,
        "columns": list(expression.columns),
        "constants": constants,
        "numpy": aliases,
        "supplied": [x for x in expression.names if x not in constants and x not in aliases],
        "states": states,
        "levels": encode(factor.levels),
        "width": factor.width,
        "is_row_wise": factor.is_row_wise,
    }


def _factor_from_json(saved: Mapping[str, Any], functions: Mapping[str, Callable]) -> Factor:
    names = {name: decode(value) for name, value in saved["constants"].items()}
    names |= dict.fromkeys(saved["numpy"], np)
    for name in saved["supplied"]:
        if name not in functions:
            raise DataError(
                f"{saved['text']!r} needs your own {name!r}, which a saved model never holds. "
                f"Pass it: survmix.load(path, functions={{{name!r}: {name}}})."
            )
        names[name] = functions[name]
    expression = Expression(saved["text"], tuple(saved["columns"]), names, decode(saved["states"]))
    expression.check_plain()
    levels = None if saved["levels"] is None else tuple(decode(saved["levels"]))
    return Factor(expression, levels, saved["width"], saved["is_row_wise"])
