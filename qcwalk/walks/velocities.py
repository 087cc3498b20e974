"""The limiting distribution of n / t: each band's velocity, weighted by the initial state."""

from collections.abc import Iterable, Iterator

import numpy as np

from qcwalk.gaussian.product import product_covariance
from qcwalk.models.cell import Cell, Model, gaps_text
from qcwalk.models.centipede import is_standard
from qcwalk.models.packet import Packet
from qcwalk.models.product_states import label_bloch
from qcwalk.models.walker import Walker
from qcwalk.support.arrays import Reals
from qcwalk.support.limits import require_at_most, require_memory
from qcwalk.support.progress import track
from qcwalk.support.remedies import Remedy, advice
from qcwalk.support.threads import threads_for
from qcwalk.walks.cells import DEGENERATE, cell_jets, converged
from qcwalk.walks.fronts import MAX_WALKERS_WITH_FRONTS, ZERO
from qcwalk.walks.mode_bands import mode_jets
from qcwalk.walks.mode_states import exact_modes
from qcwalk.walks.walker_band import band_on_ring

MAX_STATES_WITH_VELOCITIES = 256
MAX_MOMENTA = 1_000_000
_MOMENTA = 1024
_NARROWEST = 1e-6


def _weighted_levels(modes: Reals, state: Reals) -> tuple[Reals, Reals]:
    """Each band's jet, and its probability in the Gaussian `state`, measured mode by mode."""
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


def _below(jets: Reals, weights: Reals, step: float, edges: Reals) -> Reals:
    """The weight below each edge.

    Each sample is spread over the velocities that its band passes through on its share of the zone.
    """
    below, widths = np.zeros(len(edges)), np.maximum(step * np.abs(jets[2]), _NARROWEST)
    for way in (1, -1):
        corners, slopes = jets[1] - way * widths / 2, way * weights / widths
        places = np.searchsorted(edges, corners)
        for factor, values in ((edges, slopes), (-1, slopes * corners)):
            below += factor * np.cumsum(np.bincount(places, values, len(edges) + 1))[:-1]
    below[0], below[-1] = 0, weights.sum()
    return below


def _binned(samples: Iterable[tuple[Reals, Reals]], count: int, edges: Reals) -> Reals:
    """The weight in each bin, and then that of the flat bands, from `count` momenta in (0, π).

    A sample is a jet, and its bands' weights at q and at −q, where the velocities are opposite.
    """
    below, at_rest = np.zeros((2, len(edges))), 0.0
    for jets, weights in samples:
        at_rest += weights[:, np.abs(jets[1:]).sum(axis=0) <= ZERO].sum()
        below += [_below(jets, each, np.pi / count, edges) for each in weights]
    forward, backward = np.maximum(np.diff(below), 0)
    return np.append(forward + backward[::-1], at_rest) / (2 * count)


def binned_velocities(model: Model, initial: Packet, edges: Reals) -> tuple[Reals, float]:
    """The probability between `edges` that span all velocities symmetrically, and that at rest."""
    # Far hops make the band wiggle, and a wide packet does the same to the weights.
    hops = len(model._amplitudes) if isinstance(model, Walker) else 1
    count = max(_MOMENTA, _MOMENTA // 2 * hops, 16 * (max(initial.sites) - min(initial.sites)))
    require_at_most(count, MAX_MOMENTA, "momenta", "Use a narrower packet.")
    require_memory(300 * count * len(initial.strings), "The packet's waves", "Use a narrower one.")
    odd, ring = np.arange(1, 2 * count, 2), 4 * count
    momenta, waves = (2 * np.pi * odd / ring).tolist(), initial.waves(ring)[[odd, -odd]]

    def of_modes() -> Iterator[tuple[Reals, Reals]]:
        state = product_covariance(label_bloch(gaps_text(initial.strings[0])))
        for index, momentum in enumerate(track(momenta, "Velocities")):
            modes = mode_jets(model.walkers, momentum)
            modes = (modes * np.sign(modes[0]))[:, np.argsort(np.abs(modes[0]))]
            vectors = exact_modes(model.walkers, np.array([momentum])).vectors[0]
            jets, weights = _weighted_levels(modes, vectors.T @ state @ vectors)
            yield jets, weights * np.abs(waves[:, index]) ** 2

    def of_cell(cell: Cell) -> Reals:
        start = [cell.states.index(each) for each in initial.strings]

        def sample(index: int) -> tuple[Reals, Reals]:
            tolerance = -1 if model._unbounded else DEGENERATE
            jets, vectors = cell_jets(cell, momenta[index], None, tolerance)
            overlaps = [waves[0, index].conj(), waves[1, index]] @ vectors[start]
            return jets, np.abs(overlaps) ** 2

        with threads_for(len(cell.states)):
            return _binned(map(sample, track(range(count), "Velocities")), count, edges)

    if isinstance(model, Walker):
        jets = np.array([band_on_ring(model, ring, order)[odd] for order in range(3)])
        found = _binned([(jets, np.abs(waves[..., 0]) ** 2)], count, edges)
        return found[:-1], float(not any(model._amplitudes))
    if is_standard(model) and len(initial.strings) == 1:
        things = "walkers for a velocity distribution"
        remedy = advice("{}.", Remedy("limiting", words="leave out {}", python="use a profile"))
        require_at_most(model.walkers, MAX_WALKERS_WITH_FRONTS, things, remedy)
        found = _binned(of_modes(), count, edges)
    else:
        found = converged(
            model,
            of_cell,
            lambda old, new: np.allclose(old, new, rtol=0, atol=1e-5),
            max(initial.strings[-1], default=0),
            MAX_STATES_WITH_VELOCITIES,
        )
    # A pair far apart is very slow, but none of its bands is flat.
    return found[:-1], 0.0 if model._unbounded else float(found[-1])
