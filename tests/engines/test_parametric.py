"""Parametrised circuits, against Qiskit's states and their finite differences."""

from itertools import product

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, amplitude_damping_error, depolarizing_error, pauli_error

from qcwalk.engines import parametric
from qcwalk.engines.parametric import ParametricCircuit
from qcwalk.noise.from_aer import model_of_aer
from qcwalk.noise.from_plain import model_of_plain
from qcwalk.noise.plain import Noise
from qcwalk.programs.angles import PAULI_ROTATIONS
from qcwalk.programs.reader import read_program

NATIVE = ["cz", "rz", "sx", "x"]


def compiled(circuit, model=None):
    return ParametricCircuit.of(read_program(circuit), model)


def oracle(circuit, values, observable, noise=None):
    terms = [(*string, weight) for string, weight in observable.items()]
    operator = SparsePauliOp.from_sparse_list(terms, circuit.num_qubits)
    bound = circuit.assign_parameters(values)
    if noise is None:
        return Statevector(bound).expectation_value(operator).real
    bound.save_expectation_value(operator, bound.qubits)
    result = AerSimulator(method="density_matrix", noise_model=noise).run(bound).result()
    return result.data()["expectation_value"]


def check(circuit, observable, noise=None, model=None, special=(0, np.pi / 2)):
    """The slopes are compared along a random direction, which every one of them enters."""
    found = compiled(circuit, model or (noise and model_of_aer(noise)))
    generator, count = np.random.default_rng(1), circuit.num_parameters
    points = np.array([generator.uniform(-3, 3, count), *(np.full(count, e) for e in special)])
    means = found.means(points, [observable, {("", ()): 2.0}])
    assert means[:, 1] == pytest.approx(2)
    largest = 0
    for values, batched in zip(points, means[:, 0], strict=True):
        mean, slopes = found.gradient_of(observable)(values)
        assert [mean, batched] == pytest.approx(
            [oracle(circuit, values, observable, noise)] * 2, abs=1e-11
        )
        step = 1e-6 * generator.normal(size=count)
        up, down = (oracle(circuit, values + e * step, observable, noise) for e in (1, -1))
        assert slopes @ step == pytest.approx((up - down) / 2, abs=1e-13)
        largest = max(largest, np.abs(slopes).max())
    assert largest > 1e-6


def ising(qubits, steps=2):
    circuit, angles = QuantumCircuit(qubits), iter(ParameterVector("t", 2 * qubits * steps))
    circuit.h(circuit.qubits)
    for _ in range(steps):
        for low in [*range(0, qubits - 1, 2), *range(1, qubits - 1, 2)]:
            circuit.rzz(next(angles), low, low + 1)
        for qubit in range(qubits):
            circuit.rx(next(angles), qubit)
    return circuit


def energy(qubits):
    bonds = {("ZZ", (j, j + 1)): -1 - j / 7 for j in range(qubits - 1)}
    return bonds | {("X", (j,)): 0.3 + j / 5 for j in range(qubits)}


def strings(qubits, count=12):
    generator, wires = np.random.default_rng(qubits), tuple(range(qubits))
    return {
        ("".join(generator.choice(list("IXYZ"), qubits)), wires): generator.normal()
        for _ in range(count)
    }


def hopping(qubits, tilted=False):
    """With a parametrised start, fixed gates, shared parameters and expressions."""
    circuit, (a, b, c) = QuantumCircuit(qubits), ParameterVector("t", 3)
    frames = np.random.default_rng(2).uniform(0, 3, (qubits, 3))
    for qubit in range(qubits):
        circuit.u(a * (qubit + 1), b + 0.3, 0.2, qubit)
    for step in range(2):
        for low in range(qubits - 1):
            for qubit in (low, low + 1) if tilted else ():
                circuit.u(*frames[qubit], qubit)
            circuit.rxx(2 * a - b + 0.1 * low, low, low + 1)
            circuit.rz(0.4 + low, low)
            circuit.ryy(c * b + a.sin(), low + 1, low)
            circuit.rxx(0.7, low, low + 1)
            circuit.p(c / 3, low + step)
            for qubit in (low, low + 1) if tilted else ():
                circuit.u(-frames[qubit, 0], -frames[qubit, 2], -frames[qubit, 1], qubit)
    return circuit


@pytest.mark.parametrize("qubits", [2, 3, 4, 7])
def test_ising_energy_and_any_strings(qubits):
    check(ising(qubits), energy(qubits) | strings(qubits))


@pytest.mark.parametrize(
    ("qubits", "tilted"), [(1, False), (2, False), (3, True), (5, False), (5, True)]
)
def test_expressions_in_any_frame_with_a_parametrised_start_and_basis(qubits, tilted):
    circuit = hopping(qubits, tilted)
    check(circuit, strings(qubits, 4))
    circuit.ry(Parameter("basis"), range(qubits))
    check(circuit, strings(qubits, 4))


@pytest.mark.parametrize("name", PAULI_ROTATIONS)
def test_every_gate_with_all_angles_unbound_and_with_one(name):
    gate = get_standard_gate_name_mapping()[name]
    everything = {("".join(e), (0, 1)): np.sin(n) for n, e in enumerate(product("IXYZ", repeat=2))}
    for angles in (gate.params, [gate.params[0], 0.4, -1.1][: len(gate.params)]):
        circuit = QuantumCircuit(2)
        circuit.u(0.3, 0.5, 0.7, 0), circuit.u(1.3, 0.2, 0.9, 1), circuit.cx(0, 1)
        circuit.append(gate.base_class(*angles), [1, 0][: gate.num_qubits])
        check(circuit, everything, special=())


@pytest.mark.parametrize("level", [0, 1, 3])
@pytest.mark.parametrize("circuit", [ising(4), hopping(4)], ids=["ising", "hopping"])
def test_transpiled_onto_other_wires(circuit, level):
    sent = transpile(
        circuit,
        basis_gates=NATIVE,
        coupling_map=CouplingMap.from_ring(6),
        initial_layout=[1, 0, 5, 4],
        optimization_level=level,
        seed_transpiler=1,
    )
    check(sent, {("ZZ", (1, 0)): 1.0, ("XZ", (5, 3)): 0.5, ("X", (2,)): 3.0, ("YY", (0, 4)): 0.7})


def test_swaps_and_separate_lines():
    circuit = (
        QuantumCircuit(6)
        .compose(ising(3), [0, 2, 4])
        .compose(ising(2, 1).assign_parameters([0.3, 0.5, 0.7]), [5, 1])
    )
    circuit.ry(0.4, 3)
    check(circuit, energy(6) | strings(6))
    swapped = ising(4)
    swapped.swap(0, 3)
    check(swapped, energy(4) | strings(4))


def test_a_pfaffian_that_is_zero_has_a_slope():
    circuit = QuantumCircuit(6)
    circuit.rxx(Parameter("a"), 1, 2), circuit.rxx(Parameter("b"), 3, 4)
    circuit.rxx(0.0, 2, 3), circuit.ryy(0.0, 2, 3), circuit.rxx(0.0, 0, 1), circuit.rxx(0.0, 4, 5)
    mean, slopes = compiled(circuit).gradient_of({("XYZ", (1, 2, 4)): 1.0})(np.array([0, 0.5]))
    assert [mean, *slopes] == pytest.approx([0, -np.cos(0.5), 0], abs=1e-14)


@pytest.mark.parametrize("strength", [0.05, 1.0])
@pytest.mark.parametrize("is_transpiled", [False, True])
def test_pauli_noise_even_if_it_cannot_be_undone(is_transpiled, strength):
    circuit, noise = ising(5), NoiseModel()
    if is_transpiled:
        circuit = transpile(circuit, basis_gates=NATIVE, optimization_level=1)
    skewed = pauli_error([("II", 0.9), ("XI", 0.02), ("ZY", 0.03), ("IZ", 0.05)])
    noise.add_all_qubit_quantum_error(skewed, ["cz", "rzz"])
    noise.add_all_qubit_quantum_error(depolarizing_error(0.02, 1), ["sx", "rx", "h"])
    noise.add_quantum_error(depolarizing_error(strength, 2), ["cz", "rzz"], [3, 4], warnings=False)
    passing = {("ZXXY", (0, 1, 2, 3)): 0.9, ("XXXXX", (0, 1, 2, 3, 4)): 0.4, ("Z", (4,)): 0.2}
    check(circuit, energy(5) | passing, noise)


def test_an_unbound_gate_has_the_noise_of_a_generic_angle():
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(1 - 0.9**2, 2), "rzz")
    check(ising(4), energy(4), noise, model_of_plain(Noise(0.1, one_qubit=0, readout=0.2)))


def test_checkpoints_and_a_narrow_band_change_nothing(monkeypatch):
    circuit, model = ising(30, 3), model_of_plain(Noise(0.02))
    values = np.random.default_rng(0).normal(size=circuit.num_parameters)
    wide = energy(30) | {("X" * 30, tuple(range(30))): 0.0}
    mean, slopes = compiled(circuit, model).gradient_of(wide)(values)
    monkeypatch.setattr(parametric, "_SHORT_TAPE", 1)
    monkeypatch.setattr(parametric, "isqrt", lambda _: 500)
    found = compiled(circuit, model).gradient_of(energy(30))(values)
    assert [found[0], *found[1]] == pytest.approx([mean, *slopes], abs=1e-12)


def test_what_is_not_exact_is_none():
    tilted, measured, decay = ising(4, 1), ising(4), NoiseModel()
    tilted.rz(Parameter("tilt"), 1)
    measured.measure_all()
    decay.add_all_qubit_quantum_error(amplitude_damping_error(0.1), "rx")
    assert compiled(tilted.compose(ising(4).assign_parameters(np.ones(14)))) is None
    assert compiled(measured) is None
    assert compiled(ising(4), model_of_aer(decay)) is None
    noisy = compiled(ising(4), model_of_plain(Noise(0.01)))
    assert noisy.gradient_of({("XX", (0, 2)): 1.0}) is None
    assert noisy.means(np.full((1, 14), np.nan), [energy(4)]) is None


def test_angles_that_are_expressions_of_every_kind():
    a, b = ParameterVector("t", 2)
    linear = [b - 0 * a, a - a + b, -a, 1 - a / 3, (a + 1) * 2 - (b - 4) / 7]
    curved = [a * a, a / b, 2**a, b**3, a.abs(), (a * a + 1).log(), b.arctan().exp(), a.cos().tan()]
    for angle in linear + curved:
        circuit = QuantumCircuit(2)
        circuit.rxx(angle, 0, 1), circuit.rz(a + b, 0)
        check(circuit, {("XY", (0, 1)): 1.0, ("Z", (0,)): 0.5}, special=(np.pi / 2,))
