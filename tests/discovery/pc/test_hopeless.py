import numpy as np
import pandas as pd
import pytest

import pcbridge as pb
from pcbridge._data import preparation
from pcbridge._data.preparation import prepare
from pcbridge._discovery.pc.hopeless import forecast_tests
from pcbridge._discovery.pc.native import search_natively
from pcbridge._question import make_question

from support import query_of


def with_a_score(items, n=5000):
    """A severity score is made from the items, and no set separates it from one."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((n, items))).add_prefix("item")
    data["score"] = data.sum(axis=1) + rng.standard_normal(n)
    data["x"] = data["item0"] + rng.standard_normal(n)
    data["y"] = data["x"] + rng.standard_normal(n)
    return data


def skeleton_search(data, exposure, outcome):
    question = make_question(prepare(data), exposure, outcome, pb.Knowledge())
    method = pb.Resample(1, rule="sepset")
    return method.structures(question.study, 0.95).search(query_of(question))


def forecast_and_count(search):
    (count,) = search_natively(search).calls
    return forecast_tests(search, enough=count / 2), count


def test_the_forecast_sees_most_of_the_tests_at_a_hub():
    search = skeleton_search(with_a_score(15), "x", "y")
    forecast, count = forecast_and_count(search)
    assert count / 2 < forecast <= count


@pytest.mark.parametrize("seed", range(3))
def test_it_stays_below_the_count_where_rare_sets_separate(seed):
    sample = pb.simulate.draw(variables=25, neighbours=9, n=100_000, seed=seed)
    search = skeleton_search(sample.data, sample.exposure, sample.outcome)
    forecast, count = forecast_and_count(search)
    assert 0 < forecast < count


def test_a_hopeless_search_is_refused_before_imputing(monkeypatch):
    imputed = []
    impute = preparation.impute

    def recorded(*arguments, **options):
        completed = impute(*arguments, **options)
        imputed.append(len(completed.versions))
        return completed

    monkeypatch.setattr(preparation, "impute", recorded)
    data = with_a_score(30)
    data.loc[:99, "item1"] = None
    with pytest.raises(pb.TooLarge) as caught:
        pb.estimate_effect(data, "x", "y", missing=pb.Impute(20), seed=1)
    assert max(imputed) == 2  # the draft
    assert caught.value.remedies[0].options == (("preset", "robust"),)

    in_order = pb.Knowledge([..., ["x"], ["y"]])
    assert 1 in pb.estimate_effect(
        data,
        "x",
        "y",
        knowledge=in_order,
        missing=pb.Impute(3),
        preset="robust",
        seed=1,
    )


def test_the_preset_is_the_first_advice_for_a_method_that_was_given():
    with pytest.raises(
        pb.TooLarge, match=r"neighbours\. Leave the method to the robust"
    ):
        pb.estimate_effect(with_a_score(30), "x", "y", method=pb.Naive())
