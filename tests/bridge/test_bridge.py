import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import psutil
import pytest

import pcbridge as pb
from pcbridge._bridge.pool import r_sessions
from pcbridge._findings.wording import as_flags, worded

from support import quick, run, small

THROUGH_TPC = pb.Resample(5, engine="tpc")
NATIVELY = pb.Resample(5, engine="native")


def test_auto_is_tpc_where_it_is_installed(r):
    result = quick(small(), method=pb.Resample(5))
    assert result.engine == "tpc"
    assert {"R", "tpc", "pcalg", "rpy2"} <= set(result.versions)


def test_without_r_auto_falls_back_and_tpc_says_what_to_do(without_r):
    result = quick(small(), method=pb.Resample(5))
    assert result.engine == "native"
    assert any("native engine" in note for note in result.notes)
    with pytest.raises(pb.EngineError, match="(?s)R home: .*no-r-here.*R libraries"):
        quick(small(), method=THROUGH_TPC)


def test_a_failure_to_start_ends_in_the_native_engine(without_r):
    with pytest.raises(
        pb.EngineError, match=r"\(the method's engine='native'\)\.$"
    ) as caught:
        quick(small(), method=THROUGH_TPC)
    assert worded(caught.value, as_flags).endswith("(--engine native).")


def test_without_rpy2(r, monkeypatch, tmp_path):
    (tmp_path / "rpy2.py").write_text("raise ImportError('no rpy2 here')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert quick(small(), method=pb.Resample(5)).engine == "native"
    with pytest.raises(pb.EngineError, match=r"(?s)no rpy2 here.*pip install .*rpy2"):
        quick(small(), method=THROUGH_TPC)


def test_with_a_broken_tpc(r, monkeypatch, tmp_path):
    (tmp_path / "tpc").mkdir()
    (tmp_path / "tpc" / "DESCRIPTION").write_text("Package: tpc\nVersion: 1.0\n")
    monkeypatch.setenv("R_LIBS", str(tmp_path))
    assert quick(small(), method=pb.Resample(5)).engine == "native"
    with pytest.raises(pb.EngineError, match="(?s)R libraries: .*pcbridge install-r"):
        quick(small(), method=THROUGH_TPC)


def test_an_error_in_r_reaches_the_user(r):
    with pytest.raises(pb.EngineError, match="R reported: .*nonsense"):
        with r_sessions(1) as (session,):
            session.call("r_version", nonsense=1.0)


@pytest.mark.parametrize("pool", ["threads", "spawn", "fork"])
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_from_threads_and_worker_processes(r, pool):
    data = small()
    quick(data, method=THROUGH_TPC)  # so that there is an idle R to inherit
    if pool == "threads":
        workers = ThreadPoolExecutor(2)
    else:
        workers = ProcessPoolExecutor(2, multiprocessing.get_context(pool))
    with workers:
        futures = [
            workers.submit(
                pb.estimate_effect, data, "X3", "X5", method=THROUGH_TPC, seed=seed
            )
            for seed in (1, 2)
        ]
    for seed, future in enumerate(futures, 1):
        assert future.result().graphs == quick(data, method=NATIVELY, seed=seed).graphs


def test_the_callers_own_r_is_left_alone(r):
    script = """
import rpy2.robjects as ro, pcbridge as pb
ro.r("set.seed(1); mine <- 1")
state = lambda: (list(ro.r(".Random.seed")), list(ro.r("c(ls(), loadedNamespaces())")))
before = state()
converter = ro.conversion.get_conversion()
data = pb.simulate.draw(variables=4, neighbours=2, seed=1).data
method = pb.Resample(5, engine="tpc", draws="per-call")
pb.estimate_effect(data, "X2", "X4", method=method, seed=1)
print(state() == before, converter is ro.conversion.get_conversion())
"""
    assert run([sys.executable, "-c", script]).split()[-2:] == ["True", "True"]


def test_ctrl_c_stops_the_search_and_leaves_no_worker(engine):
    script = f"""
import signal, pcbridge as pb
signal.signal(signal.SIGINT, signal.default_int_handler)
data = pb.simulate.draw(variables=14, neighbours=9, seed=1).data
method = pb.Resample(2, engine="{engine}")
pb.estimate_effect(data[["X2", "X14"]], "X2", "X14", method=method, n_jobs=2)
print("started", flush=True)
runs = {300 if engine == "tpc" else 1_000_000}
method = pb.Resample(runs, engine="{engine}")
pb.estimate_effect(data, "X2", "X14", method=method, n_jobs=2)
"""
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        try:
            assert process.stdout.readline() == b"started\n"
            time.sleep(2)
            workers = psutil.Process(process.pid).children(recursive=True)
            os.kill(process.pid, signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=20)[1]
        finally:
            process.kill()
    assert len(workers) == (2 if engine == "tpc" else 0)
    assert not any(worker.is_running() for worker in workers)
