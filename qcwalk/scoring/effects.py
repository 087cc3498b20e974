"""The faults that the model lacks: as a background of unknown size, and one by one as suspects."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from qcwalk.engines.transfers import side_by_side
from qcwalk.noise.channels import depolarising, relaxation
from qcwalk.noise.faults import takes_a_pulse
from qcwalk.noise.model import ErrorModel, Placement
from qcwalk.programs.channel import Channel
from qcwalk.programs.program import Program
from qcwalk.scoring.model import Features, Sample
from qcwalk.scoring.response import Place
from qcwalk.support.arrays import Reals

# The largest standard deviation of each family of faults. Angles are in radians for one gate.
# Stretches and the three kinds of incoherent error are shares of the model's own value.
LARGEST = {
    "phase": 0.06,
    "angle": 0.06,
    "stretch": 0.04,
    "common stretch": 0.03,
    "field": 0.12,
    "common field": 0.02,
    "uneven couplers": 0.9,
    "kind of error": 0.24,
    "decay": 0.9,
    "readout": 0.012,
    "common readout": 0.008,
}
# Flips that a coherent fault makes add up in amplitude over some blocks, by this factor on average.
_COHERENCE = 2.0
_PROBE_DECAY = 0.005
# How large a single fault may be.
_LOSS, _GATE_LOSS, _MISREADING, _ANGLE = 0.1, 0.05, 0.3, 0.1
_PROBES = np.array([0.3, 1.0, 2.0])


class Term(NamedTuple):
    """A family of size σ adds σ^power × (`shift` + `columns` · unit Gaussians) to the features."""

    family: str
    power: int
    columns: Reals
    shift: Reals | float = 0.0


class Suspect(NamedTuple):
    """One fault adds `columns` · unit Gaussians. With x = `weights` · those Gaussians, its
    size is `base` + x / (1 + `saturation` · x).
    """

    place: Place
    columns: Reals
    base: float = 0.0
    weights: tuple[float, ...] = ()
    saturation: float = 0.0


# A channel from its strength, and from the place of the suspected qubit in its gate.
_Make: TypeAlias = Callable[[float, int], Channel]


def _depolarising_both(strength: float, _: int) -> Channel:
    return depolarising(strength, 2)


def _on_one(single: Reals, seat: int) -> Channel:
    return Channel(side_by_side(np.eye(4), single) if seat else side_by_side(single, np.eye(4)))


def _depolarising_one(strength: float, seat: int) -> Channel:
    return _on_one(depolarising(strength, 1).transfer, seat)


def _decay_of_one(strength: float, seat: int) -> Channel:
    return _on_one(relaxation(strength, 1.0, None), seat)


def _depolarising_pulses(strength: float, _: int) -> Channel:
    return depolarising(strength, 1)


def _after_gates(
    make: _Make, strength: float, qubits: tuple[int, ...], program: Program
) -> Iterator[Placement]:
    """The channel after each gate of its width that acts on all these qubits."""
    channels = [make(strength, seat) for seat in range(2)]
    width, wanted = 1 + (len(channels[0].transfer) > 4), set(qubits)
    gates = {
        number
        for number, each in enumerate(program.operations)
        if each.kind == "gate" and (width == 2 or takes_a_pulse(each))
    }
    for place, (operation, on, *_) in enumerate(program.instructions):
        if operation in gates and len(on) == width and wanted.issubset(on):
            yield Placement(place, True, channels[bool(qubits) and on.index(qubits[0])], on)


def _decay_instead(strength: float, _: int) -> Channel:
    """Decay of both qubits, in place of as much depolarising."""
    both = side_by_side(*[relaxation(strength, 1.0, None)] * 2)
    return Channel(both @ depolarising(-Channel(both).infidelities[1:].mean(), 2).transfer)


class Effects:
    """Of every fault on all the features, near one scale."""

    def __init__(self, features: Features, scale: float) -> None:
        self._features, self.scale, size = features, scale, len(features.measured)
        means, self._slope, _ = features.near(scale)
        self._coherent = defaultdict[Place, Reals](partial(np.zeros, (3, size)))
        self._depolarised = defaultdict[tuple[int, ...], Reals](partial(np.zeros, (2, size)))
        self._misread = defaultdict[int, Reals](partial(np.zeros, (2, size)))
        self._misreadings: dict[int, Reals] = {}
        # For each coupler: its blocks, its two-qubit gates, its whole loss, and that in its gates.
        self._totals = defaultdict[tuple[int, ...], Reals](partial(np.zeros, 4))
        for sample, start in zip(features.samples, features.bounds, strict=False):
            span = slice(start, start + len(sample.measured))
            self._add(sample, span, means[span])

    def _add(self, sample: Sample, span: slice, means: Reals) -> None:
        response = sample.response
        depolarised = response.depolarised(self.scale, means, self._slope[span])
        for pair, effect in depolarised.items():
            self._depolarised[pair][:, span] = effect
            parts = response.blocks, response.gates, response.losses, response.gate_losses
            self._totals[pair] += [each[pair] for each in parts]
        for place, effect, flips in response.coherent(self.scale):
            self._coherent[place][:2, span] += effect
            if flips:
                stray = depolarised[tuple(sorted(place.qubits))][0]
                self._coherent[place][2, span] += _COHERENCE * flips * stray
        for bit, wire in enumerate(sample.circuit.wires.values()):
            self._misread[wire][:, span] += sample.misreading(bit, 0), sample.misreading(bit, 1)
            self._misreadings[wire] = response.misreadings[bit]

    def _decay(self) -> Reals:
        """The change if all of the incoherent error were decay."""
        features, rule = self._features, partial(_after_gates, _decay_instead, _PROBE_DECAY, ())
        _, gates, loss, _ = sum(self._totals.values(), np.zeros(4))
        change = features.under(1.0, ErrorModel((rule,))) - features.at(1.0)[0]
        faded = np.linalg.norm(self._slope) / (np.linalg.norm(features.near(1.0)[1]) + 1e-12)
        return change * faded * self.scale * loss / max(gates * _PROBE_DECAY, 1e-12)

    def _coherent_terms(self) -> Iterator[Term]:
        families = defaultdict(list)
        for (kind, qubits), effect in self._coherent.items():
            families[kind if qubits else f"common {kind}"].append(effect)
        for family, effects in families.items():
            odd, even, stray = np.transpose(effects, (1, 2, 0))
            flips = stray.sum(axis=1)
            yield Term(family, 1, odd)
            # A square varies by √2 times its mean, and more with the cross terms left out here.
            columns = [2 * even, 2 * stray, 0.5 * flips[:, None], 0.5 * np.diag(flips)]
            yield Term(family, 2, np.hstack(columns), even.sum(axis=1) + flips)

    def background(self) -> Iterator[Term]:
        """Faults of every kind, at every place."""
        yield from self._coherent_terms()
        whole, spreads = self.scale * self._slope, ~self._features.occupations
        if self._totals:
            blocks, _, losses, _ = np.transpose(list(self._totals.values()))
            each = np.transpose([effect[0] for effect in self._depolarised.values()])
            each = each * self.scale * losses / blocks
            # The scale is the couplers' mean, so their differences from it add up to nothing.
            each -= each.sum(axis=1, keepdims=True) * losses / max(losses.sum(), 1e-12)
            slack = np.diag(whole * np.where(spreads, 0.3 / np.sqrt(len(losses)), 0.1))
            yield Term("uneven couplers", 1, np.hstack([each, slack]))
        yield Term("kind of error", 1, whole[:, None])
        decay = self._decay()
        yield Term("decay", 1, np.column_stack([decay, 0.5 * np.diag(decay)]))
        up, down = np.transpose(list(self._misread.values()), (1, 2, 0))
        yield Term("readout", 1, np.hstack([0.6 * up, down]))
        common = [(up - down).sum(axis=1), 0.3 * (up + down).sum(axis=1)]
        yield Term("common readout", 1, np.transpose(common))

    def _of_coupler(self, pair: tuple[int, ...]) -> Reals:
        """The columns of more depolarising. Its effect on a spread is known only roughly."""
        first, second = self._depolarised[pair]
        slack = 0.3 * first * ~self._features.occupations
        return _LOSS * np.transpose([first, _LOSS * second, slack])

    def _simulated(self, make: _Make, qubits: tuple[int, ...]) -> Reals:
        """The columns of a channel after these qubits' gates, from a cubic in its strength."""
        strengths, base = _GATE_LOSS * _PROBES, self._features.at(self.scale)[0]
        models = (ErrorModel((partial(_after_gates, make, each, qubits),)) for each in strengths)
        changes = [self._features.under(self.scale, model) - base for model in models]
        return np.linalg.solve(np.vander(_PROBES, 4, increasing=True)[:, 1:], changes).T

    def suspects(self, simulated: bool) -> Iterator[Suspect]:
        """Each single fault. Unless `simulated`, a qubit's noise is any mixture of effects."""
        for pair, (blocks, gates, _, loss) in self._totals.items():
            place, count = Place("depolarising", pair), max(gates, 1)
            columns, weight = self._of_coupler(pair), _LOSS * blocks / count
            if simulated:
                columns, weight = self._simulated(_depolarising_both, pair), _GATE_LOSS
            yield Suspect(place, columns, self.scale * loss / count, (weight,))
        for wire, (up, down) in self._misread.items():
            own, base = _MISREADING * np.transpose([up, down]), self._misreadings[wire].mean()
            weight = _MISREADING * (1 - 2 * base) / 2
            # The effects are those on the counts, which have this fault in them already.
            yield Suspect(Place("readout", (wire,)), own, base, (weight, weight), 2.0)
            if simulated:
                for make in (
                    _depolarising_both,
                    _depolarising_one,
                    _decay_of_one,
                    _depolarising_pulses,
                ):
                    yield Suspect(Place("noise", (wire,)), self._simulated(make, (wire,)))
            elif couplers := [self._of_coupler(pair) for pair in self._totals if wire in pair]:
                yield Suspect(Place("noise", (wire,)), np.hstack([own, *couplers]))
        for place, (odd, even, stray) in self._coherent.items():
            twin = self._coherent.get(Place("angle", place.qubits))
            # Where a gate's own angle is the matchgate's, the two faults are one.
            is_repeat = place.kind == "stretch" and twin is not None and _is_parallel(odd, twin[0])
            if place.qubits and not (is_repeat and twin is not None and not twin[2].any()):
                unit = _ANGLE * (3 if place.kind == "stretch" else 1)
                columns = np.transpose([unit * odd, unit**2 * even, unit**2 * stray])
                yield Suspect(place, columns, 0.0, (unit,) * (place.kind in ("phase", "angle")))

    def screens(self) -> Iterator[Suspect]:
        """Rough effects of each single fault, with few columns."""
        yield from (each for each in self.suspects(False) if each.place.kind != "noise")
        for wire, (up, down) in self._misread.items():
            gates = sum((e[0] for pair, e in self._depolarised.items() if wire in pair), 0 * up)
            yield Suspect(Place("noise", (wire,)), _LOSS * np.transpose([gates, up + down]))

    def common_stretch(self) -> Reals:
        """The effect of stretching every angle."""
        return self._coherent[Place("stretch", ())][0]


def _is_parallel(first: Reals, second: Reals) -> bool:
    return bool(abs(first @ second) > 0.999 * np.linalg.norm(first) * np.linalg.norm(second))
