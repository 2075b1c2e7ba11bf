"""A method and an estimand, added to a copy of the package as the docs say."""

import json
import os
import re
import shutil
import sys

import pandas as pd
import pytest

import pcbridge as pb
from pcbridge._discovery.evidence import Evidence

from support import ROOT, cohort, command, run, small

QUESTION = "estimate data.csv --exposure X3 --outcome X6 --method leave-out".split()


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """How to run a program that imports the copy."""
    folder = tmp_path_factory.mktemp("extended")
    shutil.copytree(ROOT / "pcbridge", folder / "pcbridge")
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    for heading in ("## Adding an estimand", "## Adding a method"):
        recipe = page.split(heading)[1]
        path = re.search(r"such as `(.*?)`", recipe)[1]
        code, line = re.findall(r"```\w+\n(.*?)```", recipe, re.S)[:2]
        (folder / path).write_text(code, "utf-8")
    registry = folder / "pcbridge/_registry.py"
    opening = "METHODS: Registry = {\n"
    registry.write_text(registry.read_text().replace(opening, opening + line))
    small(variables=6).to_csv(folder / "data.csv", index=False)
    return {"cwd": folder, "env": {**os.environ, "PYTHONPATH": str(folder)}}


def test_its_option_gets_a_flag(extended):
    assert "--left-out INTEGER" in run(command(*QUESTION, "--help"), **extended)
    printed = run(command(*QUESTION, "--left-out", 2, "--json"), **extended)
    answer = json.loads(printed)
    assert answer["settings"]["method"] == {"class": "LeaveOut", "left_out": 2}
    # There are six ways to leave out two of the four possible parents.
    assert [row["size"] for row in answer["estimates"]] == [2] * 6


def test_its_result_survives_saving_whole(extended):
    script = """
import pcbridge as pb
result = pb.estimate_effect("data.csv", "X3", "X6", method=pb.LeaveOut(left_out=3))
result.save("result.json")
result.report("report.html")
result.estimates.to_pickle("estimates.pickle")
print(result.details(), result.methods_text(), sep="\\n")
"""
    printed = run([sys.executable, "-c", script], **extended)
    # It is opened here, where the method does not exist.
    loaded = pb.load(extended["cwd"] / "result.json")
    assert "The exposure has 4 possible parents." in loaded.details()
    assert f"{loaded.details()}\n{loaded.methods_text()}\n" == printed
    assert loaded.estimates.equals(pd.read_pickle(extended["cwd"] / "estimates.pickle"))


def test_an_estimand_takes_imputation_and_a_design_and_is_saved(extended):
    data = cohort()[["age", "site", "arm", "y"]]
    data = data.assign(w=1 + data.index % 3, school=data.index // 6)
    data.loc[::7, "age"] = None
    data.to_csv(extended["cwd"] / "survey.csv", index=False)
    script = """
import pcbridge as pb
from pcbridge._estimands.each_level import EachLevel
analysis = pb.Analysis(
    "arm", "y", estimand=EachLevel("none"), preset="robust", seed=1,
    missing=pb.Impute(3, 2), design=pb.Design("w", "school"),
)
result = analysis.run("survey.csv")
result.save("levels.json")
result.report("levels.html")
loaded = pb.load("levels.json").analysis
assert loaded == analysis and loaded.run("survey.csv").effects.equals(result.effects)
print(result, result.details(), result.methods_text(), sep="\\n")
"""
    printed = run([sys.executable, "-c", script], **extended)
    # It is opened here, where the estimand does not exist.
    loaded = pb.load(extended["cwd"] / "levels.json")
    assert f"{loaded}\n{loaded.details()}\n{loaded.methods_text()}\n" == printed
    assert "Effect of arm on y, at each level against none" in printed
    assert loaded.imputation.imputations == 3 and loaded.design.clusters == 100

    effects = loaded.effects
    true_effects = pd.Series({"high": 1.0, "low": 0.3})
    assert (effects.lower < true_effects).all() and (true_effects < effects.upper).all()
    assert (effects.joint_lower < effects.lower).all()
    assert (effects.upper < effects.joint_upper).all()
    assert set(loaded.estimates["quantity"]) == {"high", "low"}
    assert list(loaded.groups.index) == ["none", "high", "low"]
    for one_number in ("hull", "estimate", "intervals"):
        with pytest.raises(pb.InputError, match="2 quantities.*`effects`"):
            getattr(loaded, one_number)


def test_evidence_cannot_grow_parts_that_saving_would_lose():
    with pytest.raises(TypeError, match="lost on saving"):
        type("WithMore", (Evidence,), {})
