"""A table as CSV, Markdown, LaTeX and HTML. Whatever a user wrote stays text in each."""

import csv
import html
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

METHOD_NAMES = {"noniterative": "Non-iterative", "iterative": "Iterative"}
_PLAIN_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|inf)?", re.IGNORECASE)


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")):
        return cell if _PLAIN_NUMBER.fullmatch(cell) else f"'{cell}"
    return "" if isinstance(cell, float) and math.isnan(cell) else cell


def csv_text(header: Iterable[str], rows: Iterable[Iterable[Any]]) -> str:
    """Numbers keep every digit."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(_inert, row) for row in (header, *rows))
    return text.getvalue()


def frame_csv(frame: "pd.DataFrame") -> str:
    return csv_text(frame.columns, frame.itertuples(index=False))


def distinct(names: Sequence[str], taken: Iterable[str], suffix: str) -> list[str]:
    """Column names, with `suffix` on any that would clash with one of `taken`."""
    used, result = set(taken), []
    for name in names:
        while name in used:
            name += suffix
        used.add(name)
        result.append(name)
    return result


def number(value: float, spec: str) -> str:
    return "–" if math.isnan(value) else format(value, spec).replace("-", "−")


def spread(mean: float, sd: float, spec: str) -> str:
    return (
        number(mean, spec)
        if math.isnan(sd)
        else f"{number(mean, spec)} ± {number(sd, spec.replace('5', '2'))}"
    )


def _shown(cell: object) -> str:
    return f"{cell:.6g}".replace("inf", "∞") if isinstance(cell, float) else str(cell)


def html_text(value: object) -> str:
    # Jupyter would set what lies between two dollar signs as mathematics, unless a tag parts them.
    return html.escape(_shown(value)).replace("$", "<span>$</span>")


def html_table(rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        shown = (f'<{tag} style="text-align:left">{html_text(cell)}</{tag}>' for cell in cells)
        return "".join(["<tr>", *shown, "</tr>"])

    lines = [line(header, "th")] * bool(header) + [line(row, "td") for row in rows]
    return "\n".join(["<table>", *lines, "</table>"])


@dataclass(frozen=True)
class Table:
    data: "pd.DataFrame"  # at full precision, for CSV
    header: list[str]
    rows: list[list[str]]  # as people read them

    @classmethod
    def of_text(cls, data: "pd.DataFrame") -> "Table":
        rows = [list(map(_shown, row)) for row in data.values]
        return cls(data, [column.capitalize() for column in data.columns], rows)

    def render(self, suffix: str, caption: str) -> str:
        if suffix == "csv":
            return frame_csv(self.data)
        return {"md": self._markdown, "tex": self._latex, "html": self._html}[suffix](caption)

    def _cells(self) -> list[list[str]]:
        return [[" ".join(cell.split()) for cell in row] for row in (self.header, *self.rows)]

    def _markdown(self, caption: str) -> str:
        header, *rows = (
            [re.sub(r"([\\`*_\[\]<>|$~&])", r"\\\1", cell) for cell in row] for row in self._cells()
        )
        lines = [f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)]
        return "\n".join([caption, "", *lines, ""])

    def _latex(self, caption: str) -> str:
        from pylatexenc.latexencode import unicode_to_latex

        def escaped(cell: str) -> str:
            text = unicode_to_latex(cell, unknown_char_policy="unihex", unknown_char_warning=False)
            # After \\, a leading [ or * would be read as its argument.
            return ("{}" if cell.startswith(("[", "*")) else "") + str(text).replace(
                "|", r"\textbar{}"
            )

        cells = self._cells()
        longest = [max(map(len, column)) for column in zip(*cells, strict=True)]
        columns = "".join("l" if size < 36 else r"p{0.27\linewidth}" for size in longest)
        header, *rows = (" & ".join(map(escaped, row)) + r" \\" for row in cells)
        body = [r"\hline", header, r"\hline", *rows, r"\hline"]
        return "\n".join(
            [f"% {caption}", rf"\begin{{tabular}}{{{columns}}}", *body, "\\end{tabular}\n"]
        )

    def _html(self, caption: str) -> str:
        style = (
            "body{font:15px sans-serif;margin:2em}table{border-collapse:collapse}"
            "td,th{padding:.3em .9em;border-bottom:1px solid #ccc}"
        )
        head = f'<!doctype html><meta charset="utf-8"><style>{style}</style>'
        header, *rows = self._cells()
        return "\n".join([head, f"<p>{html_text(caption)}</p>", html_table(rows, header), ""])
