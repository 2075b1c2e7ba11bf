"""What a file declares beside its cells. Each test writes its own file."""

import datetime
import struct

import numpy as np
import pandas as pd
import pytest

import pcbridge as pb

from support import cohort, estimate

QUESTION = "--exposure x --outcome y --tier ... --tier x --tier y --method no-discovery"
KNOWN = {"knowledge": pb.Knowledge([..., ["x"], ["y"]]), "method": pb.NoDiscovery()}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def notes_of(frame):
    return str(frame.attrs)


def workbook(rows, change):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save("a.xlsx")
    return "a.xlsx"


def formatted(number_format, *places):
    def change(sheet):
        for place in places:
            sheet[place].number_format = number_format

    return change


def test_per_cents_are_on_one_scale():
    rows = [["a", "b"], [0.48, 0.48], ["37%", 0.37], [0.07, 0.07]]
    frame = pb.read_data(workbook(rows, formatted("0%", "A2", "A4", "B2", "B3", "B4")))
    assert frame.to_dict("list") == {"a": [48, 37, 7], "b": [0.48, 0.37, 0.07]}
    with pytest.raises(pb.InputError, match="'a' mixes units"):
        pb.read_data(workbook(rows, formatted("0%", "A2")))


def test_an_elapsed_time_is_seconds():
    rows = [["a", "b"], [1, datetime.timedelta(hours=30)], [2, 0.25], [3, 1.5]]
    frame = pb.read_data(workbook(rows, formatted("[h]:mm", "B2", "B3", "B4")))
    assert frame["b"].tolist() == [108_000, 21_600, 129_600]


def test_merged_cells_are_filled_and_hidden_ones_are_noted():
    def change(sheet):
        sheet.merge_cells("A2:A3")
        sheet.row_dimensions[3].hidden = True
        sheet.column_dimensions["C"].hidden = True

    rows = [["site", "a", "b"], ["n", 1, 2], [None, 3, 4], ["s", 5, 6], [None, 7, 8]]
    frame = pb.read_data(workbook(rows, change))
    assert frame["site"].fillna("").tolist() == ["n", "n", "s", ""]
    for words in ("merged value", "1 rows are hidden", "'b' is hidden"):
        assert words in notes_of(frame)


def test_the_same_in_an_old_workbook():
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for column, name in enumerate(["site", "share", "time"]):
        sheet.write(0, column, name)
    sheet.write_merge(1, 2, 0, 0, "n")
    sheet.write(1, 1, 0.48, xlwt.easyxf(num_format_str="0%"))
    sheet.write(2, 1, "37%")
    for row in (1, 2):
        sheet.write(row, 2, row * 1.25, xlwt.easyxf(num_format_str="[h]:mm"))
    sheet.row(2).hidden = True
    book.save("a.xls")
    frame = pb.read_data("a.xls")
    assert frame.to_numpy().tolist() == [["n", 48, 108_000], ["n", 37, 216_000]]
    assert "1 rows are hidden" in notes_of(frame)


def test_formulas_without_values_are_refused_if_their_column_is_kept():
    rows = [["a", "b", "c"], [1, 2, "=A2*2"], [3, 4, 6], [5, 7, 1]]
    path = workbook(rows, lambda sheet: None)
    with pytest.raises(pb.InputError, match="'c' holds formulas that were never calc"):
        pb.read_data(path)
    assert pb.read_data(path, exclude=["c"]).shape == (3, 2)


def test_an_error_in_a_cell_is_a_gap_and_no_blank():
    rows = [["a", "b"], [1, "#DIV/0!"], [2, None], [3, 6], [4, 7]]
    frame = pb.read_data(workbook(rows, lambda sheet: None), fill={"b": 0})
    assert frame["b"].fillna(-1).tolist() == [-1, 0, 6, 7]
    assert "1 cells hold an error" in notes_of(frame)


def test_a_named_level_of_an_index_is_a_column():
    pytest.importorskip("pyarrow")
    cohort(20).set_index("site", append=True).to_parquet("a.parquet", engine="pyarrow")
    assert pb.read_data("a.parquet")["site"].tolist() == cohort(20)["site"].tolist()


@pytest.mark.parametrize("separator", [";", "\t"])
def test_points_beside_plain_hundreds_are_a_question(separator, tmp_path):
    cells = ["780", "1.250", "951", "2.004", "400", "12.300"]
    lines = [
        f"a{separator}b",
        *(f"{k}{separator}{cell}" for k, cell in enumerate(cells)),
    ]
    (tmp_path / "a.csv").write_text("\n".join(lines))
    with pytest.raises(pb.InputError, match="'1.250' may mark thousands"):
        pb.read_data("a.csv")
    assert pb.read_data("a.csv", decimal=",")["b"].tolist()[:2] == [780, 1250]
    assert pb.read_data("a.csv", decimal=".")["b"].tolist()[:2] == [780, 1.25]


@pytest.mark.parametrize("kind", [np.float32, float])
def test_a_number_in_single_precision_is_met_at_its_boundary(kind):
    tenths = np.arange(600) % 10 + 1
    stored = (tenths / 10).astype(np.float32).astype(kind)
    data = cohort()[["x", "y"]].assign(dose=stored)
    for bounds, kept in (((0.7, None), tenths >= 7), ((None, 0.3), tenths <= 3)):
        result = pb.estimate_effect(data, "x", "y", where={"dose": bounds}, **KNOWN)
        assert result.n == kept.sum()
    assert pb.read_data(data, na_in={"dose": 0.7})["dose"].isna().sum() == 60

    two_doses = data.assign(x=np.float32([0.1, 0.7]).astype(kind)[data.x])
    wanted = pb.estimate_effect(data, "x", "y", **KNOWN).estimate
    result = pb.estimate_effect(two_doses, "x", "y", contrast=(0.1, 0.7), **KNOWN)
    assert result.estimate == pytest.approx(wanted)

    followed = data.drop(columns="dose").assign(y=stored, died=1)
    outcome = pb.Survival("y", "died", at=0.3)
    assert pb.estimate_effect(followed, "x", outcome, **KNOWN).survival.events == 180


def test_long_codes_stay_apart():
    codes = 2021000000011 + np.arange(600) % 3
    data = cohort()[["age", "x", "y"]].assign(site=codes)
    results = pb.estimate_effects(data, ["x"], ["y"], by="site", **KNOWN)
    assert [key[-1] for key in results] == [str(code) for code in codes[:3]]
    with pytest.raises(pb.InputError, match="too many digits.*categorical"):
        pb.estimate_effect(data.assign(site=codes + 2**60), "x", "y", **KNOWN)


def test_the_weight_of_an_spss_file_is_a_warning_until_it_is_used(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    data = cohort()[["site", "x", "y"]].assign(sampling_weight=1.0 + np.arange(600) % 3)
    data["site"] *= 12  # a text that takes two records
    pyreadstat.write_sav(
        data, "a.sav", column_labels=["Where", None, "An outcome", None]
    )
    assert not estimate("a.sav", *QUESTION.split())["warnings"]
    raw = bytearray((tmp_path / "a.sav").read_bytes())
    struct.pack_into("<i", raw, 76, 5)
    (tmp_path / "a.sav").write_bytes(raw)
    for flags in ("", "--exclude sampling_weight"):
        (text,) = estimate("a.sav", *f"{QUESTION} {flags}".split())["warnings"]
        assert "--weights sampling_weight" in text
    weighted = estimate("a.sav", *QUESTION.split(), "--weights", "sampling_weight")
    assert not weighted["warnings"]


def test_a_column_that_spss_calls_nominal_is_tried_as_categories():
    pyreadstat = pytest.importorskip("pyreadstat")
    rng = np.random.default_rng(0)
    ward = rng.integers(25, size=2000)
    pull = rng.normal(size=25)[ward]
    x = pull + rng.normal(size=2000)
    data = pd.DataFrame({"ward": ward * 1.0, "x": x, "y": rng.normal(x + 2 * pull)})
    pyreadstat.write_sav(data, "a.sav", variable_measure={"ward": "nominal"})
    result = pb.estimate_effect("a.sav", "x", "y", **KNOWN)
    assert "categorical=['ward']" in " ".join(result.warnings)


@pytest.mark.parametrize("encoding", [None, "latin-1", "cp1252"])
def test_a_transport_file_with_accents(encoding, in_r, tmp_path, reader):
    in_r(
        """
        lead <- structure(c(1, 2, 4), label = "Lead (~g/dL)")
        write_xpt(data.frame(lead = lead, b = 1:3), "a.xpt", 5)
        """,
        "haven",
    )
    path = tmp_path / "a.xpt"
    path.write_bytes(path.read_bytes().replace(b"(~g", b"(\xb5g"))
    frame = pb.read_data(path, encoding=encoding)
    assert frame["lead"].tolist() == [1, 2, 4] and "Lead (µg/dL)" in notes_of(frame)


def test_a_tagged_gap_in_a_transport_file_is_no_blank(in_r):
    pytest.importorskip("pyreadstat")
    in_r(
        'write_xpt(data.frame(t = "ab", a = c(1, NA, tagged_na("A"), 4)), "a.xpt", 5)',
        "haven",
    )
    assert pb.read_data("a.xpt", fill={"a": 0})["a"].fillna(-1).tolist() == [
        1,
        0,
        -1,
        4,
    ]


def test_only_the_formats_of_sas_itself_are_dates_and_times():
    pyreadstat = pytest.importorskip("pyreadstat")
    formats = {"a": "DATECAT.", "b": "TIMEPT2.", "c": "NLDATE20.", "d": "DATE9."}
    table = pd.DataFrame(dict.fromkeys(formats, [1.0, 2.0, 366.0]))
    pyreadstat.write_xport(table, "a.xpt", variable_format=formats)
    frame = pb.read_data("a.xpt")
    assert [kind.kind for kind in frame.dtypes] == ["f", "f", "M", "M"]
    assert str(frame["c"][2])[:10] == "1961-01-01" and "seconds" not in notes_of(frame)


def test_deleted_rows_of_sas_are_never_read(in_r, tmp_path):
    in_r(
        'suppressWarnings(write_sas(data.frame(a = 1:5, b = 5:1), "a.sas7bdat"))',
        "haven",
    )
    assert len(pb.read_data("a.sas7bdat")) == 5
    raw = bytearray((tmp_path / "a.sas7bdat").read_bytes())
    word = 8 if raw[32] == ord("3") else 4
    raw[raw.find(b"\xf7" * 4) + 7 * word] = 2
    (tmp_path / "a.sas7bdat").write_bytes(raw)
    # A library that knows of deleted rows finds that none is marked.
    with pytest.raises(pb.InputError, match="2 of the file's rows|cannot be read"):
        pb.read_data("a.sas7bdat")


def test_years_and_a_code_page_in_a_stata_file(tmp_path):
    years = pd.to_datetime(["1990", "2005", None])
    table = pd.DataFrame({"year": years, "town": ["Lodz", "Opole", "Lodz"]})
    table.to_stata("a.dta", convert_dates={"year": "ty"}, write_index=False)
    path = tmp_path / "a.dta"
    path.write_bytes(path.read_bytes().replace(b"Lodz", "Łódź".encode("cp1250")))
    frame = pb.read_data(path, encoding="cp1250")
    assert frame["year"].fillna(0).tolist() == [1990, 2005, 0]
    assert frame["town"].tolist() == ["Łódź", "Opole", "Łódź"]
    table.assign(town="Łódź").to_stata("b.dta", version=118, write_index=False)
    assert pb.read_data("b.dta", encoding="cp1250")["town"][0] == "Łódź"


def test_columns_of_r_that_are_not_plain(in_r):
    in_r(
        """
        d <- data.frame(a = 1:3)
        d$genes <- I(cbind(g1 = c(1, 5, 2), g2 = c(0, 3, 9)))
        d$os <- Surv(c(2, 4, 6), c(1, 0, 1))
        Period <- setClass("Period", contains = "numeric", slots = c(day = "numeric"))
        d$span <- Period(c(0, 0, 30), day = c(1, 2, 3))
        saveRDS(d, "a.rds")
        first <- data.frame(a = c(1, 2, 3, 4), b = c(4, 1, 2, 7))
        saveRDS(list(first, replace(first, cbind(2, 2), 5)), "list.rds")
        """,
        "survival",
    )
    with pytest.raises(pb.InputError, match="'span' has the class 'Period'"):
        pb.read_data("a.rds")
    frame = pb.read_data("a.rds", exclude=["span"])
    assert list(frame) == ["a", "genes.g1", "genes.g2", "os.time", "os.status"]
    assert frame.iloc[1].tolist() == [2, 5, 3, 4, 0]
    assert list(pb.read_data("a.rds", exclude=["span", "genes", "os"])) == ["a"]
    assert [one["b"][1] for one in pb.read_data("list.rds").frames] == [1, 5]


def adjusted_for(graph, tmp_path):
    (tmp_path / "graph.txt").write_text(graph)
    data = cohort()[["age", "x", "y"]].rename(columns={"age": "z"})
    result = pb.estimate_effect(data, "x", "y", method=pb.KnownGraph("graph.txt"))
    return set(result.estimates["adjustment_set"])


@pytest.mark.parametrize(
    "graph, sets",
    [
        ("from,to\nz,x\nz,y\nx,y\n", {("z",)}),
        ('"source"\t"target"\nx\tz\nz\ty\n', {()}),
        ("digraph { x -> z [dir=back]; z -> y; x -> y }", {("z",)}),
        ("digraph { x -> z [dir=none]; z -> y; x -> y }", {(), ("z",)}),
        ("digraph { x -> z [arrowhead=none]; z -> y; x -> y }", {(), ("z",)}),
        ("graph { z -- x [dir=forward]; z -- y [dir=forward] }", {("z",)}),
        ("digraph { z -> x [style=invis]; x -> y }", {()}),
        (
            "digraph { node [a=b]; subgraph s { edge [dir=back]; x -> z } z -> y }",
            {("z",)},
        ),
    ],
)
def test_a_graph_is_what_its_file_draws(graph, sets, tmp_path):
    assert adjusted_for(graph, tmp_path) == sets


def test_two_heads_are_a_hidden_cause(tmp_path):
    with pytest.raises(pb.InputError, match="observed"):
        adjusted_for("digraph { x -> y [dir=both]; z -> x }", tmp_path)


@pytest.mark.parametrize(
    "graph", ["z,x\nz,y\nx,y\n", "z x\nz y\n", ",z,x\nz,0,1\nx,0,0"]
)
def test_a_list_without_arrows_is_no_graph_without_edges(graph, tmp_path):
    with pytest.raises(pb.InputError):
        adjusted_for(graph, tmp_path)


def test_newer_forms_of_tetrads_files(tmp_path):
    knowledge = (
        '/knowledge comma\naddtemporal\n1 birth weight, "salt, g"\n2 bp\n'
        'tierstructure by diet\n1 "salt, g"\n2 birth weight\n'
        "forbiddirect\nbirth weight, bp\n"
    )
    matrix = '/Covariance\n100\n"birth weight" "salt, g" bp\n1\n0.2 1\n0.3 0.1 1\n'
    (tmp_path / "a.txt").write_text(matrix + knowledge)
    assert pb.read_knowledge("a.txt") == pb.Knowledge(
        tiers=[["birth weight", "salt, g"], ["bp"]],
        forbidden=[("birth weight", "bp")],
        before=[("salt, g", "birth weight")],
    )
    result = pb.estimate_effect("a.txt", "salt, g", "bp", method=pb.NoDiscovery())
    assert "holds knowledge" in " ".join(result.notes)
    assert result.estimates["estimate"].max() == pytest.approx(0.1)
