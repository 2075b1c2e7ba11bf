"""Where the R scripts, and R itself, are."""

from __future__ import annotations

import contextlib
import importlib
import os
import shutil
import sys
from pathlib import Path

from pcbridge._errors import EngineError

_REGISTRY_KEYS = (r"Software\R-core\R", r"Software\R-core\R64")


def r_script(name: str) -> Path:
    """A file of ``r_scripts``: inside an installed package, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    inside = package / "r_scripts" / name
    return inside if inside.exists() else package.parent / "r_scripts" / name


def users_environment() -> dict[str, str]:
    """The user's environment variables, pointed at the R that pcbridge uses.

    A conda environment's own R wins over any other, whether or not it is activated.
    """
    environment = dict(os.environ)
    prefix = Path(sys.prefix)
    conda_home = prefix / "lib" / "R"
    if (prefix / "conda-meta").is_dir() and _rscript_in(conda_home):
        folders = [Path(sys.executable).parent, prefix / "Library" / "bin"]
        path = [str(folder) for folder in folders if folder.is_dir()]
        environment["PATH"] = os.pathsep.join([*path, environment.get("PATH", "")])
        environment["R_HOME"] = str(conda_home)
    elif not (environment.get("R_HOME") or shutil.which("Rscript")):
        if home := _registered_home():
            environment["R_HOME"] = home
    return environment


def find_rscript() -> str:
    """The Rscript program of the R that rpy2 embeds."""
    environment = users_environment()
    if home := environment.get("R_HOME"):
        if program := _rscript_in(home):
            return program
        raise EngineError(
            f"R_HOME is {home!r}, which holds no R. Unset it, or set it to the output "
            "of `R RHOME`."
        )
    if program := shutil.which("Rscript", path=environment.get("PATH")):
        return program
    raise EngineError(
        "R was not found. Install it (from CRAN, or with `conda install -c "
        "conda-forge r-base`), then run `pcbridge install-r`."
    )


def _rscript_in(home: str | Path) -> str | None:
    folders = (str(Path(home, folder)) for folder in ("bin", "bin/x64"))
    return shutil.which("Rscript", path=os.pathsep.join(folders))


def _registered_home() -> str | None:
    """R's installer for Windows leaves the PATH alone, and writes to the registry."""
    try:
        winreg = importlib.import_module("winreg")
    except ImportError:
        return None
    for hive in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
        for name in _REGISTRY_KEYS:
            with contextlib.suppress(OSError), winreg.OpenKey(hive, name) as key:
                home, _ = winreg.QueryValueEx(key, "InstallPath")
                if _rscript_in(home):
                    return str(home)
    return None
