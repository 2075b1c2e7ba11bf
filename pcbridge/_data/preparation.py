"""From the user's data to a checked stack of complete tables."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from pcbridge._common.running import Running
from pcbridge._common.types import Name
from pcbridge._data.design import Design, design_columns
from pcbridge._data.frames import (
    Covariance,
    as_frame,
    check_names,
)
from pcbridge._data.imputation.chained import (
    Imputations,
    Impute,
    TableWithGaps,
    check_memory,
    impute,
)
from pcbridge._data.imputation.elsewhere import Imputed, unstack
from pcbridge._data.imputation.problem import AnalysisModel
from pcbridge._data.observed import Handling, Observed, observe
from pcbridge._data.stack import Stack, make_tables
from pcbridge._data.survival.pseudo import derive_outcomes
from pcbridge._data.table import table_of_covariance
from pcbridge._errors import InputError

_ROUGHLY = Impute(imputations=2, iterations=1)


@dataclass(frozen=True, eq=False)
class Draft:
    """Checked data, whose gaps may be still to impute.

    Imputing takes a while, and depends on the analysis. So a question is first planned
    on a `stack` in which the gaps are roughly filled, and whatever is wrong with it
    is refused at once.
    """

    stack: Stack
    impute: Callable[[AnalysisModel | None], Stack] | None = None  # None if it is final
    needs_the_analysis: bool = False  # see `Imputations`


def prepare(
    data: object, handling: Handling = Handling(), running: Running = Running()
) -> Stack:
    """Check the data, and make the complete tables for the paper's estimator."""
    draft = make_draft(data, handling, running)
    return draft.stack if draft.impute is None else draft.impute(None)


def make_draft(data: object, handling: Handling, running: Running) -> Draft:
    """Check the data, and make all but the slow imputation."""
    given = as_data(data)
    if isinstance(given, Covariance):
        return Draft(_from_covariance(given, handling))
    observed = observe(given, _variable_names(given, handling.design), handling)
    versions = observed.versions
    if not observed.gaps:
        # Any tables that were imputed elsewhere are then all the same.
        return Draft(_stack(observed, Imputations([versions.first]), handling))
    settings = handling.missing
    if versions.imputed_elsewhere or not isinstance(settings, Impute):
        return Draft(_stack(observed, Imputations(versions.each), handling))

    incomplete = TableWithGaps(
        columns=versions.first,
        blocks=observed.blocks,
        sampling=observed.sampling,
        survivals=handling.survivals,
    )
    check_memory(incomplete, sum(dict(observed.gaps).values()), settings.imputations)
    rough = impute(incomplete, None, _ROUGHLY, running)

    @functools.cache
    def imputed(analysis: AnalysisModel | None) -> Stack:
        return _stack(
            observed, impute(incomplete, analysis, settings, running), handling
        )

    return Draft(
        stack=_stack(observed, rough, handling),
        impute=imputed,
        needs_the_analysis=rough.needs_the_analysis,
    )


def _stack(observed: Observed, completed: Imputations, handling: Handling) -> Stack:
    """Derive any survival outcomes, and check each table."""
    derived = derive_outcomes(completed.versions, handling.survivals, observed.sampling)
    blocks = list(observed.blocks.values())
    return Stack(
        tables=make_tables(
            derived.versions, blocks, observed.sampling, handling.needed
        ),
        gaps=observed.gaps,
        iterations=completed.iterations,
        follow_ups=derived.follow_ups,
        named_splines=handling.named_splines,
        set_aside=tuple(handling.set_aside),
        made_constant=observed.made_constant,
        left_out_identifier=observed.left_out_identifier,
        flow=observed.flow,
        variable_labels=observed.variable_labels,
        findings=(*observed.findings, *derived.findings, *completed.findings),
        observed=observed.versions.original or observed.versions.first,
    )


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
