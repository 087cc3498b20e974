"""Product formulas: the one schedule that both the circuits and the exact error read."""

import cmath
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain as concatenated
from itertools import repeat
from operator import iadd
from typing import Any, TypeAlias, TypeVar

from qcwalk.models.chain import Chain, any_chain
from qcwalk.models.evolution import Evolution
from qcwalk.models.ramp import Evolving
from qcwalk.support.checks import is_symbolic
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_at_most
from qcwalk.trotter.blocks import Layer, Term, gathered
from qcwalk.trotter.own_layers import own_parts
from qcwalk.trotter.published import (
    SUZUKI,
    Formula,
    checked_formula,
    order_of,
    stated_order,
    weights_of,
)
from qcwalk.trotter.splittings import AnySplitting, checked_splitting
from qcwalk.trotter.weights import ProductFormula

MAX_LAYERS_PER_STEP = 1_000_000
Amount = TypeVar("Amount")
_add: Callable[[Any, Any], Any] = (
    iadd  # In place, so that a long list is not copied again and again.
)
# (index of a layer, its duration as a fraction of one step), in the order of application.
Schedule: TypeAlias = list[tuple[int, float]]


def _brickwork(length: int) -> list[Layer]:
    first = [Term("head", 0), *(Term("bond", qubit) for qubit in range(1, length - 1, 2))]
    second = [Term("bond", qubit) for qubit in range(0, length - 1, 2)]
    (second if length % 2 else first).append(Term("tail", length - 1))
    return [first, second]


def _staircase(length: int) -> list[Layer]:
    bonds = [[Term("bond", qubit)] for qubit in range(length - 1)]
    return [[Term("head", 0)], *bonds, [Term("tail", length - 1)]]


SPLITTINGS: dict[str, Callable[[int], list[Layer]]] = {
    "brickwork": _brickwork,
    "staircase": _staircase,
}


def principal_bond(chain: Chain, bond: int) -> tuple[float, float, float, float]:
    """A bond as a XX + b YY, once its qubits are turned about Z: a, b and the two angles."""
    xx, yy, xy, yx = chain.xx[bond], chain.yy[bond], chain.xy[bond], chain.yx[bond]
    if not (xy or yx):
        return xx, yy, 0.0, 0.0
    hopping, pairing = complex(xx + yy, yx - xy) / 2, complex(xx - yy, xy + yx) / 2
    total, difference = cmath.phase(pairing), cmath.phase(hopping)
    sizes = abs(hopping) + abs(pairing), abs(hopping) - abs(pairing)
    return *sizes, (total + difference) / 2, (total - difference) / 2


def coefficients(chain: Chain, term: Term) -> tuple[float, ...]:
    """A term's coefficients: (X, Y) of an end field, (a, b) of a `principal_bond`, or (Z,)."""
    if term.kind == "bond":
        return principal_bond(chain, term.qubit)[:2]
    if term.kind == "z":
        return (chain.z[term.qubit],)
    return chain.head if term.kind == "head" else chain.tail


def merged(
    schedule: Iterable[tuple[int, Amount]], commuting: Container[int] = ()
) -> list[tuple[int, Amount]]:
    """Equal layers merge if they are neighbours, or if only `commuting` ones part them."""
    joined: list[tuple[int, Amount]] = []
    reachable: dict[int, int] = {}
    for layer, amount in schedule:
        if layer in reachable:
            joined[reachable[layer]] = (layer, _add(joined[reachable[layer]][1], amount))
            continue
        if not (joined and layer in commuting and joined[-1][0] in commuting):
            reachable.clear()
        reachable[layer] = len(joined)
        joined.append((layer, amount))
    return joined


def _sweeps(layers: int, weights: Iterable[float]) -> Iterator[tuple[int, float]]:
    for index, weight in enumerate(weights):
        if weight:
            yield from ((layer, weight) for layer in range(layers)[:: -1 if index % 2 else 1])


def _present(terms: Layer, knots: tuple[Chain, ...]) -> Layer:
    return [
        term
        for term in terms
        if any(is_symbolic(value) or value for each in knots for value in coefficients(each, term))
    ]


@dataclass(frozen=True)
class LayeredFormula:
    """A chain split into layers of commuting exponentials, and the order in which to apply them."""

    chain: Evolving
    order: int = 2
    splitting: str = "brickwork"
    scheme: Formula = SUZUKI

    def __post_init__(self) -> None:
        if not isinstance(self.chain, Evolution):
            any_chain(self.chain)  # It refuses, and says why.
        vars(self)["splitting"] = checked_splitting(self.splitting)
        vars(self)["scheme"] = checked_formula(self.scheme)
        vars(self)["order"] = order_of(self.scheme, self.order)
        is_suzuki = self.scheme == SUZUKI
        sweeps = 2 * 5.0 ** min(self.order // 2 - 1, 99) if is_suzuki else len(self.weights)
        require_at_most(
            max(1, len(self.layers)) * sweeps,
            MAX_LAYERS_PER_STEP,
            f"layers in one step of order {self.order}",
            "Use a lower order.",
        )

    @property
    def is_own(self) -> bool:
        """Whether the layers are the user's."""
        return self.splitting not in SPLITTINGS

    @cached_property
    def _split(self) -> list[tuple[Layer, tuple[Chain, ...]]]:
        knots, length = self.chain._hamiltonians, self.chain.num_qubits
        fields = [Term("z", qubit) for qubit in range(length)]
        if not self.is_own:
            named = (*SPLITTINGS[self.splitting](length), fields)
            return [(terms, knots) for each in named if (terms := _present(each, knots))]
        every = [*concatenated(*_staircase(length)), *fields]
        found = []
        for number, part in enumerate(own_parts(self.splitting, knots), 1):
            layer = gathered(_present(every, part), part)
            if len(knots) > 1 and (blocks := [term for term in layer if term.members]):
                raise InputError(
                    "On a ramp the terms of a layer must commute, since an exact exponential would "
                    f"be compiled anew for every step. Those of layer {number} from qubit "
                    f"{blocks[0].qubit} on do not. Split that layer."
                )
            found += [(layer, part)] if layer else []
        return found

    @cached_property
    def layers(self) -> list[Layer]:
        """The layers in order, without zero terms and empty layers."""
        return [layer for layer, _ in self._split]

    @cached_property
    def parts(self) -> list[tuple[Chain, ...]]:
        """For each layer, the chain that holds its terms' coefficients: one for each knot."""
        return [part for _, part in self._split]

    @cached_property
    def weights(self) -> tuple[float, ...]:
        """One step runs the layers forwards for `weights[0]`, backwards for `weights[1]`, ..."""
        return weights_of(self.scheme, self.order)

    @property
    def rounding(self) -> float:
        """How far a user's weights are from having their order exactly."""
        return self.scheme.rounding if isinstance(self.scheme, ProductFormula) else 0.0

    @cached_property
    def step(self) -> Schedule:
        """The schedule of one step."""
        return merged(_sweeps(len(self.layers), self.weights))

    @cached_property
    def commuting(self) -> set[int]:
        """In an Ising chain, all layers but the Z fields."""
        chains = self.chain._hamiltonians
        if self.is_own or any(
            each.momentum is not None or any(each.xy + each.yx) for each in chains
        ):
            return set()
        along_x = not any(any(each.yy) or each.head[1] or each.tail[1] for each in chains)
        along_y = not any(any(each.xx) or each.head[0] or each.tail[0] for each in chains)
        if not (along_x or along_y):
            return set()
        return {index for index, layer in enumerate(self.layers) if layer[0].kind != "z"}

    def schedule(self, steps: int) -> Schedule:
        """The schedule of `steps` steps, with layers merged wherever that changes nothing."""
        if len(self.layers) <= max(1, len(self.commuting)):
            return [(layer, float(steps)) for layer in range(len(self.layers))]
        return merged(concatenated.from_iterable(repeat(self.step, steps)), self.commuting)

    @cached_property
    def _uses(self) -> list[Counter[int]]:
        return [Counter(layer for layer, _ in self.schedule(steps)) for steps in (1, 2)]

    def exponentials(self, steps: int, kind: str | None = None) -> int:
        """How many terms (of one `kind`) `schedule(steps)` applies, without building it."""
        if kind is None:  # A block is as large as its matchgates.
            return self._total(steps, lambda term: max(1, term.cz_count // 2))
        return self._total(steps, lambda term: term.has(kind))

    def _total(self, steps: int, size: Callable[[Term], int]) -> int:
        sizes = [sum(map(size, layer)) for layer in self.layers]
        one, two = (sum(sizes[layer] * n for layer, n in uses.items()) for uses in self._uses)
        return one + (steps - 1) * (two - one)

    def cz_count(self, steps: int, time: float | None = None) -> int:
        """The CZ gates of `steps` steps. With their end `time`, split steps count too."""
        steps = steps if time is None else self.chain._split_steps(time, steps)
        return self._total(steps, lambda term: term.cz_count)

    @property
    def cz_notes(self) -> tuple[str, ...]:
        """What a result that reports `cz_count` must say about it."""
        if not any(term.members and term.cz_count for layer in self.layers for term in layer):
            return ()
        return (
            "The CZ counts are upper limits: a layer whose terms do not commute is compressed, "
            "and may need fewer. For the true count, use cz_count on the circuit.",
        )

    def steps_within(self, cz: int) -> int | None:
        """The most steps that take `cz` gates or fewer, or None if more steps cost no more."""
        first, each = self.cz_count(1), self.cz_count(2) - self.cz_count(1)
        if first > cz:
            return 0
        return 1 + (cz - first) // each if each else None


def layered(
    chain: Evolving, order: int, splitting: AnySplitting, formula: object
) -> LayeredFormula:
    """The formula that a public function's arguments define."""
    order, scheme = stated_order(formula, order), checked_formula(formula)
    return LayeredFormula(chain, order, checked_splitting(splitting), scheme)
