import os
from pathlib import Path

import pytest
from hypothesis import settings
from support import rscript

from pcbridge._bridge.pool import tpc_is_installed

os.environ["MPLBACKEND"] = "agg"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60)
settings.load_profile("seeded")


def lacking(what):
    if os.environ.get("CI") == "true":
        pytest.fail(f"CI must have {what}")
    pytest.skip(f"needs {what}")


@pytest.fixture(scope="session")
def r():
    if not tpc_is_installed():
        lacking("R with tpc and rpy2; see `pcbridge doctor`")


@pytest.fixture
def in_r(r, tmp_path):
    """Run R code in the test's folder, and return the numbers that it passes to `out`.

    Keyword arguments are DataFrames, which the code gets under those names.
    """

    def run_code(code, packages="", **frames):
        script = [
            f"for (p in strsplit('{packages}', ' ')[[1]]) if (!suppressMessages("
            "require(p, character.only = TRUE))) {cat('lacks', p, '\\n'); quit()}",
            "setwd(readLines('stdin'))",
            "out <- function(...) cat('out', sprintf('%.17g', c(...)), '\\n')",
        ]
        for name, frame in frames.items():
            frame.to_csv(tmp_path / f"{name}.in", index=False)
            script.append(f"{name} <- read.csv('{name}.in', stringsAsFactors = TRUE)")
        (tmp_path / "script.R").write_text("\n".join([*script, code]), "utf-8")
        lines = [
            line.split() for line in rscript(tmp_path / "script.R", lines=[tmp_path])
        ]
        if lines and lines[0][:1] == ["lacks"]:
            lacking(f"the R package {lines[0][1]}; `make test` installs it")
        return [list(map(float, words[1:])) for words in lines if words[:1] == ["out"]]

    return run_code


@pytest.fixture(scope="session")
def shared():
    beside = Path(__file__).resolve().parents[2] / "shared"
    folder = Path(os.environ.get("PCBRIDGE_SHARED", beside))
    if not (folder / "reference").is_dir():
        lacking("the reference files, at ../shared or where PCBRIDGE_SHARED points")
    return folder.resolve()


@pytest.fixture(params=["native", "tpc"])
def engine(request):
    if request.param == "tpc":
        request.getfixturevalue("r")
    return request.param


@pytest.fixture
def without_r(monkeypatch, tmp_path):
    monkeypatch.setenv("R_HOME", str(tmp_path / "no-r-here"))
