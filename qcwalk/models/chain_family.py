"""From Pauli terms to those of a chain, or to the reason why they are not one."""

from qcwalk.models.pauli_terms import PauliSum, PauliTerm, term_name
from qcwalk.support.arrays import EPSILON
from qcwalk.support.errors import InputError

# Changing an operator's basis, or decomposing its matrix, leaves a few roundings in each term.
_RESIDUE = 32 * EPSILON
_FAMILY = "XX and YY on neighbours, Z anywhere, X and Y on the two end qubits"
_SWAP_X_AND_Z = str.maketrans("XZ", "ZX")


def _turned(letters: str, hadamard: bool) -> str:
    return letters.translate(_SWAP_X_AND_Z) if hadamard else letters


def _in_family(letters: str, qubits: tuple[int, ...], length: int) -> bool:
    if letters in ("XX", "YY"):
        return qubits[1] == qubits[0] + 1
    return letters in ("", "Z") or (letters in ("X", "Y") and qubits[0] in (0, length - 1))


def _rounding(operator: PauliSum) -> float:
    """The size of residue. The constant is left out, or a large one would hide real terms."""
    sizes = (abs(value.real) for (letters, _), value in operator.terms.items() if letters)
    return _RESIDUE * max(sizes, default=0.0)


def _strangers(operator: PauliSum, hadamard: bool) -> list[PauliTerm]:
    """The terms outside the family that are more than residue."""
    rounding = _rounding(operator)
    return [
        (letters, qubits)
        for (letters, qubits), value in operator.terms.items()
        if abs(value.real) > rounding
        and not _in_family(_turned(letters, hadamard), qubits, operator.num_qubits)
    ]


def _not_a_chain(operator: PauliSum, hadamard: bool) -> InputError:
    """Blame a term that is wrong in the basis where the operator is nearest to a chain."""
    length = operator.num_qubits
    strangers = {turn: _strangers(operator, turn) for turn in (hadamard, not hadamard)}

    def closes_ring(term: PauliTerm) -> bool:
        return length > 2 and term[1] == (0, length - 1)

    nearest = min(strangers, key=lambda turn: sum(not closes_ring(t) for t in strangers[turn]))
    switch = "leave out hadamard." if hadamard else "pass hadamard=True, or --hadamard."
    if not strangers[not hadamard]:
        nearest, blamed = hadamard, strangers[hadamard][0]
        remedy = "Leave out hadamard."
        if not hadamard:
            remedy = f"A Hadamard on every qubit makes it a chain: {switch}"
    else:
        blamed = max(strangers[nearest], key=closes_ring)
        remedy = "Remove it."
        if closes_ring(blamed):
            remedy = "It closes a ring. The line must be open. Remove it."
        remedy += f" Then {switch}" * (nearest != hadamard)
    return InputError(
        f"The term {term_name(*blamed, length)} is outside the chain family: "
        f"{_turned(_FAMILY, nearest)}. {remedy}"
    )


def chain_terms(operator: PauliSum, hadamard: bool) -> dict[PauliTerm, float]:
    """The terms of a chain, after Hadamards if asked. Any other is named as the user wrote it.

    Residue is dropped only where a chain cannot hold it: a tiny term of the family stays.
    """
    length, rounding = operator.num_qubits, _rounding(operator)
    if not length:
        raise InputError("The operator acts on no qubit. Give it a term such as 0.5 [Z0].")
    for term, value in operator.terms.items():
        if abs(value.imag) > max(rounding, _RESIDUE * abs(value.real)):
            raise InputError(
                f"The term {term_name(*term, length)} has the complex coefficient {value}. "
                "A Hamiltonian needs real ones."
            )
    if _strangers(operator, hadamard):
        raise _not_a_chain(operator, hadamard)
    return {
        (_turned(letters, hadamard), qubits): value.real * (-1) ** (hadamard * letters.count("Y"))
        for (letters, qubits), value in operator.terms.items()
        if value.real and _in_family(_turned(letters, hadamard), qubits, length)
    }
