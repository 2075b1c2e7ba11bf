"""A result as HTML. Every piece of a user's text goes through `_text`."""

from __future__ import annotations

import base64
import html
import io
import warnings
from pathlib import Path
from typing import Any, Iterable, Sequence

from pcbridge._result import plots, tables, wording
from pcbridge._result.record import Record

_MOST_ROWS = 200
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CAPTIONS = {
    "intervals": "Each grey line adjusts for one plausible set of variables. The "
    "answer is their union.",
    "edges": "The darker a cell, the more runs have that edge, from row to column. "
    "A common edge is one that was not ruled out, not one that was shown to exist.",
    "runs": "If the ends still move on the right, repeat the analysis with more runs.",
    "c_star": "c* sets how readily an edge is dropped. It should matter little.",
}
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
    frame = tables.shortlist(record, most)
    if record.screen == "local":  # it counts cliques, one for each run
        frame = frame.drop(columns="n_dags")
    support = [name for name in _SUPPORT if name in frame and frame[name].notna().all()]
    rows = (
        [wording.set_label(row["adjustment_set"])]
        + [wording.number(row[name], record) for name in ("estimate", "lower", "upper")]
        + [f"{row[name]:,.{int(name == 'deficit')}f}" for name in support]
        + [row["sets_end"]]
        for row in frame.to_dict("records")
    )
    header = ["Adjusted for", "Estimate", "Lower", "Upper", *map(_SUPPORT.get, support)]
    table = _table([*map(str, header), "Sets an end"], rows, "numbers")
    if len(frame) < len(record.sets):
        table += f"<p>{len(frame)} of {len(record.sets):,} sets are shown.</p>"
    return table


def _picture(record: Record, kind: str) -> str:
    image, caption = io.BytesIO(), _text(_CAPTIONS[kind])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the tables have the names in full
        plots.draw(record, kind, managed=False).savefig(image, format="png", dpi=150)
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    return (
        f'<figure><img src="{source}" alt="{caption}">'
        f"<figcaption>{caption}</figcaption></figure>"
    )


def _setting(value: Any) -> str:
    if isinstance(value, dict) and "class" in value:
        parts = (
            f"{k}={_setting(v)}" for k, v in value.items() if k != "class" and v != []
        )
        return f"{value['class']}({', '.join(parts)})"
    return repr(value)


def _repeat(record: Record) -> str:
    facts = {
        "exposure": record.exposure,
        "outcome": record.outcome,
        "columns, in order": wording.set_label(record.variables),
        "rows": record.n,
        "level": record.level,
        "seed": record.seed,
        **{name: _setting(value) for name, value in record.settings.items()},
        "engine used": record.engine or "none",
        "versions": ", ".join(f"{k} {v}" for k, v in record.versions.items()),
    }
    return _table(["Setting", "Value"], facts.items(), "settings")


def _tiers(record: Record) -> list[str]:
    return [
        f"Tier {level + 1}: "
        + wording.set_label(
            v for v, t in zip(record.variables, record.tiers) if t == level
        )
        for level in sorted(set(record.tiers))
    ]


def notebook_view(record: Record) -> str:
    return (
        f"<div><p><strong>{_text(wording.headline(record))}</strong></p>"
        f"<p>{_text(wording.meaning(record))}</p>"
        f"{_list([*wording.basis(record), *record.notes])}{_sets(record, 10)}"
        f"<p>{_text(wording.recipe(record))}</p></div>"
    )


def page(record: Record) -> str:
    title = _text(f"Effect of {record.exposure} on {record.outcome}")
    style = Path(__file__).with_name("report.css").read_text("utf-8")
    sections = {
        "Notes": _list(record.notes) if record.notes else "",
        "What it assumes": _list(wording.assumptions(record)),
        "The tiers, earliest first": _list(_tiers(record)),
        "Pictures": "\n".join(_picture(record, k) for k in plots.available(record)),
        "Adjustment sets": _sets(record, _MOST_ROWS),
        "To repeat it": _repeat(record),
    }
    rest = "\n".join(
        f"<h2>{name}</h2>\n{part}" for name, part in sections.items() if part
    )
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
<h1>{title}</h1>
<div class="answer">
<p class="range">{_text(wording.spans(record.intervals, record))}</p>
<p>With {100 * record.level:g}% confidence. {_text(wording.meaning(record))}</p>
</div>
{_list(wording.basis(record))}
{rest}
</body>
</html>
"""
