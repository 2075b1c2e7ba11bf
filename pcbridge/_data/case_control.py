"""A case-control sample, weighted back to the population that it came from."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pcbridge._common.types import Flags, Floats, Name
from pcbridge._data.columns import Column, Columns
from pcbridge._data.design import Design, Sampling, design_columns
from pcbridge._data.given import GivenTables, with_outcome_level
from pcbridge._data.restriction import Value
from pcbridge._errors import InputError
from pcbridge._findings.finding import Remedy

CONTROL = re.compile(r"(?i)[\d\W_]*(controls?|ctrls?|referents?|non\W?cases?)")


def cases_in(
    read: GivenTables,
    design: Design | None,
    outcomes: Sequence[Name],
    outcome_level: Value | None,
) -> Flags | None:
    """The rows with the outcome whose risk is meant; None without a prevalence."""
    if design is None or design.prevalence is None:
        return None
    if len(outcomes) != 1 or not _column(read.first, *outcomes).has_groups:
        raise InputError(
            "A prevalence needs one outcome, with two values: those of the cases and "
            "of the controls."
        )
    if outcome_level is None:
        outcome_level = label_of_cases(read.first, *outcomes)
    if outcome_level is not None:
        read = with_outcome_level(read, outcomes, outcome_level)
    outcome = _column(read.first, *outcomes)
    if not outcome.complete:
        raise InputError(
            f"With a prevalence, {outcome.name!r} must say of every row whether it is "
            "a case.",
            Remedy("Take the others out of the table"),
        )
    return outcome.values == outcome.extent[1]


def label_of_cases(columns: Columns, outcome: Name) -> str | None:
    """If the other label says that its rows are the controls."""
    labels = _column(columns, outcome).labels
    others = [label for label in labels if not CONTROL.fullmatch(label)]
    return others[0] if len(labels) == 2 and len(others) == 1 else None


def _column(columns: Columns, name: Name) -> Column:
    return next(column for column in columns if column.name == name)


def back_to_the_population(cases: Flags, counted: Flags, prevalence: float) -> Floats:
    """Weights that give the cases this share of the `counted` rows."""
    sizes = np.bincount(cases[counted], minlength=2).clip(1)
    return np.where(cases, prevalence / sizes[1], (1 - prevalence) / sizes[0])


def as_sampled(sampling: Sampling | None) -> Sampling | None:
    """For imputing. The weights and the strata of a prevalence repeat the outcome."""
    if sampling is None or sampling.design.prevalence is None:
        return sampling
    if not design_columns(sampling.design):
        return None
    return replace(sampling, weights=np.ones(len(sampling.weights)), is_weighted=False)
