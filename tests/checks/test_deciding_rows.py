import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import pcbridge as pb

from support import fitted

IN_ORDER = pb.Knowledge([..., ["x"], ["y"]])
PAPER = {"preset": "paper", "method": pb.NoDiscovery()}


def analyse(data, outcome="y", **options):
    options = {"knowledge": IN_ORDER, "preset": "robust", "seed": 1, **options}
    return pb.estimate_effect(data, "x", outcome, **options)


def deciding(result):
    return " ".join(w for w in result.warnings if re.search("decides? the answer", w))


def measured(n=600, seed=0):
    z, own, noise = np.random.default_rng(seed).normal(size=(3, n))
    x = (70 + 5 * z + 9 * own).round(1)
    return pd.DataFrame({"z": 50 + 10 * z, "x": x, "y": 0.4 * x + 4 * z + 4 * noise})


def spoiled(data, column, rows, change):
    values = data[column].copy()
    values.iloc[rows] = change(values.iloc[rows])
    return data.assign(**{column: values})


FAULTS = {
    "misplaced decimals": ("x", [17, 230, 411], lambda v: 10 * v),
    "a shift": ("x", range(0, 600, 25), lambda v: v + 230),
    "zeros for missing": ("x", range(5, 600, 18), lambda v: 0 * v),
    "two units": ("x", range(0, 600, 4), lambda v: v / 2.2 - 20),
    "a covariate's decimals": ("z", [3, 40], lambda v: 100 * v),
    "an outcome's decimal": ("y", [8], lambda v: 1000 * v),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_rows_are_named_with_the_estimate_without_them(fault):
    column, rows, change = FAULTS[fault]
    data = spoiled(measured(), column, list(rows), change)
    result = analyse(data, **PAPER)
    text = deciding(result)
    clean = smf.ols("y ~ x + z", data.drop(index=rows)).fit().params["x"]
    assert f"'{column}' falls into two groups" in text
    assert re.search(rf"[Rr]ows? {rows[0] + 1}\b", text)
    assert float(re.search(r"the estimate is (\S+)", text)[1]) == pytest.approx(
        clean, abs=1e-3
    )
    assert result.estimate == pytest.approx(
        smf.ols("y ~ x + z", data).fit().params["x"]
    )


@pytest.mark.parametrize("fault", [name for name in FAULTS if FAULTS[name][0] != "z"])
def test_the_preset_sees_them_too(fault):
    column, rows, change = FAULTS[fault]
    assert deciding(analyse(spoiled(measured(), column, list(rows), change)))


def test_a_stray_code_beside_yes_and_no_is_named_with_its_remedy():
    rng = np.random.default_rng(0)
    z, noise = rng.normal(size=(2, 600))
    x = (rng.random(600) < expit(z)) * 1
    data = pd.DataFrame({"z": z, "x": x, "y": 1.2 * x + z + noise})
    assert not deciding(analyse(data))
    text = deciding(
        analyse(spoiled(data, "x", range(0, 600, 10), lambda v: -1 + 0 * v))
    )
    assert "60 of the rows" in text and "na_in={'x': [-1]}" in text


@pytest.mark.parametrize(
    "options",
    [
        {"design": pb.Design(weights="w", clusters="site")},
        {"where": {"site": (5, None)}},
        {"missing": pb.Impute(3, 2)},
        {"missing": "drop"},
        {"scale": "ratio", "contrast": (60, 80), "splines": None},
    ],
    ids=str,
)
def test_the_numbers_are_those_of_the_rows_as_given(options):
    data = spoiled(measured(), "x", [17, 237, 418], lambda v: 10 * v)
    data = data.assign(site=data.index % 20, w=1 + data.index % 3, y=data.y + 20)
    if "missing" in options:
        data.loc[:9, "z"] = None
    assert "rows 18, 238, 419." in deciding(analyse(data, **options))


def test_a_censored_outcome_is_checked():
    rng = np.random.default_rng(0)
    data = measured(2000)
    times = rng.exponential(np.exp((70 - data.x) / 15))
    data = data.assign(y=times.clip(max=2), died=times < 2)
    data = spoiled(data, "x", [1, 2, 3], lambda v: 100 * v)
    assert "rows 2, 3, 4." in deciding(analyse(data, pb.Survival("y", "died", at=1)))


def test_three_rows_are_found_among_many():
    data = spoiled(measured(100_000), "x", [11, 50_002, 70_003], lambda v: 100 * v)
    assert "rows 12, 50003, 70004." in deciding(analyse(data, **PAPER))


def test_a_row_that_is_odd_only_in_two_columns_together_is_found():
    data = measured(300).assign(x=lambda d: d.z + 0.05 * d.x)
    data["y"] = data.x + np.random.default_rng(1).normal(size=300)
    data.loc[7, ["z", "x", "y"]] = [35, 65, 40]
    assert "Row 8 alone decides" in deciding(analyse(data, **PAPER))


@pytest.mark.parametrize("tails", ["standard_t", "pareto"])
def test_long_tails_alone_seldom_raise_it(tails):
    alarms = 0
    for seed in range(60):
        z, own, noise = getattr(np.random.default_rng(seed), tails)(3, (3, 400))
        x = own + 0.5 * z
        data = pd.DataFrame({"z": z, "x": x, "y": 0.3 * x + z + noise})
        alarms += bool(deciding(analyse(data)))
    assert alarms <= 3


@given(st.sampled_from([-1e6, -1, 1e-6, 1e6]), st.floats(-1e3, 1e3))
@settings(max_examples=10)
def test_the_exposures_unit_and_sign_do_not_matter(unit, origin):
    data = spoiled(measured(), "x", [17, 230], lambda v: 10 * v)
    moved = data.assign(x=unit * (data.x + origin))
    assert "rows 18, 231." in deciding(analyse(moved, **PAPER))


def test_a_skewed_error_is_a_warning():
    rng = np.random.default_rng(0)
    z, noise = rng.normal(size=(2, 1000))
    x = rng.lognormal(sigma=1.5, size=1000)
    data = pd.DataFrame({"z": z, "x": x, "y": rng.random(1000) < 0.03 + 0.001 * x})
    assert "error is skewed" in " ".join(analyse(data).warnings)
    assert not analyse(data.assign(y=noise)).warnings
    assert not analyse(data.assign(x=noise)).warnings


@pytest.mark.parametrize("kind", [pb.IPW, pb.AIPW])
def test_weights_that_a_few_rows_rule_are_a_warning(kind):
    rng = np.random.default_rng(0)
    z, noise = rng.normal(size=(2, 1500))
    data = pd.DataFrame(
        {"z": z, "x": rng.random(1500) < expit(-5 + 3 * z), "y": z + noise}
    )
    options = {"estimator": kind(among="exposed"), "splines": None}
    assert "rule the weights" not in str(
        analyse(data.assign(x=noise > 0), **options).warnings
    )
    data.loc[0, ["z", "x"]] = [4, False]
    assert "rule the weights" in str(analyse(data, **options).warnings)


def test_a_sampling_weight_that_rules_is_a_warning():
    data = measured().assign(w=lambda d: 1 + 599 * (d.index == 0))
    result = analyse(data, design=pb.Design(weights="w"))
    assert "A few weights dominate" in " ".join(result.warnings)
    assert fitted(result, "df")[-1] < 10


@pytest.mark.parametrize("n", [500, 1000])
def test_a_rare_randomised_exposure_is_not_told_of_poor_overlap(n):
    told = {False: 0, True: 0}
    for seed in range(20):
        rng = np.random.default_rng(seed)
        data = pd.DataFrame(rng.normal(size=(n, 21))).add_prefix("z")
        data = data.rename(columns={"z20": "y"})
        for is_confounded in told:
            x = rng.random(n) < expit(-3.2 + is_confounded * (2.5 * data.z0 - 1))
            told[is_confounded] += analyse(data.assign(x=x)).overlap.poor
    assert told[False] <= 1 and told[True] >= 19
