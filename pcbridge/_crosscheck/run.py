"""Run the three routes, and hold the other two against tpc's."""

from __future__ import annotations

from dataclasses import dataclass, replace

from pcbridge._common.choices import Engine
from pcbridge._common.notices import announce
from pcbridge._common.running import Running
from pcbridge._common.types import Name
from pcbridge._crosscheck.comparison import Comparison, answer_of, compare
from pcbridge._crosscheck.r_alone import in_r_alone
from pcbridge._data.stack import Stack
from pcbridge._errors import InputError, TooLarge
from pcbridge._findings.finding import Remedy, note
from pcbridge._methods.resample import Resample
from pcbridge._pipeline.load import load_source
from pcbridge._pipeline.plan import Plan, Planner
from pcbridge._pipeline.run import analyse
from pcbridge._pipeline.settings import Settings
from pcbridge._result.record import Record

_MOST_DAGS = 50_000  # for pdag2allDags, which lists them all
_THE_CHECK = "The check against R alone"


@dataclass(frozen=True, eq=False, kw_only=True)
class Crosscheck:
    record: Record  # through tpc
    comparisons: dict[str, list[Comparison]]  # with each other route

    @property
    def agree(self) -> bool:
        return all(one.same for route in self.comparisons.values() for one in route)


def crosscheck(
    data: object, exposure: Name, outcome: Name, settings: Settings, running: Running
) -> Crosscheck:
    method = settings.method
    assert isinstance(method, Resample)
    source = load_source(data, [exposure], [outcome], settings, running)
    _refuse_what_r_cannot_repeat(source.draft, exposure)

    def plan_on(engine: Engine) -> Plan:
        on_engine = replace(settings, method=replace(method, engine=engine))
        return Planner(source, on_engine, running).plan(exposure, outcome)

    native = analyse(plan_on("native"))
    _refuse_too_many_dags(native)
    plan = plan_on("tpc")
    through_tpc = analyse(plan)
    announce(note("Repeating the analysis in R alone, which takes longer."))
    r_alone = in_r_alone(plan.question, method, through_tpc.runs.c_star)
    ours = answer_of(through_tpc)
    return Crosscheck(
        record=through_tpc,
        comparisons={
            "R alone": compare(ours, r_alone),
            "native engine": compare(ours, answer_of(native)),
        },
    )


def _refuse_what_r_cannot_repeat(stack: Stack, exposure: Name) -> None:
    table = stack.tables[0]
    table.require_rows(_THE_CHECK)
    stack.refuse_imputations(
        _THE_CHECK, Remedy("Check one of them, or drop the rows", missing="drop")
    )
    categories = table.blocks[table.names.index(exposure)].levels
    if categories > 2 or exposure in stack.named_splines:
        raise InputError(f"{_THE_CHECK} cannot take an exposure that needs a contrast.")


def _refuse_too_many_dags(record: Record) -> None:
    dags = record.answer.columns["n_dags"].sum()  # NaN where they were not counted
    if record.runs.screen != "local" and not dags <= _MOST_DAGS:
        raise TooLarge(
            f"The kept graphs stand for over {_MOST_DAGS:,} DAGs, too many for R to "
            "list.",
            Remedy("Check with fewer runs, or with the local screen", screen="local"),
        )
