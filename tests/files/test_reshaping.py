"""Recoding a column, and spreading a panel."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pcbridge as pb

from support import estimate


def test_values_are_recoded_before_they_are_read_as_numbers_or_levels():
    table = pd.DataFrame(
        {
            "crp": ["<5", "7", "12", "<5"],
            "smoker": pd.Categorical(
                ["never", "ex", "now", "ex"], ["never", "ex", "now"]
            ),
            "sex": [1, 2, 9, 1],
            "arm": [0.0, 1.0, 1.0, 0.0],
        }
    )
    recode = {
        "crp": {"<5": 2.5},
        "smoker": {"ex": "now"},
        "sex": {1: "M", 2: "F", 9: None},
        "arm": {0: 1, 1: 0},
    }
    frame = pb.read_data(table, recode=recode)
    assert frame["crp"].tolist() == [2.5, 7, 12, 2.5]
    assert list(frame["smoker"].cat.categories) == ["never", "now"]
    assert frame["smoker"].tolist() == ["never", "now", "now", "now"]
    assert frame["sex"].fillna("").tolist() == ["M", "F", "", "M"]
    assert frame["arm"].tolist() == [1, 0, 0, 1]
    assert table["crp"][0] == "<5"


@pytest.mark.parametrize(
    "recode, message",
    [
        ({"a": {5: 1}}, "No row has '5' in 'a'"),
        ({"c": {1: 2}}, "recode"),
        ({"a": 1}, "like"),
    ],
)
def test_a_slip_in_a_recoding_is_an_error(recode, message):
    with pytest.raises(pb.InputError, match=message):
        pb.read_data(pd.DataFrame({"a": [1, 2, 3], "b": [3, 1, 2]}), recode=recode)


def test_a_labelled_value_is_recoded_by_its_code_or_its_label(tmp_path):
    table = pd.DataFrame({"a": [1, 2, 3, 3], "b": [4, 1, 2, 3]})
    labels = {"a": {1: "low", 2: "mid", 3: "high"}}
    table.to_stata(tmp_path / "a.dta", value_labels=labels, write_index=False)
    for old in (2, "mid"):
        frame = pb.read_data(tmp_path / "a.dta", recode={"a": {old: "low"}})
        assert frame["a"].tolist() == ["low", "low", "high", "high"]


def panel(people=200):
    """Wages rise by 0.5 in the year after joining a union."""
    rng = np.random.default_rng(0)
    school = rng.integers(8, 17, people)
    start = rng.integers(5, size=people)
    union = np.zeros(people)
    waves = []
    for year in (1980, 1981, 1982):
        wage = 0.1 * school + 0.5 * union + rng.normal(size=people)
        union = (wage + rng.logistic(size=people) > 1.5) * 1
        columns = {"school": school, "exper": start + year - 1980, "wage": wage}
        wave = pd.DataFrame({"nr": 10 + np.arange(people), "year": year, **columns})
        waves.append(wave.assign(union=np.where(union, "yes", "no")))
    return pd.concat(waves, ignore_index=True)


def test_one_command_gives_what_the_table_spread_by_pandas_gives(tmp_path):
    long = panel()
    long.to_csv(tmp_path / "long.csv", index=False)
    wide = long[long.year == 1980].set_index("nr")[["school"]]
    for year, wave in long.groupby("year"):
        kept = ["exper", "wage", "union"] if year == 1980 else ["wage", "union"]
        wide = wide.join(wave.set_index("nr")[kept].add_suffix(f"_{year}"))
    wide.to_csv(tmp_path / "wide.csv", index=False)
    question = (
        "--exposure union_1981 --outcome wage_1982 --preset robust --seed 1".split()
    )
    by_hand = "--tier school --tier *_1980 --tier *_1981 --tier *_1982".split()
    expected = estimate(tmp_path / "wide.csv", *question, *by_hand)
    flags = "--spread nr year --waves-as-tiers".split()
    answer = estimate(tmp_path / "long.csv", *question, *flags)
    assert answer["intervals"] == expected["intervals"]
    assert answer["variables"] == list(wide)


@given(st.integers(0, 10**6), st.floats(0.3, 1))
@settings(max_examples=20)
def test_each_cell_keeps_its_person_and_its_wave(seed, share):
    long = panel(30).sample(frac=share, random_state=seed)
    wide = pb.read_data(long, spread=("nr", "year"), columns=["wage"])
    expected = long.pivot(index="nr", columns="year", values="wage").loc[
        long.nr.unique()
    ]
    assert list(wide) == [f"wage_{year}" for year in expected]
    np.testing.assert_array_equal(wide, expected)


def test_a_column_of_one_wave_is_not_taken_for_a_fixed_one():
    long = panel().assign(rich=lambda d: (d.wage > 2).where(d.year == 1982))
    wide = pb.read_data(long, spread=("nr", "year"), exclude=["exper", "union_1982"])
    assert pb.Knowledge.from_waves(wide) == pb.Knowledge(
        [
            ["school"],
            ["wage_1980", "union_1980"],
            ["wage_1981", "union_1981"],
            ["wage_1982", "rich_1982"],
        ]
    )


def test_a_person_twice_in_a_wave_is_an_error_that_names_the_row():
    long = panel()
    long.loc[250, "nr"] = 12
    with pytest.raises(
        pb.InputError, match="Row 251 repeats row 203.*nr 12 in year 1981"
    ):
        pb.read_data(long, spread=("nr", "year"))


def test_the_warning_about_visits_offers_it():
    data = panel().rename(columns={"nr": "id"}).drop(columns="exper")
    result = pb.estimate_effect(data, "union", "wage", method=pb.Orders())
    assert "spread=(identifier, wave)" in " ".join(result.warnings)
