"""What defines a run. No other code reads or writes a run's stored `inputs`."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

from qcwalk.devices.jobs import DeviceOptions
from qcwalk.devices.settings import Settings
from qcwalk.exact.state import initial_state
from qcwalk.models.catalogue import model_from_dict
from qcwalk.models.centipede import chain_from_dict
from qcwalk.models.floquet import Floquet
from qcwalk.models.observables import restored_observables
from qcwalk.models.ramp_file import evolving_from_dict
from qcwalk.noise.plain import Noise
from qcwalk.results.result import Result, plain
from qcwalk.studies.calibration import CalibrationExperiment
from qcwalk.studies.circuits import CircuitExperiment
from qcwalk.studies.dynamics.comparison import DynamicsExperiment
from qcwalk.studies.experiment import Experiment
from qcwalk.studies.short.experiment import Shortenable
from qcwalk.studies.short.record import ShortCircuits
from qcwalk.studies.spectrum.eigenstates import EigenstateExperiment
from qcwalk.studies.spectrum.spectroscopy import SpectroscopyExperiment
from qcwalk.studies.walks.measured_profile import WalkExperiment
from qcwalk.support.errors import InputError
from qcwalk.synthesis.cycles import CycleRecipe
from qcwalk.synthesis.options import CircuitOptions
from qcwalk.synthesis.recipe import Recipe
from qcwalk.walks.profiles import checked_walk


def _recipe(inputs: dict[str, Any]) -> Recipe:
    chain = evolving_from_dict(inputs["chain"])
    return (CycleRecipe if isinstance(chain, Floquet) else Recipe).from_inputs(chain, inputs)


def _dynamics(inputs: dict[str, Any]) -> DynamicsExperiment:
    recipe = _recipe(inputs)
    return DynamicsExperiment(
        recipe,
        initial_state(inputs["initial"], recipe.chain.num_qubits),
        restored_observables(inputs.get("observables")),
        bool(inputs.get("entropy")),
    )


_BUILDERS: dict[str, Callable[[dict[str, Any]], Experiment[Result]]] = {
    "calibration": lambda inputs: CalibrationExperiment(**inputs["calibrated"]),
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


@dataclass(frozen=True)
class RunSpec:
    """A `study` with its circuit, run and device options, as the plain values that are stored."""

    study: str
    inputs: dict[str, Any]
    short: ShortCircuits | None = None

    @classmethod
    def of(
        cls,
        experiment: Experiment[Result],
        settings: Settings,
        options: DeviceOptions,
        account: str | None,
    ) -> "RunSpec":
        """All that defines a new run, apart from its seed."""
        inputs = experiment.inputs() | settings.inputs() | asdict(options) | {"account": account}
        return cls(experiment.study, inputs)

    @cached_property
    def experiment(self) -> Experiment[Result]:
        """The experiment again. All its choices are stored, so it needs no default and no fit."""
        if self.study not in _BUILDERS:
            raise InputError(f"This run is a study of {self.study!r}, which needs a newer qcwalk.")
        built = _BUILDERS[self.study](self.inputs)
        return replace(built, kept=self.short) if isinstance(built, Shortenable) else built

    @property
    def options(self) -> DeviceOptions:
        return DeviceOptions.picked(self.inputs)

    @property
    def shots(self) -> int:
        """The shots that were asked for, before any rounding."""
        return int(self.inputs["shots"])

    @property
    def account(self) -> str | None:
        return self.inputs.get("account")

    @property
    def noise(self) -> Noise | None:
        return Noise(**self.inputs["noise"]) if self.inputs["noise"] else None

    def settings(self, backend: Any, seed: int | None) -> Settings:
        """The settings that open the run's `backend` again."""
        return Settings(backend, self.shots, seed, self.noise, self.inputs.get("simulator"))

    def result_inputs(self, device: str, shots: int) -> dict[str, Any]:
        """The inputs of the run's result: the device that was used, and the shots that it took."""
        return self.inputs | {"backend": device, "shots": shots}

    def difference(self, other: "RunSpec") -> str | None:
        """The first input in which `other` is another run than this stored one, in words."""
        for name, value in plain(other.inputs).items():
            # The signs follow from the levels, up to a zero mode's. Few runs record the basis.
            exempt = name == "signs" or (name == "hadamard" and name not in self.inputs)
            if self.inputs.get(name) != value and not exempt:
                return f"its {name} is {self.inputs.get(name)}, not {value}"
        return None
