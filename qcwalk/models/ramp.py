"""A chain that changes in time."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from qcwalk.gaussian.frames import joint_demands
from qcwalk.models.chain import (
    Chain,
    chain_of,
    numeric_chain,
    users_couplings,
)
from qcwalk.models.chain_axes import best_axes
from qcwalk.models.evolution import Evolution
from qcwalk.models.floquet import Floquet
from qcwalk.models.pauli_terms import AnyOperator
from qcwalk.support.arrays import EPSILON, Complexes, Reals
from qcwalk.support.checks import real_array, real_number, shown
from qcwalk.support.errors import InputError, warn_accuracy
from qcwalk.support.limits import require_at_most

MAX_KNOTS = 100_000
COUPLINGS = ("xx", "yy", "xy", "yx", "z", "head", "tail", "constant")
# Coefficients that were printed with six digits leave the knots' axes this far apart.
_ROUNDED = 1e-5


def _knot_chain(given: Any, time: float) -> Chain:
    try:
        return numeric_chain(given) if isinstance(given, Chain) else Chain.from_operator(given)
    except InputError as error:
        raise type(error)(f"At the knot t = {time:g}: {error}") from error


def _in_one_frame(chains: list[Chain], times: list[float]) -> list[Chain]:
    if len({chain.frame for chain in chains}) == 1:
        return chains
    couplings = [users_couplings(chain) for chain in chains]
    frame = best_axes([each for each in couplings if each.largest])
    own = [each.turned(frame.swapaxes(1, 2)) for each in couplings]
    misses = np.array([each.outside() / (each.largest or 1) for each in own])
    if misses.max() > _ROUNDED:
        knot, qubit = np.unravel_index((misses > _ROUNDED).argmax(), misses.shape)
        raise InputError(
            f"The knots are free in different axes: no axis of qubit {qubit} fits the knot at "
            f"t = {times[knot]:g} and the others too. Between them the chain is not free fermions."
        )
    if misses.max() > 1e-12:
        warn_accuracy(
            f"In their best axes the knots are chains only up to a share of {misses.max():.1e}, "
            "as rounded coefficients leave. Those terms are dropped."
        )
    return [chain_of(each, chain.constant, frame) for each, chain in zip(own, chains, strict=True)]


@dataclass(frozen=True, init=False, repr=False)
class Ramp(Evolution):
    """A chain that changes in time. It is given at some times, its *knots*, and linear in between.

    A ramp goes wherever a chain is evolved. The evolution starts at the first knot, and `time` is
    when it ends, on the knots' clock. A time outside the knots is refused.

    Args:
        times: The knots: two or more times, ascending.
        chains: For each knot a `Chain`, or an operator as for `Chain.from_operator`. All have the
            same qubits, and one frame must fit them all.

    Raises:
        InputError: If the times do not ascend, or no frame fits all knots. The qubit is named.

    Example:
        >>> anneal = qw.Ramp([0, 20], ["-1 [X0] - 1 [X1]", "-1 [Z0 Z1]"])
        >>> round(qw.expectation(anneal, 20, "1 [Z0 Z1]", initial="++"), 2)
        1.0
    """

    times: tuple[float, ...]
    chains: tuple[Chain, ...]
    _time_invariant = False

    def __init__(self, times: ArrayLike, chains: Iterable[Chain | AnyOperator]) -> None:
        knots = np.atleast_1d(real_array("times", times)).tolist()
        require_at_most(len(knots), MAX_KNOTS, "knots", "Use fewer.")
        if not isinstance(chains, Iterable) or isinstance(chains, str) or hasattr(chains, "paulis"):
            raise InputError(f"chains must be a list, with one for each knot; got {shown(chains)}.")
        given = [each for each, _ in zip(chains, range(MAX_KNOTS + 1), strict=False)]
        if len(knots) < 2 or len(knots) != len(given):
            raise InputError(
                "A ramp needs two or more times, and one chain for each; "
                f"got {len(knots)} and {len(given)}."
            )
        for earlier, later in pairwise(knots):
            if later <= earlier:
                raise InputError(
                    f"The knots' times must ascend; got {later:g} after {earlier:g}. "
                    "For a sudden change, put two knots a very short time apart."
                )
        read = [_knot_chain(*each) for each in zip(given, knots, strict=True)]
        for time, chain in zip(knots, read, strict=True):
            if chain.num_qubits != read[0].num_qubits:
                raise InputError(
                    f"The knots must have the same qubits: there are {read[0].num_qubits} at "
                    f"t = {knots[0]:g}, and {chain.num_qubits} at t = {time:g}. If an operator "
                    "leaves out the last qubit, give it a term of size 0 there."
                )
        vars(self).update(times=tuple(knots), chains=tuple(_in_one_frame(read, knots)))

    def __hash__(self) -> int:
        return hash(self.times)

    def __repr__(self) -> str:
        span = f"{len(self.times)} knots from t = {self.times[0]:g} to {self.times[-1]:g}"
        return f"<Ramp of {self.num_qubits} qubits, {span}>"

    @property
    def num_qubits(self) -> int:
        """L."""
        return self.chains[0].num_qubits

    @property
    def num_modes(self) -> int:
        """N = L + 1."""
        return self.num_qubits + 1

    @property
    def frame(self) -> tuple[Any, ...] | None:
        """The frame that all its `chains` have."""
        return self.chains[0].frame

    @property
    def _unitaries(self) -> Complexes | None:
        return self.chains[0]._unitaries

    def at(self, time: float) -> Chain:
        """The chain at one moment, for instance to find its levels or its ground state.

        Args:
            time: On the knots' clock.

        Returns:
            A chain in the ramp's frame.

        Raises:
            InputError: For a time outside the knots.

        Example:
            >>> qw.Ramp([0, 4], [qw.Chain(3, z=1.0), qw.Chain(3, xx=1.0)]).at(1.0)
            Chain(3, xx=0.25, z=0.75)
        """
        segment, share = located(self, self._end_time(time))
        return combination(self.chains, {segment: 1 - share, segment + 1: share}, self.frame)

    @property
    def _start_time(self) -> float:
        return self.times[0]

    @property
    def _last_time(self) -> float:
        return self.times[-1]

    def _end_time(self, time: Any) -> float:
        """A time that is past the first or last knot by rounding ends there."""
        time, first, last = real_number("time", time), self.times[0], self.times[-1]
        margin = 8 * EPSILON * max(abs(first), abs(last))
        if not first - margin <= time <= last + margin:
            raise InputError(
                f"time must be within the ramp's knots, from {first:.15g} to {last:.15g}; "
                f"got {time:.15g}. To go on, add a knot."
            )
        return min(max(time, first), last)

    def _split_steps(self, time: float, steps: int) -> int:
        return steps + len(_splitting_knots(self, time, steps))

    @property
    def _hamiltonians(self) -> tuple[Chain, ...]:
        return self.chains

    def _hamiltonian(self, time: float | None = None) -> Chain:
        if time is None:
            raise InputError(
                "A ramp changes in time, so it has no one spectrum, and no quasi-energies or "
                "bound. This needs a fixed Chain, such as ramp.at(t)."
            )
        return self.at(time)

    def _demands(self) -> Reals:
        return joint_demands(*(each._demands() for each in self.chains))

    def _in_frame(self, frame: Reals) -> "Ramp":
        return Ramp(self.times, [each._in_frame(frame) for each in self.chains])

    def _to_dict(self) -> dict[str, Any]:
        knots = {"times": list(self.times), "chains": [each._to_dict() for each in self.chains]}
        return {"num_qubits": self.num_qubits, **knots}


Evolving: TypeAlias = Chain | Ramp | Floquet
SameKind = TypeVar("SameKind", bound=Evolving)


def evolving(chain: object) -> Evolving:
    """`chain`, if it is an evolution without unbound parameters."""
    return chain._numeric() if isinstance(chain, Evolution) else numeric_chain(chain)


def evolving_to_dict(chain: Evolving) -> dict[str, Any]:
    """An evolution as plain JSON values."""
    return evolving(chain)._to_dict()


def combination(knots: Sequence[Chain], weights: dict[int, float], frame: Any = None) -> Chain:
    """The chain whose couplings are a weighted sum of those at some knots."""
    couplings: dict[str, Any] = {
        name: sum(w * np.array(getattr(knots[knot], name)) for knot, w in weights.items())
        for name in COUPLINGS
    }
    return Chain(knots[0].num_qubits, **couplings, frame=frame)


def located(ramp: Ramp, time: float) -> tuple[int, float]:
    """The segment between knots that holds a time, and how far along it that is, from 0 to 1."""
    segment = min(bisect_right(ramp.times, time), len(ramp.times) - 1) - 1
    first, last = ramp.times[segment : segment + 2]
    return segment, (time - first) / (last - first)


def _splitting_knots(ramp: Ramp, time: float, steps: int) -> list[float]:
    """The knots that fall inside one of `steps` equal steps, and not on its edge."""
    first = ramp.times[0]
    inner = np.array([each for each in ramp.times[1:] if each < time])
    places = (inner - first) / ((time - first) or 1) * steps
    margin = 8 * EPSILON * steps * max(abs(first), abs(time)) / ((time - first) or 1)
    return list(inner[np.abs(places - np.rint(places)) > margin].tolist())


def step_edges(ramp: Ramp, time: float, steps: int, first: int, last: int) -> list[float]:
    """The edges from number `first` to `last` of `steps` equal steps, and the knots in between."""
    edges = [ramp._step_time(time, mark / steps) for mark in range(first, last + 1)]
    knots = _splitting_knots(ramp, time, steps)
    return sorted(edges + [each for each in knots if edges[0] < each < edges[-1]])


def integral(ramp: Ramp, values: ArrayLike, time: float) -> float:
    """The integral up to `time` of what has these `values` at the knots."""
    times = np.array([*(each for each in ramp.times if each < time), time])
    return float(np.trapezoid(np.interp(times, ramp.times, np.asarray(values)), times))
