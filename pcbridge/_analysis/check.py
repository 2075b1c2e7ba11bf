"""The diagnostics that depend on the answer's sets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcbridge._analysis.estimate import SetEstimates
from pcbridge._checks import counts
from pcbridge._checks.balance import measure_balance
from pcbridge._checks.censoring import check_follow_up
from pcbridge._checks.counts import compared_groups
from pcbridge._checks.design import check_cluster_level_columns
from pcbridge._checks.imputation import check_imputations
from pcbridge._checks.overlap import Overlap, check_overlap
from pcbridge._estimators.interface import Estimator
from pcbridge._estimators.learners import NOT_CALIBRATED
from pcbridge._estimators.two_means import TwoMeans
from pcbridge._findings.finding import Finding, Findings
from pcbridge._question import Question
from pcbridge._result.record import Balance, ConfidenceSet


@dataclass(frozen=True)
class Checked:
    overlap: Overlap | None  # None unless two groups of rows are compared
    balance: Balance
    findings: Findings


def check_answer(
    question: Question,
    estimator: Estimator,
    answer: ConfidenceSet,
    estimates: SetEstimates,
) -> Checked:
    sets = answer.deciding_sets
    levels = estimator.compared_levels(question)
    findings: list[Finding] = []
    overlap = None
    if groups := compared_groups(question, levels):
        for group in groups.both:
            findings += counts.check_group(question, group)
        adjusted_for = np.any(sets, axis=0)
        findings += counts.check_levels_in_both_groups(question, groups, adjusted_for)
        if estimator.outcome_interactions(question) == "all":
            findings += counts.check_own_models(
                question, groups, estimator.among, adjusted_for
            )
        overlap, poor = check_overlap(
            question, groups, estimator.among, sets, estimates.clipped
        )
        findings += poor
        if isinstance(estimator, TwoMeans):
            findings += counts.check_rows_per_column(question, groups, sets)
    findings += counts.check_events(question)
    findings += check_follow_up(question, levels)
    findings += check_cluster_level_columns(question, sets)
    if estimates.is_uncalibrated:
        findings.append(NOT_CALIBRATED)
    if question.stack.is_imputed:
        at_ends = answer.columns["missing_information"][answer.end_sets]
        findings += check_imputations(len(question.stack.tables), at_ends.max())
    compared = (groups.unexposed.level, groups.exposed.level) if groups else None
    balance = measure_balance(question, compared, estimator.among, sets[0])
    return Checked(overlap=overlap, balance=balance, findings=tuple(findings))
