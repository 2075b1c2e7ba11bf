"""What the imputation must know of the analysis, so that its own model can hold it."""

from __future__ import annotations

from dataclasses import dataclass

from pcbridge._common.choices import Interactions
from pcbridge._common.types import Name
from pcbridge._data.blocks import Block


@dataclass(frozen=True, kw_only=True)
class AnalysisModel:
    """The largest outcome model that any adjustment set could have."""

    exposure: Name
    outcome: Name  # of a survival outcome, its time
    covariates: tuple[Name, ...]  # all that may come before the exposure
    interactions: Interactions  # of the exposure with those
    blocks: tuple[Block, ...]  # of every variable
