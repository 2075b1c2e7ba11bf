"""The report on a learned graph."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import replace

from pcbridge._findings.finding import notes_in, warnings_in
from pcbridge._findings.wording import Spelling, worded
from pcbridge._report.labels import titles_of
from pcbridge._report.page import markup, tables
from pcbridge._report.page.markup import Section, bullets, paragraph
from pcbridge._report.pictures import learned_graph
from pcbridge._report.text import graphs
from pcbridge._result.graphs import GraphRecord, JoinedPair

_OFTEN = 0.25  # of the resamples, for a pair that is not in the graph to be listed
_CAPTION = "The graph of the data, from the earliest tier down."
_ASSUMPTIONS = (
    "The stated order is right, and there is no feedback.",
    "No common cause of two variables is unmeasured.",
    "Variables that are joined stay related given any others (faithfulness), and "
    "strongly enough for the tests to see it. So a missing edge may be a weak one.",
)


def report(record: GraphRecord, spelling: Spelling) -> str:
    warnings = [worded(one, spelling) for one in warnings_in(record.findings)]
    notes = [worded(one, spelling) for one in notes_in(record.findings)]
    opening = [
        paragraph(f"{graphs.graph_headline(record)}."),
        markup.warning_boxes(warnings),
        _picture(record),
        bullets(graphs.how_to_read(record)),
    ]
    others = [e for e in record.edges if not e.kind and (e.joined or 0) >= _OFTEN]
    descriptions = record.provenance.descriptions
    sections = [
        Section("Notes", bullets(notes) if notes else ""),
        Section("The edges", _edges(record, record.in_graph)),
        Section("Pairs that were often joined in resamples", _edges(record, others)),
        Section("What was read", tables.columns(record.data)),
        Section("The rows", tables.flow(record.data)),
        Section("Missing values", tables.missing_values(record.data)),
        Section(
            "For a methods section", paragraph(" ".join(d.text for d in descriptions))
        ),
        Section("References", bullets(r for d in descriptions for r in d.references)),
        Section("What it assumes", bullets(_ASSUMPTIONS)),
        Section("To repeat it", _settings(record)),
    ]
    return markup.document("The learned graph", "\n".join(opening), sections)


def _picture(record: GraphRecord) -> str:
    if len(record.data.variables) > learned_graph.MOST_VARIABLES:
        return paragraph("It has too many variables to draw.")
    draw = functools.partial(learned_graph.draw, record, managed=False)
    return markup.picture(draw, _CAPTION)


def _edges(record: GraphRecord, edges: Sequence[JoinedPair]) -> str:
    if not edges:
        return ""
    titles = titles_of(record.data)
    labelled = (
        replace(edge, a=titles.get(edge.a, edge.a), b=titles.get(edge.b, edge.b))
        for edge in edges
    )
    header = [title.capitalize() for title in graphs.edge_header(record)]
    return markup.table(header, map(graphs.edge_cells, labelled), "numbers")


def _settings(record: GraphRecord) -> str:
    facts = {
        "alpha": record.alpha,
        "resamples": record.resamples,
        "engine used": record.engine,
    }
    return tables.with_provenance(facts, record.data, record.provenance)
