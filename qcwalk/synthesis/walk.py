"""The whole walk as one circuit, with a register for the position."""

import math
from itertools import accumulate
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.synthesis import synth_qft_full

from qcwalk.models.centipede import Centipede, any_centipede
from qcwalk.models.chain import any_chain
from qcwalk.models.gaps import label_to_gaps
from qcwalk.support.checks import shown, whole_number
from qcwalk.support.errors import InputError, warn_accuracy
from qcwalk.support.limits import require_at_most
from qcwalk.synthesis.choice import recipe_for
from qcwalk.synthesis.options import CircuitOptions
from qcwalk.synthesis.packet import packet_circuit, require_preparable, signed_width
from qcwalk.synthesis.recipe import Recipe
from qcwalk.synthesis.term_gates import term_gates
from qcwalk.synthesis.trotter import require_circuit_room
from qcwalk.trotter.formula import SPLITTINGS
from qcwalk.trotter.published import DEFAULT_ORDER, AnyFormula, stated_order
from qcwalk.walks.profiles import Walk, checked_walk

MAX_POSITION_QUBITS = 20
_MAY_WRAP = 1e-10


def walk_recipe(centipede: Centipede, time: float, options: CircuitOptions) -> Recipe:
    """The circuits at q = 0. Other momenta only turn the head field."""
    if options.splitting not in (None, *SPLITTINGS):
        raise InputError(
            "A walk sums over chains whose head field turns with the momentum, and your own layers "
            "split one chain. Use the splitting brickwork or staircase."
        )
    return recipe_for(any_centipede(centipede).chain(0), time, options, samples=1)


def register_width(walk: Walk, recipe: Recipe, position_qubits: int | None) -> int:
    """The fewest position qubits that hold the walk, or the user's with a warning if too few."""
    if position_qubits is not None:
        position_qubits = whole_number("position_qubits", position_qubits)
        require_at_most(position_qubits, MAX_POSITION_QUBITS, "position qubits", "Use fewer.")
    require_circuit_room(recipe.formula.exponentials(recipe.marks[0]))
    require_preparable(walk.initial, position_qubits or MAX_POSITION_QUBITS)
    leftmost = Walk(walk.model, walk.initial)
    ideal = leftmost.trotterised(recipe.formula, recipe.time, recipe.marks[0]).probabilities[0]
    sites = leftmost.positions(len(ideal))
    needs = np.frexp(np.where(sites < 0, ~sites, sites))[1] + 1  # Bits, in two's complement.
    enough = next(m for m in range(1, needs.max() + 1) if ideal[needs > m].sum() <= _MAY_WRAP)
    if position_qubits is not None and position_qubits < enough:
        warn_accuracy(
            f"With {position_qubits} position qubits a probability of "
            f"{ideal[needs > position_qubits].sum():.2g} wraps around the ring. {enough} hold it."
        )
    width = position_qubits or max(enough, signed_width(walk.initial))
    require_at_most(width, MAX_POSITION_QUBITS, "position qubits", "Start nearer to site 0.")
    return width


def unmeasured_walk(walk: Walk, recipe: Recipe, width: int) -> QuantumCircuit:
    """The gaps on the first L qubits, then the leftmost walker's site, lowest bit first."""
    formula, steps = recipe.formula, recipe.marks[0]
    require_circuit_room(
        formula.exponentials(steps) + 2 * width * formula.exponentials(steps, "head")
    )
    gaps, position = QuantumRegister(walk.model.walkers - 1, "gap"), QuantumRegister(width, "site")
    circuit = QuantumCircuit(gaps, position, name="walk")
    circuit.compose(packet_circuit(walk.initial, width), inplace=True)

    def turn_head(way: int) -> None:
        # q has its highest bit first, which spares the Fourier transform its swaps.
        circuit.cz(position[0], gaps[0])
        for bit in range(1, width):
            circuit.cp(way * math.pi / 2**bit, position[bit], gaps[0])

    for layer, fraction in formula.schedule(steps):
        for term in formula.layers[layer]:
            if term.kind == "head":
                turn_head(-1)
            for gate, qubits in term_gates(
                any_chain(recipe.chain), term, fraction * recipe.time / steps
            ):
                circuit.append(gate, qubits)
            if term.kind == "head":
                turn_head(1)
    circuit.compose(synth_qft_full(width, do_swaps=False), position[::-1], inplace=True)
    return circuit


def walk_circuit(
    centipede: Centipede,
    time: float,
    steps: int | None = None,
    order: int = DEFAULT_ORDER,
    *,
    initial: Any = None,
    splitting: str = "brickwork",
    formula: AnyFormula = "suzuki",
    position_qubits: int | None = None,
    measurements: bool = True,
) -> QuantumCircuit:
    """The whole walk as one Trotter circuit, with a register for the position.

    A packet takes a second Fourier transform, and up to 2^(k+1) CZ before routing for k qubits in
    superposition: the gaps that differ between terms, and the bits of the packet's width. The
    register holds the true site, so it grows with the packet's distance from 0.

    Args:
        centipede: The standard centipede, ``Centipede(N)``.
        time: When the walk ends.
        steps: Equal Trotter steps. By default 10 for each unit of time.
        order: One that the formula has. By default 2, or else its lowest.
        initial: A gap string, with the leftmost walker on site 0, or a packet as `profile` takes.
            By default all gaps are closed.
        splitting: "brickwork" (even bonds, then odd ones) or "staircase" (one after another).
        formula: As for `trotter_error`.
        position_qubits: The width of the register for the site. By default just enough that the
            walk does not wrap around.
        measurements: Whether to measure every qubit at the end. `walker_sites` reads a shot.

    Returns:
        A circuit from |0…0⟩. The L gap qubits come first. The others end up holding the leftmost
        walker's site, in two's complement with the lowest bit first.

    Raises:
        InputError: If the centipede is not the standard one, or `initial` is no state of it.
        LimitError: Above 20 position qubits.

    Warns:
        AccuracyWarning: If the walk wraps around, because `position_qubits` is too small.

    Example:
        >>> circuit = qw.walk_circuit(qw.Centipede(3), 1.0, steps=4)
        >>> [(register.name, register.size) for register in circuit.qregs]
        [('gap', 2), ('site', 3)]
    """
    recipe = walk_recipe(
        centipede,
        time,
        CircuitOptions(
            steps=steps, order=stated_order(formula, order), splitting=splitting, formula=formula
        ),
    )
    walk = checked_walk(centipede, initial, "leftmost")
    circuit = unmeasured_walk(walk, recipe, register_width(walk, recipe, position_qubits))
    if measurements:
        circuit.add_register(ClassicalRegister(circuit.num_qubits, "meas"))
        circuit.measure(circuit.qubits, circuit.clbits)
    return circuit


def walker_sites(centipede: Centipede, key: str) -> tuple[int, ...]:
    """The site of every walker in one shot of `walk_circuit`.

    Args:
        centipede: The one that the circuit was built for.
        key: A key of the counts, as Qiskit writes it: the site's bits, and then the gaps with gap 1
            last.

    Returns:
        The N sites, from left to right.

    Raises:
        InputError: If `key` is not a string of more than N − 1 bits.

    Example:
        >>> qw.walker_sites(qw.Centipede(3), "111" + "01")  # Site −1, and the first gap open.
        (-1, 1, 2)
    """
    length = any_centipede(centipede).chain(0).num_qubits
    if not isinstance(key, str) or len(key) <= length or not set(key) <= set("01"):
        raise InputError(f"key must be a string of more than {length} bits; got {shown(key)}.")
    return sites_in(key, length)


def sites_in(key: str, length: int) -> tuple[int, ...]:
    """`walker_sites` for a key that is already checked, with `length` gaps."""
    position, gaps = key[:-length], label_to_gaps(key[-length:])
    leftmost = int(position, 2) - (int(position[0]) << len(position))
    return tuple(accumulate((1 + int(gap) for gap in gaps), initial=leftmost))
