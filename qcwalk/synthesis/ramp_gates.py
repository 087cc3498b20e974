"""The gates of a product formula on a ramp."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np
from qiskit.circuit.library import RZGate

from qcwalk.models.chain import Chain
from qcwalk.models.ramp import Ramp, combination
from qcwalk.synthesis.term_gates import PlacedGate, bond_gates, term_gates
from qcwalk.trotter.formula import LayeredFormula, merged
from qcwalk.trotter.ramp_steps import KnotWeights, ramp_layers


def _summed(knots: Sequence[Chain], sweeps: list[KnotWeights]) -> Chain:
    weights: dict[int, float] = defaultdict(float)
    for segment, early, late in sweeps:
        weights[segment] += early
        weights[segment + 1] += late
    return combination(knots, weights)


def _euler_angles(fields: list[complex]) -> np.ndarray:
    """(α, β, γ) with RZ(α) RX(β) RZ(γ) equal to the turns exp(−i (x X + y Y)), phase included."""

    def turn(field: complex) -> np.ndarray:
        across = -1j * field * np.sinc(abs(field) / np.pi)
        return np.array(
            [[math.cos(abs(field)), -across.conjugate()], [across, math.cos(abs(field))]]
        )

    up, down = reduce(np.matmul, map(turn, fields[::-1]))[:, 0]
    total, difference = -cmath.phase(up), cmath.phase(1j * down)
    return np.array([total + difference, 2 * math.atan2(abs(down), abs(up)), total - difference])


def _twisting_bond(chains: list[Chain], j: int) -> list[PlacedGate]:
    """With XY and YX, a bond does not commute with its later self. The product is still 2 CZ."""
    even = _euler_angles([complex(c.xx[j] - c.yy[j], c.xy[j] + c.yx[j]) for c in chains])
    odd = _euler_angles([complex(c.xx[j] + c.yy[j], c.yx[j] - c.xy[j]) for c in chains])
    lower, upper = ((even + odd) / 2).tolist(), ((even - odd) / 2).tolist()
    return [
        (RZGate(lower[2]), (j,)),
        (RZGate(upper[2]), (j + 1,)),
        *bond_gates(lower[1] / 2, -upper[1] / 2, 1.0, j),
        (RZGate(lower[0]), (j,)),
        (RZGate(upper[0]), (j + 1,)),
    ]


def ramp_gates(ramp: Ramp, formula: LayeredFormula, edges: Sequence[float]) -> Iterator[PlacedGate]:
    """The gates of the steps between `edges`, in the ramp's local frame."""
    parts = formula.parts if formula.is_own else [ramp.chains]
    twists = any(any(each.xy + each.yx) for part in parts for each in part)
    listed = ((layer, [sweep]) for layer, sweep in ramp_layers(ramp, formula, edges))
    for layer, sweeps in merged(listed, formula.commuting):
        terms, knots = formula.layers[layer], formula.parts[layer]
        together = _summed(knots, sweeps)
        in_turn = twists or any(term.kind in ("head", "tail") for term in terms)
        apart = [_summed(knots, [each]) for each in sweeps] if in_turn and sweeps[1:] else []
        for term in terms:
            if apart and term.kind == "bond" and twists:
                yield from _twisting_bond(apart, term.qubit)
            else:
                for chain in apart if apart and term.kind in ("head", "tail") else [together]:
                    yield from term_gates(chain, term, 1.0)
