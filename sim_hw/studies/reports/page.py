"""Findings as one HTML file that needs no network."""

import json
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from sim_hw.studies.reports.findings import INK, Chart, Findings, Table, trust_text

AXIS = {
    "gridcolor": "#e6e9ec",
    "zerolinecolor": "#8a939b",
    "automargin": True,
    "title": {"standoff": 10},
    "exponentformat": "none",  # or 30 MW would read "30k" on an axis in kW
    "separatethousands": True,
}
LAYOUT = {
    "height": 380,
    "margin": {"l": 75, "r": 20, "t": 30, "b": 45},
    "font": {"family": "system-ui, sans-serif", "size": 13, "color": INK},
    "showlegend": True,
    "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
    "hoverlabel": {"namelength": -1},
    "template": {"layout": {"xaxis": AXIS, "yaxis": AXIS}},
}


def page_of(findings: Findings) -> str:
    from plotly.offline import get_plotlyjs

    headline, *rest = map(escape, findings.answer)
    figures = [
        _as_text({"data": part.traces, "layout": LAYOUT | part.layout})
        for part in findings.parts
        if isinstance(part, Chart)
    ]
    return Template(Path(__file__).with_name("page.html").read_text(encoding="utf-8")).substitute(
        title=escape(findings.title),
        basis=escape(findings.basis),
        headline=headline,
        answer="".join(f"<p>{sentence}</p>" for sentence in rest),
        caveats="".join(f'<p class="caveat">{escape(caveat)}</p>' for caveat in findings.caveats),
        trust=f'<p class="trust">{escape(trust_text(findings))}</p>' if findings.trust else "",
        parts="\n".join(map(_section, findings.parts)),
        notes="".join(f"<li>{escape(note)}</li>" for note in findings.notes),
        figures=json.dumps(figures, separators=(",", ":"), allow_nan=False),
        plotly=get_plotlyjs(),
    )


def _as_text(value: Any) -> Any:
    """Plotly reads tags in any label, and no "</script>" may stand in the page."""
    if isinstance(value, str):
        return escape(value, quote=False)
    if isinstance(value, dict):
        return {key: _as_text(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_text(item) for item in value]
    return float(f"{value:.6g}") if isinstance(value, float) else value


def _section(part: Table | Chart) -> str:
    head = f"<h2>{escape(part.title)}</h2><p>{escape(part.caption)}</p>"
    if isinstance(part, Chart):
        width = "half" if part.half_width else "full"
        return f'<section class="{width}">{head}<div class="chart"></div></section>'

    def row(cells: list[str], tag: str) -> str:
        kinds = ("text" if column < part.text_columns else "number" for column in range(len(cells)))
        return "".join(
            f'<{tag} class="{k}">{escape(cell)}</{tag}>' for k, cell in zip(kinds, cells, strict=True)
        )

    body = "".join(f"<tr>{row(cells, 'td')}</tr>" for cells in part.rows)
    table = f"<table><thead><tr>{row(part.headers, 'th')}</tr></thead><tbody>{body}</tbody></table>"
    return f'<section class="full">{head}<div class="scroll">{table}</div></section>'
