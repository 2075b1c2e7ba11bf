"""What users hold: an analysis, and its result. Each leads to the other."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pcbridge._analysis import recording
from pcbridge._analysis.assuming import (
    Inputs,
    Placed,
    as_assumed,
    pairs_assumed,
    refuse_another_order,
    refuse_other_data,
    with_answers,
)
from pcbridge._analysis.hidden_confounding import with_benchmark
from pcbridge._analysis.plan import Plan
from pcbridge._analysis.questions import with_questions
from pcbridge._analysis.request import Request, seeded
from pcbridge._analysis.run import analyse
from pcbridge._common.arguments import as_list
from pcbridge._common.choices import Population, Scale
from pcbridge._common.types import FilePath, Name
from pcbridge._errors import InputError
from pcbridge._estimands.joint import Joint
from pcbridge._files.writing import write_csv, write_text
from pcbridge._findings.wording import as_arguments, worded
from pcbridge._graphs.graph import Graph, Graphs
from pcbridge._graphs.validity import REASONS
from pcbridge._numerics.intervals import Intervals
from pcbridge._report import tables
from pcbridge._report.labels import labelled
from pcbridge._report.page import files, one_question
from pcbridge._report.page.markup import Page
from pcbridge._report.pictures import catalogue
from pcbridge._report.text import manuscript
from pcbridge._report.text.answer import headline
from pcbridge._report.text.summary import details, summary, with_notes
from pcbridge._result import storage
from pcbridge._result.record import (
    DesignSummary,
    ImputationSummary,
    Overlap,
    Record,
    SurvivalSummary,
)
from pcbridge._result.sensitivity import (
    Sensitivity,
    Strength,
    e_value,
    robustness_value,
    unmeasured_benchmark,
    widen,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Request):
    """The request for an analysis, as a value that holds no data.

    It takes the arguments of `estimate_effect`, but for the data. It is frozen, and can
    be copied, compared and pickled; `dataclasses.replace` makes a variant. `n_jobs` and
    `progress` do not count in a comparison. An object of your own, such as a learner,
    is compared by its class's name and its parameters.

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=4, neighbours=2, seed=1).data
    >>> analysis = pb.Analysis("X2", "X4", preset="robust", contrast=(0, 2), seed=1)
    >>> analysis.run(data).analysis == analysis
    True
    >>> pb.Analysis.from_dict(analysis.to_dict())
    Analysis('X2', 'X4', preset='robust', seed=1, contrast=(0, 2))
    """

    def run(self, data: object) -> Result:
        """Analyse the data, which are as for `estimate_effect`."""
        analysis = seeded(self)
        return _result_of(analysis, Inputs.read(data, analysis))


def _result_of(analysis: Analysis, inputs: Inputs) -> Result:
    plan, inputs = inputs.plan(analysis)
    record = analyse(plan)
    plan.structures.let_go()
    return Result(record, analysis, inputs, plan)


class Result:
    """A confidence set for a causal effect, and how it came about.

    Results come from `estimate_effect` and `load`. Print one for a summary in words.
    ``value in result`` says whether the confidence set holds a value.

    Examples
    --------
    >>> import pcbridge as pb
    >>> data = pb.simulate.draw(variables=4, neighbours=2, seed=1).data
    >>> result = pb.estimate_effect(data, "X2", "X4", method=pb.NoDiscovery())
    >>> low, high = result.hull
    >>> low in result, high + 0.1 in result
    (True, False)
    """

    def __init__(
        self,
        record: Record,
        analysis: Analysis | None = None,
        inputs: Inputs | None = None,
        plan: Plan | None = None,
    ) -> None:
        self._record = record
        self._analysis = analysis
        self._inputs = inputs
        self._plan = plan  # until its questions have been asked

    def _with_questions(self, on_request: bool = False) -> Record:
        """They wait until they are wanted, so that a loop over analyses is quick."""
        record = self._record
        if on_request and record.questions is None and self._plan is None:
            self._plan, self._inputs = self._held(None).plan(self._request())
        if self._plan is not None and (on_request or record.questions is None):
            self._record = with_questions(self._plan, record, on_request)
        if on_request:
            self._plan = None
        return self._record

    def _with_digest(self) -> Record:
        """It takes a pass over the data, and so waits until the result is kept."""
        record = self._with_questions()
        if record.provenance.digest is None and self._inputs and self.analysis:
            digest = self._inputs.digest(self.analysis)
            self._record = replace(
                record, provenance=replace(record.provenance, digest=digest)
            )
        return self._record

    def _request(self) -> Analysis:
        if self.analysis is None:
            raise InputError(
                "This result was saved without its analysis, so that cannot be run "
                "again. Call estimate_effect instead."
            )
        return self.analysis

    def _held(self, data: object) -> Inputs:
        if data is not None:
            given = Inputs.read(data, self._request())
            if saved := self._record.provenance.digest:
                refuse_another_order(given.digest(self._request()), saved)
            return given
        if self._inputs is None:
            raise InputError(
                "A result that was saved or pickled holds no data. Give them, as in "
                "result.assume(..., data=data), result.sensitivity(..., data=data) or "
                "result.analysis.run(data).questions."
            )
        return self._inputs

    def __reduce__(self) -> tuple[type, tuple[Record]]:
        """The analysis may hold objects of the user's own that cannot be pickled."""
        return Result, (self._with_digest(),)

    # The answer

    @property
    def effects(self) -> pd.DataFrame:
        """A row for each dose, value or time of a curve; or the one row ``"total"``.

        A `Mediation` adds ``"direct"`` and ``"indirect"``. A `Joint` exposure without a
        contrast has a row for each of its columns.

        ``lower`` and ``upper`` are the ends of its hull. ``joint_lower`` and
        ``joint_upper`` are those of the band, which holds for all the rows together.
        With several rows, `estimate`, `hull` and their like are errors.
        """
        return tables.effects(self._record)

    @property
    def difference(self) -> tuple[float, float, float] | None:
        """(estimate, lower, upper) of `EffectAlong`'s last effect less its first.

        For a ratio, it is the last over the first.
        """
        return self._record.between_ends

    @property
    def share_mediated(self) -> tuple[float, float, float] | None:
        """(estimate, lower, upper) of a `Mediation`'s indirect effect over the total.

        It is None unless the total is clearly not nil. Of ratios, it is the share of
        the logarithm.
        """
        return self._record.share_mediated

    @property
    def intervals(self) -> Intervals:
        """The confidence set, as sorted and disjoint (low, high) pairs."""
        return self._record.answer.intervals

    @property
    def hull(self) -> tuple[float, float]:
        """The lowest and the highest end of the confidence set."""
        return self._record.answer.hull

    @property
    def length(self) -> float:
        """The total length of the confidence set."""
        return self._record.answer.length

    @property
    def estimate(self) -> float:
        """That of the best-supported adjustment set; the median where several tie."""
        return self._record.answer.estimate

    @property
    def estimate_range(self) -> tuple[float, float]:
        """The lowest and the highest estimate of any adjustment set."""
        return self._record.answer.estimate_range

    @property
    def crude(self) -> tuple[float, float, float] | None:
        """(estimate, lower, upper) with no adjustment."""
        return self._record.answer.crude

    @property
    def naive(self) -> Intervals:
        """The confidence set of one learned model taken as known, if there is one."""
        return self._record.answer.naive

    @property
    def warnings(self) -> tuple[str, ...]:
        """What may make the answer wrong."""
        return tuple(worded(f, as_arguments) for f in self._record.warnings)

    @property
    def notes(self) -> tuple[str, ...]:
        """Everything that you should know, the warnings included."""
        return tuple(worded(f, as_arguments) for f in self._record.findings)

    # What would settle it

    @property
    def questions(self) -> pd.DataFrame:
        """The columns whose place is in doubt, the most useful to know first.

        Each ``variable`` has the hull's ends if it came before the exposure, and if it
        came after. There are at most 12 rows, or 3 where each takes a slow search, and
        none if the order is settled. With a joint exposure or a mediator, a variable
        has a row for each ``quantity``, and is placed ``relative_to`` one of those.
        """
        if len(self._record.target.causes) == 1:
            _ = self._record.answer  # which refuses several quantities
        return tables.open_questions(self._with_questions(True))

    def assume(
        self,
        before: Sequence[Placed] | Name = (),
        after: Sequence[Placed] | Name = (),
        *,
        data: object = None,
    ) -> Result:
        """The same analysis, with these columns before the exposure, and those after.

        The new result says what was assumed after a first look, and gives the interval
        without it. Answer from what you know, and never by the interval.

        Parameters
        ----------
        before, after
            With a joint exposure or a mediator, a column is placed beside the one that
            shares its tier. Where two do, give pairs, as in ``[("bmi", "smoke2")]``.
        data
            The same data, for a result that was loaded or unpickled.

        Examples
        --------
        >>> import pcbridge as pb
        >>> data = pb.simulate.draw(variables=4, neighbours=3, seed=1).data
        >>> result = pb.estimate_effect(data, "X2", "X4", preset="robust")
        >>> sorted(result.questions["variable"])
        ['X1', 'X3']
        >>> len(result.assume(before=["X1"], after=["X3"]).estimates)
        1
        """
        earlier: list[Any] = as_list(before)
        later: list[Any] = as_list(after)
        pairs = pairs_assumed(self._record, self._request(), earlier, later)
        result = _result_of(with_answers(self._request(), pairs), self._held(data))
        result._record = as_assumed(result._record, self._record, pairs)
        return result

    # The question

    @property
    def exposure(self) -> Name | Joint:
        """The column whose effect was estimated, or the columns."""
        target = self._record.target
        return Joint(target.joint.columns) if target.joint else target.exposure

    @property
    def outcome(self) -> Name:
        """The column that it may affect; for a censored outcome, the time."""
        return self._record.target.outcome

    @property
    def level(self) -> float:
        """The confidence level."""
        return self._record.target.level

    @property
    def contrast(self) -> tuple[float, float] | tuple[tuple[float, ...], ...] | None:
        """The two levels or settings, with labels by position; None for one unit."""
        target = self._record.target
        return (target.joint.contrast or None) if target.joint else target.contrast

    @property
    def scale(self) -> Scale:
        """How the two mean outcomes are compared."""
        return self._record.target.scale

    @property
    def among(self) -> Population:
        """The rows that the effect is averaged over."""
        return self._record.target.among

    @property
    def null(self) -> float:
        """The value that means no effect: 0, or 1 for a ratio."""
        return self._record.target.null

    @property
    def survival(self) -> SurvivalSummary | None:
        """For a censored time: its event, time and measure, and the counts by then."""
        return self._record.target.survival

    # The data

    @property
    def variables(self) -> tuple[Name, ...]:
        """The columns that took part."""
        return self._record.data.variables

    @property
    def n(self) -> int:
        """The number of rows used."""
        return self._record.data.n

    @property
    def imputation(self) -> ImputationSummary | None:
        """For imputed tables: their number, the gaps, and the information missing."""
        return self._record.data.imputation

    @property
    def design(self) -> DesignSummary | None:
        """For a design: its columns, clusters, strata and degrees of freedom."""
        return self._record.data.design

    @property
    def overlap(self) -> Overlap | None:
        """Where two groups of rows are compared: how alike they are."""
        return self._record.overlap

    # The search

    @property
    def kept(self) -> int:
        """The number of runs that the screen kept."""
        return self._record.runs.kept

    @property
    def confirmed(self) -> tuple[int, ...]:
        """The runs that tpc replayed after the native engine, and found the same."""
        return self._record.confirmed

    @property
    def engine(self) -> str | None:
        """The engine that did the search, if the method has one."""
        return self._record.runs.engine

    @property
    def screen(self) -> str | None:
        """The screen that decided which runs were kept, if the method has one."""
        return self._record.runs.screen

    @property
    def c_star(self) -> float | None:
        """The value of c* that was used, if the method has one."""
        return self._record.runs.c_star

    @property
    def threshold(self) -> float | None:
        """The size of statistic that rejected independence, if the method tests."""
        return self._record.runs.threshold

    # Repeating the analysis

    @property
    def analysis(self) -> Analysis | None:
        """The request that made it, with its seed. None if its file did not have it."""
        description = self._record.provenance.analysis
        if self._analysis is None and description is not None:
            self._analysis = Analysis.from_dict(description)
        return self._analysis

    @property
    def seed(self) -> int:
        """The seed that was given, or drawn."""
        return self._record.provenance.seed

    @property
    def settings(self) -> Mapping[str, Any]:
        """The other arguments, with the preset's choices, as JSON values."""
        return self._record.provenance.settings

    @property
    def versions(self) -> Mapping[str, str]:
        """Of pcbridge, with a digest of its ``source``, and of what it depends on."""
        return self._record.provenance.versions

    def __contains__(self, value: float) -> bool:
        return value in self._record.answer

    # Tables

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """A row for each distinct adjustment set, by rising estimate.

        A set's own interval may be at a higher level than the answer: 97.5% by default.
        For a ratio, ``std_error`` is that of its logarithm. With a joint exposure or a
        mediator, ``histories`` has the set of each.
        """
        return tables.estimates(self._record)

    @property
    def groups(self) -> pd.DataFrame | None:
        """A row for each level compared; None unless the exposure has groups.

        It has the rows ``n``, the ``events``, and the ``crude`` and ``adjusted`` mean
        or risk. ``lower`` and ``upper`` are the ends of the latter's union over the
        sets. A curve over time has a row for each level and time ``at``, with the rows
        ``at_risk`` and the group's band.
        """
        return tables.groups(self._record)

    @property
    def balance(self) -> pd.DataFrame:
        """A row for each covariate that may come before the exposure, or each level.

        It has each group's mean or share and its standard deviation, the standardised
        difference ``crude`` and ``weighted``, and the ``gaps``. For a numeric exposure
        it has one mean, and the ``correlation`` with the exposure.
        """
        return tables.balance(self._record)

    @property
    def flow(self) -> pd.DataFrame:
        """The ``rows`` that were read, and those left after each ``step``."""
        return tables.flow(self._record)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """A row for each run, from 0: whether it was ``kept``, or the ``reason``."""
        runs = self._record.runs
        reasons = np.array(list(REASONS.values()), object)[runs.discard_reasons]
        frame = pd.DataFrame({"kept": runs.is_kept, "reason": reasons})
        return frame.rename_axis("run")

    @property
    def graphs(self) -> Sequence[Graph]:
        """The graph of each run, kept or not."""
        return Graphs(self._record.runs.graphs, self.variables)

    @property
    def hints(self) -> pd.DataFrame:
        """The ``length`` forecast if a ``variable`` ``comes`` before, or after.

        It reruns nothing, and can be far off. `questions` has the intervals.
        """
        return pd.DataFrame(
            list(self._record.answer.hints), columns=["variable", "comes", "length"]
        )

    @property
    def tuning(self) -> pd.DataFrame:
        """A row for each c* tried: the share ``kept``, and the interval's hull."""
        return tables.tuning(self._record)

    # Hidden confounding

    @property
    def robustness_value(self) -> float | None:
        """The least partial R² of a hidden confounder, with both the exposure and the
        outcome, at which the set reaches no effect. None where `sensitivity` is
        refused.
        """
        return robustness_value(self._record)

    @property
    def e_value(self) -> float | None:
        """The least risk ratio of a hidden confounder, with both the exposure and the
        outcome, at which the set reaches 1. None unless the scale is ``"ratio"``."""
        return e_value(self._record)

    def sensitivity(
        self,
        r2_exposure: float | None = None,
        r2_outcome: float | None = None,
        *,
        like: Name | Sequence[Name] | None = None,
        times: float = 1,
        data: object = None,
    ) -> Sensitivity:
        """The confidence set, widened to allow for one hidden confounder.

        It serves the total effect, by any built-in estimator. The answer has
        ``intervals``, ``hull`` and ``length``, and works with ``in``. Its
        ``estimate_range`` has the bounds without sampling error.

        Parameters
        ----------
        r2_exposure, r2_outcome
            The largest shares of the remaining variance of the exposure and of the
            outcome that the confounder may explain (partial R²). Where groups are
            compared, the first is a share of the mean square of their inverse
            probability weights.
        like, times
            Instead, a column or a list of them, and how many times as strong as those
            together the confounder may be.
        data
            The same data. A result that was loaded may need them for a list, or for a
            column that its largest adjustment set lacks.

        Examples
        --------
        >>> import pcbridge as pb
        >>> data = pb.simulate.draw(variables=4, neighbours=2, seed=1).data
        >>> result = pb.estimate_effect(data, "X2", "X4", method=pb.Orders())
        >>> result.sensitivity(0.05, 0.05).length > result.length
        True
        """
        strength = Strength(
            r2_exposure=r2_exposure, r2_outcome=r2_outcome, like=like, times=times
        )
        if variables := unmeasured_benchmark(self._record, strength):
            plan = self._plan or self._held(data).plan(self._request())[0]
            refuse_other_data(recording.data(plan.question), self._record.data)
            self._record = with_benchmark(plan, self._record, variables)
        return widen(self._record, strength)

    @property
    def negative_controls(self) -> pd.DataFrame:
        """A row for each, with the ``estimate`` and its hull's ``lower`` and ``upper``.

        The warning goes by ``joint_lower`` and ``joint_upper``, which hold for all the
        controls together. A control that has no ratio is on the ``scale`` of a
        difference. For a curve, the row is that of the point ``at`` which the control
        is furthest from no effect.
        """
        return tables.negative_controls(self._record)

    # Words, pictures and files

    def methods_text(self) -> str:
        """The methods and the results for a paper, with their references."""
        return manuscript.whole_text([labelled(self._record)])

    def details(self) -> str:
        """The summary, with how it was made, its assumptions and its notes."""
        return details(self._with_questions(), as_arguments)

    def __str__(self) -> str:
        text = summary(self._with_questions(), as_arguments)
        return with_notes(text, [self._record], as_arguments)

    def __repr__(self) -> str:
        return f"<Result: {headline(self._record)}>"

    def _repr_html_(self) -> str:
        return one_question.notebook_view(self._with_questions(), as_arguments)

    def plot(self, kind: str = "intervals") -> Figure:
        """Draw a picture with matplotlib.

        Parameters
        ----------
        kind
            ``"intervals"``: each set's interval, the union and the naive interval.
            ``"curve"``: a curve with its band, which is also its default picture.
            ``"questions"``: the interval under each answer to the best questions.
            ``"balance"``: the covariates' standardised differences.
            ``"overlap"``: each group's propensities.
            ``"graph"``: the consensus graph, and what was adjusted for.
            ``"sensitivity"``: the interval's end against hidden confounding.
            ``"edges"``: how often each pair is joined, and in which direction.
            ``"runs"``: the interval and the kept share as runs are added.
            ``"c_star"``: the same against c*, which needs ``Resample(c_grid=...)``.
        """
        record = self._with_questions(True) if kind == "questions" else self._record
        return catalogue.draw(record, kind, managed=True)

    def report(self, path: FilePath) -> None:
        """Write one self-contained HTML page."""
        files.write_report(self._page(), path)

    def export(self, folder: FilePath) -> None:
        """Write the report's tables as CSV, and its pictures as SVG and PDF."""
        files.export(self._page(), folder)

    def _page(self) -> Page:
        return one_question.report(self._with_questions(), as_arguments)

    def to_csv(self, path: FilePath) -> None:
        """Write `estimates`, or several `effects`. No name becomes a formula."""
        if self._record.target.curve or len(self._record.answers) > 1:
            write_csv(path, self.effects.reset_index())
            return
        sets = [
            ", ".join(map(str, names)) for names in self.estimates["adjustment_set"]
        ]
        table = self.estimates.assign(adjustment_set=sets)
        if "histories" in table:
            table["histories"] = table["histories"].map(str)
        write_csv(path, table)

    def to_dict(self) -> dict[str, Any]:
        """What ``pcbridge estimate --json`` prints. Its notes name flags."""
        return storage.summarise(self._with_questions())

    def save(self, path: FilePath) -> None:
        """Write the whole result as JSON, for `load` and ``pcbridge rerun``.

        It has the analysis and a digest of the data, but no row. If a group has under
        five rows, the groups' figures are left out.
        """
        write_text(path, storage.dumps(self._with_digest()))
