"""A result as a terminal shows it: sentences, and under them tables that are cut to fit."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from qcwalk.results.display.tables import Table, key_lines, tables

if TYPE_CHECKING:
    from qcwalk.results.result import Result

_COLUMNS = 80
_FEWEST_ROWS = 4


def sentences(result: "Result", also: Iterable[str]) -> list[str]:
    """The result's findings, the sentences `also`, and how the result was made."""
    return result._sentences(also)


def page(result: "Result", above: list[str], draw: Callable[[Table], list[str]]) -> list[str]:
    """The lines `above`, and under them the tables, cut until they fit the result's lines."""
    most_rows = result._most_rows
    while True:
        shown = tables(result._table(), most_rows)
        lines = [*above, *(line for table in shown for line in draw(table))]
        left_out = [f"{text}; --csv gives every row."] if (text := result._left_out()) else []
        if last := [*key_lines(shown), *left_out]:
            lines += ["", *last]
        height = sum(-(-len(line) // _COLUMNS) or 1 for line in lines)
        if height <= result._most_lines or most_rows <= _FEWEST_ROWS:
            return lines
        most_rows -= _FEWEST_ROWS
