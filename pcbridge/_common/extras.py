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
from typing import NamedTuple

from pcbridge._errors import MissingExtra


class Library(NamedTuple):
    distribution: str  # what pip calls it
    extra: str  # the smallest of pcbridge's extras that brings it


_HAS_CPU_WHEELS = sys.platform == "linux" and platform.machine() == "x86_64"
# By the name under which each is imported.
OPTIONAL = {
    "rpy2": Library("rpy2", extra="r"),
    "matplotlib": Library("matplotlib", extra="plot"),
    "xgboost": Library("xgboost-cpu" if _HAS_CPU_WHEELS else "xgboost", extra="ml"),
    "openpyxl": Library("openpyxl", extra="excel"),
    "xlrd": Library("xlrd", extra="excel"),
    "pyreadstat": Library("pyreadstat", extra="spss"),
    "pyarrow": Library("pyarrow", extra="parquet"),
    "distributed": Library("distributed", extra="dask"),
}


def pip_command(*arguments: str) -> str:
    """A command for the pip of this very Python, quoted for the user's shell."""
    words = [sys.executable, "-m", "pip", *arguments]
    if sys.platform == "win32":
        return " ".join(map(_quoted_for_windows, words))
    return shlex.join(words)


def _quoted_for_windows(word: str) -> str:
    return f'"{word}"' if "<" in word else subprocess.list2cmdline([word])


def install_advice(module: str) -> str:
    return pip_command("install", OPTIONAL[module].distribution)


def require(module: str, purpose: str) -> ModuleType:
    """Import an optional library, or say how to install it."""
    try:
        return importlib.import_module(module)
    except Exception as error:  # xgboost raises an error of its own without OpenMP
        library = module.split(".")[0]
        cause = str(error).strip().split("\n")[0]
        raise MissingExtra(
            f"{purpose} needs {library}, which could not be imported ({cause}). "
            f"{_how_to_get(library, error)}"
        ) from error


def _how_to_get(library: str, error: Exception) -> str:
    if library == "xgboost" and not isinstance(error, ImportError):
        return (
            "It needs the OpenMP runtime. Install that with `brew install libomp` on "
            "macOS, or `apt install libgomp1` on Debian or Ubuntu."
        )
    return (
        f"It is in the extra {OPTIONAL[library].extra!r}; to install it, run: "
        f"{install_advice(library)}"
    )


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
