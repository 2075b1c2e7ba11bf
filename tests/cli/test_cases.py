"""The awkward files of the reference folder, and real tables, one command each."""

import json

import pytest
from click.testing import CliRunner

from pcbridge._cli.main import commands

NHEFS = (
    "--exposure qsmk --missing drop --engine native --seed 1 --exclude "
    "sbp,dbp,cholesterol,income"
)


def estimate(*words):
    done = CliRunner().invoke(
        commands, ["estimate", *map(str, words), "--json"], catch_exceptions=False
    )
    if done.exit_code:
        return done.output
    return json.loads(next(line for line in done.output.split("\n") if line[:1] == "{"))


@pytest.fixture
def ask(r, shared, monkeypatch):
    monkeypatch.chdir(shared / "cases")
    return lambda words: estimate(
        *f"{words} --exposure x --outcome y --seed 1 --engine native".split()
    )


@pytest.mark.parametrize(
    "name",
    "clean.sav clean.xpt clean.RData clean.csv.zip clean.json".split()
    + ["partly-labelled.dta", "scaled-column.rds", "square.cov.txt"],
)
def test_as_clean(ask, name):
    assert ask(name)["hull"] == pytest.approx(ask("clean.csv")["hull"], rel=1e-5)


@pytest.mark.parametrize(
    "words, message",
    [
        ("declared-missing.rds", "'age': 9"),
        ("declared-missing.sav", "'age': 9"),
        ("identifier.csv", "'id' looks like an identifier"),
        ("correlations.csv", "correlation matrix"),
        ("clean.csv --method known-graph --graph latent.dagitty", "latent node ('z')"),
        ("clean.csv --knowledge partial.knowledge.txt", "in a knowledge file"),
    ],
)
def test_refused(ask, words, message):
    assert message in ask(words)


def test_the_other_cases(ask):
    clean = ask("clean.csv")
    assert ask("integer64.rds")["estimate"] == pytest.approx(100 * clean["estimate"])
    for name, column in (
        ("value-labels.rds", "region"),
        ("repeated-labels.dta", "region"),
    ):
        assert ask(name)["categorical"] == [column]
    stacks = [
        ask(name)
        for name in ("stacked-imputations.csv", "stacked-with-original.csv", "mids.rds")
    ]
    for answer in stacks:
        assert (answer["n"], answer["imputation"]["imputations"]) == (120, 3)
        assert answer["hull"] == pytest.approx(stacks[0]["hull"])
    assert "'NA' = 1" in str(ask("level-named-na.csv")["notes"])
    assert "'region'" in str(ask("integer-codes.csv")["notes"])
    assert "one row is exposed" in ask("one-exposed.csv")["warnings"][0]
    assert ask("correlations.csv --n 120")["kept"] == clean["kept"]
    for name in ("one-line.dagitty", "chains.dagitty", "tetrad-graph.txt"):
        (row,) = ask(f"clean.csv --method known-graph --graph {name}")["estimates"]
        assert row["adjustment_set"] == ["age", "z"]
    assert ask("clean.csv --knowledge wildcards.knowledge.txt")["tiers"] == [0, 0, 1, 2]
    forbidden = ask("clean.csv --knowledge groups.knowledge.txt")["settings"][
        "knowledge"
    ]["forbidden"]
    assert forbidden == [["x", "age"], ["x", "z"]]


def test_nhefs(shared):
    file, flags = shared / "data/nhefs.csv", NHEFS.split()
    gain = estimate(
        file, *flags, *"--outcome wt82_71 --exclude death --hidden 0.02 0.02".split()
    )
    assert gain["hull"][0] < 3.4 < gain["hull"][1] and not gain["warnings"]
    assert gain["sensitivity"][0]["intervals"][0][0] < gain["hull"][0]
    death = estimate(
        file,
        *flags,
        *"--outcome death --exclude wt82_71 --estimator gformula --scale ratio".split(),
    )
    assert death["hull"][0] < death["null"] == 1 < death["crude"][1]
    several = estimate(
        file, *flags, *"--exposure exercise --outcome wt82_71 --outcome death".split()
    )
    assert len(several["results"]) == 6


def test_lung_and_the_cohort_with_gaps(in_r, tmp_path):
    (risks,) = in_r(
        """
        saveRDS(lung, "lung.rds")
        data(dat_cohort_mis); saveRDS(dat_cohort_mis, "cohort.rds")
        out(1 - summary(survfit(Surv(time, status) ~ sex, lung), times = 365)$surv)
        """,
        "survival tpc",
    )
    flags = (
        "--exposure sex --outcome time --event status --at 365 --exclude inst "
        "--missing impute --imputations 3"
    )
    lung = estimate(tmp_path / "lung.rds", *flags.split(), "--method", "orders")
    assert lung["crude"][0] == pytest.approx(risks[1] - risks[0], abs=0.01)
    flags = (
        "--exposure bmi_t1 --outcome bodyfat_t2 --tier ... --tier *_t0 --tier *_t1 "
        "--tier *_t2 --engine native"
    )
    flags += " --missing impute --imputations 3 --iterations 2 --runs 10 --seed 1"
    cohort = estimate(tmp_path / "cohort.rds", *flags.split())
    assert cohort["n"] == 5000 and set(cohort["tiers"]) == {0, 1, 2, 3}


@pytest.mark.parametrize(
    "flags, message",
    [
        ("--scale ratio", "--estimator gformula"),
        ("--imputations 5", "--missing impute"),
        ("--at 5", "both --event and --at"),
        ("--hidden 0.1 0.1 --errors HC3", "no bounds"),
        ("--hidden-like agee", "Did you mean 'age'"),
        ("--exposure z --save a.json", "one question"),
    ],
)
def test_flags_that_do_not_go_together(ask, flags, message):
    assert message in ask(f"clean.csv {flags}")
