"""What some fits allow us to say of each parameter, and which of them are faults."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse, stats
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qcwalk.learning.fit import Fit, Likelihood
from qcwalk.learning.parameters import Parameters
from qcwalk.learning.result import GateError, LearnedNoise
from qcwalk.noise.channels import depolarising
from qcwalk.scoring.faults import KINDS, Fault
from qcwalk.scoring.suspects import FALSE_ALARMS
from qcwalk.support.arrays import Numbers, Reals
from qcwalk.support.numbers import counted

# The counts must narrow a value to this share of its prior's width.
_NARROWED = 0.3
_RIVAL_COST, _MOST_MISSED = 30.0, 0.03
_USUAL_PULSES = {"sx", "sxdg", "x", "y", "h", "r", "rx", "ry", "u", "u2", "u3"}


def _resolved(parameters: Parameters, narrowing: Reals) -> Numbers:
    """A value that the counts leave open may act in second order, and mimic any on its qubits."""
    is_open = narrowing > _NARROWED
    places = [each for each, open_ in zip(parameters.places, is_open, strict=True) if open_]
    doubtful = {qubit for kind, qubits in places if kind in KINDS for qubit in qubits}
    return np.array([doubtful.isdisjoint(each.qubits) for each in parameters.places]) & ~is_open


def _line(parameters: Parameters) -> list[int]:
    size, ends = (
        max(parameters.wires) + 1,
        np.reshape(parameters.couplers, (-1, 2)).T.astype(np.int32),
    )
    graph = sparse.csr_array((np.ones(ends.shape[1]), ends), shape=(size, size))
    order = [wire for wire in reverse_cuthill_mckee(graph).tolist() if wire in parameters.wires]
    return order if order[0] <= order[-1] else order[::-1]


def _errors(parameters: Parameters, values: Reals) -> Iterator[GateError]:
    for gate in parameters.gates:
        yield GateError((gate.name,), gate.qubits, parameters.error(gate, values))
    names = tuple(sorted(parameters.pulses | _USUAL_PULSES))
    for wire in parameters.wires:
        if loss := values[parameters.of_qubit(wire)[0]]:
            yield GateError(names, (wire,), depolarising(loss, 1).transfer)


def _notes(
    estimates: list[Fault], resolved: list[bool], widening: float, missed: float
) -> Iterator[str]:
    unresolved = defaultdict[str, int](int)
    for each, is_resolved in zip(estimates, resolved, strict=True):
        if not is_resolved and each.kind in KINDS:
            unresolved[each.kind] += 1
    if unresolved:
        listed = ", ".join(f"{count} of {kind}" for kind, count in unresolved.items())
        yield (
            f"These circuits cannot tell {counted(sum(unresolved.values()), 'value')} apart from "
            f"the others ({listed}), so none of those is listed as a fault. The model may still "
            "predict circuits like these. Those of calibration_experiment tell them all apart, "
            "given enough shots."
        )
    if missed > _MOST_MISSED:
        yield (
            "The circuits carry errors further along the line than the fit's slopes reach. The "
            "error bars are rough, and the model may not be the best one."
        )
    if widening > 1:
        yield (
            "The device has faults that this model lacks too, such as crosstalk or leakage. The "
            f"error bars are widened for that, up to {widening:.1f} times."
        )


def learned_noise(
    likelihood: Likelihood, fits: Sequence[Fit], missed: float, inputs: dict[str, Any]
) -> LearnedNoise:
    """From the best of the `fits`. `missed` is how far a window's chances were from exact ones."""
    parameters, best = likelihood.parameters, min(fits, key=lambda each: each.cost)
    (variances, beside), widths = best.covariance_bands(), likelihood.prior_widths(best.values)
    # A value that its bound or its prior holds takes up no degree of freedom.
    fitted = float((1 - variances / widths**2) @ (best.values > parameters.bounds[0]))
    freedom = max(round(best.outcomes - fitted), 0)
    chance = float(stats.chi2.sf(best.chi_squared, freedom)) if freedom else np.nan
    misfit, outcomes = best.misfits
    outcomes = np.maximum(outcomes * freedom / max(best.outcomes, 1), 1)
    is_poor = (stats.chi2.sf(misfit, outcomes) < FALSE_ALARMS / len(misfit)) | (
        chance < FALSE_ALARMS
    )
    widening = np.where(is_poor, np.maximum(misfit / outcomes, 1), 1)
    rivals = [e.values for e in fits if e.cost < best.cost + _RIVAL_COST * widening.max()]
    variances = widening * variances + ((rivals - best.values) ** 2).max(axis=0)
    resolved = _resolved(parameters, np.sqrt(variances) / widths) & (missed <= _MOST_MISSED)
    estimates, guesses, told = list[Fault](), list[float](), list[bool]()
    for number, (kind, qubits) in enumerate(parameters.places):
        own, variance = [number], variances[number]
        if kind == "1 read as 0":
            continue
        if kind == "0 read as 1":
            kind, own = "readout", [number, number + 1]
            variance = (variances[own].sum() + 2 * widening[number] * beside[number]) / 4
        estimates.append(Fault(kind, qubits, float(best.values[own].mean()), float(variance**0.5)))
        guesses.append(float(likelihood.guess[own].mean()))
        told.append(bool(resolved[own].all()))
    sigmas = [abs(e.size - guess) / e.stderr for e, guess in zip(estimates, guesses, strict=True)]
    needed, line = stats.norm.isf(FALSE_ALARMS / 2 / len(estimates)), _line(parameters)
    surest = (n for n in np.argsort(sigmas)[::-1] if told[n] and sigmas[n] > needed)
    return LearnedNoise(
        inputs=inputs,
        notes=tuple(_notes(estimates, told, float(np.sqrt(widening.max())), missed)),
        faults=tuple(estimates[n] for n in surest if estimates[n].kind in KINDS),
        estimates=tuple(estimates),
        guesses=np.array(guesses),
        is_resolved=tuple(told),
        line=tuple(line),
        misreadings=np.array([best.values[parameters.of_qubit(wire)[1:]] for wire in line]),
        errors=tuple(_errors(parameters, best.values)),
        chi_squared=float(best.chi_squared),
        degrees_of_freedom=freedom,
        p_value=chance,
    )
