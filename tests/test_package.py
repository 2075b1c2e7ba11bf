import ast
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
import zipfile
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

import pcbridge as pb

from support import ROOT, cohort, quick, run, small

CARRIED = [
    "py.typed",
    "report.css",
    *(p.name for p in ROOT.glob("r_scripts/*.R")),
]
RECIPE = (
    "estimate cohort.csv --exposure x --outcome y --exclude id,sick --tier ... --tier y"
)
VERSIONS = """
import json, pcbridge as pb
print(json.dumps(pb.estimate_effect("data.csv", "X3", "X5", preset="robust").versions))
"""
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
    small().to_csv(tmp_path / "data.csv", index=False)
    setup = {"PYTHONPATH": str(site), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    outside = {"cwd": tmp_path, "env": {**os.environ, **setup}}
    outside["env"].pop("NUMBA_CACHE_DIR", None)
    assert str(site) in run([site / "bin/pcbridge", "compile"], **outside)
    # As in a container's image, the files get other times, and cannot be written.
    for path in [site, *site.rglob("*")]:
        os.utime(path, (0, 0))
        path.chmod(path.stat().st_mode & ~0o222)
    recipe = f"{RECIPE} --preset robust --missing impute --report report.html"
    cohort().assign(id=range(600)).to_csv(tmp_path / "cohort.csv", index=False)
    first = subprocess.run(
        [site / "bin/pcbridge", *recipe.split()],
        capture_output=True,
        text=True,
        **outside,
    )
    assert first.returncode == 0 and "compiling" not in first.stderr, first.stderr
    versions = json.loads(run([sys.executable, "-c", VERSIONS], **outside))
    assert versions["source"] == quick(small()).versions["source"]
    assert str(site) in run([site / "bin/pcbridge", "doctor"], **outside)
    expected = quick(small(), method=pb.Resample(8, engine="native")).hull
    for engine in ("tpc", "native"):
        words = "estimate data.csv --exposure X3 --outcome X5 --runs 8 --seed 1 --json"
        program = [site / "bin/pcbridge", *words.split(), "--engine", engine]
        answer = json.loads(run(program, **outside))
        assert (answer["engine"], tuple(answer["hull"])) == (engine, expected)
    words = "crosscheck data.csv --exposure X3 --outcome X5 --runs 4 --seed 1"
    assert "All three agree" in run([site / "bin/pcbridge", *words.split()], **outside)


def test_kernels_go_to_the_next_folder_if_one_cannot_be_written(tmp_path):
    script = """
import pathlib, sys, numpy as np
from pcbridge._kernels import cache, products
cache.folders = lambda: tuple(map(pathlib.Path, sys.argv[1:]))
products.cross_products(np.ones((3, 2)), np.ones(3))
"""
    (tmp_path / "in the way").touch()
    run([sys.executable, "-c", script, tmp_path / "in the way", tmp_path / "next"])
    assert list((tmp_path / "next").glob("*.nbi"))


def module_of(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(parts).removesuffix(".__init__")


def imports():
    """Pairs of a module and one that it imports anywhere, even for type checkers."""
    paths = {module_of(path): path for path in ROOT.glob("pcbridge/**/*.py")}
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((module, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, path
                for alias in node.names:
                    whole = f"{node.module}.{alias.name}"
                    yield module, whole if whole in paths else node.module


def test_there_is_no_cycle_between_modules():
    graph = nx.DiGraph(imports())
    assert len(graph) > 200
    assert [
        own for own in nx.strongly_connected_components(graph) if len(own) > 1
    ] == []


def test_imports_point_down_the_table_of_parts_and_only_the_bridge_knows_rpy2():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    table = page.split("| part | job |")[1].split("\n\n")[0]
    row_of = {
        part: row
        for row, cell in enumerate(re.findall(r"^\| (.*?) \|", table, re.M))
        for part in re.findall(r"`(\w+)", cell)
    }
    for pair in imports():
        if (
            all(name.startswith("pcbridge.") for name in pair)
            and "__main__" not in pair[0]
        ):
            importer, imported = (name.split(".")[1] for name in pair)
            assert row_of[importer] <= row_of[imported], pair
    of_rpy2 = {module for module, name in imports() if name.startswith("rpy2")}
    assert of_rpy2 == {"pcbridge._bridge.worker"}


def test_every_file_that_the_architecture_names_is_there():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    named = re.findall(r"`(_\w+/[\w/.]*)`", page)
    assert len(named) > 30
    assert [name for name in named if not (ROOT / "pcbridge" / name).exists()] == []


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name.lstrip("_")
        for path in ROOT.glob("pcbridge/**/*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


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


@pytest.mark.parametrize("folder", ["scripts/studies", "benchmarks"])
def test_the_long_scripts_find_what_they_import(folder):
    """They reach into the package, and are too slow to run here."""
    pytest.importorskip("sklearn")
    names = sorted(path.stem for path in (ROOT / folder).glob("*.py"))
    paths = os.pathsep.join([str(ROOT / folder), str(ROOT)])
    command = [sys.executable, "-c", f"import {', '.join(names)}"]
    run(command, env={**os.environ, "PYTHONPATH": paths})
