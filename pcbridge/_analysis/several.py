"""Several questions about one table, each in all the rows or in each subgroup."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from pcbridge._analysis.load import load_draft, read_input
from pcbridge._analysis.plan import Plan, Planner, knowledge_of
from pcbridge._analysis.request import Choices, Outcome, Request, choices_of, name_of
from pcbridge._analysis.run import analyse
from pcbridge._analysis.subgroups import Key, compare_subgroups, plan_subgroups
from pcbridge._common.names import find_name, find_names
from pcbridge._common.types import Name
from pcbridge._data.table import Table
from pcbridge._errors import InputError
from pcbridge._result.record import Difference, Record


class Answers(NamedTuple):
    requests: dict[Key, Request]  # each of which would give its answer alone
    records: dict[Key, Record]
    differences: list[Difference]  # between subgroups


def pairs_of(
    exposures: Sequence[Name], outcomes: Sequence[Outcome]
) -> list[tuple[Name, Outcome]]:
    """Each exposure with each outcome but itself."""
    _check_list("exposures", exposures)
    _check_list("outcomes", [name_of(outcome) for outcome in outcomes])
    pairs = [(x, y) for x in exposures for y in outcomes if x != name_of(y)]
    # One column in both roles is refused as it is planned.
    return pairs or [(exposures[0], outcomes[0])]


def _check_list(role: str, names: Sequence[Name]) -> None:
    if not len(names) or len(set(map(repr, names))) < len(names):
        raise InputError(
            f"{role} must be one or more different columns, not {names!r}."
        )


def analyse_several(
    data: object,
    first: Request,
    pairs: Sequence[tuple[Name, Outcome]],
    by: Name | None = None,
) -> Answers:
    """The `first` request, for each pair. All are planned before any search starts."""
    if by is not None:
        data = read_input(data, first.design)
    plans = _plan_several(data, first, pairs)
    parts = {} if by is None else plan_subgroups(data, by, plans)

    answers = Answers(requests={}, records={}, differences=[])
    # A plan may hold copies of the data, so each is let go as soon as it has run.
    for key in list(plans):
        whole = plans.pop(key)
        if by is None:
            answers.requests[key] = whole.choices.request
            answers.records[key] = analyse(whole)
            continue
        for level, part in parts[key].items():
            record = analyse(part)
            subgroup = replace(record.data, subgroup=(by, level))
            answers.requests[(*key, level)] = part.choices.request
            answers.records[(*key, level)] = replace(record, data=subgroup)
        answers.differences.extend(compare_subgroups(key, by, whole, parts.pop(key)))
    return answers


def _plan_several(
    data: object, first: Request, pairs: Sequence[tuple[Name, Outcome]]
) -> dict[Key, Plan]:
    asked = [choices_of(replace(first, exposure=x, outcome=y)) for x, y in pairs]
    draft = load_draft(data, asked)
    table = draft.stack.tables[0]
    find_names([x for x, _ in pairs], table.names, "the exposure")

    knowledge = asked[0].knowledge
    if knowledge_of(asked[0]).tiers is None:  # then the outcomes make up the last tier
        outcomes = list(dict.fromkeys(name_of(y) for _, y in pairs))
        knowledge = replace(knowledge, tiers=[..., outcomes])
    planner = Planner(draft)
    return {
        key: planner.plan(choices_of(replace(request, knowledge=knowledge)))
        for choices in asked
        for key, request in _by_level(choices, table)
    }


def _by_level(choices: Choices, table: Table) -> Iterator[tuple[Key, Request]]:
    """Each level against the first, if the exposure needs a contrast and has none."""
    request = choices.request
    key = (request.exposure, name_of(request.outcome))
    exposure = table.columns[find_name(request.exposure, table.names, "the exposure")]
    estimator = choices.estimator
    is_own = estimator is not None and estimator.as_given is not estimator
    if len(exposure.labels) <= 2 or is_own or (estimator or request).contrast:
        yield key, request
        return
    first, *others = exposure.labels
    for level in others:
        yield (*key, level), replace(request, contrast=(first, level))
