"""The report as a reviewer reads it: its counts, words, sources and files."""

import csv
import re
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import pcbridge as pb
from pcbridge._cli.main import commands

from support import AWKWARD, cohort, estimate, quick, small

ORDER = pb.Knowledge([..., ["arm"], ["days"]])
ROBUST = {"knowledge": ORDER, "preset": "robust", "seed": 1}
DEATH = pb.Survival("days", "died", at=1000)
LABELS = pb.Labels(
    {"arm": "therapy", "died": "death", "days": "Days to death", "male": "sex"},
    levels={"arm": {"none": "observation"}, "male": {0: "female", 1: "male"}},
    time_unit="days",
    row="patient",
)


@pytest.fixture(scope="module")
def trial():
    data = cohort(900)
    rng = np.random.default_rng(1)
    event = rng.exponential(1500 * np.exp(-data.y / 3))
    leaving = rng.uniform(300, 4000, len(data))
    return data[["age", "arm"]].assign(
        male=data.x, days=np.minimum(event, leaving), died=(event < leaving) * 1
    )


@pytest.fixture(scope="module")
def two_arms(trial):
    return pb.estimate_effect(
        trial, "arm", DEATH, contrast=("none", "high"), labels=LABELS, **ROBUST
    )


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def cells(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


def test_the_counts_of_three_arms_add_up(trial, two_arms, tmp_path):
    two_arms.save(tmp_path / "result.json")
    pb.load(tmp_path / "result.json").export(tmp_path)
    header, *arms, _ = cells(tmp_path / "table-outcome.csv")
    events = (trial.died * (trial.days <= 1000)).groupby(trial.arm).sum()
    assert header[1:3] == ["Patients", "Events"]
    assert [row[:3] for row in arms] == [
        [f"therapy = {label}", str((trial.arm == arm).sum()), str(events[arm])]
        for arm, label in {"none": "observation", "high": "high", "low": "low"}.items()
    ]
    text = two_arms.methods_text()
    assert f"there were {events.sum()} events" in text
    assert f"the {(trial.arm == 'low').sum()} patients in the low group" in text
    assert "averaged over all 900 patients" in text


def test_the_counts_add_up_when_the_exposure_is_imputed():
    data = cohort(301)[["age", "arm", "y"]]
    data["arm"] = data["arm"].mask(data.index % 4 == 0)
    text = pb.estimate_effect(
        data,
        "arm",
        "y",
        contrast=("none", "low"),
        method=pb.NoDiscovery(),
        missing=pb.Impute(2),
        seed=1,
    ).methods_text()
    sizes = re.search("there were (.*?)\\.", text)[1]
    assert sum(map(int, re.findall(r"(\d+) rows", sizes))) == 301
    assert "counts include imputed values" in text


def test_labels_make_whole_sentences_and_change_no_number(trial, two_arms, tmp_path):
    two_arms.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<h1>Effect of therapy on death by 1,000 days (risk difference)" in page
    assert "from observation to high" in page and "sex: male" in page
    assert not re.search(r"\brows?\b", two_arms.methods_text())
    plain = pb.estimate_effect(trial, "arm", DEATH, contrast=("none", "high"), **ROBUST)
    assert plain.intervals == two_arms.intervals
    assert pb.Analysis.from_dict(two_arms.analysis.to_dict()).labels == LABELS


@pytest.mark.parametrize(
    ("row", "plural"),
    [
        ("child", "children"),
        ("family", "families"),
        ("birth", "births"),
        ("class", "classes"),
        ("calf/calves", "calves"),
    ],
)
def test_the_plural_of_a_row(row, plural):
    result = quick(small(), method=pb.NoDiscovery(), labels=pb.Labels(row=row))
    assert f"had 300 {plural} and" in result.methods_text()


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        ({"arm": {"hihg": "High"}}, "no value 'hihg'.*'high'"),
        ({"arm": {"high": "low"}}, "the same label"),
        ({"arms": {"high": "High"}}, "'arms'"),
        ({"arm": "High"}, "levels must be like"),
    ],
)
def test_a_label_that_fits_nothing_is_refused(trial, levels, message):
    with pytest.raises(pb.InputError, match=message):
        labels = pb.Labels(levels=levels)
        pb.estimate_effects(trial, ["arm"], [DEATH], labels=labels, **ROBUST)


def test_the_assumptions_state_what_was_stated():
    knowledge = pb.Knowledge(before=[("X1", "X3")], forbidden=[("X2", "X4")])
    result = quick(small(), knowledge=knowledge, labels={"X1": "age"})
    stated = "X1 comes before X3; X2 does not act directly on X4"
    details = " ".join(result.details().split())
    assert stated in details and "taken as unknown" not in details
    assert stated.replace("X1", "age") in result.methods_text()


def test_subgroups_get_the_tables_and_one_text(trial, tmp_path):
    results = pb.estimate_effects(
        trial, ["arm"], [DEATH], by="male", reference="none", labels=LABELS, **ROBUST
    )
    results.export(tmp_path)
    assert len(list(tmp_path.glob("table-covariates-?.csv"))) == 4
    assert [row[0] for row in cells(tmp_path / "table-subgroups.csv")[1:]] == [
        f"therapy from observation to {arm} on death by 1,000 days, sex = male against "
        "female"
        for arm in ("high", "low")
    ]
    text = results.methods_text()
    assert text.count("(Parner et al. 2023)") == text.count("Parner ET") == 1
    assert f"we kept {trial.male.sum()} with sex = male" in text


def test_each_level_is_compared_with_the_reference(tmp_path):
    data = cohort()[["age", "arm", "y"]]
    data.to_csv(tmp_path / "data.csv", index=False)
    flags = "--exposure arm --outcome y --method no-discovery --all-levels".split()
    flags = [tmp_path / "data.csv", *flags, "--tier", "age", "--tier", "arm,y"]
    answers = estimate(*flags, "--reference", "none")["results"]
    design = np.column_stack([data.arm == "high", data.arm == "low", data.age])
    design = np.column_stack([design, np.ones(len(data))])
    expected = np.linalg.lstsq(design, data.y, rcond=None)[0][:2]
    assert [one["estimate"] for one in answers] == pytest.approx(expected)
    assert "has no level 'nil'" in estimate(*flags, "--reference", "nil")


def cited_and_listed(text):
    body, sources = text.split("\n\nReferences\n\n")
    listed = re.findall(r"^(\w+).*?\((\d{4})\)", sources, re.M)
    authors = r"([A-Z]\w+)(?:, [A-Z]\w+)?(?: and [A-Z]\w+| et al\.)?"
    return set(re.findall(authors + r" \(?((?:19|20)\d\d)\)", body)), set(listed)


def test_the_references_are_those_that_the_text_cites(trial):
    gaps = trial.assign(age=trial.age.mask(trial.index % 9 == 0), ward=trial.index // 9)
    result = pb.estimate_effect(
        gaps,
        "arm",
        DEATH,
        contrast=("none", "high"),
        scale="ratio",
        missing=pb.Impute(2),
        design=pb.Design(clusters="ward"),
        **ROBUST,
    )
    cited, listed = cited_and_listed(result.methods_text())
    assert cited == listed >= {("Parner", "2023"), ("Bartlett", "2015")}


def test_the_papers_analysis_cites_what_ran(engine):
    data = small().assign(X1=lambda d: d.X1.mask(d.index < 20))
    result = quick(data, method=pb.Resample(3, engine=engine), missing=pb.Impute(2))
    cited, listed = cited_and_listed(result.methods_text())
    assert cited == listed and ("Bartlett", "2015") not in listed
    assert ({("Witte", "2023"), ("Kalisch", "2012")} <= listed) == (engine == "tpc")


def test_labels_stay_text_in_the_exports(tmp_path):
    texts = [AWKWARD[0], "=1+1", "$a_1$ & <b>"]
    labels = pb.Labels(
        {"x": texts[0], "age": texts[1]},
        levels={"x": {0: "-none", 1: texts[2]}},
        row="@ward",
    )
    order = pb.Knowledge([["age"], ["x"], ["y"]])
    data = cohort()[["age", "x", "y"]].assign(y=lambda d: -d.y)
    options = {**ROBUST, "knowledge": order, "labels": labels}
    result = pb.estimate_effect(data, "x", "y", **options)
    result.export(tmp_path)
    for path in tmp_path.glob("*.csv"):
        for cell in np.ravel(cells(path)):
            assert cell[:1] not in tuple("=+-@") or float(cell) < 0
    (_, estimate, *_) = cells(tmp_path / "table-sets.csv")[1]
    assert float(estimate) == pytest.approx(result.estimate, abs=0.005)
    drawn = "".join(
        ElementTree.parse(tmp_path / "figure-overlap.svg").getroot().itertext()
    )
    assert texts[2] in drawn
    pictures = {path.stem for path in tmp_path.glob("*.svg")}
    assert pictures == {path.stem for path in tmp_path.glob("*.pdf")}
    assert b"/Type3" not in (tmp_path / "figure-intervals.pdf").read_bytes()


def test_labels_of_an_ordinary_length_are_whole_and_apart(trial, tmp_path):
    long = {"high": "levamisole and fluorouracil", "none": "observation without drugs"}
    labels = pb.Labels(
        {"arm": "adjuvant therapy", "male": "time from surgery to registration"},
        levels={"arm": long, "male": {0: "up to three weeks", 1: "over three weeks"}},
        row="participant",
    )
    options = {**ROBUST, "labels": labels, "contrast": ("none", "high")}
    over_time = pb.Survival("days", "died", at=[500, 1000])
    pb.estimate_effect(trial, "arm", over_time, **options).export(tmp_path)
    subgroups = pb.estimate_effects(trial, ["arm"], [DEATH], by="male", **options)
    subgroups.export(tmp_path)
    pictures = {path.stem: path.read_text("utf-8") for path in tmp_path.glob("*.svg")}
    assert len(pictures) == 4
    assert not [name for name, picture in pictures.items() if "…" in picture]

    figure = subgroups.plot()
    figure.canvas.draw()
    upper, lower = (t.get_window_extent() for t in figure.axes[0].get_yticklabels())
    assert upper.y0 - lower.y1 > upper.height / 8


def test_the_methods_say_that_the_models_were_checked_only_if_they_were(two_arms):
    assert "called for no further terms" in two_arms.methods_text()
    data = cohort()[["age", "x", "y"]]
    options = {**ROBUST, "knowledge": pb.Knowledge([..., ["x"], ["y"]])}
    chosen = pb.estimate_effect(data, "x", "y", estimator=pb.Linear(), **options)
    alone = pb.estimate_effect(data[["x", "y"]], "x", "y", preset="robust")
    assert "Score tests" not in chosen.methods_text() + alone.methods_text()


def test_an_export_never_overwrites_the_data(tmp_path):
    path = tmp_path / "table-outcome.csv"
    small().to_csv(path, index=False)
    words = ["estimate", path, "--exposure", "X3", "--outcome", "X5", "--export"]
    done = CliRunner().invoke(commands, [*map(str, words), str(tmp_path)])
    assert done.exit_code == 2 and "may overwrite" in done.output
    assert len(pd.read_csv(path)) == 300


@pytest.mark.parametrize("scale", ["difference", "ratio"])
def test_the_picture_shows_no_effect_and_the_crude_estimate(scale):
    data = cohort(3000)[["age", "x", "y"]].assign(y=lambda d: d.y + 5 + 3 * d.x)
    options = {**ROBUST, "knowledge": pb.Knowledge([["age"], ["x"], ["y"]])}
    result = pb.estimate_effect(data, "x", "y", scale=scale, **options)
    (axes,) = result.plot().axes
    marked = [line.get_xdata()[0] for line in axes.lines]
    assert axes.get_xlim()[0] < result.null < result.hull[0]
    assert result.null in marked and result.crude[0] in marked


@pytest.mark.parametrize("seed", range(4))
def test_contour_labels_do_not_overprint(seed):
    figure = quick(small(seed), method=pb.NoDiscovery()).plot("sensitivity")
    figure.canvas.draw()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert len(boxes) >= 3
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_the_picture_has_the_confounder_that_the_text_calls_the_strongest():
    data = cohort(2000)[["age", "x", "y"]].assign(y=lambda d: d.y + d.age / 3)
    options = {**ROBUST, "knowledge": pb.Knowledge([["age"], ["x"], ["y"]])}
    result = pb.estimate_effect(data, "x", "y", **options)
    (axes,) = result.plot("sensitivity").axes
    assert "As strong as age" in [line.get_label() for line in axes.lines]


def test_the_text_speaks_only_of_what_this_analysis_had():
    data = cohort()[["age", "site", "x", "sick"]]
    data["sick"] = data["sick"].mask(data.index % 7 == 0)
    options = {**ROBUST, "knowledge": pb.Knowledge([..., ["x"], ["sick"]])}
    imputed, dropped = (
        pb.estimate_effect(data, "x", "sick", missing=rule, **options).methods_text()
        for rule in (pb.Impute(2), "drop")
    )
    assert "adjust for age and site." in imputed and "each set" not in imputed.lower()
    assert "events include imputed" in imputed and "groups' counts" not in imputed
    assert "are like those without" in dropped
    assert "are like those without" not in imputed


def test_an_order_that_was_only_assumed_is_named():
    result = quick(small(), knowledge=None, method=pb.NoDiscovery())
    assert "the outcome affects no other column" in " ".join(str(result).split())
    assert f"We took {result.outcome} to come last." in result.methods_text()


def test_questions_that_are_alike_share_a_sentence():
    results = pb.estimate_effects(small(), ["X1", "X2"], ["X5"], method=pb.Orders())
    text = results.methods_text()
    assert "of a one-unit rise in each of X1 and X2 on the average of X5," in text


def test_a_curves_table_has_its_band_and_no_empty_column(tmp_path):
    data = cohort()[["site", "age", "y"]]
    options = {**ROBUST, "knowledge": pb.Knowledge([["site"], ["age"], ["y"]])}
    doses = pb.DoseResponse([40, 60], reference=50)
    result = pb.estimate_effect(data, "age", "y", estimand=doses, **options)
    result.export(tmp_path)
    header, *rows = cells(tmp_path / "table-outcome.csv")
    assert header == ["", "Crude", "Adjusted", "Band"]
    bands = [row[-1].replace("\N{MINUS SIGN}", "-").split(" to ") for row in rows]
    expected = result.effects[["joint_lower", "joint_upper"]].to_numpy()
    assert np.array(bands, float) == pytest.approx(expected, abs=0.005)
    assert "against age = 50 (95% confidence set) was" in result.methods_text()
