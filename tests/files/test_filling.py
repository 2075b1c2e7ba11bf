"""Blanks that stand for a value, and the other gaps beside them."""

import numpy as np
import pandas as pd
import pytest

import pcbridge as pb
from pcbridge._data.frames import reading_findings

GAP = -1  # in the expected values


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(*cells, separator=","):
    rows = [f"{cell}{separator}{row}" for row, cell in enumerate(cells)]
    with open("table.csv", "w") as file:
        file.write("\n".join([f"k{separator}other", *rows]))
    return "table.csv"


def filled(path, value=0, **options):
    return pb.read_data(path, fill={"k": value}, **options)["k"]


@pytest.mark.parametrize(
    "options", [{"na_values": ["Refused"]}, {"na_in": {"k": "Refused"}}]
)
def test_a_word_for_missing_stays_a_gap_among_numerals(options):
    path = written("14,5", "", "Refused", "NA", "2,25", separator=";")
    assert filled(path, **options).fillna(GAP).tolist() == [14.5, 0, GAP, 0, 2.25]


@pytest.mark.parametrize("word", ["?", "Refused"])
@pytest.mark.parametrize("is_for_all", [True, False])
def test_any_word_that_the_user_names_is_no_blank(word, is_for_all):
    options = {"na_values": [word]} if is_for_all else {"na_in": {"k": word}}
    column = filled(written("TRUE", "", word, "FALSE"), **options)
    assert column.isna().tolist() == [False, False, True, False]
    assert column[1] == column[3] != column[0]


def test_a_declared_level_keeps_its_place():
    pd.DataFrame({"k": [0, np.nan, 0], "z": [1, 2, 3]}).to_stata(
        "a.dta", write_index=False, value_labels={"k": {0: "Open", 1: "Keyhole"}}
    )
    assert filled("a.dta", 1).cat.categories.tolist() == ["Open", "Keyhole"]
    grades = pd.Categorical(["low", None, "?"], ["low", "top", "?"])
    column = filled(pd.DataFrame({"k": grades, "z": 1}), "top", na_in={"k": "?"})
    assert column.cat.categories.tolist() == ["low", "top"]


def test_a_text_that_became_a_level_is_no_blank():
    column = filled(written("EU", "NA", "", "AS"), "none", na_values=[""])
    assert column.tolist() == ["EU", "NA", "none", "AS"]


def test_what_the_file_declares_missing_stays_a_gap(in_r, tmp_path):
    in_r(
        f"""
        setwd("{tmp_path.as_posix()}")
        declared <- data.frame(k = labelled_spss(c(5, NA, 99), na_values = 99), z = 1:3)
        tagged <- data.frame(k = c(5, NA, tagged_na("r")), z = 1:3)
        write_sav(declared, "a.sav"); saveRDS(declared, "a.rds")
        write_dta(tagged, "b.dta"); saveRDS(tagged, "b.rds")
        """,
        "haven",
    )
    for path in ("a.sav", "a.rds", "b.dta", "b.rds"):
        assert filled(path).fillna(GAP).tolist() == [5, 0, GAP], path


@pytest.mark.parametrize("value", ["No", 0, "0.0"])
def test_a_level_is_named_by_its_label_or_its_code(value):
    for codes in ([1, np.nan, 1], [1, np.nan, 0]):
        pd.DataFrame({"k": codes, "z": [1, 2, 3]}).to_stata(
            "a.dta", write_index=False, value_labels={"k": {0: "No", 1: "Yes"}}
        )
        column = filled("a.dta", value)
        assert (column.cat.categories.tolist(), column[1]) == (["No", "Yes"], "No")


@pytest.mark.parametrize("value, levels", [(2, ["1", "2", "10"]), ("1.0", ["1", "10"])])
def test_numbered_levels_stay_in_order(value, levels):
    column = filled(written(1, "", 10), value, categorical=["k"])
    assert list(map(str, column.cat.categories)) == levels


@pytest.mark.parametrize("value", [False, "FALSE"])
def test_a_box_that_was_not_ticked_is_false(value):
    assert filled(written("TRUE", "", "TRUE"), value).tolist() == [1, 0, 1]


def test_it_is_a_warning_if_only_codes_were_there_to_fill():
    table = pb.read_data(written(5, 88, 3), na_in={"k": 88}, fill={"k": 0})
    assert table["k"].fillna(GAP).tolist() == [5, GAP, 3]
    (finding,) = reading_findings(table)
    assert "nothing was filled. The cells" in finding.seen


@pytest.mark.parametrize("dtype", ["float64", "Int64", "Float32", "object", "string"])
def test_a_frame_takes_the_same_options_and_is_not_changed(dtype):
    frame = pd.DataFrame({"X": [1, 2, 3], "k": [5, None, 99]}, index=[7, 7, 2])
    frame = frame.astype({"k": dtype})
    before = frame.copy()
    table = pb.read_data(frame, na_in={"k": 99}, fill={"k": 0})
    assert table.fillna(GAP).to_dict("list") == {"X": [1, 2, 3], "k": [5, 0, GAP]}
    pd.testing.assert_frame_equal(frame, before)
    assert not frame.attrs
    with pytest.raises(pb.InputError, match="header is for a file"):
        pb.read_data(frame, header=1)
