"""Columns that say how the rows are related: identifiers, and replicate weights.

Leaving them out of the analysis does not make the rows independent. So the reader looks
at the columns that it leaves out too, and says what it saw there.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import TypedDict

import numpy as np
import pandas as pd

from pcbridge._common.types import Flags, Floats, Name
from pcbridge._data.design import Design
from pcbridge._data.restriction import Condition
from pcbridge._errors import InputError
from pcbridge._findings.finding import Findings, Remedy, warning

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


def identifier_with_repeats(
    frame: pd.DataFrame, where: Sequence[Condition], wanted: Flags
) -> Name | None:
    """One that is no column: the frame's index, or one that the reader left out."""
    for name in filter(is_named_like_an_identifier, frame.index.names):
        if has_repeats(pd.Series(frame.index.get_level_values(name)[wanted])):
            return str(name)
    left_out = _left_out_of(frame)
    has_one_visit = any(
        one.column in left_out["visits"] and frame[one.column][wanted].nunique() == 1
        for one in where
    )
    return None if has_one_visit else left_out["identifier"]


def is_named_like_an_identifier(name: object) -> bool:
    return bool(_IDENTIFIER.fullmatch(str(name)))


def has_repeats(values: pd.Series) -> bool:
    subjects = values.nunique()
    return FEWEST_SUBJECTS <= subjects <= values.count() / LEAST_ROWS_PER_SUBJECT


def is_a_trait(steps: Floats, subjects: int) -> bool:
    """Whether a column rises and falls from subject to subject, and follows no key."""
    turns = np.count_nonzero(np.diff(np.sign(steps[np.abs(steps) > 0])))
    return bool(turns > _TURNS * subjects)


def _marks_subjects(key: pd.Series, others: pd.DataFrame) -> bool:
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


def _numbering_visits(key: pd.Series, others: pd.DataFrame) -> Iterable[Name]:
    """The other columns at some of whose values a subject has only one row."""
    rows = key.isin(key.dropna().unique()[:_SUBJECTS_OF_A_GLANCE]).to_numpy()
    subjects = key[rows].reset_index(drop=True)
    for name, column in others[rows].items():
        by_value = subjects.groupby(column.astype(str).to_numpy())
        sizes = by_value.size()
        is_single = sizes < LEAST_ROWS_PER_SUBJECT * by_value.nunique()
        if sizes[is_single].sum() >= subjects.nunique() / 2:
            yield name


# Replicate weights.

_NUMBERED = re.compile(r"(.*?)\d+")
_WEIGHT_NAME = re.compile(r"(?i)^[a-z]?w$|wt|wgt|weight")
_REPLICATE_NAME = re.compile(r"(?i)rep.*w|w.*rep|brr|jk.*w|w.*jk|boot.*w|bsw|wgtp")
_FEWEST_REPLICATES = 8
_ROWS_OF_A_GLANCE = 2000
_GIVE_THE_CLUSTERS = Remedy(
    "For a valid interval, give the survey's own clusters and strata",
    clusters=...,
    strata=...,
)
_NEAR = 1.25  # the mean of a row's replicates is within this factor of its weight


def check_replicate_weights(frame: pd.DataFrame, design: Design | None) -> Findings:
    """They are an error as variables. Without them or clusters, there is a warning."""
    weights = None if design is None else design.weights
    if names := replicate_weights(frame, weights):
        raise InputError(
            f"{_named(names)} look like replicate weights, which pcbridge cannot use.",
            Remedy("Leave them out", exclude=names),
            _GIVE_THE_CLUSTERS,
        )
    names = _left_out_of(frame)["replicates"].get(str(weights), [])
    if not names or (design and design.clusters is not None):
        return ()
    seen = (
        f"{_named(names)} look like replicate weights, which pcbridge cannot use. "
        "Without them or the survey's clusters, the interval may be far too short."
    )
    return (warning(seen, _GIVE_THE_CLUSTERS),)


def _named(names: list[Name]) -> str:
    return f"The {len(names)} columns {names[0]!r} to {names[-1]!r}"


def replicate_weights(frame: pd.DataFrame, weights: Name | None) -> list[Name]:
    """Numbered columns that scatter about the `weights`, or are named as replicates."""
    by_stem = defaultdict(list)
    for name in frame.columns:
        if (found := _NUMBERED.fullmatch(str(name))) and name != weights:
            by_stem[found[1]].append(name)
    for stem, names in by_stem.items():
        if len(names) < _FEWEST_REPLICATES:
            continue
        if _REPLICATE_NAME.search(stem) or _scatter_about(frame, names, weights):
            return names
    return []


def _scatter_about(
    frame: pd.DataFrame, names: Iterable[Name], weights: Name | None
) -> bool:
    if weights is None:
        return False
    glance = frame[[weights, *names]].head(_ROWS_OF_A_GLANCE)
    full, *replicates = glance.apply(pd.to_numeric, errors="coerce").to_numpy(float).T
    used = full > 0
    ratios = np.mean(replicates, axis=0)[used] / full[used]
    is_near = (ratios > 1 / _NEAR) & (ratios < _NEAR)
    return bool(is_near.sum() > len(ratios) / 2)


# The columns that the reader leaves out.

_LEFT_OUT_ATTRIBUTE = "pcbridge_left_out"


class LeftOut(TypedDict):
    """As JSON values, since pandas saves a frame's attributes so."""

    identifier: Name | None  # of subjects that have several rows
    visits: list[Name]  # columns, a value of which may leave one row for each subject
    replicates: dict[str, list[Name]]  # by the name of the weight that they repeat


def attach_left_out(kept: pd.DataFrame, whole: pd.DataFrame) -> None:
    """`kept` has some of the columns of `whole`."""
    if not whole.columns.is_unique or len(kept.columns) == len(whole.columns):
        return
    gone: Collection[Name] = [
        name for name in whole.columns if name not in kept.columns
    ]
    identifier = next((n for n in gone if _marks_subjects(whole[n], kept)), None)
    visits = () if identifier is None else _numbering_visits(whole[identifier], kept)
    found = LeftOut(
        identifier=identifier,
        visits=list(visits),
        replicates={
            str(name): names
            for name in kept.columns
            if _WEIGHT_NAME.search(str(name))
            and (names := replicate_weights(whole[[name, *gone]], name))
        },
    )
    if found["identifier"] is not None or found["replicates"]:
        kept.attrs[_LEFT_OUT_ATTRIBUTE] = {"rows": len(kept), **found}


def _left_out_of(frame: pd.DataFrame) -> LeftOut:
    """Nothing, if rows have been taken out since the frame was read."""
    found = frame.attrs.get(_LEFT_OUT_ATTRIBUTE, {})
    if found.get("rows") != len(frame):
        return LeftOut(identifier=None, visits=[], replicates={})
    return LeftOut(
        identifier=found["identifier"],
        visits=found["visits"],
        replicates=found["replicates"],
    )
