"""Validators that name the argument, what was expected and what came."""

import difflib
import math
import numbers
import re
import reprlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from qcwalk.support.arrays import Reals
from qcwalk.support.errors import InputError, LimitError
from qcwalk.support.numbers import parse_count, parse_list, parse_number

# Products of a few such numbers still fit in a float.
_LARGEST = 1e50
_LONGEST_LIST = 10_000_000


def shown(value: object) -> str:
    """A short, one-line form of a value for an error message."""
    try:
        text = reprlib.repr(value.tolist() if isinstance(value, np.generic | np.ndarray) else value)
    except ValueError:  # Python refuses to print an integer of thousands of digits.
        return "a value with thousands of digits"
    return " ".join(text.split())


def is_symbolic(value: object) -> bool:
    """Whether a value is a Qiskit expression with unbound parameters."""
    return bool(getattr(value, "parameters", None))


def _unwrapped(value: Any) -> Any:
    return value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value


def _read(name: str, value: Any, parse: Callable[[str, str], float]) -> Any:
    """Text as the number that a flag would make of it, and anything else as it is."""
    if not isinstance(value := _unwrapped(value), str):
        return value
    if re.fullmatch("0[01]+", value.strip()):
        raise InputError(
            f"{name} must be a number; got {shown(value)}, which reads as a state. "
            "Check the order of the arguments."
        )
    return parse(name, value)


def whole_number(name: str, value: Any, minimum: int = 1) -> int:
    """`value` as an int of at least `minimum`. A whole float such as 1e4 counts, as does "1e4"."""
    value = _read(name, value, parse_count)
    whole = isinstance(value, numbers.Integral) or (
        isinstance(value, numbers.Real) and float(value).is_integer()
    )
    if isinstance(value, bool) or not whole or value < minimum:
        raise InputError(f"{name} must be a whole number, {minimum} or more; got {shown(value)}.")
    real_number(name, int(value))
    return int(value)


def real_number(name: str, value: Any) -> float:
    """`value` as a finite float. It may be text, such as "pi/2"."""
    if is_symbolic(value):
        raise InputError(
            f"{name} is the unbound parameter {value}, which only trotter_circuit accepts. "
            "Pass a number."
        )
    value = _read(name, value, parse_number)
    if hasattr(value, "numeric"):
        value = value.numeric()
    number: Any = value.item() if isinstance(value, np.generic) else value
    if (
        isinstance(number, bool)
        or not isinstance(value, numbers.Real)
        or not abs(number) < math.inf
    ):
        raise InputError(f"{name} must be a finite real number; got {shown(value)}.")
    if abs(number) > _LARGEST:
        raise LimitError(f"{name} must be within ±{_LARGEST:g}; got {shown(value)}. Rescale it.")
    return float(value)


def positive_number(name: str, value: Any) -> float:
    """`value` as a finite float above zero."""
    number = real_number(name, value)
    if number <= 0:
        raise InputError(f"{name} must be above zero; got {number:g}.")
    return number


def _bounded(name: str, values: Iterable[Any], most: int) -> list[Any]:
    """A list, but never all of a huge range or an endless iterator."""
    head = values[: most + 1] if isinstance(values, range) else list(islice(values, most + 1))
    if len(head) > most:
        raise LimitError(f"{name} may hold {most:,} values at most. Use fewer.")
    return list(head)


def listed(name: str, values: Any, most: int = 100_000) -> list[Any]:
    """One value, or one or more in any container, as a list."""
    several = np.iterable(values) and not isinstance(values, str | Mapping)
    items = _bounded(name, values, most) if several else [values]
    if not items:
        raise InputError(f"{name} must hold at least one value.")
    return items


def split_counts(name: str, values: Any) -> Any:
    """Text such as "10,20" as a list of whole numbers, and anything else as it is."""
    several = isinstance(values, str) and "," in values
    return parse_list(name, values, parse_count) if several else values


def split_numbers(name: str, values: Any, pair: bool = False) -> Any:
    """Text such as "0,pi/2" as a list. "0,7" may be one number, unless a `pair` is expected."""
    if not (isinstance(values, str) and "," in values):
        return values
    items = parse_list(name, values, parse_number)
    if not pair and re.fullmatch(r"-?\d+,\d+", text := values.strip()):
        raise InputError(
            f"{name} may be one number or two; got {shown(values)}. "
            f"Write {text.replace(',', '.')} for one, or [{text.replace(',', ', ')}] for two."
        )
    return items


def real_array(name: str, values: Any) -> Reals:
    """A number or a flat sequence of finite numbers, as an array of 0 or 1 dimensions."""
    values = split_numbers(name, values)
    if isinstance(values, Iterator | range):
        values = _bounded(name, values, _LONGEST_LIST)
    if is_symbolic(values):
        real_number(name, values)
    try:
        array = np.asarray(values)
    except ValueError:
        array = None
    if array is None or array.ndim > 1:
        raise InputError(f"{name} must be a number or a flat list of them; got {shown(values)}.")
    if array.dtype.kind in "iuf" and (np.abs(array.astype(float)) <= _LARGEST).all():
        return array.astype(float)
    items = values if array.ndim else [values]
    return np.array([real_number(name, item) for item in items]).reshape(array.shape)


def suggestion(word: object, choices: Collection[str]) -> str:
    """' Did you mean …?' when one of `choices` is close to `word`, or else nothing."""
    close = difflib.get_close_matches(str(word)[:100].lower(), choices, n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def _folded(word: str) -> str:
    return word.strip().lower().replace("_", "-")


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """The one of `choices` that `value` names, in any letter case and with - or _ alike."""
    for choice in choices:
        if isinstance(value, str) and _folded(value) == _folded(choice):
            return choice
    raise InputError(
        f"{name} must be one of {', '.join(choices)}; got {shown(value)}."
        + suggestion(value, choices)
    )
