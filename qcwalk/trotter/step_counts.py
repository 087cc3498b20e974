"""The fewest steps, and the fewest gates, that reach a tolerance."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qcwalk.exact.majorana import require_error_memory
from qcwalk.models.chain import Chain, numeric_chain
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import listed, positive_number
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_at_most
from qcwalk.support.progress import track
from qcwalk.support.threads import threads_for
from qcwalk.trotter.error import MAX_STEPS, FormulaError
from qcwalk.trotter.formula import LayeredFormula

_MOST_COUNTS_SCANNED = 10_000
_SCAN_WORK = 2e9
_POWER_LAW_GUESSES = 8
ORDERS = (4, 2, 1, 6, 8)


class TrotterCost(NamedTuple):
    """A formula that meets a tolerance: its `order`, `steps`, `cz_count` and true `error`."""

    order: int
    steps: int
    cz_count: int
    error: float


def spectral_error(error: FormulaError, steps: int, tolerance: float) -> float:
    """The spectral error if it meets the tolerance; otherwise some value above the tolerance."""
    distance = error.quotient(steps).spectral_up_to_sign()
    if distance.value <= tolerance:
        distance = error.distance(steps)
    return 2.0 if distance.saturated else distance.value


def _crossing(error: FormulaError, tolerance: float) -> int:
    """A count that meets the tolerance while the count before it does not."""
    order = error.step.formula.order
    failing, passing, steps, guesses = 0, math.inf, math.ceil(2 * error.largest_phase) + 1, 0
    while passing - failing > 1:
        require_at_most(
            steps, MAX_STEPS, "steps", "Use a higher order, a larger tolerance or a shorter time."
        )
        value = spectral_error(error, steps, tolerance)
        failing, passing = (failing, steps) if value <= tolerance else (steps, passing)
        guesses += value < 1
        if value < 1 and guesses <= _POWER_LAW_GUESSES:
            guess = math.ceil(steps * (value / tolerance) ** (1 / order))
        else:
            guess = 3 * steps if passing == math.inf else (failing + int(passing)) // 2
        steps = int(min(max(guess, failing + 1), passing - 1))
    return int(passing)


def _steady_from(error: FormulaError, limit: int) -> int:
    """A count from which the error falls steadily: short steps, and no phase about to wrap."""
    steps = math.ceil(4 * error.largest_phase) + 8
    while steps < limit:
        if abs(error.time) * np.abs(error.quasi_energies(steps) - error.energies).sum() < 0.5:
            return steps
        steps *= 2
    return limit


def _cheap_lower_bound(error: FormulaError, undo: Reals, steps: int) -> float:
    """‖W − 1‖² ≥ 2 − 2 |tr W| / dim, and that trace is at most Π|cos φ| + Π|sin φ|."""
    identity = np.eye(len(undo))
    step = identity + error.step.displacement(error.time / steps)
    quotient = undo @ np.linalg.matrix_power(step, steps)
    trace = sum(
        np.exp(np.linalg.slogdet((identity + sign * quotient) / 2)[1] / 2) for sign in (1, -1)
    )
    return math.sqrt(max(0.0, 2 - 2 * trace - 1e-8))


def _first_below(error: FormulaError, tolerance: float, limit: int) -> int | None:
    """The first coarse count below `limit` that is right by luck, or by a revival."""
    formula, size = error.step.formula, error.step.size
    passes = formula.exponentials(1) / formula.chain.num_qubits
    budget = min(_MOST_COUNTS_SCANNED, max(8, _SCAN_WORK / size**3)) / max(1, passes / 4)
    undo = error.exact.rotation().T
    for steps in track(range(1, _steady_from(error, min(limit, int(budget) + 1))), "Coarse steps"):
        if (
            _cheap_lower_bound(error, undo, steps) <= tolerance
            and spectral_error(error, steps, tolerance) <= tolerance
        ):
            return steps
    return None


def fewest_steps(error: FormulaError, tolerance: float) -> int:
    """See `trotter_steps`."""
    tolerance = positive_number("tolerance", tolerance)
    if tolerance >= 2 or not error.floor():
        return 1
    if tolerance < 10 * error.floor() and error.is_long():
        looser = 11 * error.floor()
        raise InputError(
            f"The time {error.time:g} is too long for a tolerance of {tolerance:g}: the phases "
            f"reach {error.largest_phase:.0e}, and double precision rounds them. Use a shorter time"
            + (f", or a tolerance of {looser:.1e} or more." if looser < 1 else ".")
        )
    if tolerance < 10 * error.floor():
        raise InputError(
            f"A tolerance of {tolerance:g} is lost in rounding: double precision resolves "
            f"{error.floor():.1e} here. Ask for {11 * error.floor():.1e} or more."
        )
    with threads_for(error.step.size):
        found = _crossing(error, tolerance)
        return _first_below(error, tolerance, found) or found


def trotter_steps(
    chain: Chain,
    time: float,
    tolerance: float = 1e-3,
    order: int = 2,
    *,
    splitting: str = "brickwork",
) -> int:
    """The fewest steps whose spectral `trotter_error` is at most `tolerance`.

    The count always meets the tolerance, and one step fewer does not. The error is not monotonic
    in coarse steps, so those counts are tried one by one, up to 10,000 of them (fewer at large N
    and high orders).
    """
    return fewest_steps(FormulaError(LayeredFormula(chain, order, splitting), time), tolerance)


def formula_cost(formula: LayeredFormula, time: float, tolerance: float) -> TrotterCost:
    """What one formula takes to reach a tolerance."""
    error = FormulaError(formula, time)
    steps = fewest_steps(error, tolerance)
    return TrotterCost(formula.order, steps, formula.cz_count(steps), error.distance(steps).value)


def cost_within(
    formula: LayeredFormula, time: float, tolerance: float, most_cz: int
) -> TrotterCost | None:
    """`formula_cost`, or None if that is over `most_cz`, which is quicker to find."""
    first, each = formula.cz_count(1), formula.cz_count(2) - formula.cz_count(1)
    if first > most_cz:
        return None
    error = FormulaError(formula, time)
    if tolerance < 10 * error.floor():
        return None
    if each:
        most = 1 + (most_cz - first) // each
        with threads_for(error.step.size):
            if spectral_error(error, most, tolerance) > tolerance and not _first_below(
                error, tolerance, most
            ):
                return None
    return formula_cost(formula, time, tolerance)


def cheapest_trotter(
    chain: Chain,
    time: float,
    tolerance: float = 1e-3,
    *,
    orders: Iterable[int] = ORDERS,
    splitting: str = "brickwork",
) -> TrotterCost:
    """The order, among `orders`, that reaches `tolerance` with the fewest CZ gates."""
    require_error_memory(numeric_chain(chain).num_modes)
    given = (LayeredFormula(chain, order, splitting) for order in listed("orders", orders))
    formulas = {each.order: each for each in given}
    first, *others = formulas.values()
    found = [formula_cost(first, time, tolerance)]
    for formula in others:
        if cost := cost_within(formula, time, tolerance, min(each.cz_count for each in found)):
            found.append(cost)
    return min(
        found, key=lambda each: (each.cz_count, formulas[each.order].exponentials(each.steps))
    )
