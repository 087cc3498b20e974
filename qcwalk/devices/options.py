"""The options that say how to run circuits."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from qcwalk.support.errors import InputError
from qcwalk.support.options import Option, Options, among, in_words, whole

if TYPE_CHECKING:
    from qcwalk.noise.plain import Noise

AER_METHODS = ("statevector", "density_matrix", "matrix_product_state")
FREE_FERMION = "free_fermion"
SIMULATORS = (*AER_METHODS, FREE_FERMION)
DEFAULT_SHOTS = 4096
SIMULATION = "simulation"  # The tag of the options that pick a simulator or tune it.


def _noise(name: str, value: Any) -> Any:
    """A `Noise`, or an Aer model, which `Settings` turns into a backend."""
    from qcwalk.noise.aer_models import aer_model
    from qcwalk.noise.plain import Noise, plain_noise

    if (model := aer_model(value)) is not None:
        return model
    return None if (noise := plain_noise(value)) == Noise() else noise


def backend_name(name: str, value: Any) -> Any:
    """The check of a backend: a name is kept in lower case, and an object as it is."""
    return value.strip().lower() if isinstance(value, str) else value


def _noise_from(noise: Any, readout_error: Any) -> Any:
    if not (noise or readout_error):
        return None
    from qcwalk.noise.aer_models import aer_model
    from qcwalk.noise.typed import typed_noise

    if (model := aer_model(noise)) is not None:
        if readout_error:
            raise InputError("The noise has readout errors of its own. Leave out the others.")
        return model
    return typed_noise(noise, readout_error)


@dataclass(frozen=True)
class RunOptions(Options):
    """How to run circuits. `Settings` checks them against each other, and fills in the rest."""

    backend: Annotated[
        Any,
        Option(
            "word",
            "Where the circuits run: aer (default), or a simulated device such as fake_manila.",
            backend_name,
        ),
    ] = "aer"
    shots: Annotated[
        int | None,
        Option(
            "count",
            f"Shots for each circuit. Default none on Aer, {DEFAULT_SHOTS} on a device.",
            whole(),
        ),
    ] = None
    seed: Annotated[
        int | None, Option("count", "Seed of the shots. Default a fresh one.", whole(0))
    ] = None
    noise: Annotated[
        "Noise | None",
        Option(
            "number",
            "Noise on Aer.",
            _noise,
            parts={
                "noise": Option(
                    "errors",
                    "Depolarising probability of each CZ on Aer, a JSON or CSV table of them, or "
                    "learned noise.",
                    default=0.0,
                ),
                "readout_error": Option(
                    "errors",
                    "Probability that Aer flips a measured bit, or a table by qubit.",
                    default=0.0,
                ),
            },
            join=_noise_from,
        ),
    ] = None
    simulator: Annotated[
        str | None,
        Option(
            "word",
            f"How circuits are simulated: Aer's {in_words(AER_METHODS, 'or')}; "
            f"or {FREE_FERMION}, for long chains.",
            among(SIMULATORS),
            tag=SIMULATION,
        ),
    ] = None
    max_bond_dimension: Annotated[
        int | None,
        Option(
            "count",
            "The largest bond that a matrix product state keeps. Default 64.",
            whole(),
            tag=SIMULATION,
        ),
    ] = None
