"""Results as tables, JSON, CSV and figures."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TextIO

from rich import box
from rich.console import Console
from rich.table import Table as RichTable

from qcwalk.cli import options as flags
from qcwalk.cli.remedies import reworded
from qcwalk.results.display.columns import printable
from qcwalk.results.display.tables import Table
from qcwalk.results.pages import page, sentences
from qcwalk.support.errors import InputError
from qcwalk.support.files import PathLike, check_writable, write_atomically
from qcwalk.support.protected import places, require_safe_outputs

if TYPE_CHECKING:
    from qcwalk.results.result import Result

_PLAIN_SYMBOLS = str.maketrans(
    {"−": "-", "π": "pi", "≤": "<=", "≥": ">=", "±": "+/-", "Λ": "Lambda", "…": "...", "×": "x"}
    | dict(zip("─│┌┐└┘├┤┬┴┼■«»", "-|++++||+++*<>", strict=True))
)


def _in_plain_symbols(text: str, stream: TextIO) -> str:
    in_unicode = (stream.encoding or "utf").lower().startswith("utf")
    return text if in_unicode else text.translate(_PLAIN_SYMBOLS)


def say(text: str, error: bool = False) -> None:
    """Print a line, in plain symbols if the terminal has no others."""
    stream = sys.stderr if error else sys.stdout
    print(_in_plain_symbols(text, stream), file=stream)


def _table_lines(table: Table) -> list[str]:
    drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name, is_text in zip(table.headings, table.is_text, strict=True):
        drawn.add_column(name, justify="left" if is_text else "right", no_wrap=True)
    for cells in table.rows:
        drawn.add_row(*(_in_plain_symbols(cell, sys.stdout) for cell in cells))
    # Wide enough that no number is ever cut short; a narrow terminal wraps instead.
    console = Console(width=400, markup=False, emoji=False, highlight=False)
    with console.capture() as captured:
        console.print(drawn)
    cut = [f"These are {table.cut}; --csv gives them all."] if table.cut else []
    return ["", table.title, *map(str.rstrip, captured.get().splitlines()), *cut]


def _warn_if_among_points(path: PathLike) -> None:
    if any(kind == "sweep store" and name[0] not in "._" for kind, _, name in places(path)):
        say(
            f"Warning: Parquet readers take {str(path)!r} for a point of the sweep. "
            "They skip a name that begins with an underscore.",
            error=True,
        )


@dataclass(frozen=True)
class Output:
    """Where a result goes. Making one checks every file, so make it before the work."""

    as_json: flags.Json = False
    as_csv: flags.Csv = False
    out: flags.Out = None
    plot: flags.Plot = None

    def __post_init__(self) -> None:
        if self.as_json and self.as_csv:
            raise InputError("--json and --csv exclude each other. Give one, and --out for a file.")
        self.protect()
        if self.out:
            check_writable(self.out)
            if not (self.as_json or self.as_csv or self.out.suffix.lower() in (".json", ".csv")):
                raise InputError(
                    f"Cannot tell a format from {str(self.out)!r}. End it in .json or .csv, or "
                    "add --json or --csv."
                )
        if self.plot:
            from qcwalk.plots.figures import figure_format

            figure_format(self.plot)

    def protect(self, *inputs: PathLike | None) -> None:
        """Refuse files that would replace the command's `inputs`. Call it before the work."""
        require_safe_outputs((self.out, self.plot), inputs)

    def deliver(
        self,
        result: "Result",
        *choices: flags.ChainChoice | flags.Running,
        also: Iterable[str] = (),
    ) -> None:
        """Record the `choices`, write the files, and print last: a closed pipe loses nothing."""
        for choice in choices:
            result = choice.recorded(result)
        for path in filter(None, (self.out, self.plot)):
            _warn_if_among_points(path)
        if self.out:
            suffix = self.out.suffix.lower()
            as_csv = suffix == ".csv" or (self.as_csv and suffix != ".json")
            write_atomically(self.out, result.to_csv() if as_csv else result.to_json())
        try:
            if self.plot:
                from qcwalk.plots.figures import save_figure

                save_figure(result, self.plot)
        finally:
            self._print(result, also)

    def _print(self, result: "Result", also: Iterable[str]) -> None:
        said = [printable(reworded(line)) for line in sentences(result, also)]
        if not (self.as_json or self.as_csv):
            say("\n".join(page(result, said, _table_lines)))
            return
        sys.stdout.write(result.to_json() if self.as_json else result.to_csv())
        for line in said:
            say(line, error=True)
