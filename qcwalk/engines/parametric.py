"""A free circuit compiled once for all values of its parameters: exact means, and their slopes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from itertools import pairwise, product
from math import isqrt, prod
from typing import NamedTuple

import numpy as np

from qcwalk.engines.parametric_steps import (
    ROUNDING,
    NotFreeError,
    ParametricSteps,
    parametric_steps,
)
from qcwalk.engines.transfers import PauliSum
from qcwalk.gaussian.band import Cone, light_cone, tape_lengths
from qcwalk.gaussian.slopes import Terms, batch_means, chain_products, mean_and_slopes
from qcwalk.gaussian.strings import pauli_monomial
from qcwalk.matchgates.lines import Line, lines_of
from qcwalk.noise.model import ErrorModel
from qcwalk.programs.angles import Angles, is_unbound
from qcwalk.programs.program import Program
from qcwalk.support.arrays import Reals
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_memory
from qcwalk.support.progress import track

# A letter in a tilted basis is up to four, so the terms of a string grow exponentially.
_MOST_TERMS_OF_A_STRING = 4096
_SHORT_TAPE = 2**22
_WORK_AT_ONCE = 2**27
_String = tuple[str, tuple[int, ...]]
Gradient = Callable[[Reals], tuple[float, Reals] | None]


class _Question(NamedTuple):
    """Observables as the kernels take them (see `mean_and_slopes`)."""

    cone: Cone
    terms: Terms
    stretches: list[tuple[int, int, int]]


def _unbound_gates(program: Program) -> int:
    return sum(program.operations[e.operation].unbound is not None for e in program.instructions)


def _exact_lines(noisy: Program) -> Iterator[list[Line]]:
    """The ways to make lines that move no channel, and fix no angle, in taking out a swap."""
    idle = noisy.of_kind("barrier", "delay")
    gates = noisy.with_instructions([e for e in noisy.instructions if e.operation not in idle])
    wires = {wire: wire for each in gates.instructions for wire in each.qubits}
    for lines in lines_of(gates, wires or {0: 0}):
        if (
            not any(line.split_channels for line in lines)
            and sum(line.dropped for line in lines) < ROUNDING
            and sum(_unbound_gates(line.program) for line in lines) == _unbound_gates(gates)
        ):
            yield lines


def _majoranas(letters: str, sites: tuple[int, ...], length: int) -> tuple[float, list[int]]:
    """The fewest Majoranas whose Pfaffian, times the sign, is the mean of a string."""
    if not letters:
        return 1.0, []
    phase, indices = pauli_monomial(letters, sites)
    sign, count = (phase * 1j ** (len(indices) // 2 % 4)).real, len(indices)
    if count <= length + 1:
        return sign, indices.tolist()
    # The product of all Majoranas is a constant, so the others make the same operator.
    crossings = int(indices.sum()) - count * (count - 1) // 2
    return sign * (-1) ** crossings, np.delete(np.arange(2 * length + 2), indices).tolist()


class ParametricCircuit:
    """Values are in the order of the program's `parameters`. There are no readout errors.

    Noise that depends on a gate's angle is that of generic angles, whatever the values. An answer
    is None where it would not be exact.
    """

    def __init__(self, compiled: ParametricSteps, angles: Angles) -> None:
        self._compiled, self._angles = compiled, angles
        self._question = lru_cache(maxsize=8)(self._new_question)

    @classmethod
    def of(cls, program: Program, model: ErrorModel | None = None) -> "ParametricCircuit | None":
        """None if it is not free for all values, or if its noise has no closed form."""
        delays = (program.operations[index] for index in program.of_kind("delay"))
        if model and model.rules and any(is_unbound(each.params[0]) for each in delays):
            return None
        noisy = replace(model, readout=None).apply(program) if model else program
        refused = noisy.of_kind("measure", "mixture", "test", "store")
        if refused and any(each.operation in refused for each in noisy.instructions):
            return None
        try:
            for lines in _exact_lines(noisy):
                try:
                    compiled = parametric_steps(lines)
                except NotFreeError:
                    continue
                return cls(compiled, Angles(compiled.multiples, program.parameters))
        except InputError:  # The qubits form no lines.
            pass
        return None

    @cached_property
    def _shares(self) -> list[list[list[int]]]:
        """For each site and letter, the letters that its closing chain makes it from."""
        compiled, generator = self._compiled, np.random.default_rng(0)
        sizes = sum(
            np.abs(chain_products(compiled.chains, 2 * compiled.length, angles)[compiled.length :])
            for angles in generator.uniform(0, 2 * np.pi, (3, len(compiled.multiples)))
        )
        return [
            [[letter for letter in range(4) if row[letter] > ROUNDING / 10] for row in site]
            for site in np.asarray(sizes).tolist()
        ]

    def _terms(self, string: _String) -> Iterator[tuple[float, list[int], list[int]]]:
        """The sign, the factors and the Majoranas of each term of a string."""
        compiled, ends = self._compiled, []
        for letter, wire in zip(*string, strict=True):
            if wire in compiled.sites and letter != "I":
                ends.append((compiled.sites[wire], "IXYZ".index(letter)))
            elif letter in "XY":  # Nothing acts on this wire, so it is in |0⟩.
                return
        shares = [self._shares[site][letter] for site, letter in ends]
        if prod(map(len, shares)) > _MOST_TERMS_OF_A_STRING:
            raise NotFreeError
        rows = [16 * (compiled.length + site) + 4 * letter for site, letter in ends]
        for chosen in product(*shares):
            letters = "".join("IXYZ"[each] for each in chosen if each)
            sites = tuple(site for (site, _), each in zip(ends, chosen, strict=True) if each)
            sign, majoranas = _majoranas(letters, sites, compiled.length)
            if len(majoranas) > 2 and not compiled.is_pure:
                raise NotFreeError
            yield sign, [row + each for row, each in zip(rows, chosen, strict=True)], majoranas

    def _new_question(self, *observables: tuple[tuple[_String, float], ...]) -> _Question | None:
        compiled, size = self._compiled, 2 * self._compiled.length + 2
        owners, weights, bounds, needed = [], [], [(0, 0)], np.arange(size)
        factors, majoranas = list[int](), list[int]()
        try:
            for owner, observable in enumerate(observables):
                for string, coefficient in observable:
                    for sign, own_factors, own in self._terms(string):
                        owners.append(owner)
                        weights.append(sign * coefficient)
                        factors += own_factors
                        majoranas += own
                        bounds.append((len(factors), len(majoranas)))
                        if own:
                            needed[own[0]] = max(needed[own[0]], own[-1])
        except NotFreeError:
            return None
        spans, width = light_cone(compiled.steps, needed)
        cone = Cone(compiled.steps, spans, compiled.maps, compiled.passing, size, width)
        terms = Terms(
            np.array(owners, dtype=np.int64),
            np.array(weights, dtype=float),
            np.array(factors, dtype=np.int64),
            np.array(majoranas, dtype=np.int64),
            np.array(bounds, dtype=np.int64),
        )
        # At this length the tape takes as much memory as the checkpoints.
        written = tape_lengths(cone)
        longest = max(_SHORT_TAPE, isqrt(int(written[-1]) * size * width))
        starts = np.searchsorted(written, np.arange(longest, written[-1], longest)).tolist()
        cuts = [0, *sorted(set(starts) - {len(spans)}), len(spans)]
        stretches = [(a, b, int(written[b] - written[a])) for a, b in pairwise(cuts)]
        return _Question(cone, terms, stretches)

    def means(self, values: Reals, observables: Sequence[PauliSum]) -> Reals | None:
        """The mean of each observable on the wires, for each row of `values`."""
        if (question := self._question(*(tuple(each.items()) for each in observables))) is None:
            return None
        (cone, terms, _), values = question, np.asarray(values, dtype=float)
        require_memory(8 * cone.size * cone.width, "These means", "Use fewer qubits.")
        means = np.zeros((len(values), len(observables)))
        count = max(1, _WORK_AT_ONCE // ((len(cone.steps) + cone.size) * max(cone.width, 64)))
        for start in track(range(0, len(values), count), "Parameter values"):
            if not np.isfinite(angles := self._angles.at(values[start : start + count])).all():
                return None
            batch_means(cone, self._compiled.chains, terms, angles, means[start : start + count])
        return means

    def gradient_of(self, observable: PauliSum) -> Gradient | None:
        """From values to the mean of an observable on the wires, and its slope in each."""
        question = self._question(tuple(observable.items()))
        return None if question is None else partial(self._gradient, question)

    def _gradient(self, question: _Question, values: Reals) -> tuple[float, Reals] | None:
        (cone, terms, stretches), values = question, np.asarray(values, dtype=float)
        entries = (len(stretches) + 1) * cone.size * cone.width + stretches[0][2]
        require_memory(8 * entries, "This gradient", "Use fewer qubits or fewer gates.")
        if not np.isfinite(angles := self._angles.at_one(values)).all():
            return None
        mean, slopes = mean_and_slopes(cone, self._compiled.chains, terms, angles, stretches)
        slopes = self._angles.chain_rule(values, slopes)
        return (mean, slopes) if np.isfinite(slopes).all() else None
