"""The public names and their modules, read from ``__init__.pyi`` without importing."""

from __future__ import annotations

import re
from importlib import resources

_STUB = resources.files(__package__).joinpath("__init__.pyi").read_text("utf-8")
MODULES = {
    name: module for module, name in re.findall(r"from (\S+) import (\w+)", _STUB)
}


def choices(package: str) -> dict[str, str]:
    """The classes that the command line offers, by the names of their modules."""
    return {
        module.split(".")[-1].replace("_", "-"): name
        for name, module in MODULES.items()
        if f".{package}." in module
        and name[0].isupper()
        and not module.endswith("protocol")
    }
