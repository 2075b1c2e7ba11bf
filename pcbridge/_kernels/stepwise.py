"""One variable's parents among its predecessors, chosen stepwise by BIC.

Forward selection adds the best candidate until none helps. Backward elimination then
drops the weakest until each is worth its cost. ``scorer.py`` has the notation.

A search of orders asks about the same variable again and again, with predecessors that
differ little. So each choice is remembered with its *decisive* variables: those that
entered, and the absent ones that would have. Any other change of predecessors leaves
the choice as it is. A remembered choice therefore holds whenever

    predecessors ∩ decisive = entered.
"""

from __future__ import annotations

from pcbridge._kernels.backward_elimination import eliminate_backward
from pcbridge._kernels.bits import copy_members
from pcbridge._kernels.compiler import inlined
from pcbridge._kernels.forward_selection import select_forward
from pcbridge._kernels.scorer import DECISIVE, ENTERED, PARENTS, REMEMBERED, Scorer

_NOT_REMEMBERED = -1


@inlined
def choose_parents(scorer: Scorer, v: int) -> int:
    """The slot that holds the parents and the term of v, given its predecessors."""
    age = _find_choice(scorer, v)
    if age == _NOT_REMEMBERED:
        age = REMEMBERED - 1  # the choice that is longest unused is forgotten
        _choose_afresh(scorer, v, scorer.recent[v, age])
    slot = scorer.recent[v, age]
    for older in range(age, 0, -1):
        scorer.recent[v, older] = scorer.recent[v, older - 1]
    scorer.recent[v, 0] = slot
    return slot


@inlined
def _find_choice(scorer: Scorer, v: int) -> int:
    """The age of the most recently used choice that holds for these predecessors."""
    for age in range(REMEMBERED):
        slot = scorer.recent[v, age]
        differences = 0
        for word in range(len(scorer.predecessors)):
            decisive = scorer.choices[v, slot, DECISIVE, word]
            entered = scorer.choices[v, slot, ENTERED, word]
            differences |= (scorer.predecessors[word] & decisive) ^ entered
        if differences == 0:
            return age
    return _NOT_REMEMBERED


@inlined
def _choose_afresh(scorer: Scorer, v: int, slot: int) -> None:
    scorer.choices[v, slot] = 0
    choice = scorer.choices[v, slot]
    count = select_forward(scorer, v, choice[ENTERED], choice[DECISIVE])
    copy_members(choice[ENTERED], choice[PARENTS])
    scorer.terms[v, slot] = eliminate_backward(scorer, v, count, choice[PARENTS])
