"""Real tables from R's packages, one command each."""

import pytest

from support import estimate

NHEFS = (
    "--exposure qsmk --missing drop --engine native --seed 1 "
    "--categorical education,exercise,active --columns "
    "qsmk,sex,race,age,education,smokeintensity,smokeyrs,exercise,active,wt71"
)


@pytest.mark.parametrize(
    "name, exposure, outcome, screen",
    [
        ("boston", "nox", "medv", "local"),
        ("sachs", "erk", "akt", "local"),
        ("pima", "bmi", "type", None),
    ],
)
def test_each_table_gives_an_interval(public_table, name, exposure, outcome, screen):
    flags = f"--exposure {exposure} --outcome {outcome} --missing drop --seed 1"
    answer = estimate(public_table(name), *flags.split(), "--engine", "native")
    assert answer["hull"][0] < answer["hull"][1]
    assert ("the local screen" in str(answer["notes"])) == (answer["screen"] == "local")
    assert screen in (None, answer["screen"])


def test_nhefs(public_table):
    def ask(outcomes, flags):
        return estimate(
            public_table("nhefs"), *NHEFS.split(), "--columns", outcomes, *flags.split()
        )

    gain = ask("wt82_71", "--outcome wt82_71 --hidden 0.02 0.02")
    assert gain["hull"][0] < 3.4 < gain["hull"][1] and not gain["warnings"]
    assert gain["sensitivity"][0]["intervals"][0][0] < gain["hull"][0]
    death = ask("death", "--outcome death --estimator gformula --scale ratio")
    assert death["hull"][0] < death["null"] == 1 < death["crude"][1]
    several = ask(
        "wt82_71,death", "--exposure exercise --outcome wt82_71 --outcome death"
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
