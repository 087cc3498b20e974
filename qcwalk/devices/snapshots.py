"""Expectation values on Aer without shots: one pass through the circuit, with snapshots."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from qcwalk.devices.aer import (
    aer_circuit,
    announce_if_long,
    run_on_aer,
    simulator_for,
    simulator_name,
    state_size,
)
from qcwalk.devices.settings import Settings
from qcwalk.devices.tasks import Reading, Readout, Task
from qcwalk.models.gaps import gaps_to_label
from qcwalk.noise.conversion import error_model
from qcwalk.noise.to_aer import aer_form
from qcwalk.programs.reader import read_program
from qcwalk.support.limits import available_memory
from qcwalk.support.progress import track

# A pass is cut into legs of about a second, and the state is handed on, so that a bar can move.
_BYTE_GATES_PER_LEG = 4e9
_COPIES_IN_HANDOVER = 6


def _legs(tasks: list[Task], size: int) -> Iterator[list[Task]]:
    can_hand_over = _COPIES_IN_HANDOVER * size < available_memory()
    leg: list[Task] = []
    work = 0
    for task in tasks:
        if leg and (not task.resumes or (can_hand_over and work > _BYTE_GATES_PER_LEG)):
            yield leg
            leg, work = [], 0
        leg.append(task)
        work += size * len(task.circuit)
    yield leg


def _add_snapshots(circuit: QuantumCircuit, readout: Readout, label: str, method: str) -> None:
    for index, terms in enumerate(readout.observables):
        qubits = sorted({qubit for support, _ in terms for qubit in support}) or [0]
        local = [
            ("".join(readout.basis[i] for i in support), [qubits.index(i) for i in support], value)
            for support, value in terms
        ]
        operator = SparsePauliOp.from_sparse_list(local, len(qubits))
        circuit.save_expectation_value(operator, qubits, label=f"{label}:{index}")
    if readout.watched is None:
        return
    if method == "matrix_product_state":  # Aer's amplitudes take indices of 64 bits at most.
        circuit.save_matrix_product_state(label=label)
    else:
        circuit.save_amplitudes_squared([int(gaps_to_label(readout.watched), 2)], label=label)


def _string_probability(state: Any, gaps: str) -> float:
    """The probability of one string in Aer's matrix product state, in Vidal's form."""
    sites, bonds = state
    row = np.ones(1)
    for site, bond, digit in zip(sites, [*bonds, 1.0], gaps, strict=True):
        row = (row @ site[int(digit)]) * bond
    return float(abs(row[0]) ** 2)


def _reading(data: dict[str, Any], readout: Readout, label: str, method: str) -> Reading:
    values = [data[f"{label}:{index}"] for index in range(len(readout.observables))]
    if readout.watched is not None:
        in_product_form = method == "matrix_product_state"
        saved = data[label]
        values.append(_string_probability(saved, readout.watched) if in_product_form else saved[0])
    return Reading(np.array(values, dtype=float), np.zeros(len(values)))


def _under_noise(task: Task, settings: Settings) -> tuple[QuantumCircuit, Readout]:
    """Snapshots skip Aer's readout error, so it acts as a channel in the measured basis."""
    noisy = error_model(settings.noise).apply(read_program(task.with_measurements()))
    return aer_form(noisy, measures=False), replace(task.readout, basis="Z" * noisy.num_bits)


def snapshot_readings(tasks: list[Task], settings: Settings) -> list[Reading]:
    """The exact reading of each task. Under noise no task may resume another."""
    width = tasks[0].circuit.num_qubits
    simulator, method = simulator_for(settings, width), simulator_name(settings, width)
    size = state_size(settings, width)
    legs = list(_legs(tasks, size))
    announce_if_long(
        size * sum(len(task.circuit) for task in tasks),
        f"Simulating a {method.replace('_', ' ')} of {width} qubits on Aer",
    )
    readings: list[Reading] = []
    data: dict[str, Any] = {}
    for number in track(range(len(legs)), "Simulating on Aer"):
        circuit = QuantumCircuit(width)
        if legs[number][0].resumes:
            getattr(circuit, f"set_{method}")(data["handover"])
        for index, task in enumerate(legs[number]):
            if settings.noise:
                piece, readout = _under_noise(task, settings)
            else:
                piece, readout = aer_circuit(task.circuit, settings), task.readout
            circuit.compose(piece, inplace=True, copy=False)
            _add_snapshots(circuit, readout, str(index), method)
        if number + 1 < len(legs) and legs[number + 1][0].resumes:
            getattr(circuit, f"save_{method}")(label="handover")
        # Aer would drop idle qubits, which renumbers the amplitudes.
        options = {"shots": 1, "method": method, "enable_truncation": False}
        data = run_on_aer(simulator, circuit, **options).data()
        readings += [
            _reading(data, task.readout, str(index), method)
            for index, task in enumerate(legs[number])
        ]
    return readings
