import os
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import pcbridge as pb
from pcbridge.simulate import Setting

from support import command, run

SETTING = Setting(8, 4, 200)
METHODS = [pb.Resample(), pb.Naive(), "oracle"]


def study(**options):
    return pb.study.run(SETTING, METHODS, **{"datasets": 60, **options})


def wait_for_files(folder, count):
    deadline = time.monotonic() + 200
    while len(list(folder.glob("*.json"))) < count:
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_the_table_equals_a_loop_by_hand():
    covered = []
    lengths = []
    for number in range(60):
        sample = SETTING.draw(np.random.SeedSequence([0, number, 0]))
        try:
            result = pb.estimate_effect(
                sample.data,
                sample.exposure,
                sample.outcome,
                knowledge=sample.knowledge,
                method=pb.Naive(engine="native"),
            )
        except pb.NoGraphKept:
            continue
        covered.append(sample.effect in result)
        lengths.append(result.length)
    row = study().set_index("method").loc["Naive"]
    assert 0 < len(covered) < 60
    assert row["no_answer"] == pytest.approx(1 - len(covered) / 60)
    assert row["coverage"] == pytest.approx(np.mean(covered))
    assert row["coverage_se"] == pytest.approx(pd.Series(covered, dtype=float).sem())
    assert row["coverage_all"] == pytest.approx(sum(covered) / 60)
    assert row["length"] == pytest.approx(np.mean(lengths))


def test_the_methods_cover_as_theory_says():
    methods = ["oracle", pb.Resample(), pb.Orders()]
    table = pb.study.run(Setting(), methods, datasets=400).set_index("method")
    error = np.sqrt(0.95 * 0.05 / 400)
    assert abs(table["coverage_all"]["oracle"] - 0.95) < 3 * error
    assert (table["coverage_all"] > 0.95 - 3 * error).all()
    assert table["length"]["Orders"] < table["length"]["Resample"]


def test_local_workers_change_nothing():
    pd.testing.assert_frame_equal(study(n_jobs=2), study())


def test_a_killed_study_resumes(tmp_path):
    arguments = command("study", "--variables", 6, "--datasets", 400, "--json")
    with subprocess.Popen([*arguments, "--folder", tmp_path]) as process:
        wait_for_files(tmp_path, 2)
        process.kill()
    done = {path: path.stat().st_mtime_ns for path in tmp_path.glob("*.json")}
    assert len(done) < 20
    assert run([*arguments, "--folder", tmp_path]) == run(arguments)
    assert all(path.stat().st_mtime_ns == when for path, when in done.items())


def test_another_study_in_the_same_folder_is_not_mixed_in(tmp_path):
    study(folder=tmp_path)
    pd.testing.assert_frame_equal(study(folder=tmp_path, seed=1), study(seed=1))


def test_a_dask_cluster_survives_a_killed_worker(tmp_path):
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
        ThreadPoolExecutor() as thread,
    ):
        victim = min(client.run(os.getpid).values())
        table = thread.submit(study, datasets=600, client=client, folder=tmp_path)
        wait_for_files(tmp_path, 3)
        os.kill(victim, signal.SIGKILL)
        assert len(list(tmp_path.glob("*.json"))) < 30
        pd.testing.assert_frame_equal(table.result(200), study(datasets=600))
        pd.testing.assert_frame_equal(study(client=cluster.scheduler_address), study())
