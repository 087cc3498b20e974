"""The family of spin chains that free fermions solve."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from qiskit.quantum_info import SparsePauliOp

from qcwalk.gaussian.frames import unitaries_of
from qcwalk.models.chain_axes import Couplings
from qcwalk.models.chain_family import chain_couplings
from qcwalk.models.evolution import Evolution
from qcwalk.models.pauli_terms import MAX_QUBITS, AnyOperator, pauli_sum
from qcwalk.support.arrays import Complexes, Reals
from qcwalk.support.brief import brief
from qcwalk.support.checks import is_symbolic, real_array, real_number, shown, whole_number
from qcwalk.support.errors import InputError
from qcwalk.support.keywords import explains_keywords
from qcwalk.support.limits import require_at_most, require_memory


def _one_each(name: str, values: ArrayLike, count: int, place: str) -> tuple[float, ...]:
    if type(values) is float:
        return (real_number(name, values),) * count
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


def _rotations(frame: ArrayLike | None, length: int) -> tuple[Any, ...] | None:
    if frame is None:
        return None
    try:
        turns = np.array(frame if isinstance(frame, list | tuple | np.ndarray) else 0, dtype=float)
        turns = np.broadcast_to(turns, (length, 3, 3))
    except (ArithmeticError, RuntimeError, TypeError, ValueError):
        turns = np.zeros((length, 3, 3))
    proper = (np.abs(turns) < 2).all() and (np.linalg.det(turns) > 0).all()
    if not (proper and np.abs(turns @ turns.swapaxes(1, 2) - np.eye(3)).max() < 1e-12):
        raise InputError(
            f"frame must be a 3 × 3 rotation matrix, or one for each qubit; got {shown(frame)}."
        )
    plain = (turns == np.eye(3)).all()
    return None if plain else tuple(tuple(map(tuple, each)) for each in turns.tolist())


@dataclass(frozen=True, init=False, repr=False)
class Chain(Evolution):
    """A line of L qubits with XX, YY, XY and YX bonds, Z fields, and X and Y fields on its ends.

    These are the Hamiltonians that free fermions solve. Qubits count from 0, and ħ = 1::

        H = Σ_j (xx_j X_j X_{j+1} + yy_j Y_j Y_{j+1} + xy_j X_j Y_{j+1} + yx_j Y_j X_{j+1})
            + Σ_j z_j Z_j + head · (X_0, Y_0) + tail · (X_{L−1}, Y_{L−1}) + constant

    For a chain in other axes, such as ZZ bonds in an X field, use `from_operator`.

    Args:
        num_qubits: L.
        xx: One number for the whole line, or one for each of the L − 1 bonds.
        yy: Likewise.
        z: One number for the whole line, or one for each qubit.
        head: The pair (X field, Y field) on qubit 0.
        tail: The same on qubit L − 1.
        constant: It shifts every level.
        xy: As `xx`, with X on the lower qubit of each bond.
        yx: As `xx`, with Y on the lower qubit.
        frame: A 3 × 3 rotation, or one for each qubit, whose columns are the X, Y and Z above in
            your axes. None means that those are your axes. States, operators, circuits and
            counts are always in your axes.

    Attributes:
        momentum: q for a chain from `Centipede.chain`, and None otherwise.

    Raises:
        InputError: If a list has the wrong length, a value is no finite real number, or `frame` is
            no rotation.

    Example:
        >>> chain = qw.Chain(3, xx=-1.0, z=[0.5, 0.7, 0.5])
        >>> chain.xx, chain.num_modes
        ((-1.0, -1.0), 4)
    """

    num_qubits: int
    xx: tuple[float, ...]
    yy: tuple[float, ...]
    xy: tuple[float, ...]
    yx: tuple[float, ...]
    z: tuple[float, ...]
    head: tuple[float, ...]
    tail: tuple[float, ...]
    constant: float
    frame: tuple[Any, ...] | None
    momentum: Any = field(init=False, compare=False, repr=False)

    @explains_keywords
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
        xy: ArrayLike = 0.0,
        yx: ArrayLike = 0.0,
        frame: ArrayLike | None = None,
    ) -> None:
        length = whole_number("num_qubits", num_qubits)
        require_at_most(length, MAX_QUBITS, "qubits", "Use a shorter chain.")
        bonds = {"xx": xx, "yy": yy, "xy": xy, "yx": yx}
        vars(self).update(
            {name: _one_each(name, values, length - 1, "bond") for name, values in bonds.items()},
            num_qubits=length,
            z=_one_each("z", z, length, "qubit"),
            head=_end_field("head", head),
            tail=_end_field("tail", tail),
            constant=real_number("constant", constant),
            frame=_rotations(frame, length),
            momentum=None,
        )

    def __repr__(self) -> str:
        parts = [str(self.num_qubits)]
        for name in ("xx", "yy", "xy", "yx", "z", "head", "tail", "constant", "frame"):
            value = getattr(self, name)
            if name not in ("head", "tail", "constant") and value and len(set(value)) == 1:
                value = value[0]
            if value and value != (0, 0):
                parts.append(f"{name}={value!r}")
        terms = ", ".join(part.split("=")[0] for part in parts[1:])
        description = f"Chain of {self.num_qubits:,} qubits, with {terms}"
        return brief(f"Chain({', '.join(parts)})", description)

    @property
    def num_modes(self) -> int:
        """N = L + 1, the number of quasiparticle modes, and of a centipede's walkers."""
        return self.num_qubits + 1

    @cached_property
    def _unitaries(self) -> Complexes | None:
        return None if self.frame is None else unitaries_of(np.array(self.frame))

    @classmethod
    def from_operator(cls, operator: AnyOperator, *, hadamard: bool = False) -> "Chain":
        """The chain of a Pauli sum, in whatever axes it is written.

        ZZ + X, XX + ZZ + Y or any other chain seen through one rotation on each qubit gets that
        `frame`, with the end qubits turned to leave the least end field. Terms may repeat, cancel
        and come in any order. On a single qubit, the X and Y fields all go to the head, whereas
        ``Centipede(2)`` shares them with the tail, which changes quasiparticle energies and Trotter
        errors. With no end fields, one quasiparticle energy is 0.

        A coefficient is a number, a text such as "pi/2", or [real, imaginary]. A projector is
        expanded: 1 is (I − Z) / 2. With numbered qubits the chain ends at the highest one named, so
        a zero term such as ``0 Z9`` makes it longer. A printed `SparsePauliOp` keeps 8 decimals and
        Cirq's ``PauliSum`` 3, and both get a warning if they seem to have lost some: print their
        ``to_list()`` or ``repr()``.

        A term outside the family, or an imaginary part, is dropped as rounding up to 7e-15 times
        the largest coefficient apart from the constant. In a rotated chain up to 3e-6 times it is
        dropped, with a warning. A term of the family is kept however small it is.

        Args:
            operator: A `SparsePauliOp`, a `SparseObservable`, a `Pauli`, what their ``to_list()``
                or ``to_sparse_list()`` gives, an OpenFermion `QubitOperator`, or the printed text
                of one. In Qiskit's labels, qubit 0 is the last letter.
            hadamard: Whether to swap X and Z for good, in place of finding a frame. Levels and
                Trotter errors stay the same. In your basis 0 is then |+⟩, 1 is |−⟩, and an
                occupation is (1 − ⟨X⟩) / 2. Swap X and Z in observables, and negate each Y. Add
                Hadamards before and after a circuit that evolves, and only after one that prepares
                a state. The chain does not remember the swap, so `circuit_error` needs it too.

        Returns:
            The chain.

        Raises:
            InputError: If the sum is not Hermitian, or is not free in any frame. The terms at fault
                are named.

        Example:
            >>> ising = qw.Chain.from_operator("-1 [Z0 Z1] - 0.5 [X0] - 0.5 [X1]")
            >>> qw.energy_levels(ising).round(3)
            array([-1.414, -1.   ,  1.   ,  1.414])
        """
        summed = pauli_sum(operator)
        couplings, frame = chain_couplings(summed, bool(hadamard))
        return chain_of(couplings, summed.terms.get(("", ()), 0.0).real, frame)

    def operator(self) -> SparsePauliOp:
        """The Hamiltonian as a Pauli sum, in your axes.

        Returns:
            A `SparsePauliOp` on L qubits. In its labels, qubit 0 is the last letter.

        Raises:
            InputError: If the momentum is an unbound parameter.

        Example:
            >>> qw.Chain(2, xx=1.0, z=[0.5, 0]).operator().to_list()
            [('XX', (1+0j)), ('IZ', (0.5+0j))]
        """
        return _pauli_sum(pauli_terms(numeric_chain(self)), self.num_qubits)

    def long_operator(self) -> SparsePauliOp:
        """The long Hamiltonian on L + 2 qubits, whose sector X_0 = X_{L+1} = +1 is H.

        Each end field is multiplied by the X of an auxiliary spin beside it.

        Returns:
            A `SparsePauliOp`, in which the chain is on the qubits 1 to L.

        Raises:
            InputError: If the momentum is an unbound parameter.

        Example:
            >>> qw.Chain(2, yy=0.5, head=(1, 0)).long_operator().to_list()
            [('IIXX', (1+0j)), ('IYYI', (0.5+0j))]
        """
        bonds, fields = own_couplings(numeric_chain(self))
        longer = Couplings(
            np.pad(bonds, ((1, 1), (0, 0), (0, 0))), np.pad(fields, ((1, 1), (0, 0)))
        )
        longer.fields[:, :2] = 0
        longer.bonds[0, 0, :2], longer.bonds[-1, :2, 0] = self.head, self.tail
        if self.frame:
            longer = longer.turned(np.array([np.eye(3), *self.frame, np.eye(3)]))
        return _pauli_sum([*_listed(longer), ("", [], self.constant)], self.num_qubits + 2)

    @property
    def _hamiltonians(self) -> "tuple[Chain, ...]":
        return (self,)

    def _hamiltonian(self, time: float | None = None) -> "Chain":
        return self

    def _numeric(self) -> "Chain":
        return numeric_chain(self)

    def _demands(self) -> Reals:
        return users_couplings(self).demands()

    def _in_frame(self, frame: Reals) -> "Chain":
        return chain_of(users_couplings(self).turned(frame.swapaxes(1, 2)), self.constant, frame)

    def _to_dict(self) -> dict[str, Any]:
        return chain_to_dict(self)


def own_couplings(chain: Chain) -> Couplings:
    """The couplings in the chain's local frame."""
    found = Couplings(np.zeros((chain.num_qubits - 1, 3, 3)), np.zeros((chain.num_qubits, 3)))
    found.bonds[:, :2, :2] = np.transpose([[chain.xx, chain.yx], [chain.xy, chain.yy]])
    found.fields[:, 2] = chain.z
    found.fields[0, :2] += chain.head
    found.fields[-1, :2] += chain.tail
    return found


def users_couplings(chain: Chain) -> Couplings:
    """The couplings in the user's axes."""
    own = own_couplings(chain)
    return own if chain.frame is None else own.turned(np.array(chain.frame))


def chain_of(own: Couplings, constant: float, frame: Reals | None) -> Chain:
    """The chain with these couplings in its local frame. What it cannot hold is left out."""
    bonds, fields = own.bonds + 0.0, own.fields + 0.0
    return Chain(
        len(fields),
        xx=bonds[:, 0, 0],
        yy=bonds[:, 1, 1],
        xy=bonds[:, 0, 1],
        yx=bonds[:, 1, 0],
        z=fields[:, 2],
        head=fields[0, :2],
        tail=fields[-1, :2] if len(fields) > 1 else (0, 0),
        constant=constant,
        frame=frame,
    )


def without_frame(chain: Chain) -> Chain:
    """The chain in its local frame, which has the same levels and Trotter errors."""
    return chain if chain.frame is None else chain_of(own_couplings(chain), chain.constant, None)


def _listed(couplings: Couplings) -> list[tuple[str, list[int], float]]:
    bonds = [
        ("XYZ"[a] + "XYZ"[b], [qubit, qubit + 1], float(couplings.bonds[qubit, a, b]))
        for qubit, a, b in np.argwhere(couplings.bonds).tolist()
    ]
    return bonds + [
        ("XYZ"[a], [qubit], float(couplings.fields[qubit, a]))
        for qubit, a in np.argwhere(couplings.fields).tolist()
    ]


def pauli_terms(chain: Chain) -> list[tuple[str, list[int], float]]:
    """Every term in the user's axes as (letters, qubits, coefficient). Some may be zero."""
    if chain.frame is not None:
        return [*_listed(users_couplings(chain)), ("", [], chain.constant)]
    last = chain.num_qubits - 1
    terms = [(letter, [0], value) for letter, value in zip("XY", chain.head, strict=True)]
    for qubit, (xx, yy, xy, yx) in enumerate(
        zip(chain.xx, chain.yy, chain.xy, chain.yx, strict=True)
    ):
        terms += [("XX", [qubit, qubit + 1], xx), ("YY", [qubit, qubit + 1], yy)]
        if xy or yx:
            terms += [("XY", [qubit, qubit + 1], xy), ("YX", [qubit, qubit + 1], yx)]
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


def without_constant(chain: Chain) -> Chain:
    """`chain` less its constant, with its end fields shared as they are."""
    bare = object.__new__(Chain)
    vars(bare).update(vars(chain), constant=0.0)
    return bare


def any_chain(chain: object) -> Chain:
    """`chain`, if it is a `Chain`. Its momentum may be symbolic."""
    if not isinstance(chain, Evolution):
        raise InputError(
            f"chain must be a Chain; got {type(chain).__name__}. "
            "Make one with Centipede(N).chain(q) or Chain.from_operator(pauli_sum)."
        )
    return chain._hamiltonian()


def numeric_chain(chain: object) -> Chain:
    """`chain`, if it is a `Chain` of plain numbers."""
    checked = any_chain(chain)
    if is_symbolic(checked.momentum):
        real_number("momentum", checked.momentum)
    return checked


def one_norm(chain: Chain) -> float:
    """An upper bound on ‖H − constant‖ that solves nothing. An end field counts as one term."""
    bulk = sum(map(abs, chain.xx + chain.yy + chain.xy + chain.yx + chain.z))
    return bulk + math.hypot(*chain.head) + math.hypot(*chain.tail)


def parity_sign(chain: Chain) -> int:
    """The sign of Pf(h), which Π s_k must equal in a level Σ s_k Λ_k. Zero allows both.

    Only two pairings of the Majoranas survive in the Pfaffian, so
    Pf(h) = head_x tail_x Π xx + head_y tail_y Π yy. Logarithms keep it from underflowing.
    With XY and YX bonds, the products are one product of 2 × 2 matrices.
    """
    if any(chain.xy + chain.yx):
        row = np.array(chain.head)
        for bond in own_couplings(chain).bonds[:, :2, :2]:
            row = row / (np.abs(row).max() or 1) @ bond
        return int(np.sign(row / (np.abs(row).max() or 1) @ chain.tail))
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
    # Sweeps hash this, so a chain without the later fields must be written as it always was.
    couplings |= {
        name: list(values) for name in ("xy", "yx") if any(values := getattr(chain, name))
    }
    if chain.frame is not None:
        couplings["frame"] = np.array(chain.frame).tolist()
    return {"num_qubits": chain.num_qubits, **couplings, "constant": chain.constant}
