"""What was found of R, and how to mend what was not."""

from __future__ import annotations

import importlib.util
import os

from pcbridge._bridge.startup import run_rscript
from pcbridge._common.extras import pip_command, release_of, version_of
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
        remedies.append(f"Install rpy2: {_install_rpy2(facts.get('R'))}")
    return facts, remedies


def _install_rpy2(r_version: str | None) -> str:
    """The newest rpy2 needs R 4.5."""
    old = r_version is not None and release_of(r_version) < (4, 5)
    return pip_command("install", "--no-cache-dir", "rpy2<3.6" if old else "rpy2")


def rpy2_remedies(message: str, r_version: str | None) -> list[str]:
    """For an rpy2 that is there and does not start.

    From 3.6 on it is three distributions, and installing 3.5 replaces only one of them.
    """
    cause = "rpy2 does not work with this R."
    if "R_getVar" in message:
        cause = f"This rpy2 needs R 4.5 or later, and R is {r_version}."
    elif "SexpVectorCCompatibleAbstract" in message or _has_two_versions():
        cause = "Parts of rpy2 3.6 were left behind under an older rpy2."
    remove = pip_command("uninstall", "-y", "rpy2", "rpy2-rinterface", "rpy2-robjects")
    return [
        f"{cause} Run these two commands:",
        f"  {remove}",
        f"  {_install_rpy2(r_version)}",
    ]


def _has_two_versions() -> bool:
    main, part = (release_of(version_of(name)) for name in ("rpy2", "rpy2-rinterface"))
    return bool(main and part) and main < (3, 6)


def explain_failure(error: EngineError) -> str:
    facts, remedies = describe_r()
    if (
        "R" in facts
        and importlib.util.find_spec("rpy2")
        and ("R worker ended" in str(error) or not remedies)
    ):
        remedies = [*rpy2_remedies(str(error), facts["R"]), *remedies]
    return "\n".join(
        [
            f"R with tpc could not be started. {error}",
            f"  R home: {facts['R home']}",
            f"  R libraries: {facts['R libraries']}",
            *(f"  {remedy}" for remedy in remedies),
            "engine='native' (--engine native) gives the same graphs without R.",
        ]
    )
