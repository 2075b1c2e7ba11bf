"""PCBRIDGE_AGREEMENT_CASES=520 makes the comparison 2,080 runs."""

import math
import os
import re

import numpy as np
import pandas as pd
import pytest

import pcbridge as pb
from pcbridge._bridge.pool import r_sessions
from pcbridge._data.observed import Handling
from pcbridge._data.preparation import prepare
from pcbridge._discovery.pc import engines
from pcbridge._discovery.pc.draws import Draws
from pcbridge._discovery.pc.native import search_natively
from pcbridge._discovery.pc.search import Search
from pcbridge._discovery.pc.tpc import search_with_tpc
from pcbridge._question import make_question

from support import quick, small

CASES = int(os.environ.get("PCBRIDGE_AGREEMENT_CASES", 24))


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
    rng = np.random.default_rng(case)
    size = 2 + case % 13
    neighbours = min(size - 1, rng.choice([2, 4, 7]))
    data = pb.simulate.draw(variables=size, neighbours=neighbours, seed=case).data
    data = data.iloc[:, rng.permutation(size)].set_axis(range(size), axis=1)
    for column in range(1, size - 1, 3) if case % 3 == 1 else ():
        data[column] = pd.qcut(data[column], 2 + column % 4, labels=False).astype(
            "category"
        )
    table = prepare(data, Handling(splines=[0] * (case % 6 == 1)))
    question = make_question(table, 0, size - 1, random_knowledge(rng, size))
    search = Search(
        pb.FisherZ().bind(question),
        question.constraints,
        rng.choice([0.03, 0.1, 0.5, 2.0]),
        Draws(case, case // 13 % 2 == 1, rng.choice([math.inf, math.inf, 1.5])),
        runs=4,
        rule=["majority", "conservative"][case // 26 % 2],
        max_conditioning=[None, None, 0, 1, 3][rng.integers(5)],
    )
    native, calls = search_natively(search)
    with r_sessions(1) as sessions:
        tpc = search_with_tpc(search, sessions, range(4), calls, False)
    np.testing.assert_array_equal(tpc, native)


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
    np.testing.assert_array_equal(one._record.runs.graphs, three._record.runs.graphs)
    assert (
        quick(small(), method=method, seed=2)._record.runs.graphs
        != one._record.runs.graphs
    ).any()


@pytest.mark.parametrize("max_conditioning", [None, 1])
def test_a_search_that_would_never_end_is_refused(engine, max_conditioning):
    # All are dependent whatever is given, and one missing edge opens triples.
    data = pb.Covariance(np.eye(40) + 1, n=10**7)
    apart = pb.Knowledge(forbidden=[(1, 2), (2, 1)])
    method = pb.Resample(engine=engine, max_conditioning=max_conditioning)
    with pytest.raises(pb.TooLarge, match="limit.*method=pb.Orders"):
        quick(data, 0, 39, knowledge=apart, method=method)


def test_what_a_refusal_advises_gives_an_answer():
    """Thirty columns share a hidden cause, and the exposure is not among them."""
    rng = np.random.default_rng(0)
    data = rng.normal(size=(5000, 35)) + (np.arange(35) < 30) * rng.normal(
        size=(5000, 1)
    )
    with pytest.raises(pb.TooLarge, match="method=pb.Orders") as caught:
        quick(data, 31, 34, method=pb.Resample(5))
    advised = re.search(
        r"did finish with .*? \(the method's (.*?)\)", str(caught.value)
    )[1]
    for method in (eval(f"pb.Resample(5, engine='native', {advised})"), pb.Orders()):
        assert 0 in quick(data, 31, 34, method=method)


def test_auto_stays_in_tpc_for_a_short_search(r):
    result = quick(small(), method=pb.Resample(10))
    assert (result.engine, result.confirmed) == ("tpc", ())


@pytest.mark.parametrize("draws", ["per-test", "per-call"])
def test_otherwise_tpc_replays_the_runs_at_the_ends(r, draws):
    method = pb.Resample(1000, draws=draws)
    result = quick(small(variables=10), "X6", "X10", method=method)
    ends = result.estimates.query("sets_end != ''")["first_run"]
    assert result.engine == "native" and result.confirmed == tuple(sorted(set(ends)))
    assert max(result.confirmed) > 0 and "tpc" in result.versions
    assert f"{max(result.confirmed)} (counted from 0)" in " ".join(
        result.details().split()
    )


def test_a_run_too_long_for_tpc_is_not_replayed(r):
    result = quick(small(variables=60, n=1000), method=pb.Resample(5))
    assert result.confirmed == () and "tpc confirmed no run" in str(result.notes)


@pytest.mark.parametrize("runs", [10, 1000])
def test_a_difference_between_the_engines_is_an_error(r, monkeypatch, runs):
    def faulty(*arguments):
        graphs, calls = search_natively(*arguments)
        graphs[:, 0, -1] ^= 1
        return graphs, calls

    monkeypatch.setattr(engines, "search_natively", faulty)
    with pytest.raises(pb.EngineError, match="found different graphs in runs"):
        quick(small(variables=7), method=pb.Resample(runs))
