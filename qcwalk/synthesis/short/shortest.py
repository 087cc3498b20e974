"""The shortest of the fitted, the Trotter and the exact circuits that keeps a promise."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qcwalk.exact.evolution import solution
from qcwalk.exact.majorana import coupling_bands
from qcwalk.gaussian.state import FramedState
from qcwalk.models.floquet import Floquet
from qcwalk.support.arrays import Reals
from qcwalk.support.errors import warn_accuracy
from qcwalk.support.progress import announce, counter
from qcwalk.support.threads import threads_for
from qcwalk.synthesis.elimination import Mesh, Window, rotation_mesh
from qcwalk.synthesis.fitting.gates import Gates
from qcwalk.synthesis.fitting.search import (
    FittedGates,
    Problem,
    deeper_gates,
    shorter_gates,
    wider_gates,
)
from qcwalk.synthesis.short.aims import Aim, CheckedCircuit, StateAim
from qcwalk.synthesis.short.trotter_candidates import trotter_candidates
from qcwalk.synthesis.trotter import stepped_circuit

# A fit leaves this share of the tolerance for the rounding of its gates.
_MARGIN = 1e-6
_FITS_CHECKED = 3
_SLOW_CHECK = 400


class _Candidate(NamedTuple):
    cz: int
    method: str
    check: Callable[[], CheckedCircuit]


class _TooLong(Exception):
    pass


def problem_of(aim: Aim) -> Problem:
    """The aim as plain arrays."""
    origin, is_state = aim.origin, isinstance(aim, StateAim)
    if origin is None or isinstance(origin.chain, Floquet) or (is_state and origin.bloch is None):
        return Problem(aim.matrix, is_state)
    chain, first = origin.chain, origin.chain._start_time
    duration = origin.time - first

    def path(share: float) -> Reals:
        return duration * coupling_bands(chain._hamiltonian(first + share * duration))

    turn = solution(chain, origin.time).turn_bound()
    return Problem(aim.matrix, is_state, origin.bloch, path, turn)


def _as_gates(rotation: Reals, cutoff: float) -> Gates:
    """A truncated elimination. Its signs move to the start, through the windows before them."""
    mesh, sites = rotation_mesh(rotation, cutoff), len(rotation) // 2 + 1
    windows, signs = mesh.before + mesh.after, np.pad(mesh.signs, 1, constant_values=1)
    turns = np.tile(np.eye(4), (len(windows), 1, 1))
    for index, (place, own) in enumerate(windows):
        used = slice(int(place == 0), int(place == 0) + len(own))
        turns[index, used, used] = own
        if index < len(mesh.before):
            turns[index] *= np.outer(*(signs[2 * place : 2 * place + 4],) * 2)
    places = np.array([each.place for each in windows], dtype=np.int64)
    return Gates.closed(sites, places, turns, signs.reshape(-1, 2, 1) * np.eye(2))


def _checked_fit(aim: Aim, found: FittedGates, most: float) -> CheckedCircuit:
    windows, signs = found.gates.as_rotations()
    return aim.checked(Mesh([Window(*each) for each in windows], signs, []), found.start, most)


def fits_within(aim: Aim, allowed: float) -> list[FittedGates]:
    """The gates that the search finds, the fewest first, before any check."""
    if len(aim.matrix) <= 4:
        return []
    with threads_for(0), counter("Fitting") as advance:
        elimination = partial(_as_gates, aim.matrix)
        return shorter_gates(problem_of(aim), allowed * (1 - _MARGIN), advance, elimination)


def _product_state(aim: Aim, allowed: float) -> Iterator[_Candidate]:
    """An off-axis product state takes no gate, though it is far from zeros among the Majoranas."""
    if not isinstance(aim, StateAim) or problem_of(aim).least_depth(allowed) > 2:
        return
    bloch = FramedState(aim.matrix).bloch()
    lengths = np.linalg.norm(bloch, axis=1, keepdims=True)
    if lengths.min() > max(1 - 2 * allowed, 0) and (1 - lengths).sum() < 8 * allowed:
        bare = Mesh([], np.ones(len(aim.matrix)), [])
        yield _Candidate(0, "fitted", partial(aim.checked, bare, bloch / lengths, allowed))


def _exact(aim: Aim, most_cz: float) -> Iterator[_Candidate]:
    """The exact circuit, unless it turns out to take more than `most_cz`."""
    cz = 0

    def watch(window: Window) -> None:
        nonlocal cz
        rotation = window.rotation
        cz += 2 * bool(len(rotation) == 4 and np.abs(rotation[:2, 2:]).max() > 1e-14)
        if cz > most_cz:
            raise _TooLong

    with suppress(_TooLong):
        mesh = aim.exact_mesh(watch)
        yield _Candidate(cz, "exact", partial(aim.checked, mesh, None))


def _formulas(aim: Aim, allowed: float, most_cz: int) -> Iterator[_Candidate]:
    def check(formula: Any, steps: int) -> CheckedCircuit:
        assert aim.origin is not None
        return aim.checked_formula(stepped_circuit(formula, aim.origin.time, steps))

    for cz, formula, steps in trotter_candidates(aim, allowed, most_cz):
        yield _Candidate(cz, "trotter", partial(check, formula, steps))


def _labelled(
    aim: Aim, checked: CheckedCircuit, method: str, allowed: float | None
) -> CheckedCircuit:
    facts = {"error": checked.error, "measure": aim.measure, "tolerance": allowed, "method": method}
    checked.circuit.metadata = {**checked.circuit.metadata, **facts}
    return checked


def shortest(aim: Aim, allowed: float, fits: list[FittedGates] | None = None) -> CheckedCircuit:
    """A circuit whose true error is `allowed`, and no longer than the exact or a Trotter one."""
    fits = fits_within(aim, allowed) if fits is None else fits
    if len(aim.matrix) > 2 * _SLOW_CHECK:
        announce("Checking the circuit")
    fitted = [*_product_state(aim, allowed)] + [
        _Candidate(2 * each.gates.count, "fitted", partial(_checked_fit, aim, each, allowed))
        for each in fits[:_FITS_CHECKED]
    ]
    with threads_for(len(aim.matrix)):
        for fit in [*fitted, None]:
            # The exact circuit wins a tie, and a fit wins one against Trotter.
            others = [*_exact(aim, fit.cz if fit else np.inf), *filter(None, [fit])]
            for each in (*_formulas(aim, allowed, others[0].cz), others[0]):
                if (checked := each.check()).error <= allowed:
                    return _labelled(aim, checked, each.method, allowed)
    warn_accuracy(
        f"Double precision cannot keep to {allowed:g} here. This is the exact circuit, whose "
        f"rounding leaves {checked.error:.1e}."
    )
    return _labelled(aim, checked, "exact", allowed)


def exact_circuit(aim: Aim) -> CheckedCircuit:
    """The exact circuit, with the error that rounding leaves it."""
    with threads_for(len(aim.matrix)):
        return _labelled(aim, aim.checked(aim.exact_mesh(), None), "exact", None)


def by_depth(aim: Aim) -> Iterator[CheckedCircuit]:
    """Fits of growing depth, each as good as it gets. They end when one is as good as exact.

    A state that no evolution leads to is peeled ever more finely instead.
    """
    problem = problem_of(aim)
    ladder = wider_gates if problem.is_state and problem.path is None else deeper_gates
    with counter("Fitting") as advance:
        for found in ladder(problem, advance) if problem.sites > 3 else ():
            yield _labelled(aim, _checked_fit(aim, found, 2.0), "fitted", None)
