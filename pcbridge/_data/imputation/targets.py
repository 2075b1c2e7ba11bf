"""The incomplete columns: their gaps, and the values that may fill them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pcbridge._common.names import listed
from pcbridge._common.types import Floats, Ints
from pcbridge._data.columns import Column
from pcbridge._data.imputation.clusters import Clusters
from pcbridge._data.imputation.predictors import Predictors
from pcbridge._data.imputation.selection import Sample, informative_size
from pcbridge._data.table import refuse_constant
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy

_FEWEST_OBSERVED = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class IncompleteColumn:
    """A column to impute. A two-valued one counts as categorical.

    Its *units* are the rows, or the clusters if it is constant within those. A draw is
    a *place* in its support.
    """

    variable: int
    is_categorical: bool
    of_clusters: bool
    # The distinct observed values: sorted, or for a category as they first appear.
    support: Floats
    donors: Ints  # a row that holds each of them
    as_predictors: Floats  # support × the variable's columns of the matrix
    observed: Ints  # the units that have a value
    places: Ints  # of their values
    missing: Ints  # the units that lack one
    missing_rows: Ints
    unit_of_gap: Ints  # for each of those rows, its unit's position in `missing`

    @property
    def units(self) -> int:
        return len(self.observed) + len(self.missing)

    def sample(self, units: Ints | None = None) -> Sample:
        """What a model has to learn from: these units, or else the observed ones."""
        chosen = self.observed if units is None else units
        fitted = np.zeros(self.units, bool)
        fitted[chosen] = True
        codes = self.places if self.is_categorical else None
        return Sample(
            variable=self.variable,
            of_clusters=self.of_clusters,
            fitted=fitted,
            size=informative_size(codes, min(len(chosen), len(self.observed))),
        )


def check_observed(columns: Sequence[Column]) -> None:
    """Refuse columns whose observed values are too few, or all alike, to model."""
    constant = [
        column.name
        for column in columns
        if np.nanmin(column.values) == np.nanmax(column.values)
    ]
    refuse_constant(constant)
    sparse = [
        column.name
        for column in columns
        if not column.complete and np.isfinite(column.values).sum() < _FEWEST_OBSERVED
    ]
    if sparse:
        raise InputError(
            f"Fewer than {_FEWEST_OBSERVED} values of {listed(sparse)} are observed, "
            "which is too few to impute from.",
            Remedy("Exclude those columns", exclude=sparse),
        )


def make_target(
    variable: int, column: Column, predictors: Predictors, clusters: Clusters | None
) -> IncompleteColumn:
    """With `clusters`, the column is constant within them, and so are its gaps."""
    rows = np.arange(len(column.values))
    first_rows = rows if clusters is None else clusters.starts
    unit_of_row = rows if clusters is None else clusters.of_rows
    is_missing = np.isnan(column.values[first_rows])
    observed_rows = first_rows[~is_missing]
    if len(observed_rows) < _FEWEST_OBSERVED:
        raise InputError(
            f"{column.name!r} is constant within clusters, and only "
            f"{len(observed_rows)} of them have a value, which is too few to impute "
            "from.",
            Remedy("Exclude it", exclude=[column.name]),
        )

    coding = predictors.codings[variable]
    values = column.values[observed_rows]
    if coding.is_categorical:
        support = coding.levels
        places = coding.codes(values)
    else:
        support, places = np.unique(values, return_inverse=True)
    donors = np.empty(len(support), np.int32)
    donors[places] = observed_rows
    missing = np.flatnonzero(is_missing)
    missing_rows = np.flatnonzero(is_missing[unit_of_row])
    return IncompleteColumn(
        variable=variable,
        is_categorical=coding.is_categorical,
        of_clusters=clusters is not None,
        support=support,
        donors=donors,
        as_predictors=predictors.standardise(variable, support),
        observed=np.flatnonzero(~is_missing),
        places=places,
        missing=missing,
        missing_rows=missing_rows,
        unit_of_gap=np.searchsorted(missing, unit_of_row[missing_rows]),
    )
