"""Finding R, and starting it with the user's libraries but nothing else of theirs.

A ``.Rprofile`` may define functions, attach packages and set options, and any of those
could change a result. But it may also choose the libraries, as renv's does. So one R
reads the user's start-up files and reports its library paths, and every other R gets
those paths and reads no such file.
"""

from __future__ import annotations

import contextlib
import functools
import importlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from pcbridge._common.notices import announce
from pcbridge._errors import EngineError
from pcbridge._findings.finding import note

_LIBRARY_VARIABLES = ("R_LIBS", "R_LIBS_USER", "R_LIBS_SITE")
_STARTUP_VARIABLES = ("R_PROFILE_USER", "R_ENVIRON_USER")
_DECIDING_VARIABLES = (
    "PATH",
    "PYTHONPATH",
    "R_HOME",
    *_LIBRARY_VARIABLES,
    *_STARTUP_VARIABLES,
)

# Equal for two environments in which a worker finds the same R and the same libraries.
Setup = tuple[str | None, ...]


def r_environment() -> dict[str, str]:
    """The environment variables under which R computes for pcbridge."""
    environment = users_environment()
    if libraries := _library_paths(_setup_of(environment), _working_folder()):
        environment.update(dict.fromkeys(_LIBRARY_VARIABLES, libraries))
    # Unlike R's flags, these also reach the Rscript that rpy2 runs as it starts.
    environment.update(dict.fromkeys(_STARTUP_VARIABLES, str(r_script("empty.R"))))
    return environment


def current_setup() -> Setup:
    return _setup_of(r_environment())


def forget_library_paths() -> None:
    """Installing a package may have made a new library."""
    _library_paths.cache_clear()


def run_rscript(script: str, *arguments: str) -> str:
    """A script's standard output. If it fails, the error holds R's own message."""
    return _run(script, arguments, r_environment())


def _run(script: str, arguments: tuple[str, ...], environment: dict[str, str]) -> str:
    done = subprocess.run(
        [find_rscript(), str(r_script(script)), *arguments],
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if done.returncode:
        raise EngineError(f"R failed in {script}: {done.stderr.strip()}")
    return done.stdout


def _setup_of(environment: dict[str, str]) -> Setup:
    return tuple(environment.get(name) for name in _DECIDING_VARIABLES)


def _working_folder() -> str | None:
    try:
        return os.getcwd()
    except OSError:  # it has been deleted
        return None


@functools.lru_cache(maxsize=64)
def _library_paths(setup: Setup, folder: str | None) -> str | None:
    """The paths that the user's own R would have here; None if it cannot say.

    The arguments only decide when R has to be asked again.
    """
    try:
        find_rscript()
    except EngineError:
        return None
    with tempfile.TemporaryDirectory() as scratch:
        answer = Path(scratch, "libraries")
        try:
            _run("libraries.R", (str(answer),), users_environment())
            return os.pathsep.join(answer.read_text("utf-8").splitlines())
        except (EngineError, OSError):
            announce(
                note(
                    "R stopped while it read its start-up files, such as .Rprofile, so "
                    "its default libraries are used."
                )
            )
            return None


# Where the R scripts, and R itself, are.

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
