"""Qubits and couplers as people write them: ``3``, ``Q3``, ``3-4``, ``(3, 4)``, ``cz3_4``."""

import re
from numbers import Integral
from typing import Any, TypeAlias

from qcwalk.support.errors import InputError

# A qubit, or a coupler with its smaller qubit first.
Place: TypeAlias = int | tuple[int, int]

_QUBIT = r"(?:q(?:ubit|b)?[ _]?)?\[?(\d{1,9})(?:\.0)?\]?"
_WRITTEN = re.compile(
    rf"(?:cz|cx|ecr)?[(\[]?\s*{_QUBIT}(?:(?:\s*(?:<?->|[-–—,;_:/])\s*|\s+){_QUBIT})?\s*,?[)\]]?",
    re.IGNORECASE,
)


def qubits_in(key: Any) -> tuple[int, ...]:
    """The qubits that a number, a pair or a text names, or none if it names no qubits."""
    if isinstance(key, str):
        found = _WRITTEN.fullmatch(key.strip())
        return tuple(int(qubit) for qubit in found.groups() if qubit) if found else ()
    parts = key if isinstance(key, tuple | list | frozenset) else (key,)
    whole = all(isinstance(part, Integral) and not isinstance(part, bool) for part in parts)
    return tuple(map(int, parts)) if whole and all(part >= 0 for part in parts) else ()


def read_qubit(key: Any) -> int:
    """The qubit that `key` names."""
    if len(qubits := qubits_in(key)) != 1:
        raise InputError(f"A qubit is a whole number from 0 up; got {key!r:.60}.")
    return qubits[0]


def read_coupler(key: Any) -> tuple[int, int]:
    """The coupler that `key` names, with its smaller qubit first."""
    if len(qubits := qubits_in(key)) != 2 or qubits[0] == qubits[1]:
        raise InputError(f"A coupler is two different qubits, such as (3, 4); got {key!r:.60}.")
    return min(qubits), max(qubits)


def place_name(place: Place) -> str:
    """``qubit 3`` or ``coupler (3, 4)``."""
    return f"coupler {place}" if isinstance(place, tuple) else f"qubit {place}"
