"""The family of spin chains that free fermions solve."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit.quantum_info import SparsePauliOp

from qcwalk.models.chain_family import chain_terms
from qcwalk.models.pauli_terms import MAX_QUBITS, AnyOperator, pauli_sum
from qcwalk.support.checks import is_symbolic, real_array, real_number, shown, whole_number
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_at_most, require_memory


def _one_each(name: str, values: ArrayLike, count: int, place: str) -> tuple[float, ...]:
    array = real_array(name, values)
    if array.ndim and len(array) != count:
        raise InputError(
            f"{name} must be one number, or {count} of them (one for each {place}); "
            f"got {len(array)}."
        )
    return tuple(array.tolist()) if array.ndim else (float(array),) * count


def _end_field(name: str, values: ArrayLike) -> tuple[float, ...]:
    array = real_array(name, values)
    if array.shape != (2,):
        raise InputError(f"{name} must be a pair (X field, Y field); got {shown(values)}.")
    return tuple(array.tolist())


@dataclass(frozen=True, init=False)
class Chain:
    """A line of L qubits with XX and YY bonds, Z fields, and X and Y fields on its two ends.

        H = Σ_j (xx_j X_j X_{j+1} + yy_j Y_j Y_{j+1}) + Σ_j z_j Z_j
            + head · (X_0, Y_0) + tail · (X_{L−1}, Y_{L−1}) + constant

    `xx`, `yy` and `z` take one number for the whole line, or one for each bond or qubit.
    `momentum` is q for a chain from `Centipede.chain`, and None otherwise.
    """

    num_qubits: int
    xx: tuple[float, ...]
    yy: tuple[float, ...]
    z: tuple[float, ...]
    head: tuple[float, ...]
    tail: tuple[float, ...]
    constant: float
    momentum: Any = field(init=False, compare=False, repr=False)

    def __init__(
        self,
        num_qubits: int,
        *,
        xx: ArrayLike = 0.0,
        yy: ArrayLike = 0.0,
        z: ArrayLike = 0.0,
        head: ArrayLike = (0.0, 0.0),
        tail: ArrayLike = (0.0, 0.0),
        constant: float = 0.0,
    ) -> None:
        length = whole_number("num_qubits", num_qubits)
        require_at_most(length, MAX_QUBITS, "qubits", "Use a shorter chain.")
        vars(self).update(
            num_qubits=length,
            xx=_one_each("xx", xx, length - 1, "bond"),
            yy=_one_each("yy", yy, length - 1, "bond"),
            z=_one_each("z", z, length, "qubit"),
            head=_end_field("head", head),
            tail=_end_field("tail", tail),
            constant=real_number("constant", constant),
            momentum=None,
        )

    @property
    def num_modes(self) -> int:
        """N = L + 1, the number of quasiparticle modes, and of a centipede's walkers."""
        return self.num_qubits + 1

    @classmethod
    def from_operator(cls, operator: AnyOperator, *, hadamard: bool = False) -> "Chain":
        """The chain of a Pauli sum. A term outside the family is named in the error.

        `operator` is a `SparsePauliOp`, a `SparseObservable`, a `Pauli`, what their ``to_list()``
        or ``to_sparse_list()`` gives, an OpenFermion `QubitOperator`, or the printed text of one.
        Terms may repeat, cancel and come in any order. Rounding residue that a chain cannot hold
        is dropped. On a single qubit, the X and Y fields all go to the head.

        `hadamard=True` reads an Ising chain of ZZ and X, by a Hadamard on every qubit. All that is
        then done with the chain is in that turned basis, where the gap string 00…0 is |+…+⟩.
        """
        summed = pauli_sum(operator)
        length, terms = summed.num_qubits, chain_terms(summed, bool(hadamard))
        bonds = {"XX": np.zeros(max(length - 1, 0)), "YY": np.zeros(max(length - 1, 0))}
        z, head, tail, constant = np.zeros(length), np.zeros(2), np.zeros(2), 0.0
        for (letters, qubits), value in terms.items():
            if not letters:
                constant = value
            elif letters == "Z":
                z[qubits[0]] = value
            elif letters in bonds:
                bonds[letters][qubits[0]] = value
            else:
                (tail if qubits[0] else head)["XY".index(letters)] = value
        return cls(
            length, xx=bonds["XX"], yy=bonds["YY"], z=z, head=head, tail=tail, constant=constant
        )

    def operator(self) -> SparsePauliOp:
        """H as a Pauli sum on L qubits."""
        return _pauli_sum(pauli_terms(numeric_chain(self)), self.num_qubits)

    def long_operator(self) -> SparsePauliOp:
        """The long Hamiltonian on L + 2 qubits, whose sector X_0 = X_{L+1} = +1 is H.

        Each end field is multiplied by the X of an auxiliary spin beside it.
        """
        last = numeric_chain(self).num_qubits
        terms = [
            (letters, [qubit + 1 for qubit in qubits], value)
            for letters, qubits, value in pauli_terms(self)
            if letters not in ("X", "Y")
        ]
        for letter, head, tail in zip("XY", self.head, self.tail, strict=True):
            terms += [("X" + letter, [0, 1], head), (letter + "X", [last, last + 1], tail)]
        return _pauli_sum(terms, last + 2)


def pauli_terms(chain: Chain) -> list[tuple[str, list[int], float]]:
    """Every term as (letters, qubits, coefficient), from head to tail, zeros included."""
    last = chain.num_qubits - 1
    terms = [(letter, [0], value) for letter, value in zip("XY", chain.head, strict=True)]
    for qubit, (xx, yy) in enumerate(zip(chain.xx, chain.yy, strict=True)):
        terms += [("XX", [qubit, qubit + 1], xx), ("YY", [qubit, qubit + 1], yy)]
    terms += [(letter, [last], value) for letter, value in zip("XY", chain.tail, strict=True)]
    terms += [("Z", [qubit], value) for qubit, value in enumerate(chain.z)]
    return [*terms, ("", [], chain.constant)]


def _pauli_sum(terms: list[tuple[str, list[int], float]], num_qubits: int) -> SparsePauliOp:
    present = [term for term in terms if term[2]]
    require_memory(
        4 * len(present) * num_qubits,
        f"A Pauli sum on {num_qubits:,} qubits",
        "Pass the chain itself to qcwalk's functions.",
    )
    return SparsePauliOp.from_sparse_list(present, num_qubits)


def at_momentum(chain: Chain, momentum: Any) -> Chain:
    """`chain` with the head field (cos q, sin q), where q may be a Qiskit parameter."""
    if is_symbolic(momentum):
        head = (momentum.cos(), momentum.sin())
    else:
        momentum = real_number("momentum", momentum)
        head = (math.cos(momentum), math.sin(momentum))
    turned = object.__new__(Chain)
    vars(turned).update(vars(chain), head=head, momentum=momentum)
    return turned


def any_chain(chain: object) -> Chain:
    """`chain`, if it is a `Chain`. Its momentum may be symbolic."""
    if not isinstance(chain, Chain):
        raise InputError(
            f"chain must be a Chain; got {type(chain).__name__}. "
            "Make one with Centipede(N).chain(q) or Chain.from_operator(pauli_sum)."
        )
    return chain


def numeric_chain(chain: object) -> Chain:
    """`chain`, if it is a `Chain` of plain numbers."""
    checked = any_chain(chain)
    if is_symbolic(checked.momentum):
        real_number("momentum", checked.momentum)
    return checked


def one_norm(chain: Chain) -> float:
    """An upper bound on ‖H − constant‖ that solves nothing. An end field counts as one term."""
    bulk = sum(map(abs, chain.xx + chain.yy + chain.z))
    return bulk + math.hypot(*chain.head) + math.hypot(*chain.tail)


def parity_sign(chain: Chain) -> int:
    """The sign of Pf(h), which Π s_k must equal in a level Σ s_k Λ_k. Zero allows both.

    Only two pairings of the Majoranas survive in the Pfaffian, so
    Pf(h) = head_x tail_x Π xx + head_y tail_y Π yy. Logarithms keep it from underflowing.
    """
    products = []
    for axis, bonds in enumerate((chain.xx, chain.yy)):
        factors = (chain.head[axis], chain.tail[axis], *bonds)
        if all(factors):
            sign = -1 if sum(factor < 0 for factor in factors) % 2 else 1
            products.append((math.fsum(math.log(abs(factor)) for factor in factors), sign))
    largest = max((size for size, _ in products), default=0.0)
    return int(np.sign(sum(sign for size, sign in products if size == largest)))


def chain_to_dict(chain: Chain) -> dict[str, Any]:
    """A chain as plain JSON values: a centipede by its N and q, any other by its couplings."""
    if numeric_chain(chain).momentum is not None:
        return {"walkers": chain.num_modes, "momentum": chain.momentum}
    couplings = {name: list(getattr(chain, name)) for name in ("xx", "yy", "z", "head", "tail")}
    return {"num_qubits": chain.num_qubits, **couplings, "constant": chain.constant}
