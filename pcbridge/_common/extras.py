"""Optional libraries: importing them, and saying how to install them."""

from __future__ import annotations

import functools
import importlib
import platform
import re
import shlex
import subprocess
import sys
from importlib import metadata
from types import ModuleType

from pcbridge._errors import MissingExtra

_HAS_CPU_WHEELS = sys.platform == "linux" and platform.machine() == "x86_64"
# By module: the distribution that has it, and the smallest extra that brings that.
OPTIONAL = {
    "rpy2": ("rpy2", "r"),
    "matplotlib": ("matplotlib", "plot"),
    "sklearn": ("scikit-learn", "models"),
    "xgboost": ("xgboost-cpu" if _HAS_CPU_WHEELS else "xgboost", "ml"),
    "openpyxl": ("openpyxl", "excel"),
    "xlrd": ("xlrd", "excel"),
    "pyreadstat": ("pyreadstat", "spss"),
    "pyarrow": ("pyarrow", "parquet"),
    "distributed": ("distributed", "dask"),
}


def pip_command(*arguments: str) -> str:
    """A command for the pip of this very Python, quoted for the user's shell."""
    words = [sys.executable, "-m", "pip", *arguments]
    if sys.platform != "win32":
        return shlex.join(words)
    return " ".join(
        f'"{w}"' if "<" in w else subprocess.list2cmdline([w]) for w in words
    )


def install_advice(module: str) -> str:
    return pip_command("install", OPTIONAL[module][0])


def require(module: str, purpose: str) -> ModuleType:
    """Import an optional library, or say how to install it."""
    library = module.split(".")[0]
    try:
        return importlib.import_module(module)
    except Exception as error:  # xgboost raises an error of its own without OpenMP
        remedy = (
            f"It is in the extra {OPTIONAL[library][1]!r}; to install it, run: "
            f"{install_advice(library)}"
        )
        if library == "xgboost" and not isinstance(error, ImportError):
            remedy = (
                "It needs the OpenMP runtime. Install that with `brew install libomp` "
                "on macOS, or `apt install libgomp1` on Debian or Ubuntu."
            )
        cause = str(error).strip().split("\n")[0]
        raise MissingExtra(
            f"{purpose} needs {library}, which could not be imported ({cause}). "
            f"{remedy}"
        ) from error


def release_of(version: str) -> tuple[int, ...]:
    """The major and the minor number."""
    return tuple(map(int, re.findall(r"\d+", version)[:2]))


@functools.cache
def version_of(distribution: str) -> str:
    names = ("xgboost", "xgboost-cpu") if "xgboost" in distribution else (distribution,)
    for name in names:
        try:
            return metadata.version(name)
        except metadata.PackageNotFoundError:
            pass
    return "missing"
