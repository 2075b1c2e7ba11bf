"""A U-shaped confounder, which linear tools miss. Needs the extra "ml"."""

import numpy as np
import pandas as pd
from scipy.special import expit

import pcbridge as pb

rng = np.random.default_rng(0)
n = 1000
sleep = rng.uniform(-2, 2, n)
clinic = rng.choice(["north", "south", "west"], n)
drug = rng.random(n) < expit(0.7 * sleep**2 - 1 + 0.5 * (clinic == "west"))
score = drug + sleep**2 + 0.5 * (clinic == "south") + rng.normal(size=n)
data = pd.DataFrame({"clinic": clinic, "sleep": sleep, "drug": drug, "score": score})

linear = pb.estimate_effect(data.drop(columns="clinic"), "drug", "score", seed=1)
flexible = pb.estimate_effect(
    data,
    "drug",
    "score",
    knowledge=pb.Knowledge(tiers=[["clinic", "sleep"], ["drug"], ["score"]]),
    method=pb.Resample(test=pb.GCM()),
    estimator=pb.AIPW(),
    seed=1,
)
print("The true effect is 1.")
for name, result in (("FisherZ, Linear", linear), ("GCM, AIPW", flexible)):
    low, high = result.hull
    print(f"{name:<17}{low:.2f} to {high:.2f}; holds it: {1 in result}")
