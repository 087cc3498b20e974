"""Which single faults the counts show, and how far they single each out from other explanations."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from qcwalk.scoring.effects import Suspect
from qcwalk.scoring.faults import Fault
from qcwalk.scoring.posterior import Posterior
from qcwalk.scoring.response import Place
from qcwalk.support.arrays import Reals
from qcwalk.support.progress import track

FALSE_ALARMS = 0.01
_MOST_FINDINGS = 10
# One explanation, or one place, must be this probable to be named.
_SURE = 0.97
_WORTH_LISTING = 0.02
_NEAR = 2
_OVERWHELMING = 15.0


class Finding(NamedTuple):
    """Something is wrong near `places`, which are the explanations that remain, the best first.

    `qubits` and `fault` are given only if the counts single them out. `shift` is its effect.
    """

    places: list[Place]
    qubits: tuple[int, ...]
    fault: Fault | None
    shift: Reals


def with_single_faults(
    plain: Posterior, suspects: Sequence[Suspect], most: int
) -> tuple[Posterior, Posterior]:
    """Suspects join one at a time, while one explains the counts far better than a background.

    The first posterior has those that are findings, and the second all that joined.
    """
    posterior, needed = plain, np.log(len(suspects) / FALSE_ALARMS) / 2 + np.log(10)
    accepted = plain
    for _ in track(range(min(most, _MOST_FINDINGS)), "Looking for single faults"):
        # A fault may have hidden in a large background, so the prior's particles are tried too.
        particles = np.vstack([posterior.few[::3], posterior.first[:12]])
        totals = posterior.gains(suspects, particles) + posterior.likelihoods(particles)[:, None]
        if totals.max() < posterior.evidence + needed:
            break
        known = [*posterior.known, suspects[int(totals.max(axis=0).argmax())]]
        richer = Posterior(posterior.problem, posterior.background, known)
        if richer.evidence < posterior.evidence + needed:
            break
        posterior = richer
        # Among many faults the largest is no finding, unless it dwarfs them.
        is_all = stats.chi2.sf(richer.clean_misfit, len(richer.problem.slope)) > FALSE_ALARMS / 10
        if is_all or richer.evidence > accepted.evidence + _OVERWHELMING:
            accepted = richer
    return accepted, posterior


def _singled_out(places: list[Place], chances: Reals) -> tuple[int, ...]:
    """The qubit or coupler that the probable explanations agree on, if they do."""
    best = set(places[0].qubits)
    if chances[[set(each.qubits) == best for each in places]].sum() > _SURE:
        return tuple(sorted(best))
    shared = [q for q in best if chances[[q in each.qubits for each in places]].sum() > _SURE]
    return tuple(shared) if len(shared) == 1 else ()


def _finding(posterior: Posterior, known: Suspect, suspects: Sequence[Suspect]) -> Finding:
    rest = posterior.without(known)
    gains = rest.gains(suspects, posterior.few)
    own = next(number for number, each in enumerate(suspects) if each is known)
    chances = special.softmax(special.logsumexp(gains - gains[:, [own]], axis=0))
    order = np.argsort(-chances)
    best, places, chances = suspects[order[0]], [suspects[n].place for n in order], chances[order]
    weights = np.pad(best.weights, (0, best.columns.shape[1] - len(best.weights)))
    amplitudes, stderr = rest.amplitudes(best.columns, weights)
    excess, fault = float(weights @ amplitudes), None
    if chances[0] > _SURE and abs(excess) > 3 * stderr > 0:
        damping = max(1 + best.saturation * excess, 0.5)
        fault = Fault(
            best.place.kind,
            best.place.qubits,
            float(best.base + excess / damping),
            stderr / damping**2,
        )
    listed = list(dict.fromkeys(places[: max(int((chances > _WORTH_LISTING).sum()), 1)]))
    return Finding(listed, _singled_out(places, chances), fault, best.columns @ amplitudes)


def findings_of(
    posterior: Posterior, suspects: Sequence[Suspect], line: list[int]
) -> list[Finding]:
    """Those of the known suspects. Two that are close may be one fault that none of them is."""
    found = [_finding(posterior, each, suspects) for each in posterior.known]
    site = {qubit: number for number, qubit in enumerate(line)}
    spots = [[site[q] for q in each.places[0].qubits if q in site] for each in found]

    def has_neighbour(number: int) -> bool:
        others = (b for n, each in enumerate(spots) if n != number for b in each)
        return any(abs(a - b) < _NEAR for b in others for a in spots[number])

    return [
        each._replace(qubits=(), fault=None) if has_neighbour(number) else each
        for number, each in enumerate(found)
    ]
