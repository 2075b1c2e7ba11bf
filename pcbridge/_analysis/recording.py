"""What a result keeps of the question and the data. It keeps no row."""

from __future__ import annotations

import dataclasses
import hashlib
import numbers
import platform
import re
from collections.abc import Iterable, Sequence

import numpy as np

from pcbridge._analysis.plan import Plan
from pcbridge._bridge.pool import r_sessions
from pcbridge._common.description import Description
from pcbridge._common.extras import version_of
from pcbridge._common.types import Json
from pcbridge._data.stack import Stack
from pcbridge._data.survival import FollowUp
from pcbridge._discovery.evidence import Evidence
from pcbridge._estimators.interface import Estimator
from pcbridge._graphs.graph import Graph
from pcbridge._question import Question
from pcbridge._result.record import (
    ConfidenceSet,
    DataSummary,
    DesignSummary,
    ImputationSummary,
    Provenance,
    Regressors,
    SurvivalSummary,
    Target,
)
from pcbridge._version import __version__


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


# The settings and versions that it takes to repeat an analysis.

_ALWAYS_USED = ("numpy", "scipy", "pandas", "numba")
_DEEPEST_OBJECT = 6  # an object may hold itself
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")
_DIGITS_OF_DIGEST = 16


def record_provenance(
    plan: Plan, evidence: Evidence, confirmed: Sequence[int]
) -> Provenance:
    settings = plan.settings
    method = settings.method.describe()
    estimator = plan.estimator.describe()
    if models := plan.estimator.models_in_words(plan.question):
        estimator = dataclasses.replace(estimator, text=f"{estimator.text} {models}")
    searched_in_tpc = evidence.runs is not None and evidence.runs.engine == "tpc"
    return Provenance(
        seed=plan.question.running.seed,
        method=method,
        estimator=estimator,
        settings={
            "preset": settings.preset,
            "method": describe(settings.method),
            "adjustment": describe(settings.adjustment),
            "estimator": describe(settings.estimator),
            "knowledge": describe(settings.knowledge),
            "missing": describe(settings.handling.missing),
            "splines": describe(settings.handling.splines),
            "design": describe(settings.handling.design),
            "outcome_level": describe(settings.handling.outcome_level),
            "where": [str(condition) for condition in settings.handling.where],
        },
        versions=_versions([*method, estimator], searched_in_tpc or bool(confirmed)),
    )


def describe(value: object, depth: int = 0) -> Json:
    """A setting as JSON values, the same in every process."""
    if value is None or isinstance(value, bool | str):
        return value
    if value is ...:
        return "..."
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real) and np.isfinite(float(value)):
        return float(value)
    if isinstance(value, np.ndarray):
        digest = hashlib.sha256(repr(value.tolist()).encode()).hexdigest()
        return f"array {digest[:_DIGITS_OF_DIGEST]}"
    if isinstance(value, list | tuple):
        return [describe(item, depth) for item in value]
    if isinstance(value, dict):
        return {str(key): describe(item, depth) for key, item in value.items()}
    fields = _fields(value) if depth < _DEEPEST_OBJECT else None
    if fields is None:
        return _ADDRESS.sub("", repr(value))
    described = {name: describe(item, depth + 1) for name, item in fields.items()}
    return {"class": type(value).__name__, **described}


def _fields(value: object) -> dict[str, object] | None:
    """Of a dataclass, a graph, a learner, or a test or estimator of the user's own."""
    if isinstance(value, type):
        return None
    if isinstance(value, Graph):
        return {"matrix": value.matrix.tolist(), "names": value.names}
    if dataclasses.is_dataclass(value):
        as_in_signature = sorted(
            dataclasses.fields(value), key=lambda f: bool(f.kw_only)
        )
        return {field.name: getattr(value, field.name) for field in as_in_signature}
    if hasattr(value, "get_params"):
        return dict(value.get_params(deep=False))
    if hasattr(value, "prepare"):
        attributes = getattr(value, "__dict__", {})
        return {k: item for k, item in attributes.items() if not k.startswith("_")}
    return None


def _versions(descriptions: Iterable[Description], used_tpc: bool) -> dict[str, str]:
    versions = {"pcbridge": __version__, "python": platform.python_version()}
    optional = [library for part in descriptions for library in part.libraries]
    for library in (*_ALWAYS_USED, *optional):
        versions[library] = version_of(library)
    if used_tpc:
        with r_sessions(1) as (session,):
            versions.update(zip(("R", "tpc", "pcalg"), session.call("load_tpc")))
        versions["rpy2"] = version_of("rpy2")
    return versions
