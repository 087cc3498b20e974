"""One point of a sweep: its inputs, their hash, and the study that it runs."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from qcwalk.devices.settings import Settings, names_real_device
from qcwalk.exact.state import initial_state
from qcwalk.models.chain import any_chain
from qcwalk.models.observables import read_observables, without_entropy
from qcwalk.models.ramp_file import evolving_from_dict
from qcwalk.noise.typed import noise_of_parts
from qcwalk.results.result import Result
from qcwalk.studies.dynamics.comparison import run_dynamics
from qcwalk.studies.spectrum.comparison import checked_method, run_spectrum
from qcwalk.studies.spectrum.options import LevelOptions
from qcwalk.studies.trotter.reports import trotter_costs
from qcwalk.studies.trotter.scan import scan_trotter_error
from qcwalk.support.defaults import DEFAULT_TIME
from qcwalk.support.errors import InputError, LimitError
from qcwalk.sweeps.noise_columns import NOISE_KEYS, noise_columns
from qcwalk.synthesis.choice import recipe_for
from qcwalk.synthesis.options import FORMULA, CircuitOptions
from qcwalk.synthesis.recipe import formula_for
from qcwalk.trotter.published import checked_formula, order_of

# A key holds one value for each point, so an option that is itself a list is no key.
DECLARED = {
    name: option
    for group in (CircuitOptions, Settings, LevelOptions)
    for name, option in group.typed().items()
    if option.kind != "counts"
}
# Giving one of these is the same as leaving it out, so it is no part of a point's key.
_NEUTRAL = {name: option.default for name, option in DECLARED.items()} | {
    "seed": 0,
    "entropy": False,
}
DYNAMICS_KEYS = ("initial", "samples", "observables", "entropy")
_CIRCUIT_KEYS = (*CircuitOptions.typed(), *Settings.typed())


class Parts(NamedTuple):
    """A point as the arguments of its study. `keys` holds its values as the file gave them."""

    chain: Any  # A chain, or for an evolution a ramp.
    circuits: CircuitOptions
    settings: Settings
    keys: dict[str, Any]

    @property
    def levels(self) -> LevelOptions:
        return LevelOptions.from_typed(self.keys)

    def among(self, *names: str) -> dict[str, Any]:
        """Those of the named keys that the point has."""
        return {name: self.keys[name] for name in names if name in self.keys}


def _trotter(point: Parts) -> Result:
    chain, circuits, settings, keys = point
    formula = circuits.of_formula()
    own = point.among("measure", "initial")
    own["observable"] = keys.get("observables")
    if circuits.tolerance is None:
        return scan_trotter_error(chain, keys["time"], noise=settings.noise, **own, **formula)
    orders = [formula.pop("order", keys["order"])]
    return trotter_costs(chain, keys["time"], circuits.tolerance, orders, **own, **formula)


def _spectrum(point: Parts) -> Result:
    return run_spectrum(point.chain, point.levels, point.circuits, point.settings)


def _dynamics(point: Parts) -> Result:
    chain, circuits, settings, keys = point
    own = point.among(*DYNAMICS_KEYS)
    return run_dynamics(chain, keys["time"], circuits, settings, **own)


def _check_trotter(point: Parts) -> None:
    chain, circuits, settings, keys = point
    formula_for(chain, circuits)
    if not (circuits.steps or circuits.tolerance):
        raise InputError("A trotter study needs steps, or a tolerance to find them for.")
    if circuits.tolerance and settings.noise:
        raise InputError("tolerance is on the Trotter error alone. Leave out noise, or give steps.")
    if settings.noise and keys.get("measure", "occupation") != "occupation":
        raise InputError(f"With noise the measure is occupation; got {keys['measure']}.")


def _check_spectrum(point: Parts) -> None:
    checked_method(point.levels, point.circuits, point.settings)


def _check_dynamics(point: Parts) -> None:
    chain, circuits, _, keys = point
    read_observables(without_entropy(keys.get("observables"))[0], chain.num_qubits)
    if not circuits.tolerance and circuits.synthesis != "auto":  # Those take a search.
        recipe_for(chain, keys["time"], circuits, samples=keys.get("samples"))


class Study(NamedTuple):
    """The `keys` that a kind of study takes, their `defaults`, and a quick `check` of a point."""

    run: Callable[[Parts], Result]
    check: Callable[[Parts], None]
    keys: tuple[str, ...]
    defaults: dict[str, Any]


STUDIES = {
    "trotter": Study(
        _trotter,
        _check_trotter,
        (
            *CircuitOptions.tagged(FORMULA),
            *NOISE_KEYS,
            "time",
            "tolerance",
            "measure",
            "initial",
            "observables",
        ),
        {"time": DEFAULT_TIME, "order": 2, "splitting": "brickwork"},
    ),
    "spectrum": Study(_spectrum, _check_spectrum, (*_CIRCUIT_KEYS, *LevelOptions.typed()), {}),
    "dynamics": Study(
        _dynamics,
        _check_dynamics,
        (*_CIRCUIT_KEYS, "time", *DYNAMICS_KEYS),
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
        defaults = STUDIES[study].defaults
        if "times" in chain and "time" in defaults:  # A ramp runs to its last knot.
            defaults = defaults | {"time": chain["times"][-1]}
        formula = checked_formula(kept.get("formula"))
        if not isinstance(formula, str):  # Weights have an order of their own.
            kept["order"] = formula.order
        elif "order" in defaults:
            defaults = defaults | {"order": order_of(formula, None)}
        point = cls(study, chain, hamiltonian, defaults | kept, hadamard)
        if names_real_device(given.get("backend")):
            raise InputError("A sweep runs on simulators. For a real device, use 'qcwalk submit'.")
        with suppress(LimitError):
            parts = point.parts()
            initial_state(parts.keys.get("initial"), parts.chain.num_qubits)
            if "time" in defaults:
                parts.chain._end_time(parts.keys["time"])
            else:
                any_chain(parts.chain)
            STUDIES[study].check(parts)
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
        others = {name: value for name, value in self.options.items() if name not in NOISE_KEYS}
        return {"study": self.study, **model, **noise_columns(self.options), "seed": 0, **others}

    def parts(self) -> Parts:
        """Its study's arguments. The seed comes from its inputs, so it is the same anywhere."""
        chain = evolving_from_dict(self.chain)
        own = {"seed": int(self.key[:15], 16), "noise": noise_of_parts(self.options)}
        settings = Settings.picked(self.options | own)
        return Parts(chain, CircuitOptions.from_typed(self.options), settings, self.options)

    def run(self) -> Result:
        """The point's result."""
        return STUDIES[self.study].run(self.parts())
