"""From the user's data to a checked stack of complete tables."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd

from pcbridge._common.choices import MissingRule
from pcbridge._common.running import Running
from pcbridge._common.types import Name
from pcbridge._data.blocks import Block, check_splines, choose_blocks, total_width
from pcbridge._data.columns import Columns
from pcbridge._data.covariance import Covariance
from pcbridge._data.design import Design, design_columns
from pcbridge._data.frames import (
    as_frame,
    check_names,
    reading_findings,
    variable_labels,
)
from pcbridge._data.gaps import check_missing, count_gaps
from pcbridge._data.imputation.analysis import AnalysisModel
from pcbridge._data.imputation.chained import Completed, Incomplete, impute
from pcbridge._data.imputation.elsewhere import Imputed, unstack
from pcbridge._data.imputation.settings import Impute
from pcbridge._data.imputation.size import check_memory
from pcbridge._data.labels import check_labels
from pcbridge._data.left_out import check_replicate_weights, left_out_of
from pcbridge._data.outcome_level import with_outcome_level
from pcbridge._data.restriction import Condition, Value
from pcbridge._data.rows import choose_rows
from pcbridge._data.skips import check_skips
from pcbridge._data.stack import Stack, make_tables
from pcbridge._data.survival import Survival
from pcbridge._data.survival.outcome import as_variables, derive_outcomes
from pcbridge._data.survival.times import check_dropped_times, check_times
from pcbridge._data.table import check_size, table_of_covariance
from pcbridge._data.versions import Versions, read_versions
from pcbridge._errors import InputError

_DRAFT = Impute(imputations=2, iterations=1)


@dataclass(frozen=True)
class Handling:
    """How the data are to be treated. The fields are those of `estimate_effect`."""

    missing: MissingRule | Impute = "error"
    splines: str | Sequence[Name] = ()
    design: Design | None = None
    survivals: tuple[Survival, ...] = ()
    where: tuple[Condition, ...] = ()
    labels: tuple[tuple[Name, str], ...] = ()
    outcome_level: Value | None = None
    exposures: tuple[Name, ...] = ()
    outcomes: tuple[Name, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "missing", check_missing(self.missing))
        object.__setattr__(self, "splines", check_splines(self.splines))
        if not (self.design is None or isinstance(self.design, Design)):
            raise InputError(
                f"design must be like pb.Design(weights='w'), not {self.design!r}."
            )
        if not design_columns(self.design):
            object.__setattr__(self, "design", None)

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


@dataclass(frozen=True, eq=False)
class Source:
    """Checked data, whose gaps may be still to impute.

    Imputing takes a while, and depends on the analysis. So a question is first planned
    on the `draft`, in which the gaps are roughly filled, and whatever is wrong with it
    is refused at once.
    """

    draft: Stack
    impute: Callable[[AnalysisModel | None], Stack] | None = None  # None if it is final
    needs_the_analysis: bool = False  # see `Completed`


def prepare(
    data: object, handling: Handling = Handling(), running: Running = Running()
) -> Stack:
    """Check the data, and make the complete tables for the paper's estimator."""
    source = open_source(data, handling, running)
    return source.draft if source.impute is None else source.impute(None)


def open_source(data: object, handling: Handling, running: Running) -> Source:
    """Check the data, and make all but the slow imputation."""
    given = as_data(data)
    if isinstance(given, Covariance):
        return Source(_from_covariance(given, handling))
    frames = given.frames if isinstance(given, Imputed) else (given,)

    findings = check_replicate_weights(frames[0], handling.design)
    read = read_versions(given, _variable_names(given, handling.design))
    check_times(read.first, handling.survivals)
    chosen = choose_rows(
        read, frames, handling.missing, handling.design, handling.where
    )
    constant = _made_constant(chosen.versions, handling)
    versions = chosen.versions.without(constant)
    if handling.outcome_level is not None:
        outcomes = [name for name in handling.outcomes if name not in handling.times]
        versions = with_outcome_level(versions, outcomes, handling.outcome_level)
    sampling = chosen.sampling
    gaps = count_gaps(versions)
    variables = as_variables(versions.first, handling.survivals)
    splines = handling.splines
    if not isinstance(splines, str):
        splines = [name for name in splines if name not in constant]
    blocks = _choose_checked_blocks(variables, splines)
    findings += (*reading_findings(frames[0]), *chosen.findings)
    answers = tuple(
        column for column in read.first if column.name not in handling.times
    )
    findings += tuple(check_skips(answers, chosen.wanted))
    if handling.missing == "drop":
        findings += check_dropped_times(read.first, handling.survivals)

    def stack_of(completed: Completed) -> Stack:
        derived = derive_outcomes(completed.versions, handling.survivals, sampling)
        return Stack(
            tables=make_tables(derived.versions, blocks, sampling, handling.needed),
            gaps=gaps,
            iterations=completed.iterations,
            follow_ups=derived.follow_ups,
            named_splines=handling.named_splines,
            set_aside=tuple(handling.set_aside),
            findings=(*findings, *derived.findings, *completed.findings),
            made_constant=constant,
            left_out_identifier=None
            if handling.where
            else left_out_of(frames[0])["identifier"],
            flow=chosen.flow,
            variable_labels={**variable_labels(frames[0]), **dict(handling.labels)},
            observed=versions.original or versions.first,
        )

    if not gaps:  # any tables that were imputed elsewhere are then all the same
        return Source(stack_of(Completed(versions=[versions.first])))
    settings = handling.missing
    if versions.imputed_elsewhere or not isinstance(settings, Impute):
        return Source(stack_of(Completed(versions=versions.each)))

    incomplete = Incomplete(
        columns=versions.first,
        blocks={column.name: block for column, block in zip(variables, blocks)},
        sampling=sampling,
        survivals=handling.survivals,
    )
    check_memory(incomplete, sum(dict(gaps).values()), settings.imputations)
    draft = impute(incomplete, None, _DRAFT, running)

    @functools.cache
    def imputed(analysis: AnalysisModel | None) -> Stack:
        return stack_of(impute(incomplete, analysis, settings, running))

    return Source(stack_of(draft), imputed, draft.needs_the_analysis)


def as_data(data: object) -> pd.DataFrame | Imputed | Covariance:
    """Whatever the user brought, as one of the three kinds of data."""
    if isinstance(data, Imputed | Covariance):
        return data
    return unstack(as_frame(data))


def column_names(data: pd.DataFrame | Imputed | Covariance) -> tuple[Name, ...]:
    """The checked names of all the columns."""
    if isinstance(data, Covariance):
        return check_names(data.names)
    if isinstance(data, Imputed):
        return check_names(data.frames[0].columns)
    return check_names(data.columns)


def _variable_names(data: pd.DataFrame | Imputed, design: Design | None) -> list[Name]:
    of_the_design = design_columns(design)
    return [name for name in column_names(data) if name not in of_the_design]


def _made_constant(versions: Versions, handling: Handling) -> tuple[Name, ...]:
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
    columns: Columns, splines: str | Sequence[Name]
) -> tuple[Block, ...]:
    """A block for each column. A table of the wrong size is refused before imputing."""
    check_labels(columns)
    blocks = choose_blocks(columns, splines)
    check_size(len(columns[0].values), total_width(blocks))
    return blocks


def _from_covariance(data: Covariance, handling: Handling) -> Stack:
    refusal = "A covariance matrix has no rows, so it cannot take"
    if handling.splines not in ((), "auto"):
        raise InputError(f"{refusal} splines.")
    if handling.design:
        raise InputError(f"{refusal} a design.")
    if handling.survivals:
        raise InputError(f"{refusal} a Survival outcome.")
    if handling.where:
        raise InputError(f"{refusal} a restriction.")
    table = table_of_covariance(data, check_names(data.names))
    return Stack(tables=(table,), variable_labels=dict(handling.labels))
