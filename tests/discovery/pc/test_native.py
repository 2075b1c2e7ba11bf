from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import pcbridge as pb
from pcbridge._data.preparation import prepare
from pcbridge._discovery.independence.interface import Correlations
from pcbridge._discovery.pc import native
from pcbridge._discovery.pc.draws import Draws, keys_of
from pcbridge._discovery.pc.search import Search
from pcbridge._question import make_question

from support import Oracle, brute_force_dags, colliders, quick, random_dag, small


@given(st.integers(0, 10**6), st.sampled_from(["majority", "conservative", "sepset"]))
def test_an_oracle_gives_the_true_tiered_class(seed, rule):
    rng = np.random.default_rng(seed)
    order = np.append(rng.permutation(6), 6)
    dag = np.triu(rng.random((7, 7)) < 0.45, 1)[np.ix_(order, order)]
    tiers = np.append(np.sort(rng.integers(3, size=6)), 3)[order]
    start = (dag | dag.T).astype(int)
    for a, b, c in colliders(dag):
        start[b, a] = start[b, c] = 0
    members = [
        d for d in brute_force_dags(start) if not d[tiers[:, None] > tiers].any()
    ]
    result = pb.estimate_effect(
        small(variables=7).to_numpy(),
        0,
        6,
        knowledge=pb.Knowledge([np.flatnonzero(tiers == t) for t in np.unique(tiers)]),
        method=pb.Naive(test=Oracle(dag), rule=rule, engine="native"),
    )
    np.testing.assert_array_equal(result.graphs[0].matrix, np.max(members, axis=0))


def test_more_than_64_variables():
    dag = np.pad(random_dag(np.random.default_rng(0), 8, 0.4), (0, 1))
    places = [3, 30, 62, 63, 64, 65, 68, 69, 70]
    wide = np.zeros((71, 71), bool)
    wide[np.ix_(places, places)] = dag

    def learn(graph):
        method = pb.Naive(test=Oracle(graph), engine="native")
        data = small(variables=len(graph)).to_numpy()
        x = 4 if len(graph) == 9 else places[4]
        return pb.estimate_effect(data, x, len(graph) - 1, method=method)

    few = learn(dag)
    many = learn(wide)
    assert few.graphs[0].matrix.sum() >= dag.sum() > 5
    assert np.array_equal(
        many._record.runs.graphs[0][np.ix_(places, places)], few._record.runs.graphs[0]
    )
    assert np.array_equal(
        many._record.answer.sets[:, places].sum(axis=0),
        few._record.answer.sets.sum(axis=0),
    )


def test_a_cache_that_is_too_small_changes_nothing(monkeypatch):
    data = small(variables=10)
    roomy = quick(data)
    monkeypatch.setattr(native, "_CACHE_SLOTS", 8)
    assert quick(data, n_jobs=2).graphs == roomy.graphs


@pytest.mark.parametrize("cut", [np.inf, 1.5])
def test_the_noise_is_normal_and_independent(cut):
    keys = keys_of(np.array([[0, 1, 0, 0], [0, 1, 1, 2], [0, 2, 1, 1]]))
    noise = np.array([Draws(7, cut=cut).noise(keys, run) for run in range(5000)])
    assert stats.kstest(noise.ravel(), stats.truncnorm(-cut, cut).cdf).pvalue > 0.001
    lagged = np.corrcoef(np.column_stack([noise[1:], noise[:-1]]).T)
    assert np.abs(lagged - np.eye(6)).max() < 4 / np.sqrt(5000)


def test_an_edge_goes_as_often_as_the_draws_say():
    noise = np.random.default_rng(0).normal(size=(50, 2))
    data = small(variables=2, n=50) * [1, 0] + noise
    z = np.sqrt(47) * np.arctanh(data.corr().iloc[0, 1])
    method = pb.Resample(40_000, c_star=30, engine="native")
    result = quick(data, "X1", "X2", method=method)
    chance = np.ptp(stats.norm.cdf([-result.threshold - z, result.threshold - z]))
    assert 0.05 < chance < 0.95
    assert 1 - result._record.runs.graphs[:, 0, 1].mean() == pytest.approx(
        chance, abs=0.01
    )


@given(st.integers(0, 10**6))
def test_the_bands_change_no_graph_and_no_count(seed):
    rng = np.random.default_rng(seed)
    rows = rng.choice([60, 300, 5000])
    categorical = int(rng.choice([0, 0, 3]))
    data = pb.simulate.draw(
        variables=11, n=int(rows), categorical=categorical, seed=seed
    ).data
    moments = prepare(data).moments._replace(efficiency=rng.choice([1.0, 0.3]))
    search = Search(
        Correlations(moments),
        make_question(prepare(data), "X6", "X11", pb.Knowledge()).constraints,
        threshold=rng.choice([0.03, 0.3, 2.6, 9.0]),
        draws=Draws(seed, cut=rng.choice([np.inf, np.inf, 1.5, 0.0])),
        runs=5,
        rule=rng.choice(["majority", "conservative", "sepset"]),
    )
    cached = native.search_natively(search)
    with mock.patch.object(native, "_CACHED_VARIABLES", 0):
        assert not len(native.make_cache(search, search.statistics))
        np.testing.assert_equal(native.search_natively(search), cached)
