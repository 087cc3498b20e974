"""OpenQASM 3's classical types: what a variable of each holds, and how its arithmetic wraps."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from operator import add, mul, sub, truediv
from typing import Any, NamedTuple

from qiskit.circuit import Clbit, Duration, ParameterExpression
from qiskit.circuit.classical import expr

from qcwalk.support.errors import InputError

PICOSECONDS = {"ps": 1, "ns": 10**3, "us": 10**6, "ms": 10**9, "s": 10**12}
Operation = Callable[[Any, Any], Any]
_DEFERRED: dict[Operation, Operation] = {
    add: expr.add,
    sub: expr.sub,
    mul: expr.mul,
    truediv: expr.div,
}


class Angle(float):
    """A number in [0, 2π). With a size n, it is a multiple of 2π / 2**n."""

    size: int | None

    def __new__(cls, value: float, size: int | None) -> "Angle":
        value %= math.tau
        if size is not None and size < 53:
            value = round(value / math.tau * 2**size) * math.tau / 2**size
        # Rounding may leave a whole turn just short of 2π.
        angle = super().__new__(cls, 0 if math.tau - value < 4e-15 else value)
        angle.size = size
        return angle


class Unsigned(int):
    """A whole number modulo 2**size."""

    size: int

    def __new__(cls, value: int, size: int) -> "Unsigned":
        number = super().__new__(cls, value % 2**size)
        number.size = size
        return number


@dataclass(frozen=True)
class Time:
    """A duration of known length."""

    length: Any
    unit: str

    def ticks(self) -> Any:
        """The length as Qiskit takes it: a whole number if the unit is dt."""
        if self.unit != "dt" or isinstance(self.length, ParameterExpression):
            return self.length
        if abs(self.length - round(self.length)) > 1e-9:
            raise InputError(f"A duration in dt must be a whole number; got {self.length:.6g}.")
        return round(self.length)


class Type(NamedTuple):
    """A declared type. An array has its elements' name and size, and a shape."""

    name: str
    size: int | None = None
    shape: tuple[int, ...] = ()

    def unset(self) -> Any:
        element = self._replace(shape=self.shape[1:])
        return [element.unset() for _ in range(self.shape[0])] if self.shape else None

    def cast(self, value: Any) -> Any:
        """`value` as a variable of this type holds it. A float keeps double precision."""
        name, size, shape = self
        if shape and (not isinstance(value, list) or len(value) != shape[0]):
            raise InputError(f"This array needs {shape[0]} entries in braces. Check its sizes.")
        if isinstance(value, list) and not any(isinstance(each, Clbit) for each in value):
            return [Type(name, size, shape[1:]).cast(each) for each in value]
        if not isinstance(value, int | float):
            return value
        if name == "angle":
            return Angle(value, size)
        if name in ("uint", "bit") and size:
            return Unsigned(int(value), size)
        if name == "uint" and int(value) < 0:
            raise InputError(f"A uint wraps {value:.6g} by its size. Give one, as in uint[32].")
        if name == "int" and size:
            return (int(value) + 2 ** (size - 1)) % 2**size - 2 ** (size - 1)
        plain: dict[str, type] = {"int": int, "uint": int, "float": float, "bool": bool}
        return plain[name](value) if name in plain else value


def wrapped(operation: Operation, left: Any, right: Any, result: Any) -> Any:
    """The plain `result` of an operation, in the type that its operands give it."""
    if isinstance(left, Unsigned) and isinstance(right, Unsigned) and isinstance(result, int):
        return Unsigned(result, max(left.size, right.size))
    angles = [each for each in (left, right) if isinstance(each, Angle)]
    if not angles or not isinstance(result, float):
        return result
    size = max(angles, key=lambda each: each.size or math.inf).size
    by_integer = isinstance(left, int) or isinstance(right, int)
    if operation in (add, sub) or (operation is mul and by_integer):
        return Angle(result, size)
    if operation is truediv and len(angles) == 2:
        return math.floor(result + 1e-12)
    if operation is truediv and isinstance(right, int):
        if size is not None and size < 53:  # Its bits are divided as a whole number.
            result = round(left / math.tau * 2**size) // right * math.tau / 2**size
        return Angle(result, size)
    return result


def timed(operation: Operation, left: Any, right: Any) -> Any:
    """Arithmetic on durations. What only a device can work out stays an expression."""
    if operation not in _DEFERRED:
        raise InputError("A duration takes only + - * and /.")
    if isinstance(left, Time) and isinstance(right, Time):
        if operation is not mul and (left.unit == "dt") == (right.unit == "dt"):
            scales = [PICOSECONDS.get(each.unit, 1) for each in (left, right)]
            finer = min(scales)
            length = operation(
                left.length * (scales[0] // finer), right.length * (scales[1] // finer)
            )
            unit = left.unit if scales[0] == finer else right.unit
            return length if operation is truediv else Time(length, unit)
    elif not isinstance(left, expr.Expr) and not isinstance(right, expr.Expr):
        if isinstance(left, Time) and operation in (mul, truediv):
            return Time(operation(left.length, right), left.unit)
        if operation is mul:
            return Time(left * right.length, right.unit)
    try:
        return _DEFERRED[operation](_deferred(left), _deferred(right))
    except TypeError:
        raise InputError(
            "A duration adds to another duration, and is multiplied or divided by a number."
        ) from None


def _deferred(value: Any) -> Any:
    if isinstance(value, Time):
        return getattr(Duration, value.unit)(value.ticks())
    return float(value) if isinstance(value, int | float) else value
