"""Competing events, and censoring that depends on the exposure and a confounder."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import pcbridge as pb

from common import for_each_dataset, parse, print_table

AT = 5.0
_NODES = 40


@dataclass(frozen=True)
class Cohort:
    """Exponential times. Status 1 is the event, 2 competes, and 0 is censored."""

    competing: bool
    dependent: bool
    measure: str = "risk"
    n: int = 2000

    def _rates(self, x: Any, z: Any) -> tuple[Any, Any]:
        of_event = 0.08 * np.exp(0.6 * x + 0.7 * z)
        of_the_other = 0.08 * np.exp(0.4 * x + 0.5 * z) * self.competing
        return of_event, of_the_other

    def means(self, among: str = "all") -> Any:
        """Of the outcome, if nobody were exposed and if everybody were."""
        z, weights = np.polynomial.hermite_e.hermegauss(_NODES)
        if among == "exposed":
            weights = weights * expit(0.6 * z - 1.2)
        of_event, of_the_other = self._rates(np.array([[0], [1]]), z)
        total = of_event + of_the_other
        of_any = -np.expm1(-AT * total)
        if self.measure == "mean-time":
            of_any = AT - of_any / total
        return np.average(of_event / total * of_any, axis=1, weights=weights)

    def draw(self, seed: Any) -> pd.DataFrame:
        rng = np.random.default_rng(seed)
        z, other = rng.normal(size=(2, self.n))
        x = (rng.random(self.n) < expit(0.6 * z - 1.2)) * 1
        of_censoring = 0.07 * np.exp((x + 0.6 * z) * self.dependent)
        rates = np.array([of_censoring, *self._rates(x, z)])
        times = rng.standard_exponential(rates.shape) / rates.clip(1e-12)
        columns = {"z": z, "other": other, "x": x}
        return pd.DataFrame(columns).assign(
            y=times.min(axis=0), status=times.argmin(axis=0)
        )

    def analyse(self, data: pd.DataFrame, censoring: str, **options: Any) -> Any:
        """With the order known."""
        return pb.estimate_effect(
            data,
            "x",
            pb.Survival("y", "status", AT, self.measure, cause=1, censoring=censoring),
            knowledge=pb.Knowledge([..., ["x"], ["y"]]),
            preset="robust",
            progress=False,
            **{"seed": 0, **options},
        )


def _fit(cohort: Cohort, number: int) -> list[list[float]]:
    data = cohort.draw([4, number])
    unexposed, exposed = cohort.means()
    effect = exposed - unexposed
    rows = []
    for censoring in ("modelled", "independent"):
        result = cohort.analyse(data, censoring)
        error = result.estimates["std_error"].item()
        is_warned = "ensoring" in str(result.warnings)
        rows.append([result.estimate - effect, error, effect in result, is_warned])
    return rows


def coverage(options: dict) -> None:
    cohorts = {
        "a competing event": Cohort(competing=True, dependent=False),
        "dependent censoring": Cohort(competing=False, dependent=True),
        "both": Cohort(competing=True, dependent=True),
        "both, time lost": Cohort(competing=True, dependent=True, measure="mean-time"),
    }
    rows = []
    for label, cohort in cohorts.items():
        means = np.mean(for_each_dataset(_fit, options, 500, cohort), axis=0)
        cells = [
            {
                "coverage": f"{covered:.3f}",
                "bias / standard error": f"{bias / error:+.2f}",
                "warned": f"{warned:.0%}",
            }
            for bias, error, covered, warned in means
        ]
        rows.append([label, *cells])
    print_table(["cohort", "weighted", "unweighted"], rows)


if __name__ == "__main__":
    _, options = parse(__doc__, ["coverage"])
    coverage(options)
