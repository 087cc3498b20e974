"""A study's keys and values, in words."""

from collections.abc import Mapping, Sequence
from typing import Any

_MOST_VALUES_SHOWN = 12


def _written(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else repr(value)


def axis_lines(axes: Mapping[str, Sequence[Any]]) -> list[str]:
    """One line for each key, with its values as they were understood."""
    lines = []
    for name, values in axes.items():
        words = [*map(_written, values[:_MOST_VALUES_SHOWN])]
        if len(values) > _MOST_VALUES_SHOWN:
            words[-2:] = ["...", _written(values[-1])]
        count = f"  ({len(values):,} values)" * (len(values) > 1)
        lines.append(f"{name} = {', '.join(words)}{count}")
    return lines
