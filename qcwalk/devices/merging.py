"""Fewer CZ in a routed circuit, without the rounding of Qiskit's higher optimisation levels."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import CZGate
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit
from qiskit.quantum_info import Operator
from qiskit.synthesis import TwoQubitBasisDecomposer
from qiskit.transpiler import TransformationPass

from qcwalk.programs.gate_counts import NATIVE_GATES

ROUNDING = 1e-12
_CZ_COST = dict.fromkeys(NATIVE_GATES, 1) | {"swap": 3}


class MergePairs(TransformationPass):
    """Rewrite each run of gates on a pair, if that saves CZ and leaves its matrix as it was."""

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        decompose = TwoQubitBasisDecomposer(CZGate(), euler_basis="U")
        for nodes in dag.collect_2q_runs():
            joining = [node for node in nodes if len(node.qargs) == 2]
            if len(joining) < 2 and (not joining or joining[0].name in _CZ_COST):
                continue
            place = {qubit: index for index, qubit in enumerate(joining[0].qargs)}
            block = QuantumCircuit(2)
            for node in nodes:
                block.append(node.op, [place[qubit] for qubit in node.qargs])
            matrix = Operator(block).data
            merged = decompose(matrix, approximate=False)
            cost = sum(_CZ_COST.get(node.name, 2) for node in joining)
            if (
                merged.count_ops().get("cz", 0) < cost
                and np.linalg.norm(Operator(merged).data - matrix, 2) < ROUNDING
            ):
                whole = dag.replace_block_with_op(nodes, CZGate(), place, cycle_check=False)
                dag.substitute_node_with_dag(whole, circuit_to_dag(merged))
        return dag
