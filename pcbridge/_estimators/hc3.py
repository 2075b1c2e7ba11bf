"""HC3 standard errors of the exposure's coefficient, under many adjustment sets.

The formula is in the docstring of `Linear`. The columns that all the sets have are
taken out of the others once, here. ``_kernels/hc3.py`` does the rest.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pcbridge._common.types import Flags, Floats, Ints
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy
from pcbridge._kernels import hc3

# A batch of sets is limited in memory, and in the time until Ctrl-C is heard.
_MOST_CELLS = 2**22
_MOST_ROWS_TIMES_SETS = 2**27
_MOST_ROWS_AT_ONCE = 528  # a power of 2 would map all columns to the same cache lines

# A row that is alone in a covariate's category has h = 1 and r = e = 0. It has no
# influence on the estimate, and with this added to 1 − h it has none on the error.
_ROUNDING = 1e-13
_NEGLIGIBLE = 1e-8


@dataclass(frozen=True, eq=False)
class Vectors:
    """Centred columns in two forms, which have the same inner products."""

    long: Floats  # columns × rows
    short: Floats  # columns × the coordinates of the table's factor


def hc3_errors(columns: Vectors, x: int, y: int, sets: Flags) -> Floats:
    """For the coefficient of column x in the regression of column y on it and a set.

    ``sets[set, column]`` flags the covariates.
    """
    in_all = sets.all(axis=0)
    in_some = sets.any(axis=0) & ~in_all
    start = _take_out(columns, [*np.flatnonzero(in_some), x, y], given=in_all)
    rest = sets[:, in_some]
    order = np.lexsort(rest.T[::-1]) if in_some.any() else np.arange(len(sets))
    batch_size = min(
        _MOST_CELLS // start.short.size, _MOST_ROWS_TIMES_SETS // len(start.slack)
    )
    isolated = _isolated_rows(start)
    errors = np.empty(len(sets))
    for batch in np.array_split(order, math.ceil(len(sets) / max(batch_size, 1))):
        sorted_sets = _decompose(rest[batch], start.short)
        _refuse_deciding_rows(sorted_sets, start, isolated)
        errors[batch] = _errors(sorted_sets, start)
    return errors


class _Start(NamedTuple):
    """Residuals of the other candidates, then of the exposure and of the outcome."""

    long: Floats  # with the slack, 1 − h, as a further column
    short: Floats

    @property
    def slack(self) -> Floats:
        return self.long[-1]


def _take_out(columns: Vectors, wanted: list[int], given: Flags) -> _Start:
    n = columns.long.shape[1]
    long = columns.long[[*wanted, 0]]  # the last is only room for the slack
    long[-1] = 1 - 1 / n + _ROUNDING
    short = columns.short[wanted]
    if given.any():
        short_basis, triangle = np.linalg.qr(columns.short[given].T)
        long_basis = np.linalg.inv(triangle).T @ columns.long[given]
        loadings = short @ short_basis
        short -= loadings @ short_basis.T
        long[:-1] -= loadings @ long_basis
        long[-1] -= np.einsum("ji,ji->i", long_basis, long_basis)
    return _Start(long=long, short=short)


def _isolated_rows(start: _Start) -> Ints:
    """Those whose leverage is 1 given the exposure and all the candidates."""
    regressors = slice(len(start.short) - 1)
    triangle = np.linalg.qr(start.short[regressors].T, "r")
    basis = np.linalg.inv(triangle).T @ start.long[regressors]
    slack = start.slack - np.einsum("ji,ji->i", basis, basis)
    return np.flatnonzero(slack < _NEGLIGIBLE)


def _decompose(sets: Flags, short: Floats) -> hc3.SortedSets:
    sizes = sets.sum(axis=1)
    # Each set's own columns, then the exposure and the outcome, and then any others.
    is_regressed = np.pad(sets, ((0, 0), (0, 2)), constant_values=True)
    members = np.argsort(~is_regressed, axis=1, kind="stable")[:, : sizes.max() + 2]
    is_shared = np.logical_and.accumulate(members[1:] == members[:-1], axis=1)
    triangles = np.linalg.qr(short[members].swapaxes(1, 2), "r")
    return hc3.SortedSets(
        members=np.ascontiguousarray(members, np.int64),
        sizes=sizes.astype(np.int64),
        shared=np.append(0, is_shared.sum(axis=1)).astype(np.int64),
        triangles=np.ascontiguousarray(triangles),
    )


def _refuse_deciding_rows(sets: hc3.SortedSets, start: _Start, rows: Ints) -> None:
    """Raise an error if the exposure gives one of these rows a leverage of 1."""
    if len(rows) == 0:
        return
    for members, size, triangle in zip(sets.members, sets.sizes, sets.triangles):
        regressors = slice(size + 1)
        values = start.long[np.ix_(members[regressors], rows)]
        leverages = np.linalg.solve(triangle[regressors, regressors].T, values) ** 2
        is_full = start.slack[rows] - leverages.sum(axis=0) < _NEGLIGIBLE
        if (leverages[-1, is_full] > _NEGLIGIBLE).any():
            raise InputError(
                "HC3 errors are undefined here: one row alone decides the exposure's "
                "coefficient, as when a level of the exposure occurs once.",
                Remedy(
                    "Merge rare categories, or use classical errors", errors="classical"
                ),
            )


def _errors(sets: hc3.SortedSets, start: _Start) -> Floats:
    depths = max(1, int(sets.sizes.max()))
    columns = len(start.long)
    rows_at_once = min(_MOST_ROWS_AT_ONCE, 1 + _MOST_CELLS // (depths * columns))
    working_space = hc3.WorkingSpace(
        values=np.empty((depths, columns, rows_at_once)),
        reached=np.empty(columns, np.int64),
    )
    sums = np.zeros(len(sets.sizes))
    hc3.add_hc3_sums(start.long, sets, working_space, sums)
    r_norms = sets.triangles[np.arange(len(sums)), sets.sizes, sets.sizes]
    return np.sqrt(sums) / r_norms**2
