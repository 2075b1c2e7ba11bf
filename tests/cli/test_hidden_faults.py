"""What survey and clinic files hide. Each test writes its own file."""

import datetime
import re
import shlex

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st

import pcbridge as pb
from pcbridge._checks.codes import find_codes
from pcbridge._data.columns import Column

from support import estimate, fitted, quick

ROWS = 400
QUESTION = "--exposure x --outcome y --tier ... --tier x --tier y --method no-discovery"
KNOWN = {"knowledge": pb.Knowledge([..., ["x"], ["y"]]), "method": pb.NoDiscovery()}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rng():
    return np.random.default_rng(0)


@pytest.fixture
def clean():
    draws = rng()
    z = draws.normal(size=ROWS).round(2)
    x = (z + draws.logistic(size=ROWS) > 0) * 1
    age = draws.integers(20, 80, ROWS)
    y = (x + z + draws.normal(size=ROWS)).round(2)
    return pd.DataFrame({"age": age, "z": z, "x": x, "y": y})


def ask(table, *flags):
    if isinstance(table, pd.DataFrame):
        table.to_csv("table.csv", index=False)
        table = "table.csv"
    return estimate(table, *QUESTION.split(), *flags)


def advice(message, start="--"):
    """The flags of the first remedy that starts so."""
    text = " ".join(message.split())
    return shlex.split(re.search(rf"\(({start}.*?)\)\.", text)[1])


def regression(table):
    numbers = pd.get_dummies(table.dropna(), drop_first=True).astype(float)
    return sm.OLS(numbers.pop("y"), sm.add_constant(numbers)).fit().params["x"]


@pytest.mark.parametrize(
    "codes", [[777, 999], [-999999], [-1, -3], [97, 98, 99], [-9], [999.9]]
)
def test_codes_are_a_warning_whose_flags_mend_them(clean, codes):
    drinks = pd.Series(rng().poisson(8, ROWS) + 3.0)
    table = clean.assign(x=drinks, y=clean.y + 0.2 * drinks)
    is_code = table.index % 15 == 0
    coded = table.assign(
        x=table.x.mask(is_code, np.resize(codes, ROWS)[table.index // 15])
    )
    (warning,) = [w for w in ask(coded)["warnings"] if "like a code" in w]
    mended = ask(coded, *advice(warning), "--missing", "drop")
    assert mended["estimate"] == pytest.approx(regression(table[~is_code]))


@pytest.mark.parametrize("codes", [[7, 9], [9], [8, 9]])
def test_codes_above_a_scale_are_found(codes):
    values = np.append(rng().integers(1, 6, 300), codes * 6).astype(float)
    assert find_codes(Column("answer", values)) == codes


@pytest.mark.parametrize(
    "kind, codes",
    [
        ("counts", [555, 777, 999]),
        ("counts", [555]),
        ("counts", [91, 94, 97, 98]),
        ("counts", [-10, -9, -1]),
        ("scale", [-1]),
        ("scores", [-9]),
        ("scores", [9]),
        ("scores", [float(np.float32(99.9))]),
    ],
)
def test_rarer_codes_are_found(kind, codes):
    ordinary = {
        "counts": rng().poisson(4, 500),
        "scale": rng().integers(1, 6, 500),
        "scores": rng().normal(size=500),
    }
    values = np.append(ordinary[kind], codes * 6).astype(float)
    assert find_codes(Column("answer", values)) == codes


@given(st.integers(0, 10**6))
def test_ordinary_amounts_are_not_codes(seed):
    draws = np.random.default_rng(seed)
    columns = {
        "skewed": draws.lognormal(3, 1, 500).round().clip(max=5000),
        "top-coded": draws.integers(18, 105, 500).clip(max=99),
        "counts": draws.poisson(2, 500),
        "days of supply": draws.choice([7, 14, 28, 30, 90], 500),
        "degrees": draws.choice([-18, 2, 3, 4, 5], 500),
        "years": draws.choice([92, 95, 99], 500),
        "without a middle": draws.choice([-2, -1, 1, 2], 500, p=[0.1, 0.2, 0.4, 0.3]),
        "negative": draws.normal(3, 2, 500).round(),
    }
    assert not [n for n, v in columns.items() if find_codes(Column(n, v.astype(float)))]


def test_a_code_for_one_column_spares_the_others(clean):
    table = clean.assign(y=(clean.y + 98).round(), z=clean.z.mask(clean.index < 20, 99))
    assert "lies among the other values" in str(
        ask(table, "--na", "99", "--missing", "drop")["warnings"]
    )
    mended = ask(table, "--na-in", "z", "99", "--missing", "drop")
    assert mended["n"] == ROWS - 20
    assert mended["estimate"] == pytest.approx(regression(table[20:]))


@pytest.mark.parametrize("rule", ["impute", "drop"])
@pytest.mark.parametrize(
    "filter_, words", [("smokes", "'smokes' is 0"), ("age", "'age' is under 40")]
)
def test_a_skipped_question_is_a_warning_and_can_be_filled(clean, rule, filter_, words):
    table = clean.assign(smokes=(clean.index % 3 > 0) * 1)
    is_asked = table.smokes == 1 if filter_ == "smokes" else table.age >= 40
    gappy = table.assign(z=table.z.where(is_asked))
    aside = ["--exclude", "smokes"] if filter_ == "age" else []
    answer = ask(gappy, "--missing", rule, *aside)
    is_refused = (rule, filter_) == ("drop", "smokes")
    said = " ".join(answer.split()) if is_refused else str(answer["warnings"])
    assert f"'z' is blank exactly where {words}" in said
    assert "--fill z" in said
    assert ask(gappy, "--fill", "z", "0")["estimate"] == pytest.approx(
        regression(gappy.fillna(0))
    )


def test_an_amount_of_zero_may_filter_a_question_but_a_wage_is_no_age(clean):
    hours = (clean.age - 40).clip(0)
    table = clean.drop(columns="age").assign(z=clean.z.where(hours > 0))
    for column, expected in (({"hours": hours}, True), ({"wage": clean.age}, False)):
        warnings = ask(table.assign(**column), "--missing", "drop")["warnings"]
        assert ("'z' is blank" in str(warnings)) == expected


def test_a_blank_can_become_a_level_and_a_code_stays_a_gap(clean):
    brand = pd.Series(np.resize(["a", "b", None, "a", "refused"], ROWS))
    ask(clean.assign(brand=brand))
    table = pb.read_data(
        "table.csv", fill={"brand": "none"}, na_in={"brand": "refused"}
    )
    assert table["brand"].value_counts().to_dict() == {"a": 160, "b": 80, "none": 80}


@pytest.fixture
def visits(clean):
    subjects = clean[:80].rename_axis("id").reset_index()
    long = subjects.loc[subjects.index.repeat(rng().integers(2, 9, 80))]
    long = long.assign(visit=long.groupby("id").cumcount() + 1).reset_index(drop=True)
    return long.assign(y=long.y + 0.3 * rng().normal(size=len(long)))


@pytest.mark.parametrize(
    "name, flags", [("id", []), ("id", ["--exclude", "id"]), ("who", [])]
)
def test_repeated_visits_are_a_warning_that_names_the_clusters(visits, name, flags):
    table = visits.rename(columns={"id": name})
    naive = ask(table, *flags)
    (warning,) = [w for w in naive["warnings"] if "repeat" in w]
    assert advice(warning) == ["--clusters", name]
    mended = ask(table, *flags, *advice(warning))
    assert mended["length"] > 1.7 * naive["length"]
    assert "repeat" not in str(mended["warnings"])


def test_repeats_are_seen_without_an_identifier_and_not_in_one_visit(visits):
    shuffled = visits.drop(columns=["id", "visit"]).sample(frac=1, random_state=0)
    assert "seem to repeat" in str(ask(shuffled)["warnings"])
    assert "repeat" not in str(
        ask(visits, "--exclude", "id", "--where", "visit=1")["warnings"]
    )


@pytest.fixture
def thin_visits(visits):
    """Only the identifier shows that these rows repeat."""
    table = visits[["id", "x", "y"]].assign(sex=rng().integers(2, size=80)[visits.id])
    return table.assign(z=rng().normal(size=len(table)))


@pytest.mark.parametrize("name", ["pidp", "patient_code", "id_patient", "kuerzel"])
def test_an_excluded_identifier_is_seen_by_its_name_or_its_runs(thin_visits, name):
    table = thin_visits.rename(columns={"id": name})
    for rows in ([], ["--where", "sex=1"], ["--where", "z>-1"]):
        warnings = ask(table, "--exclude", name, *rows)["warnings"]
        assert f"--clusters {name}" in str(warnings)


def test_an_identifier_may_be_the_index(thin_visits):
    result = quick(thin_visits.set_index("id"), "x", "y", **KNOWN)
    assert "several have the same 'id'" in str(result.warnings)


def test_a_column_that_the_rows_were_sorted_by_is_no_identifier(clean):
    by_age = clean.sort_values("age").assign(
        old=lambda d: (d.age > 50) * 1, rare=(np.arange(ROWS) % 200 == 9) * 1
    )
    by_date = clean.assign(date=clean.index // 4, weekday=clean.index // 4 % 7)
    for table, key in ((by_age, "age"), (by_date, "date")):
        assert "repeat" not in str(ask(table, "--exclude", key)["warnings"])


def test_an_age_that_several_subjects_share_is_not_offered_as_the_clusters(visits):
    table = visits.drop(columns="id").assign(age=18 + visits.id % 74)
    (warning,) = [w for w in ask(table)["warnings"] if "repeat" in w]
    assert "--clusters age" not in warning


def test_replicate_weights_are_named_whether_or_not_they_are_kept(clean):
    factors = rng().choice([0.3, 1, 1.7], (ROWS, 20))
    w = rng().uniform(50, 200, ROWS)
    table = clean.assign(w=w, **{f"w{k + 1}": w * factors[:, k] for k in range(20)})
    error = ask(table, "--weights", "w")
    assert "'w1' to 'w20' look like replicate weights" in " ".join(error.split())
    assert "replicate weights" in str(
        ask(table, "--weights", "w", *advice(error))["warnings"]
    )


@pytest.mark.parametrize("name", ["count", "w"])
def test_counts_given_as_weights_are_a_warning(clean, name):
    cells = (clean > clean.median()).astype(int).assign(x=clean.x)
    counts = cells.value_counts().rename(name).reset_index()
    assert "look like counts" in str(ask(counts, "--weights", name)["warnings"])
    survey = cells.assign(w=1 + cells.index % 5)
    assert "look like counts" not in str(ask(survey, "--weights", "w")["warnings"])


def test_a_lonely_cluster_is_adjusted_as_in_r(clean, in_r):
    table = clean.assign(
        c=clean.index // 10, s=(clean.index + 10) // 20, w=1 + clean.index % 3 / 2
    )
    (expected,) = in_r(
        """
        options(survey.lonely.psu = "adjust")
        design <- svydesign(~c, strata = ~s, weights = ~w, data = d)
        fit <- svyglm(y ~ x + age + z, design)
        out(c(coef(fit)[2], SE(fit)[2]))
        """,
        "survey",
        d=table,
    )
    design = pb.Design("w", "c", "s", lonely="adjust")
    for estimator in (pb.Linear(), pb.GFormula(interactions="none")):
        result = quick(table, "x", "y", design=design, estimator=estimator, **KNOWN)
        assert fitted(result) == pytest.approx(expected, rel=1e-6)
    assert expected[0] in quick(
        table, "x", "y", design=design, method=pb.Bootstrap(10, engine="native")
    )


@pytest.mark.parametrize(
    "labels", [("unexposed", "exposed"), ("placebo", "active"), ("2. No", "1. Yes")]
)
def test_the_exposed_are_never_the_wrong_group_in_silence(clean, labels):
    table = clean.assign(x=np.array(labels)[clean.x])
    flags = ["--estimator", "gformula", "--among", "exposed"]
    mended = ask(table, *flags, *advice(ask(table, *flags)))
    assert mended["estimate"] == pytest.approx(ask(clean, *flags)["estimate"])
    assert "count as the exposed" in str(ask(table)["warnings"])


@pytest.mark.parametrize("labels", [("Control", "Case"), (2, 1)])
def test_the_outcomes_level_can_be_chosen(clean, labels):
    sick = clean.assign(y=(clean.y > 1) * 1)
    table = sick.assign(y=np.array(labels)[sick.y])
    flags = ["--estimator", "gformula", "--scale", "ratio"]
    assert ("--outcome-level Case" in str(ask(table, *flags)["warnings"])) == (
        "Case" in labels
    )
    mended = ask(table, *flags, "--outcome-level", labels[1])
    assert mended["estimate"] == pytest.approx(ask(sick, *flags)["estimate"])
    left = [warning for warning in mended["warnings"] if "--prevalence" not in warning]
    assert not left and bool(mended["warnings"]) == ("Case" in labels)


def test_an_outcome_with_codes_beside_its_two_values_is_listed(clean):
    table = clean.assign(y=np.where(clean.index < 9, 9, 1 + (clean.y > 1)))
    error = ask(table, "--outcome-level", "1")
    assert "'y' has '1', '2', '9'" in " ".join(error.split())
    assert advice(error) == ["--na-in", "y", "VALUE"]


def test_the_coding_depends_on_neither_the_rows_nor_the_library(clean):
    arrow = pytest.importorskip("pyarrow")
    parquet = pytest.importorskip("pyarrow.parquet")
    expected = pytest.approx(regression(clean))
    for ascending in (True, False):
        rows = clean.sort_values("x", ascending=ascending)
        columns = {name: arrow.array(rows[name]) for name in rows}
        words = arrow.array(np.array(["no", "yes"])[rows.x]).dictionary_encode()
        ordered = arrow.DictionaryArray.from_arrays(
            columns["x"], ["low", "high"], ordered=True
        )
        for x in (words, ordered):
            table = arrow.table({**columns, "x": x})
            parquet.write_table(table, "table.parquet")
            for data in (
                table,
                "table.parquet",
                table.to_pandas(types_mapper=pd.ArrowDtype),
            ):
                assert quick(data, "x", "y", **KNOWN).estimate == expected
    codes = arrow.array(rows.age % 3).dictionary_encode()
    frame = arrow.table({**columns, "age": codes}).to_pandas(types_mapper=pd.ArrowDtype)
    assert quick(frame, "x", "y", **KNOWN).to_dict()["categorical"] == ["age"]


def test_the_widest_integers_of_polars_are_numbers(clean):
    polars = pytest.importorskip("polars", minversion="1.20")
    frame = polars.DataFrame(clean.to_dict("list")).cast({"age": polars.Int128})
    assert quick(frame, "x", "y", **KNOWN).estimate == pytest.approx(regression(clean))


@pytest.mark.parametrize("rows, flags", [(2, []), (1, ["--header", "1"])])
def test_rows_of_wording_below_the_names_are_skipped(clean, rows, flags):
    wording = [
        [f"About {n}?" for n in clean],
        [f'{{"ImportId":"Q{n}"}}' for n in clean],
    ]
    table = pd.concat(
        [pd.DataFrame(wording[:rows], columns=clean.columns), clean.astype(object)]
    )
    answer = ask(table, *flags)
    assert answer["estimate"] == pytest.approx(regression(clean))
    assert "below the names" in str(answer["notes"])


def test_a_last_row_with_one_label_is_no_remark(clean):
    table = clean.assign(sex=np.resize(["F", "M"], ROWS))
    table.loc[ROWS] = [None, None, None, None, "F"]
    assert "1 of 401 rows have missing" in ask(table)


def test_a_detection_limit_is_not_to_be_emptied(clean):
    error = " ".join(
        ask(clean.assign(y=clean.y.astype(object).mask(clean.y < 0, "<0"))).split()
    )
    assert "detection limit. Do not empty" in error


@pytest.mark.parametrize("form", ["%d%b%Y", "%d/%m/%y", "%b %d, %Y", "%d-%b-%y %H:%M"])
def test_dates_are_refused_as_dates(clean, form):
    days = pd.Timestamp("2021-01-01") + pd.to_timedelta(clean.index % 60, "D")
    assert "'seen' holds dates" in ask(
        clean.assign(seen=days.strftime(form).str.upper())
    )


def test_spss_durations_and_an_impossible_date(clean):
    pyreadstat = pytest.importorskip("pyreadstat")
    hours = np.resize([1, 25, 49], ROWS)
    day = (datetime.date(2021, 2, 1) - datetime.date(1582, 10, 14)).days * 86400.0
    table = clean.assign(stay=hours * 3600.0, seen=day, odd=1e15)
    formats = {"stay": "TIME8", "seen": "DATE11", "odd": "DATE11"}
    pyreadstat.write_sav(table, "table.sav", variable_format=formats)
    read = pb.read_data("table.sav", exclude=["odd"])
    assert (read["stay"] / 3600).tolist() == hours.tolist()
    assert read["seen"][0] == pd.Timestamp("2021-02-01")
    assert advice(ask("table.sav")) == ["--exclude", "odd"]


def test_an_answer_of_dont_know_is_listed_and_can_be_taken_out(clean):
    sick = clean.assign(y=(clean.y > 1) * 1)
    labels = {"y": {0: "No", 1: "Yes", 9: "Don't know"}}
    sick.assign(y=sick.y.mask(sick.index < 15, 9)).to_stata(
        "table.dta", write_index=False, value_labels=labels
    )
    assert "Don't know" in ask("table.dta")
    assert advice(ask("table.dta")) == ["--na-in", "y", "VALUE"]
    mended = ask("table.dta", "--na-in", "y", "9", "--missing", "drop")
    assert mended["estimate"] == pytest.approx(regression(sick[15:]))


def test_imputations_after_mi_unset_are_a_stack(clean):
    tables = [
        clean.assign(
            z=clean.z.mask(clean.index < 9, m / 3), mi_m=m, mi_id=clean.index, mi_miss=0
        )
        for m in (1, 2, 3)
    ]
    answer = ask(pd.concat(tables), "--columns", "age,z,x,y")
    assert (answer["n"], answer["imputation"]["imputations"]) == (ROWS, 3)


def test_row_names_may_be_excluded_by_name(clean):
    table = clean.assign(X=clean.index + 1)[["X", *clean]]
    assert ask(table, "--exclude", "X")["n"] == ROWS


def with_dummies(table):
    sets = [
        pd.get_dummies(table.index // step % 4, prefix=f"d{step}")
        for step in (1, 4, 16)
    ]
    return pd.concat([table, *sets], axis=1).astype(float)


FAULTS = {
    "constant": lambda d: d.assign(k=1),
    "empty": lambda d: d.assign(k=np.nan),
    "gaps": lambda d: d.assign(y=d.y.mask(d.index < 9), z=d.z.mask(d.index > 390)),
    "copy of the exposure": lambda d: d.assign(k=d.x)[["k", *d]],
    "copy of the outcome": lambda d: d.assign(k=2 * d.y),
    "decides the exposure": lambda d: d.assign(
        k=np.where(d.x, np.resize(["a", "b"], ROWS), "none")
    ),
    "several sets of dummies": with_dummies,
    "identifier": lambda d: d.assign(k=[f"p{row}" for row in d.index]),
    "dates": lambda d: d.assign(k=pd.date_range("2021-01-01", periods=ROWS)),
    "ticked boxes": lambda d: d.assign(
        k=np.resize(["1", "2", "3", "1,2", "2,3"], ROWS)
    ),
    "a word among numbers": lambda d: d.assign(
        z=d.z.astype(object).mask(d.index < 5, "refused")
    ),
    "few values": lambda d: d.assign(k=d.z.where(d.index < 5) ** 2),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_advice_works_and_spares_the_question(clean, fault):
    """Each error's first flags are added, and at most two errors may follow."""
    table = FAULTS[fault](clean)
    flags = []
    answer = ask(table)
    assert isinstance(answer, str)
    for _ in range(2):
        if isinstance(answer, str):
            for names in re.findall(r"--exclude (\S+?)\)", answer):
                assert not {"x", "y"} & set(names.split(","))
            flags += advice(answer)
            answer = ask(table, *flags)
    assert answer["hull"][0] < regression(clean) < answer["hull"][1]


def test_no_advice_is_to_drop_a_constant_outcome(clean):
    assert "--exclude" not in ask(clean.assign(y=1))
