"""What the steps of tiered PC-stable are given: a shared plan, and room to work in.

There are d variables, and every matrix is d × d unless its comment says otherwise.
"""

from __future__ import annotations

from typing import NamedTuple

from pcbridge._common.types import BitSets, Flags, Floats, Ints, Marks

# The rules for judging colliders, which ``colliders.py`` states.
MAJORITY = 0
CONSERVATIVE = 1
SEPSET = 2

# The entries of `SearchPlan.start`.
NO_EDGE = 0
EDGE_TO_TEST = 1
FIXED_EDGE = 2

# No run within the limit on tests takes all the subsets of more neighbours than this.
MOST_NEIGHBOURS = 31


class SearchPlan(NamedTuple):
    """The knowledge and the settings that all runs share."""

    tiers: Ints  # [v] is the tier of v, and a later tier has a larger number.
    start: Marks  # the symmetric graph that each run starts from
    no_head: Flags  # [a, b]: the edge a - b cannot be part of a collider at b.
    no_mark: Flags  # [a, b]: the knowledge takes away the mark from a to b.
    rule: int
    max_conditioning: int  # the size of the largest S in the search for the skeleton
    max_calls: int  # the limit on the tests of one run


class Scratch(NamedTuple):
    """One thread's working space for a run."""

    # [x, :degrees[x]] are the neighbours that a test at x may condition on, rising.
    neighbours: Ints
    degrees: Ints
    # [v] is what v adds to a test's key as a member of S.
    codes: Ints

    # For going through subsets of neighbours.
    members: Ints  # the variables of S, or those from which S is taken
    chosen: Ints  # [k] is the position of member k of S among those on offer.
    keys: Ints  # [k] is the key of the test given only the first k members of S.
    key_steps: Ints  # [k] is the change in the key when a subset's number gains bit k.
    columns: Ints  # the design columns of the matrices in `stack`
    offsets: Ints  # members[k] has the `columns` from offsets[k] up to offsets[k + 1].
    stack: Floats  # [k] is the covariance matrix of `columns` given k members of S.

    # For judging the triples a - b - c, with a < c.
    ends: Ints  # all the neighbours of b, of whatever tier
    votes: Ints  # [v] is how many of the sets that separate a and c hold v.
    judged: Flags  # [a, c]: all the triples with these ends have been judged.
    separators: BitSets  # [a, c] is the set that removed a - c, for the sepset rule.
    ambiguous: BitSets  # [b, a] is the set of c for which a - b - c is ambiguous.
    colliders: Flags  # [a, b]: some collider puts an arrowhead at b.
