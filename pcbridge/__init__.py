"""Confidence intervals for causal effects that stay valid after causal discovery.

Start with `estimate_effect`. Names are imported on first use, so that importing the
package, or asking the command for help, starts neither R nor a compiler.
"""

import importlib as _importlib
import typing as _typing

from pcbridge._version import __version__

if _typing.TYPE_CHECKING:
    from pcbridge import simulate, study
    from pcbridge._analysis import estimate_effect
    from pcbridge._data.covariance import Covariance
    from pcbridge._data.knowledge import Knowledge
    from pcbridge._errors import (
        EngineError,
        InputError,
        MissingExtra,
        NoGraphKept,
        PcbridgeError,
        TooLarge,
    )
    from pcbridge._estimators.aipw import AIPW
    from pcbridge._estimators.g_formula import GFormula
    from pcbridge._estimators.ipw import IPW
    from pcbridge._estimators.linear import Linear
    from pcbridge._files.tables import read_data
    from pcbridge._files.tetrad import read_knowledge
    from pcbridge._graphs.graph import Graph
    from pcbridge._methods.known_graph import KnownGraph
    from pcbridge._methods.naive import Bootstrap, Naive
    from pcbridge._methods.no_discovery import NoDiscovery
    from pcbridge._methods.orders import Orders
    from pcbridge._methods.resample import Resample
    from pcbridge._methods.threshold import log_runs_bound
    from pcbridge._result.result import Result, load
    from pcbridge._statistics.fisher import FisherZ, RankFisherZ
    from pcbridge._statistics.gcm import GCM
    from pcbridge._statistics.protocol import IndependenceTest

__all__ = [
    "AIPW",
    "Bootstrap",
    "Covariance",
    "EngineError",
    "FisherZ",
    "GCM",
    "GFormula",
    "Graph",
    "IPW",
    "IndependenceTest",
    "InputError",
    "Knowledge",
    "KnownGraph",
    "Linear",
    "MissingExtra",
    "Naive",
    "NoDiscovery",
    "NoGraphKept",
    "Orders",
    "PcbridgeError",
    "RankFisherZ",
    "Resample",
    "Result",
    "TooLarge",
    "__version__",
    "estimate_effect",
    "load",
    "log_runs_bound",
    "read_data",
    "read_knowledge",
    "simulate",
    "study",
]

_HOMES = {
    "_analysis": "estimate_effect",
    "_data.covariance": "Covariance",
    "_data.knowledge": "Knowledge",
    "_errors": "EngineError InputError MissingExtra NoGraphKept PcbridgeError TooLarge",
    "_estimators.aipw": "AIPW",
    "_estimators.g_formula": "GFormula",
    "_estimators.ipw": "IPW",
    "_estimators.linear": "Linear",
    "_files.tables": "read_data",
    "_files.tetrad": "read_knowledge",
    "_graphs.graph": "Graph",
    "_methods.known_graph": "KnownGraph",
    "_methods.naive": "Bootstrap Naive",
    "_methods.no_discovery": "NoDiscovery",
    "_methods.orders": "Orders",
    "_methods.resample": "Resample",
    "_methods.threshold": "log_runs_bound",
    "_result.result": "Result load",
    "_statistics.fisher": "FisherZ RankFisherZ",
    "_statistics.gcm": "GCM",
    "_statistics.protocol": "IndependenceTest",
}


def _load(name: str) -> object:
    if name in ("simulate", "study"):
        return _importlib.import_module(f"pcbridge.{name}")
    for home, names in _HOMES.items():
        if name in names.split():
            value = getattr(_importlib.import_module(f"pcbridge.{home}"), name)
            globals()[name] = value
            return value
    raise AttributeError(f"module 'pcbridge' has no attribute {name!r}")


if not _typing.TYPE_CHECKING:  # so that type checkers still catch a mistyped name
    __getattr__ = _load


def __dir__() -> list[str]:
    return list(__all__)
