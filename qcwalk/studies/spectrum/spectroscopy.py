"""Quasiparticle energies from the signal of one ancilla beside the head.

The default record has 12 N times, and at least 60. For the centipede they are one unit of time
apart, with five Trotter steps between them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from qcwalk.devices.settings import Settings
from qcwalk.devices.tasks import Reading, Readout, Task
from qcwalk.devices.truncation import NEGLIGIBLE
from qcwalk.exact.levels import energy_levels, level_count, levels_from, lowest_signs
from qcwalk.exact.majorana import energy_bound
from qcwalk.exact.modes import quasiparticle_energies, time_scale
from qcwalk.gaussian.state import FramedState
from qcwalk.models.chain import Chain, chain_to_dict, numeric_chain, parity_sign, without_frame
from qcwalk.results.result import Comparison, predicting
from qcwalk.studies.deferred_recipe import DeferredRecipe, chosen, recipe_or_deferred
from qcwalk.studies.experiment import stacked, take_readings, with_warning
from qcwalk.studies.short.experiment import Evolved, Shortenable, TargetState, ideal_reading
from qcwalk.studies.spectrum.line_fit import Lines
from qcwalk.studies.spectrum.options import LevelOptions
from qcwalk.studies.spectrum.probes import PROBES, modes_in, paulis, probe_state
from qcwalk.studies.spectrum.result import Spectroscopy, SpectrumResult
from qcwalk.support.arrays import Reals
from qcwalk.support.checks import real_number, whole_number
from qcwalk.support.errors import InputError
from qcwalk.support.threads import threads_for
from qcwalk.synthesis.options import CircuitOptions
from qcwalk.synthesis.recipe import Recipe
from qcwalk.trotter.own_layers import local_splitting

_FEWEST_SAMPLES = 8
# A state that is off by an amplitude ε moves a signal by at most 2ε, and typically by this times ε.
_SIGNAL_PER_AMPLITUDE = 0.5
_ALL_LEVELS_UP_TO_MODES = 16
_LEVELS_BEYOND = 64


def _with_ancilla(chain: Chain) -> Chain:
    """The chain on one more qubit, whose X multiplies the head field."""
    first = {"xx": chain.head[0], "xy": chain.head[1], "yx": 0.0, "yy": 0.0, "z": 0.0}
    couplings: dict[str, Any] = {name: [first[name], *getattr(chain, name)] for name in first}
    return Chain(chain.num_qubits + 1, **couplings, tail=chain.tail)


@dataclass(frozen=True)
class SpectroscopyExperiment(Shortenable[SpectrumResult]):
    """One circuit for each probe and time, on the chain and one ancilla."""

    study = "spectroscopy"
    _predicts = True
    choice: Recipe | DeferredRecipe
    probes: int
    lowest: int | None

    @cached_property
    def recipe(self) -> Recipe:
        return chosen(self.choice)

    @property
    def _chain(self) -> Chain:
        return numeric_chain(self.recipe.chain)

    @property
    def num_qubits(self) -> int:
        return self.choice.chain.num_qubits + 1

    def inputs(self) -> dict[str, Any]:
        own = {"method": "spectroscopy", "probes": self.probes, "lowest": self.lowest}
        return {"chain": chain_to_dict(self._chain), **own, **self.recipe.inputs()}

    def _readouts(self) -> list[Readout]:
        return [
            Readout(basis, [[(tuple(range(len(basis))), 1.0)]])
            for basis in (
                paulis(measured, self.num_qubits) for measured, _ in PROBES[: self.probes]
            )
            for _ in range(self.recipe.samples)
        ]

    @property
    def _options(self) -> CircuitOptions:
        return self.choice.options

    def _target_states(self) -> list[TargetState]:
        chain = _with_ancilla(self._chain)
        return [
            TargetState(Evolved(chain, time, probe_state(probe, self.num_qubits)), [readout])
            for probe, readout in enumerate(self._readouts()[:: self.recipe.samples])
            for time in self.recipe.times.tolist()
        ]

    def _answers(self, state: FramedState, readouts: Sequence[Readout]) -> list[float]:
        return ideal_reading(state, readouts[0])

    def _tasks(self, chained: bool) -> list[Task]:
        if self._is_short:
            return [*map(Task, self._fitted[0], self._readouts())]
        tasks, chained = [], chained and self.recipe.can_chain()
        for probe, readout in enumerate(self._readouts()[:: self.recipe.samples]):
            circuits = self.recipe.circuits(probe_state(probe, self.num_qubits), chained)
            tasks += [Task(each, readout, chained and at > 0) for at, each in enumerate(circuits)]
        return tasks

    def _signals(self, readings: list[Reading]) -> Comparison:
        recipe, reading = self.recipe, stacked(readings)
        rows, columns = np.transpose(PROBES[: self.probes])
        ideal_signal, exact_signal = (
            np.transpose([each.rotation()[rows, columns] for each in evolutions])
            for evolutions in (recipe.ideal(), recipe.exact())
        )
        return Comparison(
            measured=reading.values.reshape(self.probes, -1),
            stderr=reading.stderr.reshape(self.probes, -1),
            ideal=self._short.answers.reshape(self.probes, -1) if self._short else ideal_signal,
            exact=exact_signal,
        )

    def _levels(self, energies: Reals, covariance: Reals) -> tuple[Reals, Reals]:
        """Levels and their errors from a full set of lines, by the parity rule alone."""
        chain = self._chain
        signs = lowest_signs(energies, parity_sign(chain), level_count(len(energies), self.lowest))
        variances = np.einsum("lk,lk->l", signs @ covariance, signs)
        return chain.constant + signs @ energies, np.sqrt(variances.clip(min=0))

    def _shortfall(self, lines: Lines, resolution: float, noisy: bool) -> str:
        modes, found = self._chain.num_modes, len(lines.frequencies)
        if not found:
            reason = "no line stands clear of the signals' errors"
        elif not lines.explains_signals:
            reason = (
                "they do not account for the signals, so their error bars are widened to at least "
                f"{resolution:.2g}"
            )
        else:
            hidden = "dark, lost in noise, at zero" if noisy else "dark"
            shared = "degenerate" if self.probes < len(PROBES) else "too faint to count"
            reason = (
                f"the others may be {hidden}, {shared} or within about {resolution:.2g} of a "
                "line found. Such a line is a blend, and its error bar is only that of its centre"
            )
        more = f"All {len(PROBES)} probes can count two modes in a line. "
        return (
            f"Spectroscopy found {found} of {modes} modes, and {reason}. No levels are rebuilt. "
            f"{more * (self.probes < len(PROBES))}A longer time resolves closer lines; the other "
            "methods do not need them resolved."
        )

    def _fit(self, signals: Reals, stderr: Reals, noisy: bool) -> tuple[Lines, Reals, Reals]:
        """The lines, their energies, and the covariance of those."""
        recipe, lost = self.recipe, np.isnan(signals)
        # Of a sample that mitigation lost, we know only that it lies within ±1.
        signals, stderr = np.where(lost, 0.0, signals), np.where(lost, 1.0, stderr)
        if short := self._short:  # Their errors differ from one time to the next, as shots do.
            amplitudes = np.sqrt(short.error) if short.measure == "infidelity" else short.error
            stderr = np.hypot(stderr, _SIGNAL_PER_AMPLITUDE * np.sqrt(np.mean(amplitudes**2)))
        chain = self._chain
        with threads_for(4 * chain.num_modes):
            idle_ends = not any(chain.head + chain.tail)
            lines = modes_in(signals, stderr, chain.num_modes, noisy, idle_ends)
        per_frequency = recipe.samples / (2 * abs(recipe.time))
        return lines, per_frequency * lines.frequencies, per_frequency**2 * lines.covariance

    def _with_prediction(self, result: Any, means: list[Reading]) -> SpectrumResult:
        found, mean = result.quasiparticles, stacked(means)
        shape = found.signal.measured.shape
        signal = predicting(found.signal, mean.values.reshape(shape), mean.stderr.reshape(shape))
        # With the run's own weights, this is the fit that its shots scatter about.
        lines, energies, covariance = self._fit(signal.predicted, signal.stderr, True)
        levels = np.full(len(result.exact), np.nan)
        if len(energies) == len(found.exact) and lines.explains_signals:
            levels, found = (
                self._levels(energies, covariance)[0],
                replace(found, predicted=energies),
            )
        return replace(
            predicting(result, levels, 0 * np.abs(levels)),
            quasiparticles=replace(found, signal=signal),
        )

    def _ideal(self, signal: Comparison, noisy: bool) -> tuple[Reals, Reals]:
        """The circuits' own lines and levels. Short circuits have only those of their signal."""
        chain, (energies, parity) = self._chain, self.recipe.ideal_energies()
        if self._short:
            lines, found, _ = self._fit(signal.ideal, signal.stderr, noisy)
            if len(found) != len(energies) or not lines.explains_signals:
                return energies * np.nan, levels_from(energies, parity, self.lowest) * np.nan
            energies = found
        return energies, chain.constant + levels_from(energies, parity, self.lowest)

    def _result(self, readings: list[Reading], noisy: bool) -> SpectrumResult:
        recipe, chain, signal = self.recipe, self._chain, self._signals(readings)
        lines, energies, covariance = self._fit(signal.measured, signal.stderr, noisy)
        stderr, resolution = np.sqrt(np.diagonal(covariance)), np.pi / abs(recipe.time)
        exact_levels = energy_levels(chain, lowest=self.lowest)
        ideal, ideal_levels = self._ideal(signal, noisy)
        notes: tuple[str, ...] = ()
        if len(energies) == chain.num_modes and lines.explains_signals:
            levels, level_errors = self._levels(energies, covariance)
        else:
            levels, level_errors = np.full((2, len(exact_levels)), np.nan)
            notes += (self._shortfall(lines, resolution, noisy),)
        return SpectrumResult(
            inputs=self.inputs(),
            notes=notes,
            measured=levels,
            stderr=level_errors,
            short=self._short,
            ideal=ideal_levels,
            exact=exact_levels,
            quasiparticles=Spectroscopy(
                times=recipe.times,
                signal=signal,
                measured=energies,
                stderr=stderr if lines.explains_signals else stderr.clip(min=resolution),
                ideal=ideal,
                exact=quasiparticle_energies(chain),
                resolution=resolution,
            ),
        )

    def _with_truncation(self, result: Any, clean: Settings | None) -> SpectrumResult:
        # The signals show the cut alone; the levels also hold the error of the fit.
        cut = self._signals(take_readings(self, clean)) if clean else result.quasiparticles.signal
        truncation = cut.noise_deviation
        return with_warning(replace(result, truncation=truncation), truncation > NEGLIGIBLE)


def design_spectroscopy(
    chain: Chain, wanted: LevelOptions, circuits: CircuitOptions, on_device: bool
) -> SpectroscopyExperiment:
    """Check the options, and choose a record that cannot alias."""
    time, samples, probes, lowest = wanted.time, wanted.samples, wanted.probes, wanted.lowest
    probes = len(PROBES) if probes is None else whole_number("probes", probes)
    if probes > len(PROBES):
        raise InputError(f"probes must be from 1 to {len(PROBES)}; got {probes}.")
    if lowest is not None:
        lowest = level_count(chain.num_modes, lowest)
    elif chain.num_modes > _ALL_LEVELS_UP_TO_MODES:
        lowest = _LEVELS_BEYOND
    spacing = time_scale(chain)
    time = None if time is None else real_number("time", time)
    if time == 0:
        raise InputError("time must not be zero for spectroscopy: it is the length of the record.")
    if samples is None:
        samples = max(60, 12 * chain.num_modes if time is None else int(-(-abs(time) // spacing)))
    samples = whole_number("samples", samples, minimum=_FEWEST_SAMPLES)
    time = samples * spacing if time is None else time
    if 2 * energy_bound(chain) * abs(time) / samples >= np.pi:
        raise InputError(
            f"{samples} samples up to time {time:g} could alias the lines. "
            f"Use at least {int(-(-abs(time) // spacing))} samples, or a shorter time."
        )
    request = DeferredRecipe(
        without_frame(chain),  # The probes are in the chain's local frame.
        time,
        replace(circuits, splitting=local_splitting(circuits.splitting, chain)),
        on_device,
        probe_state(0, chain.num_modes),
        samples,
        evenly=True,
        steps_per_time_scale=5,
    )
    return SpectroscopyExperiment(recipe_or_deferred(request), probes, lowest)
