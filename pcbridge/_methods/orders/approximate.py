"""A seeded search of the orders, for tiers too large for the exact one.

It is an iterated local search. From several random orders it *descends*: it moves one
variable at a time to its best place, until that gains nothing. Then, again and again,
it *kicks*: it takes one of the good orders seen, moves a few variables at random, and
descends from there. ``walk.py`` has these moves, and ``good_orders.py`` keeps what they
come across.

As in the exact search, a first pass with BIC's penalty counts the edges, and the second
has a penalty that suits that count.
"""

from __future__ import annotations

import numpy as np

from pcbridge._common.progress import Progress
from pcbridge._common.running import Running
from pcbridge._methods.orders.good_orders import TIE
from pcbridge._methods.orders.problem import NearBest, Problem
from pcbridge._methods.orders.walk import Walk

_KICKS = 300

# A tier of more columns than this is wide. Its descents are slow, so it gets fewer
# random starts, and most of its kicks stay near the exposure.
_WIDE = 30
_STARTS = 8
_STARTS_IF_WIDE = 4
_KICKS_PER_FULL_KICK_IF_WIDE = 30

# Parents whose effects nearly cancel look weak one by one, so they enter at this share
# of their cost. Among many candidates, too many would then enter by chance.
_LENIENCE = 0.25
_LENIENCE_IF_WIDE = 0.5


def search_approximately(problem: Problem, margin: float, running: Running) -> NearBest:
    """The sets of the exposure's predecessors found with a deficit below `margin`."""
    rng = np.random.default_rng(running.seed)
    wide = problem.starts[problem.size] > _WIDE
    starts = _STARTS_IF_WIDE if wide else _STARTS
    lenience = _LENIENCE_IF_WIDE if wide else _LENIENCE
    steps = 2 * starts + _KICKS
    with Progress(
        "Searching orders", steps, shown=running.progress, forecasts=False
    ) as bar:
        # The first pass wants only the best order, so it has next to no margin.
        first = Walk(problem, problem.costs(), margin=TIE, lenience=lenience, rng=rng)
        for done in range(1 if wide else starts):
            first.descend(first.random_order())
            bar.show(done)
        best_order = first.found.best_order()
        costs = problem.costs(edges=int(first.dag(best_order).sum()))

        second = Walk(problem, costs, margin=margin, lenience=lenience, rng=rng)
        second.descend(best_order)
        for done in range(starts + _KICKS):
            if done < starts:
                second.descend(second.random_order())
            else:
                second.kick(nearby=wide and done % _KICKS_PER_FULL_KICK_IF_WIDE != 0)
            bar.show(starts + done)
    return second.found.near_best(second.dag)
