import json
import os
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner

import pcbridge as pb
from pcbridge._cli.main import commands

from support import command, quick, run, small

QUESTION = "--exposure X3 --outcome X5 --seed 1"


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small().to_csv("data.csv", index=False)
    return "data.csv"


def call(*arguments):
    return CliRunner().invoke(
        commands, list(map(str, arguments)), catch_exceptions=False
    )


def printed(*arguments):
    done = call(*arguments, "--json")
    assert done.exit_code == 0, done.output
    return json.loads(
        next(line for line in done.output.split("\n") if line[:1] in "{[")
    )


@pytest.mark.parametrize(
    "flags, options",
    [
        (
            "--runs 40 --c-star 0.02 --draws per-call --truncate 2 --screen tier "
            "--rule conservative --test rank --engine native --level 0.9 --nu 0.05",
            {
                "method": pb.Resample(
                    40,
                    0.02,
                    0.05,
                    draws="per-call",
                    truncate=2,
                    screen="tier",
                    rule="conservative",
                    test=pb.RankFisherZ(),
                    engine="native",
                ),
                "level": 0.9,
            },
        ),
        (
            "--method orders --tier X1 --tier ... --tier X5 --forbid X2 X4 "
            "--before X2 X3 --errors HC3",
            {
                "method": pb.Orders(),
                "knowledge": pb.Knowledge(
                    [["X1"], ..., ["X5"]], [("X2", "X4")], before=[("X2", "X3")]
                ),
                "estimator": pb.Linear("HC3"),
            },
        ),
        (
            "--method no-discovery --estimator gformula --contrast -1 1",
            {"method": pb.NoDiscovery(), "estimator": pb.GFormula(contrast=(-1, 1))},
        ),
    ],
)
def test_flags_mean_what_the_arguments_do(file, flags, options):
    ours = printed("estimate", file, *QUESTION.split(), *flags.split())
    assert ours == quick(small(), **options).to_dict()
    assert {"format", "intervals", "hull", "n", "kept", "engine", "notes"} <= set(ours)


def test_lists_add_up_and_the_settings_are_recorded(file):
    flags = (
        "--columns X5,X3 --columns X1,X2 --exclude X1 --missing drop --method orders"
    )
    answer = printed("estimate", file, *QUESTION.split(), *flags.split())
    assert answer["variables"] == ["X5", "X3", "X2"]
    assert answer["settings"]["missing"] == "drop"


def test_leaving_a_column_out_hides_no_slip_in_the_knowledge(file, tmp_path):
    (tmp_path / "known").write_text("forbiddirect\nX4 X1\nX1 x2\n")
    done = call("estimate", file, *f"{QUESTION} --knowledge known --exclude X4".split())
    assert done.exit_code == 2 and "Did you mean 'X2'" in done.output


def test_a_known_graph_from_a_file(file, tmp_path):
    (tmp_path / "graph").write_text("dag {\nX1 -> X3\nX5 <- X3\n}")
    flags = f"{QUESTION} --method known-graph --graph graph".split()
    (row,) = printed("estimate", file, *flags)["estimates"]
    assert row["adjustment_set"] == ["X1"]


def test_results_go_to_standard_output_and_notes_to_standard_error(file, without_r):
    flags = f"{QUESTION} --json --report a.html --save a.json --csv a.csv".split()
    done = subprocess.run(command("estimate", file, *flags), capture_output=True)
    assert json.loads(done.stdout) == pb.load("a.json").to_dict()
    assert done.stderr.count(b"the native engine is used") == 1
    assert len(pd.read_csv("a.csv")) == len(pb.load("a.json").estimates)
    assert os.path.getsize("a.html") > 50_000


@pytest.mark.parametrize(
    "arguments, message",
    [
        (f"absent.csv {QUESTION}", "Cannot read absent.csv"),
        ("data.csv --exposure x3 --outcome X5", "Did you mean 'X3'"),
        (f"data.csv {QUESTION} --runs 0", "runs must be"),
        (f"data.csv {QUESTION} --c-star much", "--c-star"),
        (f"data.csv {QUESTION} --csv data.csv", "also an input"),
        (f"data.csv {QUESTION} --report no/such.html", "Cannot write"),
        (f"data.csv {QUESTION} --method known-graph", "--graph"),
    ],
)
def test_bad_input_exits_with_2(file, arguments, message):
    done = call("estimate", *arguments.split())
    assert done.exit_code == 2 and message in done.output


def test_an_idle_flag_is_mentioned(file):
    done = call("estimate", file, *f"{QUESTION} --method orders --runs 5".split())
    assert "--runs does not apply to Orders" in done.output


def test_a_study_grid(tmp_path):
    flags = "--variables 5 --n 50,100 --method resample,oracle --runs 5 --runs 9"
    done = call("study", *flags.split(), "--datasets", 3, "--out", tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv")
    assert table["n"].tolist() == [50] * 3 + [100] * 3
    assert table["method"].tolist()[:3] == [
        "resample runs=5",
        "resample runs=9",
        "oracle",
    ]
    assert "coverage" in done.output


def test_the_papers_figures_are_redrawn(tmp_path):
    assert (
        call("study", "--paper", "all", "--datasets", 2, "--out", tmp_path).exit_code
        == 0
    )
    assert len(list(tmp_path.glob("*.png"))) == len(list(tmp_path.glob("*.csv"))) == 6


def test_help_imports_no_compiler_and_no_r():
    script = """
import sys
from pcbridge._cli.main import commands
for words in [], ["estimate"], ["study"]:
    commands([*words, "--help"], standalone_mode=False)
print({"numba", "rpy2", "pandas", "pcbridge._bridge"} & set(sys.modules))
"""
    assert run([sys.executable, "-c", script]).endswith("set()\n")


def test_doctor_and_install_r(r):
    assert "Both engines are ready" in run(command("doctor"))
    assert call("install-r").exit_code == 0


def test_doctor_says_what_is_wrong(without_r):
    done = call("doctor")
    assert done.exit_code == 1 and "holds no R" in done.output
