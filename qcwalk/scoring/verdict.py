"""What the counts allow us to say: a scale and its error bar, or the reason for giving none."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize, stats

from qcwalk.scoring.effects import Effects, Suspect
from qcwalk.scoring.model import LARGEST_SCALE, Features, shot_variance
from qcwalk.scoring.posterior import FAULTY, UNTESTED, Background, Posterior, Problem, prior_after
from qcwalk.scoring.response import Place
from qcwalk.scoring.suspects import FALSE_ALARMS, Finding, findings_of, with_single_faults
from qcwalk.support.arrays import Reals
from qcwalk.support.numbers import counted

_BACKWARDS = (
    "The keys fit far better backwards. In Qiskit's keys, bit 0 is the last character. Reverse "
    "them, or check that the circuit is that of these counts."
)
_MISFIT = (
    "No noise scale explains these counts, even with large faults of every usual kind. Check that "
    "the circuit, its initial state and the order of its bits are those of the run."
)
_TOO_CLEAN = (
    "The counts are cleaner than the model with no gate errors at all. Its readout errors may be "
    "too large, the counts mitigated or simulated, or the noise hidden by coherent faults."
)
_OTHER_FAULTS = (
    "The device has faults that the model lacks, and the error bar allows for them. Phases, angle "
    "errors, uneven couplers, decay and readout drift all remain as explanations."
)
_EXPERIMENT = (
    "To tell such faults apart, run calibration_experiment ('qcwalk submit calibration') on this "
    "circuit."
)
_EXPLANATIONS = {
    "depolarising": "the noise of the gate on qubits {0} and {1}",
    "readout": "the readout of qubit {0}",
    "noise": "decay or other noise on qubit {0}",
    "phase": "a phase on qubit {0} in its gate with qubit {1}",
    "angle": "the angle of the gate on qubits {0} and {1}",
    "stretch": "the angle of the matchgates on qubits {0} and {1}",
    "field": "a stray field on qubit {0}",
}
_MOST_STEPS = 12
_BAD_READOUT, _LEAST_SIGMAS = 0.2, 4.0
# In occupations: what unknown faults move each by, and misfits that any device or none excuses.
_ROUGH, _LEAST_MISSED, _MOST_MISSED = 0.02, 0.03, 0.18
_FEW_FEATURES, _FEATURES_PER_FINDING = 9, 6
_LEAST_GAIN, _MOST_OF = 8.0, 0.7
_EXCUSE = 2.0
_MOST_NAMED, _MOST_STRETCH = 0.25, 0.12


class Verdict(NamedTuple):
    """`stderr` is NaN if the scale is withheld, and the `notes` say why.

    `fitted` has the features at that scale, with the effects of the `findings`.
    """

    scale: float
    stderr: float
    fitted: Reals
    findings: list[Finding]
    notes: list[str]


def _rough_scale(features: Features) -> float:
    """The best scale if faults moved each occupation a little."""
    own, measured, scale = features.occupations, features.measured, 1.0
    weights = own / (shot_variance(measured, features.shots) + _ROUGH**2)
    for _ in range(_MOST_STEPS):
        means, slope, _ = features.near(scale)
        step = (
            (weights * slope) @ (measured - means) / (weights @ slope**2 + 1e-3 / (1 + scale) ** 2)
        )
        moved = float(np.clip(scale + step, scale / 4 - 0.1, min(3 * scale + 1, LARGEST_SCALE)))
        if abs(max(moved, 0) - scale) < 0.01 * max(scale, 0.5):
            break
        scale = max(moved, 0)
    return scale


def _line_misfit(features: Features, measured: Reals) -> float:
    """The sum of squares left by the best mixture of the model's two ends, in its occupations."""
    own = features.occupations
    basis = np.transpose([features.at(scale)[0][own] - 0.5 for scale in (0.0, 1.0)])
    errors = np.sqrt(shot_variance(measured, features.shots)[own] + _ROUGH**2)
    return float(optimize.nnls(basis / errors[:, None], (measured[own] - 0.5) / errors)[1] ** 2)


def _is_backwards(features: Features) -> bool:
    parts = [
        np.append(e.measured[: e.width][::-1], e.measured[e.width :]) for e in features.samples
    ]
    mirrored = _line_misfit(features, np.concatenate(parts))
    return 4 * mirrored + 20 < _line_misfit(features, features.measured)


def _why_unfixed(features: Features, problem: Problem) -> str | None:
    """Why the shots could not fix the scale even on a device that followed the model."""
    own, measured = features.occupations, features.measured
    clean, variance = features.at(0.0)[0], shot_variance(measured, features.shots)[own]
    if np.abs(clean - features.at(1.0)[0]).max() < 1e-9:
        return (
            "The model's gate errors do not change these counts: it has none, or the occupations "
            "are 1/2 without them. Use another model, state or basis."
        )
    signal, ideal = (((each[own] - 0.5) ** 2 / variance).sum() for each in (measured, clean))
    if signal < 2 * own.sum() + 10 < ideal / 2:
        return (
            "The measured occupations are too near 1/2, where any large scale puts them. Use a "
            "shorter circuit, or more shots."
        )
    information = problem.slope @ np.linalg.solve(problem.covariance, problem.slope)
    if information * max(problem.scale, 2) ** 2 < 4 or problem.scale >= LARGEST_SCALE:
        too_few = "There are too few shots to tell one scale from another. Take more."
        return _MISFIT if _line_misfit(features, measured) > 3 * own.sum() + 20 else too_few
    return None


def _problem(features: Features, scale: float) -> Problem:
    means, slope, errors = features.near(scale)
    covariance = features.covariance(means) + np.diag(errors**2)
    return Problem(scale, features.measured - means, slope, covariance)


def _is_misfit(posterior: Posterior, effects: Effects, missed: float, qubits: int) -> bool:
    """Whether the counts need faults that are larger, or more, than a working device has.

    `missed` is the root mean square of what a scale alone leaves of the occupations.
    """
    if missed < _LEAST_MISSED:
        return False
    count = len(posterior.problem.slope)
    (stretch,), stderr = posterior.amplitudes(0.3 * effects.common_stretch()[:, None], np.ones(1))
    return bool(
        stats.chi2.sf(posterior.least_misfit / _EXCUSE, max(count - 1, 1)) < FALSE_ALARMS**2
        or (missed > _MOST_MISSED and posterior.clean_misfit > _LEAST_SIGMAS**2 * count)
        or len(posterior.known) > max(_MOST_NAMED * qubits, 1)
        or 0.3 * (abs(stretch) - stderr) > _MOST_STRETCH
    )


def _is_poor(chi_squared: float, features: int) -> bool:
    return bool(stats.chi2.sf(chi_squared, max(features - 1, 1)) < FALSE_ALARMS)


def _suspects(effects: Effects, plain: Posterior) -> list[Suspect]:
    """None, unless a single fault might explain much."""
    misfit, count = plain.clean_misfit, len(plain.problem.slope)
    gain = 2 * plain.gains(list(effects.screens()), plain.clean).max()
    # Among few features a mixture of effects fits anything, so each fault is simulated.
    is_small = count <= _FEW_FEATURES
    if gain < _LEAST_GAIN or (is_small and gain < _MOST_OF * (misfit - count) - _LEAST_GAIN):
        return []
    return list(effects.suspects(is_small))


def _is_too_clean(features: Features) -> bool:
    _, residuals, slope, covariance = _problem(features, 0.0)
    weights = np.linalg.solve(covariance, slope)
    return bool(weights @ residuals < -_LEAST_SIGMAS * np.sqrt(weights @ slope))


def _in_words(places: list[Place]) -> str:
    return ", or ".join(_EXPLANATIONS[kind].format(*qubits) for kind, qubits in places[:4])


def _finding_notes(findings: list[Finding]) -> Iterator[str]:
    for places, qubits, fault, _ in findings:
        who = f"Qubit {qubits[0]} stands" if len(qubits) == 1 else "Qubits {} and {} stand"
        if fault:
            yield f"{who.format(*qubits)} out. {fault} The scale leaves that out."
        else:
            start = f"{who.format(*qubits)} out" if qubits else "One place differs from the model"
            yield f"{start}. The cause may be {_in_words(places)}. The scale leaves that out."


def _unseen_note(features: Features, fitted: Reals) -> Iterator[str]:
    wires = np.concatenate([list(each.circuit.wires.values()) for each in features.samples])
    own = features.occupations
    squares = (_BAD_READOUT * (1 - 2 * fitted)) ** 2 / shot_variance(fitted, features.shots)
    if unseen := int((np.bincount(wires, squares[own])[np.unique(wires)] < _LEAST_SIGMAS**2).sum()):
        yield (
            f"On {counted(unseen, 'qubit')}, a readout that flips {_BAD_READOUT:.0%} more of the "
            "bits could go unseen: the occupation is too near 1/2 for these shots."
        )


def _settled(features: Features, posterior: Posterior) -> Posterior:
    """The same, linearised at its own best scale."""
    for _ in range(3):
        scale, stderr = posterior.estimate
        scale = float(np.clip(scale, 0, LARGEST_SCALE))
        if abs(scale - posterior.problem.scale) < max(stderr, 1e-3 * scale):
            break
        posterior = Posterior(_problem(features, scale), posterior.background, posterior.known)
    return posterior


def _explained_near(
    features: Features, scale: float, may_move: bool = True
) -> tuple[Effects, list[Suspect], Posterior]:
    effects = Effects(features, max(scale, 0.3))
    background = Background(list(effects.background()), UNTESTED)
    posterior = Posterior(_problem(features, scale), background, [])
    if suspects := _suspects(effects, posterior):
        most = len(features.measured) // _FEATURES_PER_FINDING or 1
        posterior, boldest = with_single_faults(posterior, suspects, most)
        if may_move and boldest.known and abs(boldest.estimate[0] - scale) > 0.2 * effects.scale:
            # The fault had pulled the scale, on which every effect depends.
            again = _explained_near(features, boldest.estimate[0], may_move=False)
            if again[2].known:
                return again
    return effects, suspects, _settled(features, posterior)


def verdict(features: Features, line: list[int]) -> Verdict:
    scale = _rough_scale(features)
    problem = _problem(features, scale)
    unexplained = features.measured - problem.residuals
    if reason := _BACKWARDS if _is_backwards(features) else _why_unfixed(features, problem):
        return Verdict(scale, np.nan, unexplained, [], [reason])
    effects, suspects, posterior = _explained_near(features, scale)
    # Faults that leave the occupations alone still show in the whole histogram.
    sigmas = np.nan if posterior.known else features.outcome_sigmas(posterior.estimate[0])
    if (prior := prior_after(sigmas, int(features.shots.min()))) != UNTESTED:
        background = posterior.background.under(prior)
        posterior = _settled(features, Posterior(posterior.problem, background, []))
    missed = float(np.sqrt(np.mean(problem.residuals[features.occupations] ** 2)))
    if _is_misfit(posterior, effects, missed, len(line)):
        return Verdict(scale, np.nan, unexplained, [], [_MISFIT])
    (best, stderr), findings = posterior.estimate, findings_of(posterior, suspects, line)
    is_too_clean = not scale and not findings and _is_too_clean(features)
    scale = 0.0 if is_too_clean and best < stderr else best
    fitted = features.near(scale)[0] + sum(each.shift for each in findings)
    is_faulty = prior == FAULTY or _is_poor(posterior.clean_misfit, len(fitted))
    notes = [*[_TOO_CLEAN] * is_too_clean, *_finding_notes(findings)]
    notes += [_OTHER_FAULTS] * bool(is_faulty)
    notes += [_EXPERIMENT] * bool(is_faulty or any(each.fault is None for each in findings))
    return Verdict(scale, stderr, fitted, findings, [*notes, *_unseen_note(features, fitted)])
