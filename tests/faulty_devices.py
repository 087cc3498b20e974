"""Devices with faults that qcwalk's models lack, simulated by Aer's density matrix alone."""

from dataclasses import dataclass, field

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import SwapGate
from qiskit.quantum_info import Operator, SuperOp, process_fidelity
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, QuantumError, amplitude_damping_error, depolarizing_error

PROMISED = 0.005


@dataclass
class Coupler:
    """What follows each CZ. A pair has the value of the lower qubit, then of the upper."""

    depolarising: float = PROMISED
    decay: tuple = (0, 0)
    phases: tuple = (0, 0)
    angle: float = 0

    def incoherent(self):
        lower, upper = (amplitude_damping_error(each).to_quantumchannel() for each in self.decay)
        return upper.tensor(lower).compose(
            depolarizing_error(self.depolarising, 2).to_quantumchannel()
        )

    def error(self):
        turns = QuantumCircuit(2)
        turns.cp(self.angle, 0, 1)
        turns.rz(self.phases[0], 0)
        turns.rz(self.phases[1], 1)
        return SuperOp(Operator(turns)).compose(self.incoherent())


@dataclass
class Device:
    couplers: list
    readout: dict = field(default_factory=dict)

    def model(self, gate="cz", with_readout=True):
        model, swap = NoiseModel(), Operator(SwapGate())
        for low, each in enumerate(self.couplers):
            error = each.error()
            model.add_quantum_error(QuantumError(error), gate, [low, low + 1])
            model.add_quantum_error(
                QuantumError(error.compose(swap).dot(swap)), gate, [low + 1, low]
            )
        for qubit, (up, down) in self.readout.items() if with_readout else ():
            model.add_readout_error([[1 - up, up], [down, 1 - down]], [qubit])
        return model

    def chances(self, circuits, gate="cz"):
        """For each circuit, of each outcome with qubit j in bit j."""
        saved = [each.remove_final_measurements(inplace=False) for each in circuits]
        for each in saved:
            each.save_probabilities()
        aer = AerSimulator(method="density_matrix", noise_model=self.model(gate, False))
        result, width = aer.run(saved, shots=1).result(), len(self.couplers) + 1
        for number in range(len(saved)):
            found = np.maximum(result.data(number)["probabilities"], 0).reshape([2] * width)
            for qubit, (up, down) in self.readout.items():
                axis, misread = width - 1 - qubit, [[1 - up, down], [up, 1 - down]]
                found = np.moveaxis(np.tensordot(misread, found, (1, axis)), 0, axis)
            yield found.ravel() / found.sum()

    def counts(self, circuits, shots, seed=0, gate="cz"):
        generator, width = np.random.default_rng(seed), len(self.couplers) + 1
        drawn = (generator.multinomial(shots, each) for each in self.chances(circuits, gate))
        return [{f"{k:0{width}b}": int(n) for k, n in enumerate(each) if n} for each in drawn]

    def occupations(self, circuit, gate="cz"):
        (chances,), width = self.chances([circuit], gate), len(self.couplers) + 1
        return chances @ (np.arange(len(chances))[:, None] >> np.arange(width) & 1)

    def scale(self):
        """The mean incoherent error of a CZ, over the promised one."""
        losses = [1 - process_fidelity(each.incoherent()) for each in self.couplers]
        return np.mean(losses) * 16 / 15 / PROMISED


def steps_of(start, steps, angle, stretches=0.0, fields=0.0, gate="cz", ising=False):
    """Brickwork steps of hopping or of an Ising chain, with stray `fields` after each."""
    width, circuit = len(start), QuantumCircuit(len(start))
    angles, fields = angle * (1 + stretches + np.zeros(width)), fields + np.zeros(width)
    for qubit in (n for n, digit in enumerate(start) if digit == "1"):
        circuit.x(qubit)
    for _ in range(steps):
        for low in [*range(0, width - 1, 2), *range(1, width - 1, 2)]:
            for turn in [circuit.rzz] if ising else [circuit.rxx, circuit.ryy]:
                turn(angles[low], low, low + 1)
        for qubit, stray in enumerate(fields):
            circuit.rx(0.7 * angle + stray, qubit) if ising else circuit.rz(stray, qubit)
    return transpile(circuit, basis_gates=[gate, "rz", "sx", "x"], seed_transpiler=1)


def random_run(seed, faults):
    """A circuit, its counts, the promised readout, and the device.

    `faults` is "none"; "steps" for phases after each step and stretched angles; or "gates" for
    phases and a conditional phase on each CZ. Phases reach 0 to 0.3 a step, and angles 0 to 5%.
    """
    draw = np.random.default_rng(seed)
    width, steps, angle = (
        draw.choice([5, 6, 6, 7]),
        draw.integers(3, 6),
        draw.choice([0.25, 0.4, 0.6]),
    )
    ising = faults != "none" and draw.random() < 0.2
    start = (
        "0" * width if ising else draw.choice(["1101001", "1010101", "1000000", "1100110"])[:width]
    )
    scale, phase, share = draw.uniform(0.7, 2.5), draw.uniform(0, 0.3), draw.uniform(0, 0.05)
    promised = {q: (draw.uniform(0.004, 0.015), draw.uniform(0.015, 0.035)) for q in range(width)}
    circuit = ran = steps_of(start, steps, angle, ising=ising)
    device = Device([Coupler(PROMISED * scale) for _ in range(width - 1)], promised)
    if faults != "none":
        device.readout = {q: each * draw.lognormal(0, 0.2, 2) for q, each in promised.items()}
        for each in device.couplers:
            each.depolarising *= draw.lognormal(0, 0.3)
            each.decay = each.depolarising * draw.uniform(0, 0.4, 2)
    if faults == "gates":
        unit = draw.choice([1, np.pi])  # A share of a radian, or of the CZ's own angle.
        for each in device.couplers:
            each.phases = phase / 4 * draw.uniform(-1, 1, 2)
            each.angle = share * unit * draw.uniform(-1, 1)
    if faults == "steps":
        signs = draw.choice([-1, 1]) if draw.random() < 0.5 else draw.uniform(-1, 1, width)
        fields = phase * draw.uniform(-1, 1, width)
        ran = steps_of(start, steps, angle, share * signs, fields, ising=ising)
    (counts,) = device.counts([ran], draw.choice([4000, 8000, 20000]), seed)
    return circuit, counts, promised, device
