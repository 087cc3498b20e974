"""An experiment again, from the inputs that a run stored."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from qcwalk.exact.state import initial_state
from qcwalk.models.catalogue import model_from_dict
from qcwalk.models.centipede import chain_from_dict
from qcwalk.models.observables import restored_observables
from qcwalk.models.ramp_file import evolving_from_dict
from qcwalk.results.result import Result
from qcwalk.studies.circuits import CircuitExperiment
from qcwalk.studies.dynamics.comparison import DynamicsExperiment
from qcwalk.studies.experiment import Experiment
from qcwalk.studies.short.experiment import Shortenable
from qcwalk.studies.short.record import ShortCircuits
from qcwalk.studies.spectrum.eigenstates import EigenstateExperiment
from qcwalk.studies.spectrum.spectroscopy import SpectroscopyExperiment
from qcwalk.studies.walks.measured_profile import WalkExperiment
from qcwalk.support.errors import InputError
from qcwalk.synthesis.options import CircuitOptions
from qcwalk.synthesis.recipe import Recipe
from qcwalk.walks.profiles import checked_walk


def _recipe(inputs: dict[str, Any]) -> Recipe:
    return Recipe.from_inputs(evolving_from_dict(inputs["chain"]), inputs)


def _dynamics(inputs: dict[str, Any]) -> DynamicsExperiment:
    recipe = _recipe(inputs)
    return DynamicsExperiment(
        recipe,
        initial_state(inputs["initial"], recipe.chain.num_qubits),
        restored_observables(inputs.get("observables")),
        bool(inputs.get("entropy")),
    )


_BUILDERS: dict[str, Callable[[dict[str, Any]], Experiment[Result]]] = {
    "circuits": lambda inputs: CircuitExperiment(**inputs["circuits"]),
    "dynamics": _dynamics,
    "spectroscopy": lambda inputs: SpectroscopyExperiment(
        _recipe(inputs), inputs["probes"], inputs["lowest"]
    ),
    "eigenstates": lambda inputs: EigenstateExperiment(
        chain_from_dict(inputs["chain"]),
        tuple(inputs["levels"]),
        tuple(map(tuple, inputs["signs"])),
        CircuitOptions.picked(inputs if inputs["synthesis"] == "short" else {}),
    ),
    "walk": lambda inputs: WalkExperiment(
        checked_walk(
            model_from_dict(inputs["model"]),
            inputs["initial"],
            inputs["coordinate"],
            inputs["final"],
        ),
        _recipe(inputs | {"chain": {"walkers": inputs["model"]["walkers"], "momentum": 0}}),
        inputs["position_qubits"],
    ),
}


def stored_experiment(
    study: str, inputs: dict[str, Any], short: ShortCircuits | None = None
) -> Experiment[Result]:
    """The experiment of a study. All its choices are stored, so it needs no default and no fit."""
    if study not in _BUILDERS:
        raise InputError(f"This run is a study of {study!r}, which needs a newer qcwalk.")
    experiment = _BUILDERS[study](inputs)
    return replace(experiment, kept=short) if isinstance(experiment, Shortenable) else experiment
