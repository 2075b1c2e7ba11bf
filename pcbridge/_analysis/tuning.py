"""The table of c*: the interval that each other value would have given."""

from __future__ import annotations

from pcbridge._analysis.aggregate import ends
from pcbridge._analysis.estimate import SetEstimates
from pcbridge._analysis.plan import Plan
from pcbridge._discovery.interface import AdjustmentSets
from pcbridge._numerics.intervals import union
from pcbridge._result.record import Tuning


def tabulate_c_star(
    plan: Plan, found: AdjustmentSets, estimates: SetEstimates
) -> tuple[Tuning, ...]:
    level = plan.question.level
    alpha = 1 - level - plan.settings.method.error_spent(level)
    return tuple(
        Tuning(
            c_star=trial.c_star,
            kept=trial.kept_share,
            screen=trial.screen,
            intervals=union(*ends(plan, of_trial, alpha)),
        )
        for trial, of_trial in zip(found.trials, estimates.trials)
    )
