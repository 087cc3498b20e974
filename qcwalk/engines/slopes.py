"""A mean and its slopes under any gates and channels.

Each term of the observable sees only its *light cone*, the instructions that can reach it. A narrow
cone takes one pass forward and one back. In a wide one each angle is shifted in turn.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from qcwalk.engines.adjoint import Derivatives, adjoint_slopes, transfer_slope
from qcwalk.engines.estimate import Effort
from qcwalk.engines.expectations import expectations
from qcwalk.engines.transfers import PauliSum, transfer_of
from qcwalk.noise.model import ErrorModel
from qcwalk.programs.angles import Angles, is_unbound
from qcwalk.programs.program import Instruction, Program
from qcwalk.support.arrays import Complexes, Reals
from qcwalk.support.errors import InputError, warn_accuracy
from qcwalk.support.limits import require_at_most
from qcwalk.support.progress import track

# f′(x) = Σ weight × f(x + shift), for each (shift, weight).
_ShiftRule: TypeAlias = list[tuple[float, float]]

MAX_SHIFTED_CIRCUITS = 10_000
# A whole state has 2^bits numbers. Many cones may each take the first size, and one the second.
_BITS_OF_EACH, _BITS_OF_ONE = 20, 24
_ONE_FREQUENCY = [(np.pi / 2, 0.5), (-np.pi / 2, -0.5)]
# For the frequencies 1/2 and 1, which are all that the matrix of a standard gate has.
_TWO_FREQUENCIES = [*_ONE_FREQUENCY, (np.pi, (1 - 2**0.5) / 4), (-np.pi, (2**0.5 - 1) / 4)]
_RULES = (_ONE_FREQUENCY, _TWO_FREQUENCIES, [(s / 2, 2 * w) for s, w in _TWO_FREQUENCIES])


class Gradient(NamedTuple):
    """`error` is the largest estimated error of the value or of a slope."""

    value: float
    slopes: Reals
    error: float


class _Angle(NamedTuple):
    """An unbound entry of an operation's `params`."""

    operation: int
    slot: int


def _set_bits(mask: int) -> Iterator[int]:
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1


class _Cones:
    """The light cones of an observable's terms. A set of terms, or of wires, is a bit mask."""

    def __init__(self, program: Program, observable: PauliSum) -> None:
        self.terms = [(term, value) for term, value in observable.items() if term[0] and value]
        reach, mixing = [0] * program.num_qubits, program.of_kind("mixture")
        for number, ((_, wires), _) in enumerate(self.terms):
            for wire in wires:
                reach[wire] |= 1 << number
        self.reached: list[int] = []  # The terms that each instruction can change.
        for index, qubits, *_ in reversed(program.instructions):
            mask = 0
            for wire in qubits:
                mask |= reach[wire]
            self.reached.append(mask)
            if index not in mixing:  # A mixture only scales each Pauli string.
                reach[qubits[0]] = reach[qubits[-1]] = mask
        self.reached.reverse()
        self.wires = [0] * len(self.terms)
        for wire, mask in enumerate(reach):
            for number in _set_bits(mask):
                self.wires[number] |= 1 << wire

    def observable(self, terms: int) -> PauliSum:
        return dict(self.terms[number] for number in _set_bits(terms))

    def places(self, terms: int) -> list[int]:
        return [place for place, mask in enumerate(self.reached) if mask & terms]

    def groups(self, bits_per_wire: int) -> tuple[dict[int, int], int]:
        """The terms that share each narrow set of wires, and those whose cones are wide."""
        groups, wide, every = dict[int, int](), 0, 0
        for number in sorted(range(len(self.wires)), key=lambda n: -self.wires[n].bit_count()):
            every |= (own := self.wires[number])
            if own.bit_count() * bits_per_wire > _BITS_OF_EACH:
                wide |= 1 << number
                continue
            home = own if own in groups else next((w for w in groups if not own & ~w), own)
            groups[home] = groups.get(home, 0) | 1 << number
        # On a small state a step takes as long as on one of 2^12 numbers.
        apart = sum(2 ** max(12, each.bit_count() * bits_per_wire) for each in groups)
        bits = every.bit_count() * bits_per_wire
        if bits <= _BITS_OF_ONE and (wide or 2**bits <= apart):
            return {every: (1 << len(self.terms)) - 1}, 0
        return groups, wide


def _require_finite(numbers: Reals, what: str) -> None:
    if not np.isfinite(numbers).all():
        raise InputError(f"At these values {what} is not a finite real number.")


def _mean(
    bound: Program, inside: list[Instruction], terms: PauliSum, effort: Effort, seed: int
) -> Reals:
    """The mean after these instructions alone, and its estimated error."""
    found = expectations(replace(bound, instructions=inside), None, [terms], effort, seed)
    if found.twirled:
        warn_accuracy(f"These slopes rest on twirled errors on {', '.join(found.twirled)}.")
    return np.array([found.values[0], found.stderr[0]])


class GeneralCircuit:
    """An unbound program with no conditions. The noise is written in before any angle is known."""

    def __init__(self, program: Program, model: ErrorModel) -> None:
        noisy = model.apply(program)
        idle = noisy.of_kind("barrier", "delay")
        self._noisy = replace(
            noisy.with_instructions([e for e in noisy.instructions if e.operation not in idle]),
            phase=0.0,
        )
        used = {each.operation for each in self._noisy.instructions}
        self._is_pure = used <= noisy.of_kind("gate")
        self._angles = [
            _Angle(index, slot)
            for index in sorted(used)
            if noisy.operations[index].unbound
            for slot, angle in enumerate(noisy.operations[index].params)
            if is_unbound(angle)
        ]
        multiples = [(noisy.operations[index].params[slot], 1.0) for index, slot in self._angles]
        self._expressions = Angles(multiples, program.parameters)

    def _shifted(self, bound: Program, angle: _Angle, shift: float) -> Complexes:
        params = list(bound.operations[angle.operation].params)
        params[angle.slot] += shift
        return np.asarray(self._noisy.operations[angle.operation].unbound(*params).to_matrix())

    def _rule(self, bound: Program, angle: _Angle, slope: Complexes) -> list[tuple[Any, float]]:
        """The fewest shifted gates, with weights, whose transfer matrices add up to the slope."""
        wanted = transfer_slope(bound.operations[angle.operation].matrix, slope)
        for rule in _RULES:
            gates = [(self._shifted(bound, angle, shift), weight) for shift, weight in rule]
            if abs(sum(w * transfer_of(gate) for gate, w in gates) - wanted).max() < 1e-8:
                return gates
        raise InputError(f"An angle of {bound.operations[angle.operation].name!r} is too large.")

    def _by_shifts(
        self, bound: Program, derivatives: Derivatives, cones: _Cones, terms: int, effort: Effort
    ) -> tuple[Reals, Reals]:
        """The mean of some terms, and its slope in each angle. Each comes with its error."""
        places, instructions = cones.places(terms), bound.instructions
        rules = {
            number: self._rule(bound, self._angles[number], slope)
            for index in {instructions[place].operation for place in places}
            for number, slope in derivatives.get(index, ())
        }
        runs = [
            (place, number, gate, weight)
            for place in places
            for number, _ in derivatives.get(instructions[place].operation, ())
            for gate, weight in rules[number]
        ]
        require_at_most(
            len(runs),
            MAX_SHIFTED_CIRCUITS,
            "circuits with a shifted angle, because no faster method covers these gates and errors",
            "Bind some of the parameters, or use a shallower circuit.",
        )
        inside = [instructions[place] for place in places]
        mean = _mean(bound, inside, cones.observable(terms), effort, len(runs))
        slopes, share = np.zeros((2, len(self._angles))), effort.shared_by(1 + len(runs) // 5)
        for seed, (place, number, gate, weight) in enumerate(track(runs, "Shifting angles")):
            own, shifted = cones.reached[place] & terms, bound.with_instructions([])
            changed = instructions[place]._replace(operation=shifted.add_gate(gate))
            inside = [changed if at == place else instructions[at] for at in cones.places(own)]
            found = _mean(shifted, inside, cones.observable(own), share, seed)
            slopes[:, number] += found * [weight, abs(weight)]
        return mean, slopes

    def gradient(self, values: Reals, observable: PauliSum, effort: Effort) -> Gradient:
        """At one value for each of the program's parameters. The observable is on its wires."""
        _require_finite(self._expressions.at(values[None]), "an angle")
        bound = self._noisy.bound(dict(zip(self._noisy.parameters, values.tolist(), strict=True)))
        cones = _Cones(bound, observable)
        derivatives: dict[int, list[tuple[int, Complexes]]] = {}
        for number, angle in enumerate(self._angles):
            parts = [w * self._shifted(bound, angle, shift) for shift, w in _TWO_FREQUENCIES]
            derivatives.setdefault(angle.operation, []).append((number, np.sum(parts, axis=0)))
        groups, wide = cones.groups(1 if self._is_pure else 2)
        mean, by_angle = np.zeros(2), np.zeros((2, len(self._angles)))
        if wide:
            mean, by_angle = self._by_shifts(bound, derivatives, cones, wide, effort)
        for wires, terms in track([each for each in groups.items() if each[1]], "Light cones"):
            inside = replace(
                bound, instructions=[bound.instructions[p] for p in cones.places(terms)]
            )
            part, on = cones.observable(terms), [*_set_bits(wires)]
            mean[0] += adjoint_slopes(inside, derivatives, part, on, self._is_pure, by_angle[0])
        slopes = self._expressions.chain_rule(values, by_angle[0])
        _require_finite(slopes, "the slope of an angle")
        errors = self._expressions.chain_rule(values, by_angle[1], absolute=True)
        value = float(mean[0] + observable.get(("", ()), 0.0))
        return Gradient(value, slopes, float(errors.max(initial=mean[1])))
