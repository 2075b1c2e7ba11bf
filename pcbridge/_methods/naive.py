"""The paper's comparison method that runs PC once."""

from __future__ import annotations

from dataclasses import dataclass, field

from pcbridge._common.arguments import check_between
from pcbridge._common.description import Description
from pcbridge._methods.interface import AdjustmentSets
from pcbridge._methods.pc.method import Searching, critical
from pcbridge._methods.pc.search import Search
from pcbridge._question import Question


@dataclass(frozen=True)
class Naive(Searching):
    """Run PC once and treat its graph as known. This under-covers: compare with it.

    Parameters
    ----------
    alpha
        The level of the independence tests.
    rule, max_conditioning, test, engine, screen
        As in `Resample`, but `screen` is ``"graph"`` by default.

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=4, neighbours=2, seed=1).data
    >>> method = pb.Naive(engine="native")
    >>> len(pb.estimate_effect(data, "X2", "X4", method=method).graphs)
    1
    """

    alpha: float = 0.01
    screen: str = field(default="graph", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_between("alpha", self.alpha, 0, 1)

    def _describe(self) -> tuple[Description, ...]:
        return self._described(
            "The graph was learned by one run of the tiered PC algorithm (Andrews et "
            f"al. 2021) at level {self.alpha:g}, and was then treated as known."
        )

    def _search_of(self, question: Question, c_star: float | None = None) -> Search:
        return self._job(question, critical(self.alpha))

    def _find_sets(self, question: Question, adjustment: str) -> AdjustmentSets:
        question.note(
            "Naive treats one learned graph as known, so its interval misses the "
            "effect far more often than its level says."
        )
        return self._sets(question, adjustment)
