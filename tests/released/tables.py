"""The tables that the pinned calls analyse. They never change."""

import numpy as np
import pandas as pd


def numeric(size=8, n=400):
    rng = np.random.RandomState(size)  # its stream is frozen across numpy's versions
    arrows = np.triu(rng.rand(size, size) < 4 / size, 1)
    weights = arrows * rng.uniform(0.3, 0.7, (size, size))
    values = rng.randn(n, size) @ np.linalg.inv(np.eye(size) - weights)
    return pd.DataFrame(values.round(6), columns=[f"v{k}" for k in range(size)])


def treated():
    data = numeric(5)
    return data.assign(v3=np.where(data.v3 > 0, "yes", "no"))


def sick():
    return treated().assign(v4=lambda data: data.v4 > 0.3)


def with_sites():
    return treated().assign(v1=lambda d: pd.qcut(d.v1, 4, labels=list("bdac")))


def with_gaps():
    return numeric().assign(v1=lambda data: data.v1.mask(data.index % 9 == 0))


def skewed():
    data = numeric(5)
    return data.assign(v4=np.exp(data.v4 / 2).round(6))


def curved():
    data = numeric(6)
    return data.assign(v3=data.v3 + data.v0**2, v5=data.v5 + data.v0**2)


def three_arms():
    data = numeric(5)
    return data.assign(v3=pd.qcut(data.v3, 3, labels=["none", "low", "high"]))


def untidy():
    """Gaps in a number, in a category and in the outcome."""
    data = with_sites()
    return data.assign(
        v0=data.v0.mask(data.index % 9 == 0),
        v1=data.v1.mask(data.index % 11 == 0),
        v4=data.v4.mask(data.index % 13 == 0),
    )


def completed():
    """Three completions of a table whose first 40 values of v1 are missing."""
    data = numeric(5)
    rng = np.random.RandomState(1)
    gaps = data.index < 40
    return [data.assign(v1=data.v1.mask(gaps, rng.randn(len(data)))) for _ in range(3)]


def surveyed():
    data = treated()
    data.insert(0, "weight", 1 + data.index % 7 / 3)
    data.insert(0, "school", data.index // 8)
    data.insert(0, "region", data.index // 80)
    return data


def followed():
    """v4 is a censored time."""
    data = treated()
    rng = np.random.RandomState(2)
    death = rng.exponential(np.exp(-data.v4 / 3))
    loss = rng.exponential(3, len(data))
    data.insert(0, "died", (death <= loss).astype(int))
    return data.assign(v4=np.minimum(death, loss).round(6))
