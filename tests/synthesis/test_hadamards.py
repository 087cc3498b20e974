"""An Ising chain as people write it, in ZZ and X."""

import json
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.synthesis import SuzukiTrotter
from qiskit.transpiler.passes import HLSConfig

import qcwalk as qw
from tests import oracles

BONDS = [("ZZ", [j, j + 1], -1 - j / 10) for j in range(3)]
ISING = SparsePauliOp.from_sparse_list([("X", [j], 0.7 - j) for j in range(4)] + BONDS, 4)
EXACT = oracles.evolution(ISING.to_matrix(), 2)


def test_a_users_circuit_is_measured_and_compressed_in_its_own_basis(cli):
    mine = SuzukiTrotter(reps=10).synthesize(PauliEvolutionGate(ISING, 2))
    error = np.linalg.norm(Operator(mine).data - EXACT, 2)
    chain = qw.Chain.from_operator(ISING, hadamard=True)
    assert qw.circuit_error(mine, chain, 2, hadamard=True) == pytest.approx(error)
    for shorter in (qw.compress(mine), qw.compress(mine, hadamard=True)):
        assert qw.cz_count(shorter) <= 18
        assert np.abs(Operator(shorter).data - Operator(mine).data).max() < 1e-10
    qw.save_circuit(mine, "mine.qpy")
    Path("h.json").write_text(json.dumps([(text, value.real) for text, value in ISING.to_list()]))
    ran = cli("trotter --hamiltonian h.json --hadamard -t 2 --circuit mine.qpy --json")
    assert json.loads(ran.out)["error"] == pytest.approx(error)


@pytest.mark.parametrize("controls", [0, 1])
@pytest.mark.parametrize("by_plugin", [False, True])
def test_qiskits_gate_is_synthesised_exactly(by_plugin, controls):
    synthesis = None if by_plugin else qw.FreeFermionSynthesis(hadamard=True)
    gate, circuit = PauliEvolutionGate(ISING, 2, synthesis=synthesis), QuantumCircuit(4 + controls)
    circuit.append(gate.control() if controls else gate, circuit.qubits)
    config = HLSConfig(PauliEvolution=["free_fermion"]) if by_plugin else None
    built = transpile(circuit, basis_gates=["cz", "u"], hls_config=config, optimization_level=0)
    controlled = np.kron(EXACT, np.diag([0, 1])) + np.kron(np.eye(16), np.diag([1, 0]))
    assert np.abs(Operator(built).data - (controlled if controls else EXACT)).max() < 1e-9


def test_a_ring_is_named_as_it_was_written():
    with pytest.raises(qw.InputError, match=r"Z0 Z3.*must be open"):
        qw.Chain.from_operator(ISING + SparsePauliOp("ZIIZ"), hadamard=True)
