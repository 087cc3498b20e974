"""Shots under decay, coherent errors and crosstalk, against Aer's density matrix."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import RXGate, RXXGate, RZZGate
from qiskit.quantum_info import random_quantum_channel
from qiskit_aer.noise import (
    NoiseModel,
    QuantumError,
    amplitude_damping_error,
    coherent_unitary_error,
    depolarizing_error,
    pauli_error,
    thermal_relaxation_error,
)
from scipy.stats import chi2

from qcwalk.engines.simulation import Simulation
from qcwalk.noise.conversion import error_model
from tests.densities import bricks, distribution, measured, parity

SHOTS = 20_000
DAMPING = amplitude_damping_error(0.1)
WARM = thermal_relaxation_error(1.0, 1.5, 0.15, excited_state_population=0.2)
DEPHASED = thermal_relaxation_error(1.0, 0.6, 0.15, excited_state_population=0.7)
TILT = coherent_unitary_error(RXGate(0.3).to_matrix())


def ising(length, steps=3):
    circuit = QuantumCircuit(length)
    circuit.x(1)
    for _ in range(steps):
        for low in [*range(0, length - 1, 2), *range(1, length - 1, 2)]:
            circuit.rzz(0.5 + 0.1 * low, low, low + 1)
        circuit.rx(0.6, circuit.qubits)
    return circuit


def native(circuit):
    return transpile(circuit, basis_gates=["cz", "sx", "rz", "x"], optimization_level=1)


def model_with(**errors):
    model = NoiseModel()
    for name, error in errors.items():
        model.add_all_qubit_quantum_error(error, name)
    return model


def engine(circuit, model=None):
    return Simulation.of(measured(circuit), error_model(model)).fermions


def p_value(fermions, chances):
    bits = np.vstack([*fermions.shots(SHOTS, np.random.SeedSequence(5), 1)])
    seen = np.bincount(bits @ (1 << np.arange(bits.shape[1])), minlength=len(chances))
    expected, often = SHOTS * chances, SHOTS * chances > 5
    assert seen[~often].sum() < 10 + 2 * expected[~often].sum()
    return chi2.sf(((seen - expected)[often] ** 2 / expected[often]).sum(), often.sum() - 1)


def require_exact(circuit, model=None):
    fermions, chances = engine(circuit, model), distribution(circuit, model)
    assert fermions.twirled == []
    assert p_value(fermions, chances) > 1e-4
    for bits in ([0], [1], [circuit.num_qubits - 1], [0, 1]):
        if (closed := fermions.exact_parity(bits)) is not None:
            assert closed[0] == pytest.approx(parity(chances, bits), abs=1e-9)
    return fermions


BOTH = DAMPING.tensor(WARM)
TURN = coherent_unitary_error(RXXGate(0.4).to_matrix())
DEPOLARISING = depolarizing_error(0.1, 2)
XY_ERRORS = {
    "damping": {"ryy": DAMPING.tensor(DAMPING)},
    "inside a bond": {"rxx": BOTH, "rz": DEPHASED},
    "after depolarising": {"ryy": DEPOLARISING.compose(BOTH)},
    "before depolarising": {"ryy": BOTH.compose(DEPOLARISING)},
    "coherent": {"rxx": TURN.compose(DEPOLARISING)},
    "coherent, then decay": {"rxx": TURN.compose(DAMPING.tensor(DAMPING))},
    "anything on the ends": {"rx": QuantumError(random_quantum_channel(2, seed=3))},
}


@pytest.mark.parametrize("length", [2, 5])
@pytest.mark.parametrize("errors", XY_ERRORS.values(), ids=XY_ERRORS)
def test_shots_of_an_xy_chain_are_exact(errors, length):
    circuit = bricks(length, 2, seed=length, start="tilted")
    fermions = require_exact(circuit, model_with(**errors))
    assert p_value(fermions, distribution(circuit)) < 1e-6


def test_free_coherent_errors_keep_the_closed_form():
    stray = coherent_unitary_error(RZZGate(0.2).to_matrix())
    fermions = require_exact(ising(5), model_with(rx=TILT, rzz=stray))
    assert fermions.exact_parity([2]) is not None


@pytest.mark.parametrize("circuit", [bricks(5, 2, seed=1), ising(5)], ids=["xy", "ising"])
def test_pauli_errors_between_the_cz_of_a_matchgate_are_exact(circuit):
    circuit = transpile(circuit, basis_gates=["cz", "sx", "rz", "x"], optimization_level=0)
    errors = pauli_error([("XI", 0.02), ("ZY", 0.03), ("II", 0.95)])
    require_exact(circuit, model_with(cz=errors, sx=depolarizing_error(0.004, 1)))


def test_any_channel_before_the_first_gate_or_after_the_last_is_exact():
    circuit = QuantumCircuit(4)
    for layer in range(2):
        for qubit in range(4):
            error = QuantumError(random_quantum_channel(2, rank=2, seed=4 * layer + qubit))
            circuit.append(error, [qubit])
        if not layer:
            circuit.compose(ising(4), inplace=True)
    require_exact(circuit)


@pytest.mark.parametrize("transpiled", [False, True])
def test_crosstalk_anywhere_leaves_the_matchgates_whole(transpiled):
    plain = bricks(6, 1, seed=2)
    if transpiled:
        plain = transpile(plain, basis_gates=["cz", "sx", "rz", "x"], optimization_level=0)
    circuit = plain.copy_empty_like()
    for number, each in enumerate(plain.data):
        circuit.append(each)
        if len(each.qubits) == 2:
            low = min(plain.find_bit(qubit).index for qubit in each.qubits)
            pair = pauli_error([("ZZ", 0.03), ("XY", 0.01), ("II", 0.96)])
            circuit.append(pair, [low, (low + 2 + number % 4) % 6])
            wide = pauli_error([("XZY", 0.02), ("ZIX", 0.01), ("III", 0.97)])
            circuit.append(wide, [low, (low + 1) % 6, (low + 4) % 6])
    require_exact(circuit)


def test_what_is_not_gaussian_is_named_and_has_no_closed_form():
    fermions = engine(ising(5), model_with(rx=DAMPING, rzz=DEPOLARISING))
    assert (fermions.twirled, fermions.exact_parity([2])) == (["rx"], None)
    stray = coherent_unitary_error(RZZGate(1e-4).to_matrix())
    assert engine(bricks(5, 2, seed=1), model_with(rxx=TURN, ryy=stray)).twirled == ["ryy"]
    assert engine(native(bricks(5, 2, seed=1)), model_with(cz=BOTH)).twirled == ["cz"]


def test_the_errors_of_a_routing_swap_are_named():
    circuit = bricks(4, 1, seed=1)
    circuit.swap(1, 2)
    circuit.compose(bricks(4, 1, seed=2), [0, 2, 1, 3], inplace=True)
    require_exact(circuit, model_with(ryy=BOTH))
    noisy_swap = model_with(swap=pauli_error([("XX", 0.1), ("II", 0.9)]))
    require_exact(circuit, noisy_swap)  # This swap has merged with the matchgate before it.
    circuit.swap(0, 3)
    assert engine(circuit, noisy_swap).twirled == ["swap"]
