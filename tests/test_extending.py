"""A new method, added to a copy of the package exactly as docs/architecture.md says."""

import json
import os
import re
import shutil
import sys

import pandas as pd
import pytest

import pcbridge as pb
from pcbridge._discovery.evidence import Evidence

from support import ROOT, command, run, small

QUESTION = "estimate data.csv --exposure X3 --outcome X6 --method leave-out".split()


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """How to run a program that imports the copy."""
    folder = tmp_path_factory.mktemp("extended")
    shutil.copytree(ROOT / "pcbridge", folder / "pcbridge")
    recipe = (ROOT / "docs/architecture.md").read_text("utf-8")
    recipe = recipe.split("## Adding a method")[1]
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


def test_evidence_cannot_grow_parts_that_saving_would_lose():
    with pytest.raises(TypeError, match="lost on saving"):
        type("WithMore", (Evidence,), {})
