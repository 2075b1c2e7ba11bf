"""``pcbridge doctor`` and ``pcbridge install-r``."""

from __future__ import annotations

import platform
import subprocess
import sys

import click

from pcbridge._errors import EngineError
from pcbridge._version import __version__

_LIBRARIES = {
    "numpy": None,
    "scipy": None,
    "pandas": None,
    "numba": None,
    "rpy2": "r",
    "matplotlib": "plot",
    "scikit-learn": "ml",
    "xgboost": "ml",
    "openpyxl": "excel",
    "distributed": "dask",
}


@click.command()
def doctor() -> None:
    """Say what was found, and how to mend what is missing.

    The exit code is 1 if the tpc engine cannot run.
    """
    from pcbridge._bridge.diagnosis import describe_r
    from pcbridge._bridge.locations import r_script
    from pcbridge._bridge.pool import r_sessions
    from pcbridge._result.provenance import version_of

    facts = {
        "pcbridge": __version__,
        "Python": f"{platform.python_version()} ({sys.executable})",
    }
    for library, extra in _LIBRARIES.items():
        facts[library] = version_of(library)
        if extra and facts[library] == "missing":
            facts[library] += f"; optional: pip install 'pcbridge[{extra}]'"
    facts.update(describe_r()[0])
    facts["R scripts"] = str(r_script("crosscheck.R").parent)
    for what, value in facts.items():
        click.echo(f"{what:<14}{value}")
    try:
        with r_sessions(1):
            click.echo("\nBoth engines are ready.")
    except EngineError as error:
        click.echo(f"\n{error}")
        click.get_current_context().exit(1)


@click.command("install-r")
def install_r() -> None:
    """Install pcalg and tpc into an R library that you can write."""
    from pcbridge._bridge.locations import r_environment, rscript_command

    if subprocess.call(rscript_command("install.R"), env=r_environment()):
        raise EngineError(
            "R could not install pcalg and tpc; its messages are above. They need a "
            "C++ compiler, and access to CRAN and Bioconductor."
        )
