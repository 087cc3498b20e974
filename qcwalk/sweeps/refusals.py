"""Which points would be refused, found without running their circuits."""

import warnings
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from qcwalk.devices.line import best_line
from qcwalk.devices.options import FREE_FERMION
from qcwalk.devices.settings import Settings
from qcwalk.devices.workload import immediate_device
from qcwalk.exact.levels import level_count
from qcwalk.exact.majorana import require_error_memory, require_matrix_memory
from qcwalk.exact.modes import MAX_MODES
from qcwalk.studies.dynamics.comparison import design_dynamics
from qcwalk.studies.spectrum import eigenphases
from qcwalk.studies.spectrum.comparison import checked_method, run_spectrum
from qcwalk.studies.spectrum.eigenstates import design_eigenstates
from qcwalk.studies.spectrum.spectroscopy import design_spectroscopy
from qcwalk.support.errors import InputError
from qcwalk.support.progress import track
from qcwalk.sweeps.points import DYNAMICS_KEYS, Parts, Point
from qcwalk.synthesis.compressed import require_mesh_room
from qcwalk.synthesis.recipe import Recipe, formula_for
from qcwalk.synthesis.trotter import require_circuit_room
from qcwalk.trotter.error import checked_steps
from qcwalk.trotter.measure import read_measure

# Past these widths, finding out costs about as much as the point does.
_SEARCHED_UP_TO_QUBITS = 32
_SOLVED_UP_TO_QUBITS = 6


class Forecast(NamedTuple):
    """The points that would be `refused`, with the reasons, and how many are `partly_checked`."""

    refused: list[tuple[Point, str]]
    partly_checked: int


def _require_backend(settings: Settings, num_qubits: int) -> None:
    device = immediate_device(settings, num_qubits)
    if settings.on_device:
        best_line(device.target, num_qubits, 1.0)  # Some of its qubits may not work.


def _require_circuits(recipe: Recipe, settings: Settings, num_qubits: int) -> None:
    require_matrix_memory(recipe.chain.num_modes)
    if not recipe.can_chain():
        require_mesh_room(num_qubits + 1, recipe.samples)
    if recipe.steps:
        require_error_memory(recipe.chain.num_modes)
        chained = recipe.can_chain() and settings.shots is None and not settings.noise
        chained &= settings.simulator != FREE_FERMION
        counts = np.diff(recipe.marks, prepend=0).tolist() if chained else recipe.marks
        require_circuit_room(sum(map(recipe.formula.exponentials, counts)))


def _long_search(point: Parts) -> bool:
    """Whether choosing the circuits takes a search that is too long for a dry run."""
    chain, circuits, settings, _ = point
    if chain.num_qubits > _SEARCHED_UP_TO_QUBITS and circuits.needs_search(settings.on_device):
        require_matrix_memory(chain.num_modes)
        if circuits.synthesis_for(settings.on_device) != "trotter":
            require_mesh_room(chain.num_modes)
        return True
    return False


def _dynamics(point: Parts) -> bool:
    chain, circuits, settings, keys = point
    _require_backend(settings, chain.num_qubits)
    if _long_search(point):
        return False
    own = point.among(*DYNAMICS_KEYS)
    recipe = design_dynamics(chain, keys["time"], circuits, settings.on_device, **own).recipe
    _require_circuits(recipe, settings, chain.num_qubits)
    return True


def _trotter(point: Parts) -> bool:
    chain, circuits, settings, keys = point
    require_error_memory(chain.num_modes)
    formula_for(chain, circuits)
    read_measure(chain, keys.get("measure"), keys.get("initial"), None, keys.get("observables"))
    if circuits.steps is None:
        return False
    checked_steps(circuits.steps)
    if not settings.noise:
        return True
    by_engines = Settings(noise=settings.noise, simulator=FREE_FERMION)
    return _dynamics(point._replace(settings=by_engines, keys=keys | {"samples": 1}))


def _spectrum(point: Parts) -> bool:
    chain, circuits, settings, _ = point
    method = checked_method(wanted := point.levels, circuits, settings)
    if method == "eigenstate":
        _require_backend(settings, chain.num_qubits)
        design_eigenstates(chain, wanted, circuits)
        return True
    if method == "spectroscopy":
        _require_backend(settings, chain.num_modes)
        if _long_search(point):
            return False
        recipe = design_spectroscopy(chain, wanted, circuits, settings.on_device).recipe
        _require_circuits(recipe, settings, chain.num_modes)
        return True
    # These two keep their rules inside, so ask them whenever the answer comes at once.
    too_wide = chain.num_qubits > (eigenphases.MAX_QUBITS if method == "unitary" else MAX_MODES - 1)
    too_many = method == "exact" and level_count(chain.num_modes, wanted.lowest) > 2**36
    other_settings = settings.inputs() != Settings().inputs()
    if too_wide or too_many or other_settings or chain.num_qubits <= _SOLVED_UP_TO_QUBITS:
        run_spectrum(chain, wanted, circuits, settings)
        return True
    return False


# Each raises what the point would, and says whether it could check everything.
_CHECKS: dict[str, Callable[[Parts], bool]] = {
    "trotter": _trotter,
    "spectrum": _spectrum,
    "dynamics": _dynamics,
}


def forecast(points: Iterable[Point]) -> Forecast:
    """Check each point against its study's rules, the limits, and this machine's memory."""
    refused, partly_checked = [], 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about numbers, and a dry run shows none.
        for point in track(list(points), "Checking the limits"):
            try:
                partly_checked += not _CHECKS[point.study](point.parts())
            except InputError as error:
                refused.append((point, str(error)))
    return Forecast(refused, partly_checked)
