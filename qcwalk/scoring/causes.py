"""What may be wrong with a qubit, as faults added to a noisy circuit."""

from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from qcwalk.engines.simulation import Simulation
from qcwalk.matchgates.placement import PauliNoise
from qcwalk.noise.channels import depolarising
from qcwalk.noise.model import ErrorModel, Placement
from qcwalk.programs.channel import Channel
from qcwalk.programs.program import Program

OF_ONE_QUBIT = ("qubit", "pulses", "gates")
_UPPER, _LOWER = np.divmod(np.arange(16), 4)
_WITHOUT_PULSE = {"rz", "p", "u1", "z", "s", "sdg", "t", "tdg"}
_PROBE_LOSS = 0.125


class Cause(NamedTuple):
    """What may be wrong with some qubits. The `kind` "readout" has its own `ExpectedBits.effect`.

    Otherwise `loss` is taken from the qubit alone by each of its two-qubit gates ("qubit") or
    one-qubit gates ("pulses"), or from both qubits of each of its matchgates ("gates"), or of each
    matchgate between two qubits ("coupler").
    """

    kind: str
    qubits: tuple[int, ...]
    loss: float


def _probe(wires: set[int], size: int, program: Program) -> Iterator[Placement]:
    """Depolarises each of `wires` after its gates on `size` qubits."""
    seats = [Channel(np.diag(1 - _PROBE_LOSS * (each > 0))) for each in (_LOWER, _UPPER)]
    chosen = seats if size == 2 else [depolarising(_PROBE_LOSS, 1)]
    for place, (index, qubits, *_) in enumerate(program.instructions):
        gate = program.operations[index]
        if len(qubits) == size and gate.kind == "gate" and gate.name not in _WITHOUT_PULSE:
            for seat, qubit in enumerate(qubits):
                if qubit in wires:
                    yield Placement(place, True, chosen[seat], qubits)


class Suspect:
    """A circuit under its noise model, `noisy`, to which a cause can be added."""

    def __init__(self, noisy: Simulation) -> None:
        self.noisy = noisy
        self._ends = {wire: noisy.places[bit] for bit, wire in noisy.wires.items()}
        self._probed = cache(self._with_probe)

    def _with_probe(self, parity: int, size: int) -> Simulation:
        """Every second qubit of a line shares no gate, so one probe serves them all."""
        wires = {wire for wire, (_, site) in self._ends.items() if site % 2 == parity}
        model = ErrorModel((partial(_probe, wires, size),))
        return Simulation(self.noisy.program, model, whole_blocks=True)

    def _faults(self, kind: str, number: int, site: int) -> PauliNoise:
        """Those of a cause at a site of a line, for a loss of 1."""
        line = self.noisy.lines[number]
        lows = line.layers.lows
        slots = np.flatnonzero((lows == site) | ((lows == site - 1) & (kind != "coupler")))
        touched = np.where((lows[slots] == site)[:, None], _LOWER, _UPPER) > 0
        if kind in ("gates", "coupler"):
            touched[:, 1:] = True
        else:
            # A fault between the two CZ of a matchgate spreads to the partner, as its gates decide.
            probe = self._probed(site % 2, 2 if kind == "qubit" else 1).lines[number]
            if np.array_equal(probe.layers.lows, lows):
                found, outer = probe.noise, len(lows) + site + np.array([0, line.length])
                own = np.isin(found.slots, [*slots, *outer])
                losses = found.infidelities[own] / _PROBE_LOSS
                return PauliNoise(found.slots[own], losses, found.repeats[own], [])
        return PauliNoise(slots, touched.astype(float), np.ones(len(slots), dtype=int), [])

    def worsened(self, cause: Cause, scale: float) -> Simulation:
        """With the faults of the cause too, which `scale` leaves alone."""
        if not self._ends.keys() >= set(cause.qubits):
            return self.noisy
        number, site = min(self._ends[qubit] for qubit in cause.qubits)
        lines = list(self.noisy.lines)
        old, new = lines[number].noise, self._faults(cause.kind, number, site)
        channels = PauliNoise(
            np.append(old.slots, new.slots),
            np.vstack([old.infidelities, new.infidelities * cause.loss / scale]),
            np.append(old.repeats, new.repeats),
            old.twirled,
        )
        lines[number] = lines[number].with_noise(channels)
        return self.noisy.with_lines(lines)
