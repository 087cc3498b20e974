"""Circuits for a Floquet drive: its cycle repeated, or the same unitary compiled."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from qiskit import QuantumCircuit

from qcwalk.exact.evolution import evolution_to
from qcwalk.exact.state import GaussianState, initial_state
from qcwalk.models.floquet import Floquet
from qcwalk.programs.gate_counts import cz_count
from qcwalk.support.errors import InputError
from qcwalk.support.numbers import counted
from qcwalk.support.options import in_words
from qcwalk.support.progress import track
from qcwalk.synthesis.compressed import preparation, require_mesh_room
from qcwalk.synthesis.options import CircuitOptions
from qcwalk.synthesis.recipe import Recipe
from qcwalk.synthesis.trotter import require_circuit_room

_EVERY_CYCLE_UP_TO = 1000


@dataclass(frozen=True)
class CycleRecipe(Recipe):
    """The synthesis "trotter" stands for the cycle itself, gate by gate."""

    chain: Floquet

    @cached_property
    def counts(self) -> list[int]:
        """The number of cycles up to each reported time."""
        return [int(abs(each)) for each in self.times]

    @cached_property
    def _cycle(self) -> QuantumCircuit:
        return self.chain.cycle if self.time >= 0 else self.chain.cycle.inverse()

    def cz_count(self) -> int:
        return self.counts[-1] * cz_count(self._cycle)

    def repeated(self, count: int, start: GaussianState | None) -> QuantumCircuit:
        """Barriers keep the cycles apart, so that a transpiler or a noise model sees each alike."""
        circuit = QuantumCircuit(self.chain.num_qubits, name="floquet")
        if start is not None:
            circuit.compose(preparation(start), inplace=True)
        for done in range(count):
            if done:
                circuit.barrier()
            circuit.compose(self._cycle, inplace=True, copy=False)
        return circuit

    def _require_room(self, counts: list[int]) -> None:
        require_circuit_room(sum(counts) * (len(self._cycle) + 1), "Use fewer cycles or samples.")

    def circuits(self, start: GaussianState, chained: bool = False) -> list[QuantumCircuit]:
        if not self.can_chain():
            return super().circuits(start, chained)
        counts = [b - a for a, b in pairwise([0, *self.counts])] if chained else self.counts
        self._require_room(counts)
        return [
            self.repeated(count, None if chained and index else start)
            for index, count in enumerate(track(counts, "Circuits"))
        ]

    def whole_circuit(self, initial: GaussianState) -> QuantumCircuit:
        if not self.can_chain():
            return super().whole_circuit(initial)
        self._require_room(self.counts[-1:])
        return self.repeated(self.counts[-1], initial)


def cycle_recipe(
    drive: Floquet,
    time: float,
    options: CircuitOptions,
    start: GaussianState | None,
    samples: int | None,
) -> CycleRecipe:
    """The drive is what is studied, so on a device too the default is its own gates."""
    synthesis, cycles = options.synthesis or "trotter", max(1, int(abs(time)))
    unused = [
        *options.of_formula(),
        *["tolerance"] * bool(options.tolerance and synthesis == "trotter"),
    ]
    if unused:
        raise InputError(
            "A Floquet cycle runs as it is written, with no Trotter formula or Trotter error. "
            f"Leave out {in_words(tuple(unused), 'and')}: the time counts the cycles."
        )
    if (samples := samples or min(cycles, _EVERY_CYCLE_UP_TO)) > cycles:
        raise InputError(
            f"Each reported time ends a whole cycle, so {counted(int(abs(time)), 'cycle')} cannot "
            f"give {samples} samples. Use fewer samples."
        )

    def made_by(name: str) -> CycleRecipe:
        return CycleRecipe(drive, time, samples, replace(options, synthesis=name))

    if synthesis != "trotter":
        require_mesh_room(drive.num_modes)
    if synthesis != "auto":
        return made_by("compressed" if synthesis == "compressed-trotter" else synthesis)
    first, whole = start or initial_state(None, drive.num_qubits), evolution_to(drive, time)
    costs = {"trotter": made_by("trotter").cz_count() + cz_count(preparation(first))}
    for name in ("state", "compressed") if start else ("compressed",):
        costs[name] = cz_count(made_by(name).compiled(first, whole))
    return made_by(min(costs, key=costs.__getitem__))
