"""The checked data: one complete table, or several that differ in imputed cells."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pcbridge._common.types import Floats, Name
from pcbridge._data.moments import pool_moments
from pcbridge._data.survival import FollowUp
from pcbridge._data.table import Table
from pcbridge._errors import InputError
from pcbridge._findings.finding import Findings, Remedy
from pcbridge._kernels.fisher import Moments


@dataclass(frozen=True, eq=False)
class Stack:
    """The tables have the same variables, levels, knots and design."""

    tables: tuple[Table, ...]
    gaps: tuple[tuple[Name, int], ...] = ()  # the imputed cells of each column
    iterations: int | None = None  # of the imputation, if it was done here
    follow_ups: tuple[FollowUp, ...] = ()  # of the survival outcomes
    named_splines: tuple[Name, ...] = ()  # none if all were asked for
    set_aside: tuple[Name, ...] = ()  # columns of the data that are not variables
    findings: Findings = ()  # what was decided or done while they were made

    @cached_property
    def moments(self) -> Moments:
        return pool_moments(self.tables)

    @cached_property
    def mean_correlation(self) -> Floats:
        """Of the design columns, over the tables."""
        return np.mean([table.correlation for table in self.tables], axis=0)

    @property
    def is_imputed(self) -> bool:
        return len(self.tables) > 1

    @property
    def effective_n(self) -> float:
        return self.moments.rows * self.moments.efficiency

    def follow_up(self, variable: int) -> FollowUp | None:
        name = self.tables[0].names[variable]
        return next((f for f in self.follow_ups if f.outcome.time == name), None)

    def refuse_design(self, user: str, instead: Remedy) -> None:
        if self.tables[0].sampling is not None:
            raise InputError(
                f"{user} cannot take a design (weights, clusters or strata).", instead
            )

    def refuse_imputations(self, user: str, instead: Remedy) -> None:
        if len(self.tables) > 1:
            raise InputError(f"{user} cannot take imputed tables.", instead)
