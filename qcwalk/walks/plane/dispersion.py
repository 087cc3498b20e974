"""Energies in the plane, with their derivatives from perturbation theory."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qcwalk.support.arrays import Reals
from qcwalk.support.errors import InputError
from qcwalk.support.progress import track
from qcwalk.support.remedies import Message, Remedy
from qcwalk.support.threads import threads_for
from qcwalk.walks.cells import _groups as equal_runs
from qcwalk.walks.plane.cell import PlaneCell, wedge

DEGENERATE = 1e-10
_SAME_SLOPE = 1e-8
_RIM_POINTS = 240


class Slopes(NamedTuple):
    """For each momentum and band. `velocities` has one more axis, for x and y."""

    energies: Reals
    velocities: Reals
    conical: NDArray[np.bool_]


def refuse_lowest(lowest: int | None) -> None:
    if lowest is not None:
        pair = Remedy("model", "pair", python="a BoundPair")
        rule = Remedy("lowest"), " is for ", pair, ", whose bands never cross. Leave it out."
        raise InputError(Message(rule))


def _is_conical(blocks: Reals) -> bool:
    return bool(np.abs(blocks[0] @ blocks[1] - blocks[1] @ blocks[0]).max() > _SAME_SLOPE)


def _meeting_velocities(blocks: Reals) -> tuple[Reals, bool]:
    """The velocities of levels that meet, from ∂H/∂qx and ∂H/∂qy among them.

    Bands that cross share eigenvectors of the two. A cone has none, and gives each axis's slopes.
    """
    along_x, turn = np.linalg.eigh(blocks[0])
    for run in equal_runs(along_x, _SAME_SLOPE):
        part = turn[:, run]
        turn[:, run] = part @ np.linalg.eigh(part.T @ blocks[1] @ part)[1]
    along_y = (turn.T @ blocks[1] @ turn).diagonal()
    exact = np.linalg.eigvalsh(blocks[1])
    ranks = np.argsort(np.argsort(along_y.round(9), kind="stable"))
    return np.column_stack([along_x, exact[ranks]]), _is_conical(blocks)


def slopes(cell: PlaneCell, momenta: Reals) -> Slopes:
    """The ascending energies at momenta of shape (count, 2), and their gradients."""
    momenta = np.where(np.abs(momenta) > np.pi, np.angle(np.exp(1j * momenta)), momenta)
    shape = (len(momenta), cell.size)
    found = Slopes(np.empty(shape), np.empty((*shape, 2)), np.zeros(shape, dtype=bool))
    with threads_for(cell.size):
        for batch in track(cell.batches(len(momenta)), "Bands"):
            energies, vectors = cell.eigensystem(momenta[batch])
            pushed = cell.along_axes(momenta[batch], 1) @ vectors[:, None]
            velocities, conical = found.velocities[batch], found.conical[batch]
            found.energies[batch] = energies
            velocities[:] = np.einsum("qsb,qasb->qba", vectors, pushed)
            for at in np.flatnonzero((np.diff(energies) <= DEGENERATE).any(axis=1)):
                for run in equal_runs(energies[at], DEGENERATE):
                    blocks = vectors[at][:, run].T @ pushed[at][..., run]
                    velocities[at, run], conical[at, run] = _meeting_velocities(blocks)
    return found


def cone_rims(cell: PlaneCell) -> Reals:
    """The velocities around the tips of cones, at the multiples of π/2 in an eighth of the zone.

    Symmetry puts cones there whose rim bounds their bands' velocities. At any other cone the
    velocities run on through the rim.
    """
    angles, points = 2 * np.pi * (np.arange(_RIM_POINTS) + 0.25) / _RIM_POINTS, [np.empty((0, 2))]
    outward = np.column_stack([np.cos(angles), np.sin(angles)])
    for momenta in np.pi / 2 * wedge(2)[:, None]:
        (energies,), (vectors,) = cell.eigensystem(momenta)
        pushed = cell.along_axes(momenta, 1)[0] @ vectors
        for run in equal_runs(energies, DEGENERATE):
            blocks = vectors[:, run].T @ pushed[..., run]
            for direction in outward if _is_conical(blocks) else ():
                turn = np.linalg.eigh(np.tensordot(direction, blocks, 1))[1]
                velocities = np.einsum("sb,asb->ba", turn, blocks @ turn)
                # A band that only passes through the tip is an eigenvector of both blocks.
                residues = blocks @ turn - velocities.T[:, None] * turn
                points.append(velocities[np.abs(residues).max(axis=(0, 1)) > _SAME_SLOPE])
    return np.concatenate(points)


class Jets(NamedTuple):
    """ω, its gradient and its matrix of second derivatives, for each momentum and band."""

    energies: Reals
    velocities: Reals
    hessians: Reals


def jets(cell: PlaneCell, momenta: Reals) -> Jets:
    """For momenta in general position, where only bands that coincide everywhere meet."""
    parts = []
    for batch in cell.batches(len(momenta)):
        energies, vectors = cell.eigensystem(momenta[batch])
        columns = vectors[:, None]
        first = columns.mT @ cell.along_axes(momenta[batch], 1) @ columns
        second = (columns * (cell.along_axes(momenta[batch], 2) @ columns)).sum(axis=2)
        gaps = energies[:, :, None] - energies[:, None]
        inverse = np.divide(2, gaps, out=np.zeros_like(gaps), where=np.abs(gaps) > DEGENERATE)
        hessians = np.einsum("qabs,qcbs->qbac", first * inverse[:, None], first)
        hessians += second.mT[..., None] * np.eye(2)
        parts.append((energies, np.einsum("qabb->qba", first), hessians))
    return Jets(*map(np.concatenate, zip(*parts, strict=True)))
