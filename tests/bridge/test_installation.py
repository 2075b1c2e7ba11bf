import contextlib
import importlib
import os
import shlex
import sys
from types import SimpleNamespace

import pytest

import pcbridge as pb
from pcbridge._bridge import startup
from pcbridge._common.extras import OPTIONAL, pip_command

from support import ROOT, quick, rscript, run, small


def make_r(home):
    (home / "bin").mkdir(parents=True)
    (home / "bin/Rscript").touch(0o755)
    return str(home)


def test_a_conda_environments_r_wins_over_an_inherited_home(monkeypatch, tmp_path):
    monkeypatch.setenv("R_HOME", make_r(tmp_path / "system"))
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    own = make_r(tmp_path / "lib/R")
    assert startup.users_environment()["R_HOME"] == os.environ["R_HOME"]
    (tmp_path / "conda-meta").mkdir()
    assert startup.users_environment()["R_HOME"] == own
    assert startup.find_rscript().startswith(own)


def test_r_is_looked_for_in_the_registry(monkeypatch, tmp_path):
    def open_key(hive, name):
        if (hive, name) != ("machine", r"Software\R-core\R"):
            raise FileNotFoundError(name)
        return contextlib.nullcontext({"InstallPath": (make_r(tmp_path / "R"), 1)})

    registry = SimpleNamespace(
        HKEY_CURRENT_USER="user",
        HKEY_LOCAL_MACHINE="machine",
        OpenKey=open_key,
        QueryValueEx=dict.get,
    )
    monkeypatch.setitem(sys.modules, "winreg", registry)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    assert startup.users_environment()["R_HOME"] == str(tmp_path / "R")


@pytest.mark.parametrize(
    "error, cause",
    [
        ("undefined symbol: R_getVar", "needs R 4.5"),
        ("cannot import name 'SexpVectorCCompatibleAbstract'", "left behind"),
    ],
)
def test_both_broken_states_of_rpy2_get_the_remedy_that_works(
    r, monkeypatch, tmp_path, error, cause
):
    (tmp_path / "rpy2.py").write_text(f"raise ImportError({error!r})")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(pb.EngineError, match=cause) as caught:
        quick(small(), method=pb.Resample(5, engine="tpc"))
    assert "pip uninstall -y rpy2 rpy2-rinterface rpy2-robjects" in str(caught.value)
    assert "install-r" not in str(caught.value)


def test_xgboost_without_openmp(monkeypatch):
    def fail(name, real=importlib.import_module):
        if name == "xgboost":
            raise ValueError("XGBoost Library (libxgboost.dylib) could not be loaded.")
        return real(name)

    monkeypatch.setattr(importlib, "import_module", fail)
    with pytest.raises(pb.MissingExtra, match="brew install libomp"):
        quick(small(), method=pb.Naive(test=pb.GCM()))


def test_the_estimators_need_no_xgboost(monkeypatch):
    monkeypatch.setitem(sys.modules, "xgboost", None)
    data = small().assign(X3=lambda d: d.X3 > 0)
    for estimator in (pb.IPW(), pb.AIPW()):
        assert quick(data, method=pb.Orders(), estimator=estimator).length > 0


def test_a_remedy_runs_as_printed_and_names_what_the_extra_has():
    assert run(shlex.split(pip_command("--version"))).startswith("pip ")
    project = (ROOT / "pyproject.toml").read_text()
    for library, extra in OPTIONAL.values():
        _, _, from_the_extra_on = project.partition(f"\n{extra} = ")
        requirements, _, _ = from_the_extra_on.partition("]\n")
        assert f'"{library}>' in requirements


@pytest.mark.parametrize(
    "repositories",
    ['c("@CRAN@")', 'c(mine = "file:///a")', 'c(CRAN = "@CRAN@", mine = "file:///a")'],
)
def test_the_placeholder_for_cran_is_never_used(r, repositories):
    code = (
        "wanted <- function(e) identical(e[[2]], quote(choose_repositories)); "
        'eval(Filter(wanted, parse(readLines("stdin")))[[1]]); '
        f"options(repos = {repositories}); writeLines(choose_repositories(TRUE))"
    )
    chosen = rscript("-e", code, lines=[ROOT / "r_scripts/install.R"])
    assert "@CRAN@" not in chosen
    assert len(chosen) > 1
    assert ("file:///a" in chosen) == ("mine" in repositories)
