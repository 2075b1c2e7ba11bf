"""The values of each option that is a word. The library and the flags share them."""

from typing import Literal

Preset = Literal["paper", "robust"]

Direction = Literal["forward", "unknown"]

# the data
MissingRule = Literal["error", "drop", "impute"]
Measure = Literal["risk", "mean-time"]
Censoring = Literal["independent", "modelled"]
LonelyRule = Literal["error", "adjust"]
DecimalMark = Literal[".", ","]

# the method
Adjustment = Literal["parents", "parents+earlier", "optimal"]
ColliderRule = Literal["majority", "conservative", "sepset"]
DrawsKind = Literal["per-test", "per-call"]
Engine = Literal["auto", "tpc", "native"]
Screen = Literal["auto", "graph", "tier", "local"]
OrderSearch = Literal["auto", "exact", "approximate"]

# the estimator
Scale = Literal["difference", "ratio", "odds-ratio"]
Population = Literal["all", "exposed"]
Interactions = Literal["all", "straight", "propensity", "none"]
StandardErrors = Literal["classical", "HC3", "CR2"]
CurveKind = Literal["dose", "modifier", "time"]
