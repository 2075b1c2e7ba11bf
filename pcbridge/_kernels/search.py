"""Algorithm 1 of the paper, for a range of runs."""

from __future__ import annotations

from pcbridge._common.types import Array
from pcbridge._kernels.colliders import judge_triples
from pcbridge._kernels.compiler import helper, kernel
from pcbridge._kernels.decisions import CALLS, DONE, RUN, Tester
from pcbridge._kernels.draws import run_code
from pcbridge._kernels.meek import Edges, close
from pcbridge._kernels.skeleton import Plan, Scratch, find_skeleton


@helper
def orient(graph: Array, colliders: Array, no_mark: Array) -> None:
    """Orient the colliders, mark their clashes, and impose the knowledge."""
    for a in range(len(graph)):
        for b in range(len(graph)):
            back = colliders[b, a]
            kept = graph[a, b] * (not (no_mark[a, b] | back))
            graph[a, b] = kept + 2 * (colliders[a, b] & back)


@kernel
def search_runs(
    tester: Tester,
    plan: Plan,
    scratch: Scratch,
    edges: Edges,
    everything: Array,
    seed: int,
    first_run: int,
    graphs: Array,
    calls: Array,
) -> bool:
    """Fill `graphs`, and `calls` with the tests that tpc makes for each.

    False if the search was stopped, or a run is past the limit on tests.
    """
    for offset in range(len(graphs)):
        graph = graphs[offset]
        tester.state[RUN] = run_code(seed, first_run + offset)
        tester.state[CALLS] = 0
        if not find_skeleton(tester, plan, scratch, graph):
            return False
        if not judge_triples(tester, plan, scratch, graph):
            return False
        orient(graph, scratch.colliders, plan.no_mark)
        close(graph, everything, edges, scratch.ambiguous)
        calls[offset] = tester.state[CALLS]
        tester.state[DONE] += 1
    return True
