"""The true error of a product formula, at any size."""

from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

import numpy as np

from qcwalk.exact.distances import (
    SIGNED_MEASURES,
    Distance,
    Quotient,
    reported,
    resolution,
)
from qcwalk.exact.evolution import Solution, solution
from qcwalk.exact.state import AnyState
from qcwalk.gaussian.overlap import TOLERATED_ERROR
from qcwalk.gaussian.planes import Planes
from qcwalk.gaussian.state import FramedState
from qcwalk.models.chain import Chain
from qcwalk.models.observables import AnyObservables
from qcwalk.models.ramp import Ramp
from qcwalk.support.arrays import EPSILON, Reals
from qcwalk.support.checks import whole_number
from qcwalk.support.errors import InputError, warn_accuracy
from qcwalk.support.keywords import explains_keywords
from qcwalk.support.limits import require_at_most
from qcwalk.support.remedies import Remedy, advice
from qcwalk.support.threads import threads_for
from qcwalk.trotter.formula import LayeredFormula, layered
from qcwalk.trotter.measure import Measure, read_measure
from qcwalk.trotter.published import DEFAULT_ORDER, AnyFormula
from qcwalk.trotter.ramp_steps import step_of
from qcwalk.trotter.splittings import AnySplitting
from qcwalk.trotter.step import MAX_STEPS, Steps, TrotterStep
from qcwalk.trotter.weights import ProductFormula

# The rounding of a user's weights matters once it moves an error by this share.
_NOTICEABLE = 0.05
_CHECKED_UP_TO_MODES = 300
REFINE = advice(
    "Give more digits, or {}.",
    Remedy(
        "formula",
        words="give {} the weights that ProductFormula(weights).refined() returns in Python",
        python="use ProductFormula(weights).refined()",
    ),
)


def checked_steps(steps: int) -> int:
    """`steps`, if the exact error can take it."""
    steps = whole_number("steps", steps)
    require_at_most(steps, MAX_STEPS, "steps", "Use fewer.")
    return steps


def _named(measure: Measure | str) -> Measure:
    return Measure(measure) if isinstance(measure, str) else measure


class FormulaError:
    """The error of one formula at one time, for any number of steps.

    It reuses the step and the normal modes of `like`, the same formula's at a time no shorter.
    """

    def __init__(
        self, formula: LayeredFormula, time: float, like: "FormulaError | None" = None
    ) -> None:
        self.step: Steps = like.step if like else step_of(formula)
        self.exact: Solution[Any] = solution(formula.chain, time)
        if like:
            vars(self.exact)["modes"] = like.exact.modes
        self.time, self.largest_phase = self.exact.time, self.exact.largest_phase()
        self._travel = self.step.travel(self.exact)
        # The constant's phase is the same in both unitaries, so neither carries it.
        self._unitary = cache(self.exact.without_constant)
        self.exact_rotation = cache(lambda: self._unitary(False).rotation())
        self._exact_means = lru_cache(1)(lambda measure: measure.means(self.exact_rotation()))

    def floor(self, measure: Measure | str = "spectral") -> float:
        """The smallest error in this measure that double precision resolves."""
        if self._travel is None:
            return 0.0
        measure = _named(measure)
        if measure.name == "quasi-energy":
            return float(64 * EPSILON * self.exact.modes.angles[-1])
        floor = resolution(self.step.size // 2, self._travel)
        return floor**2 if measure.name == "infidelity" else floor * measure.scale

    def is_long(self, measure: Measure | str = "spectral") -> bool:
        """Whether the floor in this measure is high because the phases Λt are large."""
        return _named(measure).name != "quasi-energy" and self.floor() > TOLERATED_ERROR

    def quotient(self, steps: int, exact_phase: bool = False) -> Quotient:
        """exact⁻¹ · Trotter."""
        return self.quotient_of(self.step.evolution(self.time, steps, exact_phase), exact_phase)

    def quotient_of(self, stepped: Planes, exact_phase: bool = False) -> Quotient:
        """exact⁻¹ · `stepped`."""
        return Quotient(self._unitary(exact_phase), stepped)

    def folds(self, steps: int) -> bool:
        """Whether a step turns some normal mode by π or more."""
        return bool(abs(self.time) * self.exact.modes.angles[-1] / steps >= np.pi / 2)

    def flag(self, distance: Distance, steps: int, measure: Measure | str) -> str:
        """Why a distance is not to be taken at its word, or "" if it is."""
        if _named(measure).name == "quasi-energy" and self.folds(steps):
            return "folded"
        if distance.value < self.floor(measure):
            return "long time" if self.is_long(measure) else "rounding"
        return "saturated" if distance.saturated else ""

    def quasi_energies(self, steps: int) -> Reals:
        if not self.time:
            return self.exact.modes.angles
        return TrotterStep(self.step.formula).quasiparticle_energies(self.time / steps)[0]

    def shifts(self, rotation: Reals, measure: Measure) -> Reals:
        """The signed error of each of a measure's means, if the steps apply `rotation`."""
        return measure.means(rotation) - self._exact_means(measure)

    def distance(
        self,
        steps: int,
        measure: Measure | str = "spectral",
        initial: FramedState | None = None,
        gap: int | None = None,
    ) -> Distance:
        """The error. `initial` and `gap` go with a measure that is given by its name."""
        if isinstance(measure, str):
            measure = Measure(measure, initial, gap)
        with threads_for(self.step.size):
            if measure.name == "quasi-energy":
                shifts = self.quasi_energies(steps) - self.exact.modes.angles
                return Distance(float(np.abs(shifts).max()))
            if self._travel is None:
                return Distance(0.0)
            if measure.has_means:
                rotation = self.step.evolution(self.time, steps).rotation()
                return Distance(float(np.abs(self.shifts(rotation, measure)).max()))
            quotient = self.quotient(steps, measure.name in SIGNED_MEASURES)
            return quotient.distance(measure.name, measure.start)


def is_moved_by_rounding(
    error: FormulaError,
    steps: int,
    measure: Measure | str = "spectral",
    initial: FramedState | None = None,
    gap: int | None = None,
) -> bool:
    """Whether the error would differ if a user's weights had their order to full precision."""
    formula = error.step.formula
    if not (isinstance(formula.scheme, ProductFormula) and formula.rounding):
        return False
    refined = FormulaError(replace(formula, scheme=formula.scheme.refined()), error.time)
    found, true = (each.distance(steps, measure, initial, gap).value for each in (error, refined))
    return abs(found - true) > _NOTICEABLE * true + error.floor(measure)


def _rounding_note(formula: LayeredFormula, verb: str = "changes") -> str:
    """What to say where `is_moved_by_rounding`."""
    return (
        f"The weights miss order {formula.order} by {formula.rounding:.0e}, and that rounding "
        f"{verb} the error here: shorter steps gain less than the order promises. " + REFINE
    )


def warn_if_moved(error: FormulaError, *point: Any) -> None:
    """Warn if `is_moved_by_rounding` holds with these arguments."""
    if is_moved_by_rounding(error, *point):
        warn_accuracy(_rounding_note(error.step.formula))


def warn_if_rounded(formula: LayeredFormula, time: Any, steps: int) -> None:
    """For circuits, whose error nobody has asked for. Where it is dear to find, warn anyway."""
    if not formula.rounding:
        return
    if formula.chain.num_modes <= _CHECKED_UP_TO_MODES:
        with suppress(InputError):  # Unbound parameters, or too many steps.
            warn_if_moved(FormulaError(formula, time), steps)
            return
    warn_accuracy(_rounding_note(formula, "may change"))


def warn_if_folded(error: FormulaError, steps: int) -> None:
    if error.folds(steps):
        needed = int(2 * error.largest_phase / np.pi)
        remedy = f"over {needed} steps" if needed < MAX_STEPS else "a shorter time"
        warn_accuracy(
            "A step this long folds the quasi-energies into [0, π / 2Δt], so they no longer "
            f"match the true ones. Use {remedy}."
        )


@explains_keywords
def trotter_error(
    chain: Chain | Ramp,
    time: float,
    steps: int = 20,
    order: int = DEFAULT_ORDER,
    *,
    splitting: AnySplitting = "brickwork",
    formula: AnyFormula = "suzuki",
    measure: str = "spectral",
    initial: AnyState = None,
    gap: int | None = None,
    observable: AnyObservables = None,
) -> float:
    """The true error of the formula S that `trotter_circuit` builds, against U = exp(−iHt).

    It costs O(N³) for any number of steps. An `AccuracyWarning` says when the error is below
    rounding, when the time is too long for double precision, when the error has saturated at
    large N so that the value is a lower bound, and when a user's weights have too few digits.

    Args:
        chain: The Hamiltonian, fixed or a `Ramp`.
        time: When the evolution ends.
        steps: The number of equal steps.
        order: One that the formula has. It is not used with a `ProductFormula`.
        splitting: "brickwork", "staircase", or your own layers, as for `trotter_circuit`.
        formula: "suzuki" (order 1 or even), "blanes-moan" (4, 6), "morales" (8), "omelyan"
            (2, 4), "yoshida" (4, 6, 8), or a `ProductFormula` or its weights.
        measure: One of the following.

            - "spectral": the operator norm ‖S − U‖.
            - "phase-free": the least ‖S − e^{iφ} U‖ over φ.
            - "diamond": the diamond norm of the difference of the two channels, from 0 to 2.
            - "frobenius": ‖S − U‖_F / √2^L, the error on a typical state. It is exact at any size.
            - "infidelity": 1 − |⟨initial| U† S |initial⟩|².
            - "occupation": the error of the occupation of `gap`, or the largest of them.
            - "quasi-energy": the largest shift of `quasi_energies` from the true ones.
        initial: For the measures of a state, a product string or a `GaussianState`.
        gap: For the measure "occupation", a gap's number from 1.
        observable: A Pauli sum O, such as "Z3 Z4", in place of `measure`. The error is then
            |⟨O⟩ − exact| from `initial`, and for a list of sums the largest of those.

    Returns:
        The error in that measure.

    Raises:
        InputError: The formula has no such order, or the measure has no use for an argument.

    Example:
        >>> import qcwalk as qw
        >>> chain = qw.Centipede(21).chain(0.7)
        >>> qw.trotter_error(chain, 20, 28, order=6, formula="blanes-moan") < 1e-3
        True
    """
    chain, asked = read_measure(chain, measure, initial, gap, observable)
    split, steps = layered(chain, order, splitting, formula), checked_steps(steps)
    error = FormulaError(split, time)
    if asked.name == "quasi-energy":
        warn_if_folded(error, steps)
    distance = error.distance(steps, asked)
    warn_if_moved(error, steps, asked)
    return reported(distance, error.floor(asked), error.is_long(asked))


def quasi_energies(
    chain: Chain,
    time: float,
    steps: int = 20,
    order: int = DEFAULT_ORDER,
    *,
    splitting: AnySplitting = "brickwork",
    formula: AnyFormula = "suzuki",
) -> Reals:
    """The quasiparticle energies of the Hamiltonian that one Trotter step really applies.

    Args:
        chain: The Hamiltonian. It must be fixed: for a ramp, pass ``ramp.at(t)``.
        time: When the evolution ends.
        steps: The number of equal steps, so that one lasts Δt = `time` / `steps`.
        order: One that the formula has. By default 2, or else its lowest.
        splitting: "brickwork", "staircase", or your own layers, as for `trotter_circuit`.
        formula: As for `trotter_error`.

    Returns:
        The N energies, ascending. Subtract ``quasiparticle_energies(chain)`` for their shifts.

    Raises:
        InputError: If the formula has no such order.

    Warns:
        AccuracyWarning: If the step is so long that it folds an energy into [0, π / 2Δt].

    Example:
        >>> chain = qw.Centipede(3).chain(0.7)
        >>> (qw.quasi_energies(chain, 2.0, 4) - qw.quasiparticle_energies(chain)).round(4)
        array([-0.0013, -0.0092, -0.0106])
    """
    split = layered(chain, order, splitting, formula)
    error, steps = FormulaError(split, time), checked_steps(steps)
    warn_if_folded(error, steps)
    warn_if_moved(error, steps, "quasi-energy")
    return error.quasi_energies(steps)
