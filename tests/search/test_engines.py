"""PCBRIDGE_AGREEMENT_CASES=520 makes the comparison 2,080 runs."""

import math
import os

import numpy as np
import pytest
from support import quick, small

import pcbridge as pb
from pcbridge._data.question import pose
from pcbridge._data.table import make_table
from pcbridge._search.draws import Draws
from pcbridge._search.engines import run_search
from pcbridge._search.job import Search
from pcbridge._statistics.protocol import bind

CASES = int(os.environ.get("PCBRIDGE_AGREEMENT_CASES", 52))


def random_knowledge(rng, size):
    """Column 0 is the exposure and the last the outcome, which is in the last tier."""
    tiers = rng.integers(rng.integers(1, 5), size=size)
    tiers[-1] = tiers.max()
    context = rng.permutation(size - 1)[: rng.integers(3) * (rng.random() < 0.5)]
    everywhere = [v for v in context if tiers[v] == tiers.min() and rng.random() < 0.6]
    forbidden = (rng.random((size, size)) < rng.choice([0, 0.05, 0.25])) > np.eye(size)
    return pb.Knowledge(
        [np.flatnonzero(tiers == tier).tolist() for tier in np.unique(tiers)],
        np.argwhere(forbidden).tolist(),
        context_all=everywhere,
        context_tier=[v for v in context if v not in everywhere],
    )


@pytest.mark.parametrize("case", range(CASES))
def test_the_engines_give_the_same_graphs(r, case):
    rng, size = np.random.default_rng(case), 2 + case % 13
    neighbours = min(size - 1, rng.choice([2, 4, 7]))
    data = pb.simulate.draw(variables=size, neighbours=neighbours, seed=case).data
    table = make_table(data.to_numpy()[:, rng.permutation(size)])
    question = pose(table, 0, size - 1, random_knowledge(rng, size))
    search = Search(
        bind(pb.FisherZ(), question),
        question.constraints,
        rng.choice([0.03, 0.1, 0.5, 2.0]),
        Draws(case, case // 13 % 2 == 1, rng.choice([math.inf, math.inf, 1.5])),
        runs=4,
        rule=["majority", "conservative"][case // 26 % 2],
        max_conditioning=[None, None, 0, 1, 3][rng.integers(5)],
    )
    tpc, native = (run_search(search, name, question) for name in ("tpc", "native"))
    assert (tpc[1], native[1]) == ("tpc", "native")
    np.testing.assert_array_equal(tpc[0], native[0])


@pytest.mark.parametrize("draws", ["per-test", "per-call"])
def test_they_agree_when_r_asks_for_each_statistic(r, draws):
    data = pb.simulate.draw(variables=17, neighbours=2, seed=0).data
    results = [
        quick(data, method=pb.Resample(2, 0.2, draws=draws, engine=e, screen="local"))
        for e in ("tpc", "native")
    ]
    assert results[0].graphs == results[1].graphs


def test_they_agree_with_gcm(r):
    results = [
        quick(small(), method=pb.Resample(10, test=pb.GCM(), engine=name))
        for name in ("tpc", "native")
    ]
    assert results[0].graphs == results[1].graphs
    assert len(set(results[0].graphs)) > 1


@pytest.mark.parametrize("draws", ["per-test", "per-call"])
def test_one_seed_gives_one_result_for_any_number_of_workers(engine, draws):
    runs = 12 if engine == "tpc" else 5000
    method = pb.Resample(runs, draws=draws, engine=engine)
    one, three = (quick(small(), method=method, n_jobs=jobs) for jobs in (1, 3))
    assert one.to_dict() == three.to_dict()
    np.testing.assert_array_equal(one._record.marks, three._record.marks)
    assert (
        quick(small(), method=method, seed=2)._record.marks != one._record.marks
    ).any()


@pytest.mark.parametrize("max_conditioning", [None, 1])
def test_a_search_that_would_never_end_is_refused(engine, max_conditioning):
    # All are dependent whatever is given, and one missing edge opens triples.
    data = pb.Covariance(np.eye(40) + 1, n=10**7)
    apart = pb.Knowledge(forbidden=[(1, 2), (2, 1)])
    method = pb.Resample(engine=engine, max_conditioning=max_conditioning)
    with pytest.raises(pb.TooLarge, match="rule='sepset'"):
        quick(data, 0, 39, knowledge=apart, method=method)


def test_auto_leaves_a_very_long_search_to_the_native_engine(r):
    result = quick(small(variables=10), method=pb.Resample(20_000))
    assert result.engine == "native"
    assert any("many minutes" in note for note in result.notes)
