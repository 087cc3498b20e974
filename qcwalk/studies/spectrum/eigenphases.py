"""All levels from the eigenphases of one Trotter step on Aer.

The default step keeps every level within 0.01. One long enough to alias is refused.
"""

import math
from dataclasses import replace

import numpy as np
from qiskit_aer import AerSimulator

from qcwalk.devices.aer import aer_circuit, run_on_aer
from qcwalk.devices.settings import Settings
from qcwalk.exact.levels import energy_levels, level_count, levels_from
from qcwalk.exact.modes import time_scale
from qcwalk.models.chain import Chain, chain_to_dict, one_norm
from qcwalk.studies.experiment import finished
from qcwalk.studies.spectrum.options import LevelOptions
from qcwalk.studies.spectrum.result import SpectrumResult
from qcwalk.support.arrays import Complexes, Reals
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_at_most, require_memory
from qcwalk.support.progress import announce
from qcwalk.support.remedies import Remedy, advice
from qcwalk.synthesis.choice import recipe_for
from qcwalk.synthesis.options import CircuitOptions
from qcwalk.synthesis.recipe import formula_for
from qcwalk.synthesis.trotter import formula_circuit

MAX_QUBITS = 12
_TARGET_ERROR = 0.005
_SMALLEST_PHASE = 1e-9


def _default_duration(chain: Chain, order: int) -> float:
    """A step short enough to put levels within 0.01, judged from the couplings' sizes alone."""
    norm = one_norm(chain)
    relative = (_TARGET_ERROR / max(norm, 1.0)) ** (1 / min(order, 2))
    return min(2 * relative, 0.1) * time_scale(chain)


def _eigenphases(unitary: Complexes) -> Reals:
    """The φ of eigenvalues e^{−iφ}. The Cayley transform makes this a Hermitian problem."""
    identity = np.eye(len(unitary))
    tangents = np.linalg.eigvalsh(np.linalg.solve(identity + unitary, 1j * (unitary - identity)))
    return 2 * np.arctan(tangents)


def unitary_spectrum(
    chain: Chain, wanted: LevelOptions, circuits: CircuitOptions, settings: Settings
) -> SpectrumResult:
    """Levels from one step of length time / steps."""
    if settings.shots or settings.noisy or settings.simulator or settings.backend != "aer":
        raise InputError(
            "The unitary method reads Aer's matrix, so it takes no shots, noise, simulator or "
            "other backend. For those use the method spectroscopy."
        )
    spectroscopy = Remedy("method", "spectroscopy", "the method spectroscopy")
    exact = Remedy("method", "exact", "{} --lowest 10", python="method='exact', lowest=10")
    remedy = advice("Use {}.", spectroscopy, advice("exact values: {}", exact), joint=", or ")
    require_at_most(chain.num_qubits, MAX_QUBITS, "qubits for the unitary method", remedy)
    require_memory(96 * 4**chain.num_qubits, "The unitary of one step", remedy)
    time, lowest = wanted.time, wanted.lowest
    count = level_count(chain.num_modes, lowest)
    formula = formula_for(chain, circuits)
    # No eigenphase exceeds the sum of the step's angles.
    parts = [part[0] for part in formula.parts] if formula.is_own else [chain]
    reach = sum(map(one_norm, parts)) * max(
        (
            sum(abs(fraction) for index, fraction in formula.step if index == layer)
            for layer in range(len(formula.layers))
        ),
        default=0.0,
    )
    longest = 3 / reach if reach else math.inf
    if time is None:
        time = min(_default_duration(chain, formula.order), longest)
    recipe = recipe_for(chain, time, replace(circuits, steps=circuits.steps or 1), samples=1)
    duration = recipe.time / recipe.marks[-1]
    shortest = _SMALLEST_PHASE * time_scale(chain)
    if not shortest <= abs(duration) <= longest:
        raise InputError(
            f"One step (time / steps) lasts {duration:g}. It must be between {shortest:.1g}, "
            f"below which rounding hides the levels, and {longest:.3g}, above which they can alias."
        )
    if chain.num_qubits > 10:
        announce(f"Diagonalising Aer's unitary on {chain.num_qubits} qubits")
    circuit = aer_circuit(formula_circuit(formula, duration, 1), settings)
    circuit.global_phase = 0  # The constant would wrap the phases; it is added back below.
    circuit.save_unitary()
    unitary = run_on_aer(AerSimulator(method="unitary"), circuit, shots=1).get_unitary().data
    ideal = levels_from(*recipe.ideal_energies(), lowest)
    own = {"method": "unitary", "lowest": lowest and count, "time": duration, "steps": 1}
    result = SpectrumResult(
        inputs={"chain": chain_to_dict(chain), **recipe.inputs(), **own},
        measured=chain.constant + np.sort(_eigenphases(unitary) / duration)[:count],
        stderr=np.zeros(count),
        ideal=chain.constant + ideal,
        exact=energy_levels(chain, lowest=lowest),
    )
    return finished(result, settings)
