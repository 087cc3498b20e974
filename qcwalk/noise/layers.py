"""A program cut into layers of two-qubit gates, and what lies between them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

from qcwalk.programs.program import Instruction, Program
from qcwalk.support.errors import InputError

Pairs = frozenset[tuple[int, ...]]


@dataclass(frozen=True)
class Layer:
    """The `body` of a layer, and what comes `before` it, since the layer before.

    A box has its `qubits` in ascending order, and its `annotations`. Other layers have none.
    """

    before: list[Instruction]
    body: list[Instruction]
    pairs: Pairs = frozenset()
    qubits: tuple[int, ...] = ()
    annotations: tuple[Any, ...] = ()


def refs_of(annotations: tuple[Any, ...]) -> tuple[str, ...]:
    """The names that samplomatic's `InjectNoise` and `Tag` give a box, the former first."""
    named = sorted(annotations, key=lambda each: not hasattr(each, "site"))
    return tuple(each.ref for each in named if isinstance(getattr(each, "ref", None), str))


def on_pairs(program: Program, instructions: list[Instruction]) -> list[Instruction]:
    """The two-qubit gates among these instructions."""
    operations = program.operations
    return [
        each
        for each in instructions
        if len(each.qubits) == 2 and operations[each.operation].kind == "gate"
    ]


def _pairs(gates: list[Instruction]) -> Pairs:
    return frozenset(tuple(sorted(each.qubits)) for each in gates)


def _wires(program: Program, each: Instruction) -> tuple[int, ...]:
    """Its qubits, and a negative number for each bit and each branch that it depends on."""
    operation = program.operations[each.operation]
    flags = (each.condition, operation.params[1] if operation.kind == "test" else -1)
    return (
        *each.qubits,
        *(-1 - 2 * bit for bit in (each.bit, *each.reads) if bit >= 0),
        *(-2 - flag + flag % 2 for flag in flags if flag >= 0),
    )


def _by_depth(program: Program, stretch: list[Instruction]) -> list[list[Instruction]]:
    """The two-qubit gates of depth d in entry 2d − 1, and all else in the even entries.

    A two-qubit gate is as early as it can be. Anything else stays after the layers that were
    begun before it was written, if it can. A last measurement comes after them all.
    """
    wires = [_wires(program, each) for each in stretch]
    level, deepest, places = defaultdict[int, int](int), 0, []
    for each, own in zip(stretch, wires, strict=True):
        is_layered = len(each.qubits) == 2 and program.operations[each.operation].kind == "gate"
        depth = max(level[wire] for wire in own) + is_layered
        level.update(dict.fromkeys(own, depth))
        deepest = max(deepest, depth)
        places.append(2 * depth - 1 if is_layered else 2 * deepest)
    entries: list[list[Instruction]] = [[] for _ in range(2 * deepest + 1)]
    latest = defaultdict[int, int](lambda: 2 * deepest)
    for each, own, place in reversed([*zip(stretch, wires, places, strict=True)]):
        if place % 2 == 0:
            bound = min(latest[wire] for wire in own)
            place = bound if each.bit >= 0 and bound == 2 * deepest else min(place, bound)
        latest.update(dict.fromkeys(own, place - place % 2))
        entries[place].append(each)
    return [each[::-1] for each in entries]


def _boxes(program: Program) -> Iterator[tuple[int, int]]:
    """Where each box that is a layer begins and ends: it is named, or its pairs are disjoint."""
    operations, instructions = program.operations, program.instructions
    opened, last_layer = list[int](), -1
    for place, each in enumerate(instructions):
        operation = operations[each.operation]
        if operation.kind == "barrier" and operation.name == "box":
            opened.append(place)
        elif operation.kind == "barrier" and operation.name == "end box":
            start, refs = opened.pop(), refs_of(operation.params)
            if last_layer > start:
                if refs:
                    raise InputError(
                        f"The box {refs[0]!r} holds a box that is a layer itself, so it is not "
                        "clear whose noise acts. Remove one of the two."
                    )
                continue
            body = instructions[start:place]
            ends = [*chain(*_pairs(on_pairs(program, body)))]
            is_busy = ends or any(inner.bit >= 0 for inner in body)
            if refs or (is_busy and len(ends) == len(set(ends))):
                last_layer = start
                yield start, place + 1


def layers_of(program: Program) -> list[Layer]:
    """Every instruction, in an order that does the same. The last layer has no body."""
    instructions, layers, done = program.instructions, [], 0
    for start, stop in [*_boxes(program), (len(instructions), len(instructions))]:
        entries = _by_depth(program, instructions[done:start])
        for before, gates in zip(entries[::2], entries[1::2], strict=False):
            layers.append(Layer(before, gates, _pairs(gates)))
        if box := instructions[start:stop]:
            notes, qubits = program.operations[box[0].operation].params, sorted(box[0].qubits)
            layers.append(
                Layer(entries[-1], box, _pairs(on_pairs(program, box)), (*qubits,), notes)
            )
        done = stop
    return [*layers, Layer(entries[-1], [])]


def around_noise(program: Program, layer: Layer) -> tuple[list[Instruction], list[Instruction]]:
    """A layer's body before its noise, and after it.

    Noise follows a layer, unless it measures or `InjectNoise` says "before". The one-qubit gates
    on the side that a `Twirl` dresses are no part of what the noise follows or precedes.
    """
    notes, inside = layer.annotations, layer.body[1:-1]
    is_before = any(getattr(each, "site", None) == "before" for each in notes)
    is_right = any(getattr(each, "dressing", None) == "right" for each in notes)
    measures = any(each.bit >= 0 for each in inside)
    if not measures and is_before == is_right:
        return ([], layer.body) if is_before else (layer.body, [])
    from_start = 1 if is_before or measures else -1
    easy, hard, reached = [], [], set[int]()
    for each in inside[::from_start]:
        kind = program.operations[each.operation].kind
        if kind == "gate" and len(each.qubits) == 1 and each.qubits[0] not in reached:
            easy.append(each)
        else:
            hard.append(each)
            reached.update(each.qubits)
    first, second = (easy, hard) if from_start == 1 else (hard[::-1], easy[::-1])
    return layer.body[:1] + first, second + layer.body[-1:]
