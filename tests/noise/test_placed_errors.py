"""Aer's errors, in the circuit and in a model, against Aer's density matrix."""

import io
from functools import reduce

import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.circuit import AnnotatedOperation, Instruction, InverseModifier
from qiskit.circuit.library import RXGate, RZZGate
from qiskit.quantum_info import Kraus, SuperOp, random_quantum_channel
from qiskit_aer import noise as aer

import qcwalk as qw
from qcwalk.programs.reader import read_program
from tests.noise.chains import chain, on_aer

DAMPING = aer.amplitude_damping_error(0.1)
THERMAL = aer.thermal_relaxation_error(50, 30, 4, 0.1)
STRAY_ZZ = aer.coherent_unitary_error(RZZGate(0.2).to_matrix())
OVERTURN = aer.coherent_unitary_error(RXGate(0.05).to_matrix())
FLIP = aer.pauli_error([("X", 0.1), ("I", 0.9)])
ON_PAIR = aer.pauli_error([("XY", 0.1), ("IZ", 0.05), ("II", 0.85)])
WIDE = aer.pauli_error([("XYIZ", 0.1), ("IZXI", 0.05), ("IIII", 0.85)])
# Each has the qubits that it is put on, and the widths of the parts that it is read in.
ERRORS = {
    "pauli_error": (ON_PAIR, [2, 1], [2]),
    "apart": (ON_PAIR, [0, 3], [2]),
    "wide pauli_error": (WIDE, [3, 0, 1, 2], [4]),
    "PauliError": (aer.PauliError(["IXYZ", "IYIX", "IIII"], [0.1, 0.2, 0.7]), [0, 1, 2, 3], [3]),
    "Lindblad": (
        aer.PauliLindbladError(["IIXY", "IIZX", "IYII", "XZYI"], [0.02, 0.03, 0.04, 0.05]),
        [1, 0, 2, 3],
        [1, 2, 3],
    ),
    "Kraus": (Kraus(random_quantum_channel(4, rank=2, seed=1)), [2, 1], [2]),
    "SuperOp": (SuperOp(DAMPING), [1], [1]),
    "thermal": (THERMAL.tensor(DAMPING), [1, 2], [2]),
    "coherent": (STRAY_ZZ, [1, 2], [2]),
    "depolarising": (aer.depolarizing_error(0.1, 3), [0, 1, 3], [3]),
    "Pauli product": (FLIP.tensor(ON_PAIR).tensor(FLIP), [0, 1, 2, 3], [1, 2, 1]),
    "product": (THERMAL.tensor(ON_PAIR).tensor(DAMPING), [3, 1, 2, 0], [1, 2, 1]),
    "one term": (DAMPING.tensor(STRAY_ZZ), [0, 1, 2], [2, 1]),
    "Kraus product": (Kraus(DAMPING.tensor(STRAY_ZZ)), [0, 1, 2], [1, 2]),
    "independent in pairs": (
        aer.PauliError(["III", "XXI", "XIX", "IXX"], [0.25] * 4),
        [0, 1, 2],
        [3],
    ),
}


def means(circuit, noise=None):
    return qw.FreeFermionSimulator(noise).occupations(circuit)


def holding(error, qubits, kind="xy", width=4):
    return chain(kind, width, after_layer=lambda c, odd: odd or c.append(error, qubits))


@pytest.mark.parametrize("name", ERRORS)
def test_an_error_in_the_circuit_acts_as_on_aer(name):
    error, qubits, widths = ERRORS[name]
    for kind in ("xy", "ising"):
        circuit = holding(error, qubits, kind)
        expected = on_aer(circuit)
        assert abs(expected - on_aer(chain(kind, 4))).max() > 1e-4
        assert means(circuit) == pytest.approx(expected, abs=1e-10)
    file = io.BytesIO()
    qpy.dump(circuit, file)
    file.seek(0)
    for form in (transpile(circuit, qw.FreeFermionSimulator()), qpy.load(file)[0]):
        assert means(form) == pytest.approx(expected, abs=1e-8)
    alone = QuantumCircuit(4)
    alone.append(error, qubits)
    assert sorted(len(e.qubits) for e in read_program(alone).instructions) == sorted(widths)


def test_errors_act_inside_boxes_loops_and_composite_instructions():
    step = holding(DAMPING.to_instruction(), [1])
    step.append(WIDE, range(4))
    nested = QuantumCircuit(4)
    with nested.for_loop(range(2)), nested.box():
        nested.append(step.to_instruction(), [3, 2, 1, 0])
    flat = QuantumCircuit(4).compose(step, [3, 2, 1, 0]).compose(step, [3, 2, 1, 0])
    assert means(nested) == pytest.approx(on_aer(flat), abs=1e-10)


def test_a_noise_acts_beside_the_errors_in_the_circuit():
    model = aer.NoiseModel()
    model.add_all_qubit_quantum_error(aer.depolarizing_error(0.02, 2), "cz")
    circuit = holding(WIDE, range(4))
    circuit = transpile(circuit, qw.FreeFermionSimulator(model), optimization_level=1)
    assert "cz" in circuit.count_ops() or "cx" in circuit.count_ops()
    model.add_all_qubit_quantum_error(aer.depolarizing_error(0.02, 2), "cx")
    for noise in (model, qw.Noise(0.02, one_qubit=0)):
        assert means(circuit, noise) == pytest.approx(on_aer(circuit, model), abs=1e-10)


@pytest.mark.parametrize("width", [6, 100])
def test_a_wide_lindblad_error_is_read_by_its_generators(width):
    labels = [("I" * low + "XY").ljust(width, "I") for low in range(width - 1)]
    circuit = QuantumCircuit(width)
    circuit.append(aer.PauliLindbladError(labels, [0.01] * len(labels)), range(width))
    flips = np.array([1] + [2] * (width - 2) + [1])
    circuit = transpile(circuit, qw.FreeFermionSimulator())
    assert means(circuit) == pytest.approx(-np.expm1(-0.02 * flips) / 2, abs=1e-12)


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (Kraus(random_quantum_channel(8, rank=2, seed=1)), "more than two qubits"),
        (Kraus(reduce(Kraus.tensor, [Kraus(DAMPING)] * 6)), "Kraus operators on 6 qubits"),
        (aer.PauliLindbladError(["XI"], [-0.1]), "rate -0.1 for X"),
        (Instruction("kraus", 1, 0, [0.5 * np.eye(2)]), "do not keep the trace"),
        (AnnotatedOperation(DAMPING.to_instruction(), InverseModifier()), "no inverse"),
    ],
)
def test_an_error_that_cannot_be_read_is_refused_by_name(error, cause):
    circuit = QuantumCircuit(6)
    circuit.append(error, range(error.num_qubits))
    with pytest.raises(qw.InputError, match=f"The operation '.*' on qubits? 0.*{cause}"):
        means(circuit)


@pytest.mark.parametrize("name", ["SuperOp", "wide pauli_error", "coherent"])
def test_the_exact_theory_refuses_errors(name):
    circuit = holding(*ERRORS[name][:2])
    with pytest.raises(qw.InputError, match=r"'(kraus|quantum_channel)' on .* has no noise"):
        qw.GaussianState.from_circuit(circuit)
    with pytest.raises(qw.InputError, match="has no noise"):
        qw.circuit_error(circuit, qw.Centipede(5).chain(0.7), 1.0)


@pytest.mark.parametrize("kind", ["xy", "ising"])
@pytest.mark.parametrize("basis", [None, ["cz", "rz", "sx", "x"]])
@pytest.mark.parametrize(
    ("on_one", "on_two"),
    [
        (DAMPING, DAMPING.tensor(DAMPING)),
        (THERMAL, THERMAL.tensor(DAMPING)),
        (OVERTURN, STRAY_ZZ),
    ],
    ids=["damping", "thermal", "coherent"],
)
def test_means_under_a_model_need_no_twirl(kind, basis, on_one, on_two):
    model = aer.NoiseModel()
    model.add_all_qubit_quantum_error(on_one, ["rx", "sx"])
    model.add_all_qubit_quantum_error(on_two, ["ryy", "rzz", "cz"])
    circuit = chain(kind, 8 if on_one is OVERTURN else 5)
    circuit = transpile(circuit, basis_gates=basis, optimization_level=1) if basis else circuit
    assert means(circuit, model) == pytest.approx(on_aer(circuit, model), abs=1e-8)
