"""What a fit allows us to say: a scale and its error bar, or the reason for giving none."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qcwalk.formats.counts import Counts
from qcwalk.scoring.fit import LARGEST_SCALE, Data, Fit, first_guess
from qcwalk.scoring.model import ExpectedBits
from qcwalk.scoring.suspects import FALSE_ALARMS, Finding, Search
from qcwalk.support.numbers import counted

_BACKWARDS = (
    "The keys fit far better backwards. In Qiskit's keys, bit 0 is the last character. Reverse "
    "them, or check that the circuit is that of these counts."
)
_MISFIT = (
    "No noise scale explains these counts. Check that the circuit, its initial state and the order "
    "of its bits are those of the run. If they are, errors that the model lacks, such as wrong "
    "angles, outweigh those that it has."
)
_UNCHECKED = (
    "Some bit is far from the model, and too few others are left to tell a bad qubit from a wrong "
    "circuit. Measure more qubits, or score more circuits together."
)
_TOO_CLEAN = (
    "The counts are cleaner than the model with no gate errors at all. Its readout errors are too "
    "large, or the counts were mitigated or came from a simulator."
)
_LEAST_CHECKS = 2
_MOST_NAMED = 0.25
_BAD_READOUT = 0.2
# In occupations, as a root mean square beyond that of the shots.
_MOST_MISSED = 0.04


class Verdict(NamedTuple):
    """The `fit` to report. `stderr` is NaN if its scale is withheld, and the `notes` say why."""

    fit: Fit
    stderr: float
    findings: list[Finding]
    notes: list[str]


def _is_backwards(model: ExpectedBits, data: Data, samples: Sequence[Counts]) -> bool:
    mirrored = Data([each.marginal(range(each.bits.shape[1])[::-1]) for each in samples])
    forwards, backwards = (
        each.distance(model.at(first_guess(model, each))[0]) for each in (data, mirrored)
    )
    return 4 * backwards + 30 < forwards


def _why_unfixed(model: ExpectedBits, data: Data) -> str:
    clean, mixed = model.at(0.0)[0], model.at(1e3 * LARGEST_SCALE)[0]
    if np.abs(clean - model.at(1.0)[0]).max() < 1e-9 or np.abs(clean - 0.5).max() < 0.02:
        return (
            "The model's gate errors hardly change these occupations: it has none, or the "
            "occupations are near 1/2 without them. Use another model, state or basis."
        )
    if data.distance(mixed) < 2 * len(mixed) + 10 < data.distance(clean):
        return (
            "The measured occupations are too near 1/2, where any large scale puts them. Use a "
            "shorter circuit, or more shots."
        )
    return "There are too few shots to tell one scale from another. Take more."


def _is_misfit(fit: Fit) -> bool:
    """Whether what is unexplained is large, or could move the scale by the scale's own size."""
    chi_squared, freedom, chance = fit.goodness
    excess = max(chi_squared - freedom, 0)
    if not chance < FALSE_ALARMS**2:
        return False
    if np.sqrt(np.mean((fit.data.means - fit.fitted) ** 2) * excess / chi_squared) > _MOST_MISSED:
        return True
    if np.isnan(fit.stderr):
        return excess > 3 * freedom
    return fit.stderr * np.sqrt(excess) > max(fit.scale, 1)


def _names_too_many(search: Search) -> bool:
    """With enough bad qubits, the counts of almost any circuit could be explained."""
    share = len(search.named()) / len(search.fit.model.line()[0])
    if search.fit.goodness[2] < FALSE_ALARMS:
        return share >= _MOST_NAMED
    return share > _MOST_NAMED and len(search.causes) > 1


def _finding_line(finding: Finding) -> str:
    cause, sigmas = finding.trial.cause, finding.trial.sigmas
    plural = len(cause.qubits) > 1
    who = " and ".join(map(str, cause.qubits))
    where = "the gates between them" if plural else "its gates"
    guess = f"{'more' if sigmas > 0 else 'less'} noise in {where}"
    line = (
        f"{f'Qubits {who} stand' if plural else f'Qubit {who} stands'} out by {abs(sigmas):.1f} "
        f"error bars, most like {'a change in its readout' if cause.kind == 'readout' else guess}. "
        "The fit allows for that."
    )
    rivals = " or ".join(map(str, finding.rivals))
    return f"{line} Qubit {rivals} would explain the counts about as well." if rivals else line


def verdict(model: ExpectedBits, samples: Sequence[Counts]) -> Verdict:
    data = Data(samples)
    plain = Fit(model, data, first_guess(model, data), [])
    if _is_backwards(model, data, samples):
        return Verdict(plain, np.nan, [], [_BACKWARDS])
    search = Search(plain)
    fit = search.fit
    chi_squared, freedom, chance = fit.goodness
    # Counts of another circuit would blame innocent qubits, so none is named.
    if _is_misfit(fit) or (_is_misfit(plain) and _names_too_many(search)):
        return Verdict(plain, np.nan, [], [_MISFIT])
    if search.findings and freedom < _LEAST_CHECKS:
        return Verdict(plain, np.nan, [], [_UNCHECKED])
    notes = [_why_unfixed(model, data)] if np.isnan(fit.stderr) else []
    widening = np.sqrt(max(chi_squared / freedom, 1)) if chance < FALSE_ALARMS else 1.0
    if widening > 1 and not notes:
        notes.append(f"The error bar is widened {widening:.1f} times, for the poor fit.")
    if fit.undershoot > 4:
        notes.append(_TOO_CLEAN)
    notes += map(_finding_line, search.findings)
    if not np.isnan(fit.stderr) and (unseen := search.unseen(_BAD_READOUT)):
        notes.append(
            f"On {counted(unseen, 'qubit')}, a readout that flips {_BAD_READOUT:.0%} more of the "
            "bits could go unseen: the occupation is too near 1/2 for these shots."
        )
    if search.cut_short:
        notes.append(
            "More qubits disagree than can be named. Check that the circuit and the noise model "
            "are those of these counts."
        )
    return Verdict(fit, float(widening * fit.stderr), search.findings, notes)
