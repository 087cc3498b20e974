"""Where the noise of a circuit comes from, as a Pauli channel after some of its gates."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from qiskit import QuantumCircuit

from qcwalk.noise.plain import Noise
from qcwalk.programs.flat import WAITING, Fault, Flat, Kind
from qcwalk.programs.gate_counts import cz_costs
from qcwalk.support.arrays import Reals
from qcwalk.support.errors import InputError

FaultAfter = Callable[[Kind, tuple[int, ...]], Fault | None]
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}


def depolarising(chance: float, qubits: int, times: int = 1) -> Fault:
    return Fault((0.0, *[chance] * (4**qubits - 1)), times)


def fault_of(keeps: Reals) -> Fault | None:
    """The channel that multiplies the Paulis by `keeps`, unless it does nothing."""
    losses = np.where(np.abs(1 - keeps) > 1e-15, 1 - keeps, 0.0)
    return Fault(tuple(losses.tolist())) if losses.any() else None


def relaxation(seconds: float, t1: float | None, t2: float | None) -> Reals:
    """What decay leaves of I, X, Y and Z. The drift towards |0⟩ is lost in the twirl."""
    t1 = t1 or math.inf
    t2 = min(t2 or math.inf, 2 * t1)
    return np.exp(-seconds / np.array([math.inf, t2, t2, t1]))


def delay_seconds(delay: Kind, dt: float | None) -> float:
    length, unit = delay.params
    if not (scale := dt if unit == "dt" else _SECONDS.get(unit)):
        raise InputError(f"A delay in the unit {unit!r} has no known length. Give it in seconds.")
    return float(length) * scale


class NoiseSource:
    """No noise. A subclass says what follows each gate, and how each qubit is misread."""

    # Whether the source itself is a Pauli channel, and not an approximation by one.
    is_pauli = True
    reads_labels = False

    def scheduled(self, circuit: QuantumCircuit) -> QuantumCircuit:
        return circuit

    def faults(self, flat: Flat) -> dict[int, Fault]:
        """The channel after each gate, by the gate's index."""
        return {}

    def before_measuring(self, wire: int) -> Fault | None:
        return None

    def readout(self, wire: int) -> tuple[float, float]:
        """The chance that a 0 is read as 1, and that a 1 is read as 0."""
        return 0.0, 0.0

    def with_faults(self, flat: Flat, wires: list[int]) -> Flat:
        """The circuit with an identity gate for each fault, if `wires` are measured at its end."""
        faults, kinds = self.faults(flat), dict[Fault, int]()
        noisy = replace(flat, gates=[])

        def kind_of(fault: Fault) -> int:
            if fault not in kinds:
                kinds[fault] = noisy.new_fault(fault)
            return kinds[fault]

        gates, done, last, kind = flat.gates, 0, None, -1
        for index, fault in sorted(faults.items()):
            if fault is not last:  # Hashing a fault is slow, and neighbours mostly share one.
                last, kind = fault, kind_of(fault)
            noisy.gates += gates[done : index + 1]
            noisy.gates.append((kind, gates[index][1], gates[index][2]))
            done = index + 1
        noisy.gates += gates[done:]
        for wire in wires:
            if before := self.before_measuring(wire):
                noisy.gates.append((kind_of(before), (wire,), "measure"))
        return noisy


class PlainNoise(NoiseSource):
    """A `Noise`."""

    def __init__(self, noise: Noise) -> None:
        self.noise = noise

    def faults(self, flat: Flat) -> dict[int, Fault]:
        faults: dict[int, Fault] = {}
        if chance := self.noise.depolarising:
            costs = cz_costs(flat)
            by_cost = {cost: depolarising(chance, 2, cost) for cost in set(costs.values())}
            faults = {index: by_cost[cost] for index, cost in costs.items() if cost}
        if self.noise.one_qubit:
            fault, running = depolarising(self.noise.one_qubit, 1), set[int]()
            # It commutes with the rest of its run, so it may follow the first gate.
            for index, (kind, qubits, _) in enumerate(flat.gates):
                if len(qubits) == 2:
                    running.difference_update(qubits)
                elif qubits[0] not in running and flat.kinds[kind].name != "delay":
                    running.add(qubits[0])
                    faults[index] = fault
        return faults

    def readout(self, wire: int) -> tuple[float, float]:
        return self.noise.readout, self.noise.readout


def faults_once_started(
    flat: Flat, fault_after: FaultAfter, on_zero: FaultAfter | None = None
) -> dict[int, Fault]:
    """`fault_after(kind, qubits)` for each gate.

    A qubit that waits in |0⟩ does not decay, though its twirl would: it has only `on_zero`.
    A reset undoes that.
    """
    known: dict[tuple[object, ...], Fault | None] = {}
    faults, started = dict[int, Fault](), set[int]()
    flipped: dict[int, list[int]] = {}
    for index, (number, qubits, _) in enumerate(flat.gates):
        kind = flat.kinds[number]
        if kind.name in ("reset", "initialize"):
            for earlier in flipped.pop(qubits[0], ()):
                del faults[earlier]
        if kind.name in WAITING and qubits[0] not in started:
            if on_zero and (flip := on_zero(kind, qubits)):
                faults[index] = flip
                flipped.setdefault(qubits[0], []).append(index)
            continue
        started.update(qubits)
        key = (kind.name, kind.label, qubits, kind.name == "delay" and kind.params)
        if key not in known:
            known[key] = fault_after(kind, qubits)
        if fault := known[key]:
            faults[index] = fault
    return faults
