"""One way to analyse a simulated data set."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pcbridge._common.arguments import check_choice
from pcbridge._common.choices import Adjustment, MissingRule
from pcbridge._common.types import Name
from pcbridge._data.design import Design
from pcbridge._data.imputation.settings import Impute
from pcbridge._estimators.interface import Estimator
from pcbridge._estimators.linear import Linear
from pcbridge._methods.interface import Method
from pcbridge._methods.pc.method import PCMethod
from pcbridge._registry import ORACLES


@dataclass(frozen=True)
class Arm:
    """A method, with the other choices of an analysis.

    Parameters
    ----------
    method
        A method; or ``"oracle"`` for each data set's true DAG; or ``"true-class"``
        for its equivalence class. ``engine="auto"`` means the native engine here.
    adjustment, estimator, missing, splines, design
        As in `estimate_effect`.

    Examples
    --------
    >>> import pcbridge as pb
    >>> pb.study.Arm("oracle", adjustment="optimal").adjustment
    'optimal'
    """

    method: Method | str
    adjustment: Adjustment = "parents"
    estimator: Estimator = Linear()
    missing: MissingRule | Impute = "error"
    splines: str | Sequence[Name] = ()
    design: Design | None = None

    def __post_init__(self) -> None:
        if isinstance(self.method, str):
            check_choice("A method given by name", self.method, ORACLES)
        if isinstance(self.method, PCMethod) and self.method.engine == "auto":
            object.__setattr__(self, "method", replace(self.method, engine="native"))
