"""Every warning about codes, skips or repeats that the tables of R's packages raise."""

from __future__ import annotations

import contextlib
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import pcbridge as pb
from pcbridge._bridge.locations import find_rscript
from pcbridge._bridge.startup import r_environment
from pcbridge._data.columns import read_column
from pcbridge._data.left_out import replicate_weights
from pcbridge._data.skips import check_skips
from pcbridge._diagnostics.codes import check_codes
from pcbridge._diagnostics.repeats import check_repeats

from common import print_table


def alarms(frame: pd.DataFrame) -> Iterator[str]:
    columns = []
    for name in frame.columns:
        with contextlib.suppress(pb.InputError):  # it mixes numbers with text
            columns.append(read_column(name, frame[name]))
    observed = tuple(one for one in columns if not np.isnan(one.values).all())
    findings = [
        *check_codes(observed),
        *check_skips(observed, np.ones(len(frame), bool)),
        check_repeats(observed, left_out=None),
    ]
    yield from (finding.seen for finding in findings if finding is not None)
    if replicate_weights(frame, weights=None):
        yield "Replicate weights."


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        script = Path(__file__).with_name("r_tables.R")
        subprocess.run(
            [find_rscript(), script, folder], check=True, env=r_environment()
        )
        paths = sorted(Path(folder).iterdir())
        rows = [
            [path.stem, seen.partition(". ")[0]]
            for path in paths
            for seen in alarms(
                pd.read_csv(
                    path,
                    encoding_errors="replace",
                    na_values=["NA"],
                    keep_default_na=False,
                )
            )
        ]
    print_table(["table", "warning"], rows)
    print(f"{len({name for name, _ in rows})} of {len(paths)} tables")
