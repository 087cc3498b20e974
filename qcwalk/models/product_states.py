"""Product states, as strings that are written first qubit first, or as Bloch vectors."""

from typing import Any

import numpy as np

from qcwalk.models.gaps import read_gaps
from qcwalk.support.arrays import Complexes, Reals
from qcwalk.support.checks import shown
from qcwalk.support.errors import InputError
from qcwalk.support.numbers import counted

LETTERS = "01+-rl"
_BLOCH = np.array([[0.0, 0, 1], [0, 0, -1], [1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]])
# The phases of Qiskit's `Statevector.from_label`.
_SPINORS = np.vstack([np.eye(2), np.array([[1, 1], [1, -1], [1, 1j], [1, -1j]]) / np.sqrt(2)])
_AS_TYPED = str.maketrans({"−": "-", "–": "-", "R": "r", "L": "l", "…": "..."})
_UNIT_LENGTH = 1e-3


def product_label(name: str, given: Any, length: int | None) -> str:
    """`given` as `length` letters. A pattern that ends in "..." is repeated, and cut to length."""
    if type(given) is str and given and len(given) == length and not given.strip(LETTERS):
        return given
    if length is not None and (digits := read_gaps(given, length)) and max(digits) <= 1:
        return "".join(map(str, digits))
    text = given.strip().translate(_AS_TYPED) if isinstance(given, str) else ""
    pattern = text.removesuffix("...")
    if pattern and set(pattern) <= set(LETTERS):
        if pattern == text and length in (None, len(text)):
            return text
        if pattern != text and length is not None:
            return (pattern * -(-length // len(pattern)))[:length]
        if length is None:
            raise InputError(f"{shown(given)} repeats to fill a chain. Give num_qubits too.")
    size = "" if length is None else f"{counted(length, 'digit')} or letters "
    example = repr("1".ljust(length, "0")) + " or " if length and length <= 30 else ""
    raise InputError(
        f"{name} must be a string of {size}from 0/1/+/-/r/l, with qubit 0 (a centipede's gap 1) "
        f"first, such as {example}'10...' to repeat a pattern; got {shown(given)}."
    )


def _places(label: str) -> list[int]:
    return [LETTERS.index(letter) for letter in label]


def label_bloch(label: str) -> Reals:
    return _BLOCH[_places(label)]


def label_spinors(label: str) -> Complexes:
    return _SPINORS[_places(label)]


def checked_bloch(given: Any) -> Reals:
    """Unit vectors of shape (L, 3). Lengths that rounding has left near 1 are made 1."""
    try:
        vectors = np.asarray(given if isinstance(given, list | tuple | np.ndarray) else None)
    except ValueError:
        vectors = np.empty(0)
    if vectors.dtype.kind not in "iuf" or vectors.ndim != 2 or vectors.shape[1:] != (3,):
        raise InputError(
            "A product state is a string from 0 1 + - r l, or Bloch vectors of shape (L, 3); "
            f"got {shown(given)}."
        )
    with np.errstate(over="ignore"):
        lengths = np.linalg.norm(vectors.astype(float), axis=1)
    if len(wrong := np.flatnonzero(~(np.abs(lengths - 1) <= _UNIT_LENGTH))):
        raise InputError(
            f"The Bloch vector of qubit {wrong[0]} has length {lengths[wrong[0]]:.6g}. A pure "
            "state needs length 1."
        )
    return vectors / lengths[:, None]
