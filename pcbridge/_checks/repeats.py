"""Rows that repeat, yet were taken to be independent: visits, or stacked tables."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pcbridge._common.names import listed
from pcbridge._common.types import Flags, Floats, Name
from pcbridge._data.columns import Column
from pcbridge._data.subjects import (
    ALWAYS,
    FEWEST_SUBJECTS,
    FIRST_ROWS,
    LEAST_ROWS_PER_SUBJECT,
    MOST_ROWS_PER_SUBJECT,
    has_repeats,
    is_a_trait,
    is_named_like_an_identifier,
)
from pcbridge._findings.finding import Finding, Remedy, warning

# Two sets of rows are copies if they are so large, and if some column agrees in more
# than this share of them, with more than so many different values.
_FEWEST_ROWS_IN_A_COPY = 20
_AGREEING_SHARE = 0.5
_VALUES_BY_CHANCE = 10

_NEARLY_ALWAYS = 0.85  # a value may belong to two subjects by chance
_MOSTLY = 0.6
_FEWEST_UNNAMED_SUBJECTS = 40
_COLUMNS_PER_MEASURE = 3
_KEYS_APART = 3
_LEAST_EXCESS = 0.3  # of the disagreement that there is between subjects
_BEYOND_CHANCE = 4  # standard errors
_MANY_VALUES = 0.4  # of the number of subjects

_ROWS_FOR_COPIES = 20_000
_COPIED_SHARE = 0.1  # of the rows
_FEWEST_COPIED = 10
_VALUES_FOR_COPIES = 20  # that some column must have
_BY_CHANCE = 0.5  # rows that differ in one column, for each that has copies

_SPREAD = Remedy(
    "Or give each subject one row, with columns for each visit", spread=...
)
_TOO_SHORT = (
    "The rows were taken to be independent, so the interval may be far too short."
)


def check_repeats(columns: Sequence[Column], left_out: Name | None) -> Finding | None:
    """`left_out` is an identifier with repeats that the reader left out."""
    for column in columns:
        is_named = is_named_like_an_identifier(column.name)
        if is_named and has_repeats(pd.Series(column.values)):
            return _of_identifier(column.name, "Give it as the clusters")
    if left_out is not None:
        return _of_identifier(left_out, "Keep that column, and give it as the clusters")
    for counter in columns:
        if _indexes_repeated_rows(counter, columns):
            return warning(
                f"The rows seem to repeat, once for each value of {counter.name!r}. "
                f"{_TOO_SHORT}",
                Remedy("If they are stacked imputations, rename that column .imp"),
                Remedy(
                    "If they are visits, give the subjects as clusters", clusters=...
                ),
            )
    if copies := _check_copies(columns):
        return copies
    first_rows = np.array([column.values[:FIRST_ROWS] for column in columns])
    ties = (np.diff(np.sort(first_rows)) == 0).sum(axis=1)
    for key in np.flatnonzero(ties).tolist():
        column = columns[key]
        if fixed := _fixed_for_each_subject(first_rows, key):
            is_numbering = _numbers_the_subjects(column, first_rows[[key, *fixed]])
            names = listed(columns[place].name for place in fixed)
            return warning(
                f"The rows seem to repeat: those that share {column.name!r} also share "
                f"{names}. {_TOO_SHORT}",
                Remedy(
                    "Give the subjects as clusters",
                    clusters=column.name if is_numbering else ...,
                ),
                _SPREAD,
            )
    return None


def _check_copies(columns: Sequence[Column]) -> Finding | None:
    """Whether rows are equal in every column, and far more often than by chance.

    Rows that are equal by chance are outnumbered by those that differ in one column.
    Copies are not, whichever column that is.
    """
    table = np.array([column.values[:_ROWS_FOR_COPIES] for column in columns])
    weights = np.random.default_rng(0).integers(2**63, size=len(table), dtype=np.uint64)
    hashes = _mixed(table) * (weights[:, None] | 1)
    of_rows = hashes.sum(axis=0)
    rows = len(of_rows)
    counts = np.bincount(pd.factorize(of_rows)[0])
    repeats = rows - len(counts)
    # In some of the rows, a row's copies are found only in that proportion.
    enough = _COPIED_SHARE * rows * rows / len(columns[0].values)
    if (counts > 1).sum() < max(_FEWEST_COPIED, enough / 2) or repeats < enough:
        return None
    but_for_one = [rows - len(pd.unique(of_rows - own)) for own in hashes]
    many_values = max(len(pd.unique(own)) for own in table) > _VALUES_FOR_COPIES
    distinct_lost = (max(but_for_one) - repeats) / (rows - repeats)
    if not many_values or distinct_lost > _BY_CHANCE * (counts > 1).mean():
        return None
    whole = pd.DataFrame({k: column.values for k, column in enumerate(columns)})
    return warning(
        f"The rows repeat: only {(~whole.duplicated()).sum():,} of the {len(whole):,} "
        f"differ from one another, as when a join has copied them. {_TOO_SHORT}",
        Remedy("If they are copies, keep one of each"),
    )


def _mixed(table: Floats) -> np.ndarray:
    """Each number's bits, with the high ones folded into the low."""
    bits = (np.nan_to_num(table, nan=np.pi) + 0.0).view(np.uint64)
    return bits ^ (bits >> np.uint64(32))


def _of_identifier(name: Name, action: str) -> Finding:
    return warning(
        f"The rows repeat: several have the same {name!r}. {_TOO_SHORT}",
        Remedy(action, clusters=name),
        _SPREAD,
    )


def _numbers_the_subjects(key: Column, table: Floats) -> bool:
    """`table` has the key, and then the fixed columns. An age may stand for several."""
    ordered = table[:, np.argsort(table[0], kind="stable")]
    key_steps, *steps = np.diff(ordered)
    counts_up = bool(key.labels) or np.median(key_steps[key_steps > 0]) == 1
    changes = np.abs(np.array(steps)[:, key_steps == 0]) > 0
    return bool(counts_up and (~changes.any(axis=0)).mean() >= ALWAYS)


def _fixed_for_each_subject(table: Floats, key: int) -> list[int]:
    """If the key's values mark subjects, the other columns that stay the same for each.

    `table` is columns × rows. The factors of an experiment also stay the same while
    another changes. So a subject must have a second trait with many values, or its
    rows must be numbered.
    """
    known = np.flatnonzero(~np.isnan(table[key]))
    order = known[np.argsort(table[key, known], kind="stable")]
    is_same = np.diff(table[key, order]) == 0
    subjects = len(order) - int(is_same.sum())
    if subjects < FEWEST_SUBJECTS:
        return []
    if not LEAST_ROWS_PER_SUBJECT <= len(order) / subjects <= MOST_ROWS_PER_SUBJECT:
        return []
    ordered = table[:, order]
    steps = np.diff(ordered)
    is_fixed = (steps[:, is_same] == 0).mean(axis=1) >= _NEARLY_ALWAYS
    is_fixed &= (steps[:, ~is_same] == 0).mean(axis=1) <= _MOSTLY
    is_fixed[key] = False
    fixed = [
        k for k in np.flatnonzero(is_fixed).tolist() if is_a_trait(steps[k], subjects)
    ]
    counts_within = (steps[:, is_same] == 1).mean(axis=1) > _MOSTLY
    starts_again = (steps[:, ~is_same] <= 0).mean(axis=1) >= _NEARLY_ALWAYS
    has_visit_numbers = (counts_within & starts_again).any()
    has_a_trait = any(
        len(np.unique(ordered[k])) > _MANY_VALUES * subjects for k in fixed
    )
    is_most = 2 * (1 + len(fixed)) >= len(table) - 1
    if has_visit_numbers or (has_a_trait and is_most):
        return fixed
    return _fixed_but_for_the_outcome(ordered, is_same, key)


def _fixed_but_for_the_outcome(ordered: Floats, is_same: Flags, key: int) -> list[int]:
    """The same, where only the key has many values, and some subjects share one.

    Then rows with one key agree far more often than those with neighbouring keys, in
    every column but the few that were measured at each visit.
    """
    subjects = int((~is_same).sum())
    steps = np.diff(ordered)
    apart = _KEYS_APART * math.ceil(len(is_same) / subjects)
    within = (steps[:, is_same] == 0).mean(axis=1)
    between = (ordered[:, apart:] == ordered[:, :-apart]).mean(axis=1)
    by_chance = _BEYOND_CHANCE * np.sqrt(0.5 / is_same.sum())
    excess = np.maximum(_LEAST_EXCESS * (1 - between), by_chance)
    is_fixed = (within > between + excess) & (between <= _NEARLY_ALWAYS)
    is_fixed[key] = False
    fixed = [
        k for k in np.flatnonzero(is_fixed).tolist() if is_a_trait(steps[k], subjects)
    ]
    varying = np.count_nonzero(np.delete(~is_fixed & (between <= _NEARLY_ALWAYS), key))
    is_most = 0 < varying <= max(1, len(steps) // _COLUMNS_PER_MEASURE)
    # A heap at one value is no subject, so most values must have several rows.
    several = np.count_nonzero(is_same[1:] & ~is_same[:-1])
    are_many = several >= max(_FEWEST_UNNAMED_SUBJECTS, _MOSTLY * subjects)
    return fixed if is_most and are_many else []


def _indexes_repeated_rows(counter: Column, columns: Sequence[Column]) -> bool:
    """Whether `counter` numbers equal sets of rows, in which some column repeats."""
    n = len(counter.values)
    low, high = counter.extent
    copies = high - low + 1
    if low not in (0, 1) or not copies.is_integer():
        return False
    if n % copies or n < _FEWEST_ROWS_IN_A_COPY * copies:
        return False
    first = np.flatnonzero(counter.values == low)
    second = np.flatnonzero(counter.values == low + 1)
    if not len(first) == len(second) == n / copies:
        return False
    return any(_agree(other.values[first], other.values[second]) for other in columns)


def _agree(first: Floats, second: Floats) -> bool:
    """Whether the two are equal in more places than chance would explain."""
    same = first == second
    if same.mean() <= _AGREEING_SHARE:
        return False
    only_numbers_the_rows = (np.diff(first) == 1).mean() > _NEARLY_ALWAYS
    if only_numbers_the_rows:
        return False
    return len(np.unique(first[same])) > _VALUES_BY_CHANCE
