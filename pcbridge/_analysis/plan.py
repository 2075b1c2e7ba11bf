"""From the input to a plan for each question: all that comes before the search."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from pcbridge._analysis.confirm import Confirmer
from pcbridge._analysis.load import Outcome, load_draft, name_of, sparing
from pcbridge._analysis.models import (
    analysis_model,
    blocks_after_imputing,
    curved_blocks,
    for_the_crude_estimate,
    full_model,
    reweighted,
    rows_of_a_model,
)
from pcbridge._analysis.presets import OpenEstimator, choose_estimator
from pcbridge._analysis.settings import Settings, advising_the_preset
from pcbridge._checks.censoring import censoring_depends_on, warn_of_dependence
from pcbridge._checks.imputation import check_share_missing
from pcbridge._checks.question import check_order_of_levels, check_restriction
from pcbridge._checks.table import check_kind_of_outcome, check_table
from pcbridge._common.running import Running
from pcbridge._common.types import Name
from pcbridge._data.blocks import Block
from pcbridge._data.imputation.problem import AnalysisModel
from pcbridge._data.preparation import Draft
from pcbridge._data.stack import Stack
from pcbridge._data.survival.censoring import CensoringModel
from pcbridge._discovery.interface import Method, SetFinder
from pcbridge._estimators.contrast import compared_levels
from pcbridge._estimators.interface import Estimator, Fit
from pcbridge._estimators.own import as_estimator
from pcbridge._findings.finding import Finding, Findings
from pcbridge._question import Question, make_question


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """A question whose data, knowledge and estimator have been checked together."""

    question: Question
    settings: Settings
    estimator: Estimator
    find_sets: SetFinder  # the method, ready for this table
    fit: Fit  # the estimator, ready for this question
    crude: Question | None  # if the crude estimate needs another outcome column
    confirm: Confirmer
    censoring_depends_on: tuple[Name, ...]  # beyond what is allowed for
    findings: Findings


class _Choices(NamedTuple):
    draft: Question  # with its own splines
    settings: Settings  # with its own method and estimator
    findings: Findings


class _Sharing(NamedTuple):
    """Questions that agree in all of these have one `_Shared`."""

    blocks: tuple[Block, ...]
    analysis: AnalysisModel | None  # which the imputation had to hold
    censoring: CensoringModel | None
    method: type[Method]


@dataclass(frozen=True, eq=False)
class _Shared:
    stack: Stack
    find_sets: SetFinder
    confirm: Confirmer


class Planner:
    """Plans questions about one table. They share its checks, and their searches."""

    def __init__(self, source: Draft, settings: Settings, running: Running) -> None:
        self._source = source
        self._settings = settings
        self._running = running
        self._findings = check_table(source.draft)
        self._draft_with = functools.cache(source.draft.with_blocks)
        self._shared: dict[_Sharing, _Shared] = {}

    def plan(
        self,
        exposure: Name,
        outcome: Name,
        estimator: Estimator | OpenEstimator | None = None,
    ) -> Plan:
        """An `estimator` takes the place of the one in the settings."""
        draft, settings, choices = self._on_the_draft(exposure, outcome, estimator)
        estimator = as_estimator(settings.estimator)
        censoring = _censoring_model(draft, settings)
        has_level = settings.handling.outcome_level is not None
        reversals = check_order_of_levels(draft, estimator, has_level)

        shared = self._share(draft, estimator, censoring, settings.method)
        question = replace(draft, stack=shared.stack)
        suspects = censoring_depends_on(question, censoring)
        return Plan(
            question=question,
            settings=settings,
            estimator=estimator,
            find_sets=shared.find_sets,
            fit=estimator.bind(question),
            crude=for_the_crude_estimate(question),
            confirm=shared.confirm,
            censoring_depends_on=suspects,
            findings=(
                *shared.stack.findings,
                *reversals,
                *(_sparing(finding, (exposure, outcome)) for finding in self._findings),
                *question.findings,
                *choices,
                *check_restriction(question, settings),
                *warn_of_dependence(suspects, is_modelled=censoring is not None),
                *check_share_missing(question),
                *check_kind_of_outcome(shared.stack, question.outcome),
                *estimator.caveats(question),
            ),
        )

    def _on_the_draft(
        self, exposure: Name, outcome: Name, estimator: Estimator | OpenEstimator | None
    ) -> _Choices:
        """Choose the method, the splines and the estimator, before the imputation."""
        settings = self._settings
        if estimator is not None:
            settings = replace(settings, estimator=estimator)
        straight = self._ask(exposure, outcome, settings)
        settings = replace(settings, method=settings.method.suited_to(straight))
        if self._source.impute is not None:
            with advising_the_preset(settings):
                settings.method.refuse_if_hopeless(straight)

        curved = replace(straight, stack=self._draft_with(_blocks(straight, settings)))
        if not isinstance(settings.estimator, OpenEstimator):
            return _Choices(draft=curved, settings=settings, findings=())
        chosen = choose_estimator(settings.estimator, curved)
        return _Choices(
            draft=curved,
            settings=replace(settings, estimator=chosen.estimator),
            findings=chosen.findings,
        )

    def _ask(self, exposure: Name, outcome: Name, settings: Settings) -> Question:
        """About the draft."""
        return make_question(
            self._source.draft,
            exposure,
            outcome,
            settings.method.complete_knowledge(settings.knowledge, exposure, outcome),
            affected=settings.method.affected_by(exposure),
            adjustment=settings.adjustment,
            level=settings.level,
            running=self._running,
        )

    def _share(
        self,
        question: Question,
        estimator: Estimator,
        censoring: CensoringModel | None,
        method: Method,
    ) -> _Shared:
        """The `question` has the draft, with its own splines."""
        source = self._source
        blocks = question.table.blocks
        analysis = None
        if source.impute is not None:
            analysis = analysis_model(question, estimator, source.needs_the_analysis)
        key = _Sharing(
            blocks=blocks, analysis=analysis, censoring=censoring, method=type(method)
        )
        if key not in self._shared:
            stack = question.stack
            if source.impute is not None:
                imputed = source.impute(analysis)
                if self._settings.handling.splines == "auto":
                    blocks = blocks_after_imputing(blocks, imputed)
                stack = imputed.with_blocks(blocks)
            if censoring is not None:
                stack = reweighted(stack, censoring)
            self._shared[key] = _Shared(
                stack=stack,
                find_sets=method.make_finder(),
                confirm=Confirmer(self._running),
            )
        return self._shared[key]


def _censoring_model(question: Question, settings: Settings) -> CensoringModel | None:
    follow_up = question.follow_up
    if follow_up is not None and settings.models_censoring(follow_up.outcome):
        return full_model(question)
    return None


def _sparing(finding: Finding, needed: Sequence[Name]) -> Finding:
    return replace(finding, remedies=sparing(finding.remedies, needed))


def _blocks(question: Question, settings: Settings) -> tuple[Block, ...]:
    """The table's own, unless the splines had to wait for the question."""
    if settings.handling.splines != "auto" or not question.table.has_rows:
        return question.table.blocks
    if isinstance(settings.estimator, OpenEstimator):
        levels = compared_levels(settings.estimator.contrast, question)
        by_group = False  # it will be chosen to suit the splines
    else:
        estimator = as_estimator(settings.estimator)
        levels = estimator.compared_levels(question)
        by_group = estimator.fits_each_group()
    return curved_blocks(question, rows_of_a_model(question, levels, by_group))


def plan_one(
    data: object, exposure: Name, outcome: Outcome, settings: Settings, running: Running
) -> Plan:
    source = load_draft(data, [exposure], [outcome], settings, running)
    return Planner(source, settings, running).plan(exposure, name_of(outcome))
