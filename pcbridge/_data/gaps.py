"""What to do about missing values, and the checks on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pcbridge._common.arguments import check_choice, check_whole
from pcbridge._common.names import listed
from pcbridge._common.types import Array, Name
from pcbridge._data.columns import Column
from pcbridge._errors import InputError

MISSING_CHOICES = ("error", "drop", "impute")


@dataclass(frozen=True)
class Impute:
    """Multiple imputation by chained equations, which keeps incomplete rows.

    It assumes that values are missing at random: given the values that were observed,
    whether a cell is missing does not depend on what it would have held.

    Parameters
    ----------
    imputations
        The number of completed tables.
    iterations
        The number of passes over the incomplete columns, for each table.

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=4, neighbours=2, seed=1).data
    >>> data.loc[:49, "X1"] = None
    >>> result = pb.estimate_effect(
    ...     data, "X2", "X4", method=pb.Orders(), missing=pb.Impute(5), seed=1
    ... )
    >>> result.n, result.imputation.gaps
    (500, (('X1', 50),))
    """

    imputations: int = 20
    iterations: int = 10

    def __post_init__(self) -> None:
        check_whole("imputations", self.imputations, 2, 1000)
        check_whole("iterations", self.iterations, 1)


def check_missing(missing: Any) -> str | Impute:
    if not isinstance(missing, Impute):
        check_choice("missing, unless it is pb.Impute(),", missing, MISSING_CHOICES)
    return Impute() if missing == "impute" else missing


def usable_rows(
    versions: Sequence[Sequence[Column]], wanted: Array, missing: str | Impute
) -> tuple[Array, list[str]]:
    """Those of the `wanted` rows that the analysis keeps, and a note on the others."""
    if all(column.complete for columns in versions for column in columns):
        return wanted, []
    gaps = {
        same[0].name: wanted & ~np.isfinite([c.values for c in same]).all(axis=0)
        for same in zip(*versions)
    }
    incomplete, total = np.any(list(gaps.values()), axis=0), wanted.sum()
    if not incomplete.any():
        return wanted, []
    if empty := [name for name, gap in gaps.items() if gap.sum() == total]:
        raise InputError(
            f"These columns have no values: {listed(empty)}. Exclude them (--exclude)."
        )
    counts = ", ".join(
        f"{name!r}: {gap.sum()}" for name, gap in gaps.items() if gap.any()
    )
    found = f"{incomplete.sum():,} of {total:,} rows"
    if isinstance(missing, Impute) and len(versions) == 1:
        return _rows_to_impute(versions[0], wanted, np.all(list(gaps.values()), axis=0))
    if missing == "drop" and incomplete.sum() < total:
        note = f"Dropped {found} with missing or infinite values ({counts})."
        return wanted & ~incomplete, [note]
    advice = (
        "Keep them with missing='impute' (--missing impute). Or exclude those columns"
        if len(versions) == 1
        else "These tables were imputed already. Exclude those columns"
    )
    if incomplete.sum() < total:
        advice += ", or drop the rows with missing='drop' (--missing drop)"
    if any(column.labels and gaps[column.name].any() for column in versions[0]):
        advice += '. If a text such as "NA" in a file is a level, see na_values= (--na)'
    raise InputError(f"{found} have missing or infinite values ({counts}). {advice}.")


def _rows_to_impute(
    columns: Sequence[Column], wanted: Array, empty: Array
) -> tuple[Array, list[str]]:
    if infinite := [c.name for c in columns if np.isinf(c.values[wanted]).any()]:
        raise InputError(
            f"There are infinite values in {listed(infinite)}, and those are not "
            "missing at random. Correct them, or empty those cells to impute them."
        )
    if not empty.any():
        return wanted, []
    numbers = listed((np.flatnonzero(empty) + 1).tolist(), 5)
    return wanted & ~empty, [f"Rows with no value at all were left out: {numbers}."]


def count_imputed(
    versions: Sequence[Sequence[Column]], original: Sequence[Column] | None
) -> tuple[tuple[Name, int], ...]:
    """The gaps by column of tables imputed elsewhere, which must agree otherwise."""
    counts = []
    for place, same in enumerate(zip(*versions)):
        name, values = same[0].name, np.array([column.values for column in same])
        if original is None:
            gaps = (values != values[0]).any(axis=0)
        else:
            gaps = np.isnan(original[place].values)
            wrong = ~np.isclose(values, original[place].values, 1e-6, 0) & ~gaps
            if wrong.any():
                table, row = np.argwhere(wrong)[0] + 1
                raise InputError(
                    f"The imputed tables disagree on observed cells of {name!r}, the "
                    f"first in row {row} of table {table}. They must have the same "
                    "rows in the same order, and differ only in the gaps."
                )
        counts.append((name, int(gaps.sum())))
    rows = len(versions[0][0].values)
    if original is None and (odd := [n for n, c in counts if c > 0.95 * rows]):
        raise InputError(
            f"The imputed tables disagree in nearly every row of {listed(odd)}, so "
            "they cannot share their observed cells. They must have the same rows in "
            "the same order. If so much was missing, pass the original table too."
        )
    return tuple(entry for entry in counts if entry[1])
