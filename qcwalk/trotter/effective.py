"""The Hamiltonian that a Trotter step applies exactly: the logarithm of its rotation."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qcwalk.exact.majorana import coupling_matrix
from qcwalk.gaussian.frames import adjoint
from qcwalk.gaussian.state import MAX_STRINGS, FramedState
from qcwalk.models.chain import Chain, numeric_chain
from qcwalk.models.pauli_terms import PauliTerm
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import real_number
from qcwalk.support.errors import InputError, LimitError, warn_accuracy
from qcwalk.support.keywords import explains_keywords
from qcwalk.support.limits import require_memory
from qcwalk.support.threads import threads_for
from qcwalk.trotter.error import FormulaError, warn_if_moved
from qcwalk.trotter.formula import layered
from qcwalk.trotter.published import DEFAULT_ORDER, AnyFormula
from qcwalk.trotter.splittings import AnySplitting
from qcwalk.trotter.step import TrotterStep

# This close to a turn by π, rounding decides which way a plane has turned.
_BRANCH_MARGIN = 1e-6
_FEWER_HOPS = "Pass a larger cutoff, which drops the longest hops, or use a shorter step."


def _pauli_string(first: int, second: int, length: int) -> tuple[PauliTerm, int]:
    """−i c_first c_second as a string and its sign. The two end Majoranas add no letter.

    So a hop to an end is a string of Z up to it, and the hop between the ends is Z on every qubit.
    """
    low, high = (first - 1) // 2, (second - 1) // 2
    if low == high:
        return ("Z", (low,)), 1
    left = "XY"[first % 2] if low >= 0 else ""
    right = "YX"[second % 2] if high < length else ""
    qubits = tuple(range(max(low, 0), min(high + 1, length)))
    return (left + "Z" * (high - low - 1) + right, qubits), -1 if left == "Y" else 1


def _require_room(terms: int, letters: int, length: int) -> None:
    work = f"An effective Hamiltonian of {terms:,} terms on {length:,} qubits"
    require_memory(terms * (6 * length + 400) + 60 * letters, work, _FEWER_HOPS)


def _operator(couplings: Reals, chain: Chain, cutoff: float) -> SparsePauliOp:
    """Σ_{a<b} couplings_ab M_ab and the chain's constant, in the user's axes."""
    length, sizes = chain.num_qubits, np.abs(couplings)
    hops = np.argwhere(np.triu(sizes > cutoff * sizes.max(), 1))
    _require_room(len(hops), int(np.diff(hops).sum()) // 2, length)
    own: defaultdict[PauliTerm, complex] = defaultdict(complex)
    own["", ()] = chain.constant
    for first, second in hops.tolist():
        term, sign = _pauli_string(first, second, length)
        own[term] += sign * couplings[first, second]
    terms: Mapping[PauliTerm, complex] = own
    if chain._unitaries is not None:
        try:  # The user's axes are the own ones of the inverse frame.
            terms = FramedState(np.ones(length), adjoint(chain._unitaries))._in_own_axes(own)
        except LimitError:
            raise LimitError(
                "In this chain's frame a hop across k qubits is up to 3^k Pauli strings, and "
                f"together they pass the limit of {MAX_STRINGS:,}. " + _FEWER_HOPS
            ) from None
        _require_room(len(terms), 0, length)
    listed = [(*term, value) for term, value in terms.items() if value]
    return SparsePauliOp.from_sparse_list(listed, length, do_checks=False)


@explains_keywords
def effective_hamiltonian(
    chain: Chain,
    step: float,
    order: int = DEFAULT_ORDER,
    *,
    splitting: AnySplitting = "brickwork",
    formula: AnyFormula = "suzuki",
    cutoff: float = 1e-13,
) -> SparsePauliOp:
    """The Hamiltonian H that a Trotter circuit really simulates.

    One step is exp(−i `step` H), up to a phase. H is free, but it has hops of every length:
    strings such as X Z…Z Y, in the chain's frame. An end field adds strings of Z that reach its
    end, and two end fields add Z on every qubit. H keeps the chain's constant, and its
    quasiparticle energies are the `quasi_energies`.

    Args:
        chain: The Hamiltonian. It must be fixed: for a ramp, pass ``ramp.at(t)``.
        step: The length Δt of one step. Zero gives the chain's own operator.
        order: One that the formula has. By default 2, or else its lowest.
        splitting: "brickwork", "staircase", or your own layers: operators that sum to the chain.
        formula: As for `trotter_error`.
        cutoff: Hops below this share of the strongest are dropped. The default drops little but
            rounding, and keeps the number of terms proportional to L for a short step.

    Returns:
        A `SparsePauliOp` in your axes. In its labels, qubit 0 is the last letter.

    Raises:
        InputError: If the formula has no such order, or `cutoff` is not from 0 to below 1.
        LimitError: If the terms do not fit in memory, or a non-Clifford frame makes them over a
            million. There a hop across k qubits is up to 3^k strings.

    Warns:
        AccuracyWarning: If the step turns a mode by π or more. H still gives the step, but it is
            one of several that do, and is no longer the one that tends to the chain.

    Example:
        >>> chain = qw.Chain(3, xx=1.0, z=0.7)
        >>> terms = dict(qw.effective_hamiltonian(chain, 0.1).to_list())
        >>> round(terms["IXX"].real, 3), round(terms["XZX"].real, 3)
        (0.997, 0.002)
    """
    split = layered(numeric_chain(chain), order, splitting, formula)
    step, cutoff = real_number("step", step), real_number("cutoff", cutoff)
    if not 0 <= cutoff < 1:
        raise InputError(f"cutoff is a share, from 0 to below 1; got {cutoff:g}.")
    if not step:
        return chain.operator()
    one_step = TrotterStep(split)
    with threads_for(one_step.size):
        error, planes = FormulaError(split, step), one_step.planes(step)
        half = (planes.vectors[:, 0::2] * planes.angles) @ planes.vectors[:, 1::2].T
        turns = half - half.T
        # A step can pass π a little before the exact evolution does. A plane then turns backwards.
        is_folded = (
            error.folds(1)
            or np.abs(planes.angles).max() > np.pi / 2 - _BRANCH_MARGIN
            or np.linalg.norm(turns - step * coupling_matrix(one_step.chain), 2) > np.pi / 2
        )
    if is_folded:
        warn_accuracy(
            f"A step of {step:g} is too long for a unique effective Hamiltonian. This one gives "
            "the step, but its energies are folded into [0, π / 2Δt], so it need not be near the "
            f"chain. Use a step well below {np.pi / 2 * abs(step) / error.largest_phase:.3g}."
        )
    warn_if_moved(error, 1)
    return _operator(turns / step, one_step.chain, cutoff)
