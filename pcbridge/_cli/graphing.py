"""The work of ``pcbridge graph`` and ``pcbridge check-graph``."""

from __future__ import annotations

import io
import json
from pathlib import Path

import click

from pcbridge._analysis.learning import learn_and_record
from pcbridge._analysis.refuting import check_against, request_if_any
from pcbridge._api.graphs import GraphCheck, LearnedGraph
from pcbridge._cli import translation
from pcbridge._cli.flags.declaring import Options
from pcbridge._cli.messages import tell
from pcbridge._cli.output import check_output_files, write_if_asked
from pcbridge._common.extras import require
from pcbridge._discovery.known_graph import KnownGraph
from pcbridge._discovery.naive import Naive
from pcbridge._errors import InputError
from pcbridge._files.writing import write_bytes, write_text
from pcbridge._findings.finding import note, notes_in
from pcbridge._findings.wording import as_flags
from pcbridge._graphs.exports import arrows_on_cycles
from pcbridge._report.page.learned_graph import report
from pcbridge._report.pictures.learned_graph import draw
from pcbridge._report.text.graphs import check_summary, graph_summary
from pcbridge._result.graphs import CheckRecord, GraphRecord
from pcbridge._result.storage import summarise_graph

_FILES_OF_A_GRAPH = ("plot", "report", "csv", "dot", "dagitty", "save")
_PICTURE_FORMATS = ("pdf", "svg", "png")
_DOTS_PER_INCH = 300
_ONLY_DRAWN = note(
    "An arrow lies on a cycle, which fails dagitty's validation. So the graph has the "
    "type digraph, which dagitty draws but does not analyse."
)


def learn(options: Options) -> None:
    check_output_files(options, _FILES_OF_A_GRAPH)
    if options["plot"]:
        _picture_format(options["plot"])
        require("matplotlib", "A picture")
    test = translation.build_chosen("test", options) if options["test"] else None
    method = translation.build(Naive, {**options, "test": test})
    data = translation.read_data(options)
    preparation = translation.preparation(options, data)
    record = learn_and_record(data, preparation, method, options["resamples"])
    _show(record, graph_summary(record, as_flags), options)

    learned = LearnedGraph(record)
    writers = {
        "save": learned.save,
        "csv": learned.to_csv,
        "dot": lambda path: write_text(path, learned.graph.to_dot()),
        "report": lambda path: write_text(path, report(record, as_flags)),
        "plot": lambda path: _write_picture(record, path),
        "dagitty": lambda path: _write_dagitty(record, path),
    }
    for name, write in writers.items():
        write_if_asked(options[name], write)


def _picture_format(path: str) -> str:
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in _PICTURE_FORMATS:
        raise InputError("End a picture's name with .pdf, .svg or .png.")
    return ending


def _write_picture(record: GraphRecord, path: str) -> None:
    picture = io.BytesIO()
    figure = draw(record, managed=False)
    figure.savefig(picture, format=_picture_format(path), dpi=_DOTS_PER_INCH)
    write_bytes(path, picture.getvalue())


def _write_dagitty(record: GraphRecord, path: str) -> None:
    write_text(path, record.graph.to_dagitty(strict=False))
    if arrows_on_cycles(record.graph.matrix):
        tell([_ONLY_DRAWN])


def check(options: Options) -> None:
    check_output_files(options, ["csv"])
    method = KnownGraph(options["graph"])
    effect = {name: options[name] for name in ("adjustment", "contrast")}
    request = request_if_any(options["exposure"], options["outcome"], **effect)
    data = translation.read_data(options)
    preparation = translation.preparation(options, data)
    record = check_against(data, method, preparation, request, options["alpha"])
    _show(record, check_summary(record, as_flags), options)
    write_if_asked(options["csv"], GraphCheck(record).to_csv)


def _show(record: GraphRecord | CheckRecord, summary: str, options: Options) -> None:
    if options["as_json"]:
        tell(record.findings)
        click.echo(json.dumps(summarise_graph(record)))
    else:
        tell(notes_in(record.findings))
        click.echo(summary)
