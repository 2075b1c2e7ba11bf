"""From a call's arguments to checked analyses, one for each question."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import is_dataclass, replace
from typing import Any

from pcbridge._common.names import find_names, listed, refuse_unknown
from pcbridge._common.running import Running
from pcbridge._common.types import Name
from pcbridge._data.covariance import Covariance
from pcbridge._data.design import Design
from pcbridge._data.preparation import as_data, column_names, prepare
from pcbridge._data.stack import Stack
from pcbridge._data.survival import Survival
from pcbridge._errors import InputError
from pcbridge._estimators.interface import Estimator
from pcbridge._files.tables import read_data
from pcbridge._knowledge.constraints import is_pattern
from pcbridge._knowledge.knowledge import mentions
from pcbridge._pipeline.run import Analysis, Settings
from pcbridge._question import SharedWork

Outcome = Name | Survival


def name_of(outcome: Outcome) -> Name:
    return outcome.time if isinstance(outcome, Survival) else outcome


def load_stack(
    data: Any,
    exposures: Sequence[Name],
    outcomes: Sequence[Outcome],
    settings: Settings,
    running: Running,
) -> Stack:
    """Check all the names, and only then prepare the data, which may take a while."""
    if isinstance(data, Stack):
        return data
    if isinstance(data, (str, os.PathLike)):
        design = settings.handling.design or Design()
        data = read_data(
            data,
            categorical=[
                str(n) for n in (design.clusters, design.strata) if n is not None
            ],
        )
    data = as_data(data)
    survivals = tuple(outcome for outcome in outcomes if isinstance(outcome, Survival))
    handling = replace(settings.handling, survivals=survivals)
    if isinstance(data, Covariance):
        return prepare(data, handling, running)
    asked = [(name, "the exposure") for name in exposures]
    asked += [(name_of(outcome), "the outcome") for outcome in outcomes]
    others = [(outcome.event, "the event") for outcome in survivals]
    others += (
        [
            (n, f"the design's {role}")
            for role, n in vars(handling.design).items()
            if n is not None
        ]
        if handling.design
        else []
    )
    others += (
        []
        if handling.splines == "all"
        else [(n, "in splines") for n in handling.splines]
    )
    others += [m for m in mentions(settings.knowledge) if not is_pattern(m[0])]
    refuse_unknown([*asked, *others], column_names(data))
    if twice := [name for name, _ in asked if name in handling.set_aside]:
        raise InputError(
            f"{listed(twice)} cannot be an exposure or an outcome, and also an event "
            "or a part of the design."
        )
    return prepare(data, handling, running)


def plan_one(
    data: Any, exposure: Name, outcome: Outcome, settings: Settings, running: Running
) -> Analysis:
    stack = load_stack(data, [exposure], [outcome], settings, running)
    return Analysis(stack, exposure, name_of(outcome), settings, running, SharedWork())


def plan_several(
    data: Any,
    exposures: Sequence[Name],
    outcomes: Sequence[Outcome],
    settings: Settings,
    running: Running,
) -> dict[tuple, Analysis]:
    """The analyses by (exposure, outcome), with a level added for a categorical one."""
    names = [name_of(outcome) for outcome in outcomes]
    for given, role in ((exposures, "exposures"), (names, "outcomes")):
        if not len(given) or len(set(map(repr, given))) < len(given):
            raise InputError(
                f"{role} must be one or more different columns, not {given!r}."
            )
    stack, shared, plans = (
        load_stack(data, exposures, outcomes, settings, running),
        SharedWork(),
        {},
    )
    pairs = [(x, y) for x in exposures for y in names if x != y] or [
        (exposures[0], names[0])
    ]
    if settings.method._knowledge(settings.knowledge, *pairs[0]).tiers is None:
        settings = replace(
            settings, knowledge=replace(settings.knowledge, tiers=[..., names])
        )
    find_names(exposures, stack.tables[0].names, "the exposure")
    for x, y in pairs:
        for level, own in _by_level(stack, x, settings):
            plans[(x, y, *level)] = Analysis(stack, x, y, own, running, shared)
    return plans


def _by_level(
    stack: Stack, exposure: Name, settings: Settings
) -> Iterator[tuple[tuple, Settings]]:
    table, estimator = stack.tables[0], settings.estimator
    first, *others = table.columns[table.names.index(exposure)].labels or ("",)
    if len(others) < 2 or not isinstance(estimator, Estimator) or estimator.contrast:
        yield (), settings
        return
    assert is_dataclass(estimator)
    for level in others:
        yield (
            (level,),
            replace(settings, estimator=replace(estimator, contrast=(first, level))),
        )
