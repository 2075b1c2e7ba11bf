"""Where the R scripts, and R itself, are."""

from __future__ import annotations

import contextlib
import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from pcbridge._errors import EngineError


def r_script(name: str) -> Path:
    """A file of ``r_scripts``: inside an installed package, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    inside = package / "r_scripts" / name
    return inside if inside.exists() else package.parent / "r_scripts" / name


def r_environment() -> dict[str, str]:
    """The environment for R. A conda environment's own R wins over any other."""
    environment, prefix = dict(os.environ), Path(sys.prefix)
    own = prefix / "lib" / "R"
    if (prefix / "conda-meta").is_dir() and _rscript_in(own):
        folders = [Path(sys.executable).parent, prefix / "Library" / "bin"]
        path = [*map(str, filter(Path.is_dir, folders)), environment.get("PATH", "")]
        environment.update(R_HOME=str(own), PATH=os.pathsep.join(path))
    elif not (environment.get("R_HOME") or shutil.which("Rscript")):
        if home := _registered_home():
            environment["R_HOME"] = home
    return environment


def _rscript_in(home: str | Path) -> str | None:
    folders = (str(Path(home, folder)) for folder in ("bin", "bin/x64"))
    return shutil.which("Rscript", path=os.pathsep.join(folders))


def _registered_home() -> str | None:
    """R's installer for Windows leaves the PATH alone, and writes to the registry."""
    try:
        winreg: Any = importlib.import_module("winreg")
    except ImportError:
        return None
    for hive in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
        for name in (r"Software\R-core\R", r"Software\R-core\R64"):
            with contextlib.suppress(OSError), winreg.OpenKey(hive, name) as key:
                if _rscript_in(home := winreg.QueryValueEx(key, "InstallPath")[0]):
                    return str(home)
    return None


def rscript_command(script: str, *arguments: str) -> list[str]:
    """The command that runs a script in the R that rpy2 embeds."""
    environment = r_environment()
    home = environment.get("R_HOME")
    program = (
        _rscript_in(home)
        if home
        else shutil.which("Rscript", path=environment.get("PATH"))
    )
    if program is None:
        raise EngineError(
            f"R_HOME is {home!r}, which holds no R. Unset it, or set it to the output "
            "of `R RHOME`."
            if home
            else "R was not found. Install it (from CRAN, or with `conda install -c "
            "conda-forge r-base`), then run `pcbridge install-r`."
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
