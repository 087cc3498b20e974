"""Gap strings. They are written gap 1 first; Qiskit's labels run the other way."""

import re
from typing import Any

import numpy as np

from qcwalk.support.checks import shown, whole_number
from qcwalk.support.errors import InputError


def _mirrored(name: str, text: str) -> str:
    if not isinstance(text, str):
        raise InputError(f"{name} must be a string, such as '1000'; got {shown(text)}.")
    return text[::-1]


def gaps_to_label(gaps: str) -> str:
    """The Qiskit label or count key of a gap string.

    Args:
        gaps: A string with gap 1, which is qubit 0, first.

    Returns:
        The string reversed, with qubit 0 last.

    Raises:
        InputError: If `gaps` is not a string.

    Example:
        >>> qw.gaps_to_label("1000")
        '0001'
    """
    return _mirrored("gaps", gaps)


def label_to_gaps(label: str) -> str:
    """The gap string of a Qiskit label or count key.

    Args:
        label: A string with qubit 0 last.

    Returns:
        The string reversed, with gap 1, which is qubit 0, first.

    Raises:
        InputError: If `label` is not a string.

    Example:
        >>> qw.label_to_gaps("0001")
        '1000'
    """
    return _mirrored("label", label)


def read_gaps(gaps: Any, length: int) -> tuple[int, ...] | None:
    """The `length` gaps in "120", in "1,2,0" or in a sequence, or None if it is no such thing."""
    if isinstance(gaps, str):
        if not re.fullmatch(r"[0-9]*|([0-9]{1,9}, ?)+[0-9]{0,9}", gaps):
            return None
        gaps = re.findall(r"\d+" if "," in gaps else r"\d", gaps)
    if isinstance(gaps, np.ndarray):
        gaps = gaps.tolist()
    if not isinstance(gaps, list | tuple | range) or len(gaps) != length:
        return None
    try:
        digits = (int(gap) if isinstance(gap, str | bool) else gap for gap in gaps)
        return tuple(whole_number("A gap", gap, minimum=0) for gap in digits)
    except ValueError:
        return None
