"""The questions about the order, their answers, and the bound in a dense tier."""

import itertools
import logging
import pickle
import re
import shlex

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import pcbridge as pb
from pcbridge._cli.main import commands
from pcbridge._data.preparation import prepare
from pcbridge._inference.extremes import Extremes
from pcbridge._question import make_question

from support import cohort, estimate, small

NATIVE = pb.Resample(runs=30, engine="native")


def simulated(seed=1):
    return pb.simulate.draw(variables=7, neighbours=3, n=800, seed=seed).data


def with_a_trait(n=2000, measures=("a",)):
    """The measures confound strongly, and w weakly. x raises y by 1."""
    rng = np.random.default_rng(0)
    trait, w = rng.normal(size=(2, n))
    data = pd.DataFrame({name: trait + 0.1 * rng.normal(size=n) for name in measures})
    x = trait + 0.4 * w + rng.normal(size=n)
    return data.assign(w=w, x=x, y=x + 2 * trait + 0.6 * w + rng.normal(size=n))


def one_factor(columns=30, n=600):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(n, columns + 2)) + rng.normal(size=(n, 1))
    return pd.DataFrame(values, columns=[*(f"z{k}" for k in range(columns)), "x", "y"])


def wide():
    rng = np.random.default_rng(1)
    noise = pd.DataFrame(rng.normal(size=(100, 120))).add_prefix("g")
    return noise.join(with_a_trait(100))


def robust(data, outcome="y", **options):
    options = {"preset": "robust", "seed": 1, **options}
    return pb.estimate_effect(data, "x", outcome, **options)


def of_simulated(**options):
    return pb.estimate_effect(simulated(), "X4", "X7", seed=1, **options)


def flat(text):
    return " ".join(str(text).split())


def people():
    data = cohort().drop(columns=["y", "arm"])
    return data.assign(w=1 + data.index % 3, bmi=data.age / 5 + data.x + data.index % 7)


RESULTS = {
    "the preset": lambda: of_simulated(preset="robust"),
    "Resample": lambda: of_simulated(method=NATIVE),
    "Orders": lambda: of_simulated(method=pb.Orders()),
    "NoDiscovery": lambda: of_simulated(method=pb.NoDiscovery()),
    "an unknown direction": lambda: of_simulated(preset="robust", direction="unknown"),
    "a ratio, with weights": lambda: robust(
        people(), "sick", scale="ratio", design=pb.Design("w")
    ),
    "gaps": lambda: robust(
        people().assign(age=lambda d: d.age.mask(d.index % 20 == 0)),
        "sick",
        missing=pb.Impute(5, 2),
    ),
    "a wide table": lambda: robust(wide()),
    "a dense tier": lambda: robust(one_factor()),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_each_end_is_what_the_answer_gives(kind):
    result = RESULTS[kind]()
    assert len(result.questions) > 1
    for row in result.questions.head(3).itertuples():
        before = result.assume(before=[row.variable]).hull
        after = result.assume(after=[row.variable]).hull
        shown = [row.lower_if_before, row.upper_if_before]
        assert shown == pytest.approx(before, abs=0.05 * np.ptp(before))
        shown = [row.lower_if_after, row.upper_if_after]
        assert shown == pytest.approx(after, abs=0.05 * np.ptp(after))


@settings(max_examples=8)
@given(st.integers(0, 1000), st.booleans())
def test_exact_orders_share_their_tables_without_loss(seed, cautious):
    method = pb.Orders(cautious=cautious)
    result = pb.estimate_effect(simulated(seed), "X4", "X7", method=method)
    for variable, *ends in result.questions.to_numpy().tolist():
        rerun = [
            *result.assume(before=variable).hull,
            *result.assume(after=variable).hull,
        ]
        assert ends == pytest.approx(rerun)


@pytest.mark.parametrize("options", [{"preset": "robust"}, {"method": NATIVE}])
def test_assuming_is_a_new_call(options):
    data = simulated().mask(np.random.default_rng(0).random((800, 7)) < 0.02)
    options = {**options, "seed": 1, "missing": pb.Impute(3, 2)}
    assumed = pb.estimate_effect(data, "X4", "X7", **options).assume(["X1"], ["X5"])
    knowledge = pb.Knowledge(before=[("X1", "X4"), ("X4", "X5")])
    new = pb.estimate_effect(data, "X4", "X7", knowledge=knowledge, **options)
    assert assumed.intervals == new.intervals and assumed.analysis == new.analysis


def test_an_answer_of_before_needs_no_new_imputation(monkeypatch):
    data = with_a_trait().assign(w=lambda d: d.w.mask(d.index < 50))
    result = robust(data, missing=pb.Impute(3, 2))
    monkeypatch.delattr("pcbridge._data.preparation.impute")
    assert result.assume(before="a").hull[1] < 1.5 < result.hull[1]


def test_a_later_change_to_the_table_does_not_reach_the_result():
    data = with_a_trait()
    expected = robust(data).assume(before="a").hull
    result = robust(data)
    data.loc[:, "y"] *= 2
    assert result.assume(before="a").hull == expected


def test_two_measures_of_one_trait_do_not_hide_each_other():
    """If either came after, the other may stand in. w helps under both answers."""
    questions = robust(with_a_trait(measures=("a", "b"))).questions
    assert set(questions.variable[:2]) == {"a", "b"}


def test_there_is_no_question_once_the_order_is_settled():
    result = robust(with_a_trait()).assume(before=["a"])
    assert list(result.questions.variable) == ["w"]
    settled = result.assume(before=["w"])
    known = robust(with_a_trait(), knowledge=pb.Knowledge([..., ["x"], ["y"]]))
    assert settled.questions.empty and known.questions.empty
    assert settled.hull == pytest.approx(known.hull)
    assert "order matters" not in str(settled)
    with pytest.raises(pb.InputError, match="in doubt"):
        settled.plot("questions")


def test_true_answers_keep_the_coverage():
    covered = []
    for seed in range(40):
        sample = pb.simulate.draw(
            variables=7, neighbours=3, tiers="outcome-last", seed=seed
        )
        method = pb.Orders(cautious=True)
        result = pb.estimate_effect(sample.data, "X4", "X7", method=method)
        for _ in range(3):
            column = result.questions.variable[0]
            result = result.assume(**{"before" if column < "X4" else "after": column})
        covered.append(sample.effect in result)
    assert sum(covered) >= 36


def test_what_was_assumed_is_recorded(tmp_path):
    first = robust(with_a_trait(), labels={"a": "Ability"})
    result = first.assume(before="a").assume(after="w")
    result.save(tmp_path / "result.json")
    loaded = pb.load(tmp_path / "result.json")
    assert "assumed that a came before x and w came after x" in flat(loaded)
    text = re.search(
        r"it was assumed that Ability .*? was (\S+) to [^A-Z]* (\S+)\. *\n",
        loaded.methods_text(),
    )
    assert list(map(float, text.groups())) == pytest.approx(first.hull, abs=0.01)


def test_a_loaded_result_has_its_questions_and_needs_the_data(tmp_path):
    result = robust(with_a_trait())
    result.save(tmp_path / "result.json")
    for other in (
        pb.load(tmp_path / "result.json"),
        pickle.loads(pickle.dumps(result)),
    ):
        assert other.questions.equals(result.questions)
        with pytest.raises(pb.InputError, match="data=data"):
            other.assume(before="a")
        with pytest.raises(pb.InputError, match="not the data"):
            other.assume(before="a", data=with_a_trait().assign(w=lambda d: d.w * 2))
        reversed_w = with_a_trait().assign(w=lambda d: d.w.to_numpy()[::-1])
        with pytest.raises(pb.InputError, match="some are in other rows"):
            other.assume(before="a", data=reversed_w)
        answered = other.assume(before="a", data=with_a_trait())
        assert answered.hull == result.assume(before="a").hull


def test_one_of_several_results_has_them_too():
    results = pb.estimate_effects(
        simulated(), ["X3", "X4"], "X7", preset="robust", seed=1
    )
    alone = of_simulated(preset="robust")
    assert results["X4", "X7"].questions.equals(alone.questions)
    assert results["X4", "X7"].assume("X1").hull == alone.assume("X1").hull


@pytest.mark.parametrize(
    "answer, message",
    [
        ({"before": "X9"}, "no column 'X9'"),
        ({"before": "X6"}, "'X6' must come before 'X4', yet is in a later tier"),
        ({"after": "X1"}, "'X4' must come before 'X1', yet is in a later tier"),
        ({"before": "X7"}, "outcome 'X7' earlier"),
        ({"after": "X2"}, "cycle"),
        ({"before": "X3", "after": "X3"}, "both before and after"),
        ({"before": "X4"}, "is the exposure"),
        ({}, "Name a column"),
    ],
)
def test_a_bad_answer_is_refused(answer, message):
    knowledge = pb.Knowledge([["X1"], ..., ["X6", "X7"]], before=[("X2", "X4")])
    with pytest.raises(pb.InputError, match=message):
        of_simulated(preset="robust", knowledge=knowledge).assume(**answer)


def test_the_summary_gives_flags_that_give_its_intervals(tmp_path):
    path = tmp_path / "data.csv"
    with_a_trait(measures=("it's <b>",)).to_csv(path, index=False)
    words = [str(path), *"--exposure x --outcome y --preset robust".split()]
    page = tmp_path / "report.html"
    done = CliRunner().invoke(
        commands, ["estimate", *words, "--report", str(page), "--questions"]
    )
    offers = re.findall(r"is (\S+) to (\S+) \((--before .*?)\)\.", flat(done.output))
    assert len(offers) == 2 and "lower_if_before" in done.output
    for low, high, flag in offers:
        hull = estimate(*words, *shlex.split(flag))["hull"]
        assert hull == pytest.approx([float(low), float(high)], abs=0.01)
    html = page.read_text("utf-8")
    assert "What would settle it" in html and "s <b>" not in html


def test_the_picture_has_both_answers():
    result = robust(with_a_trait())
    before, after = result.plot("questions").axes[0].collections
    ends = [
        [segment[:, 0] for segment in one.get_segments()] for one in (before, after)
    ]
    assert np.hstack(ends) == pytest.approx(result.questions.iloc[:, 1:].to_numpy())


def test_slow_searches_wait_for_a_request(monkeypatch):
    monkeypatch.setattr("pcbridge._discovery.pc.method._TESTS_FOR_QUESTIONS", 0)
    result = of_simulated(method=NATIVE)
    assert result.to_dict()["questions"] is None
    assert len(result.questions) == 3 == len(result.to_dict()["questions"])


# A dense tier.


def ends_by_brute_force(data, fixed, optional):
    ends = []
    for size in range(len(optional) + 1):
        for chosen in itertools.combinations(optional, size):
            inputs = pd.get_dummies(data[["x", *fixed, *chosen]], drop_first=True)
            fit = sm.OLS(data.y, sm.add_constant(inputs * 1.0)).fit()
            ends.append(fit.params["x"] + 1.959964 * fit.bse["x"] * np.array([-1, 1]))
    return np.min(ends), np.max(ends)


@pytest.mark.parametrize("seed", range(6))
def test_the_outermost_sets_against_every_set(seed):
    data = small(seed, variables=9).rename(columns={"X5": "x", "X9": "y"})
    data["X2"] = pd.qcut(data.X2, 3, labels=list("abc"))
    question = make_question(prepare(data), "x", "y", pb.Knowledge())
    fixed = data.columns == "X1"
    optional = ~data.columns.isin(["X1", "x", "y"])
    sets = Extremes(question, np.ones(1), 0.05).sets(fixed, optional)
    found = [ends_by_brute_force(data, data.columns[one], []) for one in sets]
    expected = ends_by_brute_force(data, ["X1"], data.columns[optional])
    tolerance = 0.01 * np.ptp(expected)
    assert (np.min(found), np.max(found)) == pytest.approx(expected, abs=tolerance)


def test_a_dense_tier_holds_what_a_search_finds_whatever_the_seed(monkeypatch):
    result = robust(one_factor())
    assert "no order was ruled out" in result.methods_text()
    assert robust(one_factor(), seed=2).intervals == result.intervals == (result.hull,)
    monkeypatch.setattr("pcbridge._discovery.orders.approximate._KICKS", 10)
    method = pb.Orders(cautious=True, search="approximate")
    low, high = robust(one_factor(), method=method).hull
    slack = 0.01 * result.length
    assert result.hull[0] - slack <= low < high <= result.hull[1] + slack
    assert len(result.hints) and result.plot("graph")


def test_a_sparse_tier_is_searched_and_forecast(monkeypatch, caplog):
    monkeypatch.setattr("pcbridge._discovery.orders.approximate._KICKS", 10)
    monkeypatch.setattr("pcbridge._common.progress._FORECAST_AFTER", 0)
    monkeypatch.setattr("pcbridge._common.notices._WORTH_A_FORECAST", 0)
    data = pb.simulate.draw(variables=26, neighbours=3, seed=0).data
    with caplog.at_level(logging.WARNING, "pcbridge"):
        result = pb.estimate_effect(data, "X13", "X26", preset="robust", seed=1)
    assert "searched approximately" in " ".join(result.notes)
    assert "Searching orders will take about" in caplog.text
