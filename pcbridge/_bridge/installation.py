"""Installing the R packages that the tpc engine needs."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from pathlib import Path

from pcbridge._bridge.startup import (
    find_rscript,
    forget_library_paths,
    r_script,
    users_environment,
)
from pcbridge._common.notices import notify
from pcbridge._errors import EngineError
from pcbridge._findings.finding import note

_FROM_BIOCONDUCTOR = ("graph", "RBGL")
_FROM_CRAN = ("pcalg", "tpc")
_DEBIAN_BUILDS = ("r-bioc-biocgenerics", "r-bioc-graph", "r-bioc-rbgl")
_DEBIAN_LIBRARY = "usr/lib/R/site-library"


def install_tpc() -> None:
    """Install whatever is missing of tpc and the packages that it rests on."""
    if not _install("bioconductor", *_FROM_BIOCONDUCTOR):
        _install_debians_builds()
    if not _install("cran", *_FROM_CRAN):
        raise EngineError(
            "R could not install pcalg and tpc; its messages are above. They need a "
            "C++ compiler, and access to CRAN."
        )
    forget_library_paths()


def _install(source: str, *packages: str) -> bool:
    """R reads the user's profile here, which may name a mirror or a proxy."""
    command = [find_rscript(), str(r_script("install.R")), source, *packages]
    return subprocess.call(command, env=users_environment()) == 0


def _install_debians_builds() -> None:
    failure = "R could not install graph and RBGL from Bioconductor"
    if not (shutil.which("apt-get") and shutil.which("dpkg-deb")):
        raise EngineError(f"{failure}; its messages are above.")
    notify(note(f"{failure}, so Debian's builds of them are used instead."))
    with tempfile.TemporaryDirectory() as folder:
        try:
            library = _unpack_debians_builds(Path(folder))
        except subprocess.CalledProcessError as error:
            raise EngineError(
                f"{failure}, and Debian's builds could not be downloaded: "
                f"{error.stderr.strip()}"
            ) from None
        if not _install(str(library), *_FROM_BIOCONDUCTOR):
            raise EngineError(f"{failure}, and Debian's builds do not load in this R.")


def _unpack_debians_builds(folder: Path) -> Path:
    """The R library that holds them. apt keeps its state in `folder`, without root."""

    def run(*command: str) -> None:
        subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)

    (folder / "lists" / "partial").mkdir(parents=True)
    state = [
        "-o",
        f"Dir::State::Lists={folder / 'lists'}",
        "-o",
        f"Dir::Cache={folder}",
    ]
    run("apt-get", *state, "update")
    run("apt-get", *state, "download", *_DEBIAN_BUILDS)
    for archive in folder.glob("*.deb"):
        run("dpkg-deb", "--extract", str(archive), "unpacked")
    return folder / "unpacked" / _DEBIAN_LIBRARY
