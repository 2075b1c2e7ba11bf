"""Design columns that are linearly dependent, and the variables that make them so."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Sequence

import numpy as np

from pcbridge._common.names import listed
from pcbridge._common.types import Floats, Ints, Name
from pcbridge._data.columns import Column
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy

# Below this singular value of the standardised columns, rounding decides the tests.
_COLLINEAR = 1e-6
# A design column belongs to a dependence if its part in the null space is this many
# times the tolerance.
_INVOLVED = 10
_NAMES_LISTED = 30


def refuse_collinear(
    factor: Floats,
    columns: Sequence[Column],
    owners: Ints,
    needed: Collection[Name] = (),
) -> None:
    """Raise an error that names the variables, if the design columns are dependent.

    `factor` has a row for each design column, and `owners` gives that one's variable.
    """
    variables = dependent_variables(factor, owners, _COLLINEAR).tolist()
    dependent = [columns[v] for v in variables]
    if not dependent:
        return
    names = listed((column.name for column in dependent), _NAMES_LISTED)
    if len(dependent) == 1:
        raise InputError(
            f"The spline of {names} cannot be fitted, because its values are too "
            "unevenly spread.",
            Remedy("Transform the column, or take it out of splines", splines=...),
        )
    # A category is kept before the columns that it may hold.
    variables.sort(key=lambda v: (columns[v].name not in needed, -(owners == v).sum()))
    redundant = [columns[v].name for v in _redundant(factor, owners, variables)]
    pairs = itertools.permutations(dependent, 2)
    seen = next(filter(None, itertools.starmap(_say_nested, pairs)), None) or (
        f"Columns {names} are linearly dependent: one is a copy, sum or multiple of "
        "the others, as in a full set of dummies."
    )
    raise InputError(
        seen, Remedy("Leave out what the others repeat", exclude=redundant)
    )


def _redundant(factor: Floats, owners: Ints, variables: Sequence[int]) -> list[int]:
    """Taking them in this order, each that depends on those that were kept."""
    kept: list[int] = []
    for variable in variables:
        rows = factor[np.isin(owners, [*kept, variable])]
        if np.linalg.svd(rows, compute_uv=False)[-1] >= _INVOLVED * _COLLINEAR:
            kept.append(variable)
    return sorted(set(variables) - set(kept))


def dependent_variables(factor: Floats, owners: Ints, tolerance: float) -> Ints:
    """Those with a part in a direction whose singular value is below `tolerance`."""
    if np.linalg.svd(factor, compute_uv=False)[-1] >= tolerance:
        return np.empty(0, np.int64)
    directions, singular_values, _ = np.linalg.svd(factor)
    null_space = directions[:, singular_values < tolerance]
    involved = np.linalg.norm(null_space, axis=1) > _INVOLVED * tolerance
    return np.unique(owners[involved])


def _say_nested(category: Column, other: Column) -> str:
    """Empty unless `category` decides `other`, or the two share a level."""
    if len(category.labels) <= 2:
        return ""
    codes = category.values.astype(np.intp)
    # For each level, one of the values that the other column has in its rows.
    value_at = np.empty(len(category.labels))
    value_at[codes] = other.values
    varies_at = np.bincount(codes, other.values != value_at[codes]) > 0
    if not varies_at.any():
        example = _say_dependent(category, 0, other, value_at[0])
        return f"{example} {category.name!r} holds all that {other.name!r} does."
    for level in np.flatnonzero(~varies_at).tolist():
        if ((other.values == value_at[level]) == (codes == level)).all():
            example = _say_dependent(category, level, other, value_at[level])
            return f"{example} The two levels mark the same rows, unless one is merged."
    return ""


def _say_dependent(category: Column, level: int, other: Column, value: float) -> str:
    shown = other.labels[int(value)] if other.labels else float(value)
    return (
        f"Columns {category.name!r} and {other.name!r} are linearly dependent: "
        f"wherever {category.name!r} is {category.labels[level]!r}, {other.name!r} is "
        f"{shown!r}."
    )
