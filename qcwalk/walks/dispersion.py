"""Bands as smooth functions of q.

A jet is an array whose rows are ω, dω/dq and d²ω/dq², with one column for each band.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from qcwalk.exact.levels import signed_sums
from qcwalk.models.cell import Model, any_model
from qcwalk.models.centipede import is_standard
from qcwalk.models.walker import Walker
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import whole_number
from qcwalk.support.limits import power_of_two, require_at_most, require_memory
from qcwalk.support.progress import track
from qcwalk.support.remedies import Remedy, advice, fewer
from qcwalk.support.threads import threads_for
from qcwalk.walks.cells import MAX_STATES, cell_jets, converged, eigensystem
from qcwalk.walks.mode_bands import mode_jets
from qcwalk.walks.plane.dispersion import refuse_lowest
from qcwalk.walks.walker_band import walker_jet

MAX_FOLLOWED = 256
DEFAULT_LOWEST = 6
LONGEST_STEP = np.pi / 32
_SHORTEST_STEP = 1e-7
_MISMATCH = 1e-6
_MOST_TURNS = 100


class Dispersion(NamedTuple):
    """The jet `at` any q. If `ordered`, each column is already one smooth band."""

    at: Callable[[float], Reals]
    size: int
    ordered: bool


def dispersion_of(model: Model, lowest: int | None, most_states: int = MAX_STATES) -> Dispersion:
    """All bands, or the `lowest` few of a model that has infinitely many."""
    if any_model(model)._unbounded:
        count = DEFAULT_LOWEST if lowest is None else whole_number("lowest", lowest)
        # The pair is at its widest at q = 0.
        cell, _ = converged(
            model,
            lambda cell: (cell, eigensystem(cell, 0.0)[0][:count]),
            lambda old, new: np.allclose(old[1], new[1], rtol=1e-12, atol=1e-12),
            count,
        )
        return Dispersion(lambda q: cell_jets(cell, q, count, tolerance=-1)[0], count, True)
    refuse_lowest(lowest)
    if isinstance(model, Walker):
        return Dispersion(partial(walker_jet, model), 1, True)
    if is_standard(model):
        walkers, count = model.walkers, power_of_two(model.walkers - 1)
        speed = Remedy(
            "max_velocity", words="{} works", python="max_velocity and quasiparticle_energies work"
        )
        remedy = advice("Use fewer walkers; {} at any N.", speed)
        require_memory(100 * count, f"All 2^{walkers - 1} bands", remedy)
        return Dispersion(lambda q: signed_sums(mode_jets(walkers, q).T, 1).T, count, True)
    cell = model._cell(most_states)
    return Dispersion(lambda q: cell_jets(cell, q)[0], len(cell.states), False)


def _mismatch(here: Reals, there: Reals, step: float) -> Reals:
    """How badly two jets fit one smooth curve, as a velocity."""
    rise = (there[0] - here[0]) / step - (here[1] + there[1]) / 2 - step * (here[2] - there[2]) / 12
    turn = there[1] - here[1] - step * (here[2] + there[2]) / 2
    rounding = 1e-14 * np.abs(here[0]) / step
    return np.maximum(np.abs(rise) - rounding, 0) + 1e-3 * np.abs(turn)


def followed(
    dispersion: Dispersion,
    momenta: Reals,
    hides_more: Callable[[Reals, Reals, float], bool] = lambda *_: False,
) -> Iterator[tuple[float, Reals]]:
    """(q, jet) at ascending momenta and wherever else it takes to keep each band in its column.

    A step is halved until every band fits a smooth curve across it. An avoided crossing spoils
    that fit from afar, and a true one does not.
    """
    with threads_for(dispersion.size):
        place, here = float(momenta[0]), dispersion.at(momenta[0])
        yield place, here
        for target in track(momenta[1:].tolist(), "Following the bands"):
            ahead = [(target, dispersion.at(target))]
            while ahead:
                end, there = ahead[-1]
                step = end - place
                if not dispersion.ordered:
                    costs = _mismatch(here[..., None], there[:, None], max(step, _SHORTEST_STEP))
                    there = there[:, linear_sum_assignment(costs)[1]]
                if step > _SHORTEST_STEP and (
                    step > 1.01 * LONGEST_STEP
                    or _mismatch(here, there, step).max() > _MISMATCH
                    or hides_more(here, there, step)
                ):
                    ahead.append((place + step / 2, dispersion.at(place + step / 2)))
                else:
                    ahead.pop()
                    place, here = end, there
                    yield place, here


def smooth_bands(model: Model, momenta: Reals, lowest: int | None) -> Reals:
    """Jets of shape (len(momenta), 3, bands), ascending just above the first of the momenta."""
    dispersion = dispersion_of(model, lowest, MAX_FOLLOWED)
    size = 72 * len(momenta) * dispersion.size
    remedy = advice("Use {}.", "fewer momenta", fewer("walkers"))
    require_memory(size, f"The bands at {len(momenta):,} momenta", remedy)
    if not dispersion.ordered:  # H(q) is periodic, and near a huge q no step is small enough.
        momenta = np.angle(np.exp(1j * momenta[0])) + (momenta - momenta[0])
    distinct, places = np.unique(momenta, return_inverse=True)
    if dispersion.ordered:
        found = [dispersion.at(q) for q in track(distinct.tolist(), "Bands")]
    else:
        turns = np.ptp(distinct) / (2 * np.pi)
        require_at_most(turns, _MOST_TURNS, "turns of 2π in q", "Use momenta that are closer.")
        wanted = set(distinct.tolist())
        found = [jet for q, jet in followed(dispersion, distinct) if q in wanted]
    jets = np.array(found)[places]
    return jets[..., np.lexsort(jets[0, ::-1].round(10))]
