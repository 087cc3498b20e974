"""Circuits paired with their counts, from any form of either."""

import os
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives.containers.sampler_pub import SamplerPub

from qcwalk.formats.circuit_files import given_circuit, keeps_bits, read_circuits
from qcwalk.formats.count_columns import Readout
from qcwalk.formats.count_files import RawCounts
from qcwalk.formats.count_sources import raw_counts
from qcwalk.formats.counts import Counts, key_outcomes, measured_counts
from qcwalk.support.checks import shown
from qcwalk.support.errors import InputError
from qcwalk.support.files import read_json, read_text
from qcwalk.support.numbers import counted

_ITS_OWN = "Give the circuit that made these counts, with its measurements."


class CountedCircuit(NamedTuple):
    """A `circuit` with its measurements, its `counts`, and their `label` if they had one.

    Bit j of the counts is classical bit j, or qubit j if the circuit measures nothing.
    """

    circuit: QuantumCircuit
    counts: Counts
    label: str | None


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _is_pub(value: Any) -> bool:
    if not (isinstance(value, tuple) and len(value) in (2, 3)):
        return isinstance(value, SamplerPub)
    inner = value[1][0] if isinstance(value[1], tuple) and value[1] else value[1]
    return isinstance(value[0], QuantumCircuit) and not (
        isinstance(inner, QuantumCircuit | SamplerPub) or _is_path(inner)
    )


def _circuits(given: Any) -> list[QuantumCircuit]:
    if _is_path(given):
        return read_circuits(given)
    if _is_pub(given):
        try:
            pub = SamplerPub.coerce(given)
        except (ValueError, TypeError) as error:
            raise InputError(f"The values do not fit the circuit's parameters: {error}") from None
        return list(pub.parameter_values.bind_all(pub.circuit).flat)
    if isinstance(given, list | tuple):
        return [circuit for each in given for circuit in _circuits(each)]
    return [given_circuit(given)]


def _require_as_it_ran(circuit: QuantumCircuit) -> None:
    if not keeps_bits(circuit):
        raise InputError(
            "load_circuit dropped this circuit's measurements, and bit j did not read qubit j. "
            "Pass the file's path, or load it with measurements=True."
        )
    if circuit.num_parameters:
        raise InputError(
            f"The circuit's parameter {shown(circuit.parameters[0].name)} has no value. Give a "
            "bound circuit for each set of values, or the pair (circuit, values)."
        )


def _bits(circuit: QuantumCircuit) -> tuple[int, list[int]]:
    """The width of a key, and the bits of it that are measured."""
    used = {bit for each in circuit.data for bit in each.clbits}
    if not used:
        return circuit.num_qubits, list(range(circuit.num_qubits))
    return circuit.num_clbits, sorted(circuit.find_bit(bit).index for bit in used)


def _by_register(raw: RawCounts, circuit: QuantumCircuit) -> Mapping[Any, Any]:
    """Each register's part of a key, put at that register's bits."""
    places = {each.name: [circuit.find_bit(bit).index for bit in each] for each in circuit.cregs}
    if len(raw.registers) == 1 and raw.registers[0] not in places:
        return {key: shots for (key,), shots in raw.shots.items()}
    given = {bit for name in raw.registers for bit in places.get(name, ())}
    if not (places.keys() >= set(raw.registers) and given >= set(_bits(circuit)[1])):
        raise InputError(
            f"The counts have the registers {shown(list(raw.registers))}, and the circuit has "
            f"{shown(list(places))}. {_ITS_OWN}"
        )
    digits = np.full((len(raw.shots), circuit.num_clbits), ord("0"), np.uint8)
    for name, parts in zip(raw.registers, zip(*raw.shots, strict=True), strict=False):
        if width := len(places[name]):
            text = "".join(f"{each:0{width}b}" for each in key_outcomes(list(parts), width))
            if len(text) != width * len(parts):
                raise InputError(f"A shot of {shown(name)} has more than {width} bits. {_ITS_OWN}")
            digits[:, places[name][::-1]] = np.frombuffer(text.encode(), np.uint8).reshape(
                -1, width
            )
    keys = (row.tobytes().decode() for row in digits[:, ::-1])
    return Counts.summed(zip(keys, raw.shots.values(), strict=True))


def _by_qubit(raw: RawCounts, circuit: QuantumCircuit) -> Mapping[Any, Any]:
    """Keys of the measured bits, from the readings of the qubits that they measure."""
    qubit_of = {
        circuit.find_bit(each.clbits[0]).index: circuit.find_bit(each.qubits[0]).index
        for each in circuit.data
        if each.name == "measure"
    }
    qubits = [qubit_of.get(bit, bit) for bit in _bits(circuit)[1]]
    if missing := sorted(set(qubits) - set(raw.qubits)):
        raise InputError(f"The measurements have no reading of qubit {missing[0]}. {_ITS_OWN}")
    columns = [raw.qubits.index(qubit) for qubit in reversed(qubits)]
    return Counts.summed(("".join(key[at] for at in columns), n) for key, n in raw.shots.items())


def _counts(raw: RawCounts, circuit: QuantumCircuit) -> Counts:
    shots = _by_qubit(raw, circuit) if raw.qubits else raw.shots
    if raw.registers and shots:
        shots = _by_register(raw, circuit)
    width, measured = _bits(circuit)
    counts = measured_counts(shots, width, measured)
    digits = np.full((len(counts), width), ord("0"), np.uint8)
    digits[:, measured] += counts.bits.astype(np.uint8)
    keys = (row.tobytes().decode() for row in digits[:, ::-1])
    return Counts(zip(keys, counts.values(), strict=True))


def _labels(given: Any, wanted: int) -> list[str]:
    if _is_path(given):
        text = read_text(given).strip()
        lines = [line.strip() for line in text.split("\n") if line.strip()]
        given = read_json(given) if text.startswith(("[", "{")) else lines
    if not isinstance(given, list | tuple) or len(given) != wanted:
        raise InputError(
            f"The labels must be a list with one for each of {counted(wanted, 'circuit')}; got "
            f"{shown(given)}."
        )
    return [*map(str, given)]


def _in_order(
    circuits: list[QuantumCircuit], found: list[RawCounts], labels: list[str] | None
) -> list[RawCounts]:
    """The counts of each circuit: by `labels`, or by the circuits' names, or as they come."""
    times = Counter(each.label for each in found)
    names = [each.name for each in circuits]
    if labels is None and len(set(names)) == len(names) and all(times[x] == 1 for x in names):
        labels = names
    if labels is not None and times.keys() != {None}:
        for label, uses in Counter(labels).items():
            if times[label] != 1 or uses > 1:
                raise InputError(
                    f"The label {shown(label)} must belong to one circuit and one set of counts. "
                    f"The counts have {shown([each.label for each in found])}."
                )
        by_label = {each.label: each for each in found}
        return [by_label[label] for label in labels]
    if len(circuits) != len(found):
        raise InputError(
            f"There are counts for {counted(len(found), 'circuit')}, and {len(circuits)} given. "
            "Give one circuit for each set of counts, in order. Each parameter value of a "
            "Sampler's pub has its own set."
        )
    for name, each in zip(names, found, strict=True):
        if each.label != name and each.label in names:
            raise InputError(
                f"The counts labelled {shown(each.label)} are not in the place of the circuit of "
                "that name, and the other names do not settle the order. Give the labels."
            )
    return [x._replace(label=y) for x, y in zip(found, labels, strict=True)] if labels else found


def counted_circuits(circuits: Any, counts: Any, labels: Any = None) -> list[CountedCircuit]:
    """Each circuit with its counts. The arguments take the forms that `score` describes."""
    sides = (circuits, counts)
    listed = all(isinstance(each, list | tuple) and all(map(_is_path, each)) for each in sides)
    if listed and labels is None and len(circuits) == len(counts) > 1:
        # Each file of counts belongs to its own file of circuits.
        return [each for pair in zip(*sides, strict=True) for each in counted_circuits(*pair)]
    if isinstance(circuits, Mapping):
        labels, circuits = list(circuits) if labels is None else labels, list(circuits.values())
    if not (read := _circuits(circuits)):
        raise InputError("There is no circuit. Give the circuits that made these counts.")
    for circuit in read:
        _require_as_it_ran(circuit)
    readout = Readout(
        frozenset(register.name for each in read for register in each.cregs),
        frozenset(size for width, bits in map(_bits, read) for size in (width, len(bits))),
    )
    named = None if labels is None else _labels(labels, len(read))
    found, paired = _in_order(read, raw_counts(counts, readout), named), []
    for place, (circuit, raw) in enumerate(zip(read, found, strict=True)):
        try:
            paired.append(CountedCircuit(circuit, _counts(raw, circuit), raw.label))
        except InputError as error:
            if len(read) == 1:
                raise
            which = shown(raw.label) if raw.label else place
            raise type(error)(f"In the counts of circuit {which}: " + error.args[0]) from None
    return paired
