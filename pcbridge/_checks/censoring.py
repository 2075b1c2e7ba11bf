"""Doubts about a censored time: its follow-up, its censoring, and how it was given.

Whether censoring depends on a column is the score test of a Cox model of censoring.
With the hazard of censoring λ_j at time t_j, and x̄_j the mean of x among the rows at
risk then, row i has the score

    Uᵢ = Σ_j (xᵢ − x̄_j) (1[i is censored at t_j] − λ_j 1[i is at risk at t_j]).

The test compares the mean of U with its standard error, which is the design's if there
is one (Lin and Wei, 1989, JASA 84, 1074-1078).

A row whose event is at t_j cannot also be censored then, so it leaves first. But if the
times are rounded, it was at risk for a part of that period. So a dependence counts only
if it also shows with such rows left at risk.

Where censoring has a model, a column that the model lacks must also add to it. Its
score is then x̃ᵢ (δᵢ − Λᵢ), where δ marks the censored rows, Λ is a row's fitted hazard
over its time at risk, and x̃ is the residual of x on the model's columns, weighted by Λ.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.special import stdtrit

from pcbridge._checks.counts import ComparedGroups
from pcbridge._common.names import listed
from pcbridge._common.types import Floats, Name
from pcbridge._data.columns import Column
from pcbridge._data.survival import FollowUp, Survival
from pcbridge._data.survival.censoring import (
    CensoringModel,
    FittedGroup,
    Reweighted,
    fit_groups,
)
from pcbridge._data.survival.pseudo import Weighted
from pcbridge._data.table import Table
from pcbridge._findings.finding import Finding, Findings, Remedy, note, warning
from pcbridge._numerics.cox import RiskSets
from pcbridge._question import Question

_FEWEST_FOLLOWED = 10
_EXPECTED_EARLY_ENDS = 9  # of which chance leaves none once in 8,000 times
_MOST_HAZARD_UNSEEN = 0.02  # cumulative, while a group has so few at risk
_LARGE_WEIGHT = 20
_MOST_SHARE_OF_LATE_ROWS = 0.1
_MOST_UNFOLLOWED = 0.02
_EARLIER_TIME = Remedy("Consider an earlier time", at=...)
_DEATH_COMPETES = Remedy(
    "If rows that died were censored, code death as a competing event", cause=...
)

_TIME_NAME = re.compile(r"(?i)time|days|weeks|months|surv|follow|futime|duration|^t$")
_EVENT_NAME = re.compile(r"(?i)status|event|cens|dea[dt]|died|fustat|delta|fail|relaps")
_NO_EVENT_NAME = re.compile(r"(?i)cens|cnsr|alive|surviv")
_MOST_EVENT_CODES = 3


def check_follow_up(
    follow_up: FollowUp | None, pairs: Sequence[ComparedGroups]
) -> Findings:
    """Whether enough rows are followed to the end, in each group that is compared."""
    if follow_up is None:
        return ()
    groups = [group for pair in pairs for group in pair.both]
    subjects = [(f"{g.label} rows", follow_up.of(g.rows)) for g in groups]
    if follow_up.entries is not None:
        return tuple(_check_risk_sets(follow_up, subjects or [("rows", follow_up)]))
    at = follow_up.outcome.horizon
    findings = [
        finding for pair in pairs for finding in _check_early_ends(follow_up, pair)
    ]
    for subject, own in subjects or [("rows", follow_up)]:
        followed = int((own.times >= at).sum())
        if followed >= _FEWEST_FOLLOWED or not own.censored:
            continue
        seen = (
            f"Only {followed} {subject} are still followed at {at:g}, so the outcome "
            "is poorly estimated there."
        )
        findings.append((note if followed else warning)(seen, _EARLIER_TIME))
    return tuple(findings)


def _check_risk_sets(
    follow_up: FollowUp, subjects: Sequence[tuple[str, FollowUp]]
) -> Iterator[Finding]:
    """With delayed entry they can be thin at first, which spoils all later times."""
    assert follow_up.entries is not None
    outcome = follow_up.outcome
    if (start := follow_up.entries.min()) > 0:
        yield note(
            f"No row is at risk before {start:g}, so the effect is among those who are "
            "free of the event until then."
        )
    risk_sets = follow_up.risk_sets(follow_up.ends_in_any_event)
    in_time = risk_sets.times <= outcome.horizon
    times = risk_sets.times[in_time]
    hazard = risk_sets.hazard(np.ones(len(follow_up.times)))[in_time]
    for subject, own in subjects:
        is_thin = own.at_risk(times) < _FEWEST_FOLLOWED
        thin = list(
            np.array(outcome.times)[own.at_risk(outcome.times) < _FEWEST_FOLLOWED]
        )
        if hazard[is_thin].sum() > _MOST_HAZARD_UNSEEN:
            thin += times[is_thin].tolist()
        if thin:
            span = " to ".join(
                dict.fromkeys(f"{t:.4g}" for t in (min(thin), max(thin)))
            )
            yield warning(
                f"Fewer than {_FEWEST_FOLLOWED} {subject} are at risk at times from "
                f"{span}. The outcome is poorly estimated from then on.",
                Remedy(
                    "If that is early, raise the entries to a later start, and leave "
                    "out the rows that end before it"
                ),
                Remedy("If it is late, consider an earlier time", at=...),
            )


def _check_early_ends(follow_up: FollowUp, pair: ComparedGroups) -> Iterator[Finding]:
    """Whether a group's first exit is far later than its later rate would have it."""
    for group, other in itertools.permutations(pair.both):
        own, others = (follow_up.times[one.rows] for one in (group, other))
        first = own.min()
        is_early = others < first
        if not _EXPECTED_EARLY_ENDS < is_early.sum() < len(others):
            continue
        # The two rates are compared while twice as many of the others end again.
        share = is_early.mean()
        until = np.quantile(others, min(1, 3 * share))
        ratio = (own <= until).mean() / max((others[~is_early] <= until).mean(), _TINY)
        if len(own) * share * min(1, ratio) > _EXPECTED_EARLY_ENDS:
            yield warning(
                f"No {group.label} row ends before {first:g}, though {share:.0%} of "
                f"the {other.label} rows do. If the exposure was defined after the "
                "start, that time is immortal, and passes for an effect.",
                Remedy("Start every row's clock at a landmark by which it was known"),
            )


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
    return tuple(_related_to_censoring(columns, follow_up, table, model))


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


def check_weights(reweighted: Reweighted, outcome: Survival) -> Findings:
    if reweighted.of_censoring is not None:
        return _check_weights_of_censoring(reweighted.of_censoring, outcome)
    weights = reweighted.of_entry
    assert weights is not None
    share = weights[weights > _LARGE_WEIGHT].sum() / weights.sum()
    if share <= _MOST_SHARE_OF_LATE_ROWS:
        return ()
    seen = (
        f"Some rows had under a {1 / _LARGE_WEIGHT:.0%} chance of lasting until their "
        f"entry, and they stand for {share:.0%} of the population. The interval may "
        "miss the effect."
    )
    return (warning(seen, Remedy("Leave out the latest entries", where=...)),)


def _check_weights_of_censoring(weighted: Weighted, outcome: Survival) -> Findings:
    """One row of weight w moves a risk by w / n, and its error is about 1 / (2√n)."""
    largest = weighted.weights.max()
    unfollowed = (weighted.followed < 1 / _LARGE_WEIGHT).mean()
    is_dominant = largest > max(_LARGE_WEIGHT, np.sqrt(len(weighted.weights)) / 2)
    if not is_dominant and unfollowed <= _MOST_UNFOLLOWED:
        return ()
    seen = (
        f"The weights for censoring are extreme. The largest is {largest:,.0f}, and "
        f"{unfollowed:.0%} of the rows have under a {1 / _LARGE_WEIGHT:.0%} chance of "
        f"being followed to {outcome.horizon:g}. The interval may miss the effect."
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


# The test of censoring


_FEWEST_CENSORED = 10  # that are worth testing
_TEST_LEVEL = 0.01  # for all the columns together, by Bonferroni's rule
_LEAST_EXPECTED = 2  # at a level, for the normal approximation
_TINY = 1e-300  # in place of a divisor of 0


def _related_to_censoring(
    columns: Sequence[Column],
    follow_up: FollowUp,
    table: Table,
    model: CensoringModel | None,
) -> list[Name]:
    if not columns or follow_up.censored < _FEWEST_CENSORED:
        return []
    events_first = _ScoreTest(follow_up.censoring_risk_sets(), table)
    events_last = _ScoreTest(follow_up.risk_sets(follow_up.is_censored), table)
    statistics = [events_first.statistic, events_last.statistic]
    related = _related(columns, statistics, events_first.expected, table)
    if model is None or not related:
        return [column.name for column in related]
    beyond = _BeyondTheModel(table, follow_up, model)
    unexplained = _related(columns, [beyond.statistic], events_first.expected, table)
    return [column.name for column in related if column in unexplained]


def _related(
    columns: Sequence[Column],
    statistics: Sequence[Callable[[Floats], float]],
    expected: Floats,
    table: Table,
) -> list[Column]:
    """The columns for which all the `statistics` are large, with the same sign."""
    df = table.n if table.sampling is None else table.sampling.df
    related = []
    for column in columns:
        tested = list(_as_numbers(column, expected))
        level = _TEST_LEVEL / len(columns) / max(len(tested), 1)
        critical = -stdtrit(df, level / 2)
        for x in tested:
            values = np.array([statistic(x) for statistic in statistics])
            if (values > critical).all() or (values < -critical).all():
                related.append(column)
                break
    return related


def _as_numbers(column: Column, expected: Floats) -> Iterator[Floats]:
    """A number itself, or the indicator of each level that is common enough."""
    if len(column.labels) <= 2:
        yield column.values - column.values.mean()
        return
    for level in range(len(column.labels)):
        is_at_level = column.values == level
        if expected @ is_at_level >= _LEAST_EXPECTED:
            yield is_at_level * 1.0


class _ScoreTest:
    def __init__(self, risk_sets: RiskSets, table: Table) -> None:
        self._risk_sets = risk_sets
        self._table = table
        self._weights = table.row_weights
        self._at_risk = risk_sets.at_risk(self._weights)
        self._hazard = risk_sets.hazard(self._weights)
        self.expected = risk_sets.while_at_risk(self._hazard)  # of each row

    def statistic(self, x: Floats) -> float:
        """Its variance is at least the model's, which is steadier for a skewed x."""
        risk_sets = self._risk_sets
        weights = self._weights
        means = risk_sets.at_risk(weights * x) / self._at_risk
        if_censored = x - np.append(0, means)[risk_sets.reach]
        if_at_risk = x * self.expected - risk_sets.while_at_risk(self._hazard * means)
        scores = risk_sets.events * if_censored - if_at_risk

        spreads = risk_sets.at_risk(weights * x**2) - self._at_risk * means**2
        of_model = spreads @ (self._hazard * (1 - self._hazard)) / len(x) ** 2
        variance = max(self._table.variance(scores), float(of_model), _TINY)
        return float(weights @ scores / len(x) / np.sqrt(variance))


class _BeyondTheModel:
    def __init__(
        self, table: Table, follow_up: FollowUp, model: CensoringModel
    ) -> None:
        self._table = table
        self._groups = [*map(_ScoresInGroup, fit_groups(table, follow_up, model))]

    def statistic(self, x: Floats) -> float:
        scores = np.zeros(len(x))
        for group in self._groups:
            scores[group.rows] = group.scores(x[group.rows])
        variance = max(self._table.variance(scores), _TINY)
        return float(self._table.row_weights @ scores / len(x) / np.sqrt(variance))


class _ScoresInGroup:
    """x̃ (δ − Λ), in one of the groups that have their own model of censoring."""

    def __init__(self, group: FittedGroup) -> None:
        self.rows = group.rows
        risk_sets = group.follow_up.censoring_risk_sets()
        self._features = np.ones((len(group.rows), 1))
        if group.fit is None:
            expected = risk_sets.while_at_risk(risk_sets.hazard(group.weights))
        else:
            expected = group.fit.expected
            self._features = np.hstack([self._features, group.features])
        self._excess = risk_sets.events - expected
        self._root_weights = np.sqrt(group.weights * expected)

    def scores(self, x: Floats) -> Floats:
        root = self._root_weights
        weighted = self._features * root[:, None]
        slopes, *_ = np.linalg.lstsq(weighted, x * root, rcond=None)
        return (x - self._features @ slopes) * self._excess
