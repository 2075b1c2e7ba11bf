"""Confidence intervals for causal effects that stay valid after causal discovery.

Start with `estimate_effect`. The public names are listed in ``__init__.pyi``. Each is
imported on first use, so that importing the package starts neither R nor a compiler.
"""

import importlib as _importlib

from pcbridge._exports import MODULES as _MODULES

__all__ = sorted(_MODULES)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'pcbridge' has no attribute {name!r}")
    if _MODULES[name] == __name__:
        return _importlib.import_module(f"{__name__}.{name}")
    globals()[name] = getattr(_importlib.import_module(_MODULES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
