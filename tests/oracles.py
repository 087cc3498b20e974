"""Slow, obvious twins of qcwalk's routines. Nothing here imports qcwalk."""

from functools import reduce

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.stats import chi2

PAULIS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
MOMENTA = [0.0, np.pi / 2, -np.pi / 2, np.pi, 0.7, -2.3]


def pauli(length, letters, start):
    """A Pauli string from qubit `start` on. Qubit 0 is the least significant bit."""
    padded = ("I" * start + letters).ljust(length, "I")
    return reduce(np.kron, [PAULIS[letter] for letter in reversed(padded)])


def index_of(gaps):
    return sum(int(digit) << place for place, digit in enumerate(gaps))


def gaps_of(index, length):
    return "".join(str(index >> place & 1) for place in range(length))


def lopsided(length):
    """A gap string that differs from its mirror image and from its complement's."""
    return ("1101000" + "0" * length)[: length - 1] + "0" if length > 1 else "1"


def hopping_hamiltonian(walkers, momentum):
    """H(q) from the walkers' moves themselves, with no spins in sight."""
    size = 2 ** (walkers - 1)
    matrix = np.zeros((size, size), dtype=complex)
    for column in range(size):
        sites = np.cumsum([0, *(1 + int(gap) for gap in gaps_of(column, walkers - 1))])
        for walker in range(walkers):
            for hop in (-1, 1):
                moved = sites.copy()
                moved[walker] += hop
                gaps = np.diff(moved) - 1
                if set(gaps) <= {0, 1}:
                    matrix[index_of(gaps), column] += np.exp(-1j * momentum * moved[0])
    return matrix


def pieces(chain):
    """Dense (head, bonds, tail, Z fields) of anything with a chain's attributes."""
    n = chain.num_qubits
    head = chain.head[0] * pauli(n, "X", 0) + chain.head[1] * pauli(n, "Y", 0)
    tail = chain.tail[0] * pauli(n, "X", n - 1) + chain.tail[1] * pauli(n, "Y", n - 1)
    bonds = [
        sum(
            getattr(chain, name)[j] * pauli(n, name.upper(), j) for name in ("xx", "yy", "xy", "yx")
        )
        for j in range(n - 1)
    ]
    return head, bonds, tail, sum(chain.z[j] * pauli(n, "Z", j) for j in range(n))


def hamiltonian(chain):
    """In the chain's own axes."""
    head, bonds, tail, fields = pieces(chain)
    return head + sum(bonds) + tail + fields + chain.constant * np.eye(len(head))


def evolution(matrix, time):
    energies, states = np.linalg.eigh(matrix)
    return (states * np.exp(-1j * energies * time)) @ states.conj().T


def evolved(chain, time, gaps):
    return evolution(hamiltonian(chain), time)[:, index_of(gaps)]


def chi_square_chance(counts, probabilities):
    """The p-value of counts with Qiskit's keys. Rare outcomes are pooled."""
    seen = np.zeros(len(probabilities))
    for key, count in counts.items():
        seen[int(key.replace(" ", ""), 2)] += count
    expected = seen.sum() * np.asarray(probabilities)
    assert not seen[expected < 1e-9].any()
    rare = expected < 8
    seen, expected = (np.append(each[~rare], each[rare].sum()) for each in (seen, expected))
    kept = expected > 1e-9
    statistic = ((seen - expected)[kept] ** 2 / expected[kept]).sum()
    return chi2.sf(statistic, max(1, kept.sum() - 1))


def occupations_of(state):
    length = len(state).bit_length() - 1
    bits = np.arange(len(state))[:, None] >> np.arange(length) & 1
    return np.abs(state) ** 2 @ bits


def layers(chain, splitting):
    head, bonds, tail, fields = pieces(chain)
    if splitting == "staircase":
        found = [head, *bonds, tail, fields]
    else:
        first, second = head + sum(bonds[1::2]), 0 * head + sum(bonds[0::2])
        if chain.num_qubits % 2:
            found = [first, second + tail, fields]
        else:
            found = [first + tail, second, fields]
    return [layer for layer in found if layer.any()] or [0 * head]


def formula_step(parts, duration, order):
    if order == 1:
        return reduce(np.matmul, [expm(-1j * duration * part) for part in reversed(parts)])
    if order == 2:
        return formula_step(parts[::-1], duration / 2, 1) @ formula_step(parts, duration / 2, 1)
    share = 1 / (4 - 4 ** (1 / (order - 1)))
    outer = formula_step(parts, share * duration, order - 2)
    inner = formula_step(parts, (1 - 4 * share) * duration, order - 2)
    return outer @ outer @ inner @ outer @ outer


def product_formula(chain, time, steps, order=2, splitting="brickwork"):
    step = formula_step(layers(chain, splitting), time / steps, order)
    return np.exp(-1j * chain.constant * time) * np.linalg.matrix_power(step, steps)


def phase_free_gap(first, second):
    """The largest entry of the difference, once the global phases are lined up."""
    overlap = np.vdot(first, second)
    return np.abs(first * overlap / abs(overlap) - second).max()


def shortest_arc(first, second):
    """The shortest arc that holds the eigenphases of first† second."""
    phases = np.sort(np.angle(np.linalg.eigvals(first.conj().T @ second)))
    return 2 * np.pi - np.diff(phases, append=phases[0] + 2 * np.pi).max()


def trotter_error(chain, time, *formula):
    difference = product_formula(chain, time, *formula) - evolution(hamiltonian(chain), time)
    return np.linalg.norm(difference, 2)


def integrated_kinks(duration, tolerance=1e-11):
    """An Ising chain's own Majoranas lie on a path, with fields and bonds by turns."""

    def slope(time, flat):
        rows, change = flat.reshape(200, 200), np.zeros((200, 200))
        rates = 2 * np.where(np.arange(199) % 2, time / duration, 1 - time / duration)[:, None]
        change[:-1] += rates * rows[1:]
        change[1:] -= rates * rows[:-1]
        return change.ravel()

    start, accuracy = np.eye(200).ravel(), {"rtol": tolerance, "atol": tolerance / 100}
    found = solve_ivp(slope, (0, duration), start, "DOP853", [duration], **accuracy)
    half = found.y.reshape(200, 200)[:, 0::2] @ found.y.reshape(200, 200)[:, 1::2].T
    return (1 - np.diag(half - half.T, 1)[1::2].mean()) / 2
