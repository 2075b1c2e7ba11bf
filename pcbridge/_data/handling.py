"""How the data are to be treated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from pcbridge._common.choices import MissingRule
from pcbridge._common.types import Name
from pcbridge._data.blocks import check_splines
from pcbridge._data.design import Design, design_columns
from pcbridge._data.gaps import check_missing
from pcbridge._data.imputation.settings import Impute
from pcbridge._data.restriction import Condition, Value
from pcbridge._data.survival import Survival
from pcbridge._errors import InputError


@dataclass(frozen=True)
class Handling:
    """The fields are those of `estimate_effect`."""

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
