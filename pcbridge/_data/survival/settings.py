"""A survival outcome as the user states it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast, get_args

import numpy as np

from pcbridge._common.arguments import check_between, check_choice, without_numpy
from pcbridge._common.choices import Censoring, Measure
from pcbridge._common.types import Name
from pcbridge._errors import InputError

Code = str | float  # a value of the event column


@dataclass(frozen=True)
class Survival:
    """An outcome that is a time to an event, censored for some rows.

    In the knowledge, the outcome goes by the name of its `time` column. All rows must
    be at risk from time 0: delayed entry is not supported.

    Parameters
    ----------
    time
        The column of times to the event or to censoring.
    event
        The column that says which it was: 1 for the event and 0 for censoring, R's 2
        and 1, or True and False. With `cause`, it may have a code for each kind of
        event.
    at
        The time up to which the outcome is measured, in the units of `time`.
    measure
        ``"risk"``: the chance of the event by then. ``"mean-time"``: the mean time
        without the event up to then, known as the restricted mean survival time.
        With `cause`, it is the mean time *lost* to that cause up to then.
    cause
        The code, a number or a label, of the event of interest. Every other event then
        competes with it, and the risk is its cumulative incidence.
    censored
        The code or codes of censoring, unless that is 0 or a word such as "censored".
    censoring
        ``"independent"`` of everything, or ``"modelled"``: it may depend on the
        exposure and on the columns that may come before it, and is weighted for. By
        default the preset decides, and only the robust one models it.

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=3, neighbours=2, seed=1).data
    >>> data = data.assign(days=2 ** data.pop("X3"), died=data.index % 4 > 0)
    >>> outcome = pb.Survival("days", "died", at=1.5)
    >>> pb.estimate_effect(data, "X2", outcome, method=pb.Orders()).variables
    ('X1', 'X2', 'days')
    """

    time: Name
    event: Name
    at: float
    measure: Measure = "risk"
    cause: Code | None = None
    censored: Code | Sequence[Code] = ()
    censoring: Censoring | None = None

    def __post_init__(self) -> None:
        check_between("at", self.at, 0)
        check_choice("measure", self.measure, get_args(Measure))
        if self.censoring is not None:
            check_choice("censoring", self.censoring, get_args(Censoring))
        codes = (
            self.censored
            if isinstance(self.censored, list | tuple)
            else [self.censored]
        )
        object.__setattr__(
            self, "censored", tuple(_plain("censored", c) for c in codes)
        )
        if self.cause is not None:
            object.__setattr__(self, "cause", _plain("cause", self.cause))
        names = (self.time, self.event)
        if not all(isinstance(name, str | int | np.integer) for name in names):
            raise InputError("time and event must be the names of columns of the data.")
        if self.time == self.event:
            raise InputError("The time and the event must be two different columns.")

    @property
    def censored_codes(self) -> tuple[Code, ...]:
        return cast(tuple[Code, ...], self.censored)


def _plain(argument: str, code: object) -> Code:
    plain = without_numpy(code)
    if isinstance(plain, str | int | float):
        return plain
    raise InputError(f"{argument} must be a value of the event column, not {code!r}.")
