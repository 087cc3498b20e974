"""Short descriptions of large values, for `repr`."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

LONGEST_REPR = 300


def shortened(text: str, longest: int = LONGEST_REPR) -> str:
    """`text`, with an ellipsis in place of what does not fit."""
    return text if len(text) <= longest else f"{text[: longest - 1]}…"


def brief(full: str, description: str) -> str:
    """The `full` repr if it is short, and otherwise a `description` in angle brackets."""
    return full if len(full) <= LONGEST_REPR else f"<{description}>"


def field_names(record: Any) -> str:
    """A dataclass of arrays by what it holds: the name of each field that is set."""
    assert is_dataclass(record)
    values = {each.name: getattr(record, each.name) for each in fields(record)}
    names = (
        f"{name} {value.shape}" if isinstance(value, np.ndarray) else name
        for name, value in values.items()
        if value is not None
    )
    return f"<{shortened(f'{type(record).__name__}: ' + ', '.join(names))}>"
