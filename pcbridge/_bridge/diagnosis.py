"""What was found of R, and how to mend what was not."""

from __future__ import annotations

import importlib.util
import os

from pcbridge._bridge.locations import run_rscript
from pcbridge._errors import EngineError


def describe_r() -> tuple[dict[str, str], list[str]]:
    """Facts about R, found without rpy2, and the remedies that they call for."""
    facts = {"R home": os.environ.get("R_HOME", "not found"), "R libraries": "unknown"}
    remedies = []
    try:
        lines = run_rscript("describe.R").splitlines()
        facts.update(line.partition("\t")[::2] for line in lines if "\t" in line)
        if "missing" in (facts["pcalg"], facts["tpc"]):
            remedies.append("Install pcalg and tpc: pcbridge install-r")
    except EngineError as error:
        remedies.append(str(error))
    if importlib.util.find_spec("rpy2") is None:
        remedies.append("Install rpy2: pip install 'pcbridge[r]'")
    return facts, remedies


def explain_failure(error: EngineError) -> str:
    facts, remedies = describe_r()
    remedies = remedies or [
        "Reinstall rpy2 for this R (pip install --force-reinstall 'pcbridge[r]'), "
        "then run: pcbridge install-r"
    ]
    return "\n".join(
        [
            f"R with tpc could not be started. {error}",
            f"  R home: {facts['R home']}",
            f"  R libraries: {facts['R libraries']}",
            *(f"  {remedy}" for remedy in remedies),
            "engine='native' (--engine native) gives the same graphs without R.",
        ]
    )
