"""What a state can be evolved by: a chain for a time, or a circuit. Each fits some frames."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from qcwalk.exact.evolution import evolution_to
from qcwalk.gaussian.frames import (
    adjoint,
    axes_of,
    best_frame,
    bloch_rotations,
    misfits,
    tilts,
    uniform_frame,
)
from qcwalk.gaussian.overlap import covariance_noise
from qcwalk.gaussian.planes import Planes
from qcwalk.gaussian.state import FramedState
from qcwalk.matchgates.compiler import MatchgateCircuit
from qcwalk.models.chain import users_couplings
from qcwalk.models.floquet import Floquet
from qcwalk.models.ramp import Evolving
from qcwalk.support.arrays import EPSILON, Complexes, Reals
from qcwalk.support.errors import warn_accuracy

# Radians between two axes that count as one, and the change of a state that needs no warning.
SAME_AXIS, NEGLIGIBLE = 1e-12, 1e-10


class Step(Protocol):
    """`demands` are on the axes at its start. `carriers` take those to its end, if they move."""

    @property
    def demands(self) -> Reals: ...

    @property
    def carriers(self) -> Reals | None: ...

    def own_frame(self) -> Complexes | None:
        """The frame to use when nothing else asks for one."""

    def apply(self, state: FramedState) -> FramedState:
        """Evolve a state whose frame meets the demands."""


def axis_tilts(first: Complexes | None, second: Complexes | None, length: int) -> Reals:
    """The angle between two frames' axes on each qubit. The end qubits' do not matter."""
    one, other = (uniform_frame(length) if each is None else each for each in (first, second))
    angles = tilts(adjoint(one) @ other)
    angles[[0, -1]] = 0
    return angles


def moved_to(state: FramedState, frame: Complexes | None) -> FramedState:
    """`state` in a frame whose axes are its own, up to the rounding of some circuit's angles."""
    if frame is state.frame:
        return state
    if (dropped := axis_tilts(state.frame, frame, state.length).sum() / 2) > NEGLIGIBLE:
        warn_accuracy(
            "The axes of the two operands differ a little, as rounded angles leave them. Taking "
            f"them to be the same changes the state by {dropped:.2g} at most."
        )
    return state.in_frame(frame)


def after(state: FramedState, evolution: Planes) -> FramedState:
    """`state` after an evolution in its own frame."""
    noise = covariance_noise(evolution.largest_phase) - covariance_noise()
    return state.turned(evolution.rotation(), noise)


@dataclass(frozen=True)
class ChainStep:
    chain: Evolving
    time: float | None = None
    carriers = None

    @cached_property
    def demands(self) -> Reals:
        return self.chain._demands()

    def own_frame(self) -> Complexes | None:
        return self.chain._unitaries

    def shared_frame(self, state: FramedState) -> tuple[Any, FramedState]:
        """The chain and the state in one frame.

        On each qubit the chain takes the state's axis as far as it is open. Of a difference that
        remains, the one that it changes less gives way.
        """
        chain, own, length = self.chain, self.own_frame(), state.length
        if own is not state.frame and axis_tilts(state.frame, own, length).max() > SAME_AXIS:
            wanted = state.unitaries
            nearest = best_frame(self.demands, wanted)
            weak = misfits(self.demands, axes_of(wanted)) < axis_tilts(nearest, wanted, length) / 10
            frame = np.where(weak[:, None, None], wanted, nearest)
            if (apart := axis_tilts(frame, own, length) > SAME_AXIS).any():
                mixed = np.tile(np.eye(3), (length, 1, 1))
                mixed[:] = mixed if chain.frame is None else chain.frame
                mixed[apart] = bloch_rotations(frame)[apart]
                self._report_dropped(mixed)
                chain = chain._in_frame(mixed)
        return chain, moved_to(state, chain._unitaries)

    def _report_dropped(self, frame: Reals) -> None:
        """Warn of the terms that the chain cannot hold in a frame, unless they cannot matter."""
        if isinstance(self.chain, Floquet):  # Its solution reports what its gates lose.
            return
        couplings = [users_couplings(each) for each in self.chain._hamiltonians]
        size = max(each.turned(frame.swapaxes(1, 2)).outside().max() for each in couplings)
        largest = max(each.largest for each in couplings)
        duration = (
            100 / (largest or 1) if self.time is None else abs(self.time - self.chain._start_time)
        )
        if size > 256 * EPSILON * largest and size * duration > NEGLIGIBLE:
            warn_accuracy(
                f"The state and the chain share their axes only up to terms of size {size:.1e}. "
                "They are dropped, and each can change the state by its size times the time."
            )

    def apply(self, state: FramedState) -> FramedState:
        chain, state = self.shared_frame(state)
        return after(state, evolution_to(chain, self.time or 0.0))


@dataclass(frozen=True)
class CircuitStep:
    circuit: MatchgateCircuit

    @property
    def demands(self) -> Reals:
        return self.circuit.demands

    @property
    def carriers(self) -> Reals:
        return self.circuit.carriers

    def own_frame(self) -> Complexes:
        return self.circuit.own_frame()

    def apply(self, state: FramedState) -> FramedState:
        evolution = self.circuit.evolution(state.unitaries)
        evolution.report("the state may be off by that much")
        noise = evolution.dropped + 4 * EPSILON * len(evolution.layers.bounds)
        return replace(state.turned(evolution.rotation(), noise), frame=evolution.exit)
