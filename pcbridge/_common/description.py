"""How a method, a test or an estimator describes itself to the result."""

from __future__ import annotations

from dataclasses import dataclass

LINEARITY = "The relations between the variables are close to linear."
FAITHFULNESS = "Causal paths do not cancel each other out (faithfulness)."
POSITIVITY = (
    "The estimator's models fit, and every kind of row could have had each level of "
    "the exposure."
)
SPARSITY = "The graph is sparse, so that few columns act directly on any one."
GIVEN_GRAPH = "The graph that was given is right."

# Those that a scikit-learn learner may come from.
LEARNING_LIBRARIES = ("scikit-learn", "xgboost")


@dataclass(frozen=True)
class Description:
    name: str
    text: str  # whole sentences for the methods section of a paper
    assumptions: tuple[str, ...] = ()
    references: tuple[str, ...] = ()
    libraries: tuple[str, ...] = ()  # the optional ones that it used
