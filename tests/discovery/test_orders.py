import functools
import itertools
import math

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

import pcbridge as pb

from support import quick, sets_of, small

MARGIN = -3.5 * math.log(0.05)
CAUTIOUS_MARGIN = -7.4 * math.log(0.05)
CAUTIOUS = pb.Orders(cautious=True)


def deficits(result):
    rows = result.estimates
    return dict(zip(map(frozenset, rows["adjustment_set"]), rows["deficit"]))


def sandwich_rows(values):
    """The rows over the mean variance of a product of two whitened columns."""
    standard = (values - values.mean(axis=0)) / values.std(axis=0, ddof=1)
    whitened = standard @ np.linalg.inv(scipy.linalg.sqrtm(np.corrcoef(values.T)))
    pairs = itertools.combinations(whitened.T, 2)
    return len(values) / max(1, np.mean([(a * b) ** 2 for a, b in pairs]))


def brute_force(values, earlier, tier, x, forbidden, before, cautious=False):
    """Every order, every parent set, and a regression for each."""
    n = sandwich_rows(values) if cautious else len(values)

    @functools.cache
    def fit(v, parents):
        design = np.column_stack([np.ones(len(values)), values[:, parents]])
        return n * math.log(np.linalg.lstsq(design, values[:, v], rcond=None)[1][0])

    def best_dags(penalty):
        for order in itertools.permutations(tier):
            if any(order.index(a) > order.index(b) for a, b in before):
                continue
            families = {}
            for place, v in enumerate(order):
                pool = [
                    u for u in (*earlier, *order[:place]) if (u, v) not in forbidden
                ]
                families[v] = min(
                    (fit(v, parents) + penalty * size, parents)
                    for size in range(len(pool) + 1)
                    for parents in itertools.combinations(sorted(pool), size)
                )
            scores, parents = zip(*families.values())
            members = families[x][1]
            if cautious:
                members = [
                    u for u in order[: order.index(x)] if (u, x) not in forbidden
                ]
            yield sum(scores), sum(map(len, parents)), members

    edges = min(best_dags(math.log(n)))[1]
    arrows = set(itertools.product([*earlier, *tier], tier)) - {*forbidden}
    arrows -= {(b, a) for a, b in before}
    possible = len({frozenset(arrow) for arrow in arrows if arrow[0] != arrow[1]})
    odds = (possible - edges + 1) / (edges + 1)
    dags = sorted(best_dags(max(2, 1.5 * math.log(n) + 2 * math.log(odds) - 3)))
    return {
        frozenset([*earlier, *parents]): score - dags[0][0]
        for score, _, parents in reversed(dags)
        if score - dags[0][0] < (CAUTIOUS_MARGIN if cautious else MARGIN)
    }


@given(st.integers(0, 10**6), st.booleans())
def test_the_exact_search_equals_brute_force(seed, cautious):
    rng = np.random.default_rng(seed)
    values = small(seed, variables=7).to_numpy()
    if cautious:  # heavy tails, so that the effective n matters
        values = values * rng.lognormal(0, 0.3, (len(values), 1))
    cut = int(rng.integers(1, 4))
    earlier = range(cut)
    tier = range(cut, 6)
    x = int(rng.integers(cut, 6))
    forbidden = [
        pair for pair in itertools.permutations(range(6), 2) if rng.random() < 0.1
    ]
    before = [tuple(rng.permutation(tier)[:2].tolist())] * int(rng.integers(2))
    knowledge = pb.Knowledge([earlier, tier, [6]], forbidden, before=before)
    method = pb.Orders(cautious=cautious)
    result = quick(values, x, 6, knowledge=knowledge, method=method)
    expected = brute_force(values, earlier, tier, x, forbidden, before, cautious)
    if result.settings["method"]["class"] == "NoDiscovery":  # the set is settled
        assert set(map(frozenset, result.estimates["adjustment_set"])) == set(expected)
    else:
        assert deficits(result) == pytest.approx(expected, abs=1e-5)


@given(st.integers(0, 10**6))
def test_column_order_and_scale_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    sample = pb.simulate.draw(seed=seed)
    scales = 10.0 ** rng.integers(-6, 7, 10)
    other = (sample.data * scales).iloc[:, rng.permutation(10)]
    first, second = (
        quick(data, "X6", "X10", knowledge=sample.knowledge, method=pb.Orders())
        for data in (sample.data, other)
    )
    assert deficits(second) == pytest.approx(deficits(first), abs=1e-5)
    assert second.length == pytest.approx(
        first.length * scales[9] / scales[5], rel=1e-5
    )


def test_each_interval_narrows_with_its_deficit():
    rows = quick(small(variables=7, n=100), method=pb.Orders()).estimates
    assert rows["deficit"].min() == 0 < rows["deficit"].max()
    squared = ((rows["upper"] - rows["estimate"]) / rows["std_error"]) ** 2
    np.testing.assert_allclose(squared + rows["deficit"] / 1.75, -2 * math.log(0.05))


@pytest.mark.parametrize("seed", range(3))
def test_the_approximate_search_finds_the_exact_answer_for_a_small_tier(seed):
    knowledge = pb.Knowledge(
        [["X1"], ..., ["X8"]],
        forbidden=[("X2", "X4")],
        required=[("X3", "X5")],
        before=[("X4", "X7")],
    )
    data = small(seed, variables=8)
    rough, exact = (
        quick(data, "X5", "X8", knowledge=knowledge, method=pb.Orders(search=search))
        for search in ("approximate", "exact")
    )
    assert deficits(rough) == pytest.approx(deficits(exact), abs=1e-5)
    assert all("X3" in names for names in sets_of(exact))
    assert "approximately" in rough.notes[0] and not exact.notes


def test_earlier_variables_past_the_room_are_parents_of_all():
    sample = pb.simulate.draw(
        variables=26, neighbours=3, tiers=[0] * 21 + [1] * 4 + [2], exposure=24, seed=0
    )
    first, second = (
        quick(data, "X24", "X26", knowledge=sample.knowledge, method=pb.Orders())
        for data in (sample.data, sample.data.iloc[:, ::-1] * np.arange(1, 27))
    )
    assert deficits(first) == pytest.approx(deficits(second), abs=1e-5)
    true_parents = sample.data.columns[sample.weights[:, 23] != 0]
    assert frozenset([*sample.data.columns[:21], *true_parents]) in sets_of(first)


def test_a_large_tier_is_searched_approximately_and_repeatably():
    data = small(variables=25)
    first, second = (quick(data, "X12", "X25", method=pb.Orders()) for _ in range(2))
    assert "approximately" in first.notes[0] and first.to_dict() == second.to_dict()
    with pytest.raises(pb.TooLarge, match="limit is 22"):
        quick(data, "X12", "X25", method=pb.Orders(search="exact"))


def test_the_outcome_is_never_adjusted_for_in_a_shared_tier():
    result = quick(
        small(), "X5", "X1", knowledge=pb.Knowledge([...]), method=pb.Orders()
    )
    assert not any("X1" in names for names in sets_of(result))


def test_the_optimal_set_is_refused_with_the_reason():
    with pytest.raises(pb.InputError, match="reaches the outcome"):
        quick(small(), method=pb.Orders(), adjustment="optimal")


@given(st.integers(0, 10**6), st.sampled_from(["exact", "approximate"]))
@settings(max_examples=20)
def test_the_cautious_intervals_are_among_those_of_no_discovery(seed, search):
    rng = np.random.default_rng(seed)
    a, b, c, d, e = rng.permutation(["X2", "X3", "X4", "X5", "X6"]).tolist()
    knowledge = pb.Knowledge(
        [["X1"], ..., ["X7"]], forbidden=[(a, b)], adjacent=[(c, d)], before=[(d, e)]
    )
    cautious, every_set = (
        quick(small(seed, 7), "X4", "X7", knowledge=knowledge, method=method)
        for method in (pb.Orders(search=search, cautious=True), pb.NoDiscovery())
    )
    ends = every_set.estimates.set_index("adjustment_set")[["lower", "upper"]]
    for row in cautious.estimates.itertuples():
        expected = ends.loc[[row.adjustment_set]].to_numpy()[0]
        assert (row.lower, row.upper) == pytest.approx(expected)


def test_a_large_cautious_tier_brackets_its_orders_with_fewer_sets():
    """No two columns are related, so all 2¹² sets of predecessors tie."""
    independent = scipy.linalg.hadamard(64)[:, 1:15].astype(float)
    result = quick(np.tile(independent, (50, 1)), 0, 13, method=CAUTIOUS)
    assert sets_of(result) == {frozenset(), frozenset(range(1, 13))}
