"""A circuit with its waiting times written out, for Aer and the Runtime's local mode."""

from typing import Any

from qiskit import QuantumCircuit
from qiskit.transpiler import PassManager, TranspilerError
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDelay


def with_idle_time(circuit: QuantumCircuit, target: Any) -> QuantumCircuit:
    """The circuit with a delay wherever a qubit waits: Aer lets a qubit decay only in those.

    The schedule is the one that the Runtime makes for dynamical decoupling.
    """
    try:
        return PassManager([ALAPScheduleAnalysis(target=target), PadDelay(target=target)]).run(
            circuit
        )
    except TranspilerError:  # The device does not say how long its gates take.
        return circuit
