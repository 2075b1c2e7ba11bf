"""What R would read as it starts changes no result, but for its library paths."""

import json
from pathlib import Path

import pytest

import pcbridge as pb
from pcbridge._bridge.diagnosis import describe_r
from pcbridge._bridge.pool import close_idle_sessions

from support import command, quick, run, small

# Functions that pcbridge's scripts call, a method that tpc would reach, and options.
HARMFUL = """
replace <- function(x, ...) x * 0
sum <- function(...) 1
writeLines <- function(...) NULL
as.data.frame.matrix <- function(...) stop("the user's method ran")
options(OutDec = ",", digits = 3)
"""


@pytest.fixture
def folder(in_r, tmp_path, monkeypatch):
    """A working folder that holds a table, as data.rds."""
    in_r("saveRDS(d, 'data.rds')", d=small())
    monkeypatch.chdir(tmp_path)
    close_idle_sessions()  # they were started elsewhere
    return tmp_path


def leave_workspace(in_r, folder):
    in_r(f"{HARMFUL}\nsave.image('.RData')")


def leave_profile(in_r, folder):
    (folder / ".Rprofile").write_text(f"cat('Welcome!\\n')\n{HARMFUL}")


def leave_attached_functions(in_r, folder):
    (folder / ".Rprofile").write_text(f"local({{{HARMFUL}}}, attach(NULL))\n")


def leave_profile_named_in_renviron(in_r, folder):
    (folder / "mine.R").write_text(HARMFUL)
    (folder / ".Renviron").write_text("R_PROFILE_USER=mine.R\n")


def leave_failing_profile(in_r, folder):
    (folder / ".Rprofile").write_text("library(a.package.that.is.not.installed)\n")


@pytest.mark.parametrize(
    "leave",
    [
        leave_workspace,
        leave_profile,
        leave_attached_functions,
        leave_profile_named_in_renviron,
        leave_failing_profile,
    ],
)
def test_the_working_folder_changes_no_result(in_r, folder, leave):
    leave(in_r, folder)
    flags = "--exposure X3 --outcome X5 --runs 6 --seed 1 --json".split()
    answer = json.loads(run(command("crosscheck", "data.rds", *flags)))
    expected = quick(small(), method=pb.Resample(6, engine="native"))
    assert answer["agree"]
    assert answer["engine"] == "tpc"
    assert answer["hull"] == pytest.approx(expected.hull, rel=1e-12)


def test_the_library_paths_of_a_profile_are_honoured(folder):
    """The library holds a tpc that cannot load, which shows that it is looked at."""
    library = folder / "library"
    (library / "tpc").mkdir(parents=True)
    (library / "tpc" / "DESCRIPTION").write_text("Package: tpc\nVersion: 1.0\n")
    profile = f'.libPaths(c("library", .libPaths()))\n{HARMFUL}'
    (folder / ".Rprofile").write_text(profile)
    first = describe_r().facts["R libraries"].split(", ")[0]
    assert Path(first) == library.resolve()
    with pytest.raises(pb.EngineError, match="pcbridge install-r"):
        quick(small(), method=pb.Resample(5, engine="tpc"))
