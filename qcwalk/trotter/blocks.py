"""The terms of a layer, with those that do not commute gathered into blocks."""

from collections.abc import Sequence
from itertools import combinations
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from qcwalk.models.chain import Chain
from qcwalk.support.arrays import EPSILON, Reals


class Term(NamedTuple):
    """One exponential: an end field, a Z field, the bond from `qubit` to the next, or a block.

    A block starts on `qubit`, and is the sum of `members` that do not commute.
    """

    kind: Literal["head", "tail", "bond", "z", "block"]
    qubit: int
    members: tuple["Term", ...] = ()

    @property
    def simple(self) -> tuple["Term", ...]:
        """The members of a block, or any other term by itself."""
        return self.members or (self,)

    @property
    def width(self) -> int:
        """The number of qubits that it acts on."""
        if not self.members:
            return 1 + (self.kind == "bond")
        return max(each.qubit + (each.kind == "bond") for each in self.simple) + 1 - self.qubit

    def has(self, kind: str) -> bool:
        """Whether it is or holds a term of that kind."""
        return any(each.kind == kind for each in self.simple)

    @property
    def cz_count(self) -> int:
        """A block takes a compressed circuit, which may need fewer for a short time."""
        if not self.members:
            return 2 * (self.kind == "bond")
        width, head, tail = self.width, self.has("head"), self.has("tail")
        if head == tail:
            return (width - 1) * (width + 2 * head)
        return (width**2 - head) // 2 * 2


Layer: TypeAlias = list[Term]


def _directions(knots: Sequence[Chain], term: Term, qubit: int) -> Reals:
    """Rows that span the directions in the XY plane along which a term acts on a qubit."""
    if term.kind == "bond":
        j = term.qubit
        bonds = np.array([[[c.xx[j], c.xy[j]], [c.yx[j], c.yy[j]]] for c in knots])
        rows = (bonds.mT if qubit == j else bonds).reshape(-1, 2)
    else:
        rows = np.array([getattr(each, term.kind) for each in knots])
    return np.asarray(rows / np.abs(rows).max())


def _commute(knots: Sequence[Chain], first: Term, second: Term, qubit: int) -> bool:
    """Two terms that share one qubit commute if they act on it along one axis, at all times."""
    if "z" in (first.kind, second.kind):
        return False
    one, other = _directions(knots, first, qubit), _directions(knots, second, qubit)
    crossed = np.outer(one[:, 0], other[:, 1]) - np.outer(one[:, 1], other[:, 0])
    return bool(np.abs(crossed).max() <= 64 * EPSILON)


def gathered(terms: Layer, knots: Sequence[Chain]) -> Layer:
    """A layer's nonzero terms as exponentials that commute with each other."""
    on_qubit: list[list[Term]] = [[] for _ in range(knots[0].num_qubits)]
    for term in terms:
        for qubit in range(term.qubit, term.qubit + term.width):
            on_qubit[qubit].append(term)
    groups = DisjointSet(terms)
    for qubit, meeting in enumerate(on_qubit):
        for first, second in combinations(meeting, 2):
            if not _commute(knots, first, second, qubit):
                groups.merge(first, second)
    found = [
        Term("block", min(each.qubit for each in group), tuple(sorted(group)))
        if len(group) > 1
        else group.pop()
        for group in groups.subsets()
    ]
    # Every other bond first, so that a layer of commuting bonds is two gates deep.
    return sorted(found, key=lambda term: (term.qubit % 2, term))
