"""What the imputation is told of a question."""

from __future__ import annotations

import itertools

from pcbridge._data.imputation.problem import AnalysisModel
from pcbridge._estimators.interface import Estimator
from pcbridge._pipeline.capacity import (
    curved_blocks,
    interactions_allowed,
    rows_of_a_model,
)
from pcbridge._question import Question


def analysis_model(
    question: Question, estimator: Estimator, needs_the_analysis: bool
) -> AnalysisModel | None:
    """None if linear regressions on all the other columns already hold the analysis.

    They do for the paper's estimator, and one imputation then serves every question.
    """
    table = question.table
    has_curves = any(block.knots for block in table.blocks)
    is_linear = estimator.suits_linear_imputation() and not has_curves
    if is_linear and not (needs_the_analysis or _needs_more_than_lines(question)):
        return None

    levels = estimator.compared_levels(question)
    blocks = table.blocks
    if estimator.finds_curves() and not has_curves:
        blocks = curved_blocks(
            question, rows_of_a_model(question, levels, by_group=False)
        )
    interactions = estimator.outcome_interactions(question)
    if interactions is None:
        has_room = interactions_allowed(question, levels, blocks) == "all"
        interactions = "all" if has_room else "straight"
    return AnalysisModel(
        exposure=question.exposure_column.name,
        outcome=question.outcome_column.name,
        covariates=tuple(itertools.compress(table.names, question.candidates)),
        interactions=interactions,
        blocks=blocks,
    )


def _needs_more_than_lines(question: Question) -> bool:
    """A censored outcome does, and so do weights beside gaps in x or y."""
    asked_about = {question.exposure_column.name, question.outcome_column.name}
    have_gaps = bool(asked_about & dict(question.stack.gaps).keys())
    is_weighted = question.table.weights is not None
    return question.follow_up is not None or (is_weighted and have_gaps)
