import json
from dataclasses import replace

import pytest

import pcbridge as pb
from pcbridge._crosscheck import SetFit, answer_of, compare

from support import AWKWARD, ROOT, command, quick, rscript, run, small


@pytest.mark.parametrize(
    "flags",
    [
        f"--seed {2**63 - 1} --screen graph --context-tier X1 --c-star 0.1",
        "--seed 1 --screen local --truncate 1.5 --rule conservative --forbid X2 X1",
        "--seed 2 --draws per-call --screen tier --tier X1 --tier ... --adjacent X1 X3 "
        "--adjustment parents+earlier --max-conditioning 2",
    ],
)
def test_r_alone_and_both_engines_agree(r, tmp_path, flags):
    names = {"X2": "X2", "X4": AWKWARD[1], "X5": AWKWARD[4]}
    small(variables=6).rename(columns=names).to_csv(tmp_path / "data.csv", index=False)
    flags = f"--exposure X3 --outcome X6 --runs 15 --json {flags}".split()
    answer = json.loads(run(command("crosscheck", tmp_path / "data.csv", *flags)))
    assert answer["agree"] and len(answer["checks"]) == 2 and answer["kept"] > 1


def test_every_kind_of_difference_is_reported():
    ours = answer_of(quick(small())._record)
    key, (estimate, error, dags) = next(iter(ours.fits.items()))
    changes = {
        "graphs": {"graphs": ours.graphs[::-1]},
        "kept runs": {"kept": ours.kept[1:]},
        "sets and their DAGs": {
            "fits": {**ours.fits, key: SetFit(estimate, error, dags + 1)}
        },
        "estimates and errors": {
            "fits": {**ours.fits, key: SetFit(estimate + 1e-6, error, dags)}
        },
        "interval": {"intervals": [(a, b + 1e-6) for a, b in ours.intervals]},
    }
    for what, change in changes.items():
        findings = compare(ours, replace(ours, **change))
        assert [finding.what for finding in findings if not finding.same] == [what]


def test_the_script_runs_by_itself(r, tmp_path):
    small().to_csv(tmp_path / "data.csv", index=False)
    settings = f"data={tmp_path}/data.csv exposure=X3 outcome=X5 runs=8".split()
    hull = rscript(ROOT / "r_scripts/crosscheck.R", *settings)[-1].split()[1:]
    expected = quick(small(), method=pb.Resample(8, engine="native")).hull
    assert list(map(float, hull)) == pytest.approx(expected, rel=1e-6)


def test_they_agree_on_categories_and_splines(r, tmp_path):
    data = pb.simulate.draw(variables=7, neighbours=4, categorical=1, seed=2).data
    data["X5"] = ["low" if value < -0.5 else "usual" for value in data["X5"]]
    data.to_csv(tmp_path / "data.csv", index=False)
    flags = "--exposure X4 --outcome X7 --runs 10 --seed 1 --splines all --json".split()
    answer = json.loads(run(command("crosscheck", tmp_path / "data.csv", *flags)))
    assert answer["agree"] and answer["categorical"] and len(answer["splines"]) == 5
