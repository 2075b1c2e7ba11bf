"""What a result keeps of the question and the data. It keeps no row."""

from __future__ import annotations

import numpy as np

from pcbridge._data.stack import Stack
from pcbridge._data.survival import FollowUp
from pcbridge._estimators.interface import Estimator
from pcbridge._pipeline.plan import Plan
from pcbridge._question import Question
from pcbridge._result.confidence_set import ConfidenceSet
from pcbridge._result.record import (
    DataSummary,
    DesignSummary,
    ImputationSummary,
    Regressors,
    SurvivalSummary,
    Target,
)


def record_target(plan: Plan) -> Target:
    question = plan.question
    estimator = plan.estimator
    follow_up = question.follow_up
    two_values = None if follow_up else question.table.two_values(question.outcome)
    if follow_up is None:
        is_risk = two_values == (0, 1)
    else:
        is_risk = follow_up.outcome.measure == "risk"
    outcome_labels = question.outcome_column.labels
    if two_values and not outcome_labels and estimator.scale != "difference":
        outcome_labels = tuple(f"{value:g}" for value in two_values)
    return Target(
        exposure=question.exposure_column.name,
        outcome=question.outcome_column.name,
        level=float(question.level),
        contrast=estimator.compared_levels(question),
        labels=(question.exposure_column.labels, outcome_labels),
        risk_difference=is_risk and estimator.scale == "difference",
        scale=estimator.scale,
        among=estimator.among,
        survival=None if follow_up is None else _survival(follow_up, plan),
    )


def _survival(follow_up: FollowUp, plan: Plan) -> SurvivalSummary:
    is_modelled = plan.settings.models_censoring(follow_up.outcome)
    return SurvivalSummary(
        event=follow_up.outcome.event,
        at=float(follow_up.outcome.at),
        measure=follow_up.outcome.measure,
        events=follow_up.events,
        censored=follow_up.censored,
        cause=follow_up.outcome.cause,
        competing=follow_up.competing,
        censoring="modelled" if is_modelled else "independent",
        depends_on=plan.censoring_depends_on,
    )


def record_data(question: Question, answer: ConfidenceSet) -> DataSummary:
    table = question.table
    blocks = dict(zip(table.names, table.blocks))
    return DataSummary(
        variables=table.names,
        tiers=tuple(question.constraints.tiers.tolist()),
        n=table.n,
        categorical=tuple(name for name in blocks if blocks[name].levels > 2),
        splines=tuple(name for name in blocks if blocks[name].knots),
        imputation=_imputation(question.stack, answer),
        design=_design(question.stack),
        flow=question.stack.flow,
        variable_labels=tuple(question.stack.variable_labels.items()),
    )


def _imputation(stack: Stack, answer: ConfidenceSet) -> ImputationSummary | None:
    if not stack.is_imputed:
        return None
    return ImputationSummary(
        imputations=len(stack.tables),
        iterations=stack.iterations,
        gaps=stack.gaps,
        missing_information=float(answer.columns["missing_information"].max()),
    )


def _design(stack: Stack) -> DesignSummary | None:
    sampling = stack.tables[0].sampling
    if sampling is None:
        return None
    design = sampling.design
    return DesignSummary(
        columns=(design.weights, design.clusters, design.strata),
        clusters=len(sampling.cluster_starts),
        strata=len(sampling.stratum_starts),
        df=sampling.df,
        effective_n=stack.effective_n,
    )


def record_regressors(question: Question, estimator: Estimator) -> Regressors:
    if why_not := estimator.why_no_bounds(question):
        return Regressors(
            why_not=why_not, owners=np.empty(0, np.int64), correlation=np.empty((0, 0))
        )
    table = question.table
    # The exposure and the outcome enter the regression without their splines.
    used = (table.owners != question.exposure) & (table.owners != question.outcome)
    used[table.starts[[question.exposure, question.outcome]]] = True
    correlation = question.stack.mean_correlation
    if not used.all():
        correlation = correlation[np.ix_(used, used)]
    return Regressors(why_not="", owners=table.owners[used], correlation=correlation)
