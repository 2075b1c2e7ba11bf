"""Which genes bear on the yield of riboflavin in Bacillus subtilis?

Usage: Rscript r_scripts/datasets.R riboflavin riboflavin.csv
       python examples/screen.py riboflavin.csv

The data are those of Bühlmann, Kalisch and Meier (2014), from DSM Nutritional Products.
"""

import sys

import pcbridge as pb

SCREENED = 100
SHOWN = ["exposure", "lowest_estimate", "highest_estimate", "lower", "upper"]

data = pb.read_data(sys.argv[1])
genes = data.drop(columns="yield")
most_variable = genes.std().nlargest(SCREENED).index
# Effects per standard deviation can be ranked against each other.
standardised = ((genes - genes.mean()) / genes.std()).join(data["yield"])

results = pb.estimate_effects(standardised, most_variable, "yield", preset="robust")
print(results.ranked[SHOWN].head().round(2).to_string(index=False))
print(f"Sets that exclude 0: {(results.table['nearest'] != 0).sum()} of {len(results)}")
print(results[most_variable[0], "yield"].warnings[0])
