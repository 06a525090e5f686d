"""Reading one table for several models, which must all use the same rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import collecting_warnings
from ..formula.dataset import Dataset, read_formula
from ..formula.terms import split
from ..models.options import with_cure_formula
from .candidates import Keywords


class Reader:
    """Reads the data once for each distinct set of formulas. `options` describe the rows."""

    def __init__(self, formula: str, data: object, options: Keywords) -> None:
        self._formula, self._data, self._options = formula, data, options
        self._read: dict[str, Dataset] = {}

    def dataset(self, model: Keywords) -> Dataset:
        """Return the rows that are complete for a model's formulas."""
        formula = model.get("formula", self._formula)
        if isinstance(formula, str) and formula.lstrip().startswith("~"):
            formula = f"{split(self._formula)[0]} {formula.strip()}"
        ancillary = with_cure_formula(model.get("ancillary"), model.get("cure"))
        key = repr((formula, ancillary))
        if key not in self._read:
            options = {**self._options, "ancillary": ancillary}
            self._read[key] = read_formula(formula, self._data, **options)
        return self._read[key]

    def alike(self, models: Sequence[Keywords]) -> list[Dataset]:
        """Return a dataset for each model, of the rows that are complete for all of them."""
        datasets = [self.dataset(model) for model in models]
        common = np.all([x.kept for x in datasets], axis=0)
        if all(len(x.index) == common.sum() for x in datasets):
            return datasets
        again = Reader(self._formula, self._data, {**self._options, "subset": common})
        dropped = datasets[0].dropped + len(datasets[0].index) - int(common.sum())
        # Whatever the first reading warned of needs no repeating.
        with collecting_warnings():
            return [replace(again.dataset(model), dropped=dropped) for model in models]
