"""The probes of spectroscopy, and the modes that their signals show.

A probe prepares the +1 state of one Majorana's Paulis, and measures another's. Its signal is the
entry R_ab(t) of the chain's rotation, where b is prepared and a is measured.

With a as the added qubit, whose X multiplies the head's field, and |0⟩ on qubits not named:

    1. a in |+i⟩, and Y_a is measured.
    2. Qubit 0 in |+⟩, and Z_a X_0.
    3. Qubit 0 in |+i⟩, and Z_a Y_0.
    4. All in |0⟩, and the product of all Z.
    5. Prepared as 4, and measured as 1.
    6. Prepared as 3, and measured as 2.

With no end field, no gate turns the two end Majoranas. With at least four probes their mode is
counted at zero, and the signals need show only the other N − 1.
"""

from dataclasses import replace

import numpy as np

from qcwalk.exact.state import GaussianState
from qcwalk.studies.spectrum.line_fit import Lines, fit_lines
from qcwalk.studies.spectrum.multiplicity import count_modes
from qcwalk.support.arrays import Reals

_TAIL = -1
# The (a, b) of each probe. A stored run says how many it has, so new ones go at the end.
PROBES = ((0, 0), (1, 1), (2, 2), (_TAIL, _TAIL), (0, _TAIL), (1, 2))
_AT_THE_HEAD = 3
_ENDS = {0, _TAIL}


def paulis(majorana: int, width: int) -> str:
    """The Paulis that stand for a Majorana, from the ancilla on, in circuits of this width."""
    return "Z" * width if majorana == _TAIL else ("Y", "ZX", "ZY")[majorana]


def probe_state(probe: int, width: int) -> GaussianState:
    """The +1 state of the Paulis that a probe prepares, with the rest in |0⟩."""
    label = paulis(PROBES[probe][1], width).translate(str.maketrans("XYZ", "+r0"))
    return GaussianState.product(label.ljust(width, "0"))


def _found(
    signals: Reals, errors: Reals, entries: list[tuple[int, int]], modes: int, noisy: bool
) -> Lines:
    # The parity of all qubits decays faster than the rest, and relaxation makes it drift.
    drifting = [a == _TAIL for a, _ in entries]
    direct = [at for at, (a, b) in enumerate(entries) if a == b and not (noisy and drifting[at])]
    lines = fit_lines(signals[direct], errors[direct], modes, noisy)
    if len(lines.frequencies) == modes and lines.explains_signals:
        return lines
    return count_modes(signals, errors, entries, drifting, lines, modes)


def modes_in(signals: Reals, errors: Reals, modes: int, noisy: bool, idle_ends: bool) -> Lines:
    """A frequency for each of at most `modes` modes, from the signals of the first probes.

    With `idle_ends` the chain has no end field. No gate then turns the two end Majoranas, so
    they are a mode at zero, and the other modes are sought without them.
    """
    entries = list(PROBES[: len(signals)])
    if len(entries) <= _AT_THE_HEAD:
        return fit_lines(signals, errors, modes, noisy)
    if not idle_ends:
        return _found(signals, errors, entries, modes, noisy)
    inner = [at for at, entry in enumerate(entries) if _ENDS.isdisjoint(entry)]
    lines = _found(signals[inner], errors[inner], [entries[at] for at in inner], modes - 1, noisy)
    frequencies, covariance = np.pad(lines.frequencies, (1, 0)), np.pad(lines.covariance, (1, 0))
    return replace(lines, frequencies=frequencies, covariance=covariance)
