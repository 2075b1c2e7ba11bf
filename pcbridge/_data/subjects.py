"""Columns that number the subjects, of whom some have several rows."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from pcbridge._common.types import Floats, Name

FEWEST_SUBJECTS = 20
LEAST_ROWS_PER_SUBJECT = 1.2
MOST_ROWS_PER_SUBJECT = 50
FIRST_ROWS = 5000  # that are looked at for subjects
ALWAYS = 0.99  # but for slips

_SUBJECTS_OF_A_GLANCE = 200
_TURNS = 0.1  # per subject; a function of another column, such as its square, has fewer
_LEAST_CHANGES = 0.25  # per subject; a rare flag also stays the same, by chance
_TIME = re.compile(r"(?i)date|day|time|week|month|year")
_PERSON = (
    r"(subj(ect)?|pat(ient)?|pt|person|participant|resp(ondent)?|case|rand|record"
    r"|study|child|usubj|nhs|indiv(idual)?|member|student|pupil|user|hh|fam(ily)?)"
)
_IDENTIFIER = re.compile(
    rf"""(?ix)
    (.*[_. ])? id | id [_. ]? (no|nr|num|number|code|{_PERSON})
    | {_PERSON} [_. ]? (id|no|nr|num|number|code|key)
    | [epsu]id | pidp | seqn | mrn
    | subj(ect)? | patient | person | participant | respondent
    """
)


def is_named_like_an_identifier(name: object) -> bool:
    return bool(_IDENTIFIER.fullmatch(str(name)))


def has_repeats(values: pd.Series) -> bool:
    subjects = values.nunique()
    return FEWEST_SUBJECTS <= subjects <= values.count() / LEAST_ROWS_PER_SUBJECT


def is_a_trait(steps: Floats, subjects: int) -> bool:
    """Whether a column rises and falls from subject to subject, and follows no key."""
    turns = np.count_nonzero(np.diff(np.sign(steps[np.abs(steps) > 0])))
    return bool(turns > _TURNS * subjects)


def marks_subjects(key: pd.Series, others: pd.DataFrame) -> bool:
    """By its name; or if each value has one run of rows, in which a trait is fixed."""
    if is_named_like_an_identifier(key.name):
        return has_repeats(key)
    if key.dtype.kind == "M" or _TIME.search(str(key.name)):
        return False  # The day of the week is fixed for each date, but is no trait.
    codes = _codes(key)
    is_same = np.diff(codes) == 0
    subjects = len(codes) - int(is_same.sum())
    if subjects < FEWEST_SUBJECTS or subjects != len(np.unique(codes)):
        return False
    if not LEAST_ROWS_PER_SUBJECT <= len(codes) / subjects <= MOST_ROWS_PER_SUBJECT:
        return False
    for _, column in others.items():
        steps = np.diff(_codes(column))
        is_fixed = (steps[is_same] == 0).mean() >= ALWAYS
        varies = (np.abs(steps[~is_same]) > 0).mean() >= _LEAST_CHANGES
        if is_fixed and varies and is_a_trait(steps, subjects):
            return True
    return False


def _codes(column: pd.Series) -> Floats:
    """Of its first rows: numbers as they are, and anything else by its text."""
    first = column.head(FIRST_ROWS)
    if first.dtype.kind in "iuf":
        return first.to_numpy(float, na_value=np.nan)
    return pd.factorize(first.astype(str))[0].astype(float)


def numbering_visits(key: pd.Series, others: pd.DataFrame) -> Iterable[Name]:
    """The other columns at some of whose values a subject has only one row."""
    rows = key.isin(key.dropna().unique()[:_SUBJECTS_OF_A_GLANCE]).to_numpy()
    subjects = key[rows].reset_index(drop=True)
    for name, column in others[rows].items():
        by_value = subjects.groupby(column.astype(str).to_numpy())
        sizes = by_value.size()
        is_single = sizes < LEAST_ROWS_PER_SUBJECT * by_value.nunique()
        if sizes[is_single].sum() >= subjects.nunique() / 2:
            yield name
