"""What a circuit costs."""

from collections.abc import Iterator
from dataclasses import dataclass

from qiskit import QuantumCircuit

from qcwalk.exact.state import GaussianState
from qcwalk.models.ramp import evolving_to_dict
from qcwalk.programs.gate_counts import cz_count, cz_depth
from qcwalk.results.result import Result, Row
from qcwalk.studies.short.record import measure_name
from qcwalk.support.numbers import counted
from qcwalk.synthesis.recipe import Recipe, describe


@dataclass(frozen=True, kw_only=True, eq=False)
class CircuitReport(Result):
    """What ``qcwalk circuit`` gives: gate counts and depth, as built and in CZ gates.

    A short circuit has its true `error` in a `measure`, and the `method` that gave it.
    """

    kind = "circuit"
    num_qubits: int
    gates: dict[str, int]
    depth: int
    cz_count: int
    cz_depth: int
    error: float | None = None
    measure: str | None = None
    method: str | None = None

    def _rows(self) -> Iterator[Row]:
        for gate, count in self.gates.items():
            yield {"quantity": "gates", "gate": gate, "count": count}

    def summary(self) -> list[str]:
        cost = (
            f"{counted(self.num_qubits, 'qubit')}, depth {self.depth:,}. "
            f"On a line: {self.cz_count:,} CZ in {counted(self.cz_depth, 'layer')}."
        )
        lines = [cost]
        if self.measure:
            name = measure_name(self.measure)
            lines.append(f"Its true {name} is {self.error:.2e} ({self.method} circuit).")
        return [*lines, describe(self.inputs), *self.notes]


def report_circuit(
    circuit: QuantumCircuit, recipe: Recipe, start: GaussianState | None
) -> CircuitReport:
    """The cost of a circuit that was built from `recipe`, for the product state `start`."""
    initial = None if start is None else start._label
    return CircuitReport(
        inputs={"chain": evolving_to_dict(recipe.chain), "initial": initial, **recipe.inputs()},
        num_qubits=circuit.num_qubits,
        gates=dict(circuit.count_ops()),
        depth=circuit.depth(),
        cz_count=cz_count(circuit),
        cz_depth=cz_depth(circuit),
        **{name: circuit.metadata.get(name) for name in ("error", "measure", "method")},
    )
