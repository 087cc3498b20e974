"""The fewest steps, and the fewest gates, that reach a tolerance."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from qcwalk.exact.distances import SIGNED_MEASURES
from qcwalk.exact.majorana import require_error_memory
from qcwalk.exact.state import AnyState
from qcwalk.models.chain import Chain
from qcwalk.models.observables import AnyObservables
from qcwalk.models.ramp import Ramp, evolving
from qcwalk.support.checks import listed, positive_number, split_counts
from qcwalk.support.errors import InputError
from qcwalk.support.keywords import explains_keywords
from qcwalk.support.limits import require_at_most
from qcwalk.support.threads import threads_for
from qcwalk.trotter.error import FormulaError, warn_if_folded, warn_if_moved
from qcwalk.trotter.formula import LayeredFormula, layered
from qcwalk.trotter.lasting import lasting_steps
from qcwalk.trotter.measure import SPECTRAL, Measure, read_measure
from qcwalk.trotter.published import (
    ALL,
    DEFAULT_ORDER,
    ORDERS,
    SUZUKI,
    AnyFormula,
    Formula,
    candidates,
)
from qcwalk.trotter.splittings import AnySplitting, checked_splitting
from qcwalk.trotter.step import MAX_STEPS

_POWER_LAW_GUESSES = 8


class TrotterCost(NamedTuple):
    """A formula that meets a tolerance, as `cheapest_trotter` returns it.

    It unpacks into these four values. Its `formula` is a name or a `ProductFormula`.

    Attributes:
        order: The order of the formula.
        steps: The fewest steps that meet the tolerance.
        cz_count: The CZ gates of those steps. It is an upper limit if one of your own layers has
            terms that do not commute.
        error: Their true error.

    Example:
        >>> cost = qw.cheapest_trotter(qw.Centipede(3).chain(0.7), 1.0, 0.01, orders=[1, 2])
        >>> cost.formula, cost.order, cost.steps, cost.cz_count
        ('suzuki', 2, 5, 10)
    """

    order: int
    steps: int
    cz_count: int
    error: float

    @property
    def formula(self) -> Formula:
        """What to pass as `formula`, beside `order` and `steps`."""
        return SUZUKI


class _OtherCost(TrotterCost):
    """The cost of a formula that is not Suzuki's. It still unpacks into four values."""

    @property
    def formula(self) -> Formula:
        found: Formula = vars(self).get("scheme", SUZUKI)
        return found

    def __repr__(self) -> str:
        return f"{TrotterCost(*self)!r}"[:-1] + f", formula={self.formula!r})"


def searched_error(
    error: FormulaError, steps: int, tolerance: float, measure: Measure = SPECTRAL
) -> float:
    """The error if it meets the tolerance; otherwise some value above the tolerance."""
    if measure.name not in SIGNED_MEASURES:
        distance = error.distance(steps, measure)
        return 2.0 if distance.saturated else distance.value
    quotient = error.quotient(steps)
    is_spectral = measure.name == "spectral"
    distance = quotient.spectral_up_to_sign() if is_spectral else quotient.frobenius_up_to_sign()
    if distance.value <= tolerance:
        distance = error.distance(steps, measure)
    return 2.0 if distance.saturated else distance.value


def _crossing(error: FormulaError, tolerance: float, measure: Measure) -> int:
    """A count that meets the tolerance while the count before it does not."""
    order = error.step.formula.order
    failing, passing, steps, guesses = 0, math.inf, math.ceil(2 * error.largest_phase) + 1, 0
    while passing - failing > 1:
        require_at_most(
            steps, MAX_STEPS, "steps", "Use a higher order, a larger tolerance or a shorter time."
        )
        value = searched_error(error, steps, tolerance, measure)
        failing, passing = (failing, steps) if value <= tolerance else (steps, passing)
        guesses += value < 1
        if value < 1 and guesses <= _POWER_LAW_GUESSES:
            guess = math.ceil(steps * (value / tolerance) ** (1 / order))
        else:
            guess = 3 * steps if passing == math.inf else (failing + int(passing)) // 2
        steps = int(min(max(guess, failing + 1), passing - 1))
    return int(passing)


def _first_below(error: FormulaError, tolerance: float, limit: int, measure: Measure) -> int | None:
    """The first coarse count below `limit` that is right by luck, or by a revival."""
    if measure.name not in SIGNED_MEASURES:  # There, luck does not count.
        return None
    counts = error.step.coarse_counts(error.exact, tolerance, limit)
    met = (n for n in counts if searched_error(error, n, tolerance, measure) <= tolerance)
    return next(met, None)


def fewest_steps(error: FormulaError, tolerance: float, measure: Measure = SPECTRAL) -> int:
    """See `trotter_steps`."""
    steps = _searched_steps(error, tolerance, measure)
    if measure.name == "quasi-energy":
        warn_if_folded(error, steps)
    warn_if_moved(error, steps, measure)
    return steps


def _searched_steps(error: FormulaError, tolerance: float, measure: Measure) -> int:
    tolerance = positive_number("tolerance", tolerance)
    if tolerance >= measure.ceiling or not error.floor(measure):
        return 1
    if tolerance < 10 * error.floor(measure) and error.is_long(measure):
        looser = 11 * error.floor(measure)
        raise InputError(
            f"The time {error.time:g} is too long for a tolerance of {tolerance:g}: the phases "
            f"reach {error.largest_phase:.0e}, and double precision rounds them. Use a shorter time"
            + (f", or a tolerance of {looser:.1e} or more." if looser < 1 else ".")
        )
    if tolerance < 10 * error.floor(measure):
        raise InputError(
            f"A tolerance of {tolerance:g} is lost in rounding: double precision resolves "
            f"{error.floor(measure):.1e} here. Ask for {11 * error.floor(measure):.1e} or more."
        )
    with threads_for(error.step.size):
        if measure.name not in SIGNED_MEASURES:
            return lasting_steps(error, tolerance, measure)
        found = _crossing(error, tolerance, measure)
        return _first_below(error, tolerance, found, measure) or found


@explains_keywords
def trotter_steps(
    chain: Chain | Ramp,
    time: float,
    tolerance: float = 1e-3,
    order: int = DEFAULT_ORDER,
    *,
    splitting: AnySplitting = "brickwork",
    formula: AnyFormula = "suzuki",
    measure: str = "spectral",
    initial: AnyState = None,
    gap: int | None = None,
    observable: AnyObservables = None,
) -> int:
    """The fewest steps whose `trotter_error` is at most `tolerance`.

    The count always meets the tolerance, and one step fewer does not, unless a warning says so.

    For "spectral" and "frobenius" it is the least such count. The error is not monotonic in
    coarse steps, so those counts are tried one by one, up to 10,000 of them (fewer at large N
    and high orders).

    For an observable and every other measure, the larger counts meet the tolerance too, since the
    error of a mean passes through zero by luck. This is checked numerically, not proved. The count
    is doubled until three in a row pass, the steps are short, and (on a fixed chain) a rigorous
    bound on the error from any start is within the tolerance; from there on the formula is taken
    to converge. Below that, every count is tried, except within stretches over which the evolution
    barely moves and the error is far enough below the tolerance for eight times the overshoot
    that its curvature allows.

    Args:
        chain: The Hamiltonian, fixed or a `Ramp`.
        time: When the evolution ends.
        tolerance: The largest error allowed.
        order: As for `trotter_error`.
        splitting: "brickwork", "staircase", or your own layers, as for `trotter_circuit`.
        formula: As for `trotter_error`.
        measure: As for `trotter_error`.
        initial: The start, for an observable or a measure of a state.
        gap: For the measure "occupation", a gap's number from 1.
        observable: A Pauli sum or a list of them, whose error takes the place of `measure`.

    Returns:
        The number of steps.

    Raises:
        InputError: The tolerance is below what double precision resolves.

    Warns:
        AccuracyWarning: If so many coarse counts pass that the search stops before one fails.
            The count returned then holds, and may not be the least.

    Example:
        >>> import qcwalk as qw
        >>> qw.trotter_steps(qw.Centipede(21).chain(0.7), 20, 1e-3, 6, formula="blanes-moan")
        28
    """
    chain, asked = read_measure(chain, measure, initial, gap, observable)
    return fewest_steps(
        FormulaError(layered(chain, order, splitting, formula), time), tolerance, asked
    )


def formula_cost(
    formula: LayeredFormula, time: float, tolerance: float, measure: Measure = SPECTRAL
) -> TrotterCost:
    """What one formula takes to reach a tolerance."""
    error = FormulaError(formula, time)
    steps = fewest_steps(error, tolerance, measure)
    gates = formula.cz_count(steps, error.time)
    cost = TrotterCost(formula.order, steps, gates, error.distance(steps, measure).value)
    if formula.scheme != SUZUKI:
        cost = _OtherCost(*cost)
        vars(cost)["scheme"] = formula.scheme
    return cost


def cost_within(
    formula: LayeredFormula,
    time: float,
    tolerance: float,
    most_cz: int,
    measure: Measure = SPECTRAL,
) -> TrotterCost | None:
    """`formula_cost`, or None if it is quickly seen to be over `most_cz`."""
    if (most := formula.steps_within(most_cz)) == 0:
        return None
    error = FormulaError(formula, time)
    if tolerance < 10 * error.floor(measure):
        return None
    if most:
        most = min(most, error.step.most_steps)
        with threads_for(error.step.size):
            if searched_error(error, most, tolerance, measure) > tolerance and not _first_below(
                error, tolerance, most, measure
            ):
                return None
    return formula_cost(formula, time, tolerance, measure)


def cheapest_of(found: list[tuple[TrotterCost, LayeredFormula]]) -> TrotterCost:
    """The cost with the fewest CZ gates, and among equals the fewest exponentials."""
    return min(found, key=lambda each: (each[0].cz_count, each[1].exponentials(each[0].steps)))[0]


def cheaper_formula(
    like: LayeredFormula, time: float, tolerance: float, cz: int, measure: Measure
) -> tuple[LayeredFormula, int] | None:
    """A published formula, and its steps, that meets the tolerance in under `cz` gates.

    Counts that are right by luck are not tried, since they take most of a full search's time.
    """
    best = None
    for scheme, order in sorted(candidates(ALL), key=lambda each: -each[1]):
        with suppress(InputError):  # One that passes a limit is no advice.
            formula = LayeredFormula(like.chain, order, like.splitting, scheme)
            if not cz or not (most := formula.steps_within(cz - 1)):
                continue
            error = FormulaError(formula, time)
            if tolerance < 10 * error.floor(measure):
                continue
            most = min(most, error.step.most_steps)
            with threads_for(error.step.size):
                if searched_error(error, most, tolerance, measure) > tolerance:
                    continue
                if measure.name in SIGNED_MEASURES:
                    steps = min(most, _crossing(error, tolerance, measure))
                else:
                    steps = _searched_steps(error, tolerance, measure)
                if steps <= most:
                    best, cz = (formula, steps), formula.cz_count(steps, error.time)
    return best


@explains_keywords
def cheapest_trotter(
    chain: Chain | Ramp,
    time: float,
    tolerance: float = 1e-3,
    *,
    orders: Iterable[int] = ORDERS,
    splitting: AnySplitting = "brickwork",
    formula: AnyFormula | Iterable[AnyFormula] = "suzuki",
    measure: str = "spectral",
    initial: AnyState = None,
    gap: int | None = None,
    observable: AnyObservables = None,
) -> TrotterCost:
    """The order, and if asked the formula, that reaches `tolerance` with the fewest CZ gates.

    Args:
        chain: The Hamiltonian, fixed or a `Ramp`.
        time: When the evolution ends.
        tolerance: The largest error allowed.
        orders: The orders to try, of those that a formula has.
        splitting: "brickwork", "staircase", or your own layers, as for `trotter_circuit`.
        formula: One formula as for `trotter_error`, a list of them, or "all" for every name.
        measure: As for `trotter_error`.
        initial: The start, for an observable or a measure of a state.
        gap: For the measure "occupation", a gap's number from 1.
        observable: A Pauli sum or a list of them, whose error takes the place of `measure`.

    Returns:
        The cheapest choice.

    Raises:
        InputError: No formula has any of the orders, or the tolerance is lost in rounding.

    Example:
        >>> import qcwalk as qw
        >>> chain = qw.Centipede(21).chain(0.7)
        >>> cost = qw.cheapest_trotter(chain, 20, formula=["suzuki", "blanes-moan"])
        >>> cost.formula, cost.order, cost.steps, cost.cz_count
        ('blanes-moan', 6, 28, 10658)
    """
    splitting = checked_splitting(splitting)
    require_error_memory(evolving(chain).num_modes)
    tolerance = positive_number("tolerance", tolerance)
    chain, asked = read_measure(chain, measure, initial, gap, observable)
    first, *others = (
        LayeredFormula(chain, order, splitting, scheme)
        for scheme, order in candidates(formula, listed("orders", split_counts("orders", orders)))
    )
    found = [(formula_cost(first, time, tolerance, asked), first)]
    for other in others:
        least = min(each.cz_count for each, _ in found)
        if cost := cost_within(other, time, tolerance, least, asked):
            found.append((cost, other))
    return cheapest_of(found)
