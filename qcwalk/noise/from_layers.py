"""Learned models matched to a program's layers, and written into it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import chain

from qcwalk.noise.layers import Layer, Pairs, around_noise, layers_of, on_pairs, refs_of
from qcwalk.noise.learned import LayerModel
from qcwalk.noise.model import ErrorModel
from qcwalk.programs.aer_errors import Generator, lindblad_errors
from qcwalk.programs.program import Instruction, Program
from qcwalk.support.errors import InputError, warn_accuracy


def _listed(pairs: Pairs) -> str:
    return ", ".join(map(str, sorted(pairs)[:6])) + ", …" * (len(pairs) > 6)


def _name(layer: Layer) -> str:
    refs = refs_of(layer.annotations)
    return f"box {refs[0]!r}" if refs else f"layer on {_listed(layer.pairs) or 'no pair'}"


def _measures(layer: Layer) -> bool:
    return not layer.pairs and any(each.bit >= 0 for each in layer.body)


def _in_order(models: tuple[LayerModel, ...], layers: list[Layer]) -> list[LayerModel | None]:
    """Maps that name no layer: one for all, or one for each distinct layer, or one for each."""
    if len(models) == 1:
        return [models[0] if each.pairs else None for each in layers]
    gates = [place for place, each in enumerate(layers) if each.pairs]
    with_readout = [place for place, each in enumerate(layers) if each.pairs or _measures(each)]
    kinds = [(each.pairs, each.qubits, refs_of(each.annotations)) for each in layers]
    for keys in (kinds, range(len(layers))):
        for places in (gates, with_readout):
            if len(distinct := dict.fromkeys(keys[each] for each in places)) in (0, len(models)):
                return [*map(dict(zip(distinct, models, strict=False)).get, keys)]
    raise InputError(
        f"The noise has {len(models)} maps, and the circuit has {len(gates)} layers of two-qubit "
        f"gates, {len({kinds[each] for each in gates})} of them distinct. Pair each map with its "
        "layer, as zip(layers, maps) does."
    )


class _Matcher:
    """Finds the model of each layer among those that name theirs."""

    def __init__(self, program: Program, models: tuple[LayerModel, ...]) -> None:
        self._program = program
        self._by_ref = {ref: each for each in models for ref in each.refs}
        self._placed = [each for each in models if each.circuit_width in (None, program.num_qubits)]
        self._by_pairs = defaultdict[tuple[Pairs, ...], list[LayerModel]](list)
        for each in self._placed:
            self._by_pairs[each.pairs].append(each)
        self._depths = sorted({len(pairs) for pairs in self._by_pairs if pairs}, reverse=True)
        self.doubts: dict[str, None] = {}

    def _chosen(self, candidates: list[LayerModel], run: list[Layer]) -> LayerModel:
        gates = on_pairs(self._program, [each for layer in run for each in layer.body])
        names = {self._program.operations[each.operation].name for each in gates}
        first, *others = [each for each in candidates if each.names == names] or candidates
        if any(
            (each.generators, each.qubits) != (first.generators, first.qubits) for each in others
        ):
            raise InputError(
                f"The {_name(run[0])} fits {len(others) + 1} models of the noise. Keep one of "
                "them, or put each layer in a box, and name it with InjectNoise."
            )
        if first.names and first.names != names:
            self.doubts[
                f"The {_name(run[0])} has {', '.join(sorted(names))}, and gets once the noise that "
                f"was learned for {', '.join(sorted(first.names))}. Transpile it to those gates."
            ] = None
        return first

    def _match(self, ahead: list[Layer]) -> tuple[LayerModel | None, int]:
        """The model of the first layer, and how many layers it is for."""
        layer = ahead[0]
        refs = refs_of(layer.annotations)
        if known := [self._by_ref[ref] for ref in refs if ref in self._by_ref]:
            return known[0], 1
        if not layer.pairs:
            readouts = [
                e for e in self._placed if e.is_for_readout and e.qubits in ((), layer.qubits)
            ]
            if readouts and _measures(layer):
                return self._chosen(readouts, [layer]), 1
            if any(hasattr(each, "site") for each in layer.annotations):
                self.doubts[f"The noise has no model for the {_name(layer)}, so it has none."] = (
                    None
                )
            return None, 1
        for depth in self._depths:
            run = ahead[:depth]
            if found := self._by_pairs.get(tuple(each.pairs for each in run)):
                return self._chosen(found, run), len(run)
        # A box may be several gates deep on its pairs, and any other layer is one.
        deepest = self._depths[0] if layer.qubits and self._depths else 1
        spans = {e: frozenset(chain(*e.pairs)) for e in self._placed if len(e.pairs) <= deepest}
        if found := [each for each, pairs in spans.items() if layer.pairs == pairs]:
            return self._chosen(found, [layer]), 1
        if found := [each for each, pairs in spans.items() if layer.pairs < pairs]:
            self.doubts[
                f"The {_name(layer)} is only a part of a learned layer, and gets all of its noise. "
                "If the device runs it with other gates, mark the layers with barriers or boxes."
            ] = None
            return self._chosen(found, [layer]), 1
        listed = [*map(repr, self._by_ref), *(f"[{_listed(e[0])}]" for e in self._by_pairs if e)]
        raise InputError(
            f"The noise has no model for the {_name(layer)}. It has {', '.join(listed[:4])}"
            f"{' and more' * (len(listed) > 4)}. Give the circuit as it was learned, with its "
            "boxes or barriers, or add a map for that layer."
        )

    def matched(self, layers: list[Layer]) -> Iterator[LayerModel | None]:
        """A model of several layers is listed for the last."""
        place, deepest = 0, max(self._depths, default=1)
        while place < len(layers):
            model, count = self._match(layers[place : place + deepest])
            if model is not None and model.generators is None:
                self.doubts[
                    f"The learner gave no error for the {_name(layers[place])}, so it has no noise."
                ] = None
            yield from [None] * (count - 1) + [model]
            place += count


def _wires(program: Program, model: LayerModel, layer: Layer) -> tuple[int, ...]:
    """The wires that a model's qubits stand for."""
    # A box keeps its ref when it is transpiled to other wires.
    may_have_moved = model.circuit_width and set(model.refs) & set(refs_of(layer.annotations))
    if model.qubits and not may_have_moved:
        return model.qubits
    own = [layer.qubits, range(program.num_qubits)]
    # On other layouts, the circuit's order of its qubits and the device's would differ.
    if (layout := program.layout) and layout.start == layout.end == sorted(layout.start):
        own.append(layout.start)
    if model.pairs:
        own.append(sorted({*chain(*chain(*model.pairs))}))
    for wires in own:
        if len(wires) == model.width:
            return tuple(wires)
    box = f"the box has {len(layer.qubits)} and " * bool(layer.qubits)
    raise InputError(
        f"The map for the {_name(layer)} is on {model.width} qubits, and {box}the circuit has "
        f"{program.num_qubits}. Put it on the circuit's qubits with its apply_layout."
    )


def _refuse_branches(program: Program, layer: Layer) -> None:
    for each in [*on_pairs(program, layer.body), layer.body[0]]:
        if each.condition >= 0:
            raise InputError(
                f"The operation {each} depends on a measurement, so its layer's noise is not "
                "known. Put that noise in the branch, as a PauliLindbladError."
            )


@dataclass(frozen=True)
class LayerNoise(ErrorModel):
    """Crosstalk needs a place after all of a layer's gates, so this also reorders the program."""

    models: tuple[LayerModel, ...] = ()

    def _matched(self, program: Program, layers: list[Layer]) -> list[LayerModel | None]:
        if not self.models[0].is_paired:
            return _in_order(self.models, layers)
        matcher = _Matcher(program, self.models)
        models = list(matcher.matched(layers))
        for doubt in matcher.doubts:
            warn_accuracy(doubt)
        return models

    def apply(self, program: Program) -> Program:
        layers, noisy = layers_of(program), program.with_instructions([])
        idle = program.of_kind("barrier", "delay")
        used = {
            q for each in program.instructions if each.operation not in idle for q in each.qubits
        }

        @cache
        def errors(model: LayerModel, wires: tuple[int, ...]) -> list[Instruction]:
            """A device's other qubits are never read, so their letters are left out."""
            generators = []
            for letters, qubits, rate in model.generators or ():
                own = {
                    wires[q]: p for p, q in zip(letters, qubits, strict=True) if wires[q] in used
                }
                generators.append(Generator("".join(own.values()), tuple(own), rate))
            found = lindblad_errors(generators, "layers")
            return [Instruction(noisy.add_channel(each), on, "layer noise") for each, on in found]

        for layer, model in zip(layers, self._matched(program, layers), strict=True):
            if model is None:
                noisy.instructions += layer.before + layer.body
            else:
                _refuse_branches(program, layer)
                first, second = around_noise(program, layer)
                noise = errors(model, _wires(program, model, layer))
                noisy.instructions += layer.before + first + noise + second
        return super().apply(noisy)


def model_of_layers(models: list[LayerModel]) -> ErrorModel:
    """The model that these layers' models stand for."""
    return LayerNoise(origin="layers", models=tuple(models))
