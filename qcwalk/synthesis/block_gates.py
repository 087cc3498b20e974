"""The exact exponential of a block of terms that do not commute."""

from typing import Any

from qiskit import QuantumCircuit

from qcwalk.models.chain import Chain
from qcwalk.support.checks import is_symbolic
from qcwalk.support.errors import InputError
from qcwalk.synthesis.compressed import compressed_circuit
from qcwalk.trotter.blocks import Term


def block_circuit(part: Chain, block: Term, duration: Any, ancilla: bool) -> QuantumCircuit:
    """The circuit on the block's own qubits, after an `ancilla` whose X multiplies the head."""
    if is_symbolic(duration):
        raise InputError(
            "A layer whose terms do not commute is compiled for one duration, so time must be a "
            "number. Bind it first, or split that layer."
        )
    members, qubits = set(block.members), range(block.qubit, block.qubit + block.width)

    def own(name: str, kind: Any, places: range) -> list[float]:
        return [getattr(part, name)[j] * (Term(kind, j) in members) for j in places]

    terms: dict[str, Any] = {
        name: own(name, "bond", qubits[:-1]) for name in ("xx", "xy", "yx", "yy")
    }
    terms["z"] = own("z", "z", qubits)
    if ancilla:
        firsts = (*part.head, 0.0, 0.0, 0.0)
        terms = {name: [first, *terms[name]] for name, first in zip(terms, firsts, strict=True)}
    elif block.has("head"):
        terms["head"] = part.head
    if block.has("tail"):
        terms["tail"] = part.tail
    return compressed_circuit(Chain(block.width + ancilla, **terms), duration)
