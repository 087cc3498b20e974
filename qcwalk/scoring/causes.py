"""What may be wrong with a qubit, as faults added to a noisy circuit."""

from copy import copy
from functools import cache
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.engines.circuit import NoisyCircuit
from qcwalk.matchgates.twirling import Channels
from qcwalk.noise.sources import NoiseSource, depolarising
from qcwalk.programs.flat import Fault, Flat

OF_ONE_QUBIT = ("qubit", "pulses", "gates")
_UPPER, _LOWER = np.divmod(np.arange(16), 4)
_WITHOUT_PULSE = {"rz", "p", "u1", "z", "s", "sdg", "t", "tdg", "delay"}
_PROBE_LOSS = 0.125


class Cause(NamedTuple):
    """What may be wrong with some qubits. The `kind` "readout" has its own `Model.effect`.

    Otherwise `loss` is taken from the qubit alone by each of its two-qubit gates ("qubit") or
    one-qubit gates ("pulses"), or from both qubits of each of its matchgates ("gates"), or of each
    matchgate between two qubits ("coupler").
    """

    kind: str
    qubits: tuple[int, ...]
    loss: float


class _Probe(NoiseSource):
    """Depolarises each of `wires` after its gates on `size` qubits."""

    is_pauli = False  # So that the reader keeps its blocks whole.

    def __init__(self, wires: set[int], size: int) -> None:
        self._wires, self._size = wires, size

    def faults(self, flat: Flat) -> dict[int, Fault]:
        seats = [Fault(tuple((_PROBE_LOSS * (each > 0)).tolist())) for each in (_LOWER, _UPPER)]
        chosen = seats if self._size == 2 else [depolarising(_PROBE_LOSS, 1)]
        return {
            index: chosen[seat]
            for index, (kind, qubits, _) in enumerate(flat.gates)
            if len(qubits) == self._size and flat.kinds[kind].name not in _WITHOUT_PULSE
            for seat, qubit in enumerate(qubits)
            if qubit in self._wires
        }


class Suspect:
    """A circuit under its noise model, `noisy`, to which a cause can be added."""

    def __init__(self, circuit: QuantumCircuit, noisy: NoisyCircuit) -> None:
        self._circuit, self.noisy = circuit, noisy
        self._ends = {wire: noisy.places[bit] for bit, wire in noisy.wires.items()}
        self._probed = cache(self._read_probe)

    def _read_probe(self, parity: int, size: int) -> NoisyCircuit:
        """Every second qubit of a line shares no gate, so one reading serves them all."""
        wires = {wire for wire, (_, site) in self._ends.items() if site % 2 == parity}
        return NoisyCircuit(self._circuit, _Probe(wires, size))

    def _faults(self, kind: str, number: int, site: int) -> Channels:
        """Those of a cause at a site of a line, for a loss of 1."""
        line = self.noisy._lines[number]
        lows = line.layers.lows
        slots = np.flatnonzero((lows == site) | ((lows == site - 1) & (kind != "coupler")))
        touched = np.where((lows[slots] == site)[:, None], _LOWER, _UPPER) > 0
        if kind in ("gates", "coupler"):
            touched[:, 1:] = True
        else:
            # A fault between the two CZ of a matchgate spreads to the partner, as its gates decide.
            probe = self._probed(site % 2, 2 if kind == "qubit" else 1)._lines[number]
            if np.array_equal(probe.layers.lows, lows):
                found, outer = probe.channels, len(lows) + site + np.array([0, line.length])
                own = np.isin(found.slots, [*slots, *outer])
                losses = found.losses[own] / _PROBE_LOSS
                return Channels(found.slots[own], losses, found.times[own], [])
        return Channels(slots, touched.astype(float), np.ones(len(slots), dtype=int), [])

    def worsened(self, cause: Cause, scale: float) -> NoisyCircuit:
        """With the faults of the cause too, which `scale` leaves alone."""
        if not self._ends.keys() >= set(cause.qubits):
            return self.noisy
        number, site = min(self._ends[qubit] for qubit in cause.qubits)
        lines = list(self.noisy._lines)
        old, new = lines[number].channels, self._faults(cause.kind, number, site)
        channels = Channels(
            np.append(old.slots, new.slots),
            np.vstack([old.losses, new.losses * cause.loss / scale]),
            np.append(old.times, new.times),
            old.twirled,
        )
        lines[number] = lines[number].with_channels(channels)
        other = copy(self.noisy)
        other._lines = lines
        return other
