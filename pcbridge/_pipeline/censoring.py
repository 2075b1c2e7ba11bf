"""A question's survival outcome, with its censoring weighted for."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pcbridge._common.on_demand import OnDemand
from pcbridge._data.columns import Columns
from pcbridge._data.stack import Stack, make_tables
from pcbridge._data.survival.censoring import CensoringModel, weigh
from pcbridge._diagnostics.censoring import check_weights
from pcbridge._findings.finding import Findings
from pcbridge._question import Question


def full_model(question: Question) -> CensoringModel:
    """On the exposure, and on all that may come before it."""
    has_groups = question.table.has_groups(question.exposure)
    covariates = question.candidates
    covariates &= ~np.array([column.derived for column in question.table.columns])
    covariates[question.exposure] = not has_groups
    return CensoringModel(
        outcome=question.outcome,
        groups=question.exposure if has_groups else None,
        covariates=tuple(np.flatnonzero(covariates).tolist()),
    )


def for_the_crude_estimate(question: Question) -> Question | None:
    """The question in which each group has its own curve; None if that is no change."""
    if question.follow_up is None or not question.table.has_groups(question.exposure):
        return None
    model = CensoringModel(
        outcome=question.outcome, groups=question.exposure, covariates=()
    )
    return replace(question, stack=reweighted(question.stack, model))


def reweighted(stack: Stack, model: CensoringModel) -> Stack:
    """The model is fitted to each table, and its weights are checked in the first."""
    outcomes = []
    findings: Findings = ()
    for number, table in enumerate(stack.tables):
        follow_up = stack.follow_up(model.outcome, number)
        assert follow_up is not None
        weighted = weigh(table, follow_up, model)
        outcomes.append(replace(table.columns[model.outcome], values=weighted.values))
        if number == 0:
            findings = check_weights(weighted, follow_up.outcome)

    def version(number: int) -> Columns:
        columns = list(stack.tables[number].columns)
        columns[model.outcome] = outcomes[number]
        return tuple(columns)

    first = stack.tables[0]
    tables = make_tables(OnDemand(len(outcomes), version), first.blocks, first.sampling)
    return replace(stack, tables=tables, findings=(*stack.findings, *findings))
