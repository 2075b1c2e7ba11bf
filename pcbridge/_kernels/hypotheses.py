"""How a test of i ⟂ j | S is written down, and what it leaves behind for the next.

A test is the row of integers (i, j, |S|, S...). The variables go by their positions,
with i < j and the members of S rising. Whatever the row holds after the last member
means nothing.

Successive tests mostly have the same two variables, and the same first members of S.
The members are conditioned on one at a time, so the work on those first members is
kept. The arithmetic is the same as from a fresh start, and so is the result.
"""

from __future__ import annotations

from typing import NamedTuple

from pcbridge._common.types import Floats, Ints
from pcbridge._kernels.compiler import inlined

# The slots of a test.
END_I = 0
END_J = 1
SET_SIZE = 2
MEMBERS = 3  # The member at place k of S is in slot MEMBERS + k.

NO_TEST = -1  # It fills `Workspace.held` when there is nothing to build on.


class Workspace(NamedTuple):
    """One thread's room for computing statistics. ``fisher.py`` makes it."""

    # The test that the other arrays were last filled for.
    held: Ints
    # The factorised correlation matrix of S. Its layout is that of ``fisher.py`` or,
    # in a table with blocks, that of ``wilks.py``.
    factor: Floats
    # Blocks only. The design columns of the two tested variables, then those of S.
    columns: Ints
    # Blocks only. [k] is the tested columns' covariance matrix given k members of S.
    residuals: Floats


@inlined
def begin_test(test: Ints, i: int, j: int, size: int) -> None:
    """Write all of a test but the members of S."""
    test[END_I] = i
    test[END_J] = j
    test[SET_SIZE] = size


@inlined
def hold(test: Ints, held: Ints) -> int:
    """Copy `test` over `held`, and return how many first members they had in common."""
    size = test[SET_SIZE]
    shared = 0
    if held[END_I] == test[END_I] and held[END_J] == test[END_J]:
        most = min(size, held[SET_SIZE])
        while shared < most and held[MEMBERS + shared] == test[MEMBERS + shared]:
            shared += 1
    begin_test(held, test[END_I], test[END_J], size)
    for place in range(shared, size):
        held[MEMBERS + place] = test[MEMBERS + place]
    return shared
