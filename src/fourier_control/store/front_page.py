"""The opening of a study's HTML report."""

import base64
import textwrap
from pathlib import Path


class FrontPage(str):
    """A folder's name in Snakemake's config, and reStructuredText once the report prints it.

    With --report-after-run, there is nothing to show until then.
    """

    def __str__(self) -> str:
        folder, parts = Path(super().__str__()), []
        # A literal block keeps a user's text as it is.
        if (summary := folder / "summary.txt").exists():
            parts += ["::", textwrap.indent(summary.read_text(encoding="utf-8"), "    ")]
        figures = [folder / "figures" / f"{name}.png" for name in ("sweep", "fig3")]
        if figure := next(filter(Path.exists, figures), None):
            data = textwrap.indent(base64.encodebytes(figure.read_bytes()).decode(), "   ")
            parts.append(f".. image:: data:image/png;base64,\n{data}   :width: 700px")
        return "\n\n".join(parts)
