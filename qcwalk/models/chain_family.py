"""From Pauli terms to the couplings and the frame of a chain, or to why there is none."""

import numpy as np

from qcwalk.models.chain_axes import Couplings, best_axes
from qcwalk.models.pauli_terms import PauliSum, PauliTerm, term_name
from qcwalk.support.arrays import EPSILON, Reals
from qcwalk.support.errors import InputError, warn_accuracy

# Changing an operator's basis, or decomposing its matrix, leaves a few roundings in each term.
_ROUNDING_ERROR = 32 * EPSILON
# In a non-Clifford frame, coefficients printed with six digits miss the family by this share.
_ROUNDED = 3e-6
_FAMILY = "XX and YY (or XY and YX) on neighbours, Z anywhere, X and Y on the two end qubits"
_HADAMARD = np.array([[0.0, 0, 1], [0, -1, 0], [1, 0, 0]])
_MOST_NAMED = 8


def _rounding(operator: PauliSum) -> float:
    """The size of rounding errors. It leaves out the constant, which could hide real terms."""
    sizes = (abs(value.real) for (letters, _), value in operator.terms.items() if letters)
    return _ROUNDING_ERROR * max(sizes, default=0.0)


def _couplings(operator: PauliSum) -> tuple[Couplings, list[PauliTerm]]:
    """The terms on one qubit or on two neighbours, and the others that are above rounding."""
    length, rounding = operator.num_qubits, _rounding(operator)
    found, distant = Couplings(np.zeros((length - 1, 3, 3)), np.zeros((length, 3))), []
    for (letters, qubits), value in operator.terms.items():
        if abs(value.imag) > max(rounding, _ROUNDING_ERROR * abs(value.real)):
            raise InputError(
                f"The term {term_name(letters, qubits, length)} has the complex coefficient "
                f"{value}. A Hamiltonian needs real ones."
            )
        place = (*qubits[:1], *map("XYZ".index, letters))
        if len(qubits) == 1:
            found.fields[place] = value.real
        elif len(qubits) == 2 and qubits[1] == qubits[0] + 1:
            found.bonds[place] = value.real
        elif letters and abs(value.real) > rounding:
            distant.append((letters, qubits))
    return found, distant


def _after_hadamards(couplings: Couplings) -> Couplings:
    return Couplings(_HADAMARD @ couplings.bonds @ _HADAMARD, couplings.fields @ _HADAMARD)


def _named(terms: list[PauliTerm], length: int) -> str:
    names = [term_name(*term, length) for term in terms[:_MOST_NAMED]]
    return ", ".join(names + ["…"] * (len(terms) > _MOST_NAMED))


def _out_of_reach(distant: list[PauliTerm], length: int) -> InputError:
    """Terms beyond neighbours. It is a ring only if all of them join the two ends."""
    one = len(distant) == 1
    reason = "A chain has terms on one qubit or on two neighbours."
    if all(qubits == (0, length - 1) for _, qubits in distant):
        reason = f"{'It closes' if one else 'They close'} a ring. The line must be open."
    return InputError(
        f"The term{'s' * (not one)} {_named(distant, length)} {'is' if one else 'are'} outside "
        f"the chain family. {reason} Remove {'it' if one else 'them'}."
    )


def _not_free(operator: PauliSum, couplings: Couplings, qubit: int) -> InputError:
    """Name the terms that leave a qubit no axis, those outside the nearest plain chain first."""
    length, rounding = operator.num_qubits, _rounding(operator)
    misses = [
        np.square(each.outside() / couplings.largest).sum()
        for each in (couplings, _after_hadamards(couplings))
    ]
    axis = "X" if misses[1] < misses[0] else "Z"
    terms = [
        term
        for term, value in operator.terms.items()
        if qubit in term[1] and abs(value.real) > rounding
    ]
    terms.sort(key=lambda term: (axis in term[0]) != (len(term[0]) == 2))
    return InputError(
        f"The terms {_named(terms, length)} are outside the chain family "
        f"together: no axis of qubit {qubit} is along its field and at right angles to its bonds. "
        f"In some axes, a chain has only {_FAMILY}."
    )


def chain_couplings(operator: PauliSum, hadamard: bool) -> tuple[Couplings, Reals | None]:
    """A chain's couplings in its local frame, and the rotations to the user's, if there are any.

    A rounding error is dropped only where a chain cannot hold it: a tiny term of the family stays.
    """
    if not operator.num_qubits:
        raise InputError("The operator acts on no qubit. Give it a term such as 0.5 [Z0].")
    given, distant = _couplings(operator)
    if distant:
        raise _out_of_reach(distant, operator.num_qubits)
    plain = _after_hadamards(given) if hadamard else given
    if plain.outside().max() <= _rounding(operator):
        return plain, None
    frame = best_axes([given])
    own = given.turned(frame.swapaxes(1, 2))
    misses = own.outside() / given.largest
    # Exact zeros beside a small term mean that it was meant, and is no rounding.
    non_clifford = (np.abs(frame).max(axis=1).min(axis=1) < 1 - 1e-4).any()
    if misses.max() > (_ROUNDED if non_clifford else 8 * _ROUNDING_ERROR):
        inside = misses[1:-1] if len(misses) > 2 else misses
        qubit = int((inside > inside.max() / 2).argmax()) + (len(misses) > 2)
        raise _not_free(operator, given, qubit)
    if hadamard:
        raise InputError(
            f"After a Hadamard on every qubit, this operator is outside the chain family: "
            f"{_FAMILY}. It is a chain as it stands. Leave out hadamard."
        )
    if misses.max() > 1e-12:
        warn_accuracy(
            "In its best axes this operator is a chain only up to terms of size "
            f"{misses.max() * given.largest:.1e}, as rounded coefficients leave. They are dropped."
        )
    return own, frame
