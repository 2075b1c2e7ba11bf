"""Sets that a search did not choose, and which show whether searching was wise."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from pcbridge._common.types import Flags
from pcbridge._discovery.interface import AdjustmentSets
from pcbridge._discovery.no_discovery import settled_set
from pcbridge._question import Question

Sets = TypeVar("Sets")


@dataclass(frozen=True, eq=False, kw_only=True)
class Alternatives(Generic[Sets]):
    """Each field holds adjustment sets, or their estimates. It may hold none."""

    settled: Sets  # the only set that the knowledge allows
    with_earlier: Sets  # the best-supported set, with all the earlier tiers
    runners_up: Sets  # those that the method left out on slight evidence


def alternative_sets(question: Question, found: AdjustmentSets) -> Alternatives[Flags]:
    no_sets = np.empty((0, question.size), bool)
    if not found.evidence.is_learned:
        return Alternatives(settled=no_sets, with_earlier=no_sets, runners_up=no_sets)
    settled = settled_set(question)
    best = found.sets[np.argmax(found.support)]
    lacks_earlier = (question.earlier_tiers & ~best).any()
    with_earlier = best | question.earlier_tiers
    return Alternatives(
        settled=no_sets if settled is None else settled[None],
        with_earlier=with_earlier[None] if lacks_earlier else no_sets,
        runners_up=no_sets if found.runners_up is None else found.runners_up,
    )
