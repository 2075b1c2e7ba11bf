"""The method that learns nothing from the data about the graph."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pcbridge._common import limits
from pcbridge._common.description import Description
from pcbridge._errors import InputError, TooLarge
from pcbridge._graphs.dags import descendants
from pcbridge._kernels.bits import unpack
from pcbridge._methods.evidence import Evidence
from pcbridge._methods.interface import AdjustmentSets, Method
from pcbridge._methods.pc.adjustment_sets import earlier_tiers
from pcbridge._question import Question


@dataclass(frozen=True)
class NoDiscovery(Method):
    """The union over every adjustment set that the knowledge allows.

    Each set is all earlier tiers, plus some possible parents in the exposure's own
    tier. It needs no test and no faithfulness. More than 20 columns that may or may
    not be in a set are refused.

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=4, neighbours=2, seed=1).data
    >>> result = pb.estimate_effect(data, "X3", "X4", method=pb.NoDiscovery())
    >>> sorted(result.estimates["adjustment_set"])
    [(), ('X1',), ('X1', 'X2'), ('X2',)]
    """

    def _describe(self) -> tuple[Description, ...]:
        text = "No graph was learned: every set that this order allows was considered."
        return (Description("NoDiscovery", text),)

    def _find_sets(self, question: Question, adjustment: str) -> AdjustmentSets:
        if adjustment == "optimal":
            raise InputError(
                "The optimal set depends on a graph, and NoDiscovery has none. Use "
                "adjustment='parents' or 'parents+earlier'."
            )
        known, x = question.constraints, question.exposure
        precedes, nodes = known.before | known.certain, np.arange(len(known.tiers))
        always = known.certain[:, x] | earlier_tiers(question)
        later = descendants(precedes, nodes == x)
        free = np.flatnonzero(known.allowed[:, x] & ~always & ~later)
        if 2 ** len(free) > limits.ADJUSTMENT_SETS:
            raise TooLarge(
                f"{len(free)} columns may or may not be parents of the exposure, which "
                f"makes more than the limit of {limits.ADJUSTMENT_SETS:,} adjustment "
                "sets. Split the exposure's tier, or use the Orders method."
            )
        sets = np.tile(always, (2 ** len(free), 1))
        if len(free):
            sets[:, free] = unpack(np.arange(len(sets))[:, None], len(free))
        for child in free[known.adjacent[free, x]]:
            # A neighbour that is no parent is a child, and so is no cause of a parent.
            after = descendants(precedes, nodes == child)
            sets = sets[sets[:, child] | ~sets[:, after].any(axis=1)]
        evidence = Evidence("all that the knowledge allows")
        return AdjustmentSets(
            sets, evidence, {}, before=sets, after=np.zeros_like(sets)
        )
