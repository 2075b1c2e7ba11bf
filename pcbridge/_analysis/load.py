"""From the user's input to the checked data."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace

import pandas as pd

from pcbridge._analysis.settings import Settings
from pcbridge._common.names import Mention, listed, refuse_unknown
from pcbridge._common.running import Running
from pcbridge._common.types import Name
from pcbridge._data.design import Design
from pcbridge._data.frames import Covariance
from pcbridge._data.imputation.elsewhere import Imputed
from pcbridge._data.observed import Handling
from pcbridge._data.preparation import Draft, as_data, column_names, make_draft
from pcbridge._data.stack import Stack
from pcbridge._data.survival import Survival
from pcbridge._errors import InputError
from pcbridge._files.tables import read_data
from pcbridge._findings.finding import Remedy
from pcbridge._knowledge.knowledge import Knowledge, is_pattern, mentions

Outcome = Name | Survival


def name_of(outcome: Outcome) -> Name:
    return outcome.time if isinstance(outcome, Survival) else outcome


def load_draft(
    data: object,
    exposures: Sequence[Name],
    outcomes: Sequence[Outcome],
    settings: Settings,
    running: Running,
) -> Draft:
    """Check all the names, and only then the data, which may take a while."""
    if isinstance(data, Stack):  # benchmarks and studies prepare it themselves
        return Draft(data)
    table = read_input(data, settings.handling.design)
    survivals = tuple(outcome for outcome in outcomes if isinstance(outcome, Survival))
    handling = replace(
        settings.handling,
        survivals=survivals,
        exposures=tuple(exposures),
        outcomes=tuple(map(name_of, outcomes)),
    )
    if not isinstance(table, Covariance):
        asked = [Mention(name, "the exposure") for name in exposures]
        asked += [Mention(name_of(outcome), "the outcome") for outcome in outcomes]
        others = _other_mentions(handling, settings.knowledge)
        refuse_unknown([*asked, *others], column_names(table))
        _refuse_two_roles(asked, handling)
    with sparing_in_errors(handling.needed):
        return make_draft(table, handling, running)


def read_input(
    data: object, design: Design | None
) -> pd.DataFrame | Imputed | Covariance:
    """A file's clusters and strata stay text, so that 1.1 and 1.10 differ."""
    if not isinstance(data, str | os.PathLike):
        return as_data(data)
    groups = [design.clusters, design.strata] if design else []
    return read_data(data, categorical=[str(n) for n in groups if n is not None])


def _other_mentions(handling: Handling, knowledge: Knowledge) -> list[Mention]:
    found = [Mention(outcome.event, "the event") for outcome in handling.survivals]
    if handling.design is not None:
        for role, name in handling.design.roles.items():
            if name is not None:
                found.append(Mention(name, f"the design's {role}"))
    found += [Mention(name, "in splines") for name in handling.named_splines]
    found += [Mention(one.column, "in where") for one in handling.where]
    found += [Mention(name, "in labels") for name, _ in handling.labels]
    for name, role in mentions(knowledge):
        if not is_pattern(name):
            found.append(Mention(name, role))
    return found


def _refuse_two_roles(asked: Sequence[Mention], handling: Handling) -> None:
    if twice := [name for name, _ in asked if name in handling.set_aside]:
        raise InputError(
            f"{listed(twice)} cannot be an exposure or an outcome, and also an event "
            "or a part of the design."
        )


# No advice may be to leave out the exposure or the outcome.

_NOTHING_ELSE = Remedy(
    "The question needs that column, so check it and the rows in use"
)


def sparing(remedies: Iterable[Remedy], needed: Collection[Name]) -> tuple[Remedy, ...]:
    """A remedy that would exclude only `needed` columns is left out."""
    kept = []
    for remedy in remedies:
        names = dict(remedy.options).get("exclude")
        if not isinstance(names, tuple):
            kept.append(remedy)
        elif others := [name for name in names if name not in needed]:
            kept.append(
                Remedy(remedy.action, **{**dict(remedy.options), "exclude": others})
            )
    return tuple(kept)


@contextlib.contextmanager
def sparing_in_errors(needed: Collection[Name]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        remedies = sparing(error.remedies, needed)
        if remedies == tuple(error.remedies):
            raise
        raise type(error)(error.seen, *(remedies or [_NOTHING_ELSE])) from None
