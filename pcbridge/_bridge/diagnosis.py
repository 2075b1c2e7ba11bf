"""What was found of R, and how to mend what was not.

R is mended by commands in a shell, not by options, so the repairs are lines of text.
"""

from __future__ import annotations

import importlib.util
import os
from typing import NamedTuple

from pcbridge._bridge.session import WORKER_ENDED
from pcbridge._bridge.startup import run_rscript
from pcbridge._common.extras import pip_command, release_of, version_of
from pcbridge._errors import EngineError
from pcbridge._findings.finding import Remedy

# From this release on, rpy2 is three distributions, and needs a new R.
_NEW_RPY2 = (3, 6)
_NEW_R = (4, 5)
_RPY2_DISTRIBUTIONS = ("rpy2", "rpy2-rinterface", "rpy2-robjects")


class Diagnosis(NamedTuple):
    # By their labels in describe.R. If R did not run, there is no label "R".
    facts: dict[str, str]
    repairs: list[str]


def explain_failure(error: EngineError) -> EngineError:
    """The error to raise for a worker that did not start: why, and what to do."""
    diagnosis = describe_r()
    repairs = diagnosis.repairs
    if _is_rpy2_at_fault(error, diagnosis):
        repairs = [*_rpy2_repairs(error, diagnosis.facts["R"]), *repairs]
    lines = [
        f"R with tpc could not be started. {error.seen}",
        f"  R home: {diagnosis.facts['R home']}",
        f"  R libraries: {diagnosis.facts['R libraries']}",
        *(f"  {repair}" for repair in repairs),
    ]
    return EngineError(
        "\n".join(lines),
        *error.remedies,
        Remedy("The native engine gives the same graphs without R", engine="native"),
    )


def describe_r() -> Diagnosis:
    """Facts about R, found without rpy2, and the repairs that they call for."""
    facts = {"R home": os.environ.get("R_HOME", "not found"), "R libraries": "unknown"}
    repairs = []
    try:
        facts.update(_facts_from_r())
        if "missing" in (facts["pcalg"], facts["tpc"]):
            repairs.append("Install pcalg and tpc: pcbridge install-r")
    except EngineError as error:
        repairs.append(str(error))
    if not _has_rpy2():
        repairs.append(f"Install rpy2: {_rpy2_install_command(facts.get('R'))}")
    return Diagnosis(facts=facts, repairs=repairs)


def _facts_from_r() -> dict[str, str]:
    facts = {}
    for line in run_rscript("describe.R").splitlines():
        label, tab, value = line.partition("\t")
        if tab:
            facts[label] = value
    return facts


def _has_rpy2() -> bool:
    return importlib.util.find_spec("rpy2") is not None


def _is_rpy2_at_fault(error: EngineError, diagnosis: Diagnosis) -> bool:
    """R and rpy2 are both there, yet the worker died, or nothing else is wrong."""
    if "R" not in diagnosis.facts or not _has_rpy2():
        return False
    return WORKER_ENDED in error.seen or not diagnosis.repairs


def _rpy2_repairs(error: EngineError, r_version: str) -> list[str]:
    """All of rpy2 is removed first, since an older one replaces only one part of it."""
    return [
        f"{_why_rpy2_failed(error.seen, r_version)} Run these two commands:",
        f"  {pip_command('uninstall', '-y', *_RPY2_DISTRIBUTIONS)}",
        f"  {_rpy2_install_command(r_version)}",
    ]


def _why_rpy2_failed(message: str, r_version: str) -> str:
    if "R_getVar" in message:
        return f"This rpy2 needs R 4.5 or later, and R is {r_version}."
    if "SexpVectorCCompatibleAbstract" in message or _has_parts_of_a_newer_rpy2():
        return "Parts of rpy2 3.6 were left behind under an older rpy2."
    return "rpy2 does not work with this R."


def _has_parts_of_a_newer_rpy2() -> bool:
    # The release of a distribution that is missing is empty.
    rpy2 = release_of(version_of("rpy2"))
    rinterface = release_of(version_of("rpy2-rinterface"))
    return bool(rpy2 and rinterface) and rpy2 < _NEW_RPY2


def _rpy2_install_command(r_version: str | None) -> str:
    r_is_old = r_version is not None and release_of(r_version) < _NEW_R
    return pip_command("install", "--no-cache-dir", "rpy2<3.6" if r_is_old else "rpy2")
