"""The files that a command is asked to write."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path

import click

from pcbridge._cli.flags.declaring import Options
from pcbridge._common.extras import require
from pcbridge._errors import InputError
from pcbridge._files.writing import check_writable

_INPUT_FILES = ("file", "knowledge", "graph")


def check_output_files(options: Options, names: Sequence[str]) -> None:
    taken = [options[name] for name in _INPUT_FILES if options.get(name)]
    for name in names:
        if options[name]:
            check_writable(options[name], taken)
            taken.append(options[name])
    if options.get("report"):
        if Path(options["report"]).suffix.lower() not in ("", ".html", ".htm"):
            raise InputError("A report is a web page; end its name with .html.")
        require("matplotlib", "A report")


def write_if_asked(path: str | None, write: Callable[[str], None]) -> None:
    if path:
        write(path)
        click.echo(f"Wrote {path}.", err=True)
