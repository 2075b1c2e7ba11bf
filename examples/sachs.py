"""The paper's analysis of the effect of Erk on Akt, with the authors' own draws.

The data are those of Sachs et al. (2005), from the R package gss:

    Rscript r_scripts/datasets.R sachs sachs.csv
    python examples/sachs.py sachs.csv
"""

import argparse

import numpy as np

import pcbridge as pb

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("path", help="the data file")
parser.add_argument("--engine", choices=["auto", "tpc", "native"], default="tpc")
options = parser.parse_args()

# The graphs for one seed depend on the order of the columns. This is the authors'.
first = ["plc", "pkc", "pka", "pip2", "pip3"]
second = ["raf", "mek", "erk", "akt", "p38", "jnk"]
data = pb.read_data(options.path, columns=first + second)
knowledge = pb.Knowledge(
    tiers=[first, second], forbidden=[("akt", "erk")], adjacent=[("raf", "mek")]
)

# Both adjustments come from the same graphs, so the second takes the quick engine.
for adjustment, engine in (("parents", options.engine), ("parents+earlier", "native")):
    result = pb.estimate_effect(
        data,
        "erk",
        "akt",
        knowledge=knowledge,
        method=pb.Resample(draws="per-call", screen="tier", engine=engine),
        adjustment=adjustment,
        seed=123,
    )
    rows = result.estimates
    (low, high) = result.hull
    variance = np.average(rows["std_error"] ** 2, weights=rows["n_dags"])
    print(
        f"{adjustment}: ({low:.4f}, {high:.4f}), from {result.kept} runs and "
        f"{rows['n_dags'].sum()} DAGs; mean variance {variance:.2e}",
        flush=True,
    )
print("The paper gives these mean variances under the name of standard errors.")
