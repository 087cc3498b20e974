"""The result and the score of a stored run."""

from dataclasses import replace

import numpy as np

from qcwalk.devices.jobs import EVERY_GATE, twirled_errors, twirling_notes
from qcwalk.devices.tasks import Reading, Readout, read_counts
from qcwalk.devices.workload import merged_counts, mitigated_readings
from qcwalk.engines.simulation import Simulation
from qcwalk.learning.learn import learned_from
from qcwalk.noise.model import ErrorModel
from qcwalk.noise.twirling import with_twirled_errors
from qcwalk.programs.reader import read_program
from qcwalk.results.result import Result, damage_reported
from qcwalk.runs.dispatch import Dispatcher
from qcwalk.scoring.result import Score
from qcwalk.scoring.score import scored
from qcwalk.studies.calibration import CalibrationExperiment
from qcwalk.studies.experiment import Measurements, analysed
from qcwalk.studies.forecast import Forecast, stored_noise
from qcwalk.support.errors import InputError


def run_forecast(run: Dispatcher) -> Forecast | None:
    """The run under the noise in its folder, or else under that of the user's own simulator."""
    if run.experiment._obstacle:
        return None
    with damage_reported(run.path / "run.json"):
        noise = stored_noise(run.spec.noise, run.plan.calibration)
    if noise:
        return Forecast(run.workload, lambda: noise)
    device = run.connection.own_simulator()
    return Forecast.on(device, run.workload) if device else None


def run_score(run: Dispatcher) -> Score:
    """The score of all the run's circuits together."""
    if isinstance(run.experiment, CalibrationExperiment):
        raise InputError(
            f"The run {str(run.path)!r} is a calibration, which has no score. Its result lists "
            "the faults."
        )
    plan, forecast = run.plan, run_forecast(run)
    if forecast is None or (circuits := forecast.simulations()) is None:
        reason = run.experiment._obstacle or "It holds no noise model for its circuits."
        raise InputError(f"The run {str(run.path)!r} has no score. {reason}")
    payloads = run.payloads()
    counts = merged_counts(plan.jobs, payloads)
    inputs = run.spec.result_inputs(plan.device, plan.shots)
    names, twirling = twirled_errors(payloads), twirling_notes(payloads)
    if names and all("simulator" in each for each in payloads):
        sources = None if EVERY_GATE in names else names
        circuits = [Simulation(with_twirled_errors(each.noisy, sources)) for each in circuits]
        twirling = (f"The model's errors on {', '.join(names)} are twirled, as in these shots.",)
    score = scored(circuits, counts, inputs)
    notes = score.notes + twirling + forecast.omissions + run.doubts
    return replace(score, seed=plan.seed, notes=notes)


def _failed_mitigation(readings: list[Reading], readouts: list[Readout]) -> list[str]:
    """A note on the mitigated values that were too absurd to keep, if there are any."""
    pairs = zip(readings, readouts, strict=True)
    lost = np.concatenate([np.isnan(each.values[: len(own.observables)]) for each, own in pairs])
    note = (
        f"Mitigation failed for {lost.sum():,} of the {len(lost):,} values read from the circuits: "
        "the value or its error bar was not finite, or beyond the observable's range. They are "
        "left out of the mitigated result, and a sum that needs one is NaN. The raw values stand."
    )
    return [note] if lost.any() else []


def _learned(run: Dispatcher) -> Result:
    """A calibration is fitted to its circuits as they ran, with the run's noise as the guess."""
    plan, forecast, payloads = run.plan, run_forecast(run), run.payloads()
    guess = forecast.noise if forecast else None
    learned = learned_from(
        [*map(read_program, run.workload.circuits)],
        merged_counts(plan.jobs, payloads),
        guess or ErrorModel(),
        run.spec.result_inputs(plan.device, plan.shots),
    )
    notes = [*learned.notes, *twirling_notes(payloads), *map(str, run.recorded().twins)]
    if guess is None:
        notes.append("The run holds no noise model, so the first guess is a device with no noise.")
    return replace(learned, seed=plan.seed, notes=(*notes, *run.doubts))


def run_result(run: Dispatcher) -> Result:
    """The raw result, with any mitigated one inside it."""
    if isinstance(run.experiment, CalibrationExperiment):
        return _learned(run)
    plan, spec, experiment, payloads = run.plan, run.spec, run.experiment, run.payloads()
    readouts = experiment._readouts()
    readings = [*map(read_counts, readouts, merged_counts(plan.jobs, payloads))]
    data = Measurements(readings, payloads, run_forecast(run) if experiment._predicts else None)
    with damage_reported(run.path / "run.json"):
        noisy = plan.device != "aer" or spec.noise is not None
    inputs = spec.result_inputs(plan.device, plan.shots)
    result = analysed(experiment, data, inputs, seed=plan.seed, noisy=noisy, cut=plan.cut)
    if readings := mitigated_readings(plan.jobs, payloads, readouts):
        inputs = spec.result_inputs(plan.device, plan.mitigated_shots)
        mitigated = replace(experiment._result(readings, noisy), inputs=inputs, seed=plan.seed)
        kind, failed = spec.options.mitigation, _failed_mitigation(readings, readouts)
        mitigated = replace(mitigated, notes=(*mitigated.notes, *failed))
        note = f"These are the raw values; those with {kind} mitigation are under mitigated."
        result = replace(result, mitigated=mitigated, notes=(*result.notes, note, *failed))
    return replace(result, notes=(*result.notes, *map(str, run.recorded().twins), *run.doubts))
