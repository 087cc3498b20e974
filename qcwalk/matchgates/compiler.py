"""A line of matchgates, compiled to rotations of the Majoranas.

A transpiler splits matchgates into CX gates, and merges the one-qubit gates between them. So the
gates on each pair are merged into blocks, and the axis of each interior qubit is followed
through the blocks. A block is a matchgate if it entangles only directions at right angles to the
axes. That is linear in the axis at the start, so the same pass finds the frame.
"""

import cmath
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.gaussian.frames import (
    adjoint,
    axes_of,
    best_frame,
    bloch_rotations,
    tilts,
    turns_to,
    uniform_frame,
)
from qcwalk.gaussian.layers import Layers
from qcwalk.gaussian.local import local_pieces, turn_rows_locally
from qcwalk.gaussian.planes import Planes, planes_of
from qcwalk.gaussian.products import Piece, coordinate_piece, fuse
from qcwalk.matchgates.lines import Extent, Line, line_of
from qcwalk.matchgates.refusals import (
    FAMILY,
    LARGEST_DROP,
    LARGEST_LEAK,
    culprits,
    outside_family,
    report_dropped,
)
from qcwalk.programs.reader import read_program
from qcwalk.programs.two_qubits import bloch_form, on_pair, unitary_of
from qcwalk.support.arrays import Complexes, Integers, Numbers, Reals
from qcwalk.support.errors import InputError
from qcwalk.support.progress import track

# An axis drifts further than one block leaks, when nothing but small gates hold it.
_LARGEST_DRIFT = 20 * LARGEST_LEAK


class MatchgateCircuit:
    """A circuit on a line, before its frame is chosen."""

    def __init__(self, line: Line) -> None:
        self.line, self.length = line, len(line.qubits)
        blocks = line.blocks
        self._rotations = blocks.rotations[blocks.forms]
        # Each block has two sides. A side's `earlier` is the one before it on the same qubit.
        self._sites = blocks.pairs.ravel()
        self._by_site = np.argsort(self._sites, kind="stable")
        self._first_of = np.searchsorted(self._sites[self._by_site], np.arange(self.length + 1))
        self._interior = (self._sites > 0) & (self._sites < self.length - 1)
        kept = self._sides(self._rotations[:, :3, :3], self._rotations[:, 3:, 3:])
        # The rows from len(kept) on stand for the start of each qubit.
        self._after = np.concatenate([kept, np.tile(np.eye(3), (self.length, 1, 1))])
        self.earlier = np.empty(len(kept), dtype=np.int64)
        self.last = len(kept) + np.arange(self.length)
        for start, stop in pairwise(2 * bound for bound in blocks.bounds):
            sites = self._sites[start:stop]
            self.earlier[start:stop] = earlier = self.last[sites]
            self._after[start:stop] = kept[start:stop] @ self._after[earlier]
            self.last[sites] = np.arange(start, stop)

    @staticmethod
    def _sides(lower: Reals, upper: Reals) -> Reals:
        return np.stack([lower, upper], axis=1).reshape(-1, 3, 3)

    def _sides_of(self, site: int) -> Integers:
        return self._by_site[self._first_of[site] : self._first_of[site + 1]]

    @cached_property
    def _leaks(self) -> Reals:
        """For each side, the map from the axis at the start to what the block entangles of it."""
        crossing = self._sides(self._rotations[:, 3:, :3], self._rotations[:, :3, 3:])
        return crossing @ self._after[self.earlier]

    @cached_property
    def demands(self) -> Reals:
        """What the circuit asks of each axis at its start."""
        demands = np.zeros((self.length, 3, 3))
        for site in range(1, self.length - 1):
            if len(sides := self._sides_of(site)):
                demands[site] = np.linalg.qr(self._leaks[sides].reshape(-1, 3), mode="r")
        return demands

    @cached_property
    def carriers(self) -> Reals:
        """For each qubit, the map from an allowed axis at the start to that axis at the end."""
        carriers = bloch_rotations(self.line.blocks.closing) @ self._after[self.last]
        carriers[[0, -1]] = np.eye(3)
        return carriers

    def own_frame(self, preferred: Complexes | None = None) -> Complexes:
        """The frame at the start in which the circuit is nearest to free."""
        preferred = uniform_frame(self.length) if preferred is None else preferred
        leaks = self._leaks @ axes_of(preferred)[self._sites, :, None]
        if np.abs(leaks[self._interior]).max(initial=0) < 1e-13:
            return preferred
        return best_frame(self.demands, preferred)

    def _members(self, sides: Integers) -> list[int]:
        return [each for side in sides.tolist() for each in self.line.blocks.members[side // 2]]

    def _since_aligned(self, site: int, stop: int, entry: Complexes) -> list[int]:
        """The gates of a qubit's blocks before side `stop`, since its axis was last as it began."""
        sides, axis = self._sides_of(site), axes_of(entry[site])
        sides = sides[sides < stop]
        aligned = np.abs(self._after[sides] @ axis @ axis) > 1 - LARGEST_LEAK**2 / 32
        return self._members(sides[1 + np.flatnonzero(aligned).max(initial=-1) :])

    def _refusal(self, site: int, entry: Complexes, leaking: Integers) -> InputError:
        """Name the first block on a qubit that its axis, or that any axis, cannot pass."""
        sides = self._sides_of(site)
        side = int(leaking[self._sites[leaking] == site][0])
        rows = self._leaks[sides].reshape(-1, 3)
        least = np.linalg.svd(rows, compute_uv=False)[2]
        if np.linalg.norm(rows @ axes_of(entry[site])) <= 1.001 * least:
            # The axis is a compromise, so blame the block that left no good one.
            grams = np.cumsum(self._leaks[sides].swapaxes(1, 2) @ self._leaks[sides], axis=0)
            side = int(sides[(np.linalg.eigvalsh(grams)[:, 0] > LARGEST_LEAK**2 / 4).argmax()])
            entry = uniform_frame(self.length)
        members = self._since_aligned(site, side, entry) + self._members(np.array([side]))
        return outside_family(culprits(self.line.program, members, entry, self.line.qubits))

    def evolution(self, entry: Complexes | None = None) -> "CircuitEvolution":
        """The circuit from the frame `entry`, or its own. A gate that is not free is refused."""
        entry = self.own_frame() if entry is None else entry
        blocks, count = self.line.blocks, len(self._sites)
        sites = np.concatenate([self._sites, np.arange(self.length)])
        axes = (self._after @ axes_of(entry)[sites, :, None])[:count, :, 0]
        sizes = np.linalg.norm(axes, axis=1, keepdims=True)
        usable = self._interior[:, None] & (sizes > 0.1)
        axes = np.where(usable, axes / np.maximum(sizes, 0.1), [0.0, 0.0, 1.0])
        frames, rotations = np.concatenate([turns_to(axes), entry]), self._rotations
        if np.abs(frames - np.eye(2)).max() > 1e-15:
            turns = bloch_rotations(frames)
            before, after = np.zeros((2, *rotations.shape))
            for both, chosen in ((before, turns[self.earlier]), (after, turns[:count])):
                both[:, :3, :3], both[:, 3:, 3:] = chosen[0::2], chosen[1::2]
            rotations = after.swapaxes(1, 2) @ rotations @ before
        rotations, leaks, dropped = _matchgates(bloch_form(rotations), self._interior)
        if len(leaking := np.flatnonzero(leaks > LARGEST_LEAK)):
            raise self._refusal(int(self._sites[leaking[0]]), entry, leaking)
        if dropped > LARGEST_DROP:
            worst = self._members(np.array([leaks.argmax()]))
            names = culprits(self.line.program, worst, entry, self.line.qubits)
            raise InputError(
                f"Many small gates such as {names[0]} are outside the family, and add up to "
                f"{dropped:.2g}. If a transpiler rounded them, use optimization_level=1. {FAMILY}"
            )
        return CircuitEvolution(
            self,
            Layers(self.length, blocks.pairs[:, 0], rotations, blocks.bounds),
            frames[self.earlier].reshape(-1, 2, 2, 2),
            frames[:count].reshape(-1, 2, 2, 2),
            entry,
            blocks.closing @ frames[self.last],
            uniform_frame(self.length),
            self.line.dropped + dropped,
        )

    def astray(self, site: int, entry: Complexes) -> InputError:
        """The error for a qubit whose axis does not end where it should."""
        members = self._since_aligned(site, len(self._sites), entry)
        members += self.line.blocks.trailing[site]
        names = culprits(self.line.program, members, entry, self.line.qubits)
        return InputError(
            f"Qubit {self.line.qubits[site]} does not end in the chain's frame"
            f"{', after ' * bool(names)}{'; '.join(names)}. Leave out any preparation of a state "
            f"and any change of basis. {FAMILY}"
        )


def _matchgates(rotations: Reals, interior: Numbers) -> tuple[Reals, Reals, float]:
    """The nearest rotations that keep the interior axes, each side's leak, and the whole change."""
    lower, upper = interior[0::2], interior[1::2]
    direct = np.abs(rotations[:, 5, 0]) * (lower & upper)
    from_lower = np.linalg.norm(rotations[:, 1:, 0], axis=1) * lower
    from_upper = np.linalg.norm(rotations[:, :5, 5], axis=1) * upper
    # A plane turned by θ changes the unitary by θ/2, and ZZ is in both sides' leaks.
    rests = (np.sqrt(np.maximum(each**2 - direct**2, 0)) for each in (from_lower, from_upper))
    dropped = float(np.sum(direct + sum(rests))) / 2
    for side, place in ((lower, 0), (upper, 5)):
        rotations[side, place, :] = rotations[side, :, place] = np.eye(6)[place]
    leaks = np.column_stack([from_lower, from_upper]).ravel()
    if leaks.max(initial=0) > 1e-9:  # One Newton step makes the rest orthogonal again.
        rotations = rotations @ (3 * np.eye(6) - rotations.swapaxes(1, 2) @ rotations) / 2
    return rotations, leaks, dropped


@dataclass(frozen=True)
class CircuitEvolution:
    """A circuit as exit · closing · layers · entry†, to within `dropped` in the spectral norm.

    `before` and `after` hold the frames of each block's two qubits. `closing` is one gate on each
    qubit that keeps the interior axes.
    """

    circuit: MatchgateCircuit
    layers: Layers
    before: Complexes
    after: Complexes
    entry: Complexes
    exit: Complexes
    closing: Complexes
    dropped: float

    def ending_in(self, frame: Complexes) -> "CircuitEvolution":
        """The same circuit with the exit `frame`, whose interior axes must be those of its own."""
        turns = adjoint(frame) @ self.exit
        misses = tilts(turns)[1:-1]
        if misses.max(initial=0) > _LARGEST_DRIFT:
            raise self.circuit.astray(1 + int((misses > _LARGEST_DRIFT).argmax()), self.entry)
        dropped = self.dropped + float(misses.sum()) / 2
        return replace(self, exit=frame, closing=turns @ self.closing, dropped=dropped)

    def rotation(self) -> Reals:
        """R between the two frames."""
        rotation = self.layers.rotation()
        turn_rows_locally(rotation, self.closing)
        return rotation

    def _pieces(self) -> list[Piece]:
        line, last = self.circuit.line, self.layers.length - 2
        unitaries = line.blocks.unitaries[line.blocks.forms]
        before, after = (on_pair(each[:, 0], each[:, 1]) for each in (self.before, self.after))
        unitaries = adjoint(after) @ unitaries @ before
        known: dict[tuple[int, int, bytes], Planes] = {}
        pieces = []
        for index, low in enumerate(track(self.layers.lows.tolist(), "Reading gates")):
            start, stop = (0, 6) if low in (0, last) else (1, 5)
            rotation = self.layers.rotations[index, start:stop, start:stop]
            if (key := (low == 0, low == last, unitaries[index].tobytes())) not in known:
                planes = planes_of(rotation - np.eye(stop - start))
                phase = cmath.phase(np.vdot(unitary_of(planes, start), unitaries[index]))
                known[key] = Planes(planes.vectors, planes.angles, phase)
            pieces.append(Piece(2 * low + start, known[key]))
        return [
            *pieces,
            *local_pieces(self.closing),
            coordinate_piece(0, 1, 0.0, line.program.phase),
        ]

    def planes(self, exact_phase: bool = True) -> Planes:
        """The unitary between the two frames, as N orthogonal planes."""
        size = 2 * self.layers.length + 2
        if exact_phase:
            return fuse(self._pieces(), size)
        return planes_of(self.rotation() - np.eye(size))

    def report(self, consequence: str, beside: float = 1.0) -> None:
        """Warn of what was dropped, and of its `consequence`."""
        report_dropped(
            self.dropped, len(self.circuit.line.program.instructions), consequence, beside
        )


def read_matchgates(
    circuit: QuantumCircuit, extent: Extent = "all", from_zeros: bool = False
) -> MatchgateCircuit:
    """Read a circuit. `extent` and `from_zeros` are as for `line_of`."""
    program = read_program(circuit, from_zeros)
    errors = program.of_kind("channel", "mixture")
    for each in program.instructions if errors else ():
        if each.operation in errors:
            raise InputError(
                f"The operation {each} is or holds an error, and the exact theory has no noise. "
                "Remove it, or run the circuit on FreeFermionSimulator."
            )
    return MatchgateCircuit(line_of(program, extent, from_zeros))


def read_between(
    circuit: QuantumCircuit, entry: Complexes | None = None, exit: Complexes | None = None
) -> CircuitEvolution:
    """A circuit that is known to go from one frame to another: by default the plain one."""
    entry = uniform_frame(circuit.num_qubits) if entry is None else entry
    return read_matchgates(circuit).evolution(entry).ending_in(entry if exit is None else exit)


def between_hadamards(circuit: QuantumCircuit, controls: int = 0) -> QuantumCircuit:
    """The circuit in the basis where X and Z have changed places, apart from its `controls`."""
    qubits, turned = range(controls, circuit.num_qubits), circuit.copy()
    layer = QuantumCircuit(len(qubits))
    layer.h(layer.qubits)
    for front in (True, False):
        turned.compose(layer, qubits, front=front, inplace=True)
    return turned
