"""The tiered PC algorithm, and the paper's steps around it.

threshold.py        the rejection threshold τ(M) · z(ν / 2L)
draws.py            the noise that resamples each test statistic
search.py           M runs of the algorithm, as a job for an engine
engines.py          running that job: in R (tpc.py) or compiled (native.py)
screen.py           keeping the runs whose graph is valid
adjustment_sets.py  the exposure's parents in each DAG of each kept graph
"""
