"""Skipped questions: a column that is blank wherever another has some value."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pcbridge._common.types import Flags
from pcbridge._data.columns import Column, Columns
from pcbridge._findings.finding import Finding, Remedy, warning

_MOST_ROWS = 4000  # that are looked at
_MOST_ANSWERS = 12  # of a column whose values are taken one by one
_FEWEST_ROWS = 10
_STRAY_ANSWERS = 0.02  # of the rows that should have skipped the question
_LEAST_OF_THE_GAPS = 0.3
_BEYOND_CHANCE = 1e-9
# What was not collected in some period did have a value, and may be imputed.
_PERIOD = re.compile(r"(?i)^(year|wave|visit|cycle|period|phase|round)$")
# The one amount that filters questions. Other words merely end like it.
_AGE = re.compile(r"(?i)(^|[^a-z])age(?!n)|age$|ageyr")
_NO_AGE = re.compile(r"(?i)(w|st|mortg|percent|aver|cover|us|dos|marri|mile|dam)age$")


def check_skips(columns: Columns, wanted: Flags) -> Iterator[Finding]:
    """For each column with such gaps, the column that accounts for most of them."""
    if all(column.complete for column in columns):
        return
    rows = np.flatnonzero(wanted)
    if len(rows) > _MOST_ROWS:
        rows = np.random.default_rng(0).choice(rows, _MOST_ROWS, replace=False)
    glance = [replace(column, values=column.values[rows]) for column in columns]
    filters = [
        _Filter(column) for column in glance if not _PERIOD.search(str(column.name))
    ]
    for column in glance:
        is_blank = np.isnan(column.values)
        if not _FEWEST_ROWS <= is_blank.sum() < len(rows):
            continue
        skipped, words = max(
            (one.skipping(is_blank) for one in filters), default=(0, "")
        )
        is_much = skipped >= max(_FEWEST_ROWS, _LEAST_OF_THE_GAPS * is_blank.sum())
        if is_much and skipped * math.log(is_blank.mean()) < math.log(_BEYOND_CHANCE):
            how = "exactly where" if skipped == is_blank.sum() else "where"
            yield warning(
                f"{column.name!r} is blank {how} {words}, as if the question was "
                "skipped. Such gaps are not missing at random, so neither imputing nor "
                "dropping them is right.",
                Remedy("Say what a blank stands for", fill=[column.name]),
                Remedy("Or keep to the rows that were asked", where=...),
            )


class _Filter:
    """A column that may decide who is asked."""

    def __init__(self, column: Column) -> None:
        self._column = column
        self._is_known = ~np.isnan(column.values)
        self._distinct, self._codes = np.unique(
            column.values[self._is_known], return_inverse=True
        )

    def skipping(self, is_blank: Flags) -> tuple[int, str]:
        """The blanks at those of its values that have no answers, and those values."""
        rows = np.bincount(self._codes, minlength=1)
        blanks = np.bincount(self._codes, is_blank[self._is_known], minlength=1)
        is_skipped = blanks >= (1 - _STRAY_ANSWERS) * rows
        if is_skipped.all():  # it is blank wherever the other has any value
            return 0, ""
        column = self._column
        if column.labels or len(rows) <= _MOST_ANSWERS:
            is_skipped &= rows >= _FEWEST_ROWS
            texts = " or ".join(map(column.text_of, self._distinct[is_skipped]))
            return int(blanks[is_skipped].sum()), f"{column.name!r} is {texts}"
        if not _AGE.search(str(column.name)) or _NO_AGE.search(str(column.name)):
            at_zero = is_skipped & (self._distinct == 0)
            return int(blanks[at_zero].sum()), f"{column.name!r} is 0"
        first, last = np.flatnonzero(~is_skipped)[[0, -1]]
        return max(
            (
                int(blanks[:first].sum()),
                f"{column.name!r} is under {self._distinct[first]:g}",
            ),
            (
                int(blanks[last + 1 :].sum()),
                f"{column.name!r} is over {self._distinct[last]:g}",
            ),
        )
