"""A point's tables of errors, as short labels. Its stored inputs hold their content."""

import hashlib
import json
from typing import Any

import numpy as np

from qcwalk.noise.plain import Noise
from qcwalk.noise.typed import typed_parts

# Each key's own column holds numbers alone, so a second column names a table.
NOISE_KEYS = {"noise": "noise_table", "readout_error": "readout_table"}


def _label(part: Any) -> str:
    """The mean error, and a hash that tells two tables apart."""
    errors = part.get("depolarising", part) if isinstance(part, dict) else part
    entries = errors.values() if isinstance(errors, dict) else [errors]
    digest = hashlib.sha256(json.dumps(part, sort_keys=True).encode()).hexdigest()
    return f"mean {np.mean([np.mean(entry) for entry in entries]):.3g} ({digest[:6]})"


def noise_columns(options: dict[str, Any]) -> dict[str, Any]:
    """The columns of a point's noise. A table takes the place of the number."""
    columns: dict[str, Any] = {}
    for key, table_column in NOISE_KEYS.items():
        if isinstance(part := options.get(key, 0), dict | list):
            columns[table_column] = _label(part)
        else:
            columns[key] = part
    return columns


def noise_label(key: str, value: float | Noise) -> float | str:
    """A value of one of the `NOISE_KEYS`, as the columns give it."""
    if not isinstance(value, Noise):
        return value
    columns = noise_columns(typed_parts(value))
    own = {name: columns.get(table) or columns[name] for name, table in NOISE_KEYS.items()}
    both = key == "noise" and own["readout_error"]
    return f"{own[key]}, readout {own['readout_error']}" if both else own[key]
