import bz2
import json
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest

import pcbridge as pb
from pcbridge._data.frames import reading_findings

from support import quick

TABLE = pd.DataFrame(
    {"age": [42.0, 64, 0, 51], "pay": [1.5, -2.25, 1e-9, 7e8], "site": list("nesn")}
)


def assert_same(frame):
    assert frame.astype(object).to_dict("list") == TABLE.to_dict("list")


def cells(column):
    return [None if pd.isna(value) else value for value in column]


def zipped(path, *names):
    with zipfile.ZipFile(path, "w") as archive:
        for name in names:
            archive.writestr(name, TABLE.to_csv(index=False))


def old_workbook(path):
    book = pytest.importorskip("xlwt").Workbook()
    sheet = book.add_sheet("A")
    for (row, column), value in np.ndenumerate(np.vstack([TABLE.columns, TABLE])):
        sheet.write(row, column, value)
    book.save(path)


def arrow_table():
    return pytest.importorskip("pyarrow").table(TABLE.astype({"site": "category"}))


def parquet(path):
    pytest.importorskip("pyarrow.parquet").write_table(arrow_table(), path)


def feather(path):
    ipc = pytest.importorskip("pyarrow.ipc")
    table = arrow_table()
    options = ipc.IpcWriteOptions(compression="lz4")
    with ipc.new_file(str(path), table.schema, options=options) as writer:
        writer.write(table)


WRITERS = {
    **{
        f"{orient}.json": lambda path, o=orient: TABLE.to_json(
            path, orient=o, double_precision=15
        )
        for orient in ("records", "columns", "index", "split", "table")
    },
    "lines.jsonl": lambda path: TABLE.to_json(path, orient="records", lines=True),
    "lists.json": lambda path: path.write_text(json.dumps(TABLE.to_dict("list"))),
    "a.csv.zip": lambda path: zipped(path, "data/a.csv", "__MACOSX/._a.csv"),
    "a.csv.bz2": lambda path: path.write_bytes(bz2.compress(TABLE.to_csv().encode())),
    "a.csv.xz": lambda path: path.write_bytes(lzma.compress(TABLE.to_csv().encode())),
    "old-stata": lambda path: TABLE.to_stata(path, version=114, write_index=False),
    "a.xls": old_workbook,
    "a.parquet": parquet,
    "a.feather": feather,
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_same_table(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert_same(pb.read_data(tmp_path / name))


def test_files_of_spss_and_sas(in_r, tmp_path, reader):
    in_r(
        """
        d$site <- as.character(d$site)
        write_sav(d, "a.sav"); write_sav(d, "a.zsav", compress = "zsav")
        write_xpt(d, "a.xpt", version = 5); write_xpt(d, "b.xpt", version = 8)
        suppressWarnings(write_sas(d, "a.sas7bdat"))
        coded <- data.frame(
          age = labelled_spss(c(42, 99, 97, 51), c(refused = 99), na_range = c(97, 99)),
          pay = labelled_spss(c(1, -9, 3, 4), c(none = 1), na_values = -9),
          site = labelled_spss(c(3, 1, 2, 9), c(n = 1, e = 2, s = 3, unknown = 9),
                               na_values = 9),
          market = c("NA", "EU", "EU", "NA")
        )
        write_sav(coded, "coded.sav"); saveRDS(coded, "coded.rds")
        """,
        "haven",
        d=TABLE,
    )
    for name in ("a.sav", "a.zsav", "a.xpt", "b.xpt", "a.sas7bdat"):
        assert_same(pb.read_data(tmp_path / name))
    for name in ("coded.sav", "coded.rds"):
        frame = pb.read_data(tmp_path / name)
        assert [cells(frame[c]) for c in ("age", "pay", "site")] == [
            [42, None, None, 51],
            [1, None, 3, 4],
            ["s", "n", "e", None],
        ]
        assert list(frame["site"].cat.categories) == ["n", "e", "s"]
        assert list(frame["market"].cat.categories) == ["EU", "NA"]
        assert "1 is 'none'" in str(frame.attrs)


def test_objects_of_r(in_r, tmp_path):
    in_r(
        """
        other <- 1; save(d, other, file = "one.RData", compress = "xz")
        e <- d[1:2, ]; save(d, e, file = "two.rda")
        d$big <- as.integer64(c("9007199254740", NA, "-3", "0"))
        d$scaled <- scale(d$age); d$wide <- cbind(1:4, 4:1); d$nested <- as.list(1:4)
        d$tagged <- labelled(c(1, tagged_na("a"), 2, 2),
                             c(low = 1, high = 2, refused = tagged_na("a")))
        d$spell <- as.difftime(1:4, units = "days")
        d$day <- as.Date("2020-01-01") + 0:3
        d$level <- addNA(factor(c("b", NA, "NA", "b"), c("b", "NA")))
        saveRDS(d, "odd.rds", compress = "bzip2")
        write_dta(d[c("age", "tagged")], "tagged.dta")
        """,
        "haven bit64",
        d=TABLE,
    )
    assert_same(pb.read_data(tmp_path / "one.RData"))
    with pytest.raises(pb.InputError, match="'d', 'e'. Choose one .*sheet="):
        pb.read_data(tmp_path / "two.rda")
    assert_same(pb.read_data(tmp_path / "two.rda", sheet="d"))
    with pytest.raises(pb.InputError, match="'nested' is a list.*Exclude"):
        pb.read_data(tmp_path / "odd.rds")
    frame = pb.read_data(tmp_path / "odd.rds", exclude=["wide", "nested"])
    assert cells(frame["big"]) == [9007199254740, None, -3, 0]
    np.testing.assert_allclose(
        frame["scaled"], (TABLE.age - TABLE.age.mean()) / TABLE.age.std()
    )
    assert cells(frame["spell"]) == [1, 2, 3, 4]
    assert str(frame["day"][3])[:10] == "2020-01-04"
    assert cells(frame["level"]) == ["b", None, "NA", "b"]
    for tagged in (frame["tagged"], pb.read_data(tmp_path / "tagged.dta")["tagged"]):
        assert cells(tagged) == ["low", None, "high", "high"]


def test_labels_of_stata(tmp_path):
    labels = {"age": {64: "oldest"}, "region": {1: "coast", 2: "inland", 3: "inland"}}
    TABLE.assign(region=[1, 2, 3, 1]).to_stata(
        tmp_path / "a.dta", write_index=False, value_labels=labels
    )
    frame = pb.read_data(tmp_path / "a.dta")
    regions = frame.pop("region").tolist()
    assert regions == ["coast", "inland (2)", "inland (3)", "coast"]
    assert_same(frame)


@pytest.mark.parametrize(
    "rows, options, expected",
    [
        ('1,"EU"\n2,"NA"\n3,NA\n4,"AS"', {}, ["EU", "NA", None, "AS"]),
        ("1,EU\n2,NA\n3,\n4,AS", {}, ["EU", None, None, "AS"]),
        ("1,EU\n2,NA\n3,\n4,AS", {"na_values": []}, ["EU", "NA", None, "AS"]),
        ('"1","EU"\n"2","NA"\n"3","AS"', {}, ["EU", "NA", "AS"]),
        ('"1","EU"\n"2","NA"\n"NA","AS"\n"4","EU"', {}, ["EU", None, "AS", "EU"]),
        ('1,"5"\n2,"NA"\n3,"7"', {}, [5, None, 7]),
        ("1,5\n2,-99\n3,NA\n4,-99.0", {"na_values": [-99]}, [5, None, None, None]),
        ("1,5\n2,\n3,7", {"categorical": ["b"]}, [5, None, 7]),
    ],
)
def test_when_na_is_a_level(tmp_path, rows, options, expected):
    (tmp_path / "a.csv").write_text(f"a,b\n{rows}\n")
    assert cells(pb.read_data(tmp_path / "a.csv", **options)["b"]) == expected


def test_a_matrix_is_recognised(tmp_path):
    matrix = pd.DataFrame(
        [[1, 0.5, 0.2], [0.5, 1, 0.3], [0.2, 0.3, 1]], list("abc"), list("abc")
    )
    for saved in (matrix, matrix.where(np.tri(3) > 0)):
        saved.to_csv(tmp_path / "a.csv")
        with pytest.raises(pb.InputError, match="correlation matrix.*n="):
            pb.read_data(tmp_path / "a.csv")
        found = pb.read_data(tmp_path / "a.csv", n=50)
        assert found.matrix.tolist() == matrix.values.tolist()
    with pytest.raises(pb.InputError, match="pb.Covariance"):
        quick(matrix, "a", "b")


@pytest.mark.parametrize(
    "content, message",
    [
        (b"%PDF-1.7\n1 0 obj", "a PDF"),
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        (b"SQLite format 3\0", "a database"),
        (b"\x80\x04\x95abc", "pickle"),
        (b"<html><table>", "HTML"),
        (b"[[1, 2], [3, 4]]", "rows without names"),
        (b"FEA1\0\0\0\0", "version 1"),
        (b"$FL2 and no more", "cannot be read"),
    ],
)
def test_a_refusal_names_the_format(r, tmp_path, content, message):
    (tmp_path / "data").write_bytes(content)
    with pytest.raises(pb.InputError, match=message):
        pb.read_data(tmp_path / "data")


def test_an_archive_of_several_files(tmp_path):
    zipped(tmp_path / "a.zip", "a.csv", "b.csv")
    with pytest.raises(pb.InputError, match="2 files: 'a.csv', 'b.csv'"):
        pb.read_data(tmp_path / "a.zip")


@pytest.mark.parametrize("library", ["pyarrow", "polars"])
def test_tables_of_arrow_and_polars(library):
    module = pytest.importorskip(library)
    rng = np.random.default_rng(0)
    columns = {
        "g": [None, *rng.choice(["z", "a", "m"], 99).tolist()],
        "k": [1, None, *rng.integers(50, size=98).tolist()],
        "x": [True, False, None, *(rng.random(97) < 0.5).tolist()],
        "y": rng.normal(size=100).tolist(),
    }
    if library == "polars":
        frame = module.DataFrame(columns).cast({"g": module.Enum(["z", "a", "m"])})
        tables = [frame, frame.lazy()]
    else:
        encoded = module.array(columns["g"]).dictionary_encode()
        tables = [module.table({**columns, "g": encoded})]
    expected = quick(pd.DataFrame(columns), "x", "y", missing="drop")
    for table in tables:
        assert quick(table, "x", "y", missing="drop").hull == pytest.approx(
            expected.hull
        )


def test_missing_codes_apply_under_labels_and_to_short_floats(tmp_path):
    frame = pd.DataFrame({"a": [1, -99, 2], "b": np.float32([99.9, 1, 2])})
    labels = {"a": {1: "low", 2: "high", -99: "refused"}}
    frame.to_stata(tmp_path / "a.dta", write_index=False, value_labels=labels)
    found = pb.read_data(tmp_path / "a.dta", na_values=[-99, 99.9])
    assert cells(found["a"]) == ["low", None, "high"]
    assert cells(found["b"]) == [None, 1, 2]
    for wrong in (-99, {"a": [-99]}):
        with pytest.raises(pb.InputError, match="must be a list"):
            pb.read_data(tmp_path / "a.dta", na_values=wrong)


def test_points_that_may_mark_thousands_are_a_warning(tmp_path):
    (tmp_path / "a.csv").write_text("a;b\n982;1\n4.771;2\n12.030;4\n")
    assert "may mark thousands. It was read" in str(
        pb.read_data(tmp_path / "a.csv").attrs
    )
    frame = pb.read_data(tmp_path / "a.csv", decimal=",")
    assert frame["a"].tolist() == [982, 4771, 12030]


def test_a_finding_on_a_column_is_told_only_if_the_column_is_kept(tmp_path):
    path = tmp_path / "a.dta"
    TABLE.to_stata(path, write_index=False, value_labels={"age": {64: "oldest"}})
    (finding,) = reading_findings(pb.read_data(path))
    assert "64 is 'oldest'" in finding.seen
    assert reading_findings(pb.read_data(path, columns=["pay", "site"])) == ()
