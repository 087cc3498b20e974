"""The columns of a table as text: one format for each, and none that says nothing."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, TypeAlias

Columns: TypeAlias = dict[str, list[str]]

_ERRORS = ("stderr", "deviation", "error", "bound")
_GRIDS = (
    "time",
    "momentum",
    "momentum_x",
    "momentum_y",
    "position",
    "to_position",
    "noise",
    "readout_error",
    "tolerance",
    "infidelity",
)
# These are read across, so they share one format.
_COMPARED = ("measured", "ideal", "exact", "predicted", "fitted", "mitigated")
_ZEROS = ("0", "0.00e+00", "0.00000e+00")
_ROUNDING = 1e-12
_SMALL = 1e-4
_LARGE = 1e9
_MOST_DECIMALS = 6


def is_missing(value: Any) -> bool:
    """Whether a cell is empty."""
    return value is None or (isinstance(value, float) and math.isnan(value))


def printable(text: str) -> str:
    """Text with its control characters written out, so that a terminal does not obey them."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and not is_missing(value)


def _grid_format(sizes: list[float]) -> str:
    """The fewest decimals that write every value."""
    if sizes and not _SMALL <= min(sizes) <= max(sizes) < _LARGE:
        return ".0e" if all(float(f"{size:.0e}") == size for size in sizes) else ".5e"
    for decimals in range(_MOST_DECIMALS):
        if all(math.isclose(round(size, decimals), size, rel_tol=1e-9) for size in sizes):
            return f"z.{decimals}f"
    return f"z.{_MOST_DECIMALS}f"


def _number_format(name: str, values: Sequence[Any], of_probability: bool) -> str:
    numbers = [value for value in values if _is_number(value)]
    if all(isinstance(number, Integral) for number in numbers):
        return "d"
    sizes = [float(abs(number)) for number in numbers if number and math.isfinite(number)]
    largest = max(sizes, default=0.0)
    if name in _GRIDS:
        return _grid_format([size for size in sizes if size > _ROUNDING * largest])
    if name.endswith(_ERRORS):
        return "z.2e"
    if name == "sigmas":
        return "z.2f"
    # Values at rounding level read best as zero. A small probability must keep its digits.
    if of_probability:
        small = 0 < largest < _SMALL or any(_ROUNDING < size < _SMALL for size in sizes)
    else:
        small = _ROUNDING < largest < 100 * _SMALL
    return "z.5e" if small or largest >= _LARGE else "z.6f"


def _cell(value: Any, number_format: str) -> str:
    if is_missing(value):
        return ""
    return format(value, number_format) if _is_number(value) else printable(str(value))


def formatted(quantity: str, values: dict[str, list[Any]]) -> Columns:
    """Each column's cells."""
    compared = [value for name in _COMPARED for value in values.get(name, ())]
    columns = {}
    for name, column in values.items():
        peers = compared if name in _COMPARED else column
        of_probability = name == "probability" or (
            name in _COMPARED and quantity.endswith(("probability", "profile"))
        )
        number_format = _number_format(name, peers, of_probability)
        columns[name] = [_cell(value, number_format) for value in column]
    return columns


def is_text(values: Sequence[Any]) -> bool:
    """Whether a column holds words."""
    return any(isinstance(value, str) for value in values)


def heading(name: str) -> str:
    """A column's name for a reader."""
    return printable(name).replace("_", " ").replace("cz count", "CZ")


def _repeats(columns: Columns) -> dict[str, list[str]]:
    """For each column that others repeat, those others. In one row, most repeats are chance."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for name in sorted(columns, key=lambda name: name == "ideal"):  # Its equal is the one to keep.
        if len(columns[name]) > 1 or name in _COMPARED:
            groups.setdefault(tuple(columns[name]), []).append(name)
    return {first: others for first, *others in groups.values() if others}


def informative(columns: Columns) -> tuple[Columns, list[str]]:
    """The columns that say something, and a phrase for what the others held."""
    kept = {
        name: cells
        for name, cells in columns.items()
        if any(cells) and not (name.endswith("stderr") and set(cells) <= {*_ZEROS, ""})
    }
    phrases = []
    if constant := [name for name, cells in kept.items() if len(set(cells)) == 1 < len(cells)]:
        # A label alone says nothing, so one column of values stays beside it.
        for name in constant[: len(kept) - 1 - (next(iter(kept)) not in constant)]:
            cell = kept.pop(name)[0]
            phrases.append(f"{heading(name)} {'0' if cell in _ZEROS else cell}")
    for first, others in _repeats(kept).items():
        phrases.append(" = ".join(map(heading, [*others, first])))
        kept = {name: cells for name, cells in kept.items() if name not in others}
    return kept, phrases
