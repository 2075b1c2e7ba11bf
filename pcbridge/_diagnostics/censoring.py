"""Doubts about a censored time: its follow-up, its censoring, and how it was given."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

import numpy as np

from pcbridge._common.names import listed
from pcbridge._common.types import Name
from pcbridge._data.columns import Column
from pcbridge._data.survival import Survival
from pcbridge._data.survival.censoring import CensoringModel
from pcbridge._data.survival.pseudo import Weighted
from pcbridge._diagnostics.censoring_test import related_to_censoring
from pcbridge._diagnostics.groups import compared_groups
from pcbridge._findings.finding import Findings, Remedy, note, warning
from pcbridge._question import Question

_FEWEST_FOLLOWED = 10
_LARGE_WEIGHT = 20
_MOST_UNFOLLOWED = 0.02
_EARLIER_TIME = Remedy("Consider an earlier time", at=...)
_DEATH_COMPETES = Remedy(
    "If rows that died were censored, code death as a competing event", cause=...
)

_TIME_NAME = re.compile(r"(?i)time|days|weeks|months|surv|follow|futime|duration|^t$")
_EVENT_NAME = re.compile(r"(?i)status|event|cens|dea[dt]|died|fustat|delta|fail|relaps")
_NO_EVENT_NAME = re.compile(r"(?i)cens|cnsr|alive|surviv")
_MOST_EVENT_CODES = 3


def check_follow_up(question: Question, levels: tuple[float, float] | None) -> Findings:
    """Whether enough rows are followed to the end, in each group that is compared."""
    follow_up = question.follow_up
    if follow_up is None:
        return ()
    subjects = {"rows": follow_up}
    if groups := compared_groups(question, levels):
        subjects = {f"{g.label} rows": follow_up.of(g.rows) for g in groups.both}
    at = follow_up.outcome.at
    findings = []
    for subject, own in subjects.items():
        followed = int((own.times >= at).sum())
        if followed >= _FEWEST_FOLLOWED or not own.censored:
            continue
        seen = (
            f"Only {followed} {subject} are still followed at {at:g}, so the outcome "
            "is poorly estimated there."
        )
        findings.append((note if followed else warning)(seen, _EARLIER_TIME))
    return tuple(findings)


def censoring_depends_on(
    question: Question, model: CensoringModel | None
) -> tuple[Name, ...]:
    """The columns that the data show it to depend on, beyond any `model` of it."""
    follow_up = question.follow_up
    if follow_up is None:
        return ()
    table = question.table
    is_tested = np.array([not column.derived for column in table.columns])
    if model is not None:
        # What comes after the outcome may depend on the follow-up, and not the reverse.
        tiers = question.constraints.tiers
        is_tested &= tiers <= tiers[question.outcome]
        is_tested[[question.exposure, *model.covariates]] = False
    columns = list(itertools.compress(table.columns, is_tested))
    return tuple(related_to_censoring(columns, follow_up, table, model))


def warn_of_dependence(names: Sequence[Name], is_modelled: bool) -> Findings:
    if not names:
        return ()
    if is_modelled:
        seen = (
            f"Censoring depends on {listed(names)}. Its weights allow only for the "
            "exposure and what may come before it, so the estimate may be biased."
        )
        remedy = Remedy("If it may have come before the exposure, say so", tiers=...)
    else:
        seen = (
            f"Censoring depends on {listed(names)}. The analysis assumes that it does "
            "not, so the estimate may be biased."
        )
        remedy = Remedy("Weight for it", censoring="modelled")
    return (warning(seen, remedy, _DEATH_COMPETES),)


def check_weights(weighted: Weighted, outcome: Survival) -> Findings:
    """One row of weight w moves a risk by w / n, and its error is about 1 / (2√n)."""
    largest = weighted.weights.max()
    unfollowed = (weighted.followed < 1 / _LARGE_WEIGHT).mean()
    is_dominant = largest > max(_LARGE_WEIGHT, np.sqrt(len(weighted.weights)) / 2)
    if not is_dominant and unfollowed <= _MOST_UNFOLLOWED:
        return ()
    seen = (
        f"The weights for censoring are extreme. The largest is {largest:,.0f}, and "
        f"{unfollowed:.0%} of the rows have under a {1 / _LARGE_WEIGHT:.0%} chance of "
        f"being followed to {outcome.at:g}. The interval may miss the effect."
    )
    return (warning(seen, _EARLIER_TIME),)


def check_event_name(outcome: Survival) -> Findings:
    """A warning, if the event column's name suggests the reverse coding."""
    is_explicit = outcome.cause is not None or outcome.censored
    if is_explicit or not _NO_EVENT_NAME.search(str(outcome.event)):
        return ()
    seen = (
        f"The name {outcome.event!r} suggests that the column marks the rows without "
        "the event."
    )
    remedy = Remedy(
        "Check the note on how it was read, and reverse its coding if need be"
    )
    return (warning(seen, remedy),)


def check_ordinary_outcome(outcome: Column, columns: Sequence[Column]) -> Findings:
    """A warning, if an ordinary outcome has the name and the companion of a time."""
    if outcome.labels or outcome.derived or not _TIME_NAME.search(str(outcome.name)):
        return ()
    for other in columns:
        if other is not outcome and _looks_like_event(other) and outcome.extent[0] >= 0:
            seen = (
                f"{outcome.name!r} looks like a censored time, with {other.name!r} as "
                "its event, but was analysed as an ordinary outcome. If it is one, "
                "this result is wrong."
            )
            remedy = Remedy("Give it as a survival outcome", event=other.name, at=...)
            return (warning(seen, remedy),)
    return ()


def _looks_like_event(column: Column) -> bool:
    if not _EVENT_NAME.search(str(column.name)):
        return False
    return 0 < len(np.unique(column.values)) <= _MOST_EVENT_CODES
