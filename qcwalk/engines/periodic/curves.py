"""The means of a `Pattern` after each count of periods, each by the cheapest engine."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qcwalk.engines.channels import ChannelEngine, ParitySum, is_small
from qcwalk.engines.density import DensityMatrix
from qcwalk.engines.estimate import Effort, Estimate
from qcwalk.engines.periodic.covariance import carried_forward
from qcwalk.engines.periodic.pattern import Pattern
from qcwalk.engines.transfers import (
    PauliSum,
    Repeats,
    TransferCircuit,
    line_order,
    transfer_circuit,
)
from qcwalk.support.progress import track

# The return probability is seldom the question, and may cost more than all the rest.
_SIDE_SHARE = 6


def _pauli_curves(
    repeats: Repeats, tail: TransferCircuit, observables: Sequence[PauliSum], effort: Effort
) -> Estimate:
    if is_small(tail):
        state, done, rows = DensityMatrix(repeats.head), 0, []
        for count in track(repeats.counts, "Noisy cycles"):
            for _ in range(count - done):
                state = DensityMatrix(repeats.period, state)
            done = count
            rows.append([*map(DensityMatrix(tail, state).mean, observables)])
        return Estimate(np.array(rows), np.zeros_like(rows), ("density_matrix",))
    from qcwalk.engines.matrix_product.means import operator_means

    found = operator_means(
        tail, observables, effort.tolerance, work=effort.seconds, repeats=repeats
    )
    return Estimate(*found, ("matrix_product",))


def curves(
    pattern: Pattern,
    counts: Sequence[int],
    observables: Sequence[ParitySum],
    watched: str | None,
    effort: Effort,
) -> Estimate:
    """A row for each count: the observables, and then the chance of any `watched` string.

    The counts ascend from `FEWEST_PERIODS` or more, and all bits are measured at the end.
    """
    values, stderr = np.zeros((2, len(counts), len(observables) + (watched is not None)))
    rest, parts, unread = [list(each) for each in observables], [], watched
    for row, fermions in enumerate(carried_forward(pattern, counts) or ()):
        # Which terms have a closed form depends on the tail alone.
        rest = [[] for _ in observables]
        for column, terms in enumerate(observables):
            for bits, coefficient in terms:
                if (exact := fermions.exact_parity(bits)) is None:
                    rest[column].append((bits, coefficient))
                else:
                    values[row, column] += coefficient * exact[0]
                    stderr[row, column] += abs(coefficient) * exact[1]
        if watched is not None and (chance := fermions.string_probability(watched)) is not None:
            values[row, -1], unread = chance, None
    order = line_order(pattern.program)
    head, period = (
        transfer_circuit(pattern.part(e), order) for e in (pattern.head, pattern.period)
    )
    repeats, tail = Repeats(head, period, counts), ChannelEngine(pattern.part(pattern.tail), order)
    if columns := [column for column, terms in enumerate(rest) if terms]:
        sums = [tail.final_terms(rest[column]) for column in columns]
        parts.append(_pauli_curves(repeats, tail.circuit, sums, effort))
        values[:, columns] += parts[-1].values
        stderr[:, columns] += parts[-1].stderr
    if unread is not None:
        brief = replace(effort, seconds=effort.seconds / _SIDE_SHARE)
        parts.append(_pauli_curves(repeats, *tail.projector(unread), brief))
        values[:, -1], stderr[:, -1] = np.clip(parts[-1].values[:, 0], 0, 1), parts[-1].stderr[:, 0]
    return Estimate.joined(values, stderr, parts)
