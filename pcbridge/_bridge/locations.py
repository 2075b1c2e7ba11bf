"""Where the R scripts, and R itself, are."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from pathlib import Path

from pcbridge._errors import EngineError


def r_script(name: str) -> Path:
    """A file of ``r_scripts``: inside an installed package, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    inside = package / "r_scripts" / name
    return inside if inside.exists() else package.parent / "r_scripts" / name


def r_environment() -> dict[str, str]:
    """The environment for R: a conda environment's own R wins, activated or not."""
    environment = dict(os.environ)
    beside = Path(sys.executable).parent
    if (Path(sys.prefix) / "conda-meta").is_dir() and shutil.which("R", path=beside):
        environment["PATH"] = f"{beside}{os.pathsep}{environment.get('PATH', '')}"
    return environment


def rscript_command(script: str, *arguments: str) -> list[str]:
    """The command that runs a script in the R that rpy2 embeds."""
    home = os.environ.get("R_HOME")
    folders = str(Path(home) / "bin") if home else r_environment().get("PATH")
    program = shutil.which("Rscript", path=folders)
    if program is None:
        raise EngineError(
            f"R_HOME is {home!r}, which holds no R. Unset it, or set it to the output "
            "of `R RHOME`."
            if home
            else "R was not found on the PATH. Install it, for example with "
            "`conda install -c conda-forge r-base`, then run `pcbridge install-r`."
        )
    return [program, str(r_script(script)), *arguments]


def run_rscript(script: str, *arguments: str) -> str:
    """A script's standard output. If it fails, the error holds R's own message."""
    done = subprocess.run(
        rscript_command(script, *arguments),
        env=r_environment(),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode:
        raise EngineError(f"R failed in {script}: {done.stderr.strip()}")
    return done.stdout
