"""Algorithm 1 of the paper: runs of tiered PC-stable, each with its own noise.

A run has four steps.

1. Remove the edges between variables that some set separates (``skeleton.py``).
2. Judge which unshielded triples are colliders (``colliders.py``).
3. Orient those colliders, and the edges that the knowledge orients (here).
4. Orient the edges that follow from those (``meek.py``).

The first two ask for tests of independence. ``decisions.py`` answers them, from the
statistics of ``fisher.py`` and the noise of ``draws.py``.
"""

from __future__ import annotations

from pcbridge._common.types import Flags, Ints, Marks
from pcbridge._kernels.colliders import judge_triples
from pcbridge._kernels.compiler import helper, kernel
from pcbridge._kernels.decisions import CALLS, RUN_CODE, RUNS_DONE, Tester
from pcbridge._kernels.draws import code_of_run
from pcbridge._kernels.meek import CLASH_MARK, NO_MARK, Edges, close
from pcbridge._kernels.plan import Scratch, SearchPlan
from pcbridge._kernels.skeleton import find_skeleton


@kernel
def search_runs(
    tester: Tester,
    plan: SearchPlan,
    scratch: Scratch,
    edges: Edges,
    everything: Flags,
    seed: int,
    first_run: int,
    graphs: Marks,
    calls: Ints,
) -> bool:
    """Make the runs from `first_run` on, one for each matrix in `graphs`.

    `graphs` has the shape (runs, d, d), with the marks that ``meek.py`` describes.
    `calls` gets the number of tests that tpc makes in each run. `edges` and
    `everything` are for `close`. It returns False if the search was stopped, or a run
    is past the limit on tests.
    """
    for offset in range(len(graphs)):
        graph = graphs[offset]
        tester.state[RUN_CODE] = code_of_run(seed, first_run + offset)
        tester.state[CALLS] = 0
        if not find_skeleton(tester, plan, scratch, graph):
            return False
        if not judge_triples(tester, plan, scratch, graph):
            return False
        _orient(graph, scratch.colliders, plan.no_mark)
        close(graph, everything, edges, scratch.ambiguous)
        calls[offset] = tester.state[CALLS]
        tester.state[RUNS_DONE] += 1
    return True


@helper
def _orient(graph: Marks, colliders: Flags, no_mark: Flags) -> None:
    """Orient the colliders, and impose the knowledge.

    An edge at both of whose ends a collider puts an arrowhead is a clash.
    """
    for a in range(len(graph)):
        for b in range(len(graph)):
            head_at_a = colliders[b, a]
            if head_at_a & colliders[a, b]:
                graph[a, b] = CLASH_MARK
            elif head_at_a | no_mark[a, b]:
                graph[a, b] = NO_MARK
