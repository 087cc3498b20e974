"""Exact evolution of a state under exp(−iHt).

Each function takes one time or a flat list of them, in any order. A list adds a first axis to
the result. `initial` is a product string, first qubit first, or a `GaussianState`. The default is
all zeros. A ramp evolves from its first knot, and the times are on its knots' clock. A Floquet
drive's times are whole numbers of cycles.
"""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qcwalk.exact.evolution import evolutions, solution
from qcwalk.exact.layouts import means
from qcwalk.exact.overlaps import ZERO, doubt, overlap_of
from qcwalk.exact.rounding import phases_are_rounded
from qcwalk.exact.state import AnyState, GaussianState, chain_and_start, initial_state
from qcwalk.exact.steps import after
from qcwalk.gaussian.frames import adjoint, demands_of, joint_demands
from qcwalk.gaussian.overlap import TOLERATED_ERROR, Overlap, covariance_noise, log_overlap
from qcwalk.gaussian.planes import Planes
from qcwalk.gaussian.product import preparing_planes
from qcwalk.gaussian.state import FramedState
from qcwalk.models.chain import Chain
from qcwalk.models.floquet import Floquet
from qcwalk.models.pauli_terms import AnyOperator
from qcwalk.models.product_states import label_spinors
from qcwalk.models.ramp import Ramp, evolving
from qcwalk.support.arrays import Complexes, Reals
from qcwalk.support.checks import real_array
from qcwalk.support.errors import InputError, warn_accuracy
from qcwalk.support.limits import require_memory
from qcwalk.support.numbers import counted
from qcwalk.support.progress import track
from qcwalk.support.remedies import FEWER_TIMES, advice


def _table(instants: Reals, shape: tuple[int, ...], dtype: type) -> Any:
    require_memory(
        np.dtype(dtype).itemsize * instants.size * math.prod(shape),
        f"The result at {instants.size:,} times",
        advice("Ask for {}.", replace(FEWER_TIMES, python="fewer times in one call")),
    )
    return np.empty((instants.size, *shape), dtype=dtype)


def _over_time(
    chain: Chain | Ramp | Floquet,
    times: ArrayLike,
    measure: Callable[[Planes], Any],
    shape: tuple[int, ...] = (),
    dtype: type = float,
    exact_phase: bool = False,
) -> Any:
    """`measure` sees the times in ascending order."""
    instants = real_array("time", times)
    values = _table(instants, shape, dtype)
    order = np.argsort(instants, axis=None, kind="stable")
    each = evolutions(chain, instants.ravel()[order].tolist(), exact_phase)
    for index in track(order.tolist(), "Exact evolution"):
        values[index] = measure(next(each))
    return _as_asked(values, instants)


def _as_asked(values: Any, instants: Reals) -> Any:
    """One time that was not in a list gives no first axis."""
    if instants.ndim:
        return values
    return values[0] if values.ndim > 1 else values.item()


def ask_over_time(
    chain: Chain | Ramp | Floquet,
    times: ArrayLike,
    initial: AnyState,
    question: Callable[[FramedState], Any],
    shape: tuple[int, ...] = (),
    dtype: type = float,
) -> Any:
    """Ask one `question` of the state at each time. The chain is solved once."""
    chain, start = chain_and_start(chain, initial)
    instants = real_array("time", times)
    states = solution(chain, chain._start_time).quick_states(start, instants)
    if states is None:
        return _over_time(chain, instants, lambda each: question(after(start, each)), shape, dtype)
    values = _table(instants, shape, dtype)
    for index in track(np.argsort(instants, axis=None).tolist(), "Exact evolution"):
        values[index] = question(next(states))
    return _as_asked(values, instants)


def occupations(chain: Chain | Ramp | Floquet, times: ArrayLike, initial: AnyState = None) -> Reals:
    """The exact probability that each qubit reads 1, after the evolution exp(−iHt).

    That is (1 − ⟨Z_j⟩) / 2. For a centipede it is the probability that each gap is open.

    Args:
        chain: The Hamiltonian, fixed or a `Ramp`. Or a `Floquet` drive, whose times count cycles.
        times: One time, or a flat list of them in any order. A ramp evolves from its first knot,
            and the times are on its knots' clock.
        initial: A product string, first qubit first, or a `GaussianState`. By default all zeros.

    Returns:
        An array of shape (len(times), L), or (L,) for one time. Qubit 0, which is gap 1, is first.

    Raises:
        InputError: If `initial` has another length than the chain, or no frame fits both.

    Example:
        >>> chain = qw.Centipede(3).chain(0.7)
        >>> qw.occupations(chain, [0, 1], initial="10").round(3)
        array([[1.   , 0.   ],
               [0.464, 0.536]])
    """
    shape = (evolving(chain).num_qubits,)
    return ask_over_time(chain, times, initial, FramedState.occupations, shape)


def correlations(
    chain: Chain | Ramp | Floquet,
    times: ArrayLike,
    initial: AnyState = None,
    *,
    connected: bool = False,
) -> Reals:
    """The exact probability that two qubits both read 1, after the evolution exp(−iHt).

    Args:
        chain: The Hamiltonian, fixed or a `Ramp`. Or a `Floquet` drive, whose times count cycles.
        times: One time, or a flat list of them in any order. A ramp evolves from its first knot,
            and the times are on its knots' clock.
        initial: A product string, first qubit first, or a `GaussianState`. By default all zeros.
        connected: Whether to subtract the product of the two `occupations`.

    Returns:
        An array of shape (len(times), L, L), or (L, L) for one time, with qubit 0 first. Unless
        `connected`, its diagonal holds the occupations.

    Raises:
        InputError: If `initial` has another length than the chain, or no frame fits both.

    Example:
        >>> qw.correlations(qw.Centipede(3).chain(0.7), 1.0).round(3)
        array([[0.504, 0.45 ],
               [0.45 , 0.8  ]])
    """
    shape = (evolving(chain).num_qubits,) * 2
    return ask_over_time(chain, times, initial, lambda each: each.correlations(connected), shape)


def expectation(
    chain: Chain | Ramp | Floquet,
    times: ArrayLike,
    operator: AnyOperator | Sequence[AnyOperator],
    initial: AnyState = None,
    *,
    qubits: str | None = None,
) -> Any:
    """The exact mean of a Pauli sum, after the evolution exp(−iHt).

    Args:
        chain: The Hamiltonian, fixed or a `Ramp`. Or a `Floquet` drive, whose times count cycles.
        times: One time, or a flat list of them in any order. A ramp evolves from its first knot,
            and the times are on its knots' clock.
        operator: A Pauli sum on the L qubits, which need not be free. It is text such as "Z3 Z4",
            with qubits counted from 0, or any form that `Chain.from_operator` takes. Or a list of
            such operators.
        initial: A product string, first qubit first, or a `GaussianState`. By default all zeros.
        qubits: "logical" or "physical", as for `GaussianState.expectation`. It concerns `operator`
            alone: the chain is always on the logical qubits.

    Returns:
        One number, or an array of shape (len(times),). It is real if `operator` is Hermitian, and
        complex if not. A list of operators adds a last axis.

    Raises:
        InputError: If `operator` or `initial` does not fit the chain.
        LimitError: If a string has over about 12 letters in a non-Clifford frame.

    Example:
        >>> qw.expectation(qw.Chain(2, xx=1.0), [0, 0.5], "Z0").round(3)  # cos 2t
        array([1.  , 0.54])
    """
    start = initial_state(initial, evolving(chain).num_qubits)
    ask = partial(ask_over_time, chain, times, start, dtype=complex)
    return means(operator, chain.num_qubits, start._placement, qubits, ask)


def rough_probability(state: FramedState, wanted: FramedState) -> float:
    """An overlap in one frame, where absolute accuracy is enough: a tiny one brings no warning."""
    return math.exp(log_overlap(state.covariance, wanted.covariance).log)


def rough_return_probability(
    chain: Chain | Ramp | Floquet, time: ArrayLike, initial: AnyState = None
) -> Any:
    """`rough_probability` of the initial state."""
    chain, start = chain_and_start(chain, initial)
    return _over_time(chain, time, lambda each: rough_probability(after(start, each), start))


def own_spinors(label: str, chain: Chain | Ramp | Floquet) -> Complexes:
    """Each qubit of a string's state in the chain's frame, phase included."""
    spinors = label_spinors(label)
    if chain._unitaries is None:
        return spinors
    return (adjoint(chain._unitaries) @ spinors[:, :, None])[:, :, 0]


def preparing(label: str, chain: Chain | Ramp | Floquet) -> Planes:
    """A unitary that takes |0…0⟩ to the `own_spinors`."""
    return preparing_planes(own_spinors(label, chain))


class _Transition:
    """From one state to another under a chain, all three in one frame."""

    def __init__(self, chain: Chain | Ramp | Floquet, initial: AnyState, final: AnyState) -> None:
        self.first = initial_state(initial, evolving(chain).num_qubits)
        self.last = self.first if final is None else initial_state(final, chain.num_qubits, "final")
        if self.last is not self.first and not (
            self.first._history.is_product or self.last._history.is_product
        ):
            self.first = self.first._leaning_to(
                joint_demands(chain._demands(), self.last._history.demands)
            )
            self.last = self.last._leaning_to(demands_of(self.first._history.framed.unitaries))
        self.chain, self.start = chain_and_start(chain, self.first)
        self.end = self.start
        if self.last is not self.first:
            self.chain, self.end = self.last._in_shared_frame(self.chain)
            chain, self.start = self.first._in_shared_frame(self.chain)
            if chain != self.chain:
                raise InputError(
                    "initial and final are free in different axes: no frame fits both."
                )
        spins = self.start.start, self.end.start
        strings = all(
            each.start.ndim == 1 and each.rotation is None for each in (self.start, self.end)
        )
        self.forbidden = strings and solution(self.chain, chain._start_time).forbids(*spins)

    def overlap(self, evolution: Planes) -> Overlap:
        return overlap_of(after(self.start, evolution), self.end)

    def over_time(
        self,
        time: ArrayLike,
        name: str,
        measure: Callable[[Planes], tuple[complex, Overlap]],
        log: bool = False,
    ) -> Any:
        """Amplitudes or probabilities, with exact zeros, and one warning for all in doubt."""
        instants = real_array("time", time)
        moments, doubts = iter(np.sort(instants, axis=None)), []

        def checked(evolution: Planes) -> complex:
            moment = next(moments)
            at_start = moment == self.chain._start_time
            if self.forbidden or (at_start and self.first._overlap(self.last) == ZERO):
                return -math.inf if log else 0
            value, overlap = measure(evolution)
            already_warned = phases_are_rounded(evolution.largest_phase)
            if (fault := doubt(overlap, log, name == "amplitude")) and not already_warned:
                doubts.append(f"The {name} at time {moment:g} {fault}.")
            return value

        values = _over_time(self.chain, instants, checked, (), complex, name == "amplitude")
        if doubts:
            others = f" The values at {counted(len(doubts) - 1, 'other time')} are in doubt too."
            warn_accuracy(doubts[0] + others * (len(doubts) > 1))
        return values


def _phased(
    first: GaussianState, last: GaussianState, chain: Chain | Ramp | Floquet
) -> tuple[Planes, Planes]:
    if first._label is None or last._label is None:
        raise InputError(
            "A GaussianState has no phase, so it has only a return amplitude. Give initial and "
            "final as strings, leave out final, or use probability."
        )
    return preparing(first._label, chain), preparing(last._label, chain).inverse()


def amplitude(
    chain: Chain | Ramp | Floquet, time: ArrayLike, initial: AnyState = None, final: AnyState = None
) -> Any:
    """The exact complex amplitude ⟨final| exp(−iHt) |initial⟩.

    Strings have the phases of Qiskit's `Statevector.from_label`. A `GaussianState` has no phase, so
    it has only a return amplitude.

    Args:
        chain: The Hamiltonian, fixed or a `Ramp`. Or a `Floquet` drive, whose times count cycles.
        time: One time, or a flat list of them in any order. A ramp evolves from its first knot, and
            the times are on its knots' clock.
        initial: A product string, first qubit first, or a `GaussianState`. By default all zeros.
        final: A product string, first qubit first. By default the initial state.

    Returns:
        One complex number, or an array of shape (len(time),).

    Raises:
        InputError: If a state does not fit the chain, or two states differ and are not both
            strings.

    Warns:
        AccuracyWarning: If the amplitude is too small, or the chain's constant too large, for
            double precision to give six digits.

    Example:
        >>> value = qw.amplitude(qw.Chain(2, xx=1.0), 0.5, "00", "11")  # −i sin t
        >>> round(value.imag, 3)
        -0.479
    """
    size = 6 * evolving(chain).num_modes
    require_memory(30 * size**2, "The Pfaffian of an amplitude", "Use a shorter chain.")
    path = _Transition(chain, initial, final)
    returns = path.last is path.first or (path.first._label or 0) == path.last._label
    ends = None if returns else _phased(path.first, path.last, path.chain)
    state = (path.start if returns else FramedState(np.ones(chain.num_qubits))).covariance

    def measure(evolution: Planes) -> tuple[complex, Overlap]:
        value = (ends[1] @ evolution @ ends[0] if ends else evolution).expectation(state)
        noise = len(state) * covariance_noise(evolution.largest_phase)
        if abs(value) * TOLERATED_ERROR > noise:
            return value, Overlap(2 * math.log(abs(value)), noise / abs(value))
        overlap = path.overlap(evolution)
        if overlap == ZERO or abs(value) < sys.float_info.min:
            return 0 if overlap == ZERO else value, overlap
        # The Pfaffian is of another matrix, which may have lost digits that this one has kept.
        mismatch = abs(math.log(abs(value)) - overlap.log / 2)
        return value, Overlap(overlap.log, max(overlap.error, mismatch))

    values = path.over_time(time, "amplitude", measure)
    if np.any(values):
        instants = real_array("time", time)
        latest = instants.flat[np.abs(instants - chain._start_time).argmax()]
        solution(chain, latest).global_phase()
    return values


def probability(
    chain: Chain | Ramp | Floquet,
    time: ArrayLike,
    initial: AnyState = None,
    final: AnyState = None,
    *,
    log: bool = False,
) -> Any:
    """The exact probability |⟨final| exp(−iHt) |initial⟩|².

    A transition gives exactly 0, with no warning, to an orthogonal product state at time 0. Without
    end fields it also does to another Z parity, and to another number of ones if xx = yy and xy =
    −yx. A bond with xx = −yy and xy = yx turns the sign with which the later ones count. These
    rules hold in the chain's frame, for each piece between zero bonds. Any other zero cannot be
    told from a tiny value, so it comes with the warning.

    Args:
        chain: The Hamiltonian, fixed or a `Ramp`. Or a `Floquet` drive, whose times count cycles.
        time: One time, or a flat list of them in any order. A ramp evolves from its first knot, and
            the times are on its knots' clock.
        initial: A product string, first qubit first, or a `GaussianState`. By default all zeros.
        final: Of the same kinds. By default the initial state, which gives the return probability.
        log: Whether to return the natural logarithm, which reaches values that underflow.

    Returns:
        One number, or an array of shape (len(time),).

    Raises:
        InputError: If a state has another length than the chain, or no frame fits all three.

    Warns:
        AccuracyWarning: If the value is too small for double precision to give six digits.

    Example:
        >>> qw.probability(qw.Chain(2, xx=1.0), [0, 0.5]).round(3)  # cos² t
        array([1.  , 0.77])
    """
    path = _Transition(chain, initial, final)

    def measure(evolution: Planes) -> tuple[complex, Overlap]:
        overlap = path.overlap(evolution)
        return overlap.log if log else math.exp(overlap.log), overlap

    return path.over_time(time, "probability", measure, bool(log)).real
