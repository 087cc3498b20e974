"""Gates on neighbouring sites, as a fit moves and removes them.

The N + 1 sites are c_0, the pair on each qubit, and c_{2N−1}. The two outer sites get a second,
unused Majorana, so that every gate is a 4 × 4 matrix. A gate may be a reflection: only their
product has to be a rotation.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qcwalk.support.arrays import Integers, Numbers, Reals

# The planes in which a gate can turn. Turns within a site commute through to the closing gates.
_ACROSS = np.array([[0, 2], [0, 3], [1, 2], [1, 3]])
_WITHIN = np.array([[0, 1], [2, 3], [0, 0], [0, 0]])


def nearest_orthogonal(blocks: Reals) -> Reals:
    left, _, right = np.linalg.svd(blocks)
    return left @ right


@dataclass(frozen=True)
class Gates:
    """Gate k joins the sites places[k] and places[k] + 1. The last `closing` do not entangle."""

    sites: int
    places: Integers
    turns: Reals
    closing: int

    @staticmethod
    def closed(sites: int, places: Integers, turns: Reals, opening: Reals | None = None) -> "Gates":
        """These gates and the closing ones, after one 2 × 2 matrix on each site."""
        last = np.unique(np.minimum(np.arange(0, sites, 2), sites - 2))
        turns = np.concatenate([turns.reshape(-1, 4, 4), np.tile(np.eye(4), (len(last), 1, 1))])
        places = np.concatenate([places, last]).astype(np.int64)
        for site, local in enumerate(() if opening is None else opening):
            gate = int(np.argmax((places == site) | (places == site - 1)))
            side = slice(2 * (site - places[gate]), 2 * (site - places[gate]) + 2)
            turns[gate, :, side] = turns[gate, :, side] @ local
        return Gates(sites, places, turns, len(last))

    @cached_property
    def is_closing(self) -> Numbers:
        return np.arange(len(self.places)) >= len(self.places) - self.closing

    @cached_property
    def is_matchgate(self) -> Numbers:
        return ~self.is_closing & (self.places > 0) & (self.places < self.sites - 2)

    @property
    def count(self) -> int:
        """The gates that take two CZ."""
        return int(self.is_matchgate.sum())

    @cached_property
    def planes(self) -> Integers:
        """For each gate, four pairs of its Majoranas. A pair of equal ones turns nothing."""
        planes = np.where(self.is_closing[:, None, None], _WITHIN, _ACROSS)
        own = 2 * self.places[:, None, None] + planes
        planes[((own == 0) | (own == 2 * self.sites - 1)).any(axis=2)] = 0
        return planes

    @property
    def strengths(self) -> Reals:
        """The sum of the squared sines of each gate's two entangling angles."""
        return (self.turns[:, :2, 2:] ** 2).sum(axis=(1, 2))

    def moved(self, angles: Reals) -> "Gates":
        """Each gate followed by small turns in its four planes."""
        half, rows = np.zeros_like(self.turns), np.arange(len(angles))[:, None]
        half[rows, self.planes[..., 0], self.planes[..., 1]] = angles / 2
        half = half - half.swapaxes(1, 2)
        turned = np.linalg.solve(np.eye(4) - half, self.turns + half @ self.turns)
        return replace(self, turns=np.asarray(turned, np.float64))

    def without(self, chosen: Numbers) -> "Gates":
        """Remove some gates. What each does within its sites passes to the next gates there."""
        turns, waiting = self.turns.copy(), dict[int, Reals]()
        for gate, (place, goes) in enumerate(zip(self.places.tolist(), chosen, strict=True)):
            for site, side in ((place, slice(2)), (place + 1, slice(2, 4))):
                if site in waiting:
                    turns[gate, :, side] = turns[gate, :, side] @ waiting.pop(site)
            if goes:
                lower, upper = nearest_orthogonal(
                    np.array([turns[gate, :2, :2], turns[gate, 2:, 2:]])
                )
                if np.linalg.det(lower) * np.linalg.det(upper) * np.linalg.det(turns[gate]) < 0:
                    upper = _other_hand(turns[gate, 2:, 2:])
                waiting[place], waiting[place + 1] = lower, upper
        return replace(self, places=self.places[~chosen], turns=turns[~chosen])

    def as_rotations(self) -> tuple[list[tuple[int, Reals]], Reals]:
        """The gates as rotations of the true Majoranas, and the signs that must follow them."""
        signs, windows = np.ones(2 * self.sites), []
        for place, turn, closes in zip(
            self.places.tolist(), self.turns, self.is_closing, strict=True
        ):
            own = signs[2 * place : 2 * place + 4]
            turn, own[:] = turn * own, 1
            for first in (0, 2) if closes else ():
                if np.linalg.det(turn[first : first + 2, first : first + 2]) < 0:
                    row = first + (place + first == 0)
                    turn[row], own[row] = -turn[row], -1
            if np.linalg.det(turn) < 0:
                turn[1], own[1] = -turn[1], -1
            used = slice(int(place == 0), 4 - (place == self.sites - 2))
            windows.append((place, turn[used, used]))
        return windows, signs[1:-1]


def _other_hand(block: Reals) -> Reals:
    left, _, right = np.linalg.svd(block)
    return (left * [1, -1]) @ right
