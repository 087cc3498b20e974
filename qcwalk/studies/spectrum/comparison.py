"""Energy levels, measured beside exact, by the method that the user picks."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from qcwalk.devices.options import FREE_FERMION
from qcwalk.devices.settings import Settings
from qcwalk.exact.levels import energy_levels, level_count
from qcwalk.models.chain import Chain, chain_to_dict, numeric_chain
from qcwalk.noise.plain import AnyNoise, joined_noise
from qcwalk.studies.experiment import Experiment, perform, require_room
from qcwalk.studies.spectrum.eigenphases import unitary_spectrum
from qcwalk.studies.spectrum.eigenstates import design_eigenstates
from qcwalk.studies.spectrum.options import METHOD_OPTIONS, LevelOptions
from qcwalk.studies.spectrum.result import SpectrumResult
from qcwalk.studies.spectrum.spectroscopy import design_spectroscopy
from qcwalk.support.checks import one_of, suggestion
from qcwalk.support.errors import InputError
from qcwalk.support.keywords import documented_like, explains_keywords
from qcwalk.support.limits import require_memory
from qcwalk.support.remedies import Remedy, advice
from qcwalk.synthesis.options import CircuitOptions
from qcwalk.trotter.published import AnyFormula
from qcwalk.trotter.splittings import AnySplitting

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
            takers = [
                Remedy("method", each, each) for each, own in METHOD_OPTIONS.items() if name in own
            ]
            if not takers:
                raise InputError(
                    f"There is no option {name!r}.{suggestion(name, METHOD_OPTIONS[method])}"
                )
            raise InputError(
                f"{name} has no effect with the method {method}. Leave it out"
                + advice(", or use {}", *takers)
                + "."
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
    splitting: AnySplitting | None = None,
    formula: AnyFormula | None = None,
    shots: int | None = None,
    seed: int | None = None,
    backend: Any = "aer",
    noise: AnyNoise = None,
    simulator: str | None = None,
    max_bond_dimension: int | None = None,
    readout_error: float | None = None,
) -> SpectrumResult:
    """Measure the energy levels of a chain on a backend, and set them beside the exact ones.

    Args:
        chain: The Hamiltonian. It must be fixed: for a ramp, pass ``ramp.at(t)``.
        method: By default "unitary", or "spectroscopy" with shots, noise, a device or the simulator
            "free_fermion".

            - "unitary": the eigenphases of one Trotter step of length `time` / `steps`, on up to 12
              qubits.
            - "spectroscopy": signals over time, read with one more qubit and fitted to
              quasiparticle energies. Levels are rebuilt only if all N are found.
            - "eigenstate": prepare each level, and measure its energy and, for a centipede, its
              group velocity.
            - "exact": no circuit.

        lowest: Only this many of the lowest levels. By default all, but spectroscopy stops at 64
            above 16 modes, and eigenstates at 8 where there are over 32.
        levels: For eigenstates, in place of `lowest`: which levels, numbered from 0.
        time: The last time. By default a safe one for the method.
        samples: For spectroscopy, how many equally spaced times. By default 60 or more.
        probes: For spectroscopy, how many signals, from 1 to 6. By default 6. The last three count
            the modes that share an energy.
        synthesis: For spectroscopy, as in `compare_dynamics`. Eigenstates take only "short".
        steps: Equal Trotter steps up to `time`. For spectroscopy, a multiple of `samples`.
        tolerance: In place of `steps`: the largest spectral error.
        infidelity: The largest 1 − |⟨exact|made⟩|² of a short circuit. It implies "short".
        order: One that the formula has. By default 2 or else its lowest, and with a tolerance or
            "auto" the cheapest.
        splitting: "brickwork", "staircase", or your own layers, as for `trotter_circuit`.
        formula: A name or weights, as for `trotter_error`. By default "suzuki". With a tolerance or
            "auto", "all" takes the cheapest.
        shots: For each circuit. Without them Aer gives exact means, and a device takes 4,096.
        seed: Of the shots. By default a fresh one is drawn, and kept in the result.
        backend: "aer", a fake device such as "fake_manila", or a Qiskit backend. For a real device,
            use `plan_run`.
        noise: For the backend "aer": a `Noise`, or a number for its `depolarising`.
        simulator: Aer's "statevector", "density_matrix" or "matrix_product_state". Or
            "free_fermion", which takes hundreds of qubits, and may also stand in for a fake device.
        max_bond_dimension: Where a matrix product state is cut. By default 64. The result's
            `truncation` says what the cut changed.
        readout_error: The probability that a measured bit is flipped. It is added to `noise`.

    Returns:
        The levels, with NaN where the method measured none. Spectroscopy adds its `quasiparticles`,
        and a centipede's eigenstates their `velocities`.

    Raises:
        InputError: If the method has no use for an option, or a time is so long that the energies
            could alias.
        LimitError: If the circuits are too large for the simulator or for this machine's memory.

    Example:
        >>> result = qw.compare_spectrum(qw.Centipede(3).chain(0.7), lowest=2)
        >>> result.measured.round(3), result.exact.round(3)
        (array([-1.822, -0.673]), array([-1.822, -0.673]))
    """
    settings = Settings(
        backend, shots, seed, joined_noise(noise, readout_error), simulator, max_bond_dimension
    )
    wanted, circuits = LevelOptions.picked(locals()), CircuitOptions.picked(locals())
    return run_spectrum(chain, wanted, circuits, settings)


@explains_keywords
@documented_like(compare_spectrum)
def spectrum_experiment(
    chain: Chain, *, method: str | None = None, **options: Any
) -> Experiment[SpectrumResult]:
    """The circuits and analysis of `compare_spectrum`, for a device.

    Args:
        chain: The Hamiltonian. It must be fixed: for a ramp, pass ``ramp.at(t)``.
        method: "spectroscopy" (the default) fits signals over time, read with one more qubit.
            "eigenstate" prepares each level and measures its energy.
        **options: Those below. Eigenstates take only `lowest`, `levels`, `infidelity` and the
            synthesis "short".

    Keyword Args:
        lowest, levels, time, samples, probes: As in `compare_spectrum`.
        synthesis: As in `dynamics_experiment`. For spectroscopy it is "auto" by default.
        steps, tolerance, infidelity, order, splitting, formula: As in `compare_spectrum`.

    Returns:
        What `plan_run` takes. It has a circuit for each probe and time, or for each level and
        measurement basis.

    Raises:
        InputError: If the method has no use for an option, or a time is so long that the energies
            could alias.

    Example:
        >>> chain = qw.Centipede(3).chain(0.7)
        >>> len(qw.spectrum_experiment(chain, method="eigenstate", levels=[0]).circuits())
        2
    """
    method = one_of("method", method or "spectroscopy", ("spectroscopy", "eigenstate"))
    _require_used(method, options)
    chain, wanted = numeric_chain(chain), LevelOptions.picked(options)
    if method == "eigenstate":
        return design_eigenstates(chain, wanted, CircuitOptions.picked(options))
    return design_spectroscopy(chain, wanted, CircuitOptions.picked(options), True)
