"""The true error of a product formula, at any size."""

from collections.abc import Collection

import numpy as np

from qcwalk.exact.distances import (
    MEASURES,
    STATE_MEASURES,
    Distance,
    Quotient,
    reported,
    resolution,
)
from qcwalk.exact.modes import normal_modes
from qcwalk.exact.state import AnyState, chain_and_start
from qcwalk.gaussian.overlap import TOLERATED_ERROR
from qcwalk.gaussian.planes import Planes
from qcwalk.gaussian.state import FramedState
from qcwalk.models.chain import Chain, numeric_chain
from qcwalk.support.arrays import EPSILON, Reals
from qcwalk.support.checks import one_of, real_number, whole_number
from qcwalk.support.errors import InputError, warn_accuracy
from qcwalk.support.limits import require_at_most
from qcwalk.support.threads import threads_for
from qcwalk.trotter.formula import LayeredFormula
from qcwalk.trotter.step import TrotterStep

TROTTER_MEASURES = (*MEASURES, "quasi-energy")
MAX_STEPS = 10**18


def checked_steps(steps: int) -> int:
    """`steps`, if the exact error can take it."""
    steps = whole_number("steps", steps)
    require_at_most(steps, MAX_STEPS, "steps", "Use fewer.")
    return steps


def checked_measure(
    chain: Chain, measure: str, choices: Collection[str], initial: AnyState, gap: int | None
) -> tuple[Chain, FramedState | None, int | None]:
    """The chain and any initial state in one frame, and the gap, if they suit the measure."""
    one_of("measure", measure, choices)
    if initial is not None and measure not in STATE_MEASURES:
        raise InputError(
            f"initial has no effect on the measure {measure}, which is a worst case over all "
            "states. Use the measure infidelity or occupation."
        )
    if gap is not None:
        gap = whole_number("gap", gap)
        if measure != "occupation" or gap > chain.num_qubits:
            raise InputError(
                f"gap must be from 1 to {chain.num_qubits}, with the measure occupation; "
                f"got {gap} with {measure}."
            )
    if measure not in STATE_MEASURES:
        return chain, None, gap
    return *chain_and_start(chain, initial), gap


class FormulaError:
    """The error of one formula at one time, for any number of steps."""

    def __init__(self, formula: LayeredFormula, time: float) -> None:
        self.step, self.time = TrotterStep(formula), real_number("time", time)
        modes = normal_modes(formula.chain, self.time)
        self.energies = modes.angles
        # The constant's phase is the same in both unitaries, so neither carries it.
        self.exact = Planes(modes.vectors, self.time * modes.angles)
        self.largest_phase = float(abs(self.time) * self.energies[-1])

    def floor(self, measure: str = "spectral") -> float:
        """The smallest error in this measure that double precision resolves."""
        if not self.time or len(self.step.layers) < 2:
            return 0.0
        if measure == "quasi-energy":
            return float(64 * EPSILON * self.energies[-1])
        # A high order goes back and forth, and gathers rounding all the way.
        travel = sum(abs(fraction) for _, fraction in self.step.formula.step) / len(
            self.step.layers
        )
        floor = resolution(len(self.energies), travel * self.largest_phase)
        return floor**2 if measure == "infidelity" else floor

    def is_long(self, measure: str = "spectral") -> bool:
        """Whether the floor in this measure is high because the phases Λt are large."""
        return measure != "quasi-energy" and self.floor() > TOLERATED_ERROR

    def quotient(self, steps: int, exact_phase: bool = False) -> Quotient:
        """exact⁻¹ · Trotter. The power multiplies angles, so its cost is the same for any steps."""
        step = self.step.planes(self.time / steps, exact_phase)
        sign_flips = steps % 2 and np.cos(step.phase) < 0
        return Quotient(self.exact, Planes(step.vectors, steps * step.angles, np.pi * sign_flips))

    def folds(self, steps: int) -> bool:
        """Whether a step turns some mode by π or more."""
        return self.largest_phase / steps >= np.pi / 2

    def flag(self, distance: Distance, steps: int, measure: str) -> str:
        """Why a distance is not to be taken at its word, or "" if it is."""
        if measure == "quasi-energy" and self.folds(steps):
            return "folded"
        if distance.value < self.floor(measure):
            return "long time" if self.is_long(measure) else "rounding"
        return "saturated" if distance.saturated else ""

    def quasi_energies(self, steps: int) -> Reals:
        if not self.time:
            return self.energies
        return self.step.quasiparticle_energies(self.time / steps)[0]

    def distance(
        self,
        steps: int,
        measure: str = "spectral",
        initial: FramedState | None = None,
        gap: int | None = None,
    ) -> Distance:
        with threads_for(self.step.size):
            if measure == "quasi-energy":
                return Distance(float(np.abs(self.quasi_energies(steps) - self.energies).max()))
            if not self.time or len(self.step.layers) < 2:
                return Distance(0.0)
            return self.quotient(steps, measure == "spectral").distance(measure, initial, gap)


def _warn_if_folded(error: FormulaError, steps: int) -> None:
    if error.folds(steps):
        needed = int(2 * error.largest_phase / np.pi)
        remedy = f"over {needed} steps" if needed < MAX_STEPS else "a shorter time"
        warn_accuracy(
            "A step this long folds the quasi-energies into [0, π / 2Δt], so they no longer "
            f"match the true ones. Use {remedy}."
        )


def trotter_error(
    chain: Chain,
    time: float,
    steps: int = 20,
    order: int = 2,
    *,
    splitting: str = "brickwork",
    measure: str = "spectral",
    initial: AnyState = None,
    gap: int | None = None,
) -> float:
    """The true error of the formula S that `trotter_circuit` builds, against U = exp(−iHt).

    `measure` is one of:

    - "spectral": the operator norm ‖S − U‖.
    - "phase-free": the least ‖S − e^{iφ} U‖ over φ.
    - "diamond": the diamond norm of the difference of the two channels, from 0 to 2.
    - "infidelity": 1 − |⟨initial| U† S |initial⟩|².
    - "occupation": the error of the occupation of `gap` (from 1), or the largest of them.
    - "quasi-energy": the largest shift of `quasi_energies` from the true ones.

    Costs O(N³) for any number of steps. An `AccuracyWarning` says when the error is below
    rounding, when the time is too long for double precision, or when the error has saturated at
    large N so that the value is a lower bound.
    """
    chain, start, gap = checked_measure(
        numeric_chain(chain), measure, TROTTER_MEASURES, initial, gap
    )
    formula, steps = LayeredFormula(chain, order, splitting), checked_steps(steps)
    error = FormulaError(formula, time)
    if measure == "quasi-energy":
        _warn_if_folded(error, steps)
    distance = error.distance(steps, measure, start, gap)
    return reported(distance, error.floor(measure), error.is_long(measure))


def quasi_energies(
    chain: Chain, time: float, steps: int = 20, order: int = 2, *, splitting: str = "brickwork"
) -> Reals:
    """The N quasiparticle energies, ascending, of the Hamiltonian that one step really applies.

    Subtract `quasiparticle_energies(chain)` for their shifts.
    """
    error, steps = FormulaError(LayeredFormula(chain, order, splitting), time), checked_steps(steps)
    _warn_if_folded(error, steps)
    return error.quasi_energies(steps)
