"""How large a model a question's rows can carry."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from pcbridge._common.choices import Interactions
from pcbridge._common.types import Flags
from pcbridge._data.blocks import Block, total_width
from pcbridge._data.curves import is_a_scale, with_curves, without_redundant_curves
from pcbridge._data.stack import Stack
from pcbridge._diagnostics.groups import compared_groups
from pcbridge._estimators.contrast import Levels
from pcbridge._estimators.one_sided import is_one_sided
from pcbridge._estimators.rows import FEWEST_IN_A_GROUP, scale_outcome
from pcbridge._question import Question

# The rows of the smaller group for each column, below which its own curves cost too
# much precision, and its own slopes give unreliable errors. See docs/robust.md.
_ROWS_FOR_OWN_CURVES = 25
_ROWS_FOR_OWN_SLOPES = 5


def interactions_allowed(
    question: Question, levels: Levels | None, blocks: Sequence[Block]
) -> Interactions:
    """As many as the smaller group can carry."""
    rows = rows_of_a_model(question, levels, by_group=True)
    in_models = list(itertools.compress(blocks, question.candidates))
    columns = 1 + total_width(in_models)
    straight_columns = 1 + total_width([block.straight for block in in_models])
    if rows < max(_ROWS_FOR_OWN_SLOPES * straight_columns, FEWEST_IN_A_GROUP):
        return "none"
    if columns > straight_columns and rows < _ROWS_FOR_OWN_CURVES * columns:
        return "straight"
    return "all"


def has_one_sided_covariate(question: Question, levels: Levels | None) -> bool:
    """Then a model of one group alone cannot predict for all the rows."""
    groups = compared_groups(question, levels)
    if groups is None:
        return False
    variables = zip(question.table.columns, question.table.blocks)
    return any(
        is_one_sided(column.values, block, groups.rows)
        for column, block in itertools.compress(variables, question.candidates)
    )


def rows_of_a_model(question: Question, levels: Levels | None, by_group: bool) -> float:
    """Those of the smaller of the compared groups, or of both; without groups, all.

    Unequal weights count as in Kish's effective size. For an outcome that has two
    values or is censored, only the rows with the rarer result count.
    """
    if levels is None or not question.table.has_groups(question.exposure):
        return _count(question, np.ones(question.table.n, bool))
    exposure = question.exposure_column.values
    if by_group:
        return min(_count(question, exposure == level) for level in levels)
    return _count(question, np.isin(exposure, levels))


def _count(question: Question, rows: Flags) -> float:
    weights = question.table.row_weights[rows]
    size = float(weights.sum() ** 2 / (weights @ weights))
    outcome = scale_outcome(question, question.table)
    mean = float(np.average(outcome.y[rows], weights=weights))
    if outcome.is_binary:
        share = mean
    elif outcome.ceiling is not None:
        share = (outcome.origin + outcome.unit * mean) / outcome.ceiling
    else:
        return size
    return size * min(share, 1 - share)


def curved_blocks(question: Question, rows: float) -> tuple[Block, ...]:
    """The blocks under ``splines="auto"``, for models with this many rows."""
    table = question.table
    blocks = with_curves(
        table.columns,
        table.blocks,
        in_models=_up_to_the_exposure(question),
        rows=rows,
        sampling=table.sampling,
    )
    if blocks == table.blocks:
        return blocks
    return without_redundant_curves(table.columns, blocks, table.weights)


def blocks_after_imputing(
    blocks: tuple[Block, ...], imputed: Stack
) -> tuple[Block, ...]:
    """Imputing may restore a tie between a scale and another column that gaps hid."""
    columns = imputed.tables[0].columns
    if any(b.knots and is_a_scale(c.values) for b, c in zip(blocks, columns)):
        for table in imputed.tables:
            blocks = without_redundant_curves(table.columns, blocks, table.weights)
    return blocks


def _up_to_the_exposure(question: Question) -> Flags:
    return question.earlier_tiers | question.exposures_tier
