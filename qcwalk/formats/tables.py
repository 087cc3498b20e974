"""The rows and numbers of a CSV table, as programs and spreadsheets write it."""

import csv
import re
from decimal import Decimal
from typing import NamedTuple

from qcwalk.support.errors import InputError

# In order of trust: a comma may be a decimal mark.
_SEPARATORS = "\t;|,:"
# A spreadsheet's error, such as #DIV/0!, begins no comment: its row would be lost.
COMMENT = r"#(?!N/A|(?:DIV/0|VALUE|REF|NUM|NULL|NAME)[!?]|#{3,}[,;\t])"
_NUMBER = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d{1,3})?)\s*(%?)", re.IGNORECASE)


class TableRow(NamedTuple):
    """The `cells` on a `line` of a file, up to the last that holds anything."""

    line: int
    cells: list[str]


def _lines(text: str) -> dict[int, str]:
    return {
        number: line.strip(" ")
        for number, line in enumerate(text.split("\n"), 1)
        if re.search(r"\w", line) and not re.match(rf'\s*"?({COMMENT}|(?i:sep=)|```)', line)
    }


def table_separator(text: str) -> str | None:
    """The one that a ``sep=`` line states, or else that most rows of data have. None is spaces."""
    if stated := re.match(r'\s*"?sep=(.)', text, re.IGNORECASE):
        return stated[1]
    data = [line for line in _lines(text).values() if re.search(r"\d", line)]
    data = [line for line in data if re.match(r"[\W_]*\d", line)] or data  # A title has any marks.
    data = [re.sub(r'"[^"]*"|\([^()]*\)|\[[^\[\]]*\]', "", line) for line in data]
    return next((m for m in _SEPARATORS if 2 * sum(m in line for line in data) > len(data)), None)


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        line, separator = " ".join(line.split()), " "
    line = re.sub(r"""(?<![^\s,;|])'([^'"]*\w)'(?![^\s,;|])""", r'"\1"', line)
    groups: list[list[str]] = []
    depth = 0  # Brackets hold a cell together, as in (3, 4) with no quotes.
    for piece in next(csv.reader([line], delimiter=separator, skipinitialspace=True)):
        if depth > 0:
            groups[-1].append(piece)
        else:
            groups.append([piece])
        depth = max(0, depth + sum(map(piece.count, "([")) - sum(map(piece.count, ")]")))
    cells = [*map(separator.join, groups)]
    # Without the marks that make a spreadsheet keep a cell as text.
    cells = [cell.strip().removeprefix("=").strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def table_rows(text: str) -> list[TableRow]:
    """The rows that hold anything, titles and headers too. Comments and rules are left out."""
    lines, separator = _lines(text), table_separator(text)
    try:
        return [TableRow(number, _cells(line, separator)) for number, line in lines.items()]
    except csv.Error as error:
        raise InputError(f"The table cannot be read: {error}.") from None


def cell_number(cell: str, percent: bool = False) -> float | None:
    """A cell's number, if it is one. A comma is a decimal mark, and `percent` implies the sign."""
    if not (found := _NUMBER.fullmatch(cell.strip().replace("−", "-"))):
        return None
    # In decimal arithmetic, 0.7% is the very float 0.007.
    return float(Decimal(found[1].replace(",", ".")).scaleb(-2 if percent or found[2] else 0))
