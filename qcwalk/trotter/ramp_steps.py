"""A product formula on a ramp: time advances as one more layer, the outermost.

So a forward sweep and the backward one after it see the same couplings, which at order 2 are those
of the step's middle. A formula of one sweep takes the middle too.

A step that holds a knot is split there. A stage that falls outside its segment uses that segment's
line. Equal layers of neighbouring steps still merge. No two steps are alike, so the cost of an
error grows with the steps, and a search for the fewest tries few coarser counts.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, singledispatch
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from qcwalk.exact.evolution import Solution
from qcwalk.exact.majorana import coupling_bands
from qcwalk.exact.ramps import turned_by
from qcwalk.gaussian.continuation import Continuation, longest_turn
from qcwalk.gaussian.planes import Planes
from qcwalk.models.ramp import Ramp, located, step_edges
from qcwalk.support.arrays import Integers, Reals
from qcwalk.support.limits import require_at_most
from qcwalk.support.progress import track
from qcwalk.trotter.blocks import Layer, Term
from qcwalk.trotter.formula import LayeredFormula
from qcwalk.trotter.step import Steps, TrotterStep

MAX_RAMP_LAYERS = 2_000_000
_SCAN_WORK = 600
_WINDOWS_AT_ONCE = 20_000
_DUAL = np.zeros((4, 4, 4, 4))
for _a, _b, _c, _d in ((0, 1, 2, 3), (0, 2, 3, 1), (0, 3, 1, 2)):
    _DUAL[_a, _b, _c, _d] = _DUAL[_c, _d, _a, _b] = 1
_DUAL -= _DUAL.swapaxes(0, 1)


class KnotWeights(NamedTuple):
    """A sweep applies Δt H = `early` H_k + `late` H_{k+1}, where k is the knot `segment`."""

    segment: int
    early: float
    late: float


def ramp_layers(
    ramp: Ramp, formula: LayeredFormula, edges: Sequence[float]
) -> Iterator[tuple[int, KnotWeights]]:
    """Each layer in its order of application, for steps between `edges` that hold no knot."""
    weights, count = formula.weights, len(formula.layers)
    elapsed = np.cumsum(weights)[np.arange(len(weights)) // 2 * 2] if len(weights) > 1 else [0.5]
    for start, stop in pairwise(edges):
        segment = located(ramp, (start + stop) / 2)[0]
        first, last = ramp.times[segment : segment + 2]
        for index, (weight, share) in enumerate(zip(weights, elapsed, strict=True)):
            late, duration = (
                (start - first + share * (stop - start)) / (last - first),
                weight * (stop - start),
            )
            sweep = KnotWeights(segment, duration * (1 - late), duration * late)
            if weight:
                yield from ((layer, sweep) for layer in range(count)[:: -1 if index % 2 else 1])


def _exponentials(generators: Reals) -> tuple[Reals, Reals]:
    """exp of 4 × 4 antisymmetric matrices, and their largest angles. Each is two quaternions."""
    dual = np.tensordot(generators, _DUAL, ([-2, -1], [2, 3]))
    halves = np.array([generators + dual, generators - dual]) / 2
    angles = np.sqrt((halves[..., 0, :] ** 2).sum(axis=-1))[..., None, None]
    left, right = np.cos(angles) * np.eye(4) + np.sinc(angles / np.pi) * halves
    return left @ right, angles.sum(axis=0)[..., 0, 0]


def _term_rows(term: Term, size: int) -> list[int]:
    """A term's Majoranas, filled up to four with a spare row."""
    first, count = 2 * term.qubit + 1, {"bond": 4, "z": 2}.get(term.kind, 3)
    first -= term.kind == "head"
    return [*range(first, first + count), *[size] * (4 - count)]


def _alternate(layer: Layer) -> list[Integers]:
    odd = np.array([(term.qubit + (term.kind != "head")) % 2 for term in layer])
    return [np.flatnonzero(odd == each) for each in np.unique(odd)]


class RampStep(Steps):
    """The steps on a ramp. No two are alike, so each is applied."""

    def __init__(self, ramp: Ramp, formula: LayeredFormula) -> None:
        super().__init__(formula)
        self.ramp = ramp
        self.most_steps = MAX_RAMP_LAYERS // (len(formula.weights) * max(1, len(formula.layers)))

    @cached_property
    def _groups(self) -> list[list[Any]]:
        """For each layer, the indices of terms that share no row. The user's may overlap."""
        own = self.formula.is_own
        return [_alternate(layer) if own else [slice(None)] for layer in self.formula.layers]

    @cached_property
    def layers(self) -> list[tuple[Integers, Reals]]:
        """For each layer, the rows of each term, and its −2h at each knot."""
        found = []
        parts = {id(part): part for part in self.formula.parts}  # Named layers share one.
        known = {key: np.array([*map(coupling_bands, part)]) for key, part in parts.items()}
        for layer, part in zip(self.formula.layers, self.formula.parts, strict=True):
            bands, fields = known[id(part)], np.array([term.kind == "z" for term in layer])
            rows = np.array([_term_rows(term, self.size) for term in layer])
            upper = np.zeros((len(bands), len(layer), 4, 4))
            for a, b in zip(*np.triu_indices(4, 1), strict=True):
                # Within one qubit, the coupling is the Z field's.
                is_field = (b == a + 1) & (rows[:, a] % 2 == 1)
                own = (rows[:, b] < self.size) & (is_field == fields)
                upper[:, own, a, b] = -2 * bands[:, b - a - 1, rows[own, a]]
            found.append((rows, upper - upper.mT))
        return found

    def _turns(
        self, edges: Sequence[float], signed: bool
    ) -> Iterator[tuple[Integers, Reals, float]]:
        """Each layer's rows, rotations and angle. If `signed`, a long one comes in parts."""
        per_step = len(self.formula.weights) * sum(map(len, self.formula.layers))
        stride, longest = max(1, _WINDOWS_AT_ONCE // max(1, per_step)), longest_turn(self.size)
        for first in track(range(0, len(edges) - 1, stride), "Trotter steps"):
            applied = list(ramp_layers(self.ramp, self.formula, edges[first : first + stride + 1]))
            own: list[list[KnotWeights]] = [[] for _ in self.layers]
            for layer, sweep in applied:
                own[layer].append(sweep)
            waiting = []
            for (_, knots), sweeps in zip(self.layers, own, strict=True):
                segments, early, late = map(np.array, zip(*sweeps, strict=True))
                generators = early[:, None, None, None] * knots[segments]
                generators += late[:, None, None, None] * knots[segments + 1]
                turns, angles = _exponentials(generators)
                waiting.append(zip(generators, turns, angles.max(axis=1) / 2, strict=True))
            for layer, _ in applied:
                generator, turn, angle = next(waiting[layer])
                if (parts := math.ceil(angle / longest) if signed else 1) > 1:
                    turn, angle = _exponentials(generator / parts)[0], angle / parts
                for group in self._groups[layer]:
                    yield from [(self.layers[layer][0][group], turn[group], angle)] * parts

    def evolutions(
        self, time: float, steps: int, marks: Sequence[int], signed: bool = False
    ) -> Iterator[Planes]:
        remedy = "Use fewer, or a higher order: on a ramp, every step is applied in turn."
        require_at_most(steps, self.most_steps, "steps of this formula on a ramp", remedy)
        product, longest = Continuation(self.size, signed), longest_turn(self.size)
        for earlier, mark in pairwise([0, *marks]):
            edges = step_edges(self.ramp, time, steps, earlier, mark)
            short, travelled = np.eye(self.size + 1, self.size), 0.0
            for rows, turn, angle in self._turns(edges, signed):
                if signed and travelled + angle > longest:
                    product.multiply(short[:-1], self.size)
                    short, travelled = np.eye(self.size + 1, self.size), 0.0
                short[rows], travelled = turn @ short[rows], travelled + angle
            product.multiply(short[:-1], self.size)
            yield product.planes(turned_by(self.ramp, edges[-1]))

    def evolution(self, time: float, steps: int, signed: bool = False) -> Planes:
        return next(self.evolutions(time, steps, [steps], signed))

    def travel(self, exact: Solution[Any]) -> float | None:
        if not (phase := exact.largest_phase()) or not self.layers:
            return None
        weights = self.formula.weights
        return 4 * sum(map(abs, weights)) * phase + len(weights) + len(self.ramp.times)

    def coarse_counts(self, exact: Solution[Any], tolerance: float, limit: int) -> Iterable[int]:
        return range(1, min(limit, 1 + _SCAN_WORK // self.size))  # Each costs a whole evolution.


_steps_on: Any = singledispatch(lambda chain, formula: TrotterStep(formula))
_steps_on.register(Ramp, RampStep)


def step_of(formula: LayeredFormula) -> Steps:
    """The steps of a formula, as registered for its kind of evolution."""
    steps: Steps = _steps_on(formula.chain, formula)
    return steps
