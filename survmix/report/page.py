"""The report as HTML, for a screen of any width and for print."""

from __future__ import annotations

import base64
import os
from collections.abc import Iterable
from html import escape

import pandas as pd

from ..analyses.comparison import LAYOUT
from ..analyses.selection import fit_dataset
from ..errors import ParameterError, collecting_warnings, warn
from ..files import write_atomically
from ..results import training_rows
from ..results.printed import PrintedTable
from ..results.rendering import html_table
from ..results.results import Results
from . import figures, findings

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: white }
body { max-width: 60rem; margin: 1.5rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.5rem; margin-bottom: 0 }
h2 { font-size: 1.2rem; margin-top: 2rem; border-bottom: 1px solid #bbb; break-after: avoid }
ul { padding-left: 1.2rem }
li { margin: .3rem 0 }
.warning { border-left: 4px solid #D55E00; padding-left: .7rem }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums }
table { display: block; overflow-x: auto; break-inside: avoid }
th, td { padding: .2rem .6rem; border-bottom: 1px solid #ddd; vertical-align: bottom }
th { font-weight: 600 }
td { white-space: nowrap }
tr + tr th { min-width: 5em }
.figures { display: grid; grid-template-columns: 1fr 1fr; gap: 1.2rem 1.5rem }
figure { margin: 0; min-width: 0; break-inside: avoid }
img { width: 100% }
figcaption { color: #555; font-size: .9em }
@media screen and (max-width: 44rem) {
  .figures { grid-template-columns: 1fr }
  table { font-size: .85em }
  th, td { padding: .2rem .35rem }
}
@media print {
  body { font-size: 10pt; max-width: none; margin: 0 }
  .survmix > p:first-child { break-after: avoid }
  table { display: table; font-size: 9pt }
}
"""
#: The summary's headers, which follow statsmodels, in words.
_WORDS = {
    "coef": "Coefficient",
    "std err": "Standard error",
    "P>|z|": "p-value",
    "[0.025": "95% lower",
    "0.975]": "95% upper",
}


def _gallery(chosen: Iterable[figures.Figure]) -> str:
    parts = []
    for figure in chosen:
        caption, picture = escape(figure.caption), base64.b64encode(figure.png()).decode()
        parts.append(
            f'<figure><img alt="{caption}" src="data:image/png;base64,{picture}">'
            f"<figcaption>{caption}</figcaption></figure>"
        )
    return '<div class="figures">\n' + "\n".join(parts) + "\n</div>"


def _in_words(header: str) -> str:
    return _WORDS.get(header) or (header[0].upper() + header[1:] if len(header) > 1 else header)


def _estimates(fit: Results) -> str:
    summary = fit.summary()
    summary.tables = [
        table.loc[:, (table.notna() & (table != "")).any()].rename(columns=_in_words)
        for table in summary.tables
    ]
    return summary.as_html()


def _comparison(fit: Results, given: pd.DataFrame | None) -> PrintedTable:
    table = given
    if table is None:
        table = fit_dataset(fit.record.training, made=[fit]).table
        # The verdict goes first, where a narrow screen shows it without scrolling.
        for name in ("weight", "delta_AIC"):
            table.insert(0, name, table.pop(name))
    if not isinstance(table, pd.DataFrame) or "AIC" not in table:
        raise ParameterError(
            "`comparison` is a table with a column of AIC: that of survmix.compare, or the "
            "`table` of survmix.fit_families."
        )
    return table if isinstance(table, PrintedTable) else PrintedTable.of(table, LAYOUT)


def _key_lifetimes(fit: Results, typical: dict[str, object], by: str) -> str:
    others = findings.describe_row({name: x for name, x in typical.items() if name != by})
    lead = f"Lifetimes by {by}, with 95% intervals" + (others and f", at {others}")
    return f"<p>{escape(lead)}:</p>\n{html_table(findings.lifetime_rows(fit.record, typical, by))}"


def _body(fit: Results, comparison: PrintedTable) -> list[str]:
    record, title = fit.record, fit.record.spec.family.title
    typical, groups = training_rows.typical_row(record), figures.groupings(record)
    with collecting_warnings() as raised:
        sentences = findings.findings(record, comparison, typical)
        lifetimes = [_key_lifetimes(fit, typical, by) for by in list(groups)[:1]]
        curves = _gallery(figures.curves(record, groups))
        diagnostics = _gallery(figures.diagnostics(record))
    for message in dict.fromkeys(raised):
        warn(message)
    cautions = dict.fromkeys([*findings.cautions(record), *raised])
    return [
        f"<h1>{escape(title[0].upper() + title[1:])} model</h1>",
        f"<p><code>{escape(fit.formula)}</code></p>",
        "<h2>Findings</h2>\n<ul>",
        *(f"<li>{escape(sentence)}</li>" for sentence in sentences),
        "</ul>",
        *(f'<p class="warning"><strong>Warning.</strong> {escape(x)}</p>' for x in cautions),
        *lifetimes,
        f"<h2>Curves</h2>\n{curves}",
        f"<h2>Comparison</h2>\n{comparison.as_html()}",
        f"<h2>Diagnostics</h2>\n{diagnostics}",
        f"<h2>Estimates</h2>\n{_estimates(fit)}",
    ]


def write(fit: Results, path: str | os.PathLike[str], comparison: pd.DataFrame | None) -> None:
    """Write the page."""
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escape(fit.formula)}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
        *_body(fit, _comparison(fit, comparison)),
        "</body>\n</html>\n",
    ]
    write_atomically(path, "\n".join(lines).encode())
