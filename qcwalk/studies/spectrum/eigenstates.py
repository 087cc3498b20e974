"""Energies and group velocities, measured in prepared eigenstates."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from qcwalk.devices.settings import Settings
from qcwalk.devices.tasks import Reading, Readout, Task
from qcwalk.devices.truncation import NEGLIGIBLE
from qcwalk.exact.eigenstates import MovingModes, eigenstate_covariance, moving_modes
from qcwalk.exact.levels import level_count, lowest_signs
from qcwalk.exact.rounding import check_level_spacing
from qcwalk.gaussian.state import FramedState
from qcwalk.models.chain import Chain, chain_to_dict, pauli_terms, without_frame
from qcwalk.results.result import Comparison, predicting
from qcwalk.studies.experiment import stacked, take_readings, with_warning
from qcwalk.studies.short.experiment import Shortenable, TargetState, ideal_reading
from qcwalk.studies.spectrum.options import LevelOptions
from qcwalk.studies.spectrum.result import SpectrumResult
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import listed, split_counts, whole_number
from qcwalk.support.errors import InputError
from qcwalk.support.limits import require_at_most
from qcwalk.support.progress import track
from qcwalk.synthesis.compressed import covariance_circuit, require_mesh_room
from qcwalk.synthesis.options import CircuitOptions

MAX_LEVELS = 4096
_ALL_LEVELS_UP_TO = 32
_LEVELS_BEYOND = 8


@dataclass(frozen=True)
class EigenstateExperiment(Shortenable[SpectrumResult]):
    """For each level, one circuit in each basis that the chain has terms in, in its local frame."""

    study = "eigenstates"
    _predicts = True
    chain: Chain
    levels: tuple[int, ...]
    signs: tuple[tuple[int, ...], ...]
    options: CircuitOptions = field(default_factory=CircuitOptions)

    @property
    def num_qubits(self) -> int:
        return self.chain.num_qubits

    def inputs(self) -> dict[str, Any]:
        return {
            "chain": chain_to_dict(self.chain),
            "method": "eigenstate",
            "synthesis": self.options.synthesis or "eigenstate",
            "infidelity": self.options.infidelity,
            "levels": list(self.levels),
            "signs": [list(each) for each in self.signs],
        }

    @cached_property
    def _modes(self) -> MovingModes:
        return moving_modes(self.chain)

    @cached_property
    def _bases(self) -> list[Readout]:
        """The measurement bases, each with its terms of H and of ∂H/∂q (which acts on qubit 0)."""
        chain, readouts = without_frame(self.chain), []
        velocity = {"X": -chain.head[1], "Y": chain.head[0], "Z": 0.0}
        unread = [term for term in pauli_terms(chain) if term[0]]
        for pattern in ("X", "Y", "Z", "XY", "YX"):
            basis = (pattern * self.num_qubits)[: self.num_qubits]
            own = [term for term in unread if basis.startswith(term[0], term[1][0])]
            unread = [term for term in unread if not basis.startswith(term[0], term[1][0])]
            terms, share = [(tuple(term[1]), term[2]) for term in own], velocity.get(pattern, 0.0)
            moves = share and chain.momentum is not None
            if moves or any(value for _, value in terms) or pattern == "X":
                readouts.append(Readout(basis, [terms, [((0,), share)]]))
        return readouts

    def _readouts(self) -> list[Readout]:
        return self._bases * len(self.levels)

    @property
    def _options(self) -> CircuitOptions:
        return self.options

    def _state(self, signs: Sequence[int]) -> FramedState:
        return FramedState(eigenstate_covariance(self._modes, signs))

    def _target_states(self) -> list[TargetState]:
        return [TargetState(self._state(signs), self._bases) for signs in self.signs]

    def _answers(self, state: FramedState, readouts: Sequence[Readout]) -> list[float]:
        energy, velocity = np.sum([ideal_reading(state, each) for each in readouts], axis=0)
        return [self.chain.constant + energy, velocity]

    def _tasks(self, chained: bool) -> list[Task]:
        if self._is_short:
            circuits = self._fitted[0]
        else:
            signs = track(list(self.signs), "Circuits")
            circuits = [covariance_circuit(self._state(each)) for each in signs]
        return [Task(circuit, readout) for circuit in circuits for readout in self._bases]

    def _totals(self, readings: list[Reading]) -> tuple[Reals, Reals]:
        """The values and their standard errors. Row 0 holds energies, and row 1 velocities."""
        reading, shape = stacked(readings), (len(self.levels), -1, 2)
        totals = reading.values.reshape(shape).sum(axis=1) + np.array([self.chain.constant, 0])
        return totals.T, np.linalg.norm(reading.stderr.reshape(shape), axis=1).T

    def _with_prediction(self, result: SpectrumResult, means: list[Reading]) -> SpectrumResult:
        values, stderr = self._totals(means)
        moving = result.velocities and predicting(result.velocities, values[1], stderr[1])
        return replace(predicting(result, values[0], stderr[0]), velocities=moving)

    def _result(self, readings: list[Reading], noisy: bool) -> SpectrumResult:
        (energies, velocities), (energy_errors, velocity_errors) = self._totals(readings)
        check_level_spacing(self.chain, self._modes.energies[-1])
        exact = self.chain.constant + np.array(self.signs) @ self._modes.energies
        slopes = np.array(self.signs) @ self._modes.slopes
        ideal = self._short.answers.T if self._short else (exact, slopes)
        moving = Comparison(
            measured=velocities, stderr=velocity_errors, ideal=ideal[1], exact=slopes
        )
        return SpectrumResult(
            inputs=self.inputs(),
            measured=energies,
            stderr=energy_errors,
            short=self._short,
            ideal=ideal[0],
            exact=exact,
            velocities=None if self.chain.momentum is None else moving,
        )

    def _with_truncation(self, result: SpectrumResult, clean: Settings | None) -> SpectrumResult:
        cut = self._result(take_readings(self, clean), False) if clean else result
        truncation = max(each.noise_deviation for each in (cut, cut.velocities) if each)
        matters = truncation > NEGLIGIBLE * np.abs(self._modes.energies).sum()
        return with_warning(replace(result, truncation=truncation), matters)


def design_eigenstates(
    chain: Chain, wanted: LevelOptions, circuits: CircuitOptions
) -> EigenstateExperiment:
    """Check the choice of levels, and find the signs of each."""
    levels, lowest = wanted.levels, wanted.lowest
    require_mesh_room(chain.num_modes)
    if levels is not None and lowest is not None:
        raise InputError("levels and lowest exclude each other. Give one of them.")
    if levels is None:
        few = level_count(chain.num_modes, _ALL_LEVELS_UP_TO + 1) <= _ALL_LEVELS_UP_TO
        default = _ALL_LEVELS_UP_TO if few else _LEVELS_BEYOND
        levels = range(level_count(chain.num_modes, default if lowest is None else lowest))
    else:
        levels = listed("levels", split_counts("levels", levels))
        levels = [whole_number("A level", each, 0) for each in levels]
    require_at_most(
        whole_number("The number of levels", len(levels)), MAX_LEVELS, "levels", "Choose fewer."
    )
    require_mesh_room(chain.num_modes, len(levels))
    if (count := level_count(chain.num_modes, max(levels) + 1)) <= max(levels):
        raise InputError(f"The levels are numbered from 0 to {count - 1}; got {max(levels)}.")
    modes = moving_modes(chain)
    signs = lowest_signs(modes.energies, modes.parity, count)[list(levels)].tolist()
    return EigenstateExperiment(chain, tuple(levels), tuple(map(tuple, signs)), circuits)
