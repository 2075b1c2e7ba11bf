"""A record from the content of a file in the current format."""

from __future__ import annotations

from dataclasses import fields
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from pcbridge._checks.overlap import Overlap
from pcbridge._common.description import Description
from pcbridge._common.types import Array
from pcbridge._discovery.evidence import BestDags, Evidence, Runs
from pcbridge._findings.finding import from_json
from pcbridge._graphs.validity import REASONS
from pcbridge._result.record import (
    Balance,
    ConfidenceSet,
    CovariateSummary,
    DataSummary,
    DesignSummary,
    GroupSummary,
    Hint,
    ImputationSummary,
    Provenance,
    Record,
    Regressors,
    SurvivalSummary,
    Target,
    Tuning,
)
from pcbridge._result.summary import Content

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Part = TypeVar("Part", bound="DataclassInstance")


def restore(content: Content) -> Record:
    survival = _optional_part(SurvivalSummary, content["survival"])
    imputation = _optional_part(ImputationSummary, content["imputation"])
    design = _optional_part(DesignSummary, content["design"])
    return Record(
        target=_part(Target, {**content, "survival": survival}),
        data=_part(
            DataSummary, {**content, "imputation": imputation, "design": design}
        ),
        answer=_answer(content),
        evidence=_evidence(content),
        confirmed=tuple(content["confirmed"]),
        tuning=tuple(Tuning(*row) for row in _as_tuples(content["tuning"])),
        groups=tuple(_part(GroupSummary, row) for row in content["groups"]),
        balance=_balance(content["balance"]),
        overlap=_optional_part(Overlap, content["overlap"]),
        findings=tuple(map(from_json, content["findings"])),
        regressors=_regressors(content),
        provenance=_provenance(content),
    )


def _part(kind: type[Part], content: Content) -> Part:
    """A dataclass whose fields are keys of the content."""
    return kind(**{f.name: _as_tuples(content[f.name]) for f in fields(kind)})


def _optional_part(kind: type[Part], content: Content | None) -> Part | None:
    return None if content is None else _part(kind, content)


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


def _balance(content: Content) -> Balance:
    return Balance(
        covariates=tuple(_part(CovariateSummary, row) for row in content["covariates"]),
        propensities=_as_tuples(content["propensities"]),
        reach=content["reach"],
    )


def _answer(content: Content) -> ConfidenceSet:
    variables = content["variables"]
    rows = content["estimates"]
    names = [name for name in rows[0] if name != "adjustment_set"]
    return ConfidenceSet(
        intervals=_as_tuples(content["intervals"]),
        sets=np.array(
            [[v in row["adjustment_set"] for v in variables] for row in rows]
        ),
        columns={name: _column([row[name] for row in rows]) for name in names},
        support=np.array(content["support"], float),
        set_level=content["set_level"],
        naive=_as_tuples(content["naive"]),
        crude=_as_tuples(content["crude"]),
        hints=tuple(Hint(*row) for row in content["hints"]),
    )


def _column(cells: list[object]) -> Array:
    """JSON tells whole numbers from others, so a column gets its type back."""
    return np.array([np.nan if cell is None else cell for cell in cells])


def _evidence(content: Content) -> Evidence:
    return Evidence(
        origin=content["origin"],
        why_best=content["why_best"],
        remarks=tuple(content["remarks"]),
        runs=_runs(content) if content["runs"] else None,
        best_dags=_optional_part(BestDags, content["deficits"]),
    )


def _runs(content: Content) -> Runs:
    size = len(content["variables"])
    digits = np.frombuffer("".join(content["graphs"]).encode(), np.int8)
    code_of = {reason: code for code, reason in REASONS.items()}
    return Runs(
        graphs=(digits - ord("0")).reshape(content["runs"], size, size),
        discard_reasons=np.array([code_of[r] for r in content["reasons"]], np.int64),
        screen=content["screen"],
        engine=content["engine"],
        threshold=content["threshold"],
        c_star=content["c_star"],
    )


def _regressors(content: Content) -> Regressors:
    owners = np.array(content["owners"], np.int64)
    correlation = np.array(content["correlation"], float)
    return Regressors(
        why_not=content["why_no_bounds"],
        owners=owners,
        correlation=correlation.reshape(len(owners), len(owners)),
    )


def _provenance(content: Content) -> Provenance:
    *method, estimator = (_part(Description, d) for d in content["descriptions"])
    return Provenance(
        seed=content["seed"],
        method=tuple(method),
        estimator=estimator,
        settings=content["settings"],
        versions=content["versions"],
    )
