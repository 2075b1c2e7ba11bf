"""How a test of i ⟂ j | S is written down: as the row of integers (i, j, |S|, S...).

The variables go by their positions, with i < j and the members of S rising. Whatever
the row holds after the last member means nothing.
"""

from __future__ import annotations

from pcbridge._common.types import Ints
from pcbridge._kernels.compiler import inlined

# The slots of a test.
END_I = 0
END_J = 1
SET_SIZE = 2
MEMBERS = 3  # The member at place k of S is in slot MEMBERS + k.


@inlined
def begin_test(test: Ints, i: int, j: int, size: int) -> None:
    """Write all of a test but the members of S."""
    test[END_I] = i
    test[END_J] = j
    test[SET_SIZE] = size
