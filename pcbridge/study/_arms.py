"""One way to analyse a simulated data set."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pcbridge._common.arguments import check_choice
from pcbridge._common.choices import Adjustment, MissingRule, Preset
from pcbridge._common.types import Name
from pcbridge._data.design import Design
from pcbridge._data.imputation.settings import Impute
from pcbridge._estimators.interface import Estimator
from pcbridge._methods.interface import Method
from pcbridge._methods.pc.method import PCMethod
from pcbridge._pipeline.presets import NOT_GIVEN, defaults_of
from pcbridge._registry import ORACLES


@dataclass(frozen=True)
class Arm:
    """A method, with the other choices of an analysis.

    Parameters
    ----------
    method
        A method; or ``"oracle"`` for each data set's true DAG; or ``"true-class"``
        for its equivalence class. ``engine="auto"`` means the native engine here.
    adjustment, estimator, missing, splines, design, preset
        As in `estimate_effect`. What is not given is the preset's choice.

    Examples
    --------
    >>> import pcbridge as pb
    >>> pb.study.Arm("oracle", adjustment="optimal").adjustment
    'optimal'
    """

    method: Method | str = NOT_GIVEN.method
    adjustment: Adjustment = NOT_GIVEN.adjustment
    estimator: Estimator = NOT_GIVEN.estimator
    missing: MissingRule | Impute = "error"
    splines: str | Sequence[Name] = NOT_GIVEN.splines
    design: Design | None = None
    preset: Preset = "paper"

    def __post_init__(self) -> None:
        """The preset's choices are filled in now, as a copy would count as given."""
        defaults = defaults_of(self.preset)
        for name, default in vars(NOT_GIVEN).items():
            if getattr(self, name) is default:
                object.__setattr__(self, name, getattr(defaults, name))
        if isinstance(self.method, str):
            check_choice("A method given by name", self.method, ORACLES)
        if isinstance(self.method, PCMethod) and self.method.engine == "auto":
            object.__setattr__(self, "method", replace(self.method, engine="native"))
