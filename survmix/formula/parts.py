"""Parts of a dataset, each with the covariates that a fit of its rows alone would have."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..data.observations import Observations
from ..data.response import Given
from ..numerics.arrays import Ints
from . import roles
from .dataset import Dataset, caller_scope, learn_recipe, variables_used, with_groups
from .expression import Expression
from .outline import Outline
from .rows import settle
from .source import Source


class Parts:
    """Cuts up what `read_formula` made of some data and options, in time linear in the rows.

    The response stays as it was read from all rows, since a part may be too small to show how its
    events are coded. Levels, knots and means are learnt anew.
    """

    def __init__(self, whole: Dataset, data: object, options: Mapping[str, object]) -> None:
        self._whole, self._source = whole, Source(data)
        self._outline = Outline.of_options(whole.recipe.formula, self._source.names, options)
        self._missing = str(options.get("missing", "drop"))
        self._scope = caller_scope(options.get("eval_env"))
        orders = (factor.expression.dayfirst for factor in whole.recipe.factors())
        self._dayfirst = next((x for x in orders if x is not None), None)
        self._covariates = [self._bind(text) for text in self._outline.covariates]
        self._positions = np.cumsum(whole.kept) - 1
        #: The rows of the data that `subset` chooses, complete or not.
        self.wanted = roles.read_subset(options.get("subset"), self._source, self._bind)

    def _bind(self, text: str) -> Expression:
        return Expression.bind(text, self._source, self._scope, self._dayfirst)

    @cached_property
    def _columns(self) -> pd.DataFrame:
        table = self._source.table
        return pd.DataFrame({x: table[x].array for x in self._whole.recipe.variables}, table.index)

    def of(self, rows: Ints) -> Dataset:
        """Return the dataset of some rows of the data, given by their positions."""
        whole, source = self._whole, Source(self._columns.iloc[rows])
        covariates, wanted = [replace(x) for x in self._covariates], whole.kept[rows]
        settled = settle(covariates, source, wanted, learn=True)
        roles.check_rows(settled.gaps, wanted, settled.keep, self._missing, source.index(None))
        used = self._positions[rows[settled.keep]]
        response = whole.observations.response.take(used)
        recipe, matrices = learn_recipe(
            whole.recipe.formula, self._outline, covariates, source, settled, response
        )
        part = replace(
            whole,
            observations=Observations(response, matrices),
            recipe=recipe,
            index=whole.index[used],
            variables=variables_used(recipe, matrices, source, settled),
            dropped=int(np.count_nonzero(self.wanted[rows])) - len(used),
            kept=settled.keep,
        )
        return with_groups(part, self._groups(used), np.ones(len(used), dtype=bool))

    def _groups(self, used: Ints) -> dict[str, Given]:
        """Return the labels of the units, frailties and clusters of some of the rows used."""
        whole, found = self._whole, {}
        for role, groups in (("id", whole.units), ("frailty", whole.frailty)):
            if groups is not None:
                found[role] = Given(groups.text, pd.Series(groups.labels[groups.codes[used]]))
        if whole.observations.clusters is not None:
            found["cluster"] = Given("cluster", pd.Series(whole.observations.clusters[used]))
        return found
