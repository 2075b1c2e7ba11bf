"""Both engines against plain tpc and pcalg, on the paper's dense setting."""

from __future__ import annotations

import numpy as np

import pcbridge as pb
from pcbridge._bridge.pool import close_idle_sessions, r_sessions

from measuring import analyse, baseline, seconds

DATASETS = 3


def through_tpc(sample: pb.simulate.Sample, n_jobs: int) -> float:
    """Seconds a run. As in the baseline, R has started and loaded tpc."""
    close_idle_sessions()
    with r_sessions(n_jobs):
        method = pb.Resample(100, engine="tpc")
    return seconds(analyse, sample, method, n_jobs=n_jobs, repeats=1) / 100


def measure(sample: pb.simulate.Sample) -> list[float]:
    native, long = (pb.Resample(runs, engine="native") for runs in (1000, 20_000))
    threshold = analyse(sample, pb.Resample(100, engine="native")).threshold
    return [
        *baseline(sample, threshold, 100, 3600),
        *(through_tpc(sample, jobs) for jobs in (1, 2)),
        seconds(analyse, sample, native) / 1000,
        *(seconds(analyse, sample, long, n_jobs=jobs) for jobs in (1, 2)),
    ]


def main() -> None:
    times = [measure(pb.simulate.draw(seed=seed)) for seed in range(DATASETS)]
    plain, fast, tpc_one, tpc_two, native, long_one, long_two = np.mean(times, axis=0)
    print(
        f"ms a run: plain tpc {1e3 * plain:.0f}, stable.fast {1e3 * fast:.1f}, ", end=""
    )
    print(f"tpc engine {1e3 * tpc_one:.0f}, native engine {1e3 * native:.3f}")
    for what, ratio in {
        "tpc engine, one core, against plain tpc": plain / tpc_one,
        "tpc engine, two cores, against plain tpc": plain / tpc_two,
        "native engine against plain tpc": plain / native,
        "native engine against stable.fast": fast / native,
        "native engine, two cores against one": long_one / long_two,
    }.items():
        print(f"{what:<45}{ratio:8.2f}")


if __name__ == "__main__":
    main()
