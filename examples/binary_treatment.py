"""The risk difference of a yes-or-no treatment. Needs the extra "ml"."""

import numpy as np
import pandas as pd
from scipy.special import expit

import pcbridge as pb

rng = np.random.default_rng(0)
n = 3000
age = rng.normal(size=n)
severity = 0.6 * age + rng.normal(size=n)
treated = rng.random(n) < expit(0.8 * severity)
risk = 0.2 + 0.6 * expit(severity + 0.5 * age) - 0.15 * treated
data = pd.DataFrame(
    {
        "age": age,
        "severity": severity,
        "treated": treated,
        "relapse": rng.random(n) < risk,
    }
)
knowledge = pb.Knowledge(tiers=[["age"], ["severity"], ["treated"], ["relapse"]])

print("The true risk difference is -0.15.")
for estimator in (pb.Linear(errors="HC3"), pb.GFormula(), pb.IPW(), pb.AIPW()):
    result = pb.estimate_effect(
        data, "treated", "relapse", knowledge=knowledge, estimator=estimator, seed=1
    )
    (low, high) = result.hull
    name = type(estimator).__name__
    print(f"{name:<9}{low:.3f} to {high:.3f}; holds it: {-0.15 in result}")
