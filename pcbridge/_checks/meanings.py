"""Columns that do not mean what the analysis takes them to mean."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pcbridge._common.names import listed
from pcbridge._common.types import Flags, Floats
from pcbridge._data.columns import Column
from pcbridge._data.companions import Companion
from pcbridge._data.table import Table
from pcbridge._findings.finding import Finding, Remedy, warning
from pcbridge._question import Question


def check_meanings(question: Question) -> Iterator[Finding]:
    if not question.table.has_rows:
        return
    for companion in question.stack.companions:
        if companion["kind"] == "form":
            yield from _check_form(question, companion)
        if companion["kind"] == "time at risk":
            yield from _check_time_at_risk(question, companion)
    yield from _check_restatements(question)


def _check_time_at_risk(question: Question, time: Companion) -> Iterator[Finding]:
    outcome = question.outcome_column
    exposure = question.exposure_column.name
    adjusted_for = itertools.compress(question.table.names, question.candidates)
    is_in_use = time["name"] in (outcome.name, *adjusted_for)
    if is_in_use or outcome.derived or exposure not in time["columns"]:
        return
    values = outcome.values[question.table.glance]
    if outcome.extent[0] == 0 and (values == values.round()).all():
        yield warning(
            f"{outcome.name!r} seems to count events, and the follow-up in "
            f"{time['name']!r} differs by {exposure!r}. So the effect is not one on "
            "the rate: longer follow-up alone brings more events.",
            Remedy(
                "For rates, take the count divided by the time as the outcome, and the "
                "time as the weight",
                weights=time["name"],
            ),
        )


def _check_form(question: Question, form: Companion) -> Iterator[Finding]:
    if boxes := [name for name in form["columns"] if name in question.table.names]:
        yield warning(
            f"Where {form['name']!r} says that the form was not filled in, no box is "
            f"ticked. Those zeros in {listed(boxes)} were taken for the answer no.",
            Remedy("Keep that column, and only the completed forms", where=...),
            Remedy("Or empty those cells, and impute them"),
        )


# Plausible values: several draws of one score, as PISA and TIMSS give them.

_DIGITS = re.compile(r"\d+")
_NAMED_AS_DRAWS = re.compile(r"(?i)^pv\d|[_.]pv_?\d|plaus")
_FEWEST_UNNAMED_DRAWS = 5
_RESTATES = 0.6  # a correlation
_ALIKE = 5  # standard errors, within which draws' means and correlations all lie


def _check_restatements(question: Question) -> Iterator[Finding]:
    table = question.table
    outcome = question.outcome_column
    stem = _DIGITS.split(str(outcome.name))
    siblings = [
        column
        for column in itertools.compress(table.columns, question.candidates)
        if _DIGITS.split(str(column.name)) == stem and not column.labels
    ]
    if len(stem) == 1 or not any(stem) or not siblings:
        return
    is_named = _NAMED_AS_DRAWS.search(str(outcome.name))
    if not is_named and 1 + len(siblings) < _FEWEST_UNNAMED_DRAWS:
        return
    values = np.array([one.values[table.glance] for one in (outcome, *siblings)])
    correlations = np.corrcoef(values)[np.triu_indices(len(values), 1)]
    if correlations.min() > _RESTATES and (
        is_named or _are_alike(values, correlations)
    ):
        names = [column.name for column in siblings]
        yield warning(
            f"{listed(names)} seem to restate {outcome.name!r}, as plausible values of "
            "one score do. Adjusting for them removes most of any effect.",
            Remedy("Leave them out", exclude=names),
            Remedy("Better, make a table for each, and pool those as imputations"),
        )


def _are_alike(values: Floats, correlations: Floats) -> bool:
    """Repeated measures drift, and are the more alike the nearer they are in time."""
    root_n = np.sqrt(values.shape[1])
    noise = values.std() * np.sqrt(1 - correlations.mean())
    spreads = (np.ptp(values.mean(axis=1)) / noise, np.ptp(np.arctanh(correlations)))
    return bool(max(spreads) * root_n < _ALIKE)


# Whole numbers that may be codes for categories.

_MOST_CODES = 10
_MOST_SPARSE_CODES = 50
_SPARSE = 20  # the range of such codes, over their number
_FEWEST_ROWS_PER_CODE = 3
_ROWS_OF_A_GLANCE = 200  # which show that most columns have more values than that


def looks_like_codes(column: Column, is_nominal: bool = False) -> bool:
    """A few whole numbers; or some more, if they are sparse or declared nominal."""
    low, high = column.extent
    if column.labels or column.derived or not (low.is_integer() and high.is_integer()):
        return False
    may_be_many = is_nominal or high - low > _SPARSE * _MOST_CODES
    most = _MOST_SPARSE_CODES if may_be_many else _MOST_CODES
    if len(np.unique(column.values[:_ROWS_OF_A_GLANCE])) > most:
        return False
    distinct = pd.unique(column.values)
    if not (is_nominal or high - low > _SPARSE * len(distinct)):
        most = _MOST_CODES
    is_few = 2 < len(distinct) <= min(most, len(column.values) / _FEWEST_ROWS_PER_CODE)
    return is_few and bool((distinct == distinct.round()).all())


# A column that an earlier analysis made from the exposure, such as its weights.

_ROWS_OF_A_GROUP = 1000
_FEWEST_ROWS_PER_COLUMN = 10
_DECIDED = 0.85  # the share of its variance that the others explain, in each group
_UNDECIDED = 0.6  # the same, in the groups together
_MADE = re.compile(r"(?i)ip[sct]*w?|w(eigh|g)?t|^s?w$|[*:]|_x_")


def made_from_the_exposure(
    table: Table, exposure: int, adjustment_set: Flags
) -> int | None:
    """A number that the other covariates decide in each group, but not in the same way.

    That may hold for several, as it can be turned round. The likeliest is returned.
    """
    variables = np.flatnonzero(adjustment_set).tolist()
    if len(variables) < 2 or not (levels := table.two_values(exposure)):
        return None
    x = table.columns[exposure].values
    groups = [np.flatnonzero(x == level)[:_ROWS_OF_A_GROUP] for level in levels]
    owners = np.repeat(variables, [table.blocks[v].straight.width for v in variables])
    if min(map(len, groups)) < _FEWEST_ROWS_PER_COLUMN * len(owners):
        return None

    def explained(rows: np.ndarray) -> Floats:
        blocks = (
            table.blocks[v].straight.expand(table.columns[v].values[rows])
            for v in variables
        )
        return _shares_explained(np.hstack(list(blocks)))

    within = np.array([explained(rows) for rows in groups])
    is_decided = np.nan_to_num(within, nan=1).min(axis=0) > _DECIDED
    if not is_decided.any():
        return None
    is_decided &= explained(np.concatenate(groups)) < _UNDECIDED
    numbers = [v for v in owners[is_decided].tolist() if not table.has_groups(v)]

    def likelihood(variable: int) -> tuple[bool, bool, int]:
        column = table.columns[variable]
        return column.extent[0] > 0, bool(_MADE.search(str(column.name))), variable

    return max(numbers, key=likelihood, default=None)


def _shares_explained(columns: Floats) -> Floats:
    """Each column's R² on the others, in normal scores; NaN if it is constant."""
    scores = ndtri(pd.DataFrame(columns).rank().to_numpy() / (len(columns) + 1))
    varies = np.ptp(columns, axis=0) > 0
    shares = np.full(len(varies), np.nan)
    if varies.any():
        correlation = np.atleast_2d(np.corrcoef(scores[:, varies].T))
        ridge = 1e-6 * np.eye(len(correlation))
        shares[varies] = 1 - 1 / np.linalg.inv(correlation + ridge).diagonal()
    return shares
