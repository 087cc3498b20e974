"""Exact synthesis of Qiskit's `PauliEvolutionGate` for chains.

Qiskit imports this file in every program that transpiles, so it loads the rest only when used.
"""

from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit.synthesis import EvolutionSynthesis
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin

from qcwalk.support.errors import InputError, warn_accuracy


def _without_controls(operator: Any) -> tuple[list[str], SparsePauliOp]:
    """`PauliEvolutionGate.control` puts one projector on each first qubit, in every term."""
    parts = operator if isinstance(operator, list) else [operator]
    terms, width = [term for part in parts for term in part.to_sparse_list()], parts[0].num_qubits
    controls: list[str] = []
    while terms and len(controls) < width - 1:
        leading = {(letters[:1], *qubits[:1]) for letters, qubits, _ in terms}
        if leading not in ({("0", 0)}, {("1", 0)}):
            break
        controls.append(terms[0][0][0])
        terms = [
            (text[1:], [each - 1 for each in qubits[1:]], value) for text, qubits, value in terms
        ]
    rest = SparseObservable.from_sparse_list(terms, width - len(controls))
    return controls, SparsePauliOp.from_sparse_observable(rest)


class FreeFermionSynthesis(EvolutionSynthesis):
    """Synthesise the evolution of any chain exactly, at a depth that does not grow with time.

    Pass it as the `synthesis` of Qiskit's `PauliEvolutionGate`. The gate stays right under
    ``control()``, ``inverse()`` and ``power()``.

    A controlled gate costs about twice as much: it changes to the modes and back, and controls only
    the N rotations in between. The time must be a number. An operator outside the family raises an
    error that names the term.

    Args:
        hadamard: Whether to read the operator with X and Z swapped, and put the circuit between
            Hadamard gates. The unitary is the same. The chain may be in any axes, such as ZZ and X,
            so this is never needed.

    Example:
        >>> from qiskit.circuit.library import PauliEvolutionGate
        >>> operator = qw.Centipede(4).chain(0.7).operator()
        >>> gate = PauliEvolutionGate(operator, 100.0, synthesis=qw.FreeFermionSynthesis())
        >>> qw.cz_count(gate.definition)
        10
    """

    preserve_order = True  # Qiskit 2.3 reads this from every synthesis.

    def __init__(self, *, hadamard: bool = False) -> None:
        self._hadamard = bool(hadamard)

    @property
    def settings(self) -> dict[str, Any]:
        """The constructor's arguments."""
        return {"hadamard": self._hadamard}

    def synthesize(self, evolution: PauliEvolutionGate) -> QuantumCircuit:
        """The exact circuit of an evolution gate. Qiskit calls this for the gate's definition.

        Args:
            evolution: A gate whose operator is a chain, and whose time is a number.

        Returns:
            A circuit for exp(−iHt), global phase included.

        Raises:
            InputError: If the time is an unbound parameter, or a term is outside the chain family.
                The term is named.

        Example:
            >>> from qiskit.circuit.library import PauliEvolutionGate
            >>> gate = PauliEvolutionGate(qw.Centipede(4).chain(0.7).operator(), 2.0)
            >>> qw.FreeFermionSynthesis().synthesize(gate).num_qubits
            3
        """
        from qcwalk.matchgates.compiler import between_hadamards
        from qcwalk.models.chain import Chain
        from qcwalk.support.checks import real_number
        from qcwalk.synthesis.compressed import compressed_circuit
        from qcwalk.synthesis.controlled import controlled_evolution

        controls, operator = _without_controls(evolution.operator)
        chain = Chain.from_operator(operator, hadamard=self._hadamard)
        time = real_number("time", evolution.time)
        if controls:
            circuit = controlled_evolution(chain, time, controls)
        else:
            circuit = compressed_circuit(chain, time)
        return between_hadamards(circuit, len(controls)) if self._hadamard else circuit


class FreeFermionPlugin(HighLevelSynthesisPlugin):
    """The high-level-synthesis plugin ``PauliEvolution.free_fermion``."""

    def run(self, high_level_object: Any, *_: Any, **__: Any) -> QuantumCircuit | None:
        if not isinstance(high_level_object, PauliEvolutionGate):
            return None
        try:
            return FreeFermionSynthesis().synthesize(high_level_object)
        except InputError as error:
            warn_accuracy(f"free_fermion leaves one evolution to Qiskit's product formula. {error}")
            return None
