"""What turns rows of new data into covariates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..data.observations import Columns, Covariates
from ..errors import DataError
from ..numerics.arrays import Mask
from . import saved
from .design import Design
from .factors import Factor
from .rows import settle
from .source import Source


@dataclass
class Recipe:
    """A formula's designs and offsets. It holds no rows of the training data.

    `frailty` is the text of the ``frailty()`` term and `id` that of the units. New rows need
    neither. Nor do they need `weights` and `entry`, the text of those options, unless they are a
    fleet.
    """

    formula: str
    designs: dict[str, Design]
    offsets: list[Factor]
    frailty: str | None = None
    id: str | None = None
    weights: str | None = None
    entry: str | None = None

    @property
    def columns(self) -> dict[str, Columns]:
        """The columns of each design."""
        return {name: design.columns for name, design in self.designs.items()}

    def factors(self) -> Iterator[Factor]:
        """Yield every factor that new rows must feed."""
        for design in self.designs.values():
            yield from design.factors.values()
        yield from self.offsets

    @property
    def variables(self) -> list[str]:
        """The columns that new rows must have."""
        return list(dict.fromkeys(name for x in self.factors() for name in x.expression.columns))

    def __call__(self, new: object) -> tuple[Covariates, Mask, pd.Index]:
        """Return the covariates of the complete rows, which rows those are, and the full index."""
        source = Source(self._as_columns(new))
        factors = {factor.expression.text: factor for factor in self.factors()}
        for factor in factors.values():
            factor.check_row_wise()
        expressions = [factor.expression for factor in factors.values()]
        keep, rows, outcomes, _ = settle(expressions, source, np.ones(len(source), dtype=bool))
        if not keep.any():
            empty = {name: np.empty((0, len(c.names))) for name, c in self.columns.items()}
            return Covariates(empty), keep, source.index(None)
        index = source.index(rows)

        def values(factor: Factor) -> np.ndarray:
            return factor.values(outcomes[factor.expression.text].vector, index)

        matrices = {
            name: design.assemble({x: values(f) for x, f in design.factors.items()}, len(index))
            for name, design in self.designs.items()
        }
        offset = np.sum([values(x)[:, 0] for x in self.offsets], axis=0) if self.offsets else None
        return Covariates(matrices, offset), keep, source.index(None)

    def _as_columns(self, new: object) -> object:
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

    def to_json(self) -> dict[str, object]:
        """Return plain data. The caller's functions are left out, to be passed in again."""
        terms = {
            "designs": {name: saved.write_design(x) for name, x in self.designs.items()},
            "offsets": [saved.write_factor(factor) for factor in self.offsets],
        }
        return {
            "formula": self.formula,
            **terms,
            "digest": saved.digest(terms),
            "frailty": self.frailty,
            "id": self.id,
            "weights": self.weights,
            "entry": self.entry,
        }

    @classmethod
    def from_json(cls, document: object, functions: Mapping[str, object]) -> Recipe:
        """Rebuild a recipe, refusing one that is damaged or could do more than compute columns."""
        with saved.checking("the formula"):
            fields = saved.Fields(document)
            designs = saved.read_designs(fields.get("designs", dict), functions)
            offsets = [saved.read_factor(x, functions) for x in fields.get("offsets", list)]
            texts = (fields.optional(key, str) for key in ("frailty", "id", "weights", "entry"))
            recipe = cls(fields.get("formula", str), designs, offsets, *texts)
            saved.check_offsets(recipe.formula, offsets, recipe.variables)
            saved.check_digest(fields)
        return recipe
