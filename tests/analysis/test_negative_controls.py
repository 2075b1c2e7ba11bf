import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import pcbridge as pb

from support import adjusting_for, estimate

ORDER = pb.Knowledge([..., ["x"], ["y"]])


def table(n=1500, hidden=0.0, seed=0):
    """The control has the confounders' influence, and not the exposure's."""
    rng = np.random.default_rng(seed)
    a, b, u, first, second = rng.standard_normal((5, n))
    x = (rng.random(n) < expit(a + b / 2 + hidden * u)) * 1
    return pd.DataFrame(
        {
            "a": a,
            "control": a + a**2 / 2 + u + first,
            "b": b,
            "x": x,
            "y": x + a + b + u + second,
        }
    )


def run(data, outcome="y", controls=("control",), **options):
    options = {"knowledge": ORDER, "preset": "robust", "seed": 1, **options}
    return pb.estimate_effect(
        data, "x", outcome, negative_controls=controls, progress=False, **options
    )


def as_the_outcome(data, **options):
    """The analysis in which the control stands in the outcome's place."""
    knowledge = pb.Knowledge([..., ["x"], ["y"], ["control"]])
    return run(data, "control", (), knowledge=knowledge, **options)


def row_of(result, name="control"):
    return tuple(result.negative_controls.loc[name, ["estimate", "lower", "upper"]])


def warns(result):
    return any("sign of hidden confounding" in warning for warning in result.warnings)


def with_gaps(data, *names):
    rng = np.random.default_rng(1)
    return data.assign(**{n: data[n].mask(rng.random(len(data)) < 0.1) for n in names})


CASES = {
    "plain": (table(), {}),
    "among the exposed, by AIPW": (
        table(),
        {"among": "exposed", "estimator": pb.AIPW(repeats=1)},
    ),
    "imputed": (with_gaps(table(), "a", "control"), {"missing": pb.Impute(3, 2)}),
    "a design and a restriction": (
        table().assign(w=lambda d: 1 + d.index % 3, site=lambda d: d.index // 10),
        {"design": pb.Design("w", "site"), "where": {"b": (-1, None)}},
    ),
    "the paper's": (table(), {"preset": "paper", "method": pb.NoDiscovery()}),
}


@pytest.mark.parametrize("case", CASES)
def test_a_control_gets_the_same_analysis_and_takes_no_other_part(case):
    data, options = CASES[case]
    result = run(data, **options)
    without = run(data.drop(columns="control"), controls=(), **options)
    assert result.intervals == without.intervals
    assert result.variables == without.variables
    assert without.negative_controls.empty
    alone = as_the_outcome(data, **options)
    assert row_of(result) == pytest.approx((alone.estimate, *alone.hull))


def test_its_interval_is_the_union_over_the_outcomes_sets():
    data = table()
    method = pb.Resample(engine="native")
    result = run(data, knowledge=None, preset="paper", method=method)
    assert len(result.estimates) > 1
    each = [
        adjusting_for(list(names), data, "x", "control", level=0.975).hull
        for names in result.estimates["adjustment_set"]
    ]
    assert row_of(result)[1:] == pytest.approx((np.min(each), np.max(each)))


def test_sets_that_are_too_many_to_list_have_the_controls_own_ends():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.standard_normal((400, 24))).add_prefix("z")
    data["x"] = data.sum(axis=1) / 3 + rng.standard_normal(400)
    data["control"] = data.z0 + data.z1 - data.z2 - data.z3 + rng.standard_normal(400)
    data["y"] = data.x + data.z5 + rng.standard_normal(400)
    options = {"knowledge": None, "splines": None}
    alone = run(data.drop(columns="y"), "control", (), **options)
    assert row_of(run(data, **options))[1:] == pytest.approx(alone.hull)


def test_it_warns_of_a_hidden_confounder_and_otherwise_seldom():
    assert sum(warns(run(table(500, seed=k))) for k in range(40)) <= 5
    result = run(table(hidden=0.7))
    assert warns(result)
    assert "Negative control: control, " in " ".join(str(result).split())
    assert "negative controls" in result.methods_text()


def test_several_controls_share_the_level_of_the_warning():
    data = table().assign(other=lambda d: np.sin(d.index) + d.b)
    result = run(data, controls=["control", "other"])
    alone = as_the_outcome(data.drop(columns="other"), level=0.975)
    joint = result.negative_controls.loc["control", ["joint_lower", "joint_upper"]]
    assert tuple(joint) == pytest.approx(alone.hull)
    assert list(result.negative_controls.index) == ["control", "other"]


def test_its_gaps_cost_the_outcome_no_row():
    data = with_gaps(table(), "control")
    result = run(data, missing="drop")
    assert result.n == len(data)
    assert result.negative_controls["n"].item() == data.control.notna().sum()
    assert any("'control' has gaps" in note for note in result.notes)
    with pytest.raises(pb.InputError, match="negative control 'control'.*missing"):
        run(data)


def test_a_control_without_a_ratio_is_compared_by_a_difference():
    data = table().assign(y=lambda d: d.y > 1, event=lambda d: d.control > 1)
    for estimator in (None, pb.IPW()):
        options = {"estimator": estimator, "controls": ["control", "event"]}
        result = run(data, scale="ratio", **options)
        assert list(result.negative_controls["scale"]) == ["difference", "ratio"]
        assert row_of(result) == pytest.approx(row_of(run(data, **options)))
        assert not warns(result)


def test_either_outcome_may_be_censored():
    data = table()
    lost = np.random.default_rng(2).exponential(3, (2, len(data)))
    times = np.exp(-data[["y", "control"]].to_numpy().T / 2)
    data["y"], data["control"] = np.minimum(times, lost)
    data["died"], data["hurt"] = times <= lost
    control = pb.Survival("control", "hurt", 1)
    alone = pb.estimate_effect(
        data.drop(columns=["y", "died"]),
        "x",
        control,
        knowledge=pb.Knowledge([..., ["x"], ["control"]]),
        preset="robust",
    )
    for at in (1, [0.5, 1]):
        result = run(data, pb.Survival("y", "died", at), [control])
        assert row_of(result) == pytest.approx((alone.estimate, *alone.hull))
        assert pb.Analysis.from_dict(result.analysis.to_dict()) == result.analysis


def test_a_case_control_sample_is_weighted_by_its_real_outcome():
    people = table(40_000).assign(y=lambda d: (d.y > 4) * 1)
    sample = people[(people.y == 1) | (people.index % 15 == 0)]
    result = run(sample, design=pb.Design(prevalence=people.y.mean()))
    by_hand = sample.assign(w=np.where(sample.y, 1, 15))
    weighted = run(by_hand, design=pb.Design("w"))
    estimate, lower, upper = row_of(result)
    assert estimate == pytest.approx(row_of(weighted)[0], abs=0.1 * (upper - lower))
    assert lower < 0 < upper


def test_a_curve_gives_its_point_that_is_furthest_from_no_effect():
    data = table().assign(x=lambda d: d.a + np.cos(d.index))
    data["control"] += 3 * (data.x > 1) * (data.x - 1)
    doses = pb.DoseResponse(at=[-1, 0.5, 2], reference=0)
    result = run(data, estimand=doses)
    effects = as_the_outcome(data, estimand=doses).effects
    assert result.negative_controls["at"].item() == 2
    assert row_of(result) == pytest.approx(tuple(effects.loc[2.0][:3]))
    assert warns(result)


def test_patterns_subgroups_and_wide_tables_leave_it_out():
    data = table().assign(sex=lambda d: d.index % 2)
    options = {"knowledge": ORDER, "preset": "robust", "seed": 1}
    results = pb.estimate_effects(
        data, ["x"], ["y"], by="sex", negative_controls=["control"], **options
    )
    assert row_of(results["x", "y", "1"]) == row_of(run(data, where={"sex": 1}))
    every = pb.estimate_effects(
        table(), ["*"], ["y"], negative_controls="control", method=pb.NoDiscovery()
    )
    assert [key[0] for key in every] == ["a", "b", "x"]

    noise = np.random.default_rng(3).standard_normal((150, 300))
    wide = table(150).join(pd.DataFrame(noise).add_prefix("z"))
    result = run(wide)
    assert result.intervals == run(wide.drop(columns="control"), controls=()).intervals
    assert len(result.negative_controls) == 1


def test_a_given_graph_and_the_knowledge_may_name_it():
    names = ["a", "b", "x", "y", "control"]
    edges = "a>x b>x a>y b>y x>y a>control".split()
    graph = pb.Graph([[f"{p}>{c}" in edges for c in names] for p in names], names)
    knowledge = pb.Knowledge([["a", "b"], ["x"], ["y", "control"]])
    expected = row_of(run(table()))
    assert row_of(run(table(), knowledge=knowledge)) == expected
    given = run(table(), knowledge=None, method=pb.KnownGraph(graph))
    assert row_of(given) == pytest.approx(expected)
    with pytest.raises(pb.InputError, match="latent nodes"):
        run(table(), knowledge=None, method=pb.KnownGraph(graph, latent=["b"]))
    for edge in ("control>y", "x>control"):
        marks = [[f"{p}>{c}" in [*edges, edge] for c in names] for p in names]
        with pytest.raises(pb.InputError, match="A control must do neither"):
            run(table(), knowledge=None, method=pb.KnownGraph(pb.Graph(marks, names)))


@pytest.mark.parametrize("scale", ["difference", "ratio"])
def test_a_control_with_too_few_events_is_no_sign_of_confounding(scale):
    data = table().assign(y=lambda d: d.y > 1, control=0)
    data.loc[data.index[data.x == 0][:12], "control"] = 1
    result = run(data, scale=scale)
    (warning,) = result.warnings
    assert "'control' has too few events" in warning
    assert result.negative_controls["scale"].item() == "difference"


def test_a_warning_about_a_controls_own_column_is_passed_on():
    data = table()
    data["control"] = data.control.mask(data.index % 10 > 2)
    result = run(data, missing=pb.Impute(2, 2))
    assert any("negative control: 70% of 'control'" in w for w in result.warnings)


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"controls": ["Control"]}, "'control'"),
        ({"controls": ["y"]}, "another role"),
        ({"controls": ["x"]}, "another role"),
        ({"controls": ["control", "control"]}, "twice"),
        ({"adjustment": "optimal"}, "optimal set"),
        ({"controls": [1.5]}, "must be columns"),
        ({"controls": ["kind"]}, "negative control 'kind'.*3 categories"),
        ({"design": pb.Design(clusters="kind"), "controls": ["kind"]}, "another role"),
    ],
)
def test_a_faulty_control_is_refused(options, cause):
    data = table().assign(kind=lambda d: np.array(list("pqr"))[d.index % 3])
    with pytest.raises(pb.InputError, match=cause):
        run(data, **options)


def test_a_covariance_matrix_takes_none():
    with pytest.raises(pb.InputError, match="negative controls"):
        run(pb.Covariance(table().cov(), 1500))


def test_the_flag_the_report_and_the_saved_result_have_it(tmp_path):
    data = table(hidden=0.7).rename(columns={"control": "<b>"})
    data.to_csv(tmp_path / "data.csv", index=False)
    words = "--exposure x --outcome y --tier ... --tier x --tier y --preset robust"
    done = estimate(
        tmp_path / "data.csv",
        *words.split(),
        *("--columns", "a,b,x,y", "--negative-control", "<b>"),
        *("--save", tmp_path / "result.json", "--report", tmp_path / "report.html"),
    )
    (printed,) = done["negative_controls"]
    expected = row_of(run(data, controls=["<b>"]), "<b>")
    assert (printed["estimate"], *printed["hull"]) == pytest.approx(expected)
    assert row_of(pb.load(tmp_path / "result.json"), "<b>") == pytest.approx(expected)
    assert "Negative control: &lt;b&gt;" in (tmp_path / "report.html").read_text(
        "utf-8"
    )
