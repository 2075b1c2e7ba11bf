"""An analysis is a value, and its arguments go to the preset or to the estimator."""

import copy
import dataclasses
import inspect
import json
import pickle

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import Ridge

import pcbridge as pb

from support import AWKWARD, cohort, estimate

DATA = cohort()[["age", "site", "x", "sick"]]
IN_ORDER = pb.Knowledge([..., ["x"], ["sick"]])
ROBUST = {"knowledge": IN_ORDER, "preset": "robust", "seed": 1}


class IPW:
    """The user's own, though it has the name of a built-in estimator."""

    def __init__(self, answer=1.0):
        self.answer = answer
        self._cannot_be_pickled = lambda: None

    def prepare(self, data, exposure, outcome):
        return lambda names: (self.answer, 0.5)


def test_it_takes_the_arguments_of_estimate_effect_with_their_defaults():
    _, *of_function = inspect.signature(pb.estimate_effect).parameters.values()
    of_class = inspect.signature(pb.Analysis).parameters.values()
    assert [(p.name, p.kind, p.default) for p in of_class] == [
        (p.name, p.kind, p.default) for p in of_function
    ]


def test_a_deep_copy_of_the_defaults_is_still_left_to_the_preset():
    parameters = inspect.signature(pb.estimate_effect).parameters.values()
    defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
    copied = pb.estimate_effect(DATA, "x", "sick", **copy.deepcopy(defaults) | ROBUST)
    assert copied.to_dict() == pb.Analysis("x", "sick", **ROBUST).run(DATA).to_dict()
    assert copied.settings["estimator"]["class"] == "GFormula"
    assert copied.settings["splines"] == "auto"


names = st.sampled_from([*AWKWARD, 0, 7])
ARGUMENTS = {
    "knowledge": st.builds(lambda a: pb.Knowledge([[a], ..., ["y*"]]), names),
    "preset": st.sampled_from(["paper", "robust"]),
    "method": st.sampled_from(
        [
            pb.Resample(7, c_grid=[0.1], test=pb.RankFisherZ()),
            pb.Resample(c_star="fewest-kept", test=pb.GCM()),
            pb.Orders(cautious=True),
            pb.Bootstrap(5),
            pb.KnownGraph(nx.DiGraph([("u", "x"), ("x", "y")]), latent=["u"]),
        ]
    ),
    "adjustment": st.sampled_from(["parents", "optimal"]),
    "estimator": st.sampled_from([pb.GFormula(), pb.AIPW(folds=3), pb.IPW()]),
    "level": st.floats(0.5, 0.96),
    "missing": st.sampled_from(["drop", "impute", pb.Impute(3, 2)]),
    "splines": st.sampled_from(["all", None]) | st.lists(names, max_size=2),
    "design": st.builds(pb.Design, names, st.none() | names),
    "seed": st.integers(0, 2**62),
    "where": st.dictionaries(names, st.sampled_from([(1, None), ["a", "b"], 3.5])),
    "labels": st.dictionaries(names, st.text(max_size=5)),
    "outcome_level": st.sampled_from([0, "yes"]),
    "contrast": st.sampled_from([(0, 1), ["a", "b"], np.array([1.5, 2])]),
}
outcomes = names | st.just(pb.Survival("t", "died", 5, cause=1, censored=[0, 9]))
analyses = st.builds(
    lambda exposure, outcome, options: pb.Analysis(exposure, outcome, **options),
    names,
    outcomes,
    st.fixed_dictionaries({}, optional=ARGUMENTS),
)


@given(analyses)
def test_it_survives_copying_pickling_and_json(analysis):
    from_json = pb.Analysis.from_dict(json.loads(json.dumps(analysis.to_dict())))
    for other in (
        copy.deepcopy(analysis),
        pickle.loads(pickle.dumps(analysis)),
        dataclasses.replace(analysis),
        from_json,
    ):
        assert other == analysis and hash(other) == hash(analysis)
        assert vars(other) == vars(analysis)


def test_it_is_frozen_and_any_argument_tells_two_apart():
    plain = pb.Analysis("x", "y")
    with pytest.raises(dataclasses.FrozenInstanceError):
        plain.seed = 1
    changes = [
        {"method": pb.Resample()},  # which would overrule the robust preset
        {"splines": ()},
        {"errors": "HC3"},
        {"where": {"a": 1}},
        {"estimator": pb.GFormula(Ridge(1))},
        {"estimator": pb.GFormula(Ridge(2))},
        {"estimator": IPW(1)},
        {"estimator": IPW(2)},
    ]
    variants = [dataclasses.replace(plain, **change) for change in changes]
    assert len({plain, *variants}) == 1 + len(changes)
    assert pb.Analysis("x", "y", estimator=pb.GFormula(Ridge(2))) in variants
    assert dataclasses.replace(plain, n_jobs=2, progress=False) == plain


def test_a_saved_result_has_the_analysis_that_repeats_it(tmp_path):
    gappy = DATA.assign(age=DATA.age.mask(DATA.index % 9 == 0))
    unseeded = pb.Analysis("x", "sick", preset="robust", missing=pb.Impute(2, 1))
    result = unseeded.run(gappy)
    result.save(tmp_path / "result.json")
    loaded = pb.load(tmp_path / "result.json").analysis
    assert loaded == result.analysis == dataclasses.replace(unseeded, seed=result.seed)
    assert loaded.run(gappy).to_dict() == result.to_dict()


def test_a_graph_from_a_file_still_need_not_list_every_column(tmp_path):
    (tmp_path / "graph.txt").write_text("dag { age -> x -> sick }")
    analysis = pb.Analysis("x", "sick", method=pb.KnownGraph(tmp_path / "graph.txt"))
    loaded = pb.Analysis.from_dict(analysis.to_dict())
    assert list(loaded.run(DATA).estimates["adjustment_set"]) == [("age",)]


@pytest.mark.parametrize("own", [IPW(), pb.GFormula(Ridge())], ids=["whole", "part"])
def test_an_object_of_the_users_is_saved_as_a_description(tmp_path, own):
    analysis = pb.Analysis("x", "sick", estimator=own, **ROBUST)
    result = analysis.run(DATA)
    assert result.analysis.run(DATA).hull == result.hull
    result.save(tmp_path / "result.json")
    for other in (
        pb.load(tmp_path / "result.json"),
        pickle.loads(pickle.dumps(result)),
    ):
        assert other.analysis == analysis
        with pytest.raises(
            pb.InputError, match="its estimator holds an object of your"
        ):
            other.analysis.run(DATA)
        again = dataclasses.replace(other.analysis, estimator=own)
        assert again.run(DATA).hull == result.hull


def test_each_of_several_results_has_the_analysis_that_gives_it_alone():
    data = cohort()[["age", "x", "arm", "y"]]
    known = pb.Knowledge([["age", "x"], ["arm"], ["y"]])
    results = pb.estimate_effects(
        data, "arm", "y", knowledge=known, preset="robust", by="x"
    )
    assert len(results) == 4
    for result in results.values():
        assert result.analysis.run(data).intervals == result.intervals


def test_the_kind_of_effect_goes_with_the_preset_as_its_flags_do(tmp_path):
    kind = {"scale": "ratio", "among": "exposed", "contrast": (1, 0)}
    result = pb.estimate_effect(DATA, "x", "sick", **kind, **ROBUST)
    chosen = {k: v for k, v in result.settings["estimator"].items() if k != "class"}
    assert chosen | kind == {**chosen, "contrast": (1, 0)} and chosen["errors"] == "HC3"
    by_fields = pb.estimate_effect(
        DATA, "x", "sick", estimator=pb.GFormula(**chosen), **ROBUST
    )
    assert by_fields.to_dict() == result.to_dict()

    DATA.to_csv(tmp_path / "data.csv", index=False)
    flags = (
        "--exposure x --outcome sick --tier ... --tier x --tier sick --preset robust "
        "--scale ratio --among exposed --contrast 1 0"
    )
    answer = estimate(tmp_path / "data.csv", *flags.split())
    assert answer["hull"] == pytest.approx(result.hull)


def test_the_kind_of_effect_goes_to_a_given_estimator():
    beside = pb.estimate_effect(
        DATA, "x", "sick", estimator=pb.IPW(among="exposed"), scale="ratio", **ROBUST
    )
    within = pb.estimate_effect(
        DATA, "x", "sick", estimator=pb.IPW(among="exposed", scale="ratio"), **ROBUST
    )
    assert beside.to_dict() == within.to_dict() and beside.scale == "ratio"


@pytest.mark.parametrize(
    "options, message",
    [
        ({"scale": "ratio"}, "Linear gives only a difference"),
        ({"scale": "log"}, "scale must be one of"),
        ({"estimator": pb.IPW(scale="ratio"), "scale": "difference"}, "only one of"),
        ({"estimator": pb.Linear(contrast=(0, 1)), "contrast": (1, 0)}, "only one of"),
        ({"estimator": IPW(), "errors": "HC3"}, "IPW cannot take errors="),
        ({"estimator": IPW(), "among": "exposed"}, "IPW cannot take among="),
        ({"level": 0.99}, "leaves nothing of the error budget"),
        ({"estimand": "total"}, "estimand must be like"),
        ({"labels": ["a"]}, "labels must be like"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_arguments_that_do_not_go_together_are_refused_without_data(options, message):
    with pytest.raises(pb.InputError, match=message):
        pb.Analysis("x", "y", **options)


def test_a_description_with_an_unknown_argument_is_refused():
    with pytest.raises(pb.InputError, match="no argument 'levl'"):
        pb.Analysis.from_dict({"exposure": "x", "outcome": "y", "levl": 0.9})
