"""The table as it was observed: its rows chosen, but its gaps still open."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pcbridge._common.choices import MissingRule
from pcbridge._common.names import listed
from pcbridge._common.types import Name
from pcbridge._data.blocks import Block, choose_blocks, total_width
from pcbridge._data.columns import Columns, check_labels
from pcbridge._data.design import Design, Sampling, design_columns
from pcbridge._data.frames import reading_findings, variable_labels
from pcbridge._data.given import (
    Gaps,
    GivenTables,
    count_gaps,
    read_given,
    with_outcome_level,
)
from pcbridge._data.imputation.chained import Impute
from pcbridge._data.imputation.elsewhere import Imputed
from pcbridge._data.restriction import Condition, Value
from pcbridge._data.rows import Flow, choose_rows
from pcbridge._data.skips import check_skips
from pcbridge._data.subjects import check_replicate_weights, identifier_with_repeats
from pcbridge._data.survival import Survival
from pcbridge._data.survival.follow_up import (
    check_dropped_times,
    check_kept_events,
    check_times,
)
from pcbridge._data.survival.pseudo import as_variables
from pcbridge._data.table import check_size
from pcbridge._errors import InputError
from pcbridge._findings.finding import Findings


@dataclass(frozen=True)
class Handling:
    """The fields are those of the checked request."""

    missing: MissingRule | Impute = "error"
    splines: str | Sequence[Name] = ()
    design: Design | None = None
    survivals: tuple[Survival, ...] = ()
    where: tuple[Condition, ...] = ()
    labels: tuple[tuple[Name, str], ...] = ()
    outcome_level: Value | None = None
    exposures: tuple[Name, ...] = ()
    outcomes: tuple[Name, ...] = ()

    @property
    def set_aside(self) -> list[Name]:
        """The columns that will not be variables."""
        events = [outcome.event for outcome in self.survivals]
        return [*design_columns(self.design), *events]

    @property
    def times(self) -> list[Name]:
        return [outcome.time for outcome in self.survivals]

    @property
    def needed(self) -> list[Name]:
        """The columns without which there is no question."""
        return [*self.exposures, *self.outcomes, *self.set_aside]

    @property
    def named_splines(self) -> tuple[Name, ...]:
        """The columns that were named for a spline; none under "all" or "auto"."""
        return () if isinstance(self.splines, str) else tuple(self.splines)


@dataclass(frozen=True, eq=False, kw_only=True)
class Observed:
    versions: GivenTables
    blocks: dict[Name, Block]  # of the variables, in their order
    sampling: Sampling | None
    gaps: Gaps
    flow: Flow
    made_constant: tuple[Name, ...]
    left_out_identifier: Name | None
    variable_labels: dict[Name, str]
    findings: Findings


def observe(
    data: pd.DataFrame | Imputed, names: Sequence[Name], handling: Handling
) -> Observed:
    """Read the columns of these `names`, and choose the rows."""
    frames = data.frames if isinstance(data, Imputed) else (data,)
    frame = frames[0]
    replicates = check_replicate_weights(frame, handling.design)
    read = read_given(data, names)
    check_times(read.first, handling.survivals)
    chosen = choose_rows(
        read, frames, handling.missing, handling.design, handling.where
    )
    check_kept_events(read.first, chosen.versions.first, handling.survivals)

    constant = _made_constant(chosen.versions, handling)
    versions = chosen.versions.without(constant)
    answers = tuple(c for c in read.first if c.name not in handling.times)
    skips = tuple(check_skips(answers, chosen.wanted))
    if handling.missing == "drop":
        _refuse_dropping_the_unasked(skips, answers, versions.first)
    if handling.outcome_level is not None:
        outcomes = [name for name in handling.outcomes if name not in handling.times]
        versions = with_outcome_level(versions, outcomes, handling.outcome_level)
    return Observed(
        versions=versions,
        gaps=count_gaps(versions),
        blocks=_choose_checked_blocks(versions.first, handling, constant),
        sampling=chosen.sampling,
        flow=chosen.flow,
        made_constant=constant,
        left_out_identifier=identifier_with_repeats(
            frame, handling.where, chosen.wanted
        ),
        variable_labels={**variable_labels(frame), **dict(handling.labels)},
        findings=(
            *replicates,
            *reading_findings(frame),
            *chosen.findings,
            *skips,
            *_check_dropped(read.first, handling),
        ),
    )


def _refuse_dropping_the_unasked(skips: Findings, read: Columns, kept: Columns) -> None:
    """The error for a constant column would advise to exclude it, and hide the skip."""
    if not skips:
        return
    varied = {c.name for c in read if np.nanmin(c.values) < np.nanmax(c.values)}
    if constant := [c.name for c in kept if c.name in varied and np.ptp(c.values) == 0]:
        raise InputError(
            f"{skips[0].seen} Dropping leaves one value of {listed(constant)}.",
            *skips[0].remedies,
        )


def _check_dropped(columns: Columns, handling: Handling) -> Findings:
    if handling.missing != "drop":
        return ()
    return check_dropped_times(columns, handling.survivals)


def _made_constant(versions: GivenTables, handling: Handling) -> tuple[Name, ...]:
    """The covariates that a restriction has left with one value, and no gap."""
    if not handling.where:
        return ()
    return tuple(
        first.name
        for first, *others in zip(*versions.each)
        if first.name not in handling.needed
        and len({*first.extent, *(end for other in others for end in other.extent)})
        == 1
        and first.complete
    )


def _choose_checked_blocks(
    columns: Columns, handling: Handling, constant: Sequence[Name]
) -> dict[Name, Block]:
    """A table of the wrong size is refused before imputing."""
    variables = as_variables(columns, handling.survivals)
    check_labels(variables)
    splines = handling.splines
    if not isinstance(splines, str):
        splines = [name for name in splines if name not in constant]
    blocks = choose_blocks(variables, splines)
    check_size(len(columns[0].values), total_width(blocks))
    return {column.name: block for column, block in zip(variables, blocks)}
