"""A study's keys and values, in words."""

from collections.abc import Mapping, Sequence
from typing import Any

from qcwalk.trotter.splittings import distinct_label

_MOST_VALUES_SHOWN = 12


def _written(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else repr(value)


def axis_lines(axes: Mapping[str, Sequence[Any]]) -> list[str]:
    """One line for each key, with its values as they were understood."""
    lines = []
    for name, given in axes.items():
        values = [*map(distinct_label, given)] if name == "splitting" else given
        words = [*map(_written, values[:_MOST_VALUES_SHOWN])]
        if len(values) > _MOST_VALUES_SHOWN:
            words[-2:] = ["...", _written(values[-1])]
        count = f"  ({len(values):,} values)" * (len(values) > 1)
        lines.append(f"{name} = {', '.join(words)}{count}")
    return lines


def labelled(row: dict[str, Any]) -> dict[str, Any]:
    """A row for a reader, with a label in place of the whole text of the user's layers."""
    return row | {"splitting": distinct_label(row["splitting"])} if row.get("splitting") else row
