"""Saved results of earlier formats, brought up to the current one."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Any

from pcbridge._common.description import (
    FAITHFULNESS,
    LINEARITY,
    POSITIVITY,
    Description,
)
from pcbridge._methods.evidence import runs_origin


def from_format_1(content: dict[str, Any]) -> dict[str, Any]:
    """Format 1 had only differences among all rows, of complete and independent data.

    It kept no crude estimate and no correlations, so those stay unavailable.
    """
    rows = content["estimates"]
    support = [
        -row["deficit"] if "deficit" in row else row.get("n_runs", 0) for row in rows
    ]
    best = rows[support.index(max(support))]
    z = (best["upper"] - best["estimate"]) / (best["std_error"] or 1)
    origin, descriptions = _described(content)
    return {
        **content,
        **dict.fromkeys(
            ["survival", "imputation", "design", "overlap", "crude", "deficits"]
        ),
        **dict.fromkeys(
            ["categorical", "splines", "confirmed", "owners", "correlation"], []
        ),
        "scale": "difference",
        "among": "all",
        "warnings": [
            note for note in content["notes"] if note.startswith("Poor overlap: for")
        ],
        "support": support,
        "set_level": round(math.erf(z / math.sqrt(2)), 9),
        "why_no_bounds": (
            "the result was saved without what they need; rerun the analysis"
        ),
        "origin": origin,
        "descriptions": [asdict(description) for description in descriptions],
    }


def _described(content: dict[str, Any]) -> tuple[str, list[Description]]:
    """What the method and the estimator would have said, judged by what they left."""
    method, estimator = (content["settings"][key] for key in ("method", "estimator"))
    assumed: tuple[str, ...] = ()
    origin = "all that the knowledge allows"
    if content["screen"]:
        origin = runs_origin(content["screen"], content["kept"], content["runs"])
        assumed = (
            FAITHFULNESS,
            *[LINEARITY] * (method["test"] == {"class": "FisherZ"}),
        )
    elif content["runs"]:
        origin, assumed = (
            "from the graph that was given",
            ("The graph that was given is right.",),
        )
    elif "deficit" in content["estimates"][0]:
        origin, assumed = (
            "from the causal orders that fit best",
            (
                FAITHFULNESS,
                LINEARITY,
            ),
        )
    return origin, [
        Description(
            method["class"],
            f"The adjustment sets were found by the {method['class']} method.",
            assumed,
        ),
        Description(
            estimator["class"],
            f"Under each set, the effect was estimated by the {estimator['class']} "
            "estimator.",
            (LINEARITY if "errors" in estimator else POSITIVITY,),
        ),
    ]
