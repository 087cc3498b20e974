"""The frame of a line in which measurements, resets and branches have a say beside the gates.

A measurement fixes an axis that the gates leave open, and a branch must leave the axis as it found
it. A reset forgets its qubit, so any gate may come just before it: the one that takes the axis to Z
lets the gates after the reset start afresh.
"""

from dataclasses import replace

import numpy as np

from qcwalk.gaussian.frames import (
    adjoint,
    axes_of,
    best_frame,
    bloch_rotations,
    joint_demands,
    turns_to,
    uniform_frame,
    unit_vectors,
)
from qcwalk.matchgates.compiler import CircuitEvolution, MatchgateCircuit
from qcwalk.matchgates.lines import Line
from qcwalk.matchgates.refusals import LARGEST_LEAK
from qcwalk.matchgates.staging import ENTER, LEAVE
from qcwalk.programs.blocks import merged_blocks
from qcwalk.support.arrays import Reals


def _followed(line: Line, site: int) -> tuple[Reals, dict[int, Reals]]:
    """The demand on a site's axis at the start, and how the axis gets to each reset.

    That is a map from the start, or from the reset before.
    """
    blocks, program = line.blocks, line.program
    rows, resets, carried = [np.zeros((3, 3))], dict[int, Reals](), np.eye(3)
    # The map to where each branch is entered, and for each the demands of which one must be met.
    entered, either = dict[int, Reals](), list[list[Reals]]()
    for block in [*np.flatnonzero((blocks.pairs == site).any(axis=1)).tolist(), None]:
        turned = np.eye(3)
        for member in blocks.trailing[site] if block is None else blocks.members[block]:
            each = program.instructions[member]
            operation = program.operations[each.operation]
            if len(each.qubits) == 2:
                break
            if each.qubits[0] != site:
                continue
            if operation.kind == "gate":
                turned = bloch_rotations(operation.matrix) @ turned
            elif operation.kind == "measure" and not resets:
                rows.append((turned @ carried)[:2])
            elif operation.kind == "reset":
                resets[member], carried = turned @ carried, turned.T
            elif operation.name == ENTER and not resets:
                entered[each.bit] = turned @ carried
            elif operation.name == LEAVE and each.bit in entered:
                before, now = entered.pop(each.bit), turned @ carried
                across = np.cross(now[:, 2], before, axis=0)
                either.append([across] if resets else [now - before, now + before])
        if block is not None:
            halves = blocks.rotations[blocks.forms[block]].reshape(2, 3, 2, 3)
            own = int(blocks.pairs[block, 1] == site)
            if not resets:
                rows.append(halves[1 - own, :, own] @ carried)
            carried = halves[own, :, own] @ carried
    demand = joint_demands(*rows)
    for options in either:
        joint = [joint_demands(demand, each) for each in options]
        demand = next((each for each in joint if np.linalg.norm(each, -2) < LARGEST_LEAK), demand)
    return demand, resets


def aligned_evolution(line: Line) -> CircuitEvolution:
    """As `MatchgateCircuit.evolution`, for a line with measurements, resets or branches."""
    length = len(line.qubits)
    followed = {site: _followed(line, site) for site in range(1, length - 1)}
    demands = np.zeros((length, 3, 3))
    for site, (demand, _) in followed.items():
        demands[site] = demand
    entry, turns = best_frame(demands, uniform_frame(length)), {}
    for site, (_, resets) in followed.items():
        axis = axes_of(entry[site])
        for member, carried in resets.items():
            turns[member] = adjoint(turns_to(unit_vectors((carried @ axis)[None])))[0]
            axis = np.array([0.0, 0, 1])
    new = line.program.with_instructions([])
    for member, each in enumerate(line.program.instructions):
        if member in turns:
            new.instructions.append(each.with_operation(new.add_gate(turns[member]), each.qubits))
        new.instructions.append(each)
    return MatchgateCircuit(replace(line, program=new, blocks=merged_blocks(new))).evolution(entry)
