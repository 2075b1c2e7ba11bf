"""Whether a column comes before the exposure, so that choosing rows by it is safe."""

from __future__ import annotations

import itertools

import numpy as np

from pcbridge._common.names import listed
from pcbridge._common.types import Name
from pcbridge._data.design import design_columns
from pcbridge._findings.finding import Findings, Remedy, warning
from pcbridge._graphs.dags import descendants
from pcbridge._knowledge.constraints import resolve
from pcbridge._knowledge.knowledge import without
from pcbridge._pipeline.settings import Settings
from pcbridge._question import Question


def known_to_be_earlier(question: Question, settings: Settings) -> list[Name]:
    """Than the exposure. Columns that a restriction made constant count too."""
    stack = question.stack
    names = (*question.table.names, *stack.made_constant)
    knowledge = settings.method.complete_knowledge(
        settings.knowledge, names[question.exposure], names[question.outcome]
    )
    known, _ = resolve(
        without(knowledge, stack.set_aside), names, question.exposure, question.outcome
    )
    is_exposure = np.arange(len(names)) == question.exposure
    ancestors = descendants((known.before | known.certain).T, is_exposure)
    is_earlier = known.tiers < known.tiers[question.exposure]
    return list(itertools.compress(names, (is_earlier | ancestors) & ~is_exposure))


def check_restriction(question: Question, settings: Settings) -> Findings:
    """Choosing rows by the exposure itself, or by the design, is no fault."""
    handling = settings.handling
    if not handling.where:
        return ()
    safe = [
        question.exposure_column.name,
        *design_columns(handling.design),
        *known_to_be_earlier(question, settings),
    ]
    doubtful = dict.fromkeys(c.column for c in handling.where if c.column not in safe)
    if not doubtful:
        return ()
    seen = (
        f"The rows were restricted on {listed(doubtful)}, which may follow the "
        "exposure. That can bias the estimate, however well it is adjusted."
    )
    return (
        warning(seen, Remedy("If it came first, put it in an earlier tier", tiers=...)),
    )
