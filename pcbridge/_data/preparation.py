"""From the user's data to a checked stack of complete tables."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pcbridge._common.choices import MissingRule
from pcbridge._common.running import Running
from pcbridge._common.types import Name
from pcbridge._data.blocks import Block, check_splines, choose_blocks, total_width
from pcbridge._data.columns import Columns
from pcbridge._data.covariance import Covariance
from pcbridge._data.curves import with_curves
from pcbridge._data.design import Design, Sampling, design_columns
from pcbridge._data.frames import as_frame, check_names, reading_findings
from pcbridge._data.gaps import check_missing, count_gaps
from pcbridge._data.imputation.chained import Completed, impute
from pcbridge._data.imputation.elsewhere import Imputed, unstack
from pcbridge._data.imputation.settings import Impute
from pcbridge._data.labels import check_labels
from pcbridge._data.rows import choose_rows
from pcbridge._data.stack import Stack
from pcbridge._data.survival import Survival
from pcbridge._data.survival.outcome import check_censored_times, derive_outcomes
from pcbridge._data.table import check_size, make_table, table_of_covariance
from pcbridge._data.versions import read_versions
from pcbridge._errors import InputError

_DRAFT = Impute(imputations=2, iterations=1)


@dataclass(frozen=True)
class Handling:
    """How the data are to be treated. The fields are those of `estimate_effect`."""

    missing: MissingRule | Impute = "error"
    splines: str | Sequence[Name] = ()
    design: Design | None = None
    survivals: tuple[Survival, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "missing", check_missing(self.missing))
        object.__setattr__(self, "splines", check_splines(self.splines))
        if not (self.design is None or isinstance(self.design, Design)):
            raise InputError(
                f"design must be like pb.Design(weights='w'), not {self.design!r}."
            )
        if self.design == Design():
            object.__setattr__(self, "design", None)

    @property
    def set_aside(self) -> list[Name]:
        """The columns that will not be variables."""
        events = [outcome.event for outcome in self.survivals]
        return [*design_columns(self.design), *events]

    @property
    def named_splines(self) -> tuple[Name, ...]:
        """The columns that were named for a spline; none under "all" or "auto"."""
        return () if isinstance(self.splines, str) else tuple(self.splines)


@dataclass(frozen=True, eq=False)
class Source:
    """Checked data, whose gaps may be still to impute.

    Imputing takes a while. So a question is first planned on the `draft`, in which the
    gaps are roughly filled, and whatever is wrong with it is refused at once.
    """

    draft: Stack
    impute: Callable[[], Stack] | None = None  # None if the draft is final

    def stack(self) -> Stack:
        """The complete tables that every later stage trusts."""
        return self.draft if self.impute is None else self.impute()


def prepare(
    data: object, handling: Handling = Handling(), running: Running = Running()
) -> Stack:
    """Check the data, and make the complete tables."""
    return open_source(data, handling, running).stack()


def open_source(data: object, handling: Handling, running: Running) -> Source:
    """Check the data, and make all but the slow imputation."""
    given = as_data(data)
    if isinstance(given, Covariance):
        return Source(_from_covariance(given, handling))
    frames = given.frames if isinstance(given, Imputed) else (given,)

    read = read_versions(given, _variable_names(given, handling.design))
    check_censored_times(read.first, handling.survivals)
    chosen = choose_rows(read, frames, handling.missing, handling.design)
    sampling = chosen.sampling
    gaps = count_gaps(chosen.versions)
    derived = derive_outcomes(chosen.versions, handling.survivals, sampling)
    blocks = _choose_checked_blocks(derived.versions[0], handling.splines)

    def stack_of(completed: Completed) -> Stack:
        tables = [make_table(one, blocks, sampling) for one in completed.versions]
        return Stack(
            # Tables that were imputed elsewhere, but had no gaps, are all the same.
            tables=tuple(tables if gaps else tables[:1]),
            gaps=gaps,
            iterations=completed.iterations,
            follow_ups=derived.follow_ups,
            named_splines=handling.named_splines,
            set_aside=tuple(handling.set_aside),
            findings=(
                *reading_findings(frames[0]),
                *chosen.findings,
                *derived.findings,
                *completed.findings,
            ),
            observed=chosen.versions.first,
        )

    settings = handling.missing
    if not (gaps and len(derived.versions) == 1 and isinstance(settings, Impute)):
        return Source(stack_of(Completed(versions=derived.versions)))
    (columns,) = derived.versions
    curved = _blocks_for_imputing(columns, blocks, sampling, handling)

    def imputed(settings: Impute) -> Stack:
        return stack_of(impute(columns, curved, sampling, settings, running))

    return Source(imputed(_DRAFT), functools.cache(lambda: imputed(settings)))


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


def _choose_checked_blocks(
    columns: Columns, splines: str | Sequence[Name]
) -> tuple[Block, ...]:
    """A block for each column. A table of the wrong size is refused before imputing."""
    check_labels(columns)
    blocks = choose_blocks(columns, splines)
    check_size(len(columns[0].values), total_width(blocks))
    return blocks


def _blocks_for_imputing(
    columns: Columns,
    blocks: Sequence[Block],
    sampling: Sampling | None,
    handling: Handling,
) -> Sequence[Block]:
    """The imputation needs the curves of any question."""
    if handling.splines != "auto":
        return blocks
    every_column = np.ones(len(columns), bool)
    return with_curves(columns, blocks, every_column, len(columns[0].values), sampling)


def _from_covariance(data: Covariance, handling: Handling) -> Stack:
    refusal = "A covariance matrix has no rows, so it cannot take"
    if handling.splines not in ((), "auto"):
        raise InputError(f"{refusal} splines.")
    if handling.design:
        raise InputError(f"{refusal} a design.")
    if handling.survivals:
        raise InputError(f"{refusal} a Survival outcome.")
    return Stack(tables=(table_of_covariance(data, check_names(data.names)),))
