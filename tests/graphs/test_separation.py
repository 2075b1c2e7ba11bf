import itertools

import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pcbridge._graphs.separation import Separators

from support import random_dag

separated = getattr(nx, "is_d_separator", None) or nx.d_separated


@given(st.integers(0, 10**6), st.integers(0, 2))
def test_the_minimal_separators_are_those_of_brute_force(seed, latent):
    dag = random_dag(np.random.default_rng(seed), 7, 0.4)
    graph = nx.from_numpy_array(dag * 1, create_using=nx.DiGraph)
    observed = range(latent, 7)
    separators = Separators(dag, np.arange(7) >= latent)
    for a, b in itertools.combinations(observed, 2):
        others = [v for v in observed if v not in (a, b)]
        every = [
            set(some)
            for size in range(len(others) + 1)
            for some in itertools.combinations(others, size)
            if separated(graph, {a}, {b}, set(some))
        ]
        minimal = [tuple(sorted(s)) for s in every if not any(t < s for t in every)]
        assert sorted(separators.minimal(a, b)) == sorted(minimal)
