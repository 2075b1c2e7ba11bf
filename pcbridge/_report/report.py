"""A result as HTML. Every piece of a user's text goes through `_text`."""

from __future__ import annotations

import base64
import functools
import html
import io
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from pcbridge._findings.python import as_arguments
from pcbridge._findings.wording import Spelling
from pcbridge._report import methods_text, phrases, plots, tables, wording
from pcbridge._result.record import Record

_MOST_ROWS = 200
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_ENDS = {"": "", "lower": "lower end", "upper": "upper end", "both": "both ends"}
_SUPPORT = {"n_runs": "Runs", "n_dags": "DAGs", "deficit": "Deficit in BIC"}


def _text(value: Any) -> str:
    return html.escape(str(value))


def _list(lines: Iterable[str]) -> str:
    return "<ul>" + "".join(f"<li>{_text(line)}</li>" for line in lines) + "</ul>"


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]], kind: str) -> str:
    def row(tag: str, cells: Sequence[Any]) -> str:
        return f"<tr>{''.join(f'<{tag}>{_text(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "\n".join(row("td", cells) for cells in rows)
    return (
        f'<div class="scroll"><table class="{kind}"><thead>{row("th", header)}</thead>'
        f"<tbody>{body}</tbody></table></div>"
    )


def _sets(record: Record, most: int) -> str:
    frame, count = tables.shortlist(record, most), len(record.answer.sets)
    best = record.answer.best_sets.tolist()
    if record.runs.screen == "local":  # it counts cliques, one for each run
        frame = frame.drop(columns="n_dags")
    support = [name for name in _SUPPORT if name in frame and frame[name].notna().all()]
    rows = (
        [phrases.set_label(row["adjustment_set"])]
        + [phrases.number(row[name], record) for name in ("estimate", "lower", "upper")]
        + [f"{row[name] + 0.0:,.{int(name == 'deficit')}f}" for name in support]
        + [
            ", ".join(
                filter(None, [_ENDS[row["sets_end"]], "estimate" * (best == [place])])
            )
        ]
        for place, row in frame.to_dict("index").items()
    )
    header = ["Adjusted for", "Estimate", "Lower", "Upper", *map(_SUPPORT.get, support)]
    shown = f" {len(frame)} of {count:,} sets are shown." * (len(frame) < count)
    table = _table([*map(str, header), "Gives the"], rows, "numbers")
    return _paragraph(wording.set_levels(record) + shown) + table


def _paragraph(text: str) -> str:
    return f"<p>{_text(text)}</p>"


def _picture(draw: Callable[[], Any], caption: str) -> str:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the tables have the names in full
        draw().savefig(image, format="png", dpi=150)
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    return (
        f'<figure><div class="scroll"><img src="{source}" alt="{_text(caption)}"></div>'
        f"<figcaption>{_text(caption)}</figcaption></figure>"
    )


def _pictures(record: Record, checks: bool) -> str:
    return "\n".join(
        _picture(functools.partial(picture.draw, record, False), picture.caption)
        for picture in plots.PICTURES.values()
        if picture.is_check == checks and picture.applies(record)
    )


def _setting(value: Any) -> str:
    if isinstance(value, dict) and "class" in value:
        parts = (
            f"{k}={_setting(v)}" for k, v in value.items() if k != "class" and v != []
        )
        return f"{value['class']}({', '.join(parts)})"
    return repr(value)


def _repeat(record: Record) -> str:
    target, provenance = record.target, record.provenance
    facts = {
        "exposure": target.exposure,
        "outcome": phrases.outcome_label(target),
        "columns, in order": phrases.set_label(record.data.variables),
        "rows": record.data.n,
        "level": target.level,
        "seed": provenance.seed,
        **{name: _setting(v) for name, v in provenance.settings.items() if v},
        "engine used": record.runs.engine or "none",
        "versions": ", ".join(f"{k} {v}" for k, v in provenance.versions.items()),
    }
    return _table(["Setting", "Value"], facts.items(), "settings")


def _gaps(record: Record) -> str:
    imputation, n = record.data.imputation, record.data.n
    if imputation is None:
        return ""
    rows = ((name, f"{count:,}", f"{count / n:.1%}") for name, count in imputation.gaps)
    return _table(["Column", "Imputed cells", "Share of rows"], rows, "numbers")


def _warnings(lines: Iterable[str]) -> str:
    return "".join(
        f'<p class="warning"><strong>Warning.</strong> {_text(w)}</p>' for w in lines
    )


def assumed(lines: Iterable[str]) -> str:
    return _paragraph("It assumes:") + _list(lines)


def notebook_view(record: Record, spelling: Spelling = as_arguments) -> str:
    notes = wording.lesser_notes(record, spelling)
    parts = [
        f"<p><strong>{_text(wording.headline(record))}</strong></p>",
        _warnings(wording.warnings_of(record, spelling)),
        _paragraph(wording.meaning(record)),
        _list([*wording.estimates(record), *wording.basis(record)]),
        assumed(wording.assumptions(record)),
        _paragraph("Notes:") + _list(notes) if notes else "",
        _sets(record, 10),
        _paragraph(wording.settings_line(record)),
    ]
    return f"<div>{''.join(parts)}</div>"


def page(
    record: Record,
    extra: Sequence[str] = (),
    command: str = "",
    spelling: Spelling = as_arguments,
) -> str:
    """`extra` are further sentences about the estimate."""
    answer, notes = record.answer, wording.lesser_notes(record, spelling)
    figures = (
        f"{phrases.number(answer.estimate, record)} ({phrases.kind_of_answer(record)} "
        f"{phrases.spans(answer.intervals, record)})"
    )
    opening = f"""<div class="answer">
<p class="range">{_text(figures)}</p>
{_warnings(wording.warnings_of(record, spelling))}
<p>{_text(wording.meaning(record))}</p>
</div>
{_list([*wording.estimates(record), *extra])}"""
    sections = {
        "What it assumes": _list(wording.assumptions(record, None)),
        "How the interval was made": _list(wording.basis(record)),
        "Notes": _list(notes) if notes else "",
        "Pictures": _pictures(record, checks=False),
        "For a methods section": _paragraph(methods_text.paragraph(record))
        + _list(methods_text.references(record)),
        "Adjustment sets": _sets(record, _MOST_ROWS),
        "Missing values": _gaps(record),
        "Checks of the search": _pictures(record, checks=True),
        "To repeat it": f"<p><code>{_text(command)}</code></p>" * bool(command)
        + _repeat(record),
    }
    return _document(phrases.title(record.target), opening, sections.items())


def overview_table(records: Sequence[Record], spelling: Spelling = as_arguments) -> str:
    rows = (
        [
            phrases.question_label(record.target),
            phrases.number(record.answer.estimate, record),
            phrases.spans(record.answer.intervals, record),
            "see below" * bool(wording.warnings_of(record, spelling)),
        ]
        for record in records
    )
    header = [
        "Question",
        "Estimate",
        f"{100 * records[0].target.level:g}% confidence set",
        "Warning" * any(wording.warnings_of(record, spelling) for record in records),
    ]
    grave = (
        f"{phrases.question_label(r.target)}: {w}"
        for r in records
        for w in wording.warnings_of(r, spelling)
    )
    return (
        _table(header, rows, "numbers")
        + _warnings(grave)
        + _paragraph(wording.SEPARATE_QUESTIONS)
    )


def overview_page(records: Sequence[Record], spelling: Spelling = as_arguments) -> str:
    forest = _picture(
        lambda: plots.forest(records, False),
        "Each question's estimate and confidence set.",
    )
    sections = [
        (phrases.question_label(r.target), notebook_view(r, spelling)) for r in records
    ]
    title = f"Effects for {len(records)} questions"
    return _document(
        title,
        overview_table(records, spelling) + forest,
        [*sections, ("To repeat the first", _repeat(records[0]))],
    )


def _document(title: str, opening: str, sections: Iterable[tuple[str, str]]) -> str:
    style = Path(__file__).with_name("report.css").read_text("utf-8")
    rest = "\n".join(
        f"<h2>{_text(name)}</h2>\n{part}" for name, part in sections if part
    )
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{_text(title)}</title>
<style>{style}</style>
</head>
<body>
<h1>{_text(title)}</h1>
{opening}
{rest}
</body>
</html>
"""
