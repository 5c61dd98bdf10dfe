"""A study's means beside the published ones, as a table."""

from ..reporting.formats import METHOD_NAMES, Table, number, spread
from .data import CapsuleStudy


def comparison(study: CapsuleStudy) -> Table:
    data = study.beside_paper()
    rows = [
        [
            METHOD_NAMES[cell.method],
            str(cell.K),
            spread(cell.mean, cell.sd, ".3f"),
            spread(cell.mean_paper, cell.sd_paper, ".3f"),
            number(cell.difference_percent, "+.2f"),
        ]
        for cell in data.itertuples()
    ]
    return Table(data, ["Method", "K", "This study", "Paper", "Difference [%]"], rows)
