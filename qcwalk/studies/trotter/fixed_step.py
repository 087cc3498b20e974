"""Steps of one length, whatever the time."""

from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from qcwalk.gaussian.planes import Planes
from qcwalk.gaussian.powers import Repeated
from qcwalk.support.errors import InputError
from qcwalk.trotter.error import FormulaError, checked_steps
from qcwalk.trotter.formula import LayeredFormula
from qcwalk.trotter.step import TrotterStep

_WHOLE = 1e-9


def whole_steps(time: float, step: float) -> int:
    """How many steps of this length reach `time`, forwards or backwards."""
    ratio = abs(time) / step
    count = checked_steps(round(min(ratio, 1e300))) if ratio > 0.5 else 0
    if abs(ratio - count) > min(_WHOLE * count, 1e-3) + 1e-15 * count + _WHOLE:
        below, above = (np.copysign(each(ratio) * step, time) for each in (np.floor, np.ceil))
        raise InputError(
            f"The time {time:.10g} is not a whole number of steps of {step:.10g}. The nearest "
            f"times that are: {below + 0:.10g} and {above:.10g}."
        )
    return count


def times_up_to(time: float, step: float, most: int) -> list[float]:
    """The end of every step up to `time`, or of `most` of them, evenly spread."""
    last = whole_steps(time, step)
    counts = sorted({-(-last * part // most) for part in range(1, most + 1)})
    return [float(f"{time * count / last:.15g}") for count in counts[:-1]] + [time]


class _FixedStep(TrotterStep):
    """A step whose planes are found once. Any number of steps then only multiplies angles."""

    def __init__(self, formula: LayeredFormula, length: float) -> None:
        super().__init__(formula)
        self._length, self._one = length, cache(self._single)

    def _single(self, direction: float, signed: bool) -> Repeated:
        duration = direction * self._length
        step = self.displacement(duration)
        return Repeated(step, 1, np.pi * (signed and self.flips_sign(Repeated(step), duration)))

    def evolution(self, time: float, steps: int, signed: bool = False) -> Planes:
        return self._one(np.sign(time), signed).repeated(steps)


def errors_in_time(
    formula: LayeredFormula, step: float | None, longest: float
) -> Callable[[float], FormulaError]:
    """The error at any time up to `longest`. At a fixed step, a chain is diagonalised once."""
    like = None
    if step and formula.chain._time_invariant:
        like = FormulaError(formula, longest)
        like.step = _FixedStep(formula, step)
    return lru_cache(1)(lambda time: FormulaError(formula, time, like))
