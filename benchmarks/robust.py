"""What the robust preset costs.

Usage: python robust.py [RHC_FILE]

With the file of Connors et al. (1996), it also times that study against R.
"""

from __future__ import annotations

import resource
import subprocess
import sys
import tempfile
from dataclasses import replace

import pcbridge as pb
from pcbridge._bridge.startup import find_rscript, r_environment
from pcbridge.simulate import Setting

from measuring import analyse, seconds, share_of, show

NOT_COVARIATES = ["ptid", "death", "t3d30", "sadmdte", "dschdte", "dthdte", "lstctdte"]
IMPUTATIONS = 5
ITERATIONS = 10
MICE_AND_GLM = f"""
data <- read.csv("rhc.csv", na.strings = "", stringsAsFactors = TRUE)
invisible(loadNamespace("mice"))
cat(system.time({{
  imputed <- mice::mice(data, {IMPUTATIONS}, maxit = {ITERATIONS}, printFlag = FALSE)
  for (table in mice::complete(imputed, "all")) glm(dth30 ~ ., binomial, table)
}})[[3]])
"""


def robust_errors() -> None:
    sample = Setting(12, 4, 100_000, "outcome-last").draw(0)
    hc3, classical = (
        seconds(analyse, sample, pb.NoDiscovery(), estimator=pb.Linear(errors))
        for errors in ("HC3", "classical")
    )
    show("100,000 rows, 1,024 sets: HC3 / classical", hc3, classical)
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"The process's peak memory: {kilobytes / 1000:.0f} MB")


def leverage_and_deciding_rows() -> None:
    added = ["_corrections", "find_suspects"]
    many_sets = Setting(12, 4, 100_000, "outcome-last").draw(0)
    cases = {
        "100,000 rows, 1,024 sets": (many_sets, pb.NoDiscovery()),
        "a million rows": (Setting(n=10**6).draw(0), None),
    }
    for label, (sample, method) in cases.items():
        seconds_of = share_of(added, analyse, sample, method, preset="robust")
        show(f"{label}: leverage and deciding rows / the rest", *seconds_of)
        rows = sample.data.index
        sample = replace(
            sample, data=sample.data.assign(w=1 + rows % 3, site=rows // 50)
        )
        design = pb.Design("w", "site")
        seconds_of = share_of(
            added, analyse, sample, method, preset="robust", design=design
        )
        show("the same, with weights and clusters", *seconds_of)


def catheterisation(path: str) -> None:
    data = pb.read_data(path, exclude=NOT_COVARIATES)
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(f"{folder}/rhc.csv", index=False)
        command = [find_rscript(), "-e", MICE_AND_GLM]
        in_r = float(subprocess.check_output(command, cwd=folder, env=r_environment()))
    analysis = pb.Analysis(
        "swang1",
        "dth30",
        knowledge=pb.Knowledge([..., ["swang1"], ["dth30"]]),
        preset="robust",
        missing=pb.Impute(IMPUTATIONS, ITERATIONS),
        seed=1,
        progress=False,
    )
    show("RHC: mice and glm / the preset", in_r, seconds(analysis.run, data, repeats=2))

    complete = data.dropna(axis="columns")
    cases = {
        "imputed": (analysis, data),
        "complete columns": (analysis, complete),
        "complete columns, no tiers": (replace(analysis, knowledge=None), complete),
    }
    for label, (asked, table) in cases.items():
        seconds_of = share_of(["measure_confounding"], asked.run, table)
        show(f"RHC, {label}: the bounds / the rest", *seconds_of)


if __name__ == "__main__":
    robust_errors()
    leverage_and_deciding_rows()
    if len(sys.argv) > 1:
        catheterisation(sys.argv[1])
