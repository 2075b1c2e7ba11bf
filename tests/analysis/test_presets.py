import json
import sys

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit

import pcbridge as pb

from support import cohort, estimate, fitted, run, sets_of, small

IN_ORDER = pb.Knowledge([..., ["x"], ["y"]])


def robust(data, exposure="x", outcome="y", knowledge=IN_ORDER, **options):
    return pb.estimate_effect(
        data, exposure, outcome, knowledge=knowledge, preset="robust", seed=1, **options
    )


def varying(n, seed=0):
    """A curved confounder, a rare exposure, and an effect of 1 + z, whose mean is 1."""
    rng = np.random.default_rng(seed)
    z, w, noise = rng.standard_normal((3, n))
    x = (rng.random(n) < expit(-1.5 + z + 0.7 * np.abs(w))) * 1
    y = (1 + z) * x + 2 * np.sqrt(1 + w**2) + (1 + x) * noise
    return pd.DataFrame({"z": z, "w": w, "x": x, "y": y})


def curved_columns(result):
    return result.to_dict()["splines"]


def test_a_settled_set_gets_the_ordinary_interval_without_a_search():
    data = small().rename(columns={"X4": "x", "X5": "y"})
    result = robust(data, splines=())
    fit = sm.OLS(data["y"], sm.add_constant(data.drop(columns="y"))).fit(cov_type="HC3")
    value, error, df = fitted(result, "df")
    assert (value, error) == pytest.approx((fit.params["x"], fit.bse["x"]), rel=1e-9)
    assert result.hull == pytest.approx(stats.t.interval(0.95, df, value, error))
    assert result.settings["method"] == {"class": "NoDiscovery"}


def test_the_average_effect_is_found_where_it_varies_and_a_confounder_is_curved():
    data = varying(40_000)
    value, std_error = fitted(robust(data))
    assert abs(value - 1) < 3 * std_error < 0.1
    for partly in ({"splines": ()}, {"estimator": pb.Linear("HC3")}):
        assert 1 not in robust(data, **partly)


@given(st.integers(0, 10**6))
@settings(max_examples=15)
def test_it_is_never_longer_than_no_discovery(seed):
    sample = pb.simulate.draw(
        variables=7, neighbours=3, n=800, noise="heavy", seed=seed
    )
    question = (sample.data, sample.exposure, sample.outcome, sample.knowledge)
    every_set = robust(*question, method=pb.NoDiscovery())
    for low, high in robust(*question).intervals:
        assert any(a - 1e-9 <= low and high <= b + 1e-9 for a, b in every_set.intervals)


def test_an_argument_overrules_it_even_if_it_equals_the_default():
    sample = pb.simulate.draw(seed=1)
    question = (sample.data, "X6", "X10")
    method = pb.Resample(engine="native")
    paper = pb.estimate_effect(
        *question, knowledge=sample.knowledge, method=method, seed=1
    )
    overruled = robust(
        *question,
        sample.knowledge,
        method=method,
        adjustment="parents",
        estimator=pb.Linear(),
        splines=(),
    )
    assert overruled.intervals == paper.intervals
    only_the_method = robust(*question, sample.knowledge, method=method)
    assert all({"X1", "X2", "X3"} <= names for names in sets_of(only_the_method))


@pytest.mark.parametrize(
    "n, interactions, curved",
    [(20_000, "all", True), (400, "straight", True), (45, "propensity", False)],
)
def test_the_model_grows_with_the_rows(n, interactions, curved):
    result = robust(varying(n))
    assert result.settings["estimator"]["interactions"] == interactions
    assert bool(curved_columns(result)) == curved


def test_a_group_with_few_events_shares_its_model_and_a_note_says_so():
    data = varying(2000).assign(y=lambda d: (d.index % 80 == 0) * 1)
    result = robust(data)
    assert result.settings["estimator"]["interactions"] == "none"
    assert any("share one" in note for note in result.notes)


def test_a_spline_that_repeats_another_column_is_left_out():
    data = varying(3000)
    # Cubics with one knot span a part of the spline.
    data["hinge"] = np.maximum(data["z"] - data["z"].median(), 0) ** 3
    data["cube"] = data["z"] ** 3
    data["square"] = data["z"] ** 2
    with pytest.raises(pb.InputError, match="linearly dependent"):
        robust(data, splines=["z"])
    assert "z" not in curved_columns(robust(data))


def test_a_column_of_few_clusters_stays_straight():
    data = varying(3000).assign(school=lambda d: d.index // 200)
    data["size"] = np.sqrt(data["school"])
    result = robust(data, design=pb.Design(clusters="school"))
    assert curved_columns(result) == ["z", "w"]


def test_each_of_several_questions_equals_its_single_call():
    data = cohort(1500).drop(columns="sick")
    data.loc[:99, "age"] = None
    knowledge = pb.Knowledge([["site"], ..., ["y"]])
    options = {"knowledge": knowledge, "missing": pb.Impute(2, 2)}
    results = pb.estimate_effects(
        data, ["age", "x", "arm"], ["y"], preset="robust", seed=1, **options
    )
    kinds = [result.settings["estimator"]["class"] for result in results.values()]
    assert kinds == ["Linear", "GFormula", "GFormula", "GFormula"]
    for exposure in ("age", "x"):
        alone = robust(data, exposure, **options)
        assert results[exposure, "y"].intervals == alone.intervals


def test_a_covariance_matrix_gets_a_warning():
    data = small().rename(columns={"X4": "x", "X5": "y"})
    result = robust(pb.Covariance(data.cov().to_numpy(), len(data), list(data)))
    assert result.hull == pytest.approx(
        robust(data, splines=(), estimator=pb.Linear()).hull
    )
    assert "no rows" in result.warnings[0]


def test_flags_change_the_presets_estimator(tmp_path):
    data = cohort(3000)[["age", "site", "x", "sick"]].rename(columns={"sick": "y"})
    data.to_csv(tmp_path / "data.csv", index=False)
    flags = "--exposure x --outcome y --tier ... --tier x --tier y --preset robust"
    more = "--scale ratio --among exposed --splines none"
    answer = estimate(tmp_path / "data.csv", *flags.split(), *more.split())
    estimator = pb.GFormula(scale="ratio", among="exposed", errors="HC3")
    expected = robust(data, estimator=estimator, splines=())
    assert answer["hull"] == pytest.approx(expected.hull)


def test_it_needs_no_extra(tmp_path):
    """For a ratio of censored risks, with gaps, a category and a design."""
    data = cohort(900).assign(y=lambda d: np.exp(d.y / 3), w=lambda d: 1 + d.index % 3)
    data.loc[:49, "age"] = None
    data.to_csv(tmp_path / "data.csv", index=False)
    extras = "sklearn xgboost matplotlib rpy2 statsmodels pyarrow".split()
    flags = (
        "--exposure x --outcome y --event sick --at 1.5 --weights w --scale ratio "
        "--missing impute --imputations 2 --preset robust --json"
    )
    program = (
        f"import sys; sys.modules.update(dict.fromkeys({extras}));"
        "from pcbridge._cli.main import commands; commands()"
    )
    words = [sys.executable, "-c", program, "estimate", tmp_path / "data.csv"]
    answer = json.loads(run([*words, *flags.split()]))
    assert answer["scale"] == "ratio" and answer["settings"]["preset"] == "robust"


def test_a_study_takes_the_preset():
    setting = pb.simulate.Setting(variables=6, neighbours=2, n=3000)
    arms = {
        "robust": pb.study.Arm(preset="robust"),
        "every set": pb.study.Arm(pb.NoDiscovery(), preset="robust"),
    }
    robust_length, all_length = pb.study.run(setting, arms, datasets=10)["length"]
    assert robust_length < all_length


def test_an_unknown_preset_is_refused():
    with pytest.raises(pb.InputError, match="'paper', 'robust'"):
        pb.estimate_effect(small(), "X3", "X5", preset="safe")


@pytest.mark.parametrize("points", [3, 4, 7])
def test_a_scale_with_few_points_is_curved_too(points):
    rng = np.random.default_rng(0)
    grade = rng.integers(points, size=6000)
    bend = (2 * grade / (points - 1) - 1) ** 2
    x = rng.binomial(1, expit(2 * bend - 1))
    data = pd.DataFrame({"grade": grade, "x": x, "y": rng.normal(x + 2 * bend)})
    value, std_error = fitted(robust(data))
    assert abs(value - 1) < 3 * std_error < 0.1


def test_a_contrast_of_two_doses_follows_the_curve_between_few():
    rng = np.random.default_rng(0)
    dose = rng.integers(4, size=6000)
    data = pd.DataFrame({"z": rng.normal(size=6000), "x": dose})
    data["y"] = rng.normal(data["z"] + (dose > 0))
    first_step = pb.Linear("HC3", contrast=(0, 1))
    value, std_error = fitted(robust(data, estimator=first_step))
    assert abs(value - 1) < 3 * std_error < 0.15


@pytest.mark.parametrize("has_gaps", [False, True])
def test_two_scales_that_share_their_zero_keep_their_curves(has_gaps):
    rng = np.random.default_rng(0)
    how_often = rng.integers(4, size=2000)
    how_much = (how_often > 0) * rng.integers(1, 4, 2000)
    x = rng.binomial(1, expit(2 * (how_often == 2) - 1))
    y = rng.normal(x + 2 * (how_often == 2) + (how_much == 2))
    data = pd.DataFrame({"often": how_often, "much": how_much, "x": x, "y": y})
    data["often"] = data["often"].mask((data.index % 7 == 0) & has_gaps)
    value, std_error = fitted(robust(data, missing=pb.Impute(5, 10)))
    assert abs(value - 1) < 3 * std_error < 0.25
