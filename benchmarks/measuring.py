"""Timing that the benchmarks share."""

from __future__ import annotations

import cProfile
import pstats
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pcbridge as pb
from pcbridge._bridge.startup import find_rscript, r_environment


def analyse(sample: Any, method: Any, **options: Any) -> pb.Result:
    return pb.estimate_effect(
        sample.data,
        sample.exposure,
        sample.outcome,
        knowledge=sample.knowledge,
        method=method,
        seed=1,
        progress=False,
        **options,
    )


def seconds(
    work: Callable[..., Any], *arguments: Any, repeats: int = 5, **more: Any
) -> float:
    """The shortest of several timings."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work(*arguments, **more)
        times.append(time.perf_counter() - start)
    return min(times)


def share_of(
    functions: Sequence[str], work: Callable[..., Any], *arguments: Any, **more: Any
) -> list[float]:
    """The seconds of some work within the functions so named, and outside them."""
    work(*arguments, **more)
    profile = cProfile.Profile()
    profile.runcall(work, *arguments, **more)
    timed = pstats.Stats(profile).get_stats_profile()
    within = sum(timed.func_profiles[name].cumtime for name in functions)
    return [within, timed.total_tt - within]


def show(what: str, first: float, second: float) -> None:
    """The ratio of two timings."""
    print(
        f"{what:<62}{first / second:8.2f}   ({first:.3g} s, {second:.3g} s)", flush=True
    )


def baseline(
    sample: Any, threshold: float | None, runs: int, limit: float
) -> list[float]:
    """Seconds a run for tpc with statistics computed in R, and for stable.fast.

    Without a threshold, only stable.fast is run.
    """
    tiers = [k for k, tier in enumerate(sample.knowledge.tiers, 1) for _ in tier]
    with tempfile.TemporaryDirectory() as folder:
        sample.data.to_csv(f"{folder}/data.csv", index=False)
        script = Path(__file__).with_name("baseline.R")
        words = [script, f"{folder}/data.csv", threshold or "NaN", runs, *tiers]
        output = subprocess.check_output(
            [find_rscript(), *map(str, words)],
            env=r_environment(),
            timeout=limit,
        )
    return [float(word) for word in output.split()]
