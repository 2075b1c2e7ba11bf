"""A plan for each of several questions about one table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pcbridge._analysis.load import Outcome, load_draft, name_of
from pcbridge._analysis.plan import Plan, Planner
from pcbridge._analysis.presets import OpenEstimator
from pcbridge._analysis.settings import Settings
from pcbridge._common.names import find_name, find_names
from pcbridge._common.running import Running
from pcbridge._common.types import Name
from pcbridge._data.stack import Stack
from pcbridge._errors import InputError
from pcbridge._estimators.interface import Estimator

# (exposure, outcome), and then the level for each level of a categorical exposure.
Key = tuple[Name, ...]


def plan_several(
    data: object,
    exposures: Sequence[Name],
    outcomes: Sequence[Outcome],
    settings: Settings,
    running: Running,
) -> dict[Key, Plan]:
    """A plan for each exposure with each outcome."""
    outcome_names = [name_of(outcome) for outcome in outcomes]
    _check_list("exposures", exposures)
    _check_list("outcomes", outcome_names)
    source = load_draft(data, exposures, outcomes, settings, running)
    find_names(exposures, source.draft.tables[0].names, "the exposure")
    pairs = [(x, y) for x in exposures for y in outcome_names if x != y]
    if not pairs:  # one column in both roles, which is refused as it is planned
        pairs = [(exposures[0], outcome_names[0])]
    settings = _with_outcomes_last(settings, outcome_names, *pairs[0])
    planner = Planner(source, settings, running)
    plans: dict[Key, Plan] = {}
    for exposure, outcome in pairs:
        if by_level := dict(_estimators_by_level(source.draft, exposure, settings)):
            for level, estimator in by_level.items():
                plan = planner.plan(exposure, outcome, estimator)
                plans[exposure, outcome, level] = plan
        else:
            plans[exposure, outcome] = planner.plan(exposure, outcome)
    return plans


def _check_list(role: str, names: Sequence[Name]) -> None:
    if not len(names) or len(set(map(repr, names))) < len(names):
        raise InputError(
            f"{role} must be one or more different columns, not {names!r}."
        )


def _with_outcomes_last(
    settings: Settings, outcomes: Sequence[Name], exposure: Name, outcome: Name
) -> Settings:
    """Unless the user or the method gives tiers, the outcomes make up the last one."""
    known = settings.method.complete_knowledge(settings.knowledge, exposure, outcome)
    if known.tiers is not None:
        return settings
    return replace(
        settings, knowledge=replace(settings.knowledge, tiers=[..., outcomes])
    )


def _estimators_by_level(
    stack: Stack, exposure: Name, settings: Settings
) -> Iterator[tuple[str, Estimator | OpenEstimator]]:
    """Each level against the first, if the exposure needs a contrast and has none."""
    table = stack.tables[0]
    labels = table.columns[find_name(exposure, table.names, "the exposure")].labels
    estimator = settings.estimator
    if not isinstance(estimator, Estimator | OpenEstimator):
        return
    if len(labels) > 2 and not estimator.contrast:
        first, *others = labels
        for level in others:
            yield level, estimator.with_contrast((first, level))
