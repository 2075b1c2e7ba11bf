import gzip
import unicodedata

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pcbridge as pb
from pcbridge._common import limits
from pcbridge._data.preparation import prepare

from support import quick, rscript, small

CLEAN = pd.DataFrame(
    {
        "âge": [31, 45, 52, 28, 66, 39, 71],
        "sex": list("fmmfffm"),
        "net pay": [1200.5, 980.25, 3100.0, 1750.75, 640.5, 2200.1, 90.0],
        "dose": [-0.5, 0.125, 1.25, 2.0, -1.75, 0.3, 1e-3],
    }
)
TEXT = CLEAN.to_csv(index=False)
LINES = TEXT.splitlines()


def saved(**options):
    return CLEAN.to_csv(**{"index": False, **options})


def paid(spell, **options):
    return CLEAN.assign(**{"net pay": CLEAN["net pay"].map(spell)}).to_csv(
        index=False, **options
    )


SAME = {
    "tabs": saved(sep="\t"),
    "bars": saved(sep="|"),
    "spaces": saved(sep=" ").replace("\n", "  \n "),
    "semicolons, decimal commas": saved(sep=";", decimal=","),
    "spaces, decimal commas": saved(sep=" ", decimal=","),
    "quoted decimal commas": saved(decimal=","),
    "all quoted": saved(quoting=1),
    "padded": TEXT.replace(",", " , "),
    "thousands": paid("{:,.2f}".format),
    "thousands, German": paid(
        lambda v: f"{v:,.2f}".translate(str.maketrans(",.", ".,")), sep=";", decimal=","
    ),
    "currency": paid("€ {}".format),
    "typeset minus": TEXT.replace("-", "−"),
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "BOM": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-16 without a mark": TEXT.encode("utf-16-be"),
    "Windows": TEXT.encode("cp1252"),
    "decomposed accents": unicodedata.normalize("NFD", TEXT),
    "gzip": gzip.compress(TEXT.encode(), mtime=0),
    "title": "Trial 7, spring 2020\n\n" + TEXT,
    "padded title": "Trial 7,,,\n,,,\n" + TEXT,
    "comments": "# a, b, c, d\n" + TEXT,
    "Excel's hint": "sep=;\n" + saved(sep=";"),
    "empty rows": "\n" + TEXT.replace("\n", "\n,,,\n\n"),
    "trailing separators": TEXT.replace("\n", ",\n"),
    "empty first column": "".join(f",{line}\n" for line in LINES),
    "remark below": TEXT + "\nSource: the registry\n",
    "pandas' index": saved(index=True),
    "pandas' index, twice": saved(index=True, index_label="Unnamed: 0"),
    "numpy's header": "# " + TEXT,
    "spaces, long title": "The trial of the new drug in spring\n" + saved(sep=" "),
    "per cent": paid("{}%".format),
    "a filtered index": CLEAN.set_axis([2, 3, 5, 8, 9, 11, 20])
    .reset_index()
    .to_csv(index=False),
    "a repeated index": CLEAN.set_axis([0, 1, 2, 3, 0, 1, 2]).to_csv(),
    "write.table": saved(index=True, index_label=False, sep=" "),
}


def read(folder, content, **options):
    path = folder / "data.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return pb.read_data(path, **options)


def assert_clean(frame):
    table = prepare(frame).tables[0]
    assert table.names == tuple(CLEAN)
    expected = CLEAN.assign(sex=CLEAN["sex"] == "m").to_numpy(float)
    np.testing.assert_array_equal(
        np.transpose([c.values for c in table.columns]), expected
    )


@pytest.mark.parametrize("way", SAME)
def test_each_way_of_saving_gives_the_same_table(tmp_path, way):
    assert_clean(read(tmp_path, SAME[way]))


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=4, max_size=4),
    st.sampled_from(["\t.", ";,", ",.", " ."]),
)
def test_numbers_come_back_to_the_last_bit(tmp_path_factory, numbers, marks):
    frame = pd.DataFrame(np.reshape([*numbers, 0.5, 0.5], (3, 2)), columns=["a", "b"])
    separator, decimal = marks
    text = frame.to_csv(index=False, sep=separator, decimal=decimal)
    assert read(tmp_path_factory.mktemp("bits"), text).equals(frame)


@pytest.mark.parametrize(
    "content, message, option",
    [
        ("a;b\n1,234;5\n2,500;6\n", "'1,234' may have a decimal", {"decimal": ","}),
        ("2019,2020\n1.234,5\n2.5,6\n", "no row of names", {"header": 1}),
        ("x,y\na,b\n1.234,5\n2.5,6\n", "Rows 1 and 2 could both", {"header": 2}),
        ("a:b\n1.234:5\n2.5:6\n", "separator", {"separator": ":"}),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(
    tmp_path, content, message, option
):
    with pytest.raises(pb.InputError, match=message) as refusal:
        read(tmp_path, content)
    (remedy,) = refusal.value.remedies
    assert dict(remedy.options).keys() == option.keys()
    frame = read(tmp_path, content, **option)
    assert frame.to_numpy().tolist() == [[1.234, 5], [2.5, 6]]


@pytest.mark.parametrize(
    "content, message",
    [
        ("", "empty"),
        (LINES[0], "no rows"),
        (TEXT.replace("45,m,", "45,"), "Line 3 has 3 cells"),
        (TEXT.replace("980.25", "980,25"), "Line 3 has 5 cells"),
        (TEXT + "Total,,9862.1,1.4\n", "summary"),
        ("id,a\np,1\nq,2\nTotal (all),3\nN,2\n", "summary"),
        ("x,y\n1.1,2.1,5\n1.2,2.7,6\n1.4,2.2,7\n", "2 names, but the rows have 3"),
        ('a,b\n1,"so\n2,x\n3,"so\n4,y\n', "left open"),
        ('a,b,c\n1.945,1.641,"1,2"\n2.500,3.100,3\n', "'1.945' may have a decimal"),
        (",,id,a\n,,p,1\n,,q,2\n,,Total,3\n", "summary"),
        ("a,b\n5%,1\n0.1,2\n", "mixes units"),
        (TEXT.replace("sex", ""), "Column 2 has no name"),
        (TEXT.replace("sex", "dose"), "More than one column is named 'dose'"),
        ("a;b\n1.5;1\n2,5;2\n", "mixes decimal points and commas"),
        (bytes(range(256)) * 4, "not text"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-20], "Cannot read"),
        (b"PK\x03\x04 and no more", "cannot be read as an .xlsx"),
    ],
)
def test_a_broken_file_names_the_cause(tmp_path, content, message):
    with pytest.raises(pb.InputError, match=message):
        prepare(read(tmp_path, content))


def test_a_bad_row_far_down_is_not_misread(tmp_path):
    body = "".join(f"{k},{k % 7}.5,{k % 3}\n" for k in range(1000))
    with pytest.raises(pb.InputError, match="line 1002"):
        read(tmp_path, f"a,b,c\n{body}1,2,5,0\n")


def test_columns_that_are_left_out_still_show_the_decimal_mark(tmp_path):
    frame = read(tmp_path, "a;pay;bmi\n1;3.256;24,8\n2;950;22,1\n", exclude=["bmi"])
    assert frame["pay"].tolist() == [3256, 950]
    assert "'3.256' was read as 3256" in str(frame.attrs)


@pytest.mark.parametrize(
    "content",
    [
        '"a" "b" "c"\n"1" 5 NA NA\n"2" 6 1.5 NA\n"3" 7 2.5 NA\n',
        ",a,b,c,d\n0,5,NA,NA,NA\n1,6,1,2,3\n2,7,3,1,2\n",
    ],
)
def test_gaps_do_not_shift_the_names(tmp_path, content):
    assert read(tmp_path, content)["a"].tolist() == [5, 6, 7]


def test_a_code_page_is_detected_or_named(tmp_path):
    text = "возраст пациента,давление крови\n1,2\n3,5\n"
    assert list(read(tmp_path, text.encode("cp1251"), encoding="cp1251"))[0][0] == "в"
    assert "not UTF-8" in str(read(tmp_path, text.encode("cp1251")).attrs)


def test_what_the_reader_decided_is_in_the_notes(tmp_path):
    small().to_csv(tmp_path / "data.csv")
    result = quick(tmp_path / "data.csv")
    assert "row names" in result.notes[0]
    assert result.intervals == quick(small()).intervals


def test_a_file_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    with pytest.raises(pb.TooLarge):
        read(tmp_path, gzip.compress(TEXT.encode() * 100))


def test_workbooks(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame(["Read me"]).to_excel(book, sheet_name="About", index=False)
        CLEAN.astype({"dose": str}).to_excel(
            book, sheet_name="A", startrow=2, startcol=1
        )
        book.sheets["A"]["A1"] = "Trial 7"
    assert_clean(pb.read_data(path))
    with pd.ExcelWriter(path, mode="a") as book:
        CLEAN.to_excel(book, sheet_name="B", index=False)
    with pytest.raises(pb.InputError, match="'A', 'B'. Choose one .*sheet="):
        pb.read_data(path)
    assert_clean(pb.read_data(path, sheet="B"))


def test_stata(tmp_path):
    frame = CLEAN.rename(columns={"net pay": "pay"}).astype({"sex": "category"})
    frame.to_stata(tmp_path / "data.dta", version=118)
    assert_clean(pb.read_data(tmp_path / "data.dta").rename(columns={"pay": "net pay"}))


def test_files_that_r_writes(r, tmp_path):
    CLEAN.set_axis(list("abcd"), axis=1).to_csv(tmp_path / "in.csv", index=False)
    code = (
        'setwd(readLines("stdin")); d <- read.csv("in.csv", stringsAsFactors = TRUE); '
        'saveRDS(d, "d.rds"); write.csv(d, "a"); write.csv2(d, "b"); '
        'write.table(d, "c"); saveRDS(sum, "f.rds")'
    )
    rscript("-e", code, lines=[tmp_path])
    for name in ("d.rds", "a", "b", "c"):
        assert_clean(pb.read_data(tmp_path / name).set_axis(list(CLEAN), axis=1))
    with pytest.raises(pb.InputError, match="not a data frame"):
        pb.read_data(tmp_path / "f.rds")
