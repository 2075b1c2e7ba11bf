"""The paper's rejection threshold, and its bound on the number of runs."""

from __future__ import annotations

import math

from pcbridge._common.arguments import check_between, check_whole
from pcbridge._methods.pc.method import critical


def count_tests(variables: int, max_neighbours: int) -> int:
    """The paper's L."""
    return variables * (variables - 1) // 2 * (min(max_neighbours, variables - 1) + 1)


def threshold(
    n: int, variables: int, runs: int, c_star: float, nu: float, max_neighbours: int
) -> float:
    """τ(M) · z(ν / 2L), with τ(M) = c* (log n / M)^(1/L)."""
    tests = count_tests(variables, max_neighbours)
    return c_star * (math.log(n) / runs) ** (1 / tests) * critical(nu / tests)


def log_runs_bound(
    n: int,
    variables: int,
    weakest: float,
    *,
    sigma: float = 1.0,
    c_star: float = 0.01,
    nu: float = 0.025,
    max_neighbours: int = 7,
) -> float:
    """The natural logarithm of M_n, the bound of the paper's Appendix 3.

    Past M_n runs, the threshold is under a quarter of the weakest true dependence. It
    rests on quantities that nobody knows, so it is no practical way to choose `runs`.

    Parameters
    ----------
    n, variables
        The numbers of rows and columns.
    weakest
        The smallest size of a true dependence ψ that is not zero.
    sigma
        The largest standard error of an estimate of ψ: 1 on the scale of Fisher's z.
    c_star, nu, max_neighbours
        As in `Resample`.

    Examples
    --------
    >>> import pcbridge as pb
    >>> round(pb.log_runs_bound(n=500, variables=10, weakest=0.01))
    998
    """
    check_whole("n", n, 2)
    check_whole("variables", variables, 2)
    check_whole("max_neighbours", max_neighbours, 0)
    check_between("nu", nu, 0, 0.5)
    for name, value in (("weakest", weakest), ("sigma", sigma), ("c_star", c_star)):
        check_between(name, value, 0)
    tests = count_tests(variables, max_neighbours)
    base = math.log(4 * c_star * critical(nu / tests) * sigma) - math.log(weakest)
    return tests * base + math.log(math.log(n))
