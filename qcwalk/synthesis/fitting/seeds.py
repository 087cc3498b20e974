"""Where a fit begins."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import expm

from qcwalk.support.arrays import Integers, Reals
from qcwalk.synthesis.fitting.gates import Gates, nearest_orthogonal
from qcwalk.synthesis.fitting.goals import Goal, as_band, compact

# The three diagonals of h t above the main one, at a share of the way from 0 to 1.
Path = Callable[[float], Reals]


def _layers(sites: int, depth: int, parity: int) -> list[Integers]:
    """The places in each layer. The end gates cost nothing, so they open and close too."""
    layers = [np.arange((parity + layer) % 2, sites - 1, 2) for layer in range(-1, depth + 1)]
    for outer in (0, -1):
        layers[outer] = layers[outer][(layers[outer] == 0) | (layers[outer] == sites - 2)]
    return layers


def _window_generators(bands: Reals) -> Reals:
    """h as a sum over windows. Each Z field is shared by the two windows on its qubit."""
    padded = np.pad(bands, ((0, 0), (1, 1)))
    padded[0, 0::2] /= 2
    starts, upper = np.arange(0, padded.shape[1] - 2, 2), np.zeros((bands.shape[1] // 2, 4, 4))
    for a, b in zip(*np.triu_indices(4, 1), strict=True):
        upper[:, a, b] = padded[b - a - 1, starts + a]
    return upper - upper.mT


def _spread(goal: Goal) -> Any:
    """M − X, where X is the position and M is the X of the modes that the gates must localise.

    The parity ties the two ends of the line, so distances are taken around a ring.
    """
    target, ring = sparse.coo_array(goal.target), goal.sites - 1
    apart = (target.col + 1) // 2 - (target.row + 1) // 2
    if goal.start is not None:
        apart = ((apart + ring / 2) % ring - ring / 2) / 2
    spread = (
        compact(sparse.coo_array((target.data * apart, target.coords), target.shape))
        @ goal.target.T
    )
    return (spread + spread.T) / 2


def _layer_matrix(sites: int, places: Integers, turns: Reals) -> Any:
    own = 2 * places[:, None] + np.arange(4)
    rest = np.setdiff1d(np.arange(2 * sites), own)
    rows, columns = (
        np.append(each, rest) for each in np.broadcast_arrays(own[:, :, None], own[:, None])
    )
    return sparse.csr_array((np.append(turns, np.ones(len(rest))), (rows, columns)))[1:-1, 1:-1]


def _diagonal_blocks(matrix: Any, starts: Integers, width: int) -> Reals:
    """Square blocks, counted with the unused Majorana before c_0."""
    band, inside = np.pad(as_band(matrix, 3), ((1, 1), (0, 0))), np.arange(width)
    return band[starts[:, None, None] + inside[:, None], 3 + inside - inside[:, None]]


def sorting_seed(goal: Goal, depth: int, parity: int) -> Gates:
    """Layers found from the goal alone, last first. Each gate sorts its Majoranas by position.

    A state's `start` must be all zeros: the first gates flip what needs it.
    """
    sites, layers, turns = goal.sites, _layers(goal.sites, depth, parity), []
    position = (np.arange(2 * sites - 2) + 1) // 2
    moving, left = _spread(goal) + sparse.diags_array(position * 1.0), goal.target
    for places in layers[::-1]:
        blocks = _diagonal_blocks(moving, 2 * places, 4)
        blocks[places == 0, 0, 0], blocks[places == sites - 2, 3, 3] = -9 * sites, 9 * sites
        turns.append(turn := np.linalg.eigh(blocks)[1])
        turn[places == 0, 0, 0] = turn[places == sites - 2, 3, 3] = 1
        undo = _layer_matrix(sites, places, turn.mT)
        moving, left = (
            compact(undo @ moving @ undo.T),
            compact(undo @ left if goal.start is None else undo @ left @ undo.T),
        )
    return Gates.closed(
        sites, np.concatenate(layers), np.concatenate(turns[::-1]), opening_for(goal, left)
    )


def opening_for(goal: Goal, left: Any) -> Reals:
    """The matrix on each site that comes nearest to what is `left` once the gates are undone."""
    blocks = _diagonal_blocks(left, 2 * np.arange(goal.sites), 2)
    if goal.start is not None:
        spins, blocks = blocks[:, 0, 1], np.tile(np.eye(2), (goal.sites, 1, 1))
        blocks[1:-1, 1, 1] = np.where(spins[1:-1] < 0, -1, 1)
        blocks[0, 1, 1] = -1 if left[0, left.shape[0] - 1] < 0 else 1
    blocks[0, 0, 0] = blocks[-1, 1, 1] = 1
    blocks[[0, -1]] = np.where(blocks[[0, -1]] < 0, -1, 1) * np.eye(2)
    return nearest_orthogonal(blocks)


def trotter_seed(path: Path, sites: int, depth: int, parity: int) -> Gates:
    """The second-order product formula of `depth` layers, which must be two or more."""
    layers = _layers(sites, depth, parity)
    edges = np.clip((np.arange(-2, depth + 2)) / (depth - 1), 0, 1)
    turns = []
    for places, before, after in zip(layers, edges, edges[2:], strict=False):
        generators = _window_generators(path((before + after) / 2))[places]
        turns.append(expm(-2 * (after - before) * generators) if len(places) else generators)
    return Gates.closed(sites, np.concatenate(layers), np.concatenate(turns))
