"""Compile and cache every kernel, so that no later analysis waits for the compiler.

It runs a few tiny analyses that between them call all the kernels.
"""

import pcbridge as pb

data = pb.simulate.draw(variables=5, neighbours=3, n=100, seed=1).data
native = pb.Resample(runs=5, engine="native")
known = pb.KnownGraph(pb.simulate.draw(variables=5, neighbours=3, seed=1).graph)

for method in (native, known, pb.Orders(), pb.Orders(search="approximate")):
    pb.estimate_effect(data, "X3", "X5", method=method, seed=1)

pb.estimate_effect(data, "X3", "X5", method=known, estimator=pb.Linear(errors="HC3"))

# Where R has tpc, this also compiles what prepares the statistics for it.
pb.estimate_effect(data, "X3", "X5", method=pb.Resample(runs=1), seed=1)

untidy = data.assign(school=data.index // 4, X1=data["X1"].mask(data.index < 10))
pb.estimate_effect(
    untidy,
    "X3",
    "X5",
    method=native,
    missing=pb.Impute(imputations=2, iterations=1),
    splines=["X2"],
    design=pb.Design(clusters="school"),
    seed=1,
)

# A product calls for terms, and so for the kernels that find them.
crossed = data.assign(X5=data["X5"] + 10 * data["X1"] * data["X2"])
pb.estimate_effect(crossed, "X3", "X5", preset="robust", seed=1)
