"""Finds the header in a page of text, and the delimiter that goes with it."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from .cells import GAPS, is_a_time
from .headings import bare, clean
from .units import is_known

if TYPE_CHECKING:
    from _csv import Reader

# How many of the names that are sought a row holds; zero if it is no header.
Score = Callable[[list[str]], int]
MARKS = ("#", "%", "//")  # of a comment
_DELIMITERS = ",;\t| "
_NUMERIC_ATTEMPT = re.compile(r"[+-]?([\d.,][\d.,_ e+-]*|nan|inf)|#.*", re.IGNORECASE)
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+?(?:\s*(?:\[[^][]*]|\([^()]*\)))?)(?=\s|$)')


@dataclass(frozen=True)
class Header:
    cells: list[str]
    delimiter: str
    end: int  # its last line, from 1


def split(lines: Iterable[str], delimiter: str) -> "Reader":
    """A space stands for any white space, as in the columns that NumPy and MATLAB align."""
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def unmarked(line: str) -> str:
    return re.sub(r"^ *([#%]|//) +", "", line)


def is_value(cell: str) -> bool:
    """A number or a time, or an attempt at one."""
    return bool(_NUMERIC_ATTEMPT.fullmatch(clean(cell))) or is_a_time(cell)


def is_word(cell: str) -> bool:
    return clean(cell).lower() not in GAPS and not is_value(cell)


def _rows_at(lines: list[str], start: int) -> Iterator[Header]:
    """By each delimiter that divides it. A stray quote in a line above does no harm."""
    for delimiter in _DELIMITERS:
        if delimiter == " ":  # a unit belongs to the name before it
            line = unmarked(lines[start])
            cells, count = [a or b for a, b in _SPACED_CELL.findall(line)], 1
        else:
            reader = split(lines[start : start + 10], delimiter)
            try:
                cells, count = next(reader), reader.line_num
            except csv.Error:
                continue
        while cells and not clean(cells[-1]):
            cells.pop()
        if len(cells) > 1:
            yield Header(cells, delimiter, start + count)


def _is_data(row: Header) -> bool:
    values = sum(map(is_value, row.cells))
    return values >= max(2, sum(map(is_word, row.cells))) and not row.cells[0].startswith(MARKS)


def _holds_words(line: str) -> bool:
    return not re.fullmatch(r"[\d\s.,;|eE+-]*", line)


def best_header(lines: list[str], score: Score) -> Header | None:
    """Of those above the numbers, the fullest, and then the last that is no comment."""
    found: list[tuple[tuple[int, bool, int], Header]] = []
    for start, line in enumerate(lines):
        if not (found or _holds_words(line)):
            continue
        rows = list(_rows_at(lines, start))
        scores = [score(row.cells) for row in rows]
        if found and not any(scores) and any(map(_is_data, rows)):
            break
        # A row that another delimiter divides is less likely to be one of aligned columns.
        for row, points in zip(rows, scores, strict=True):
            if points and (row.delimiter != " " or not any(scores[:-1])):
                found.append(((points, not line.lstrip().startswith(MARKS), start), row))
    return max(found, key=lambda pair: pair[0])[1] if found else None


def likeliest_header(lines: list[str]) -> Header | None:
    """Whatever its names: the words above the last unbroken run of numbers, less any units."""
    above: list[Header] = []
    found = None
    for start in range(len(lines)):
        rows = list(_rows_at(lines, start))
        if data := next(filter(_is_data, rows), None):
            fitting = [row for row in above if row.delimiter == data.delimiter]
            fitting = [row for row in fitting if len(row.cells) >= len(data.cells)][-2:]
            if fitting and all(not bare(cell) or is_known(cell) for cell in fitting[-1].cells):
                fitting = fitting[:1]
            found, above = fitting[-1] if fitting else found, []
        else:
            above += rows
    return found
