"""Where the walkers are on the infinite line: a Fourier transform on a ring that is wide enough."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qcwalk.models.cell import Cell, Gaps, Model, any_model
from qcwalk.models.centipede import is_standard
from qcwalk.models.packet import Packet, checked_packet
from qcwalk.models.walker import Walker
from qcwalk.support.arrays import Complexes, Integers, Reals
from qcwalk.support.checks import one_of
from qcwalk.support.errors import InputError
from qcwalk.support.limits import power_of_two, require_at_most, require_memory
from qcwalk.support.progress import track
from qcwalk.support.remedies import FEWER_TIMES, advice, fewer
from qcwalk.support.threads import threads_for
from qcwalk.trotter.formula import LayeredFormula
from qcwalk.walks.cells import converged, eigensystem
from qcwalk.walks.mode_bands import root_velocity
from qcwalk.walks.mode_states import (
    Stack,
    evolved_states,
    exact_modes,
    ring_probabilities,
    trotter_modes,
)
from qcwalk.walks.walker_band import band_on_ring

COORDINATES = ("leftmost", "centre")
MAX_WALKERS_WITH_AMPLITUDES = 12
MAX_OVERLAPS = 10_000_000
MAX_MOMENTA = 10_000_000
_SHORTER = advice("Use {}.", "a shorter time", FEWER_TIMES, fewer("walkers"))
_SMALLER = "A narrower packet, or one with fewer gap strings, also helps."
_BEYOND_THE_CONE = 1e-13
# The probability that may reach the ring's seam: just above each method's rounding.
_SEAM_FROM_STATES, _SEAM_FROM_OVERLAPS = 1e-21, 1e-13


class Ring(NamedTuple):
    """`probabilities` for each time and shift, with shift 0 in the middle, and any `amplitudes`."""

    probabilities: Reals
    amplitudes: Complexes | None = None
    states: list[Gaps] | None = None


def ring_momenta(count: int) -> Reals:
    return 2 * np.pi * np.arange(count) / count


def widened(values: Reals, size: int) -> Reals:
    """Values on a ring, padded with zeros to a wider one."""
    return np.pad(values, [(0, 0), ((size - values.shape[1]) // 2,) * 2])


@dataclass(frozen=True)
class Walk:
    """A model that starts from the packet `initial`. A ring is centred on that packet.

    The coordinate that is watched is (stride · n + Σ weights_j distance_j) / stride. If there is a
    `final` gap string, only that one counts.
    """

    model: Model
    initial: Packet
    coordinate: str = "leftmost"
    final: Gaps | None = None

    @property
    def stride(self) -> int:
        return self.model.walkers if self.coordinate == "centre" else 1

    @property
    def weights(self) -> Integers:
        return np.arange(self.model.walkers - 1, 0, -1) * (self.coordinate == "centre")

    def positions(self, size: int) -> Any:
        """The coordinate at each place of a ring."""
        shifts = np.arange(size) - size // 2
        if self.coordinate == "leftmost":
            return shifts + self.initial.middle
        distances = np.add(self.initial.strings[0], self.model._least_distance)
        return (shifts + self.stride * self.initial.middle + self.weights @ distances) / self.stride

    def shifts(self, sites: Integers, states: Any) -> Integers:
        """How many places from a ring's middle the coordinate is, for each site and state."""
        changes = np.subtract(states, self.initial.strings[0]).astype(int)
        return self.stride * (sites - self.initial.middle) + changes @ self.weights

    @cached_property
    def _start_shifts(self) -> Integers:
        return self.shifts(np.array(self.initial.sites), self.initial.gaps)

    @property
    def start(self) -> float:
        """The mean of the coordinate at time 0."""
        shift = np.abs(self.initial.amplitudes) ** 2 @ self._start_shifts
        return float(self.positions(1)[0] + shift / self.stride)

    @property
    def _half_width(self) -> float:
        """How many sites from a ring's middle the packet reaches at time 0."""
        sites = max(self.initial.sites) - self.initial.middle
        return max(sites, np.abs(self._start_shifts).max() / self.stride)

    @property
    def _remedy(self) -> str:
        return _SHORTER if len(self.initial.sites) == 1 else _SHORTER + " " + _SMALLER

    def _ring_of(self, waves: Complexes, states: list[Gaps]) -> Ring:
        """From ψ̂(q) of shape (times, momenta, states)."""
        amplitudes = np.fft.fftshift(np.fft.ifft(waves, axis=1), axes=1)
        squares, count = np.abs(amplitudes) ** 2, waves.shape[1]
        if self.coordinate == "leftmost":
            return Ring(squares.sum(axis=2), amplitudes, states)
        size = count * self.stride
        sites = self.initial.middle + np.arange(count)[:, None]
        places = (self.shifts(sites, states) % size).ravel()
        return Ring(np.array([np.bincount(places, each.ravel(), size) for each in squares]))

    def _unwrapped(self, on_ring: Callable[[int], Ring], reach: float, seam: float) -> Ring:
        """Widen the ring until nothing reaches the place where it closes."""
        while True:
            require_at_most(2 * (reach + self._half_width), MAX_MOMENTA, "momenta", self._remedy)
            ring = on_ring(2 * math.ceil(reach + self._half_width))
            edge = np.roll(ring.probabilities, 3 * self.stride, axis=1)[:, : 6 * self.stride]
            if edge.max() <= seam:
                return ring
            reach *= 1.5

    def _of_cell(self, cell: Cell, times: Reals) -> Ring:
        size, start = len(cell.states), [cell.states.index(each) for each in self.initial.strings]

        def on_ring(count: int) -> Ring:
            require_memory(80 * len(times) * count * size, "The amplitudes", self._remedy)
            first = self.initial.waves(count)
            if isinstance(self.model, Walker):
                phases = np.exp(-1j * np.outer(times, band_on_ring(self.model, count)))
                return self._ring_of(phases[..., None] * first, cell.states)
            waves = np.empty((len(times), count, size), complex)
            with threads_for(size):
                for index in track(range(count // 2 + 1), "Momenta"):
                    energies, vectors = eigensystem(cell, 2 * np.pi * index / count)
                    phases = np.exp(-1j * np.outer(times, energies))
                    for place, basis in ((index, vectors), (-index, vectors.conj())):
                        waves[:, place] = (phases * (first[place] @ basis[start].conj())) @ basis.T
            return self._ring_of(waves, cell.states)

        return self._unwrapped(on_ring, _light_cone(cell, times), _SEAM_FROM_STATES)

    def selected(self, ring: Ring) -> Reals:
        """A ring's probabilities, or those of the final gap string."""
        if self.final is None:
            return ring.probabilities
        amplitudes, states = np.asarray(ring.amplitudes), ring.states or []
        if self.final not in states:  # A pair that never gets so far apart.
            return 0 * ring.probabilities
        return np.abs(amplitudes[..., states.index(self.final)]) ** 2

    def _centipede_reach(self, times: Reals, tail: float) -> float:
        """The leftmost walker may run ahead of the fronts by half of the body."""
        fronts = _reach(root_velocity(self.model.walkers), times, tail)
        return min(fronts + self.model.walkers / 2, _reach(2, times, tail))

    def of_waves(self, waves: Callable[[int], Complexes], times: Reals) -> Ring:
        """The standard centipede, from its ψ̂ on a ring of any size, gap strings in sorted order."""
        length = self.model.walkers - 1

        def on_ring(count: int) -> Ring:
            size = 80 * len(times) * count * power_of_two(length)
            require_memory(size, "The amplitudes", self._remedy)
            return self._ring_of(waves(count), list(np.ndindex(*(2,) * length)))

        return self._unwrapped(on_ring, self._centipede_reach(times, 13), _SEAM_FROM_STATES)

    def _of_modes(self, evolve: Callable[[Reals], Stack], powers: Reals, times: Reals) -> Ring:
        walkers, packet = self.model.walkers, self.initial
        pairs = len(packet.strings) ** 2
        size = power_of_two(walkers - 1)

        def stack_on(count: int) -> Stack:
            require_memory(160 * count * walkers**2, "The modes at all momenta", self._remedy)
            return evolve(ring_momenta(count))

        def waves(count: int) -> Complexes:
            stack = stack_on(count)
            return np.array(
                [evolved_states(stack.power(p), packet) for p in track(powers.tolist(), "Times")]
            )

        def from_overlaps(count: int) -> Ring:
            overlaps = pairs * len(times) * self.stride * count**2 / 4
            require_at_most(overlaps, MAX_OVERLAPS, "overlaps between momenta", self._remedy)
            stack = stack_on(count)
            found = [
                ring_probabilities(stack.power(each), packet, self.stride, self.weights)
                for each in track(powers.tolist(), "Times")
            ]
            return Ring(np.fft.fftshift(found, axes=1))

        if walkers <= MAX_WALKERS_WITH_AMPLITUDES:
            return self.of_waves(waves, times)
        reach = self._centipede_reach(times, 8)
        half = reach + self._half_width
        if size < 20 * pairs * self.stride * half and size < 1e7 / (len(times) * half):
            return Ring(self.of_waves(waves, times).probabilities)
        return self._unwrapped(from_overlaps, reach, _SEAM_FROM_OVERLAPS)

    def exact(self, times: Reals) -> Ring:
        """The true evolution."""
        if is_standard(self.model):
            return self._of_modes(lambda q: exact_modes(self.model.walkers, q), times, times)

        def agree(old: Ring, new: Ring) -> bool:
            size = max(old.probabilities.shape[1], new.probabilities.shape[1])
            change = widened(old.probabilities, size) - widened(new.probabilities, size)
            beyond = np.abs(np.asarray(new.amplitudes)[..., len(old.states) :]) if old.states else 0
            return bool(max(np.abs(change).max(), np.max(beyond)) < 1e-11)

        widest = max(self.initial.strings[-1], default=0)
        return converged(self.model, lambda cell: self._of_cell(cell, times), agree, widest)

    def trotterised(self, formula: LayeredFormula, time: float, steps: int) -> Ring:
        """The standard centipede's evolution under a product formula."""
        return self._of_modes(
            lambda q: trotter_modes(formula, time / steps, q), np.array([steps]), np.array([time])
        )


def checked_coordinate(coordinate: Any) -> str:
    """One of `COORDINATES`, in its one spelling."""
    american = isinstance(coordinate, str) and coordinate.strip().lower() == "center"
    return "centre" if american else one_of("coordinate", coordinate, COORDINATES)


def checked_walk(model: Model, initial: Any, coordinate: str, final: Any = None) -> Walk:
    """A walk from a user's arguments."""
    coordinate = checked_coordinate(coordinate)
    start = checked_packet(any_model(model), initial)
    if final is None:
        return Walk(model, start, coordinate)
    if coordinate != "leftmost":
        raise InputError("With a final gap string, the leftmost walker fixes the centre. Use that.")
    if is_standard(model):
        things, remedy = "walkers for one gap string's profile", "Leave out final."
        require_at_most(model.walkers, MAX_WALKERS_WITH_AMPLITUDES, things, remedy)
    return Walk(model, start, coordinate, model._checked_gaps("final", final))


def _light_cone(cell: Cell, times: Reals) -> float:
    """A distance beyond which no amplitude is above 1e-13, whatever the hops.

    For every μ, the norm of e^{μn} ψ grows at a rate of Σ_d ‖blocks[d] + its transpose‖ sinh μd at
    most. An Airy tail is not enough: a weak, far hop carries a little far beyond the fronts.
    """
    norms = np.array([abs(each + each.T).sum(axis=0).max() for each in cell.blocks])
    distances = np.flatnonzero(norms[1:]) + 1
    decays = np.geomspace(1e-9, min(10, 300 / distances.max(initial=1)), 500)
    growth = np.abs(times).max() * (np.sinh(np.outer(decays, distances)) @ norms[distances])
    return float(((growth - math.log(_BEYOND_THE_CONE)) / decays).min()) + 7


def _reach(speed: float, times: Reals, tail: float) -> float:
    """The light cone, and its Airy tail in units of t^(1/3)."""
    longest = float(np.abs(times).max())
    return speed * longest + tail * (longest * max(1.0, speed) / 2) ** (1 / 3) + 10
