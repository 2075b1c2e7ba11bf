import ast
import json
import os
import shutil
import sys
import tarfile
import zipfile
from pathlib import Path

import networkx as nx
import pytest

import pcbridge as pb

from support import ROOT, quick, run, small

CARRIED = [
    "py.typed",
    "report.css",
    *(p.name for p in ROOT.glob("r_scripts/*.R")),
]
PIP = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation"]


@pytest.fixture
def source(tmp_path):
    clutter = shutil.ignore_patterns(".*", "build", "dist", "*.egg-info", "__pycache__")
    return shutil.copytree(ROOT, tmp_path / "source", ignore=clutter)


def from_wheel(source):
    run([sys.executable, "-m", "build", "--no-isolation", source])
    (wheel,), (archive,) = (source.glob(f"dist/*.{end}") for end in ("whl", "gz"))
    with zipfile.ZipFile(wheel) as zipped, tarfile.open(archive) as tarred:
        for paths in (zipped.namelist(), tarred.getnames()):
            assert set(CARRIED) <= set(map(os.path.basename, paths))
    return wheel


def from_git(source):
    who = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
        run(["git", *who, *words], cwd=source)
    return f"git+{source.as_uri()}"


def installed(requirement, site):
    """The content of each file of the package, once pip has put it into `site`."""
    run([*PIP, "--no-index", "--no-compile", "--target", site, requirement])
    files = filter(Path.is_file, (site / "pcbridge").rglob("*"))
    return {path.relative_to(site): path.read_bytes() for path in files}


def test_an_installed_copy_runs_both_engines(r, source, tmp_path):
    site = tmp_path / "site"
    by_git = installed(from_git(source), tmp_path / "other")
    assert installed(from_wheel(source), site) == by_git
    shutil.rmtree(source)
    # A file in the way stops even root from writing a cache beside the code.
    (site / "pcbridge/_kernels/__pycache__").touch()
    small().to_csv(tmp_path / "data.csv", index=False)
    setup = {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    outside = {"cwd": tmp_path, "env": {**os.environ, **setup}}
    assert str(site) in run([site / "bin/pcbridge", "doctor"], **outside)
    expected = quick(small(), method=pb.Resample(8, engine="native")).hull
    for engine in ("tpc", "native"):
        words = "estimate data.csv --exposure X3 --outcome X5 --runs 8 --seed 1 --json"
        program = [site / "bin/pcbridge", *words.split(), "--engine", engine]
        answer = json.loads(run(program, **outside))
        assert (answer["engine"], tuple(answer["hull"])) == (engine, expected)
    words = "crosscheck data.csv --exposure X3 --outcome X5 --runs 4 --seed 1"
    assert "All three agree" in run([site / "bin/pcbridge", *words.split()], **outside)


def imports():
    """Pairs of a part of the package, and what it imports."""
    for path in ROOT.glob("pcbridge/**/*.py"):
        part = path.relative_to(ROOT / "pcbridge").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((part, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((part, f"{node.module}.{a.name}") for a in node.names)


def test_imports_point_one_way_and_only_the_bridge_knows_rpy2():
    inner = [(a, b.split(".")[1]) for a, b in imports() if b.startswith("pcbridge.")]
    graph = nx.DiGraph([(a, b) for a, b in inner if a != b])
    assert len(graph) > 15 and not list(nx.simple_cycles(graph))
    assert {part for part, name in imports() if name.startswith("rpy2")} == {"_bridge"}


@pytest.mark.parametrize("name", pb.__all__)
def test_every_export_is_there_for_readers_and_for_type_checkers(name):
    assert getattr(pb, name)
    assert f"`pb.{name}" in (ROOT / "docs/reference.md").read_text("utf-8")
    if name != "__version__":
        assert f"::: pcbridge.{name}" in (ROOT / "docs/api.md").read_text("utf-8")
    assert f"{name} as {name}" in (ROOT / "pcbridge/__init__.py").read_text("utf-8")


@pytest.mark.parametrize(
    "module, extra, use",
    [
        ("matplotlib.pyplot", "plot", lambda: quick(small()).plot()),
        ("xgboost", "ml", lambda: quick(small(), method=pb.Naive(test=pb.GCM()))),
        (
            "distributed",
            "dask",
            lambda: pb.study.run(pb.simulate.Setting(), "oracle", client=""),
        ),
    ],
)
def test_a_missing_library_names_its_extra(monkeypatch, module, extra, use):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(
        pb.MissingExtra, match=f"extra '{extra}'.*-m pip install {module[:3]}"
    ):
        use()
