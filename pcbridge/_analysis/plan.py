"""From a request to a plan: all that comes before the search."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

from pcbridge._analysis import models
from pcbridge._analysis.load import sparing
from pcbridge._analysis.presets import Chosen, choose_estimator
from pcbridge._analysis.request import (
    Choices,
    advising_the_preset,
    causes_of,
    contrast_of,
    estimand_of,
    exposure_of,
    name_of,
)
from pcbridge._checks.censoring import censoring_depends_on, warn_of_dependence
from pcbridge._checks.imputation import check_share_missing
from pcbridge._checks.meanings import check_meanings
from pcbridge._checks.question import check_order_of_levels, check_restriction
from pcbridge._checks.sampling import (
    check_case_control,
    check_unused_entry,
    refuse_early_follow_up,
    refuse_spells,
)
from pcbridge._checks.table import check_kind_of_outcome, check_table
from pcbridge._common.blas import one_blas_thread
from pcbridge._common.types import Name
from pcbridge._data.blocks import Block
from pcbridge._data.imputation.problem import AnalysisModel
from pcbridge._data.preparation import Data, Draft
from pcbridge._data.stack import Stack
from pcbridge._data.survival.censoring import CensoringModel
from pcbridge._data.table import Table
from pcbridge._data.terms import Term
from pcbridge._discovery.interface import Method, Query, Structures
from pcbridge._discovery.no_discovery import NoDiscovery
from pcbridge._estimands.interface import Estimand, Quantities
from pcbridge._estimands.joint import each_alone
from pcbridge._estimators.blips import BlipFitter, PathFitter
from pcbridge._estimators.interface import Estimator, Fitter, Model
from pcbridge._estimators.linear import Linear
from pcbridge._findings.finding import Findings
from pcbridge._inference.union import Budget
from pcbridge._knowledge.knowledge import Knowledge
from pcbridge._models.check import ModelCheck
from pcbridge._models.flexible import bias_of_the_spline
from pcbridge._question import Question, make_question, with_further_causes


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """A request whose data, knowledge and estimator have been checked together."""

    choices: Choices
    data: Data | None  # as they were given
    question: Question
    estimand: Estimand
    quantities: Quantities
    query: Query
    structures: Structures  # the method, ready for this study
    estimator: Estimator
    model: Model
    model_check: ModelCheck
    fitter: Fitter  # the estimator, ready for this question
    crude: Question | None  # if the crude estimate needs another outcome column
    censoring_depends_on: tuple[Name, ...]  # beyond what is allowed for
    findings: Findings
    level: float  # which the result states
    together: int = 1  # the number of intervals that have that level together

    @property
    def ordinary_budget(self) -> Budget:
        """That of an interval for comparison, which takes its set as known."""
        return Budget(level=self.level)

    def least_squares(self) -> Fitter:
        """A quick stand-in, which moves with the sets much as the estimator does."""
        differences = replace(self.quantities, scale="difference", among="all")
        if self.question.is_joint:
            return BlipFitter(self.fitter.question, differences, errors=None)
        if self.question.mediator is not None:
            return PathFitter(self.fitter.question, differences)
        return Linear().bind(self.question, differences)


class _Needs(NamedTuple):
    """Questions that agree in all of these have the same tables."""

    blocks: tuple[Block, ...]
    imputation: AnalysisModel | None  # what it had to hold
    censoring: CensoringModel | None


class Planner:
    """Plans questions about one table. They share its checks, and their searches.

    Their requests may differ only in what is asked, and in the estimator.
    """

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._findings = check_table(draft.stack)
        self._draft_with = functools.cache(draft.stack.with_blocks)
        self._stacks: dict[_Needs, Stack] = {}
        self._structures: dict[tuple[Stack, bytes, type], Structures] = {}

    @property
    def table(self) -> Table:
        return self._draft.stack.tables[0]

    def plan(self, choices: Choices) -> Plan:
        """Every choice is made on the draft, before the slow imputation."""
        with one_blas_thread(when=self._draft.impute is not None):
            return self._plan(choices)

    def _plan(self, choices: Choices) -> Plan:
        request = choices.request
        question = _ask(self._draft.stack, choices)
        refuse_spells(question)
        refuse_early_follow_up(question, choices.knowledge, self._draft.given)
        estimand = estimand_of(request, choices.estimator).settled(question)
        question = replace(question, axis=estimand.axis(question))
        quantities = _quantities(estimand, question, choices)
        query = Query(
            variables=question.causes,
            outcome=question.outcome,
            adjustment=choices.adjustment,
            direction=question.direction,
            modifier=question.modifier,
            has_mediator=question.mediator is not None,
        )
        method = choices.method.suited_to(question.study, query, len(quantities))
        if question.constraints.comes_before(question.outcome, question.exposure):
            method = NoDiscovery()  # the knowledge says that there is no effect
        if self._draft.impute is not None:
            with advising_the_preset(choices):
                method.structures(question.study, request.level).refuse_if_hopeless(
                    query
                )

        blocks = _blocks(question, quantities, choices)
        question = replace(question, stack=self._draft_with(blocks))
        if question.curve in ("dose", "modifier"):
            blocks = models.with_a_flexible_axis(question, quantities)
            question = replace(question, stack=self._draft_with(blocks))
            quantities = replace(quantities, bias=bias_of_the_spline(question))
        mended = _mended(question, quantities, choices)
        with_terms = question.with_terms(mended.terms)
        estimator, of_the_choice = _estimator(with_terms, quantities, choices)
        model = estimator.model(question)
        contrasts = (
            request.contrast,
            estimator.contrast,
            getattr(estimand, "contrast", None),
        )
        reversals = check_order_of_levels(
            [question.table.columns[v] for v in question.exposures],
            question.outcome_column,
            has_contrast=any(contrasts),
            has_outcome_level=request.outcome_level is not None,
            among=quantities.among,
            has_prevalence=bool(request.design and request.design.prevalence),
        )

        needs = self._needs(question, quantities, model, mended.terms, choices)
        stack = self._stack(needs, choices)
        if stack is not question.stack:
            question = replace(question, stack=stack)
            with_terms = question.with_terms(mended.terms)
        modelled = needs.censoring if _models_censoring(question, choices) else None
        suspects = censoring_depends_on(question, modelled)
        asked_about = (*causes_of(request), name_of(request.outcome))
        return Plan(
            choices=choices,
            data=self._draft.given,
            question=question,
            estimand=estimand,
            quantities=quantities,
            query=query,
            structures=self._shared_structures(method, question, request.level),
            estimator=estimator,
            model=model,
            model_check=mended,
            fitter=estimator.bind(with_terms, quantities),
            crude=models.for_the_crude_estimate(
                replace(
                    question, stack=self._stack(needs._replace(censoring=None), choices)
                )
            ),
            censoring_depends_on=suspects,
            level=float(request.level),
            findings=(
                *(choices.narrowed.findings if choices.narrowed else ()),
                *question.stack.findings,
                *reversals,
                *(
                    replace(finding, remedies=sparing(finding.remedies, asked_about))
                    for finding in self._findings
                ),
                *question.findings,
                *check_unused_entry(question),
                *of_the_choice,
                *mended.findings(question),
                *check_restriction(question, knowledge_of(choices), choices.handling),
                *warn_of_dependence(suspects, is_modelled=modelled is not None),
                *check_share_missing(question.stack, asked_about),
                *check_meanings(question),
                *check_case_control(question, quantities.scale),
                *check_kind_of_outcome(question.stack, question.outcome),
                *_caveats(estimator, question, quantities),
            ),
        )

    def _needs(
        self,
        question: Question,
        quantities: Quantities,
        model: Model,
        terms: tuple[Term, ...],
        choices: Choices,
    ) -> _Needs:
        imputation = None
        if self._draft.impute is not None:
            imputation = models.for_the_imputation(
                question,
                quantities,
                model,
                terms,
                self._draft.needs_the_analysis,
            )
        censoring = None
        if _models_censoring(question, choices):
            censoring = models.of_censoring(question, terms)
        elif question.curve == "time":  # the draft has only the last time
            censoring = CensoringModel(
                outcome=question.outcome, groups=None, covariates=()
            )
        return _Needs(
            blocks=question.table.blocks, imputation=imputation, censoring=censoring
        )

    def _stack(self, needs: _Needs, choices: Choices) -> Stack:
        """The final tables: imputed, with their splines, and weighted for censoring."""
        if needs not in self._stacks:
            blocks = needs.blocks
            stack = self._draft_with(blocks)
            if needs.censoring is not None:
                unweighted = self._stack(needs._replace(censoring=None), choices)
                stack = models.reweighted(unweighted, needs.censoring)
            elif self._draft.impute is not None:
                imputed = self._draft.impute(needs.imputation)
                if choices.handling.splines == "auto":
                    blocks = models.blocks_after_imputing(blocks, imputed)
                stack = imputed.with_blocks(blocks)
            self._stacks[needs] = stack
        return self._stacks[needs]

    def _shared_structures(
        self, method: Method, question: Question, level: float
    ) -> Structures:
        key = (question.stack, question.constraints.key, type(method))
        if key not in self._structures:
            self._structures[key] = method.structures(question.study, level)
        return self._structures[key]


def knowledge_of(choices: Choices) -> Knowledge:
    """The user's, with any defaults of the method's own."""
    request = choices.request
    return choices.method.complete_knowledge(
        choices.knowledge, exposure_of(request), name_of(request.outcome)
    )


def _models_censoring(question: Question, choices: Choices) -> bool:
    follow_up = question.follow_up
    return follow_up is not None and choices.models_censoring(follow_up.outcome)


def _ask(stack: Stack, choices: Choices) -> Question:
    request = choices.request
    first, *further = causes_of(request)
    question = make_question(
        stack,
        first,
        name_of(request.outcome),
        knowledge_of(choices),
        affected=choices.method.affected_by(first),
        direction=choices.direction,
        selection_z=choices.narrowed.least_z if choices.narrowed else 0.0,
        running=choices.running,
    )
    if not further:
        return question
    return with_further_causes(
        question,
        further,
        is_a_mediator=bool(choices.handling.mediators),
        affected_by=choices.method.affected_by,
    )


def _caveats(
    estimator: Estimator, question: Question, quantities: Quantities
) -> Findings:
    asked = (
        each_alone(question, quantities)
        if question.is_joint
        else [(question, quantities)]
    )
    return tuple(finding for one in asked for finding in estimator.caveats(*one))


def _quantities(estimand: Estimand, question: Question, choices: Choices) -> Quantities:
    """On the scale, and among the rows, that the analysis asks for."""
    asking = choices.estimator or choices.request
    return replace(
        estimand.quantities(question),
        scale=asking.scale or "difference",
        among=asking.among or "all",
    )


def _blocks(
    question: Question, quantities: Quantities, choices: Choices
) -> tuple[Block, ...]:
    """The table's own, unless the splines had to wait for the question."""
    if choices.handling.splines != "auto" or not question.table.has_rows:
        return question.table.blocks
    # An estimator that is still to be chosen will suit the splines.
    estimator = choices.estimator
    by_group = estimator is not None and estimator.model(question).is_by_group
    rows = models.rows_of_a_model(question, quantities, by_group)
    return models.curved_blocks(question, rows)


def _mended(question: Question, quantities: Quantities, choices: Choices) -> ModelCheck:
    if not choices.mends_its_models:
        return ModelCheck()
    return models.lacking_terms(question, quantities)


def _estimator(question: Question, quantities: Quantities, choices: Choices) -> Chosen:
    if choices.estimator is not None:
        return Chosen(choices.estimator)
    request = choices.request
    return choose_estimator(question, quantities, contrast_of(request), request.errors)
