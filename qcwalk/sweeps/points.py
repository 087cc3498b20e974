"""One point of a sweep: its inputs, their hash, and the study that it runs."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from qcwalk.exact.state import initial_state
from qcwalk.execution.noise import Noise
from qcwalk.execution.settings import Settings, names_real_device
from qcwalk.models.centipede import chain_from_dict
from qcwalk.models.chain import Chain
from qcwalk.studies.dynamics.comparison import compare_dynamics
from qcwalk.studies.results import Result
from qcwalk.studies.spectrum.comparison import compare_spectrum, default_method, options_for
from qcwalk.studies.trotter.reports import trotter_costs
from qcwalk.studies.trotter.scan import scan_trotter_error
from qcwalk.support.defaults import DEFAULT_TIME
from qcwalk.support.errors import InputError, LimitError
from qcwalk.synthesis.choice import choose_recipe

_FORMULA = ("time", "steps", "tolerance", "order", "splitting")
_CIRCUITS = (*_FORMULA, "samples", "synthesis")
_SETTINGS = ("backend", "shots", "seed", "noise", "simulator", "max_bond_dimension")
_SAMPLING = ("backend", "shots", "noise", "readout_error", "simulator")
# Giving one of these is the same as leaving it out.
_NEUTRAL = {"noise": 0, "readout_error": 0, "seed": 0, "backend": "aer"}


def _trotter(chain: Chain, seed: int, tolerance: float | None = None, **options: Any) -> Result:
    if tolerance is None:
        return scan_trotter_error(chain, **options)
    return trotter_costs(
        chain, options["time"], tolerance, [options["order"]], options["splitting"]
    )


def _check_trotter(chain: Chain, settings: Settings, options: dict[str, Any]) -> None:
    if not options.keys() & {"steps", "tolerance"}:
        raise InputError("A trotter study needs steps, or a tolerance to find them for.")
    if "tolerance" in options and (settings.noise or options.keys() & {"measure", "initial"}):
        raise InputError(
            "tolerance is on the spectral error. Leave out measure, initial and noise."
        )
    if settings.noise and options["measure"] != "occupation":
        raise InputError(f"With noise the measure is occupation; got {options['measure']}.")


def _check_spectrum(chain: Chain, settings: Settings, options: dict[str, Any]) -> None:
    options_for(options.pop("method", None) or default_method(settings), **options)


def _check_dynamics(chain: Chain, settings: Settings, options: dict[str, Any]) -> None:
    if "tolerance" not in options and options.get("synthesis") != "auto":  # Those take a search.
        choose_recipe(chain, **{name: options[name] for name in options.keys() & _CIRCUITS})


class Study(NamedTuple):
    """The `keys` that a kind of study takes, their `defaults`, and a quick `check` of a point."""

    run: Callable[..., Result]
    check: Callable[[Chain, Settings, dict[str, Any]], None]
    keys: tuple[str, ...]
    defaults: dict[str, Any]


STUDIES = {
    "trotter": Study(
        _trotter,
        _check_trotter,
        (*_FORMULA, "measure", "initial", "noise", "readout_error"),
        {"time": DEFAULT_TIME, "order": 2, "splitting": "brickwork"},
    ),
    "spectrum": Study(
        compare_spectrum,
        _check_spectrum,
        (*_CIRCUITS, *_SAMPLING, "method", "lowest", "probes", "max_bond_dimension"),
        {},
    ),
    "dynamics": Study(
        compare_dynamics,
        _check_dynamics,
        (*_CIRCUITS, *_SAMPLING, "initial", "max_bond_dimension"),
        {"time": DEFAULT_TIME},
    ),
}


@dataclass(frozen=True)
class Point:
    """`hamiltonian` and `hadamard` only say where the chain came from, and are not hashed."""

    study: str
    chain: dict[str, Any]
    hamiltonian: str | None
    options: dict[str, Any]
    hadamard: bool = False

    @classmethod
    def checked(
        cls,
        study: str,
        chain: dict[str, Any],
        hamiltonian: str | None,
        given: dict[str, Any],
        hadamard: bool = False,
    ) -> "Point":
        """A point whose values fit together. One that is merely too large fails when it runs."""
        kept = {name: value for name, value in given.items() if _NEUTRAL.get(name) != value}
        point = cls(study, chain, hamiltonian, STUDIES[study].defaults | kept, hadamard)
        if names_real_device(given.get("backend")):
            raise InputError("A sweep runs on simulators. For a real device, use 'qcwalk submit'.")
        with suppress(LimitError):
            built, settings, options = point.parts()
            initial_state(options.get("initial"), built.num_qubits)
            STUDIES[study].check(built, settings, options)
        return point

    @cached_property
    def inputs(self) -> str:
        """All that decides the point's numbers, as canonical JSON."""
        return json.dumps(
            {"study": self.study, "chain": self.chain, **self.options}, sort_keys=True
        )

    @cached_property
    def key(self) -> str:
        return hashlib.sha256(self.inputs.encode()).hexdigest()[:32]

    def columns(self) -> dict[str, Any]:
        """The inputs as the columns of a table."""
        source = {"hamiltonian": self.hamiltonian, "hadamard": self.hadamard}
        model = self.chain if self.hamiltonian is None else source
        neutral = {name: _NEUTRAL[name] for name in ("noise", "readout_error", "seed")}
        return {"study": self.study, **model, **neutral, **self.options}

    def _arguments(self) -> dict[str, Any]:
        options = dict(self.options)
        noise = Noise(options.pop("noise", 0), options.pop("readout_error", 0))
        noisy = {} if noise == Noise() else {"noise": noise}
        return options | noisy | {"seed": int(self.key[:15], 16)}

    def parts(self) -> tuple[Chain, Settings, dict[str, Any]]:
        """The chain, how its circuits run, and the study's other arguments."""
        options, chain = self._arguments(), chain_from_dict(self.chain)
        settings = Settings(**{name: options.pop(name) for name in _SETTINGS if name in options})
        return chain, settings, options

    def run(self) -> Result:
        """The point's result. Its seed comes from its inputs, so it is the same anywhere."""
        return STUDIES[self.study].run(chain_from_dict(self.chain), **self._arguments())
