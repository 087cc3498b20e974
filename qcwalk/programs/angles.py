"""Gates with unbound angles as Pauli rotations, and those angles as functions of the parameters."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.circuit import ParameterExpression
from scipy.sparse import csr_array

from qcwalk.support.arrays import Reals

_EULER = (("Z", 2, 1.0), ("Y", 0, 1.0), ("Z", 1, 1.0))
_CONTROLLED_PHASE = (("ZI", 0, 0.5), ("IZ", 0, 0.5), ("ZZ", 0, -0.5))
# A gate, up to its phase, as rotations exp(−i weight × params[which] × Pauli / 2) in their order.
# Each is (Pauli, which, weight), and the Pauli's first letter is on the gate's first qubit.
PAULI_ROTATIONS: dict[str, tuple[tuple[str, int, float], ...]] = {
    **{f"r{p.lower()}": ((p, 0, 1.0),) for p in ("X", "Y", "Z", "XX", "YY", "ZZ", "ZX")},
    **{f"cr{p.lower()}": ((f"I{p}", 0, 0.5), (f"Z{p}", 0, -0.5)) for p in "XYZ"},
    **dict.fromkeys(("p", "u1"), (("Z", 0, 1.0),)),
    **dict.fromkeys(("u", "u3"), _EULER),
    **dict.fromkeys(("cp", "cu1"), _CONTROLLED_PHASE),
    "r": (("Z", 1, -1.0), ("X", 0, 1.0), ("Z", 1, 1.0)),
    "xx_plus_yy": (("ZI", 1, 1.0), ("XX", 0, 0.5), ("YY", 0, 0.5), ("ZI", 1, -1.0)),
    "xx_minus_yy": (("IZ", 1, -1.0), ("XX", 0, 0.5), ("YY", 0, -0.5), ("IZ", 1, 1.0)),
}


def is_unbound(value: Any) -> bool:
    return isinstance(value, ParameterExpression) and bool(value.parameters)


def _real(expression: Any, values: dict[Any, float]) -> float:
    """NaN where the expression has no real value."""
    try:
        if is_unbound(expression):
            expression = expression.bind({each: values[each] for each in expression.parameters})
        number = complex(expression)
    except (ArithmeticError, RuntimeError, TypeError, ValueError):
        return np.nan
    return np.nan if number.imag else number.real


def _derivative(expression: Any, parameter: Any) -> Any:
    try:
        return expression.gradient(parameter)
    except RuntimeError:  # Qiskit has none for sign().
        return np.nan


class Angles:
    """Angle k is weight × expression, for the kth of the `multiples` (expression, weight)."""

    def __init__(self, multiples: Sequence[tuple[Any, float]], parameters: Sequence[Any]) -> None:
        self._parameters, self._offsets = parameters, np.zeros(len(multiples))
        self._curved: list[tuple[int, float, Any, dict[int, Any]]] = []
        place, zeros = {p: n for n, p in enumerate(parameters)}, dict.fromkeys(parameters, 0.0)
        entries: list[tuple[int, int, float]] = []
        for row, (expression, weight) in enumerate(multiples):
            # To Qiskit, b − 0 × a is a symbol that has two parameters.
            if expression.is_symbol() and len(expression.parameters) == 1:
                entries.append((row, place[next(iter(expression.parameters))], weight))
                continue
            slopes = {place[each]: _derivative(expression, each) for each in expression.parameters}
            constants = [np.nan if is_unbound(e) else _real(e, {}) for e in slopes.values()]
            if np.isfinite([*constants, offset := _real(expression, zeros)]).all():
                self._offsets[row] = weight * offset
                entries += [(row, n, weight * e) for n, e in zip(slopes, constants, strict=True)]
            else:
                self._curved.append((row, weight, expression, slopes))
        table = np.array(entries).reshape(-1, 3).T
        shape = len(multiples), len(parameters)
        self._linear = csr_array((table[2], tuple(table[:2].astype(np.int64))), shape=shape)
        self._transposed = self._linear.T.tocsr()

    def _named(self, values: Reals) -> dict[Any, float]:
        return dict(zip(self._parameters, values.tolist(), strict=True)) if self._curved else {}

    def at(self, values: Reals) -> Reals:
        """The angles for each row of values. One that is not real is NaN."""
        angles = np.ascontiguousarray((self._linear @ values.T).T + self._offsets)
        for own, named in zip(angles, map(self._named, values), strict=True):
            for row, weight, expression, _ in self._curved:
                own[row] = weight * _real(expression, named)
        return angles

    def at_one(self, values: Reals) -> Reals:
        """The same for one row, sooner."""
        if self._curved:
            return np.asarray(self.at(values[None])[0])
        return np.asarray(self._linear @ values + self._offsets)

    def chain_rule(self, values: Reals, slopes: Reals, absolute: bool = False) -> Reals:
        """The slopes in the parameters, from those in the angles. `absolute` is for error bars."""
        linear = abs(self._transposed) if absolute else self._transposed
        found, named = np.asarray(linear @ slopes), self._named(values)
        for row, weight, _, derivatives in self._curved:
            for place, derivative in derivatives.items():
                factor = weight * _real(derivative, named)
                found[place] += slopes[row] * (abs(factor) if absolute else factor)
        return found
