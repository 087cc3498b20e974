"""The best line of working qubits on a device."""

import heapq
import math
import time
from typing import Any

import numpy as np
from scipy.optimize import milp
from scipy.sparse.csgraph import connected_components

from qcwalk.noise.calibration import error_rate, working_set
from qcwalk.support.errors import DeviceError
from qcwalk.support.remedies import FEWER_WALKERS, advice

_PATHS_KEPT = 30_000
_SECONDS_TO_SOLVE = 20.0
# What a search pays for each qubit that it cuts off, in units of a typical step. A short line
# can afford to be greedy. A long one must keep room to finish.
_CUTOFF_COSTS = (0.0, 0.5, 3.0, 100.0)

Graph = dict[int, dict[int, float]]


def _working_graph(
    target: Any, gates_per_bond: float, calibrated_only: bool = False
) -> tuple[dict[int, float], Graph]:
    """The costs, as −log fidelity, of each working qubit and of each working coupler."""
    working, qubits = working_set(target, calibrated_only), {}
    for qubit in range(target.num_qubits):
        if (qubit,) in working:
            readout, single = (error_rate(target, name, (qubit,)) for name in ("measure", "sx"))
            qubits[qubit] = -math.log1p(-readout) - 4 * gates_per_bond * math.log1p(-single)
    couplers: Graph = {qubit: {} for qubit in qubits}
    for first, second in target.build_coupling_map().get_edges():
        if (pair := (first, second)) in working:
            names = target.operation_names_for_qargs(pair)
            cost = -gates_per_bond * math.log1p(-max(error_rate(target, n, pair) for n in names))
            cost = max(cost, couplers[first].get(second, 0.0))
            couplers[first][second] = couplers[second][first] = cost
    return qubits, couplers


def _reachable(couplers: Graph, tip: int, used: frozenset[int]) -> int:
    """How many unused qubits a line that ends at `tip` can still reach."""
    seen, frontier = {tip}, [tip]
    while frontier:
        for other in couplers[frontier.pop()]:
            if other not in seen and other not in used:
                seen.add(other)
                frontier.append(other)
    return len(seen) - 1


def _beam_search(
    qubits: dict[int, float], couplers: Graph, length: int, cutoff_cost: float
) -> tuple[float, tuple[int, ...]] | None:
    beam: list[tuple[float, int, tuple[int, ...]]] = [
        (cost, _reachable(couplers, qubit, frozenset()), (qubit,)) for qubit, cost in qubits.items()
    ]
    for missing in range(length - 2, -1, -1):
        longer = []
        for cost, reachable, path in beam:
            used = frozenset(path)
            onward = [other for other in couplers[path[-1]] if other not in used]
            for other in onward:
                left = (
                    _reachable(couplers, other, used)
                    if len(onward) > 1 and missing
                    else reachable - 1
                )
                if left >= missing:
                    step = couplers[path[-1]][other] + qubits[other]
                    longer.append((cost + step, left, (*path, other)))
        beam = heapq.nsmallest(
            max(200, _PATHS_KEPT // length),
            longer,
            key=lambda each: each[0] - cutoff_cost * each[1],
        )
    return min(((cost, path) for cost, _, path in beam), default=None)


def _solved_line(qubits: dict[int, float], couplers: Graph, length: int) -> list[int] | None:
    """A line by integer programming, for when so few exist that the beam loses them all.

    `length` qubits and one coupler fewer, with no branch and no loop, are a line.
    """
    nodes = list(qubits)
    edges = [(first, second) for first in nodes for second in couplers[first] if first < second]
    touches = np.array([[node in edge for edge in edges] for node in nodes], dtype=float)
    is_node = np.arange(len(nodes) + len(edges)) < len(nodes)
    rules = [
        (is_node, length, length),
        (~is_node, length - 1, length - 1),
        (np.hstack([-2 * np.eye(len(nodes)), touches]), -np.inf, 0),
    ]
    # A coupler needs both of its qubits.
    rules.append((np.hstack([-touches.T, 2 * np.eye(len(edges))]), -np.inf, 0))
    costs = [*qubits.values(), *(couplers[first][second] for first, second in edges)]
    end = time.monotonic() + _SECONDS_TO_SOLVE
    while (left := end - time.monotonic()) > 0:
        options = {"time_limit": left, "mip_rel_gap": 0.02}
        found = milp(costs, constraints=rules, integrality=1, bounds=(0, 1), options=options).x
        if found is None:
            return None
        used = touches * (found[~is_node] > 0.5)
        groups = connected_components(used @ used.T)[1]
        inside = [used[groups == group].any(axis=0) for group in set(groups[used.any(axis=1)])]
        if len(inside) == 1:
            path = [nodes[list(used.sum(axis=1)).index(1)]]
            links = [set(edge) for edge, kept in zip(edges, inside[0], strict=True) if kept]
            while len(path) < length:
                path += [n for link in links if path[-1] in link for n in link - set(path)]
            return path
        for kept in inside:
            if kept.sum() == touches[:, kept].any(axis=1).sum():
                rules.append((np.append(np.zeros(len(nodes)), kept), 0, kept.sum() - 1))
    return None


def _search(qubits: dict[int, float], couplers: Graph, length: int) -> list[int] | None:
    steps = sorted(
        cost + qubits[other] for each in couplers.values() for other, cost in each.items()
    )
    typical = (steps[len(steps) // 2] if steps else 0.0) or 1.0
    found = []
    for cutoff_cost in _CUTOFF_COSTS:
        if line := _beam_search(qubits, couplers, length, cutoff_cost * typical):
            found.append(line)
        if len(found) == (1 if length <= 12 else 2):
            break
    if found:
        return list(min(found)[1])
    return _solved_line(qubits, couplers, length) if steps and length <= len(qubits) else None


def best_line(target: Any, length: int, gates_per_bond: float) -> list[int]:
    """Coupled qubits in a row, chosen for the fidelity of their gates and readout.

    The search is exhaustive for short lines, and a beam search for long ones. Qubits and couplers
    with no calibration are taken only if there is no line without them.
    """
    calibrated = _working_graph(target, gates_per_bond, calibrated_only=True)
    if line := _search(*calibrated, length):
        return line
    qubits, couplers = _working_graph(target, gates_per_bond)
    if (qubits, couplers) != calibrated and (line := _search(qubits, couplers, length)):
        return line
    raise DeviceError(
        f"No line of {length} working qubits was found on this device, which has "
        f"{len(qubits)} that work. "
        + advice("Use {}.", FEWER_WALKERS, "another device", joint=", or ")
    )
