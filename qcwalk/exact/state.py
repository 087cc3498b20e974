"""The one kind of state that every question is asked of."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit

from qcwalk.exact.eigenstates import eigenstate_covariance, ground_signs, moving_modes
from qcwalk.exact.history import History
from qcwalk.exact.layouts import DIFFERENT, Placement, checked_qubits, means
from qcwalk.exact.majorana import require_matrix_memory
from qcwalk.exact.overlaps import checked_value, overlap_of, product_overlap
from qcwalk.exact.steps import ChainStep, CircuitStep
from qcwalk.gaussian.frames import best_frame, bloch_rotations, uniform_frame, unitaries_of
from qcwalk.gaussian.overlap import Overlap
from qcwalk.gaussian.state import FramedState
from qcwalk.matchgates.compiler import read_matchgates
from qcwalk.models.chain import Chain, numeric_chain
from qcwalk.models.floquet import Floquet
from qcwalk.models.pauli_terms import MAX_QUBITS, AnyOperator
from qcwalk.models.product_states import checked_bloch, label_bloch, product_label
from qcwalk.models.ramp import Evolving, Ramp, SameKind, evolving
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import shown, whole_number
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_at_most
from qcwalk.support.numbers import counted
from qcwalk.support.shots import MAX_SHOTS, batches, tally


class GaussianState:
    """A pure state of L qubits that free fermions describe, so that it costs O(L²) to hold.

    Make one with `product`, `eigenstate` or `from_circuit`. It never changes: `evolve` returns a
    new one. Every question is asked and answered in your axes, first qubit first. The state
    has no global phase.

    Where a frame only nearly fits an operand, a warning gives the size of what was dropped. Each
    Pauli letter in a frame that is not along your X, Y and Z is a sum of up to three, so a string
    of k letters costs up to 3^k Pfaffians there.

    Example:
        >>> ising = qw.Chain.from_operator("-1 [Z0 Z1] - 1 [Z1 Z2] - 1 [X0] - 1 [X1] - 1 [X2]")
        >>> state = qw.GaussianState.product("000").evolve(ising, 0.5)
        >>> state.occupations().round(3).tolist()
        [0.212, 0.172, 0.212]
    """

    _history: History
    _label: str | None
    _length: int
    _placement: Placement | None = None

    def __init__(self) -> None:
        raise InputError("Make a GaussianState with its product, eigenstate or from_circuit.")

    @classmethod
    def _of(
        cls, history: History, label: str | None = None, placement: Placement | None = None
    ) -> "GaussianState":
        state = object.__new__(cls)
        state._history, state._label, state._placement = history, label, placement
        state._length = history.framed.length if history.bloch is None else len(history.bloch)
        return state

    @classmethod
    def product(cls, qubits: str | ArrayLike, num_qubits: int | None = None) -> "GaussianState":
        """A state with no entanglement.

        Args:
            qubits: A string from ``0 1 + - r l``, first qubit first, with the meanings of Qiskit's
                `Statevector.from_label`. Or unit Bloch vectors (x, y, z), of shape (L, 3).
            num_qubits: The length that a pattern such as ``"1100..."`` is repeated to.

        Returns:
            The state.

        Raises:
            InputError: For another letter, or a vector whose length is not 1.

        Example:
            >>> qw.GaussianState.product("10+...", 5)
            GaussianState.product('10+10')
        """
        length = None if num_qubits is None else whole_number("num_qubits", num_qubits)
        require_at_most(length or 0, MAX_QUBITS, "qubits", "Use fewer.")
        label = (
            product_label("A product state", qubits, length) if isinstance(qubits, str) else None
        )
        bloch = checked_bloch(qubits) if label is None else label_bloch(label)
        if whole_number("The number of qubits", len(bloch)) != (length or len(bloch)):
            raise InputError(f"There are {len(bloch)} Bloch vectors, and num_qubits is {length}.")
        require_matrix_memory(len(bloch) + 1)
        return cls._of(History(bloch), label)

    @classmethod
    def eigenstate(cls, chain: Chain, signs: Sequence[int] | None = None) -> "GaussianState":
        """The eigenstate of energy constant + Σ s_k Λ_k.

        Args:
            chain: The Hamiltonian. It must be fixed: for a ramp, pass ``ramp.at(t)``.
            signs: The s_k: one ±1 for each of the ascending `quasiparticle_energies`. By default
                the ground state's.

        Returns:
            The state.

        Raises:
            InputError: If the signs break the parity rule, which `energy_levels` states.

        Example:
            >>> chain = qw.Centipede(3).chain(0.7)
            >>> round(qw.GaussianState.eigenstate(chain).expectation(chain.operator()), 3)
            -1.822
        """
        modes = moving_modes(numeric_chain(chain))
        covariance = eigenstate_covariance(modes, ground_signs(modes) if signs is None else signs)
        return cls._of(History(None, FramedState(covariance, chain._unitaries)))

    @classmethod
    def from_circuit(cls, circuit: QuantumCircuit) -> "GaussianState":
        """The state that a circuit prepares from |0…0⟩, before any final measurements.

        Args:
            circuit: Matchgates in any frame, with any one-qubit gates first and last. It may be
                transpiled. The state is then on the logical qubits, those before transpiling, and
                `expectation` and `probability` also take the physical ones.

        Returns:
            The state.

        Raises:
            InputError: For a gate outside the family, which is named.

        Example:
            >>> from qiskit import QuantumCircuit
            >>> circuit = QuantumCircuit(3)
            >>> _ = circuit.x(0), circuit.iswap(0, 1)
            >>> qw.GaussianState.from_circuit(circuit).occupations().round(3)
            array([0., 1., 0.])
        """
        read = read_matchgates(circuit, from_zeros=True)
        zeros = cls.product("0" * read.length)
        history = zeros._history.after(CircuitStep(read), "the circuit")
        return cls._of(history, placement=Placement.of(circuit))

    def __repr__(self) -> str:
        if self._label is not None:
            return f"GaussianState.product({shown(self._label)})"
        return f"<GaussianState of {counted(self._length, 'qubit')}>"

    @property
    def num_qubits(self) -> int:
        """The number of qubits, L."""
        return self._length

    @cached_property
    def _plainest(self) -> FramedState:
        frame = best_frame(self._history.demands, uniform_frame(self._length))
        return self._history.in_frame(None if (frame == np.eye(2)).all() else frame)

    @property
    def covariance(self) -> Reals:
        """Γ_ab = ⟨−i c_a c_b⟩ in the state's `frame`, of shape (2L + 2, 2L + 2)."""
        return self._plainest.covariance.copy()

    @property
    def frame(self) -> Reals:
        """For each qubit, a 3 × 3 rotation whose columns are the X, Y and Z of `covariance`.

        It is the identity wherever that fits.
        """
        return self._plainest.directions.copy()

    def _require_length(self, length: int, name: str) -> None:
        if length != self._length:
            raise InputError(
                f"The state has {counted(self._length, 'qubit')} and {name} has {length}. "
                "They must match."
            )

    def evolve(
        self, by: Chain | Ramp | Floquet | QuantumCircuit, time: float | None = None
    ) -> "GaussianState":
        """The state after exp(−iHt), or after a circuit.

        Args:
            by: A chain, a ramp, a `Floquet` drive, or a circuit as for `from_circuit`.
            time: How long a chain acts, when a ramp ends, or how many cycles. A circuit takes none.

        Returns:
            The evolved state. This one is not changed.

        Raises:
            InputError: If no frame fits both this state and `by`. The qubit is named.

        Example:
            >>> state = qw.GaussianState.product("00").evolve(qw.Chain(2, xx=1.0), 0.5)
            >>> state.occupations().round(3)  # sin² t
            array([0.23, 0.23])
        """
        if isinstance(by, QuantumCircuit):
            if time is not None:
                raise InputError("A circuit takes no time. Leave it out.")
            step = CircuitStep(read_matchgates(by, self._length))
            placement = Placement.of(by) or self._placement
            return self._of(self._history.after(step, "the circuit"), placement=placement)
        self._require_length(evolving(by).num_qubits, "the chain")
        if (end := by._end_time(time)) == by._start_time:
            return self
        return self._of(
            self._history.after(ChainStep(by, end), "the chain"), placement=self._placement
        )

    def occupations(self) -> Reals:
        """The probability (1 − ⟨Z_j⟩) / 2 that each qubit reads 1.

        Returns:
            An array of shape (L,), with qubit 0 first.

        Example:
            >>> qw.GaussianState.product("10+").occupations().round(3)
            array([1. , 0. , 0.5])
        """
        return self._history.framed.occupations()

    def correlations(self, *, connected: bool = False) -> Reals:
        """The probability that two qubits both read 1.

        Args:
            connected: Whether to subtract the product of the two occupations.

        Returns:
            An array of shape (L, L), with qubit 0 first.

        Example:
            >>> qw.GaussianState.product("1+").correlations().round(3)
            array([[1. , 0.5],
                   [0.5, 0.5]])
        """
        return self._history.framed.correlations(bool(connected))

    def expectation(
        self, operator: AnyOperator | Sequence[AnyOperator], *, qubits: str | None = None
    ) -> Any:
        """The mean of a Pauli sum.

        Args:
            operator: Text such as "Z3 Z4", with qubits counted from 0, or any form that
                `Chain.from_operator` takes. Or a list of such operators.
            qubits: For a state from a transpiled circuit: "logical" for the qubits before
                transpiling, or "physical" for those that Qiskit's `apply_layout` gives. By default
                logical, unless the operator is as wide as a wider device.

        Returns:
            A float if the sum is Hermitian, and a complex number if not. An array for a list.

        Raises:
            LimitError: If a string has over about 12 letters in a non-Clifford frame, since each
                letter is then a sum of three.

        Warns:
            AccuracyWarning: If `qubits` is left out, and the two readings fit but differ.

        Example:
            >>> round(qw.GaussianState.product("1+").expectation("Z0 X1"), 3)
            -1.0
        """
        state = self._history.framed
        return means(operator, self._length, self._placement, qubits, lambda ask, _: ask(state))

    def entropy(self, k: int) -> float:
        """The entanglement entropy of the first qubits with the rest.

        Args:
            k: How many qubits, from 0 to L.

        Returns:
            The von Neumann entropy, in bits.

        Raises:
            InputError: If `k` is outside that range.

        Example:
            >>> state = qw.GaussianState.product("00").evolve(qw.Chain(2, xx=1.0), "pi/4")
            >>> round(state.entropy(1), 3)
            1.0
        """
        if (count := whole_number("k", k, minimum=0)) > self._length:
            raise InputError(f"k must be from 0 to the state's {self._length} qubits; got {count}.")
        return self._history.framed.entropy(count)

    def _overlap(self, other: "GaussianState") -> Overlap:
        mine, theirs = sorted((self._history, other._history), key=lambda each: each.is_product)
        if mine.is_product and mine.bloch is not None and theirs.bloch is not None:
            return product_overlap(mine.bloch, theirs.bloch)
        state = mine.framed
        if not theirs.is_product:
            try:
                state = mine.meeting(theirs.demands, "the other state")[1]
            except InputError:
                if not (product := theirs.as_product()):
                    raise
                theirs = product
        return overlap_of(state, theirs.in_frame(state.frame))

    def probability(self, string: str, log: bool = False, *, qubits: str | None = None) -> float:
        """The probability of finding a product state, such as one string of zeros and ones.

        Args:
            string: As for `product`, first qubit first.
            log: Whether to return the natural logarithm, which reaches values that underflow.
            qubits: "logical" or "physical", as for `expectation`.

        Returns:
            |⟨string|self⟩|², or its logarithm.

        Warns:
            AccuracyWarning: If the value is too small for double precision to give six digits.

        Example:
            >>> round(qw.GaussianState.product("1+").probability("10"), 3)
            0.5
        """
        return self._chance("probability", string, "string", bool(log), checked_qubits(qubits))

    def _chance(self, what: str, given: Any, name: str, log: bool, qubits: str | None) -> float:
        """The squared overlap with a state or a string, which may be on the physical qubits."""
        placement = self._placement if isinstance(given, str) else None
        if placement and qubits is None and self._length < placement.width == len(given):
            qubits = "physical" if "." not in given else None
        if placement and qubits == "physical":
            wanted, idle = self._from_physical(placement, given, name)
            if not idle:
                return -math.inf if log else 0.0
            value = checked_value(what, self._overlap(wanted), log)
            return value + math.log(idle) if log else value * idle
        overlap = self._overlap(initial_state(given, self._length, name))
        if placement and qubits is None and placement.width == self._length:
            other = self._overlap(self._from_physical(placement, given, name)[0])
            if abs(math.exp(other.log) - math.exp(overlap.log)) > DIFFERENT:
                placement.warn("the string")
        return checked_value(what, overlap, log)

    def _from_physical(
        self, placement: Placement, string: str, name: str
    ) -> tuple["GaussianState", float]:
        """A physical string's state on the logical qubits, and its chance on the idle ones."""
        bloch, wires = label_bloch(product_label(name, string, placement.width)), [*placement.wires]
        idle = np.prod((1 + np.delete(bloch[:, 2], wires)) / 2)
        return self._of(History(bloch[wires])), float(idle)

    def fidelity(
        self, other: "GaussianState | str", log: bool = False, *, qubits: str | None = None
    ) -> float:
        """How alike two states are, from 0 for orthogonal ones to 1 for equal ones.

        Args:
            other: A state of the same length, or a string as for `product`.
            log: Whether to return the natural logarithm, which reaches values that underflow.
            qubits: For a string, "logical" or "physical", as for `expectation`.

        Returns:
            |⟨other|self⟩|², or its logarithm.

        Raises:
            InputError: If no frame fits both states. The qubit is named.

        Warns:
            AccuracyWarning: If the value is too small for double precision to give six digits.

        Example:
            >>> ground = qw.GaussianState.eigenstate(qw.Centipede(3).chain(0.7))
            >>> round(ground.fidelity("00"), 3)
            0.234
        """
        return self._chance("fidelity", other, "other", bool(log), checked_qubits(qubits))

    def sample(self, shots: int, seed: int | None = None) -> dict[str, int]:
        """Measure every qubit in Z, many times.

        Args:
            shots: How many times.
            seed: Equal seeds give equal counts. By default a fresh one is drawn.

        Returns:
            Counts with Qiskit's keys, in which the first qubit is the last character.

        Example:
            >>> qw.GaussianState.product("100").sample(10)
            {'001': 10}
        """
        shots = whole_number("shots", shots)
        require_at_most(shots, MAX_SHOTS, "shots", "Use fewer.")
        entropy = None if seed is None else whole_number("seed", seed, minimum=0)
        draw, work = self._history.framed.sampler()
        counts = tally(batches(draw, shots, np.random.SeedSequence(entropy), work, self._length))
        return {f"{value:0{self._length}b}": count for value, count in sorted(counts.items())}

    def _leaning_to(self, demands: Reals) -> "GaussianState":
        """The same state, with its open axes meeting a third operand's demands if they can."""
        if self._history.steps:
            with suppress(InputError):
                history, state = self._history.meeting(demands, "")
                if history is self._history:
                    return self._of(replace(history, latest=state), placement=self._placement)
        return self

    def _in_shared_frame(self, chain: SameKind) -> tuple[SameKind, FramedState]:
        """A chain and this state in one frame. The chain is the same operator."""
        if self._history.is_product:
            return chain, self._history.in_frame(chain._unitaries)
        step = ChainStep(chain)
        history, state = self._history.meeting(step.demands, "the chain")
        return (
            self._of(history)._in_shared_frame(chain)
            if history.is_product
            else step.shared_frame(state)
        )


AnyState: TypeAlias = str | GaussianState | None


def initial_state(given: Any, length: int, name: str = "initial") -> GaussianState:
    """A user's string or state, or the stored form of one. None means all zeros."""
    if isinstance(given, GaussianState):
        given._require_length(length, "the chain" if name in ("initial", "final") else "this one")
        return given
    if hasattr(given, "clbits"):
        raise InputError(f"{name} is a circuit. Pass GaussianState.from_circuit(circuit).")
    if isinstance(given, dict) and given.keys() == {"covariance", "frame"}:
        half = np.zeros((2 * length + 2,) * 2)
        half[np.triu_indices(len(half), 1)] = given["covariance"]
        frame = given["frame"] and unitaries_of(np.array(given["frame"]))
        return GaussianState._of(History(None, FramedState(half - half.T, frame)))
    if isinstance(given, dict) and given.keys() == {"bloch"}:
        given = given["bloch"]
    if (
        isinstance(given, list | tuple | np.ndarray)
        and len(given)
        and np.iterable(given[0])
        and not isinstance(given[0], str)
    ):
        return GaussianState.product(given, length)
    label = "0" * length if given is None else product_label(name, given, length)
    return GaussianState._of(History(label_bloch(label)), label)


def stored_state(initial: Any, chain: Evolving) -> Any:
    """A state that goes with a chain, as plain JSON values that `initial_state` reads."""
    state = initial_state(initial, chain.num_qubits)
    history = state._history
    if history.is_product and history.bloch is not None:
        return state._label or {"bloch": history.bloch.tolist()}
    framed = state._in_shared_frame(chain)[1]
    return {
        "covariance": framed.covariance[np.triu_indices(2 * state.num_qubits + 2, 1)].tolist(),
        "frame": None if framed.frame is None else bloch_rotations(framed.frame).tolist(),
    }


def chain_and_start(chain: SameKind, initial: Any) -> tuple[SameKind, FramedState]:
    """A numeric chain and a user's initial state, in one frame."""
    require_matrix_memory(evolving(chain).num_modes)
    return initial_state(initial, chain.num_qubits)._in_shared_frame(chain)
