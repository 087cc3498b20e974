"""Results as tables, JSON, CSV and figures."""

import math
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table

from qcwalk.cli import options as flags
from qcwalk.cli.inputs import inputs_lines
from qcwalk.cli.remedies import reworded
from qcwalk.support.errors import InputError
from qcwalk.support.files import PathLike, check_writable, write_atomically
from qcwalk.support.protected import places, require_safe_outputs

if TYPE_CHECKING:
    from qcwalk.studies.results import Result

_MOST_ROWS = 130
_SCIENTIFIC_COLUMNS = ("stderr", "deviation", "error", "bound")
_GRID_COLUMNS = (
    "time",
    "momentum",
    "position",
    "to_position",
    "noise",
    "readout_error",
    "tolerance",
    "infidelity",
)
_PLAIN_SYMBOLS = str.maketrans(
    {"−": "-", "π": "pi", "≤": "<=", "≥": ">=", "±": "+/-", "Λ": "Lambda", "…": "...", "×": "x"}
    | dict(zip("─│┌┐└┘├┤┬┴┼■«»", "-|++++||+++*<>", strict=True))
)


def say(text: str, error: bool = False) -> None:
    """Print a line, in plain symbols if the terminal has no others."""
    stream = sys.stderr if error else sys.stdout
    in_unicode = (stream.encoding or "utf").lower().startswith("utf")
    print(text if in_unicode else text.translate(_PLAIN_SYMBOLS), file=stream)


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _cell(column: str, value: Any) -> str:
    if _is_missing(value):
        return ""
    if not isinstance(value, float):
        return str(value)
    if column.endswith(_SCIENTIFIC_COLUMNS) and column not in _GRID_COLUMNS:
        return f"{value:.2e}" if value else "0"
    if column in _GRID_COLUMNS:
        return f"{value:.6g}"
    # Values at rounding level read best as zero; other small ones must keep their digits.
    return f"{value:.4e}" if 1e-12 < abs(value) < 1e-4 else f"{value:z.6f}"


def print_tables(rows: Iterable[dict[str, Any]]) -> None:
    """One table for each quantity, without its empty columns."""
    groups: dict[str, list[dict[str, Any]]] = {}
    counts: dict[str, int] = {}
    for row in rows:
        quantity = row.get("quantity", "")
        counts[quantity] = counts.get(quantity, 0) + 1
        if counts[quantity] <= _MOST_ROWS:
            groups.setdefault(quantity, []).append(row)
    # Wide enough that no number is ever cut short; a narrow terminal wraps instead.
    console = Console(width=400, markup=False, emoji=False, highlight=False)
    for quantity, group in groups.items():
        filled = {name for row in group for name, value in row.items() if not _is_missing(value)}
        names = dict.fromkeys(name for row in group for name in row)
        columns = [name for name in names if name in filled and name != "quantity"]
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for name in columns:
            table.add_column(name.replace("_", " "), justify="right", no_wrap=True)
        for row in group:
            table.add_row(*(_cell(name, row.get(name)) for name in columns))
        if quantity:
            say(quantity[0].upper() + quantity[1:])
        console.print(table)
        if hidden := counts[quantity] - len(group):
            say(f"... and {hidden:,} more rows; --csv gives them all.")
        say("")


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

    def deliver(self, result: "Result", *choices: flags.ChainChoice | flags.Running) -> None:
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
            self._print(result)

    def _print(self, result: "Result") -> None:
        for_programs = self.as_json or self.as_csv
        if for_programs:
            sys.stdout.write(result.to_json() if self.as_json else result.to_csv())
        else:
            print_tables(result._table())
        seed = [] if result.seed is None else [f"Seed: {result.seed}."]
        again = result.mitigated.summary() if result.mitigated else []
        mitigated = [
            f"Mitigated | {line}"
            for line in again
            if line not in result.summary() and "nan" not in line.split()
        ]
        for line in (*inputs_lines(result.inputs), *result.summary(), *mitigated, *seed):
            say(reworded(line), error=for_programs)
