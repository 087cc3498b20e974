"""Energy levels, measured beside exact, by the method that the user picks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qcwalk.exact.levels import energy_levels, level_count
from qcwalk.execution.noise import AnyNoise, joined_noise
from qcwalk.execution.options import FREE_FERMION
from qcwalk.execution.settings import Settings
from qcwalk.models.chain import Chain, chain_to_dict, numeric_chain
from qcwalk.studies.experiment import Experiment, perform, require_room
from qcwalk.studies.spectrum.eigenphases import unitary_spectrum
from qcwalk.studies.spectrum.eigenstates import design_eigenstates
from qcwalk.studies.spectrum.options import METHOD_OPTIONS, LevelOptions
from qcwalk.studies.spectrum.result import SpectrumResult
from qcwalk.studies.spectrum.spectroscopy import design_spectroscopy
from qcwalk.support.checks import one_of, suggestion
from qcwalk.support.errors import InputError
from qcwalk.support.keywords import explains_keywords
from qcwalk.support.limits import require_memory
from qcwalk.synthesis.options import CircuitOptions
from qcwalk.trotter.published import AnyFormula

_BYTES_PER_REPORTED_LEVEL = 200


def _exact_spectrum(chain: Chain, settings: Settings, lowest: int | None = None) -> SpectrumResult:
    if settings.inputs() != Settings().inputs():
        raise InputError(
            "The method exact runs no circuit: leave out shots, noise, backend and simulator."
        )
    count = level_count(chain.num_modes, lowest)
    require_memory(
        _BYTES_PER_REPORTED_LEVEL * count, f"{count:,} levels", "Ask for the lowest few."
    )
    missing = np.full(count, np.nan)
    return SpectrumResult(
        inputs={"chain": chain_to_dict(chain), "method": "exact", "lowest": lowest and count},
        measured=missing,
        stderr=missing,
        ideal=missing,
        exact=energy_levels(chain, lowest=lowest),
    )


def _require_used(method: str, given: dict[str, Any]) -> None:
    names = [name for name, value in given.items() if value is not None and name != "method"]
    if given.get("synthesis") == "short" and (method == "eigenstate" or "infidelity" in names):
        names.remove("synthesis")
    for name in names:
        if name not in METHOD_OPTIONS[method]:
            takers = " or ".join(each for each, names in METHOD_OPTIONS.items() if name in names)
            if not takers:
                raise InputError(
                    f"There is no option {name!r}.{suggestion(name, METHOD_OPTIONS[method])}"
                )
            raise InputError(
                f"{name} has no effect with the method {method}. Leave it out, or use {takers}."
            )


def checked_method(wanted: LevelOptions, circuits: CircuitOptions, settings: Settings) -> str:
    """The method, if it uses every option given. By default the unitary, where it can be had."""
    free = settings.simulator == FREE_FERMION
    method = wanted.method or (
        "spectroscopy" if settings.shots or settings.noisy or free else "unitary"
    )
    if free and method == "unitary":
        raise InputError(
            f"The method unitary reads Aer's matrix, which the simulator {FREE_FERMION} does not "
            "have. Use the method spectroscopy or eigenstate."
        )
    _require_used(method, wanted.given() | circuits.given())
    return method


def run_spectrum(
    chain: Chain, wanted: LevelOptions, circuits: CircuitOptions, settings: Settings
) -> SpectrumResult:
    """`compare_spectrum`, with its options as values."""
    numeric_chain(chain)
    method = checked_method(wanted, circuits, settings)
    if method == "exact":
        return _exact_spectrum(chain, settings, wanted.lowest)
    if method == "unitary":
        return unitary_spectrum(chain, wanted, circuits, settings)
    if method == "eigenstate":
        require_room(settings, chain.num_qubits)
        return perform(design_eigenstates(chain, wanted, circuits), settings)
    require_room(settings, chain.num_modes)
    return perform(design_spectroscopy(chain, wanted, circuits, settings.on_device), settings)


@explains_keywords
def compare_spectrum(
    chain: Chain,
    *,
    method: str | None = None,
    lowest: int | None = None,
    levels: Sequence[int] | None = None,
    time: float | None = None,
    samples: int | None = None,
    probes: int | None = None,
    synthesis: str | None = None,
    steps: int | None = None,
    tolerance: float | None = None,
    infidelity: float | None = None,
    order: int | None = None,
    splitting: str | None = None,
    formula: AnyFormula | None = None,
    shots: int | None = None,
    seed: int | None = None,
    backend: Any = "aer",
    noise: AnyNoise = None,
    simulator: str | None = None,
    max_bond_dimension: int | None = None,
    readout_error: float | None = None,
) -> SpectrumResult:
    """Measure the levels of a chain (all, or the `lowest` few), and set them beside the exact ones.

    `method` is one of:

    - "unitary": the eigenphases of one Trotter step, of length `time` / `steps`. The default,
      unless there are shots, noise or a device.
    - "spectroscopy": the signals of up to six `probes`, at `samples` times up to `time`,
      fitted to quasiparticle energies. The last three probes count the modes in a degenerate
      line. Levels are rebuilt only if all N modes are found.
    - "eigenstate": prepare each of the `levels` (numbered from 0; by default all of up to 32,
      or else the lowest 8), and measure its energy and group velocity.
    - "exact": no circuit.

    Spectroscopy and eigenstates take the `synthesis` "short" and an `infidelity`, as
    `compare_dynamics` does.

    The simulator "matrix_product_state" is cut at `max_bond_dimension` (64 by default), and the
    result's `truncation` says what that changed. The simulator "free_fermion" takes hundreds of
    qubits, by spectroscopy (then the default) or in eigenstates.
    """
    settings = Settings(
        backend, shots, seed, joined_noise(noise, readout_error), simulator, max_bond_dimension
    )
    wanted = LevelOptions(
        method=method, lowest=lowest, levels=levels, time=time, samples=samples, probes=probes
    )
    circuits = CircuitOptions(
        synthesis=synthesis,
        steps=steps,
        tolerance=tolerance,
        infidelity=infidelity,
        order=order,
        splitting=splitting,
        formula=formula,
    )
    return run_spectrum(chain, wanted, circuits, settings)


@explains_keywords
def spectrum_experiment(
    chain: Chain, *, method: str | None = None, **options: Any
) -> Experiment[SpectrumResult]:
    """The circuits and analysis of `compare_spectrum`, for a device.

    `method` is "spectroscopy" (the default) or "eigenstate", and `options` are those that
    `compare_spectrum` takes for it. `synthesis` defaults to "auto".
    """
    method = one_of("method", method or "spectroscopy", ("spectroscopy", "eigenstate"))
    _require_used(method, options)
    chain, wanted = numeric_chain(chain), LevelOptions.picked(options)
    if method == "eigenstate":
        return design_eigenstates(chain, wanted, CircuitOptions.picked(options))
    return design_spectroscopy(chain, wanted, CircuitOptions.picked(options), True)
