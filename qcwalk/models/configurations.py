"""Walkers on the square lattice, up to translation.

A configuration lists the walkers' sites in ascending order, by x and then by y, with the first at
the origin. Fermions are created in that order.
"""

import math
import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, combinations_with_replacement, product
from typing import Any

import numpy as np
from scipy import sparse

from qcwalk.support.checks import shown, whole_number
from qcwalk.support.errors import InputError

Site = tuple[int, int]
Configuration = tuple[Site, ...]

FARTHEST = 10**9
_PAIR = r"([+-]?\d{1,10})\s*,\s*([+-]?\d{1,10})"


def capacity(diameter: int) -> int:
    """The most sites that lie within a diameter of each other."""
    return ((diameter + 1) ** 2 + 1) // 2


def width(sites: Sequence[Site]) -> int:
    """The largest Manhattan distance: the longer side of the box along the diagonals."""
    diagonals = [[x + way * y for x, y in sites] for way in (1, -1)]
    return max(max(each) - min(each) for each in diagonals)


def configuration_count(walkers: int, diameter: int, bosons: bool) -> int:
    """How many configurations there are, without listing them.

    Along the diagonals, one is a choice among the points of one colour on a chessboard of side
    diameter + 1, which touches the board's first row and its first column.
    """

    def choices(points: int) -> int:
        colours = (points // 2, (points + 1) // 2)
        return sum(math.comb(each + bosons * (walkers - 1), walkers) for each in colours)

    side = diameter + 1
    return choices(side**2) - 2 * choices(side * diameter) + choices(diameter**2)


def anchored(sites: Iterable[Site]) -> tuple[Site, Configuration]:
    """The first walker's site, and the configuration."""
    ordered = sorted(sites)
    left, low = ordered[0]
    return (left, low), tuple((x - left, y - low) for x, y in ordered)


def exchange_sign(sites: Sequence[Site]) -> int:
    """The sign of the permutation that sorts fermions."""
    return -1 if sum(one > other for one, other in combinations(sites, 2)) % 2 else 1


def all_configurations(walkers: int, diameter: int, bosons: bool) -> list[Configuration]:
    """In ascending order. They are found on the chessboard of `configuration_count`."""
    if walkers == 1:
        return [((0, 0),)]
    choose, found = combinations_with_replacement if bosons else combinations, []
    for colour in (0, 1):
        board = [(u, v) for u, v in product(range(diameter + 1), repeat=2) if (u + v) % 2 == colour]
        for index, first in enumerate(each for each in board if each[0] == 0):
            for others in choose(board[index + (not bosons) :], walkers - 1):
                if any(v == 0 for _, v in (first, *others)):
                    sites = (((u + v) // 2, (u - v) // 2) for u, v in (first, *others))
                    found.append(anchored(sites)[1])
    return sorted(found)


def _hops(state: Configuration, axis: int, bosons: bool) -> Iterator[tuple[Configuration, float]]:
    """Each hop along +x or +y, within the diameter or not, and its amplitude."""
    for site in dict.fromkeys(state):
        target, place = (site[0] + 1 - axis, site[1] + axis), state.index(site)
        others = state[:place] + state[place + 1 :]
        if bosons:
            amplitude = math.sqrt(state.count(site) * (state.count(target) + 1))
        else:
            amplitude = 0 if target in others else (-1) ** (bisect_left(others, target) - place)
        if amplitude:
            yield anchored((*others, target))[1], amplitude


def hop_matrix(states: list[Configuration], axis: int, bosons: bool) -> Any:
    """Sparse ⟨after|Σ_r b†_{r+e} b_r|before⟩, with e the unit vector along an axis."""
    index = {state: place for place, state in enumerate(states)}
    matrix = sparse.dok_array((len(states),) * 2)
    for before, state in enumerate(states):
        for after, amplitude in _hops(state, axis, bosons):
            if after in index:
                matrix[index[after], before] += amplitude
    return matrix.tocsr()


def sites_text(sites: Iterable[Site]) -> str:
    """Sites as "(0,0) (1,0)"."""
    return " ".join(f"({x},{y})" for x, y in sites)


def read_sites(given: Any, count: int) -> list[Site] | None:
    """The `count` sites in "0,0 1,0", in "(0,0) (1,0)" or in a list of pairs, or else None."""
    if isinstance(given, str):
        text = re.sub(r"[][();]", " ", given.replace("−", "-"))
        if re.sub(_PAIR, "", text).replace(",", "").strip():
            return None
        given = [(int(x), int(y)) for x, y in re.findall(_PAIR, text)]
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if not isinstance(given, list | tuple) or len(given) != count:
        return None
    sites = [read_site(each) for each in given]
    return None if None in sites else [site for site in sites if site]


def read_site(given: Any) -> Site | None:
    """A pair of whole numbers, or else None."""
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if not isinstance(given, list | tuple) or len(given) != 2:
        return None
    try:
        x, y = (whole_number("A coordinate", each, minimum=-(10**50)) for each in given)
    except InputError:
        return None
    if max(abs(x), abs(y)) > FARTHEST:
        raise InputError(f"A site must be within ±{FARTHEST:,}; got {shown(given)}. Shift it.")
    return x, y
