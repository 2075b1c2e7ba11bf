"""The analysis itself, from a checked question to its record."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pcbridge._analysis.aggregate import unite
from pcbridge._analysis.check import check_answer
from pcbridge._analysis.estimate import estimate_each_set
from pcbridge._analysis.groups import summarise_groups
from pcbridge._analysis.load import Outcome, read_input
from pcbridge._analysis.plan import Plan
from pcbridge._analysis.recording import (
    record_data,
    record_provenance,
    record_regressors,
    record_target,
)
from pcbridge._analysis.second_opinion import second_opinions
from pcbridge._analysis.settings import Settings, advising_the_preset
from pcbridge._analysis.several import Key, plan_several
from pcbridge._analysis.subgroups import compare_subgroups, plan_subgroups
from pcbridge._analysis.tuning import tabulate_c_star
from pcbridge._common.running import Running
from pcbridge._common.types import Name
from pcbridge._findings.finding import distinct
from pcbridge._result.record import Difference, Record


def analyse(plan: Plan) -> Record:
    """Each step returns what it made and what it found, and changes nothing else."""
    question = plan.question

    # The paper's Step 1, resampling and screening: which adjustment sets are plausible?
    with advising_the_preset(plan.settings):
        found = plan.find_sets(question)

    # Its Step 2, aggregation: an interval for each set, and their union.
    estimates = estimate_each_set(plan, found)
    answer = unite(plan, found, estimates)

    confirmation = plan.confirm(found, answer)
    tuning = tabulate_c_star(plan, found, estimates)
    checked = check_answer(question, plan.estimator, answer, estimates)
    doubts = second_opinions(plan, answer, estimates.alternatives)

    return Record(
        target=record_target(plan),
        data=record_data(question, answer),
        answer=answer,
        evidence=found.evidence,
        confirmed=confirmation.runs,
        tuning=tuning,
        groups=summarise_groups(plan, found, estimates),
        balance=checked.balance,
        overlap=checked.overlap,
        findings=distinct(
            (
                *plan.findings,
                *found.findings,
                *confirmation.findings,
                *checked.findings,
                *doubts,
            )
        ),
        regressors=record_regressors(question, plan.estimator),
        provenance=record_provenance(plan, found.evidence, confirmation.runs),
    )


class Answers(NamedTuple):
    records: dict[Key, Record]
    differences: tuple[Difference, ...] = ()  # between subgroups


def analyse_several(
    data: object,
    exposures: Sequence[Name],
    outcomes: Sequence[Outcome],
    settings: Settings,
    running: Running,
    by: Name | None = None,
) -> Answers:
    """Every question is planned, and so checked, before the first search starts."""
    if by is not None:
        data = read_input(data, settings.handling.design)
    plans = plan_several(data, exposures, outcomes, settings, running)
    if by is None:
        # A plan may hold copies of the data, so each is let go as soon as it has run.
        return Answers({key: analyse(plans.pop(key)) for key in list(plans)})

    parts = plan_subgroups(data, by, plans, settings)
    records = {}
    differences = []
    for key, whole in plans.items():
        for level, part in parts[key].items():
            record = analyse(part)
            subgroup = replace(record.data, subgroup=(by, level))
            records[(*key, level)] = replace(record, data=subgroup)
        differences += compare_subgroups(key, by, whole, parts[key])
    return Answers(records, tuple(differences))
