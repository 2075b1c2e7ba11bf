"""What a result keeps of the question, the data and the settings. It keeps no row."""

from __future__ import annotations

import math
import platform
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pcbridge._analysis.describing import describe
from pcbridge._analysis.plan import Plan
from pcbridge._analysis.request import Narrowed
from pcbridge._bridge.pool import r_sessions
from pcbridge._common import build
from pcbridge._common.description import LEARNING_LIBRARIES, Description
from pcbridge._common.digits import in_full
from pcbridge._common.extras import version_of
from pcbridge._common.types import Floats
from pcbridge._data.columns import Column
from pcbridge._data.design import unless_empty
from pcbridge._data.labels import of_a_row, of_columns, of_levels
from pcbridge._data.moments import pool_moments
from pcbridge._data.stack import Stack
from pcbridge._data.survival import FollowUp
from pcbridge._discovery.evidence import Evidence
from pcbridge._question import Study
from pcbridge._result.record import (
    ColumnSummary,
    ConfidenceSet,
    CurveSummary,
    DataSummary,
    DesignSummary,
    ImputationSummary,
    JointSummary,
    Provenance,
    SurvivalSummary,
    Target,
)
from pcbridge._result.withholding import FEWEST_ROWS_SHOWN
from pcbridge._version import __version__

_BINS = 12  # of a column's histogram


def target(plan: Plan) -> Target:
    question = plan.question
    quantities = plan.quantities
    follow_up = question.follow_up
    two_values = None if follow_up else question.table.two_values(question.outcome)
    if follow_up is None:
        is_risk = two_values == (0, 1)
    else:
        is_risk = follow_up.outcome.measure == "risk"
    outcome_labels = question.outcome_column.labels
    if two_values and not outcome_labels and quantities.scale != "difference":
        outcome_labels = tuple(f"{value:g}" for value in two_values)
    estimand = plan.estimand.in_words()
    compares_two = not estimand or question.curve in ("modifier", "time")
    compares_two |= question.mediator is not None
    joint = _joint(plan) if question.is_joint else None
    names = question.table.names
    return Target(
        exposure=joint.name if joint else question.exposure_column.name,
        outcome=question.outcome_column.name,
        level=plan.level,
        estimand=estimand,
        contrast=quantities.span if compares_two and not joint else None,
        labels=(question.exposure_column.labels, outcome_labels),
        risk_difference=is_risk and quantities.scale == "difference",
        scale=quantities.scale,
        among=quantities.among,
        survival=None if follow_up is None else _survival(follow_up, plan),
        direction=plan.query.direction,
        together=plan.together,
        curve=_curve(plan),
        joint=joint,
        mediator=None if question.mediator is None else names[question.mediator],
    )


def _joint(plan: Plan) -> JointSummary:
    question = plan.question
    quantities = plan.quantities
    assert quantities.settings is not None
    compared = [] if len(quantities) > 1 else quantities.settings.tolist()
    columns = [question.table.columns[cause] for cause in question.causes]
    return JointSummary(
        columns=tuple(column.name for column in columns),
        contrast=tuple(map(tuple, compared)),
        levels=tuple(tuple(map(Column.text_of, columns, one)) for one in compared),
    )


def _curve(plan: Plan) -> CurveSummary | None:
    question = plan.question
    if (axis := question.axis) is None:
        return None
    block = question.table.blocks[axis.variable]
    return CurveSummary(
        kind=axis.kind,
        variable=question.table.names[axis.variable],
        reference=axis.reference,
        knots=len(block.knots),
        jumps=block.steps,
        allows_for_bias=bool(plan.quantities.bias > 0),
    )


def _survival(follow_up: FollowUp, plan: Plan) -> SurvivalSummary:
    is_modelled = plan.choices.models_censoring(follow_up.outcome)
    return SurvivalSummary(
        event=follow_up.outcome.event,
        at=float(follow_up.outcome.horizon),
        measure=follow_up.outcome.measure,
        events=follow_up.events,
        censored=follow_up.censored,
        cause=follow_up.outcome.cause,
        competing=follow_up.competing,
        censoring="modelled" if is_modelled else "independent",
        depends_on=plan.censoring_depends_on,
        entry=follow_up.outcome.entry,
        unit=plan.question.stack.labels.time_unit,
    )


def data(
    study: Study,
    answers: Sequence[ConfidenceSet] = (),
    narrowed: Narrowed | None = None,
) -> DataSummary:
    table = study.table
    blocks = dict(zip(table.names, table.blocks))
    return DataSummary(
        variables=table.names,
        tiers=tuple(study.constraints.tiers.tolist()),
        n=table.n,
        categorical=tuple(name for name in blocks if blocks[name].levels > 2),
        splines=tuple(name for name in blocks if blocks[name].knots),
        imputation=_imputation(study.stack, answers),
        design=_design(study.stack),
        flow=study.stack.flow,
        variable_labels=of_columns(study.stack.labels),
        level_labels=of_levels(study.stack.labels),
        row=of_a_row(study.stack.labels),
        columns=tuple(_column(one, table.glance) for one in study.stack.observed),
        chosen_from=narrowed.out_of if narrowed else None,
    )


def _column(column: Column, glance: slice) -> ColumnSummary:
    values = column.values
    low, high = column.extent
    gaps = 0
    if not column.complete:
        gaps = int(np.isnan(values).sum())
        low = float(np.nanmin(values))
        high = float(np.nanmax(values))
    some = values[glance][~np.isnan(values[glance])]
    levels = column.labels
    if levels:
        kind = "category"
        places = some
    elif column.has_groups:
        kind = "two values"
        levels = (column.text_of(low), column.text_of(high))
        places = (some == high) * 1.0
    else:
        is_whole = bool((some == some.round()).all())
        kind = "whole numbers" if is_whole else "numbers"
        # Whole numbers get bins of a whole width, or every few bins would be empty.
        width = np.ceil((high - low + 1) / _BINS) if is_whole else (high - low) / _BINS
        places = np.minimum((some - low) // (width or 1), _BINS - 1)
    bins = len(levels) or (0 if kind == "whole numbers" else _BINS)
    return ColumnSummary(
        name=column.name,
        kind=kind,
        levels=levels,
        extent=None if levels else _blurred(low, high, values),
        gaps=gaps,
        histogram=tuple(np.bincount(places.astype(int), minlength=bins).tolist()),
    )


def _blurred(low: float, high: float, values: Floats) -> tuple[float, float]:
    """An end that few rows share is rounded outwards, as it is one person's value."""
    if not math.isfinite(high - low) or low == high:
        return low, high
    unit = 10.0 ** (math.floor(math.log10(high - low)) - 1)
    if np.count_nonzero(values == low) < FEWEST_ROWS_SHOWN:
        low = float(in_full(math.floor(low / unit) * unit))
    if np.count_nonzero(values == high) < FEWEST_ROWS_SHOWN:
        high = float(in_full(math.ceil(high / unit) * unit))
    return low, high


def _imputation(
    stack: Stack, answers: Sequence[ConfidenceSet]
) -> ImputationSummary | None:
    if not stack.is_imputed:
        return None
    shares = [float(one.columns["missing_information"].max()) for one in answers]
    if not shares:  # that of the search
        complete = pool_moments([stack.tables[0]])
        shares = [max(1 - stack.moments.efficiency / complete.efficiency, 0.0)]
    return ImputationSummary(
        imputations=len(stack.tables),
        iterations=stack.iterations,
        gaps=stack.gaps,
        missing_information=max(shares),
        holds_the_model=stack.holds_the_model,
    )


def _design(stack: Stack) -> DesignSummary | None:
    sampling = stack.tables[0].sampling
    if sampling is None or unless_empty(sampling.design) is None:
        return None
    design = sampling.design
    return DesignSummary(
        columns=(design.weights, design.clusters, design.strata),
        clusters=len(sampling.cluster_starts),
        strata=len(sampling.stratum_starts),
        df=sampling.df,
        effective_n=stack.effective_n,
        prevalence=design.prevalence,
    )


def provenance(plan: Plan, evidence: Evidence, confirmed: Sequence[int]) -> Provenance:
    """What it takes to repeat the analysis."""
    choices = plan.choices
    method = plan.structures.method
    analysis = choices.request.to_dict()
    of_the_columns = [choices.narrowed.description] if choices.narrowed else []
    return Provenance(
        seed=choices.running.seed,
        descriptions=(*method.describe(), *of_the_columns, _of_the_estimator(plan)),
        analysis=analysis,
        settings={
            "preset": analysis["preset"],
            "method": describe(method),
            "adjustment": choices.adjustment,
            "estimator": describe(plan.estimator.as_given),
            "knowledge": analysis["knowledge"],
            "missing": analysis["missing"],
            "splines": describe(choices.handling.splines),
            "design": analysis["design"],
            "outcome_level": analysis["outcome_level"],
            "where": [str(condition) for condition in choices.handling.where],
        },
        versions=versions(used_tpc=evidence.runs.engine == "tpc" or bool(confirmed)),
    )


def _of_the_estimator(plan: Plan) -> Description:
    """With what the estimand adds, and what the check of its models found."""
    description = plan.estimator.describe(plan.question)
    if more := plan.estimand.describe():
        description = replace(
            description,
            text=f"{description.text} {more.text}",
            assumptions=(*description.assumptions, *more.assumptions),
            references=(*description.references, *more.references),
        )
    labels = dict(of_columns(plan.question.stack.labels))
    names = [labels.get(name, name) for name in plan.question.table.names]
    sentences = f"{description.of_the_data} {plan.model_check.in_the_methods(names)}"
    return replace(description, of_the_data=sentences.strip())


def versions(used_tpc: bool) -> dict[str, str]:
    versions = {"pcbridge": __version__, "source": build.source_digest()}
    if commit := build.commit():
        versions["commit"] = commit
    versions["python"] = platform.python_version()
    for library in ("numpy", "scipy", "pandas", "numba", *LEARNING_LIBRARIES):
        versions[library] = version_of(library)
    if used_tpc:
        with r_sessions(1) as (session,):
            versions.update(zip(("R", "tpc", "pcalg"), session.call("load_tpc")))
        versions["rpy2"] = version_of("rpy2")
    return versions
