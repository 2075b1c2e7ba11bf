"""A survival outcome as the user states it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import get_args

import numpy as np

from pcbridge._common.arguments import check_between, check_choice
from pcbridge._common.choices import Measure
from pcbridge._common.types import Name
from pcbridge._errors import InputError


@dataclass(frozen=True)
class Survival:
    """An outcome that is a time to an event, censored for some rows.

    Censoring is assumed not to depend on the event time, the exposure or the other
    columns. In the knowledge, the outcome goes by the name of its `time` column.

    Parameters
    ----------
    time
        The column of times to the event or to censoring.
    event
        The column that says which it was: 1 for the event and 0 for censoring, R's 2
        and 1, or True and False.
    at
        The time up to which the outcome is measured, in the units of `time`.
    measure
        ``"risk"``: the chance of the event by then. ``"mean-time"``: the mean time
        without the event up to then, known as the restricted mean survival time.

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

    def __post_init__(self) -> None:
        check_between("at", self.at, 0)
        check_choice("measure", self.measure, get_args(Measure))
        names = (self.time, self.event)
        if not all(isinstance(name, str | int | np.integer) for name in names):
            raise InputError("time and event must be the names of columns of the data.")
        if self.time == self.event:
            raise InputError("The time and the event must be two different columns.")
