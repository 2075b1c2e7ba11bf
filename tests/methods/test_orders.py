import functools
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pcbridge as pb

from support import quick, sets_of, small

MARGIN = -3.5 * math.log(0.05)


def deficits(result):
    rows = result.estimates
    return dict(zip(map(frozenset, rows["adjustment_set"]), rows["deficit"]))


def brute_force(values, earlier, tier, x, forbidden, before):
    """Every order, every parent set, and a regression for each."""
    n = len(values)

    @functools.cache
    def fit(v, parents):
        design = np.column_stack([np.ones(n), values[:, parents]])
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
            yield sum(scores), sum(map(len, parents)), families[x][1]

    edges = min(best_dags(math.log(n)))[1]
    arrows = set(itertools.product([*earlier, *tier], tier)) - {*forbidden}
    arrows -= {(b, a) for a, b in before}
    possible = len({frozenset(arrow) for arrow in arrows if arrow[0] != arrow[1]})
    odds = (possible - edges + 1) / (edges + 1)
    dags = sorted(best_dags(max(2, 1.5 * math.log(n) + 2 * math.log(odds) - 3)))
    return {
        frozenset([*earlier, *parents]): score - dags[0][0]
        for score, _, parents in reversed(dags)
        if score - dags[0][0] < MARGIN
    }


@given(st.integers(0, 10**6))
def test_the_exact_search_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    values = small(seed, variables=7).to_numpy()
    cut = int(rng.integers(1, 4))
    earlier = range(cut)
    tier = range(cut, 6)
    x = int(rng.integers(cut, 6))
    forbidden = [
        pair for pair in itertools.permutations(range(6), 2) if rng.random() < 0.1
    ]
    before = [tuple(rng.permutation(tier)[:2].tolist())] * int(rng.integers(2))
    knowledge = pb.Knowledge([earlier, tier, [6]], forbidden, before=before)
    result = quick(values, x, 6, knowledge=knowledge, method=pb.Orders())
    expected = brute_force(values, earlier, tier, x, forbidden, before)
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
