"""The response to a dose, and the effect along a column, against known curves."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import norm

import pcbridge as pb

from support import estimate

ORDER = pb.Knowledge([["age", "site"], ["x"], ["y"]])
OPEN = pb.Knowledge([["age", "site"], ["x", "m"], ["y"]])


def dosed(response, n=3000, seed=0, has_zeros=False):
    rng = np.random.default_rng(seed)
    age = rng.normal(size=n)
    x = 0.5 * age + rng.normal(size=n)
    if has_zeros:
        x = np.exp(x / 2) * (rng.random(n) < expit(age))
    y = response(x) + age + 0.3 * age**2 + rng.standard_t(8, n)
    return pd.DataFrame({"age": age, "site": rng.choice(["a", "b"], n), "x": x, "y": y})


def treated(effect, n=4000):
    rng = np.random.default_rng(1)
    age = rng.normal(size=n)
    x = rng.random(n) < expit(0.6 * age)
    y = x * effect(age) + np.sin(age) + rng.standard_t(8, n)
    return pd.DataFrame({"age": age, "site": rng.choice(["a", "b"], n), "x": x, "y": y})


def ask(data, estimand, knowledge=ORDER, preset="robust", **options):
    return pb.estimate_effect(
        data,
        "x",
        "y",
        estimand=estimand,
        knowledge=knowledge,
        preset=preset,
        seed=1,
        **options,
    )


def assert_holds(result, truth):
    """Within a band that is a quarter wider, so that chance fails no seed."""
    effects = result.effects
    reach = 1.25 * (effects.joint_upper - effects.joint_lower) / 2
    middle = (effects.joint_upper + effects.joint_lower) / 2
    assert (abs(middle - truth) < reach).all()
    assert reach.max() < np.ptp(truth)  # and so it tells the curve from a flat one


RESPONSES = {
    "straight": lambda x: 0.8 * x,
    "U-shaped": lambda x: x**2,
    "saturating": lambda x: 1.5 * np.tanh(x),
    "threshold": lambda x: 2 * np.maximum(x - 0.3, 0),
    "jump": lambda x: 2.0 * (x > 0.45),
}


@pytest.mark.parametrize("shape", RESPONSES)
def test_the_band_holds_the_response(shape):
    response = RESPONSES[shape]
    result = ask(dosed(response), pb.DoseResponse(reference=-0.1))
    effects = result.effects
    assert_holds(result, response(effects.index.to_numpy()) - response(np.array(-0.1)))
    assert not result.warnings
    assert ("The curve jumps" in str(result.notes)) == (shape == "jump")
    ratios = (effects.joint_upper - effects.joint_lower) / (
        effects.upper - effects.lower
    )
    assert ratios.between(1.2, 1.5).all()


def test_a_mass_at_zero_is_the_reference_and_has_its_own_mean():
    def response(x):
        return (x > 0) * (2 - x)

    result = ask(dosed(response, has_zeros=True), pb.DoseResponse())
    assert result.to_dict()["curve"]["reference"] == 0
    assert_holds(result, response(result.effects.index.to_numpy()))


def test_a_few_doses_are_compared_as_groups_are():
    rng = np.random.default_rng(2)
    data = pd.DataFrame({"x": np.tile([0.0, 1, 2, 5], 200)})
    data["y"] = np.sqrt(data.x) + rng.normal(size=800)
    curve = pb.DoseResponse(at=[1, 2, 5], reference=0)
    effects = ask(data, curve, None, "paper", method=pb.NoDiscovery()).effects
    means = data.groupby("x").y.mean()
    assert effects.estimate.to_numpy() == pytest.approx((means - means[0])[1:])
    error = np.sqrt(2 * data.groupby("x").y.var().mean() / 200)
    half_widths = (effects.upper - effects.estimate).to_numpy()
    assert half_widths == pytest.approx(norm.ppf(0.975) * error)
    # Dunnett's two-sided point for three comparisons with one control.
    critical = (effects.joint_upper - effects.estimate).to_numpy() / error
    assert critical == pytest.approx(2.349, abs=0.02)


@pytest.mark.parametrize(
    "options",
    [
        {"preset": "paper", "method": pb.Resample(20, engine="native")},
        {"missing": pb.Impute(4, 3)},
        {"design": pb.Design(weights="w", clusters="c")},
    ],
    ids=["paper", "gaps", "design"],
)
def test_the_union_holds_the_total_effect_beside_a_mediator(options):
    data = dosed(np.square)
    rng = np.random.default_rng(3)
    data["m"] = 0.5 * data.x + rng.normal(size=len(data))
    data["y"] += data.m
    if "missing" in options:
        data["age"] = data.age.mask(rng.random(len(data)) < 0.15)
    if "design" in options:
        data = data.assign(w=rng.uniform(1, 3, len(data)), c=data.index % 80)
    result = ask(
        data, pb.DoseResponse(at=[-1.5, 0.5, 1.5], reference=0), OPEN, **options
    )
    doses = result.effects.index.to_numpy()
    assert_holds(result, doses**2 + 0.5 * doses)


def test_a_risk_ratio_at_each_dose():
    data = dosed(np.square, n=8000)
    chance = expit(-2 + 0.7 * data.x**2 + 0.5 * data.age)
    data["y"] = np.random.default_rng(4).random(len(data)) < chance
    result = ask(data, pb.DoseResponse(at=[-1.5, 0.3, 1.5], reference=0), scale="ratio")
    risks = [
        expit(-2 + 0.7 * a**2 + 0.5 * data.age).mean() for a in (0, -1.5, 0.3, 1.5)
    ]
    assert_holds(result, np.divide(risks[1:], risks[0]))


def test_a_dose_that_few_could_have_had_is_a_warning():
    data = dosed(np.square)
    result = ask(data, pb.DoseResponse(at=[1, data.x.max()]))
    assert "Few rows could have had" in str(result.warnings)


def test_the_warning_of_a_curved_exposure_points_here():
    assert "pb.DoseResponse()" in str(ask(dosed(np.square), None).warnings)


@pytest.mark.parametrize("estimator", [None, pb.AIPW(), pb.Linear("HC3")])
def test_the_effect_along_a_column(estimator):
    def effect(age):
        return age + 0.5 * age**2

    along = pb.EffectAlong("age", at=[-1.5, -0.5, 0, 1, 1.5])
    result = ask(treated(effect), along, estimator=estimator, splines=["age"])
    assert_holds(result, effect(np.array(along.at)))
    middle, low, high = result.difference
    assert middle == pytest.approx(np.diff(result.effects.estimate.iloc[[0, -1]])[0])
    assert abs(middle - 3) < 0.75 * (high - low) < 1


def test_subgroups_share_their_doses():
    data = dosed(np.square)
    data["y"] += (data.site == "b") * data.x
    results = pb.estimate_effects(
        data,
        ["x"],
        ["y"],
        estimand=pb.DoseResponse(reference=0),
        by="site",
        knowledge=ORDER,
        preset="robust",
    )
    first, second = results.values()
    doses = first.effects.index.to_numpy()
    assert second.effects.index.tolist() == doses.tolist()
    assert_holds(first, doses**2)
    assert_holds(second, doses**2 + doses)
    assert len(results.plot().axes) == 2
    plt.close("all")


@pytest.mark.parametrize(
    "exposure, estimand, words",
    [
        ("x", pb.DoseResponse(at=[0, 99]), "cannot reach"),
        ("x", pb.DoseResponse(reference=-99), "cannot reach"),
        ("site", pb.DoseResponse(), "must be a number"),
        ("x", pb.EffectAlong("age", at=[50]), "cannot reach"),
        ("x", pb.EffectAlong("m"), "does not put 'm' before"),
        ("x", pb.EffectAlong("site"), "by='site'"),
        ("x", pb.EffectAlong("agee"), "agee"),
    ],
)
def test_what_has_no_curve_is_refused(exposure, estimand, words):
    data = dosed(np.square, 300).assign(m=np.random.default_rng(5).normal(size=300))
    with pytest.raises(pb.InputError, match=words):
        pb.estimate_effect(
            data, exposure, "y", estimand=estimand, knowledge=OPEN, preset="robust"
        )


@pytest.mark.parametrize("at", [[], [1, np.nan], "high", [np.inf]])
def test_bad_doses_are_refused(at):
    with pytest.raises(pb.InputError, match="at"):
        pb.DoseResponse(at=at)


@pytest.mark.parametrize("estimand", [pb.DoseResponse(), pb.EffectAlong("age")])
def test_a_curve_is_saved_drawn_and_reported(estimand, tmp_path):
    result = ask(dosed(np.square, 1000), estimand)
    result.save(tmp_path / "curve.json")
    loaded = pb.load(tmp_path / "curve.json")
    assert loaded.effects.equals(result.effects) and loaded.analysis == result.analysis
    assert loaded.details() == result.details()
    assert str(result).count("- At ") == 5 < len(result.effects)
    assert "spline" in loaded.methods_text() and "band" in loaded.methods_text()

    band, *_ = loaded.plot("curve").axes[0].collections
    drawn = band.get_paths()[0].vertices[:, 1]
    assert drawn.max() == result.effects.joint_upper.max()
    plt.close("all")
    loaded.report(tmp_path / "curve.html")
    assert "<img" in (tmp_path / "curve.html").read_text("utf-8")
    with pytest.raises(pb.InputError, match="effects"):
        _ = result.hull


def test_the_command_gives_the_same_curve(tmp_path):
    data = dosed(np.square, 1000)
    data.to_csv(tmp_path / "data.csv", index=False)
    flags = "--exposure x --outcome y --tier age,site --tier x --tier y --preset robust"
    printed = estimate(
        tmp_path / "data.csv",
        *flags.split(),
        "--doses=-1,1",
        "--reference=0",
        "--seed=1",
    )
    effects = ask(data, pb.DoseResponse(at=[-1, 1], reference=0)).effects
    for column in ("estimate", "joint_upper"):
        figures = [row[column] for row in printed["effects"]]
        assert figures == pytest.approx(effects[column].tolist())
