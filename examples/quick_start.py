"""The paper's method on simulated data whose true effect is known."""

import pcbridge as pb

sample = pb.simulate.draw(variables=8, neighbours=5, n=500, seed=1)
print(f"{len(sample.data)} rows, with {sample.knowledge}\n", flush=True)

result = pb.estimate_effect(
    sample.data,
    sample.exposure,
    sample.outcome,
    knowledge=sample.knowledge,
    seed=1,
    n_jobs=2,
)
print(result)
print(f"\nThe true effect is {sample.effect:.3f}.")
print(f"The interval holds it: {sample.effect in result}")
