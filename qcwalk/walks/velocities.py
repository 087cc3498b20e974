"""The limiting distribution of n / t: each band's velocity, weighted by the initial state."""

from collections.abc import Callable

import numpy as np

from qcwalk.gaussian.product import product_covariance
from qcwalk.models.cell import Cell, Gaps, Model, gaps_text
from qcwalk.models.centipede import is_standard
from qcwalk.models.product_states import label_bloch
from qcwalk.support.arrays import Reals
from qcwalk.support.limits import require_at_most
from qcwalk.support.progress import track
from qcwalk.support.threads import threads_for
from qcwalk.walks.cells import DEGENERATE, cell_jets, converged
from qcwalk.walks.fronts import MAX_WALKERS_WITH_FRONTS, ZERO
from qcwalk.walks.mode_bands import mode_jets
from qcwalk.walks.mode_states import exact_modes

MAX_STATES_WITH_VELOCITIES = 256
_MOMENTA = 1024
_NARROWEST = 1e-6


def _weighted_levels(modes: Reals, state: Reals) -> tuple[Reals, Reals]:
    """The jet and the probability of every choice of signs, by measuring one mode at a time."""
    jets, weights, states = np.zeros((3, 1)), np.ones(1), state[None]
    for mode in modes.T:
        signs = np.repeat([1.0, -1.0], len(weights))
        states = np.concatenate([states, states])
        doubled = np.maximum(1 + signs * states[:, 0, 1], 0)
        pull = states[:, 1, 2:, None] * states[:, 0, None, 2:]
        scale = np.divide(signs, doubled, out=np.zeros_like(signs), where=doubled > 1e-12)
        states = states[:, 2:, 2:] + scale[:, None, None] * (pull - pull.mT)
        jets, weights = np.tile(jets, 2) + signs * mode[:, None], np.tile(weights, 2) * doubled / 2
    return jets, weights


def _binned(bands_at: Callable[[float], tuple[Reals, Reals]], edges: Reals) -> Reals:
    """The weight in each bin, and then that of the flat bands.

    Each sample is spread over the velocities that its band passes through on its share of the
    zone. q and −q have equal weights and opposite velocities.
    """
    step, below, at_rest = np.pi / _MOMENTA, np.zeros(len(edges)), 0.0
    for index in track(range(_MOMENTA), "Velocities"):
        (_, velocities, curvatures), weights = bands_at(step * (index + 0.5))
        at_rest += weights[np.abs(velocities) + np.abs(curvatures) <= ZERO].sum()
        widths = np.maximum(step * np.abs(curvatures), _NARROWEST)
        for way in (1, -1):
            corners, slopes = velocities - way * widths / 2, way * weights / widths
            places = np.searchsorted(edges, corners)
            for factor, values in ((edges, slopes), (-1, slopes * corners)):
                below += factor * np.cumsum(np.bincount(places, values, len(edges) + 1))[:-1]
    below[0], below[-1] = 0, _MOMENTA
    shares = np.maximum(np.diff(below), 0)
    return np.append((shares + shares[::-1]) / 2, at_rest) / _MOMENTA


def binned_velocities(model: Model, initial: Gaps, edges: Reals) -> tuple[Reals, float]:
    """The probability between `edges` that span all velocities symmetrically, and that at rest."""

    def of_modes(momentum: float) -> tuple[Reals, Reals]:
        modes = mode_jets(model.walkers, momentum)
        modes = (modes * np.sign(modes[0]))[:, np.argsort(np.abs(modes[0]))]
        vectors = exact_modes(model.walkers, np.array([momentum])).vectors[0]
        state = product_covariance(label_bloch(gaps_text(initial)))
        return _weighted_levels(modes, vectors.T @ state @ vectors)

    def of_cell(cell: Cell) -> Reals:
        start = cell.states.index(initial)

        def bands_at(momentum: float) -> tuple[Reals, Reals]:
            jets, vectors = cell_jets(cell, momentum, None, -1 if model._unbounded else DEGENERATE)
            return jets, np.abs(vectors[start]) ** 2

        with threads_for(len(cell.states)):
            return _binned(bands_at, edges)

    if is_standard(model):
        things = "walkers for a velocity distribution"
        require_at_most(model.walkers, MAX_WALKERS_WITH_FRONTS, things, "Use a profile.")
        found = _binned(of_modes, edges)
    else:
        found = converged(
            model,
            of_cell,
            lambda old, new: np.allclose(old, new, rtol=0, atol=1e-5),
            max(initial, default=0),
            MAX_STATES_WITH_VELOCITIES,
        )
    # A pair far apart is very slow, but none of its bands is flat.
    return found[:-1], 0.0 if model._unbounded else float(found[-1])
