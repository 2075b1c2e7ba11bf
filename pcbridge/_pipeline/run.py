"""One analysis, from checked data to a result: find the sets, estimate, and unite."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pcbridge._common.arguments import check_between, check_choice
from pcbridge._common.running import Running
from pcbridge._common.types import Name
from pcbridge._data.preparation import Handling
from pcbridge._data.stack import Stack
from pcbridge._diagnostics.table import check_kind_of_outcome, check_table
from pcbridge._errors import InputError
from pcbridge._estimators.interface import Estimator
from pcbridge._estimators.own import EffectEstimator, as_estimator
from pcbridge._findings.python import as_arguments
from pcbridge._findings.wording import worded
from pcbridge._knowledge.knowledge import Knowledge
from pcbridge._methods.evidence import Evidence
from pcbridge._methods.interface import ADJUSTMENTS, Method
from pcbridge._pipeline.aggregate import Aggregated, aggregate
from pcbridge._pipeline.check import check_answer
from pcbridge._pipeline.provenance import describe, versions
from pcbridge._pipeline.recording import record_data, record_regressors, record_target
from pcbridge._question import Question, SharedWork, make_question
from pcbridge._result.record import Checks, Provenance, Record

# The Monte Carlo error of an estimate, as a share of its variance, past which more
# imputations are advised. This is White, Royston and Wood's (2011) rule.
_IMPUTATION_NOISE = 0.01


@dataclass(frozen=True)
class Settings:
    """The choices of `estimate_effect`, checked once."""

    method: Method
    adjustment: str
    estimator: Estimator | EffectEstimator
    knowledge: Knowledge
    level: float
    handling: Handling

    def __post_init__(self) -> None:
        for name, value, kind, example in (
            ("knowledge", self.knowledge, Knowledge, "pb.Knowledge(tiers=[...])"),
            ("method", self.method, Method, "pb.Resample() or pb.Orders()"),
        ):
            if not isinstance(value, kind):
                raise InputError(f"{name} must be like {example}, not {value!r}.")
        as_estimator(self.estimator)
        check_choice("adjustment", self.adjustment, ADJUSTMENTS)
        check_between("level (0.95 for 95%)", self.level, 0, 1)
        spent, miss = self.method._spent(self.level), 1 - self.level
        if spent >= miss - 1e-12:
            raise InputError(
                f"nu = {spent:g} leaves nothing of the error budget 1 - level = "
                f"{miss:g}. Lower nu (--nu), say to {miss / 2:g}."
            )

    @cached_property
    def as_json(self) -> Any:
        missing, handling = self.handling.missing, self.handling
        chosen = {
            name: getattr(self, name)
            for name in ("method", "adjustment", "estimator", "knowledge")
        }
        return describe(
            {
                **chosen,
                "missing": missing,
                "splines": handling.splines,
                "design": handling.design,
            }
        )


class Analysis:
    """A question whose data, knowledge and estimator have been checked together."""

    def __init__(
        self,
        stack: Stack,
        exposure: Name,
        outcome: Name,
        settings: Settings,
        running: Running,
        shared: SharedWork,
    ) -> None:
        known = settings.method._knowledge(settings.knowledge, exposure, outcome)
        self.question = make_question(
            stack, exposure, outcome, known, settings.level, running, shared
        )
        self.settings, self.estimator = settings, as_estimator(settings.estimator)
        self._fit = self.estimator.bind(self.question)

    def run(self) -> Record:
        question, method, estimator = (
            self.question,
            self.settings.method,
            self.estimator,
        )
        found = method._find_sets(question, self.settings.adjustment)
        spent, log_scale = (
            method._spent(question.level),
            estimator.scale != "difference",
        )
        aggregated = aggregate(question, found, self._fit, spent, log_scale)
        answer = aggregated.answer
        at_ends = {
            name: values[answer.end_sets] for name, values in answer.columns.items()
        }
        evidence = method._conclude(question, found, at_ends, aggregated.alternatives)
        return Record(
            record_target(question, estimator),
            record_data(question, answer),
            answer,
            evidence,
            _check(question, estimator, aggregated),
            record_regressors(question, estimator),
            self._provenance(evidence),
        )

    def _provenance(self, evidence: Evidence) -> Provenance:
        method, estimator = self.settings.method._describe(), self.estimator.describe()
        software = versions([*method, estimator], evidence.used_tpc)
        return Provenance(
            self.question.running.seed,
            method,
            estimator,
            self.settings.as_json,
            software,
        )


def _check(question: Question, estimator: Estimator, aggregated: Aggregated) -> Checks:
    """Hold the answer against the rows, under the sets that matter most to it."""
    checked = check_answer(question, estimator, aggregated.answer, aggregated.clipped)
    for found in (
        *estimator.caveats(question),
        *check_table(question.stack),
        *check_kind_of_outcome(question.stack, question.outcome),
        *checked.findings,
    ):
        say = question.warn if found.severity == "warning" else question.note
        say(worded(found, as_arguments))
    return Checks(tuple(question.notes), tuple(question.warnings), checked.overlap)
