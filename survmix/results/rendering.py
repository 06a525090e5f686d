"""A summary as text, HTML, LaTeX or CSV. Users' names stay text in each."""

from __future__ import annotations

import csv
import html
import io
import textwrap
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
import pandas as pd

_WIDTH = 78
_LATEX = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\n": " ",
}


def number(value: float | str | None, digits: int = 4) -> str:
    """Format a number to a few decimals, or significant digits if it is tiny or huge."""
    if isinstance(value, str):
        return value
    if value is None or np.isnan(value):
        return ""
    if isinstance(value, int | np.integer) or value == 0:
        return f"{int(value)}"
    return f"{value:.{digits}f}" if 10.0 ** (2 - digits) <= abs(value) < 1e6 else f"{value:.3g}"


def p_value(value: float) -> str:
    """Format a p-value."""
    return "<0.0001" if value < 1e-4 else "" if np.isnan(value) else f"{value:.4f}"


def csv_cell(value: object) -> object:
    """Keep a spreadsheet from running text as a formula."""
    if not isinstance(value, str) or (
        not value.lstrip().startswith(tuple("=+-@")) and not value.startswith(("\t", "\r"))
    ):
        return value
    try:
        float(value)
    except ValueError:
        return "'" + value
    return value


def html_table(rows: Sequence[Sequence[str]], has_header: bool = True) -> str:
    """Return rows of text as a table whose first column holds labels."""
    lines = []
    for i, row in enumerate(rows):
        tags = ["th" if not j or (has_header and not i) else "td" for j in range(len(row))]
        cells = (
            f'<{tag} style="text-align:{"right" if j else "left"}">{html.escape(cell)}</{tag}>'
            for j, (tag, cell) in enumerate(zip(tags, row, strict=True))
        )
        lines.append(f"<tr>{''.join(cells)}</tr>")
    return "<table>\n" + "\n".join(lines) + "\n</table>"


def html_block(title: Sequence[str], tables: Sequence[str], notes: Sequence[str]) -> str:
    """Return HTML tables between a title, whose later lines are code, and notes."""
    parts = [*tables, *(f"<p>{html.escape(note)}</p>" for note in notes)]
    if title:
        first, *rest = map(html.escape, title)
        code = f"<br><code>{'<br>'.join(rest)}</code>" if rest else ""
        parts.insert(0, f"<p><strong>{first}</strong>{code}</p>")
    # These classes keep a notebook from reading a user's dollar signs as mathematics.
    return '<div class="survmix tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


def wrap_note(note: str, width: int) -> str:
    """Break a note into lines, of which the later ones are indented."""
    return textwrap.fill(note, width, subsequent_indent="  ", break_on_hyphens=False)


def cells(table: pd.DataFrame) -> list[list[str]]:
    """Return a table as rows of text, under a header."""
    body = ([str(label), *map(number, row)] for label, *row in table.itertuples())
    return [["", *map(str, table.columns)], *body]


class Summary:
    """A printable account of a fit. It renders itself in a notebook.

    Attributes
    ----------
    tables : list of pandas.DataFrame
        The tables as they are shown.
    notes : list of str
        The sentences under them.

    Examples
    --------
    >>> summary = survmix.fit("strength ~ 1", survmix.datasets.load_glass()).summary()
    >>> summary.tables[0]["coef"].round(3).to_dict()
    {'Intercept': 0.487}
    """

    def __init__(
        self,
        title: Sequence[str],
        facts: Sequence[tuple[str, str]],
        tables: Sequence[pd.DataFrame],
        notes: Sequence[str],
    ) -> None:
        self._title, self._facts = list(title), list(facts)
        self.tables, self.notes = [table for table in tables if len(table)], list(notes)

    def as_text(self) -> str:
        """Return plain text.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> fit.summary().as_text().splitlines()[:2]
        ['Weibull model (weibull)', 'strength ~ 1']
        """
        blocks = []
        for rows in map(cells, self.tables):
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            blocks.append(
                [
                    "  ".join(
                        [row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]
                    ).rstrip()
                    for row in rows
                ]
            )
        width = max([_WIDTH, *(len(line) for block in blocks for line in block)])
        half, column = -(-len(self._facts) // 2), width // 2 - 2
        facts = [f"{label}: {value.rjust(column - len(label) - 2)}" for label, value in self._facts]
        lines = [*self._title, "=" * width]
        lines += [
            "    ".join(pair).rstrip()
            for pair in zip_longest(facts[:half], facts[half:], fillvalue="")
        ]
        for block in blocks:
            lines += ["-" * width, *block]
        lines.append("=" * width)
        return "\n".join(lines + [wrap_note(note, width) for note in self.notes])

    __str__ = __repr__ = as_text

    def as_html(self) -> str:
        """Return an HTML fragment.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> "<table>" in fit.summary().as_html()
        True
        """
        tables = [html_table(cells(table)) for table in self.tables]
        facts = html_table(self._facts, has_header=False)
        return html_block(self._title, [facts, *tables], self.notes)

    _repr_html_ = as_html

    def as_latex(self) -> str:
        """Return LaTeX that needs no packages.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> "begin{tabular}" in fit.summary().as_latex()
        True
        """
        escapes = str.maketrans(_LATEX)
        parts = [line.translate(escapes) for line in self._title]
        for rows in [[list(fact) for fact in self._facts], *map(cells, self.tables)]:
            body = "".join(
                " & ".join(cell.translate(escapes) for cell in row) + " \\\\\n" for row in rows
            )
            parts.append(
                f"\\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}\n"
                f"\\hline\n{body}\\hline\n\\end{{tabular}}"
            )
        return "\n\n".join(parts + [note.translate(escapes) for note in self.notes]) + "\n"

    def as_csv(self) -> str:
        """Return CSV, with the parts under one another.

        Examples
        --------
        >>> fit = survmix.fit("strength ~ 1", survmix.datasets.load_glass())
        >>> fit.summary().as_csv().splitlines()[2]
        'Rows used,63'
        """
        text = io.StringIO()
        rows = [
            *([x] for x in self._title),
            *self._facts,
            *(row for table in self.tables for row in cells(table)),
            *([x] for x in self.notes),
        ]
        csv.writer(text).writerows([csv_cell(cell) for cell in row] for row in rows)
        return text.getvalue()
