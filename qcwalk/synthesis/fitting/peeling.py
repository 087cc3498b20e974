"""Gates for any state of little entanglement, by the method of Fishman and White.

A short window of such a state holds a nearly pure mode. Gates move it to the window's first qubit,
which is then done with (arXiv:1504.07701).
"""

from typing import Any

import numpy as np

from qcwalk.support.arrays import Reals
from qcwalk.synthesis.fitting.descent import WorkBudget
from qcwalk.synthesis.fitting.gates import Gates
from qcwalk.synthesis.fitting.goals import Goal, compact
from qcwalk.synthesis.fitting.seeds import opening_for

_WORK_PER_CALL = 1e6


class _Peeler:
    """A covariance, with an unused Majorana at each end, and the gates that have been undone."""

    def __init__(self, covariance: Reals, cutoff: float, budget: WorkBudget) -> None:
        self.state, self.cutoff, self.budget = np.pad(covariance, 1), cutoff, budget
        self.sites = len(self.state) // 2
        self.places: list[int] = []
        self.turns: list[Reals] = []

    def _pure_pair(self, rows: slice, columns: slice) -> tuple[Reals, bool]:
        """The two Majoranas of a block that are most nearly a pure mode, and if that is enough."""
        block = self.state[rows, columns]
        self.budget.spend(_WORK_PER_CALL + 30 * max(block.shape) ** 3)
        left, sizes, right = np.linalg.svd(block, full_matrices=False)
        pair = np.zeros((len(self.state), 2))
        pair[rows, 0], pair[columns, 1] = left[:, 0], right[0]
        return pair, 1 - sizes[0] <= self.cutoff

    def _gather(self, vectors: Reals, places: range) -> None:
        """Move the vectors along, to the Majoranas that the last of the `places` ends on."""
        self.budget.spend(_WORK_PER_CALL * len(places))
        for place in places:
            used = np.arange(int(place == 0), 4 - (place == self.sites - 2))[:: -places.step]
            span, turn = slice(2 * place, 2 * place + 4), np.eye(4)
            turn[np.ix_(used, used)] = np.linalg.qr(vectors[span][used], mode="complete")[0].T
            vectors[span] = turn @ vectors[span]
            self.state[span] = turn @ self.state[span]
            self.state[:, span] = self.state[:, span] @ turn.T
            self.places.append(place)
            self.turns.append(turn.T)

    def free_ends(self) -> None:
        """In a string of zeros and ones, the two outer Majoranas are a pair."""
        length = self.sites - 2

        def pair(head: int, tail: int) -> tuple[Reals, bool]:
            return self._pure_pair(slice(1, 2 * head + 2), slice(-2 * tail - 2, -1))

        head = tail = 1
        while 2 * head <= length and not pair(head, tail)[1]:
            head = tail = head + 1 + head // 4
        if 2 * head > length:
            head, tail = 0, length
        while tail and pair(head, tail - 1)[1]:
            tail -= 1
        while head and pair(head - 1, tail)[1]:
            head -= 1
        vectors = pair(head, tail)[0]
        self._gather(vectors[:, :1], range(head - 1, -1, -1))
        self._gather(vectors[:, 1:], range(length + 1 - tail, length + 1))

    def free_qubits(self) -> None:
        def pair(first: int, last: int) -> tuple[Reals, bool]:
            return self._pure_pair(*(slice(2 * first, 2 * last + 2),) * 2)

        last = 1
        for site in range(1, self.sites - 2):
            last = max(site, last)
            while last > site and pair(site, last - 1)[1]:
                last -= 1
            while not (found := pair(site, last))[1] and last < self.sites - 2:
                last += 1
            self._gather(found[0], range(last - 1, site - 1, -1))


def peeled(covariance: Reals, zeros: Any, cutoff: float, budget: WorkBudget) -> tuple[Gates, float]:
    """Gates from the covariance `zeros`, and their `Goal.error`. Each mode may miss by `cutoff`."""
    peeler, goal = _Peeler(covariance, cutoff, budget), Goal(covariance, zeros)
    peeler.free_ends()
    peeler.free_qubits()
    left = peeler.state[1:-1, 1:-1]
    opening = opening_for(goal, left)
    signs = np.diagonal(opening, axis1=1, axis2=2).ravel()[1:-1]
    places, turns = np.array(peeler.places[::-1], int), np.array(peeler.turns[::-1])
    gates = Gates.closed(peeler.sites, places, turns, opening)
    left *= signs
    left *= signs[:, None]
    return gates, goal.error(compact(compact(left) - zeros))
