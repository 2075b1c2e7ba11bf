"""The methods, estimators and tests, by the names that the command line gives them.

The names are public. Each entry is "module:class", so that listing imports nothing.
"""

from __future__ import annotations

import pkgutil

Registry = dict[str, str]

METHODS: Registry = {
    "resample": "pcbridge._discovery.resample:Resample",
    "orders": "pcbridge._discovery.orders.method:Orders",
    "known-graph": "pcbridge._discovery.known_graph:KnownGraph",
    "no-discovery": "pcbridge._discovery.no_discovery:NoDiscovery",
    "naive": "pcbridge._discovery.naive:Naive",
    "bootstrap": "pcbridge._discovery.bootstrap:Bootstrap",
}
ESTIMATORS: Registry = {
    "linear": "pcbridge._estimators.linear:Linear",
    "gformula": "pcbridge._estimators.gformula:GFormula",
    "ipw": "pcbridge._estimators.ipw:IPW",
    "aipw": "pcbridge._estimators.aipw:AIPW",
}
TESTS: Registry = {
    "fisher-z": "pcbridge._discovery.independence.fisher_z:FisherZ",
    "rank": "pcbridge._discovery.independence.fisher_z:RankFisherZ",
    "gcm": "pcbridge._discovery.independence.gcm:GCM",
}
# In a study, these stand for the true DAG and for its equivalence class.
ORACLES = ("oracle", "true-class")
# By the argument, and the flag, that chooses among them.
REGISTRIES = {"method": METHODS, "estimator": ESTIMATORS, "test": TESTS}


def class_name(entry: str) -> str:
    return entry.partition(":")[2]


def registered_homes() -> dict[str, str]:
    """The module of every registered class, by the name of the class."""
    return {
        class_name(entry): entry.partition(":")[0]
        for registry in REGISTRIES.values()
        for entry in registry.values()
    }


def load_class(entry: str) -> type:
    return pkgutil.resolve_name(entry)
