"""Pauli–Lindblad models of layers, in the forms that Qiskit and the Runtime give them.

The Runtime's classes are known by their attributes, so that it need not be installed.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import BoxOp, CircuitInstruction

from qcwalk.noise.aer_models import aer_model
from qcwalk.noise.layers import Pairs, layers_of, on_pairs, refs_of
from qcwalk.programs.aer_errors import Generator, UnreadableError, generators_of
from qcwalk.programs.reader import read_program
from qcwalk.support.checks import shown
from qcwalk.support.errors import InputError, warn_accuracy


@dataclass(frozen=True, eq=False)
class LayerModel:
    """Generators on `width` qubits, or None if they were not learned, and the layer they are for.

    That is a box with one of the `refs`, or else gates on the `pairs`, with an entry for each
    depth. `names` are those gates' names, and `qubits` those of the generators, where known. With
    a `circuit_width`, the pairs and qubits hold only for a circuit that wide.
    """

    generators: list[Generator] | None
    width: int
    refs: tuple[str, ...] = ()
    pairs: tuple[Pairs, ...] = ()
    names: frozenset[str] = frozenset()
    qubits: tuple[int, ...] = ()
    circuit_width: int | None = None
    is_for_readout: bool = False

    @property
    def is_paired(self) -> bool:
        """Whether it says which layer it is for."""
        return bool(self.refs or self.pairs or self.is_for_readout)


def _is_map(value: Any) -> bool:
    return hasattr(value, "rates") or hasattr(value, "to_pauli_lindblad_map")


def _is_layer_error(value: Any) -> bool:
    return all(hasattr(value, name) for name in ("circuit", "qubits", "error"))


def _entries(noise: Any) -> list[Any]:
    if _is_map(noise) or _is_layer_error(noise):
        return [noise]
    if isinstance(noise, Mapping):
        return list(noise.items())
    listed = noise if isinstance(noise, list | tuple) else getattr(noise, "data", None)
    return list(listed) if isinstance(listed, list | tuple) else []


def kept(noise: Any) -> Any:
    """`noise`, as a list if it can be read only once, as ``zip(layers, maps)`` can.

    A `LearnedNoise` gives its model.
    """
    if (model := aer_model(noise)) is not None:
        return model
    return list(noise) if isinstance(noise, Iterator) else noise


def is_learned(noise: Any) -> bool:
    """Whether `layer_models` takes this kind of value."""
    parts = (each if isinstance(each, list | tuple) else [each] for each in _entries(noise))
    return any(_is_map(each) or _is_layer_error(each) for part in parts for each in part)


def _of_map(given: Any) -> LayerModel:
    if not _is_map(given):
        raise InputError(f"A layer's noise must be a PauliLindbladMap; got {shown(given)}.")
    if hasattr(given, "to_pauli_lindblad_map"):
        given = given.to_pauli_lindblad_map()
    try:
        return LayerModel(generators_of(given), given.num_qubits)
    except UnreadableError as reason:
        raise InputError(f"A layer's Pauli–Lindblad model {reason}") from None


def _for_circuit(model: LayerModel, circuit: QuantumCircuit, wires: list[int]) -> LayerModel:
    program = read_program(circuit)
    layers = layers_of(program)
    pairs = tuple(
        frozenset(tuple(sorted(wires[qubit] for qubit in pair)) for pair in layer.pairs)
        for layer in layers
        if layer.pairs
    )
    gates = on_pairs(program, program.instructions)
    return replace(
        model,
        refs=model.refs or tuple(ref for each in layers for ref in refs_of(each.annotations)),
        pairs=pairs,
        names=frozenset(program.operations[each.operation].name for each in gates),
        is_for_readout=not pairs and bool(program.of_kind("measure")),
    )


def _for_box(model: LayerModel, box: CircuitInstruction) -> LayerModel:
    """A box knows its qubits' places only in their register, which must be the whole circuit."""
    model = replace(model, refs=refs_of(tuple(box.operation.annotations)))
    registers = {qubit._register for qubit in box.qubits}
    if len(registers) != 1 or None in registers:
        return model
    wires = [qubit._index for qubit in box.qubits]
    model = replace(model, circuit_width=registers.pop().size)
    if model.width == len(wires):
        model = replace(model, qubits=tuple(sorted(wires)))
    return _for_circuit(model, box.operation.body, wires)


def _listed_pairs(layer: Any) -> Pairs | None:
    listed = list(layer) if isinstance(layer, list | tuple | set | frozenset) else []
    for pairs in (listed, [listed]):
        if pairs and all(
            isinstance(pair, list | tuple | frozenset)
            and len(pair) == 2
            and all(isinstance(qubit, Integral) for qubit in pair)
            for pair in pairs
        ):
            return frozenset(tuple(sorted(map(int, pair))) for pair in pairs)
    return None


def _paired(layer: Any, model: LayerModel) -> LayerModel:
    if isinstance(layer, str):
        return replace(model, refs=(layer,))
    if isinstance(layer, QuantumCircuit):
        return _for_circuit(model, layer, list(range(layer.num_qubits)))
    if isinstance(layer, CircuitInstruction) and isinstance(layer.operation, BoxOp):
        return _for_box(model, layer)
    if pairs := _listed_pairs(layer):
        return replace(model, pairs=(pairs,))
    return replace(model, refs=refs_of((layer,)))


def _model(entry: Any) -> LayerModel:
    if _is_map(entry):
        return _of_map(entry)
    if _is_layer_error(entry):
        layer, wires = entry.circuit, list(map(int, entry.qubits))
        model = LayerModel(None, len(wires)) if entry.error is None else _of_map(entry.error)
        model = _for_circuit(replace(model, qubits=tuple(wires)), layer, wires)
    elif isinstance(entry, list | tuple) and len(entry) == 2:
        layer = entry[0]
        model = _paired(layer, _of_map(entry[1]))
    else:
        raise InputError(f"Give each layer's noise as (layer, map); got {shown(entry)}.")
    if not model.is_paired:
        raise InputError(
            "A layer must be its pairs of qubits, a circuit or box with two-qubit gates, or the "
            f"ref of a box's InjectNoise; got {shown(layer)}."
        )
    return model


def layer_models(noise: Any) -> list[LayerModel]:
    """From a map, a learner's result, a dictionary of maps, or a list of maps or (layer, map)."""
    models = [_model(each) for each in _entries(noise)]
    if len({each.is_paired for each in models}) > 1:
        raise InputError("Only some of the Pauli–Lindblad maps have a layer. Give each its own.")
    if len(models) > 1 and not models[0].is_paired and not isinstance(noise, list | tuple):
        warn_accuracy(
            "The learner's results do not name their layers, and are taken in the order in which "
            "the circuit's layers first appear. To be sure, give zip(layers, results)."
        )
    return models
